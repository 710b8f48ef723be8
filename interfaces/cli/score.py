"""`trialflow score`."""

import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trialflow.interfaces.cli.arguments import Out
from trialflow.interfaces.cli.server import require_server
from trialflow.interfaces.cli.terminal import print_table, say

if TYPE_CHECKING:
    from trialflow.flows import QualityResult

_DAY = ["%Y-%m-%d", "%d%b%Y", "%d-%b-%Y"]
_SHOWN = {
    "study": "Study",
    "dqi": "DQI",
    "band": "Band",
    "consensus": "Consensus",
    "issue_score": "Issue score",
    "reports": "Reports",
    "reason": "Why",
}


def score(
    portfolio: Annotated[Path, typer.Argument(metavar="PORTFOLIO", help="A folder of study folders, or one study.")],
    out: Out = None,
    as_of: Annotated[
        datetime.datetime | None,
        typer.Option(formats=_DAY, metavar="DATE", help="The day of the reports. By default, the one they imply."),
    ] = None,
    freeze_references: Annotated[
        bool, typer.Option("--freeze-references", help="Keep the last run's scale for issue scores.")
    ] = False,
) -> None:
    """Score each study, site and subject from the operational Excel reports."""
    from trialflow.quality.portfolio import open_portfolio

    opened = open_portfolio(portfolio, out)
    require_server()
    from trialflow.flows import score_portfolio

    print_scores(score_portfolio(opened.folder, opened.results, as_of.date() if as_of else None, freeze_references))


def print_scores(result: "QualityResult") -> None:
    import pandas as pd

    studies = pd.read_parquet(result.results / "quality" / "studies.parquet", columns=list(_SHOWN))
    studies = studies.sort_values("dqi").round({"dqi": 1, "issue_score": 3})
    print_table(list(_SHOWN.values()), studies.astype(object).fillna("unknown").to_numpy().tolist())
    for line in result.summary.unused:
        say(f"  {line}")
    say(result.summary.headline)
    say(f"Tables and worklists are in {result.results / 'quality'}.")
    say(f"Report: {result.report}")
