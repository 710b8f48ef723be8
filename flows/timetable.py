"""When each flow runs for a study or portfolio, and on what."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from prefect.schedules import Cron, Schedule

from trialflow.errors import InputError
from trialflow.sdtm.study import open_study
from trialflow.settings import SETTINGS_FILE

OFF = "off"
SLUG = "run-1"
"""As in prefect.yaml. Prefect updates the schedule that has the same slug, and would keep both if they differed."""


@dataclass(frozen=True)
class Timed:
    parameters: dict[str, Any]
    schedules: list[Schedule]


def timetable(folder: Path | str, out: Path | str | None = None) -> dict[str, Timed]:
    """By the name of the deployment."""
    root = open_study(folder, out)
    settings = root.settings.schedules
    runs = {
        "nightly": (settings.nightly, "study"),
        "scoring": (settings.scoring, "portfolio"),
        "weekly": (settings.monitoring, "study"),
    }
    return {
        name: Timed({parameter: str(root.folder), "out": str(root.results)}, _schedules(cron, settings.timezone))
        for name, (cron, parameter) in runs.items()
    }


def _schedules(cron: str, timezone: str) -> list[Schedule]:
    try:
        return [] if cron == OFF else [Cron(cron, timezone=timezone, slug=SLUG)]
    except ValueError:
        remedy = "Give five fields, as in '0 2 * * *', or off, and a time zone such as Europe/Paris."
        raise InputError(f"'{cron}' in {timezone} is no schedule.", remedy, file=SETTINGS_FILE) from None
