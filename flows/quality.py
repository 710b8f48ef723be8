"""Operational reports to data-quality scores."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.task_runners import ThreadPoolTaskRunner

from trialflow.quality.portfolio import open_portfolio
from trialflow.quality.summary import Summary
from trialflow.tasks.notifications import hooks
from trialflow.tasks.pipeline_run import pipeline_run
from trialflow.tasks.quality import publish, score
from trialflow.tasks.quality_inputs import check_inputs, read_reports

# Each workbook that is open takes many times its size in memory.
READERS: Any = ThreadPoolTaskRunner(max_workers=3)


@dataclass(frozen=True)
class QualityResult:
    results: Path
    report: Path
    summary: Summary
    executed: list[str]
    reused: list[str]


@flow(name="quality", persist_result=False, task_runner=READERS, **hooks("portfolio"))
def score_portfolio(
    portfolio: Path, out: Path | None = None, as_of: datetime.date | None = None, freeze_references: bool = False
) -> QualityResult:
    """Score every study, site and subject of a portfolio from its operational reports.

    Args:
        portfolio: A folder of study folders, or one study's folder.
        out: The results folder. By default, results/ in that folder.
        as_of: The day on which the reports were made. By default, the one that they imply.
        freeze_references: Keep the last run's references, so that issue scores can be compared with it.
    """
    opened = open_portfolio(portfolio, out)
    with pipeline_run("quality", opened.results) as run:
        books = read_reports(run, opened)
        checks = check_inputs(run, opened, books)
        scored = score(run, opened, books, checks, as_of, freeze_references)
        summary, report = publish(run, opened, scored)
    return QualityResult(run.results, report, summary, run.executed, run.reused)
