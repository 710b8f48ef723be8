"""When each flow runs for a study or portfolio, and on what."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from prefect.schedules import Cron, Schedule

from trialflow.errors import InputError
from trialflow.sdtm.study import Study, open_study
from trialflow.settings import SETTINGS_FILE
from trialflow.tasks import survey

OFF = "off"


@dataclass(frozen=True)
class Timed:
    """`parameters` are for a run that someone starts by hand. Each schedule has its own."""

    parameters: dict[str, Any]
    schedules: list[Schedule]


def timetable(folder: Path | str, out: Path | str | None = None) -> dict[str, Timed]:
    """By the name of the deployment. One that would have nothing to work on has no schedule."""
    root = open_study(folder, out)
    settings, members = root.settings.schedules, survey.find_members(root)
    studies = [Study(member.folder, member.results) for member in members] or [root]
    reports = survey.reports_folder(root, members)
    runs = {
        "nightly": (settings.nightly, [_on(root)]),
        "scoring": (settings.scoring, [{"portfolio": str(reports), "out": str(root.results)}] if reports else []),
        "weekly": (settings.monitoring, [_on(study) for study in studies if _can_be_monitored(study)]),
    }
    return {
        name: Timed(each[0] if each else {}, [] if cron == OFF else _schedules(cron, settings.timezone, each))
        for name, (cron, each) in runs.items()
    }


def _on(study: Study) -> dict[str, str]:
    return {"study": str(study.folder), "out": str(study.results)}


def _can_be_monitored(study: Study) -> bool:
    return bool(study.raw_files or survey.supplied_sdtm(study) or survey.lists_subjects(study))


def _schedules(cron: str, timezone: str, runs: list[dict[str, str]]) -> list[Schedule]:
    try:
        return [Cron(cron, timezone=timezone, parameters=each, slug=f"run-{n}") for n, each in enumerate(runs, 1)]
    except ValueError:
        remedy = "Give five fields, as in '0 2 * * *', or off, and a time zone such as Europe/Paris."
        raise InputError(f"'{cron}' in {timezone} is no schedule.", remedy, file=SETTINGS_FILE) from None
