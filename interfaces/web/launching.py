"""Starting a job's own process, and noticing one that has died."""

import os
import subprocess
import sys
import threading
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import filelock

from trialflow.interfaces.web.failures import Refusal, not_found
from trialflow.records.jobs import ACTIVE, Job, JobStore
from trialflow.records.tokens import VARIABLE

MAX_ACTIVE = 10
_START_SECONDS = 120
_DIED = "Its process ended without a result. Start it again."


def job_lock(root: Path, name: str) -> filelock.FileLock:
    """A job's process holds its own for as long as it lives."""
    return filelock.FileLock(root / "logs" / f".job-{name}.lock")


def upload_folder(root: Path, upload: str) -> Path:
    return root / "uploads" / upload


def start_job(root: Path, kind: str, study: str | None, by: str, options: dict[str, Any]) -> Job:
    """It outlives the dashboard, and runs in the name of who asked for it."""
    if sum(job.status in ACTIVE for job in settled_jobs(root)) >= MAX_ACTIVE:
        raise Refusal(429, f"{MAX_ACTIVE} jobs are already queued or running.", "Wait for one, or cancel it.")
    job = JobStore(root).add(kind, study, by, options)
    environment = {name: value for name, value in os.environ.items() if name != VARIABLE} | {"TRIALFLOW_USER": by}
    command = [sys.executable, "-P", "-m", "trialflow.interfaces.web.worker", str(root), job.id]
    (root / "logs").mkdir(exist_ok=True)
    with (root / "logs" / f"job-{job.id}.log").open("wb") as log:
        process = subprocess.Popen(
            command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
        )

    def reap() -> None:
        if process.wait():
            JobStore(root).end(job.id, "failed", _DIED)

    threading.Thread(target=reap, daemon=True).start()
    return job


def settled_jobs(root: Path) -> list[Job]:
    return [_settled(root, job) for job in JobStore(root).all()]


def settled_job(root: Path, name: str) -> Job:
    if not (job := JobStore(root).get(name)):
        raise not_found(f"job {name}")
    return _settled(root, job)


def _settled(root: Path, job: Job) -> Job:
    """Ends a job whose process died while no dashboard watched it."""
    if (
        job.status not in ACTIVE
        or (datetime.now(UTC) - datetime.fromisoformat(job.time)).total_seconds() < _START_SECONDS
    ):
        return job
    try:
        with job_lock(root, job.id).acquire(timeout=0):
            JobStore(root).end(job.id, "failed", _DIED)
    except filelock.Timeout:
        return job
    return JobStore(root).get(job.id) or job
