"""Prefect tasks that are cached by the content of what they read, and retried only for passing faults."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Protocol

from prefect import Task
from prefect.futures import PrefectFuture

import trialflow
from trialflow.files import hash_content, hash_file
from trialflow.records.runs import hash_files, software_versions
from trialflow.tasks.faults import is_transient, without_data
from trialflow.tasks.memory import room_for

# Under this name, messages also reach the run's log in the Prefect UI.
log = logging.getLogger("prefect.flow_runs.trialflow")

RETRY_DELAYS = [1.0, 4.0]


class StepLog(Protocol):
    """A run of any pipeline, as far as its steps need it."""

    executed: list[str]
    reused: list[str]

    @property
    def results(self) -> Path: ...


@dataclass(frozen=True)
class Made:
    """The files that a step wrote, and a summary that JSON can hold."""

    files: list[Path] = field(default_factory=list)
    summary: Any = None


@cache
def software() -> str:
    """Changes with our own code and data, which Prefect's source-based cache keys do not follow."""
    roots = [Path(trialflow.__file__).parent, Path(__file__).parent, Path(__file__).parents[1] / "expectations"]
    files = sorted({path for root in roots for path in root.rglob("*") if path.is_file() and path.suffix != ".pyc"})
    return hash_content([software_versions(), [hash_file(path) for path in files]])


@dataclass
class Pending:
    run: StepLog
    label: str
    task: Task
    future: PrefectFuture

    def result(self) -> Any:
        """The step's summary. A cached step whose files were since changed or deleted runs again."""
        receipt, results = self.future.result(), self.run.results
        reused = self.future.state.name == "Cached"
        if reused and not all(
            (results / n).is_file() and hash_file(results / n) == h for n, h in receipt["files"].items()
        ):
            receipt, reused = self.task.with_options(refresh_cache=True)(), False
        (self.run.reused if reused else self.run.executed).append(self.label)
        return receipt["summary"]


def submit(
    run: StepLog, name: str, subject: str, work: Callable[[], Made], reads: list[Path], settings: object = None
) -> Pending:
    """Start `work` as the task `name`, unless it has been done for the same `reads` and `settings`."""
    results, label = run.results, f"{name} {subject}".strip()
    contents = [(path.name, path.exists() and hash_file(path)) for path in reads]
    key = hash_content([label, contents, settings, software()])

    def step() -> dict[str, Any]:
        try:
            with room_for(reads):
                made = work()
            return {"files": hash_files(results, made.files), "summary": made.summary}
        except Exception as error:
            safe = without_data(error, results)
        safe.__context__ = None
        raise safe

    cached = Task(
        step,
        name=name,
        task_run_name=label.replace("{", "(").replace("}", ")"),
        cache_key_fn=lambda context, parameters: key,
        # With the results and not in Prefect's home, because a summary can hold examples of values.
        result_storage=results / ".cache" / "tasks",
        result_serializer="json",
        persist_result=True,
        retries=len(RETRY_DELAYS),
        retry_delay_seconds=RETRY_DELAYS,
        retry_condition_fn=lambda task, run, state: is_transient(state.data),
    )
    return Pending(run, label, cached, cached.submit())


def gather(pending: list[Pending]) -> list[Any]:
    """Wait for all before raising for any, so that nothing is still writing when the run ends."""
    for each in pending:
        each.future.wait()
    return [each.result() for each in pending]
