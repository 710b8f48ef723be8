"""Offer the flows on a Prefect server, without a worker: python -m trialflow.deployments.serve [FOLDER [RESULTS]]

With a study's or portfolio's folder, its schedules run too.
"""

import sys
from pathlib import Path
from typing import Any

from prefect import serve
from prefect.schedules import Cron

from trialflow.errors import InputError
from trialflow.flows import build_sdtm, monitor_study, run_study, score_portfolio
from trialflow.sdtm.study import Study, open_study
from trialflow.settings import SETTINGS_FILE
from trialflow.tasks import survey

OFF = "off"


def deployments(root: Study | None) -> list[Any]:
    """As in prefect.yaml."""
    offered = [flow.to_deployment("on-demand") for flow in (build_sdtm,)]
    if not root:
        return offered
    schedules, out = root.settings.schedules, str(root.results)
    members = survey.find_members(root)
    whole = [{"study": str(root.folder), "out": out}]
    scored = [{"portfolio": str(root.folder), "out": out}]
    monitored = [{"study": str(each.folder), "out": str(each.results)} for each in members] or whole
    timed = [
        (run_study, "nightly", schedules.nightly, whole),
        (
            score_portfolio,
            "scoring",
            schedules.scoring,
            scored * any(map(survey.holds_reports, _folders(root, members))),
        ),
        (monitor_study, "weekly", schedules.monitoring, [each for each in monitored if _can_monitor(each)]),
    ]
    for flow, name, cron, runs in timed:
        crons = [_cron(cron, schedules.timezone, number, each) for number, each in enumerate(runs) if cron != OFF]
        offered.append(flow.to_deployment(name, parameters=runs[0] if runs else {}, schedules=crons))
    return offered


def _folders(root: Study, members: list[Any]) -> list[Path]:
    return [member.folder for member in members] or [root.folder]


def _can_monitor(parameters: dict[str, str]) -> bool:
    study = open_study(parameters["study"], parameters["out"])
    return bool(study.raw_files or survey.supplied_sdtm(study) or survey.lists_subjects(study))


def _cron(expression: str, timezone: str, number: int, parameters: dict[str, str]) -> Any:
    try:
        return Cron(expression, timezone=timezone, parameters=parameters, slug=f"schedule-{number + 1}")
    except ValueError:
        remedy = "Give five fields, as in '0 2 * * *', or off, and a time zone such as Europe/Paris."
        raise InputError(f"'{expression}' in {timezone} is no schedule.", remedy, file=SETTINGS_FILE) from None


if __name__ == "__main__":
    serve(*deployments(open_study(*sys.argv[1:3]) if sys.argv[1:] else None), print_starting_message=False)
