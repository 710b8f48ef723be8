"""`trialflow export`."""

from typing import Annotated, Any, Literal

import typer

from trialflow.interfaces.cli.arguments import Datasets, Out
from trialflow.interfaces.cli.login import User, identify_account
from trialflow.interfaces.cli.terminal import say

Variables = Annotated[list[str] | None, typer.Option(metavar="[DOMAIN.]VARIABLE", help="Can be repeated.")]


def export(
    folder: Datasets,
    level: Annotated[Literal["basic", "intermediate", "advanced", "research"], typer.Option()],
    kind: Annotated[Literal["csv", "xlsx", "xpt", "parquet"], typer.Option("--format")] = "csv",
    allow: Variables = None,
    drop: Variables = None,
    recipient: Annotated[str, typer.Option(help="Each recipient gets pseudonyms and shifts of their own.")] = "",
    noise: Annotated[float | None, typer.Option(min=0, max=0.5, help="Noise on results: 0.05 is up to 5%.")] = None,
    epsilon: Annotated[float | None, typer.Option(min=0.001, max=100, help="What a research export spends.")] = None,
    blinded: Annotated[bool, typer.Option("--blinded", help="Leave out arms and dosing.")] = False,
    out: Out = None,
    user: User = "",
) -> None:
    """Write de-identified SDTM, or private aggregates, with a certificate."""
    from trialflow.records.runs import current_user
    from trialflow.records.studies import study_names
    from trialflow.tasks import export as exporting

    source, results = exporting.find_source(folder, out)
    account = identify_account(source.study.results, user, "export")
    blinded = blinded or bool(account and not account.may("unblind", *study_names(source.study.results)))
    own = source.study.settings.privacy
    given = {
        "noise": noise,
        "epsilon": epsilon,
        "allow": [*own.allow, *(allow or [])],
        "drop": [*own.drop, *(drop or [])],
    }
    settings = own.model_copy(update={name: value for name, value in given.items() if value is not None})
    by = account.name if account else user or current_user()
    _print(exporting.export(source, results, exporting.Request(level, by, settings, kind, recipient, blinded)))
    say(f"The export is in {results / 'export'}. Read certificate.html there before you hand it on.")


def _print(certificate: dict[str, Any]) -> None:
    if privacy := certificate.get("privacy"):
        say("Epsilon {epsilon:g}. Of the budget of {budget:g}, {spent:g} is now spent.".format(**privacy))
        return
    counts, changes = certificate["records"].values(), certificate["changes"]
    say(f"{sum(c['out'] for c in counts):,} of {sum(c['in'] for c in counts):,} records exported.")
    if certificate["blinded"]:
        say("  Blinded: arms and dosing are left out.")
    if unknown := [f"{c['dataset']}.{c['variable']}" for c in changes if "unknown" in c["done"]]:
        say(f"  Dropped as unknown, which --allow changes: {', '.join(unknown)}")
    say(f"  Values emptied: {sum(c['lost'] for c in changes if c['done'].startswith('emptied')):,}.")
    if certificate["smallest_group"]:
        say(f"  Smallest group of subjects alike in the quasi-identifiers: {certificate['smallest_group']}.")
    removed, left = (sum(h["cells"] for h in certificate["scan"] if h["certain"] == sure) for sure in (True, False))
    say(f"  The scan removed {removed:,} cell(s), and leaves {left:,} for you to look at.")
    for note in certificate["notes"]:
        say(f"  {note}")
