"""A protocol PDF to USDM 4.0."""

from dataclasses import dataclass
from pathlib import Path

from prefect import flow

from trialflow.errors import AwaitingReview
from trialflow.flows.protocol_form import PROTOCOL_GATE
from trialflow.flows.review_gate import await_answer, is_deployed, recover_answer, suspend_for_verdict
from trialflow.records.studies import register
from trialflow.tasks.notifications import hooks
from trialflow.tasks.pipeline_run import pipeline_run
from trialflow.tasks.protocol import ask_models, publish, read_protocol, require_quality
from trialflow.tasks.protocol_inputs import is_study, open_protocol


@dataclass(frozen=True)
class ProtocolResult:
    draft: bool
    results: Path
    report: Path
    summary: str
    score: float
    review_items: int
    not_found: list[str]
    pages_without_text: list[int]
    changes: int | None
    executed: list[str]
    reused: list[str]


@flow(name="protocol", persist_result=False, **hooks("protocol"))
def extract_protocol(
    protocol: Path, out: Path | None = None, wait: bool = False, previous: Path | None = None
) -> ProtocolResult:
    """Extract a protocol to USDM 4.0, with its schedule of activities and a checked quote for every value.

    Args:
        protocol: The PDF. Settings come from a study.yaml beside it.
        out: The results folder. By default, results/ beside the PDF.
        wait: After writing the draft, wait until a reviewer approves it.
        previous: An earlier version of the protocol, to show what the amendment changed.
    """
    path, study = open_protocol(protocol, out, previous)
    if is_study(study.folder):
        register(study.member)
    try:
        with pipeline_run("protocol", study.results) as run:
            refusal = recover_answer(run, study, PROTOCOL_GATE)
            read = ask_models(run, study, read_protocol(run, path, previous and previous.resolve()))
            done = publish(run, study, read)
            while wait and not done.approved:
                refusal = await_answer(run, study, PROTOCOL_GATE, refusal)
                done = publish(run, study, read)
            require_quality(done)
    except AwaitingReview:
        if is_deployed():
            suspend_for_verdict(study, PROTOCOL_GATE)
        raise
    quality = done.draft.quality
    return ProtocolResult(
        draft=not done.approved,
        results=run.results,
        report=done.report,
        summary=run.state.headline,
        score=quality.overall.score,
        review_items=len(done.draft.review.items),
        not_found=quality.not_found,
        pages_without_text=quality.pages_without_text,
        changes=len(read.amendment.values) if read.amendment else None,
        executed=run.executed,
        reused=run.reused,
    )
