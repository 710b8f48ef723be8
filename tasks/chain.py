"""Running pipelines one after another, so that one's failure or wait stops only those that need it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from trialflow.errors import AwaitingReview, CheckFailed, InputError, TrialflowError
from trialflow.records import runs
from trialflow.sdtm.study import Study
from trialflow.tasks.faults import without_data
from trialflow.tasks.notices import name_of, note_failure
from trialflow.tasks.pipeline_run import headline_of, patience, recorded_run, status_after
from trialflow.tasks.steps import log
from trialflow.tasks.unchanged import Unchanged

_UNFINISHED = "pipeline(s) did not finish."


@dataclass(frozen=True)
class Outcome:
    study: str
    pipeline: str
    status: Literal["finished", "stopped", "waiting", "failed", "skipped"]
    message: str
    exit_code: int = 0
    executed: int = 0
    reused: int = 0


@dataclass
class Chain:
    study: str
    results: Path
    unchanged: Unchanged
    last: str | None = None
    """The pipeline after which to stop."""
    outcomes: list[Outcome] = field(default_factory=list)
    refusal: str = ""
    """Why no pipeline could be tried."""

    def run(self, pipeline: str, work: Callable[[], object], lacking: str = "") -> bool:
        """Whether it finished. `lacking` is why it cannot run, if it cannot."""
        if any(each.pipeline == self.last for each in self.outcomes):
            lacking = f"the run was to stop after {self.last}"
        outcome = (
            Outcome(self.study, pipeline, "skipped", f"Skipped: {lacking}.") if lacking else self._try(pipeline, work)
        )
        self.outcomes.append(outcome)
        return outcome.status == "finished"

    def refuse(self, error: TrialflowError) -> None:
        self.outcomes.append(Outcome(self.study, runs.CHAIN, "failed", str(error), error.exit_code))
        self.refusal = headline_of(error)

    def _try(self, pipeline: str, work: Callable[[], object]) -> Outcome:
        self.unchanged.prepare()
        if standing := self.unchanged.holds(pipeline):
            log.info("%s: %s is unchanged", self.study, pipeline)
            return Outcome(self.study, pipeline, "finished", standing.headline)
        log.info("%s: %s", self.study, pipeline)
        outcome = attempt(self.study, self.results, pipeline, work)
        if not outcome.exit_code and (state := runs.load_run(self.results, pipeline)):
            self.unchanged.note(pipeline, state.id)
        return outcome


def attempt(study: str, results: Path, pipeline: str, work: Callable[[], object]) -> Outcome:
    """Run one pipeline. A failure is not raised, but kept in the results for the overview and the notifications."""
    before = runs.load_run(results, pipeline)
    try:
        result = work()
    except Exception as error:
        failure = without_data(error, results)
        if runs.load_run(results, pipeline) == before:
            _record_refusal(results, pipeline, failure)
        waits = status_after(failure) == "waiting"
        if not waits:
            with suppress(TrialflowError, OSError):  # Results that cannot be written are in the outcome already.
                note_failure(results, name_of(results), pipeline, headline_of(failure))
        exit_code = getattr(failure, "exit_code", 1)
        return Outcome(study, pipeline, "waiting" if waits else "failed", str(failure), exit_code)
    state = runs.load_run(results, pipeline)
    assert state
    steps = (len(getattr(result, name, ())) for name in ("executed", "reused"))
    return Outcome(study, pipeline, "stopped" if state.status == "stopped" else "finished", state.headline, 0, *steps)


def _record_refusal(results: Path, pipeline: str, failure: Exception) -> None:
    """A pipeline that failed before its run began must not still look finished in the overview."""
    with suppress(Exception), runs.exclusive(results), recorded_run(pipeline, results):
        raise failure


@contextmanager
def chain_run(root: Study, last: str | None, name: str, options: object) -> Iterator[Chain]:
    """Each pipeline locks the folder itself. This lock keeps two chains apart."""
    with runs.exclusive(root.results, patience(), runs.CHAIN), recorded_run(runs.CHAIN, root.results, last=last) as run:
        chain = Chain(name, root.results, Unchanged(root, options), last)
        yield chain
        own = [each for each in chain.outcomes if each.study == chain.study]
        run.state.skipped = {each.pipeline: each.message for each in own if each.status == "skipped"}
        statuses = {each.status for each in chain.outcomes}
        run.state.status = "failed" if "failed" in statuses else "waiting" if "waiting" in statuses else "finished"
        run.state.headline = chain.refusal
        run.audit("chain.ended", outcomes=[[each.study, each.pipeline, each.status] for each in chain.outcomes])


def require_success(outcomes: list[Outcome], report: Path) -> None:
    """A failure outranks a wait. The exit code is that for bad input only if every failure is of that kind."""
    troubles = [each for each in outcomes if each.exit_code]
    if not troubles:
        return
    codes = {each.exit_code for each in troubles} - {AwaitingReview.exit_code}
    kind: type[TrialflowError] = AwaitingReview if not codes else InputError if codes == {2} else CheckFailed
    lines = [f"{each.study}, {each.pipeline}: {each.message}" for each in troubles]
    raise kind("\n".join([f"{len(troubles)} {_UNFINISHED}", *lines]), f"The others' results: {report}")


def is_summary(failure: Exception) -> bool:
    """Whether `require_success` raised it, so that each failure which it lists is in the results already."""
    return headline_of(failure).endswith(_UNFINISHED)
