"""`trialflow monitor`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trialflow.interfaces.cli.arguments import Out
from trialflow.interfaces.cli.server import require_server
from trialflow.interfaces.cli.terminal import print_table, say

if TYPE_CHECKING:
    from trialflow.flows import MonitoringResult

_MOST_SITES = 10


def monitor(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="The study folder, or a folder of SDTM datasets.")],
    out: Out = None,
) -> None:
    """Compare a study's sites: KRIs, signals, tolerance limits, site risk and a monitoring plan."""
    from trialflow.monitoring.analysis import find_sources
    from trialflow.sdtm.study import open_study

    # What can be told without Prefect is told before it starts.
    opened = find_sources(open_study(study, out)).study
    require_server()
    from trialflow.flows import monitor_study

    print_result(monitor_study(opened.folder, opened.results))


def print_result(result: "MonitoringResult") -> None:
    import pandas as pd

    folder = result.results / "monitoring"
    say(f"{'DRAFT m' if result.draft else 'M'}onitoring results are in {folder}.")
    say("  Sites: " + ", ".join(f"{count:,} {level}" for level, count in result.sites.items()) + ".")
    say(f"  Signals: {result.signals:,}. Escalations: {result.escalations:,}, of which {result.new_alerts:,} are new.")
    plan = pd.read_parquet(folder / "plan.parquet").query("level in ['HIGH', 'MEDIUM']").head(_MOST_SITES)
    if len(plan):
        rows = plan[["site", "level", "plan", "focus"]].fillna("").to_numpy().tolist()
        print_table(["Site", "Risk", "Plan", "Focus"], rows)
    say(f"Report: {result.report}")
