"""`trialflow alerts`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trialflow.interfaces.cli.arguments import Results
from trialflow.interfaces.cli.login import identify
from trialflow.interfaces.cli.terminal import print_table, say

if TYPE_CHECKING:
    from trialflow.records.alerts import AlertStore

app = typer.Typer(help="List and acknowledge the alerts of a results folder.", no_args_is_help=True)


@app.command("list")
def list_alerts(
    results: Results,
    study: Annotated[str | None, typer.Option(help="Only this study's.")] = None,
    pipeline: Annotated[str | None, typer.Option(help="Only this pipeline's, such as quality or monitoring.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Also acknowledged and resolved alerts.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show the open alerts, the most severe first."""
    stored = _open_store(results).alerts(pipeline, resolved=True)
    shown = [each for each in stored if study in (None, each.study) and (everything or each.status == "open")]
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
    from trialflow.records.studies import names_of

    store, names = _open_store(results), {}
    for alert_id in dict.fromkeys(ids):
        study = store.find_open(alert_id).study
        if study not in names:
            names[study] = identify(store.results, by or "", "annotate", *names_of(store.results, study))
        alert = store.acknowledge(alert_id, names[study], reason)
        say(f"Acknowledged {alert.id}: {alert.message}")


def _open_store(folder: Path) -> "AlertStore":
    from trialflow.records.alerts import AlertStore
    from trialflow.records.studies import find_results

    return AlertStore(find_results(folder))
