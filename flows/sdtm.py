"""Raw exports to double-programmed SDTM."""

from dataclasses import dataclass
from pathlib import Path

from prefect import flow

from trialflow.errors import AwaitingReview
from trialflow.flows.review_gate import await_verdict, is_deployed, recover_verdict, suspend_for_verdict, was_suspended
from trialflow.sdtm.programs import PRODUCTION, QC
from trialflow.sdtm.progress import Progress
from trialflow.sdtm.stages import Stage
from trialflow.sdtm.study import Study, open_study
from trialflow.tasks.assist_sdtm import ask_for_programs
from trialflow.tasks.datasets import account_for_rows, compare, run_programs, write_programs
from trialflow.tasks.inputs import check_raw, ingest_raw
from trialflow.tasks.notifications import hooks
from trialflow.tasks.release import check_conformance, package, publish, write_datasets
from trialflow.tasks.sdtm_run import SdtmRun, sdtm_run
from trialflow.tasks.spec import draft_spec, review_spec, set_state


@dataclass(frozen=True)
class SdtmResult:
    status: str
    draft: bool
    results: Path
    report: Path
    spec_hash: str | None
    datasets: dict[str, int]
    problems: int
    unmapped_rows: int
    conformance_errors: int
    executed: list[str]
    reused: list[str]


@flow(name="sdtm", persist_result=False, **hooks())
def build_sdtm(
    study: Path,
    out: Path | None = None,
    draft: bool = False,
    force: bool = False,
    stage: Stage | None = None,
    resume: bool = False,
    rebuild: bool = False,
    wait: bool = True,
) -> SdtmResult:
    """Map the exports in a study's raw/ folder to SDTM.

    Args:
        study: The study folder.
        out: The results folder. By default, results/ in the study folder.
        draft: Run without a sign-off, and mark every output as a draft.
        force: Go on although the spec fails its review. This is audited.
        stage: Stop after this stage.
        resume: Continue the last run, with its options.
        rebuild: Draft the spec anew, although one was signed off.
        wait: Wait for a review on the Prefect server, if there is one. Otherwise raise AwaitingReview.
    """
    opened = open_study(study, out)
    try:
        with sdtm_run(
            opened, {"draft": draft, "force": force}, stage, resume, rebuild and not was_suspended(opened)
        ) as run:
            _map(run, wait)
    except AwaitingReview:
        if wait and is_deployed():
            suspend_for_verdict(opened)
        raise
    return _result(run.progress)


def _map(run: SdtmRun, wait: bool) -> None:
    progress = run.progress
    recover_verdict(run)
    _prepare_spec(run)
    while not (progress.draft or progress.approval):
        await_verdict(run, wait)
        progress.study = Study(progress.study.folder, progress.results)  # Its files may have changed during the wait.
        _prepare_spec(run)
    run.passed("signoff")
    write_programs(progress)
    run.passed("programs")
    run_programs(progress, *([PRODUCTION] if run.last_stage == "production" else [PRODUCTION, QC]))
    run.passed("production")
    run.passed("qc")
    compare(progress)
    account_for_rows(progress)
    ask_for_programs(progress)
    run.passed("compare")
    write_datasets(progress)
    check_conformance(progress)
    package(progress)
    publish(progress)


def _prepare_spec(run: SdtmRun) -> None:
    ingest_raw(run.progress)
    run.passed("ingest")
    check_raw(run.progress)
    run.passed("gate")
    draft_spec(run.progress)
    if run.last_stage == "spec":
        set_state(run.progress, "draft")
    run.passed("spec")
    review_spec(run.progress)
    run.passed("review")


def _result(progress: Progress) -> SdtmResult:
    return SdtmResult(
        status=progress.status,
        draft=progress.draft,
        results=progress.results,
        report=progress.report,
        spec_hash=progress.spec.hash if progress.spec else None,
        datasets={comparison.dataset: comparison.records for comparison in progress.comparisons},
        problems=sum(tally.rows for tally in progress.problems),
        unmapped_rows=sum(tally.rows for tally in progress.unmapped),
        conformance_errors=progress.conformance.errors if progress.conformance else 0,
        executed=progress.executed,
        reused=progress.reused,
    )
