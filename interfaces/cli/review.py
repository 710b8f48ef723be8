"""`trialflow review`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from trialflow.errors import AwaitingReview, InputError
from trialflow.interfaces.cli.arguments import Out
from trialflow.interfaces.cli.login import signer
from trialflow.interfaces.cli.protocol import review_protocol
from trialflow.interfaces.cli.questions import ask_verdict, show_decision, show_spec
from trialflow.interfaces.cli.run import run_everything
from trialflow.interfaces.cli.sdtm import print_result, run_sdtm
from trialflow.interfaces.cli.terminal import can_ask, say

if TYPE_CHECKING:
    from trialflow.records.runs import RunState
    from trialflow.sdtm.study import Study


def review(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="The study folder, or a protocol PDF.")],
    out: Out = None,
    approve: Annotated[bool, typer.Option("--approve", help="Sign the spec off, with any changes given.")] = False,
    reject: Annotated[bool, typer.Option("--reject", help="Send it back to the builder.")] = False,
    name: Annotated[str, typer.Option(help="Your account or, where there are none, your name.")] = "",
    reason: Annotated[str, typer.Option(help="Why you approve, or your comments.")] = "",
    decide: Annotated[list[str] | None, typer.Option(metavar="DECISION=OPTION", help="Change a decision.")] = None,
    spec: Annotated[Path | None, typer.Option(help="Your edited spec, as xlsx or JSON.")] = None,
    spec_hash: Annotated[str, typer.Option("--hash", help="Refuse unless the spec's hash starts with this.")] = "",
    run: Annotated[bool, typer.Option(help="After an approval, finish the run if none is waiting.")] = True,
    protocol: Annotated[bool, typer.Option("--protocol", help="Review the protocol's extraction instead.")] = False,
    edits: Annotated[
        list[str] | None, typer.Option("--set", metavar="PATH=TEXT", help="Correct a value of the protocol.")
    ] = None,
) -> None:
    """Show the open decisions, and approve or reject the spec or a protocol's extraction. Resumes a waiting run."""
    from trialflow.records.runs import is_in_use, load_run
    from trialflow.sdtm.signoff import Verdict, approval, record_verdict
    from trialflow.sdtm.spec_files import load_offer
    from trialflow.sdtm.study import open_study

    if (approve and reject) or (not approve and not reject and (decide or spec or edits or name or reason)):
        raise InputError("give either --approve or --reject.", "With no options, the decisions are shown.")
    if any("=" not in each for each in decide or []):
        raise InputError("--decide takes DECISION=OPTION.", "For example: --decide partial_dates=keep")
    opened = open_study(study.parent if study.is_file() else study, out)
    only_protocol = (opened.results / "protocol").is_dir() and not (opened.results / "spec").is_dir()
    if protocol or edits or study.is_file() or only_protocol:
        if spec:
            raise InputError("--spec is for the SDTM spec.", "Correct a protocol's values with --set.")
        action: Literal["approve", "reject"] | None = "approve" if approve else "reject" if reject else None
        review_protocol(opened, action, name, reason, decide or [], edits or [], spec_hash, run)
        return
    shown, _ = load_offer(opened.results)
    if not shown.hash.startswith(spec_hash):
        raise InputError(f"the spec's hash is now {shown.hash}.", "Review this draft before you sign it.")
    verdict: Verdict | None = None
    if approve or reject:
        if not name.strip() or not reason.strip():
            raise InputError("a verdict needs --name and --reason.", "Both are recorded in the audit trail.")
        answers = {each.rpartition("=")[0]: each.rpartition("=")[2] for each in decide or []}
        verdict = Verdict("approve" if approve else "reject", name, reason, shown.hash, "command line", answers, spec)
    elif can_ask() and not approval(opened.results, shown):
        verdict = ask_verdict(opened)
    else:
        show_spec(opened)
        for decision in shown.decisions:
            show_decision(decision)
        if signed := approval(opened.results, shown):
            say(f"Approved by {signed.actor} at {signed.time}: {signed.details['reason']}")
            return
    if not verdict:
        raise AwaitingReview("the spec is not signed off.", "Give --approve or --reject, with --name and --reason.")
    state, alive = load_run(opened.results, "sdtm"), is_in_use(opened.results)
    if alive and not (state and state.status == "waiting" and state.pause):
        raise InputError(
            "a run is at work in this results folder.", "Review once it waits or has ended.", file=opened.results
        )
    decided = record_verdict(opened, replace(verdict, signer=signer(opened.results, verdict.reviewer)))
    outcome = "Approved" if verdict.action == "approve" else "Rejected"
    say(f"{outcome} by {verdict.reviewer}. The spec is now {decided.hash}.")
    if state and state.pause and (alive or state.pause.key):
        from trialflow.flows.review_gate import wake

        wake(state.pause, verdict.action, verdict.reviewer)
        say("The waiting run goes on.")
    elif verdict.action == "reject":
        say("Change study.yaml, decisions.yaml or the exports, and run `trialflow sdtm` for a new draft.")
    elif run:
        _finish_run(opened, state)


def _finish_run(study: "Study", sdtm: "RunState | None") -> None:
    """The whole study's run, as far as it was to go, if that is what waited. Otherwise only the SDTM."""
    from trialflow.records.audit import AuditTrail
    from trialflow.records.runs import CHAIN, load_run
    from trialflow.records.studies import portfolio_of
    from trialflow.report.overview import write_overview

    resume = bool(sdtm and not sdtm.options.get("draft"))
    chain = load_run(study.results, CHAIN)
    # A whole run in which one pipeline failed and another waits counts as failed.
    waited = ("waiting", "failed") if sdtm and sdtm.status == "waiting" else ("waiting",)
    try:
        if chain and chain.status in waited:
            starts = (entry.details for entry in AuditTrail(study.results).entries("run.started"))
            last = next((start.get("last") for start in starts if start.get("run") == chain.id), None)
            forced = bool(sdtm and sdtm.options.get("force"))
            run_everything(study.folder, study.results, stage=last, resume=resume and forced)
        else:
            print_result(run_sdtm(study.folder, study.results, resume=resume))
    finally:
        if portfolio := portfolio_of(study.results):
            write_overview(portfolio)
