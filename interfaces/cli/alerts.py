"""`trialflow alerts`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trialflow.errors import InputError
from trialflow.interfaces.cli.arguments import Results
from trialflow.interfaces.cli.login import identify
from trialflow.interfaces.cli.terminal import print_table, say

if TYPE_CHECKING:
    from trialflow.records.alerts import AlertStore

app = typer.Typer(help="List and acknowledge the alerts of a study or portfolio.", no_args_is_help=True)


@app.command("list")
def list_alerts(
    results: Results,
    study: Annotated[str | None, typer.Option(help="Only this study's.")] = None,
    pipeline: Annotated[str | None, typer.Option(help="Only this pipeline's, such as quality or monitoring.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Also acknowledged and resolved alerts.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show the open alerts, the most severe first."""
    from trialflow.records.alerts import SEVERITIES
    from trialflow.records.studies import names_of

    # Monitoring calls a study by its STUDYID if study.yaml gives no name, and scoring by its folder.
    stored = [
        alert
        for store in _open_stores(results)
        for alert in store.alerts(pipeline, resolved=True)
        if study is None or study in names_of(store.results, alert.study)
    ]
    stored.sort(key=lambda alert: -SEVERITIES.index(alert.severity))
    shown = [each for each in stored if everything or each.status == "open"]
    if as_json:
        typer.echo(json.dumps([{"id": each.id} | vars(each) for each in shown], indent=2))
    elif shown:
        print_table(
            ["Id", "Severity", "Status", "Study", "Site", "Subject", "Raised", "Alert"],
            [
                [a.id, a.severity, a.status, a.study, a.site or "", a.subject or "", a.raised_at[:10], a.message]
                for a in shown
            ],
        )
    else:
        say("No alerts." if everything else "No open alerts.")


@app.command()
def acknowledge(
    results: Results,
    ids: Annotated[list[str], typer.Argument(metavar="ID...", help="Ids from `trialflow alerts list`.")],
    reason: Annotated[str, typer.Option(help="What was checked or decided. It goes into the audit trail.")],
    by: Annotated[str | None, typer.Option(help="Your account or name. By default, your login name.")] = None,
) -> None:
    """Record that you have seen these alerts. Scores take it into account from the next run."""
    from trialflow.records.accounts import Accounts
    from trialflow.records.studies import names_of

    stores, names = _open_stores(results), {}
    for alert_id in dict.fromkeys(ids):
        store = _holder(stores, alert_id)
        study = store.find_open(alert_id).study
        # A study of a portfolio can have accounts of its own.
        asked = Accounts(store.results).trail.results, study
        if asked not in names:
            names[asked] = identify(store.results, by or "", "annotate", *names_of(store.results, study))
        alert = store.acknowledge(alert_id, names[asked], reason)
        say(f"Acknowledged {alert.id}: {alert.message}")


def _open_stores(folder: Path) -> list["AlertStore"]:
    """The folder's own, and then those of a portfolio's studies."""
    from trialflow.records.alerts import AlertStore
    from trialflow.records.studies import find_results, load_members, with_members

    # A portfolio that was only monitored has no records of its own.
    results = next((path.resolve() for path in (folder, folder / "results") if load_members(path)), None)
    return [AlertStore(place) for place in with_members(results or find_results(folder))]


def _holder(stores: list["AlertStore"], start: str) -> "AlertStore":
    """The store with that alert. If none has it, the first, which says so."""
    start = start.strip().lower()
    holders = [store for store in stores for _ in store.starting(start)]
    if len(holders) > 1:
        cause = f"{len(holders)} alerts have an id that starts with '{start}'."
        raise InputError(cause, "Give more of the id, or the folder of that alert's study.")
    return (holders or stores)[0]
