"""The start and end of any pipeline's run: its lock, audit entries, manifest and line in the overview.

Nothing here imports Prefect, so commands that run without it keep the same records.
"""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from trialflow.errors import AwaitingReview, TrialflowError
from trialflow.records import runs
from trialflow.records.accounts import Accounts
from trialflow.records.audit import AuditTrail, Entry
from trialflow.records.signatures import SELF_DECLARED
from trialflow.records.studies import study_names
from trialflow.records.tokens import environment_account
from trialflow.records.verification import FINISHED
from trialflow.report.overview import write_overview
from trialflow.tasks.faults import without_data

_QUEUE_SECONDS = 6 * 3600


@dataclass
class Run:
    pipeline: str
    results: Path
    state: runs.RunState
    actor: str = field(default_factory=runs.current_user)
    executed: list[str] = field(default_factory=list)
    reused: list[str] = field(default_factory=list)

    @property
    def id(self) -> str:
        return self.state.id

    def audit(self, action: str, **details: object) -> Entry:
        trail = AuditTrail(self.results)
        return trail.append(action, self.actor, run=self.id, pipeline=self.pipeline, **details)

    def save(self, status: runs.Status) -> None:
        self.state.status = status
        runs.save_run(self.results, self.pipeline, self.state)

    def describe(self, headline: str, report: Path) -> None:
        """What `report/index.html` says of this run, and where it links."""
        self.state.headline, self.state.report = headline, report.relative_to(self.results).as_posix()

    def publish(self, folder: str, files: list[Path]) -> list[Path]:
        """Make `folder` hold copies of exactly these files. What it held goes to `history/`."""
        last = runs.load_manifest(self.results, self.pipeline)
        runs.replace_folder(self.results, folder, files, last.run if last else "unrecorded")
        return [self.results / folder / file.name for file in files]

    def keep(self, file: Path) -> Path:
        """Copy a file that the next run will overwrite into this run's history."""
        folder = self.results / "history" / self.id
        folder.mkdir(parents=True, exist_ok=True)
        return Path(shutil.copy(file, folder))

    def finish(
        self,
        inputs: dict[str, str],
        outputs: list[Path],
        settings: dict[str, Any],
        *,
        versions: Mapping[str, str] = {},
        details: Mapping[str, Any] = {},
        draft: bool = False,
    ) -> None:
        """Seal the outputs' hashes in the audit trail and the manifest. `inputs` comes from `hash_files`."""
        hashes = runs.hash_files(self.results, outputs)
        manifest = runs.Manifest(
            run=self.id,
            draft=draft,
            inputs=inputs,
            settings=settings,
            versions=runs.software_versions() | dict(versions),
            details=dict(details),
            outputs=hashes,
            audit_entry=0,
            audit_hash="",
        )
        entry = self.audit(
            FINISHED, draft=draft, inputs=inputs, outputs=hashes, manifest=manifest.content_hash, **details
        )
        manifest = manifest.model_copy(update={"audit_entry": entry.number, "audit_hash": entry.hash})
        runs.save_manifest(self.results, self.pipeline, manifest)
        self.save("finished")


@contextmanager
def pipeline_run(
    pipeline: str, results: Path, options: Mapping[str, bool] = {}, resume: bool = False, **details: Any
) -> Iterator[Run]:
    """The block calls `finish`. Whatever it raises is audited, and leaves here without subjects' data."""
    with runs.exclusive(results, patience()), recorded_run(pipeline, results, options, resume, **details) as run:
        yield run


@contextmanager
def recorded_run(
    pipeline: str,
    results: Path,
    options: Mapping[str, bool] = {},
    resume: bool = False,
    actor: str = "",
    **details: Any,
) -> Iterator[Run]:
    """As `pipeline_run`, inside another pipeline's run, which holds the lock.

    `actor` is for a caller that has itself found out who is acting, and that they may.
    """
    last = runs.load_run(results, pipeline)
    resumed = last if resume and last and last.status != "finished" else None
    earlier = last.options if resume and last else {}
    state = runs.RunState(
        id=resumed.id if resumed else runs.new_run_id(),
        options={name: given or earlier.get(name, False) for name, given in options.items()},
        pause=last.pause if last else None,
    )
    if account := None if actor else environment_account(results):
        account.require("run", *study_names(results))
    run = Run(pipeline, results, state, account.name if account else actor or runs.current_user())
    identity = "account" if account or (actor and Accounts(results).exist()) else SELF_DECLARED
    run.audit("run.resumed" if resumed else "run.started", identity=identity, **details, **state.options)
    run.save("running")
    if not any(other.status == "failed" for other in runs.load_runs(results).values()):
        (results / "error.log").unlink(missing_ok=True)
    failure = None
    try:
        yield run
    except Exception as error:
        failure = without_data(error, results)
        _record_failure(run, failure)
    run.save(state.status)
    write_overview(results)
    if failure:
        failure.__context__ = None
        raise failure from None


def patience() -> float:
    """A run that a worker started waits its turn for the results folder. A person is told at once that it is in use."""
    return _QUEUE_SECONDS if os.environ.get("PREFECT__FLOW_RUN_ID") else 0


def status_after(failure: Exception) -> runs.Status:
    return "waiting" if isinstance(failure, AwaitingReview) else "failed"


def headline_of(failure: Exception) -> str:
    """One line, which names the file but not the folders above it."""
    if isinstance(failure, TrialflowError):
        file = failure.file and Path(failure.file).name
        failure = TrialflowError(failure.cause, file=file, sheet=failure.sheet, row=failure.row)
    return str(failure).partition("\n")[0]


def _record_failure(run: Run, failure: Exception) -> None:
    cause = failure.cause if isinstance(failure, TrialflowError) else str(failure)
    run.state.status, run.state.headline = status_after(failure), headline_of(failure)
    run.audit(f"run.{run.state.status}", cause=cause)
