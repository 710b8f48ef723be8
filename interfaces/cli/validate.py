"""`trialflow validate` and `trialflow waive`."""

from typing import TYPE_CHECKING, Annotated

import typer

from trialflow.errors import CheckFailed, InputError
from trialflow.interfaces.cli.arguments import Datasets, Out
from trialflow.interfaces.cli.login import signer
from trialflow.interfaces.cli.terminal import say

if TYPE_CHECKING:
    from trialflow.sdtm.folder import SdtmFolder


def validate(folder: Datasets, out: Out = None) -> None:
    """Check anyone's SDTM against SDTMIG. Exits with 1 if there is an error that is not waived."""
    from trialflow.sdtm.folder import locate_sdtm

    if errors := _validate(locate_sdtm(folder, out)):
        raise CheckFailed(f"{errors:,} conformance error(s).", "Correct them, or accept one with `trialflow waive`.")


def waive(
    folder: Datasets,
    rule: Annotated[str, typer.Argument(help="The rule's id, as in the report.")] = "",
    name: Annotated[str, typer.Option(help="Your account or, where there are none, your name.")] = "",
    reason: Annotated[str, typer.Option(help="Why the finding can stand.")] = "",
    dataset: Annotated[str, typer.Option(help="Only in this dataset.")] = "",
    variable: Annotated[str, typer.Option(help="Only on this variable.")] = "",
    subject: Annotated[str, typer.Option(help="Only for this USUBJID.")] = "",
    later: Annotated[bool, typer.Option("--later", help="Also cover findings that new data brings.")] = False,
    revoke: Annotated[int | None, typer.Option(metavar="NUMBER", help="Withdraw this waiver instead.")] = None,
    out: Out = None,
) -> None:
    """Accept a rule's present findings, with a reason. This is audited."""
    import pandas as pd

    from trialflow.conformance import waivers
    from trialflow.records.runs import changed_outputs, exclusive, load_manifest
    from trialflow.sdtm.folder import locate_sdtm
    from trialflow.sdtm.signoff import spec_authors

    datasets = locate_sdtm(folder, out)
    results = datasets.study.results
    if bool(rule) == (revoke is not None):
        raise InputError("give either a rule or --revoke.", "For example: trialflow waive DIR CORE-000253 ...")
    manifest = load_manifest(results, "validation")
    if not manifest or changed_outputs(results, manifest):
        raise InputError("has no findings to waive.", "Run `trialflow validate` first.", file=results)
    who = signer(results, name)
    barred = () if datasets.study.settings.review.author_may_approve else spec_authors(results)
    with exclusive(results):
        if revoke is not None:
            waivers.revoke(results, revoke, who, reason)
            say(f"Waiver {revoke} is withdrawn.")
        else:
            scope = waivers.Scope(rule.upper(), dataset.upper() or None, variable.upper() or None, subject or None)
            findings = pd.read_parquet(results / "validation" / "findings.parquet")
            say(f"Waiver {waivers.grant(results, findings, scope, who, reason, later, barred).number} is recorded.")
    _validate(datasets)


def _validate(datasets: "SdtmFolder") -> int:
    from trialflow.conformance.waivers import current_waivers
    from trialflow.standards.catalogue import load_standards
    from trialflow.tasks import validation
    from trialflow.tasks.pipeline_run import pipeline_run

    results, standards = datasets.study.results, load_standards(datasets.study.folder)
    with pipeline_run(validation.PIPELINE, results) as run:
        waivers = current_waivers(results, datasets.study.settings.conformance.waivers)
        outcome = validation.check(datasets.path, datasets.study.folder.name, results, standards, waivers)
        tally = validation.publish(run, datasets.path, outcome)
    say(f"{len(outcome['files'])} dataset(s): {tally}. {tally.rules_not_run} rule(s) could not run in full.")
    for line in validation.error_lines(outcome):
        say(f"  {line}")
    say(f"Report: {results / 'validation' / 'findings.html'}")
    return tally.errors
