"""Offer the flows on a Prefect server, without a worker: python -m trialflow.deployments.serve [FOLDER [RESULTS]]

With a study's or portfolio's folder, its schedules run too.
"""

import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from prefect import get_client, serve
from prefect.exceptions import ObjectNotFound

from trialflow.flows import build_sdtm, extract_protocol, run_study
from trialflow.flows.scheduled import monitor_folder, score_folder
from trialflow.flows.timetable import timetable

SCHEDULED: dict[str, Any] = {"nightly": run_study, "scoring": score_folder, "weekly": monitor_folder}
ON_DEMAND: list[Any] = [build_sdtm, extract_protocol]
_OWN_SLUG = re.compile(r"run-\d+")


def deployments(folder: Path | str | None = None, out: Path | str | None = None) -> list[Any]:
    """As in prefect.yaml."""
    timed = timetable(folder, out) if folder else {}
    offered = [SCHEDULED[name].to_deployment(name, **vars(when)) for name, when in timed.items()]
    offered += [flow.to_deployment("on-demand") for flow in ON_DEMAND]
    for deployment in offered:
        deployment.work_pool_name = None  # Unless it is set, the pool of prefect.yaml stays, and its workers compete.
    return offered


def drop_stale_schedules(offered: list[Any]) -> None:
    """Prefect keeps a schedule that an update leaves out, so one that is now `off` would go on running."""
    with get_client(sync_client=True) as client:
        for deployment in offered:
            wanted = {schedule.slug for schedule in deployment.schedules or []}
            with suppress(ObjectNotFound):
                stored = client.read_deployment_by_name(deployment.full_name)
                for schedule in stored.schedules:
                    if _OWN_SLUG.fullmatch(schedule.slug or "") and schedule.slug not in wanted:
                        client.delete_deployment_schedule(stored.id, schedule.id)


if __name__ == "__main__":
    offered = deployments(*sys.argv[1:3])
    drop_stale_schedules(offered)
    serve(*offered, print_starting_message=False)
