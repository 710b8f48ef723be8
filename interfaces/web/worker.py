"""The process of one job: `python -m trialflow.interfaces.web.worker RESULTS JOB`."""

import logging
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import UUID

from trialflow.errors import AwaitingReview, TrialflowError
from trialflow.interfaces.web.failures import problem_of
from trialflow.interfaces.web.job_results import in_order, pipeline_title
from trialflow.interfaces.web.launching import job_lock, upload_folder
from trialflow.records import runs
from trialflow.records.jobs import Job, JobStore
from trialflow.records.studies import source_folder
from trialflow.sdtm.study import Study

_POLL_SECONDS = 0.5


class _Progress(logging.Handler):
    """The flows' own log lines, which hold no subject data."""

    def __init__(self, store: JobStore, job: Job) -> None:
        super().__init__(logging.INFO)
        self.store, self.job = store, job

    def emit(self, record: logging.LogRecord) -> None:
        self.store.update(self.job.id, message=record.getMessage().strip()[:500])


def work(root: Path, name: str) -> None:
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    store = JobStore(root)
    job = store.get(name)
    assert job
    with job_lock(root, name):
        threading.Thread(target=_watch, args=(root, job), daemon=True).start()
        try:
            store.end(name, "finished", _simulate(root, job) if job.kind == "simulation" else _in_turn(root, job))
        except AwaitingReview as error:
            store.end(name, "waiting", problem_of(error).message)
        except TrialflowError as error:
            problem = problem_of(error)
            store.end(name, "failed", f"{problem.message} {problem.remedy}".strip())


def _in_turn(root: Path, job: Job) -> str:
    """One flow at a time, because a results folder takes only one."""
    with job_lock(root, "queue"):
        JobStore(root).update(job.id, ("queued",), status="running")
        return _run_flow(root, job, _files(root, job))


def _files(root: Path, job: Job) -> Study:
    from trialflow.interfaces.web.snapshot import Snapshot

    if upload := job.options.get("upload"):
        return Study(upload_folder(root, upload), upload_folder(root, upload) / job.id)
    whole = Study(source_folder(root) or root.parent, root)
    return Snapshot(root, "").studies[job.study].require_files() if job.study and job.kind != "score" else whole


def _run_flow(root: Path, job: Job, files: Study) -> str:
    from trialflow import flows
    from trialflow.interfaces.cli.server import server_problem
    from trialflow.tasks.steps import log
    from trialflow.tasks.survey import reports_folder

    if problem := server_problem():
        raise TrialflowError(problem, "Start it, or start the dashboard without PREFECT_API_URL.")
    store, folder, draft = JobStore(root), files.folder, job.options.get("draft", False)
    calls: dict[str, tuple[Any, dict[str, Any]]] = {
        "run": (flows.run_study, {"draft": draft}),
        "simulation": (flows.run_study, {"draft": True, "stage": "monitoring"}),
        "sdtm": (flows.build_sdtm, {"draft": draft, "wait": False}),
        "monitor": (flows.monitor_study, {}),
        "score": (flows.score_portfolio, {}),
        "protocol": (flows.extract_protocol, {}),
    }

    def note_run(flow: Any, flow_run: Any, state: Any) -> None:
        store.update(job.id, flow_run=str(flow_run.id))

    flow, options = calls[job.kind]
    if job.kind == "score" and files.settings.quality.portfolio:
        folder = reports_folder(files, []) or folder
    log.setLevel(logging.INFO)
    log.addHandler(progress := _Progress(store, job))
    try:
        flow.with_options(on_running=[note_run])(folder, files.results, **options)
    finally:
        log.removeHandler(progress)
    return _outcome(_runs_of(job, files))


def _outcome(ran: dict[str, runs.RunState]) -> str:
    """One pipeline's headline, or the names of several. The job's results have the headline of each."""
    told = {name: run for name, run in in_order(ran).items() if run.headline}
    # Everyone with a role in the job's study reads this, and scores are summed up over other studies too.
    if len(told) > 1 or "quality" in told:
        return f"Ran: {', '.join(map(pipeline_title, told))}."
    return next((f"{run.headline.rstrip('.')}." for run in told.values()), "Done.")


def _simulate(root: Path, job: Job) -> str:
    from trialflow.study_data.feed import feed

    options, files = job.options, _files(root, job)
    for batch in range(1, options["batches"] + 1):
        started = time.monotonic()
        with job_lock(root, "queue"):
            JobStore(root).update(job.id, ("queued",), status="running")
            with runs.exclusive(files.results):
                total = feed(files.folder, options["subjects"], options["anomaly_rate"])
            _run_flow(root, job, files)
        JobStore(root).update(job.id, message=f"Batch {batch} of {options['batches']} is in: {total:,} subjects.")
        if batch < options["batches"]:
            time.sleep(max(0, started + options["seconds"] - time.monotonic()))
    return f"Every batch is in, and the study has {total:,} subjects."


def _runs_of(job: Job, files: Study) -> dict[str, runs.RunState]:
    since = job.time[:19]
    return {name: run for name, run in runs.load_runs(files.results).items() if f"{run.started:%FT%T}" >= since}


def _watch(root: Path, job: Job) -> None:
    """The job ends itself when asked, so the dashboard never signals a process id that may have been reused."""
    store, now = JobStore(root), job
    while now.status != "cancelling":
        time.sleep(_POLL_SECONDS)
        with suppress(TrialflowError):
            now = store.get(job.id) or now
    files = None
    if now.flow_run:
        with suppress(Exception):  # Whatever fails here, the job still has to stop.
            files = _files(root, job)
            _cancel_flow_runs(now)
    kept = "The subjects that were fed stay in the study." if job.kind == "simulation" else "Earlier results stand."
    store.end(job.id, "cancelled", f"Cancelled. {kept}")
    if files:
        with suppress(TrialflowError, OSError):  # Last, because the flow may start another pipeline until the end.
            _mark_stopped(job, files)
    if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)  # With the temporary Prefect server, if it started one.
    os._exit(0)


def _mark_stopped(job: Job, files: Study) -> None:
    for name, run in _runs_of(job, files).items():
        if run.status == "running":
            runs.save_run(files.results, name, run.model_copy(update={"status": "stopped", "headline": "Cancelled."}))


def _cancel_flow_runs(job: Job) -> None:
    from prefect import get_client
    from prefect.client.schemas.filters import FlowRunFilter
    from prefect.states import Cancelled

    with get_client(sync_client=True) as client:
        unfinished = [UUID(job.flow_run)]
        for flow_run in unfinished:
            below = FlowRunFilter.model_validate({"parent_flow_run_id": {"any_": [flow_run]}})
            unfinished += [each.id for each in client.read_flow_runs(flow_run_filter=below) if not each.end_time]
            if not client.read_flow_run(flow_run).end_time:
                client.set_flow_run_state(flow_run, Cancelled(message=f"Job {job.id} was cancelled."), force=True)


if __name__ == "__main__":
    work(Path(sys.argv[1]), sys.argv[2])
