"""`trialflow protocol`, and the review of its extraction."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from trialflow.errors import AwaitingReview, InputError
from trialflow.interfaces.cli.login import signer
from trialflow.interfaces.cli.server import require_server
from trialflow.interfaces.cli.terminal import can_ask, print_table, say

if TYPE_CHECKING:
    from trialflow.protocol.review import Review
    from trialflow.protocol.signoff import Verdict
    from trialflow.sdtm.study import Study


def protocol(
    file: Annotated[Path, typer.Argument(metavar="FILE.pdf", help="The protocol, or a study that has one.")],
    out: Annotated[Path | None, typer.Option(help="The results folder. By default, results/ beside the PDF.")] = None,
    wait: Annotated[bool, typer.Option("--wait", help="After writing the draft, wait for a reviewer.")] = False,
    previous: Annotated[Path | None, typer.Option(help="An earlier version, to show what was amended.")] = None,
) -> None:
    """Extract a protocol PDF to USDM 4.0, with its schedule of activities and a checked quote for every value."""
    from trialflow.tasks.protocol_inputs import open_protocol

    # What can be told without Prefect is told before it starts.
    path, study = open_protocol(file, out, previous)
    require_server()
    from trialflow.flows.protocol import extract_protocol

    result = extract_protocol(path, study.results, wait, previous and previous.resolve())
    say(f"{'DRAFT ' if result.draft else ''}USDM is in {result.results / 'protocol'}.")
    say(f"  {result.summary}")
    if result.not_found:
        say(f"  Not found: {', '.join(result.not_found)}.")
    if result.pages_without_text:
        say(f"  Pages without text, which were not read: {', '.join(map(str, result.pages_without_text))}.")
    if result.changes is not None:
        say(f"  Values that the amendment changed: {result.changes}.")
    say(f"Report: {result.report}")


def review_protocol(
    study: "Study",
    action: Literal["approve", "reject"] | None,
    name: str,
    reason: str,
    decide: list[str],
    edits: list[str],
    expected_hash: str,
    run: bool,
) -> None:
    from trialflow.protocol import signoff
    from trialflow.protocol.edits import parse_assignments
    from trialflow.protocol.review import load_review

    shown, answers = load_review(study.results), parse_assignments(decide)
    if not shown.hash.startswith(expected_hash):
        raise InputError(f"the extraction's hash is now {shown.hash}.", "Review this draft before you sign it.")
    if not action:
        _show(study, shown)
        if (last := signoff.last_verdict(study.results, shown.hash)) and last.action == signoff.APPROVED:
            say(f"Approved by {last.actor} at {last.time}: {last.details['reason']}")
            return
        if not (can_ask() and typer.confirm("Give a verdict now?")):
            raise AwaitingReview(
                "the extraction is not signed off.", "Give --approve or --reject, with --name and --reason."
            )
        answers = _ask(shown)
        action = "approve" if typer.confirm("Approve the extraction?") else "reject"
        name, reason = typer.prompt("Your name"), typer.prompt("Reason")
    if not name.strip() or not reason.strip():
        raise InputError("a verdict needs --name and --reason.", "Both are recorded in the audit trail.")
    signed_by, changes = signer(study.results, name), parse_assignments(edits)
    _record(study, signoff.Verdict(action, signed_by, reason, shown.hash, "command line", answers, changes), run)


def _show(study: "Study", review: "Review") -> None:
    say(f"Extraction {review.hash[:12]} is in {study.results / 'report' / 'protocol.html'}.")
    rows: list[list[object]] = [
        [item.id, item.question, item.source.page if item.source else "", ", ".join(item.options)]
        for item in review.items
    ]
    if rows:
        print_table(["Item", "Question", "Page", "Options, the present one first"], rows)


def _ask(review: "Review") -> dict[str, str]:
    answers: dict[str, str] = {}
    for item in review.items:
        say(item.question)
        while answers.get(item.id) not in item.options:
            answers[item.id] = typer.prompt(" or ".join(item.options), default=item.options[0])
    return answers


def _record(study: "Study", verdict: "Verdict", run: bool) -> None:
    from trialflow.protocol.signoff import PIPELINE, record_verdict
    from trialflow.records.runs import is_in_use, load_manifest, load_run

    state, alive = load_run(study.results, PIPELINE), is_in_use(study.results)
    if alive and not (state and state.status == "waiting" and state.pause):
        raise InputError(
            "a run is at work in this results folder.", "Review once it waits or has ended.", file=study.results
        )
    signed = record_verdict(study.results, verdict, study.settings.review.author_may_approve)
    outcome = "Approved" if verdict.action == "approve" else "Rejected"
    say(f"{outcome} by {verdict.signer.name}. The extraction is now {signed}.")
    if state and state.pause and (alive or state.pause.key):
        from trialflow.flows.review_gate import wake

        wake(state.pause, verdict.action, verdict.signer.name, "trialflow protocol")
        say("The waiting run goes on.")
    elif run and (manifest := load_manifest(study.results, PIPELINE)):
        read, previous = Path(manifest.details["protocol"]), manifest.details["previous"]
        moved = study.folder / read.name
        protocol(read if read.is_file() else moved, study.results, previous=previous and Path(previous))
