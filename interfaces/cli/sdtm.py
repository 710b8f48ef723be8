"""`trialflow sdtm`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from trialflow.errors import AwaitingReview
from trialflow.interfaces.cli.arguments import Out, StudyFolder
from trialflow.interfaces.cli.login import signer
from trialflow.interfaces.cli.questions import ask_verdict
from trialflow.interfaces.cli.server import require_server
from trialflow.interfaces.cli.terminal import can_ask, say
from trialflow.sdtm.stages import Stage

if TYPE_CHECKING:
    from trialflow.flows import SdtmResult


def sdtm(
    study: StudyFolder,
    out: Out = None,
    draft: Annotated[bool, typer.Option("--draft", help="Run without a sign-off, and mark outputs as drafts.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Go on although the spec fails its review. Audited.")] = False,
    stage: Annotated[Stage | None, typer.Option(help="Stop after this stage.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue the last run, with its options.")] = False,
    rebuild: Annotated[bool, typer.Option("--rebuild", help="Draft the spec anew, although one was signed.")] = False,
) -> None:
    """Map a study's raw exports to double-programmed SDTM."""
    result = run_sdtm(study, out, draft=draft, force=force, stage=stage, resume=resume, rebuild=rebuild)
    print_result(result)


def run_sdtm(folder: Path, out: Path | None, **options: Any) -> "SdtmResult":
    from trialflow.sdtm.signoff import record_verdict
    from trialflow.sdtm.study import open_study, require_raw

    # What can be told without Prefect is told before it starts.
    study = open_study(folder, out)
    require_raw(study)
    _ = study.domains, study.registry
    require_server()
    from trialflow.flows import build_sdtm

    while True:
        try:
            return build_sdtm(study.folder, study.results, **options)
        except AwaitingReview:
            if not can_ask() or not (verdict := ask_verdict(study)):
                raise
            record_verdict(study, replace(verdict, signer=signer(study.results, verdict.reviewer)))
            options |= {"resume": True, "rebuild": False}


def print_result(result: "SdtmResult") -> None:
    if result.status == "finished":
        say(f"{'DRAFT' if result.draft else 'Signed-off'} SDTM is in {result.results / 'sdtm'}. Production equals QC.")
        say("  " + ", ".join(f"{name} {records:,}" for name, records in result.datasets.items()))
        say(f"  Values not mapped: {result.problems:,}. Raw rows without a record: {result.unmapped_rows:,}.")
        if result.conformance_errors:
            findings = result.results / "validation" / "findings.html"
            say(f"NO submission package: {result.conformance_errors:,} conformance error(s) block it. See {findings}")
        else:
            say(f"No conformance errors. The submission package is in {result.results / 'submission'}.")
    else:
        say("Stopped after that stage. Give --resume to go on.")
    say(f"Steps run: {len(result.executed)}. Unchanged and reused: {len(result.reused)}.")
    say(f"Report: {result.report}")
