"""Offer the flows on a Prefect server, without a worker: python -m trialflow.deployments.serve [FOLDER [RESULTS]]

With a study's or portfolio's folder, its schedules run too.
"""

import sys
from pathlib import Path
from typing import Any

from prefect import serve

from trialflow.flows import build_sdtm, extract_protocol, monitor_study, run_study, score_portfolio
from trialflow.flows.timetable import timetable

SCHEDULED: dict[str, Any] = {"nightly": run_study, "scoring": score_portfolio, "weekly": monitor_study}
ON_DEMAND: list[Any] = [build_sdtm, extract_protocol]


def deployments(folder: Path | str | None = None, out: Path | str | None = None) -> list[Any]:
    """As in prefect.yaml."""
    timed = timetable(folder, out) if folder else {}
    scheduled = [SCHEDULED[name].to_deployment(name, **vars(when)) for name, when in timed.items()]
    return [*scheduled, *(flow.to_deployment("on-demand") for flow in ON_DEMAND)]


if __name__ == "__main__":
    serve(*deployments(*sys.argv[1:3]), print_starting_message=False)
