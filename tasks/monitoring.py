"""The steps of a monitoring run."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from prefect.artifacts import create_markdown_artifact

from trialflow.expectations.monitoring import SCHEMAS
from trialflow.expectations.schemas import guard
from trialflow.markdown import plain, table
from trialflow.monitoring.adherence.case import SUPERSEDED
from trialflow.monitoring.analysis import Monitoring, Sources, load_trial, monitor
from trialflow.monitoring.outputs import read_history, read_results, write_results, write_table
from trialflow.monitoring.plan import assessed_escalations
from trialflow.monitoring.risk import LEVELS, extend_history, with_trend
from trialflow.records.alerts import Alert, AlertStore, Changes
from trialflow.records.runs import hash_files
from trialflow.report.briefs import monitoring_briefs
from trialflow.report.monitoring import write_report
from trialflow.standards.catalogue import imports_in_use
from trialflow.tasks.assist import summarise_briefs
from trialflow.tasks.pipeline_run import Run
from trialflow.tasks.steps import Made, log, submit

FOLDER = "monitoring"


@dataclass(frozen=True)
class Published:
    name: str
    monitoring: Monitoring
    files: list[Path]


def analyse(run: Run, sources: Sources) -> list[Path]:
    """Everything that depends only on the data and the settings."""
    ready = run.results / ".cache" / FOLDER

    def work() -> Made:
        monitoring = monitor(load_trial(sources))
        for name, schema in SCHEMAS.items():
            guard(monitoring.tables[name], schema, name)
        files = write_results(monitoring, ready)
        return Made(files, [file.name for file in files])

    log.info("Comparing the sites, from %d files", len(sources.files))
    settings = sources.study.settings.model_dump(
        mode="json", include={"monitoring", "adam", "read"}, exclude_unset=True
    )
    reads = [*sources.files, *imports_in_use(sources.study.folder)]
    chosen = [settings, sources.protocol_is_superseded]
    return [ready / name for name in submit(run, "analyse", "sites", work, reads, chosen).result()]


def publish(run: Run, sources: Sources, files: list[Path]) -> Published:
    """Add the trend over earlier runs, and put the results in place."""
    monitoring, settings = read_results(files[0].parent), sources.study.settings
    risk = monitoring.tables["site_risk"]
    history = extend_history(read_history(run.results / FOLDER), risk, run.id, monitoring.summary["as_of"])
    trended = {"site_risk": with_trend(risk, history, settings.monitoring.risk), "risk_history": history}
    added = [write_table(each, files[0].parent / "trend", name) for name, each in trended.items()]
    outputs = run.publish(FOLDER, [*(file for file in files if file.stem not in trended), *added])
    name = settings.study_id or monitoring.summary["study"] or sources.study.folder.name
    return Published(name, Monitoring(monitoring.tables | trended, monitoring.summary), outputs)


def escalate(run: Run, published: Published) -> Changes:
    """An alert whose indicator could not be assessed this time stays open."""
    tables = published.monitoring.tables
    rows = tables["escalations"].astype(object).where(tables["escalations"].notna(), None).to_dict("records")
    alerts = [
        Alert(
            run.pipeline,
            published.name,
            row["kind"],
            row["severity"],
            f"{row['message']} Escalate within {row['within_hours']} hours.",
            row["site"],
            row["subject"],
            row["key"],
        )
        for row in rows
    ]
    looked_at = assessed_escalations(tables)
    return AlertStore(run.results).sync(
        run.pipeline, run.id, alerts, lambda alert: (alert.kind, alert.key, alert.site) in looked_at
    )


def seal(run: Run, sources: Sources, published: Published) -> Path:
    """Write the report and the records of the run. Returns the report."""
    tables, study = published.monitoring.tables, sources.study
    models = study.settings.models
    briefs = summarise_briefs(run, models, monitoring_briefs(published.name, tables, models.summarised_sites))
    report = write_report(run.results, published.name, run.id, published.monitoring, sources.draft, briefs)
    levels = ", ".join(f"{count} {level}" for level, count in count_levels(tables["site_risk"]).items())
    counts = f"Signals: {tables['signals']['flagged'].sum()}. Escalations: {len(tables['escalations'])}."
    counts += f" {SUPERSEDED}" * sources.protocol_is_superseded
    run.describe(f"{'Draft. ' if sources.draft else ''}Sites: {levels}. {counts}", report)
    run.keep(report)
    settings = study.settings.monitoring.model_dump(mode="json")
    run.finish(hash_files(study.folder, sources.files), published.files, settings, draft=sources.draft)
    plan = tables["plan"].query("level != 'LOW'").head(50)[["site", "level", "plan", "focus"]].fillna("")
    parts = [
        f"# Central monitoring{' (DRAFT)' if sources.draft else ''}",
        f"{run.state.headline} Report: {plain(report)}",
        table(["Site", "Risk", "Plan", "Focus"], plan.to_numpy().tolist()),
        table(["Quality tolerance limit", "Status"], tables["qtl"][["sentence", "status"]].to_numpy().tolist()),
    ]
    create_markdown_artifact("\n\n".join(parts), key="monitoring-summary", description=f"Monitoring run {run.id}")
    return report


def count_levels(risk: pd.DataFrame) -> dict[str, int]:
    return {level: count for level in LEVELS if (count := int((risk["level"] == level).sum()))}
