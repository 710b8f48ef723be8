"""`trialflow run`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from trialflow.errors import AwaitingReview, TrialflowError
from trialflow.interfaces.cli.arguments import Out
from trialflow.interfaces.cli.login import signer
from trialflow.interfaces.cli.questions import ask_verdict
from trialflow.interfaces.cli.server import require_server
from trialflow.interfaces.cli.terminal import can_ask, print_table, say
from trialflow.tasks.stages import RunStage

_ALERTS_SHOWN = 5


def run(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="A study folder, or a folder of them.")],
    out: Out = None,
    draft: Annotated[bool, typer.Option("--draft", help="Make SDTM without a sign-off, marked as a draft.")] = False,
    stage: Annotated[RunStage | None, typer.Option(help="Stop after this pipeline or SDTM stage.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue the last SDTM run, with its options.")] = False,
) -> None:
    """Run every pipeline that a study's or a portfolio's folder allows."""
    run_everything(study, out, draft=draft, stage=stage, resume=resume)


def run_everything(folder: Path, out: Path | None, **options: Any) -> None:
    from trialflow.records.runs import CHAIN, load_run
    from trialflow.sdtm.signoff import record_verdict
    from trialflow.sdtm.study import open_study
    from trialflow.tasks.survey import require_inputs

    study = open_study(folder, out)
    require_inputs(study)
    require_server()
    from trialflow.flows import run_study

    while True:
        before = load_run(study.results, CHAIN)
        try:
            run_study(study.folder, study.results, **options)
        except TrialflowError as error:
            state = load_run(study.results, "sdtm")
            asks = isinstance(error, AwaitingReview) and can_ask() and state and state.status == "waiting"
            if asks and (verdict := ask_verdict(study)):
                record_verdict(study, replace(verdict, signer=signer(study.results, verdict.reviewer)))
                continue
            if load_run(study.results, CHAIN) != before:
                _print_overview(study.results)
            raise
        _print_overview(study.results)
        return


def _print_overview(results: Path) -> None:
    from trialflow.report.overview import load_overview
    from trialflow.report.site_report import site_title

    overview = load_overview(results)
    for name, rows in overview.sections.items():
        print_table([name, "Status", "Outcome"], [[row.title, row.status, row.outcome] for row in rows])
    if overview.alerts:
        say(f"{len(overview.alerts):,} open alert(s). The most severe:")
    for alert in overview.alerts[:_ALERTS_SHOWN]:
        where = f"{alert.study}, {site_title(alert.site)}" if alert.site else alert.study
        say(f"  {alert.severity}, {where}: {alert.message}")
    say(f"Open {results / 'report' / 'index.html'}")
