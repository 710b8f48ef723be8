"""SDTM and operational tables to a ranked list of sites."""

from dataclasses import dataclass
from pathlib import Path

from prefect import flow

from trialflow.monitoring.analysis import find_sources
from trialflow.records.studies import register
from trialflow.sdtm.study import open_study
from trialflow.tasks.monitoring import analyse, count_levels, escalate, publish, seal
from trialflow.tasks.notifications import hooks
from trialflow.tasks.pipeline_run import pipeline_run


@dataclass(frozen=True)
class MonitoringResult:
    draft: bool
    results: Path
    report: Path
    sites: dict[str, int]
    """How many are at each level of risk."""
    signals: int
    escalations: int
    new_alerts: int
    executed: list[str]
    reused: list[str]


@flow(name="monitoring", persist_result=False, **hooks())
def monitor_study(study: Path, out: Path | None = None) -> MonitoringResult:
    """Compare a study's sites, rate their risk and plan their monitoring.

    Args:
        study: The study folder, or a folder of SDTM datasets.
        out: The results folder. By default, results/ in the study folder.
    """
    sources = find_sources(open_study(study, out))
    register(sources.study.member)
    with pipeline_run("monitoring", sources.study.results) as run:
        published = publish(run, sources, analyse(run, sources))
        alerts = escalate(run, published)
        report = seal(run, sources, published)
    tables = published.monitoring.tables
    return MonitoringResult(
        draft=sources.draft,
        results=run.results,
        report=report,
        sites=count_levels(tables["site_risk"]),
        signals=int(tables["signals"]["flagged"].sum()),
        escalations=len(tables["escalations"]),
        new_alerts=len(alerts.new),
        executed=run.executed,
        reused=run.reused,
    )
