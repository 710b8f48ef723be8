"""`trialflow trace`."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from trialflow.errors import InputError
from trialflow.interfaces.cli.arguments import Out, StudyFolder
from trialflow.interfaces.cli.login import User, identify_account
from trialflow.interfaces.cli.terminal import say

if TYPE_CHECKING:
    from trialflow.sdtm.study import Study
    from trialflow.sdtm.trace import Link


def trace(
    study: StudyFolder,
    variable: Annotated[str, typer.Argument(metavar="[DATASET.VARIABLE]", help="Such as AE.AESTDTC.")] = "",
    subject: Annotated[str, typer.Option(help="A USUBJID. Without a variable, that subject's flags.")] = "",
    seq: Annotated[int | None, typer.Option(help="The record's --SEQ.")] = None,
    row: Annotated[int | None, typer.Option(min=1, help="The record's row, as in a conformance finding.")] = None,
    where: Annotated[list[str] | None, typer.Option(metavar="VARIABLE=VALUE", help="Can be repeated.")] = None,
    site: Annotated[str, typer.Option(help="That site's flags.")] = "",
    alert: Annotated[str, typer.Option(help="An alert's id.")] = "",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    out: Out = None,
    user: User = "",
) -> None:
    """Follow an SDTM cell or a flag to its spec entry, who approved that, and the raw cell or protocol page."""
    from trialflow.privacy.variables import shows_arm
    from trialflow.records.audit import AuditTrail
    from trialflow.records.runs import current_user
    from trialflow.records.studies import find_results, study_names
    from trialflow.sdtm.study import open_study
    from trialflow.tasks.trace import Traces

    dataset, _, name = variable.upper().partition(".")
    if sum(map(bool, (variable or subject, site, alert))) != 1 or (variable and not name):
        raise InputError("give DATASET.VARIABLE, --subject, --site or --alert.", "As in: AE.AESTDTC --row 3")
    if any("=" not in each for each in where or []):
        raise InputError("--where takes VARIABLE=VALUE.", "For example: --where LBTESTCD=ALT")
    opened = _study_of(open_study(study, out), alert)
    account = identify_account(find_results(opened.results), user, "read")
    traces = Traces(opened, blinded=bool(account and not account.may("unblind", *study_names(opened.results))))
    keys: dict[str, object] = {key.upper(): value for key, _, value in (each.partition("=") for each in where or [])}
    keys |= {key: value for key, value in (("USUBJID", subject), (f"{dataset}SEQ", seq)) if value}
    if account and any(shows_arm(dataset, each) for each in (name, *keys)):
        account.require("unblind", *study_names(opened.results))
    if variable:
        links = traces.cells(dataset, name, keys, row)
    else:
        links = traces.subject(subject) if subject else traces.site(site) if site else traces.alert(alert)
    asked = {"variable": variable, "subject": subject, "row": row, "site": site, "alert": alert}
    AuditTrail(opened.results).append(
        "data.read", account.name if account else current_user(), through="trace", private=asked
    )
    if as_json:
        typer.echo(json.dumps([asdict(link) for link in links], indent=2))
    elif not links:
        say("Nothing is flagged there.")
    for link in [] if as_json else links:
        _print(link, 0)


def _study_of(opened: "Study", alert: str) -> "Study":
    """In a portfolio only an alert's id tells the study: sites and subjects can have the same names in several."""
    from trialflow.records.studies import load_members
    from trialflow.sdtm.study import Study
    from trialflow.tasks.trace import Traces

    members = load_members(opened.results)
    if not members or any(each.results == opened.results.resolve() for each in members):
        return opened
    if not alert:
        remedy = f"Give a study's folder, and --out if its results are elsewhere. The first is {members[0].folder}."
        raise InputError("is a portfolio.", remedy, file=opened.folder)
    for member in members:
        study = Study(member.folder, member.results)
        if any(each.study in member.names for each in Traces(study).alerts_starting(alert)):
            return study
    return opened


def _print(link: "Link", depth: int) -> None:
    value = "" if link.value is None else f" = '{link.value}'" if link.value else " is blank"
    say(f"{'  ' * depth}{link.place}{value}{f'   ({link.how})' if link.how else ''}")
    for behind in link.behind:
        _print(behind, depth + 1)
