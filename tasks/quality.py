"""Scoring a portfolio whose workbooks have been read, and publishing the result."""

import datetime
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from prefect.artifacts import create_markdown_artifact, create_table_artifact

from trialflow.expectations.reports import require_valid_scores
from trialflow.files import hash_content
from trialflow.markdown import plain, table
from trialflow.quality import history, worklists
from trialflow.quality.alerts import PIPELINE
from trialflow.quality.assessment import typed_table
from trialflow.quality.changes import list_changes
from trialflow.quality.portfolio import Portfolio, StudyFolder
from trialflow.quality.scoring import Occasion, Scores, score_studies
from trialflow.quality.study_rows import gather_rows
from trialflow.quality.summary import Summary, summarise
from trialflow.records.alerts import AlertStore
from trialflow.records.runs import hash_files
from trialflow.report.briefs import quality_briefs
from trialflow.report.quality import write_report
from trialflow.tables.parquet import write_parquet
from trialflow.tasks.assist import summarise_briefs
from trialflow.tasks.pipeline_run import Run
from trialflow.tasks.quality_inputs import Books
from trialflow.tasks.steps import Made, log, submit

_MATCHES = dict.fromkeys(("study", "file", "sheet", "field", "column", "how"), "str")
_SHOWN = ["study", "site", "risk", "issue_score", "dqi", "band", "consensus", "action"]


@dataclass(frozen=True)
class Scored:
    scores: Scores
    inputs: dict[str, str]


def score(
    run: Run, portfolio: Portfolio, books: Books, checks: pd.DataFrame, as_of: datetime.date | None, freeze: bool
) -> Scored:
    log.info("Scoring")
    hashes = {study.name: hash_files(portfolio.folder, _inputs(study)) for study in portfolio.studies}
    occasion = Occasion(
        run.id,
        pd.Timestamp.now("UTC").tz_localize(None).floor("ms"),
        {name: hash_content(sorted(files.values()))[:16] for name, files in hashes.items()},
        history.load_history(run.results),
        {alert.id for alert in AlertStore(run.results).alerts(PIPELINE) if alert.status == "acknowledged"},
        portfolio.notes,
    )
    settings = portfolio.settings.quality
    settings = settings.model_copy(update={"freeze_references": freeze or settings.freeze_references})
    made: list[Scores] = []

    def work() -> Made:
        gathered = [gather_rows(study, books[study.name], as_of) for study in portfolio.studies]
        made.append(score_studies(gathered, settings, occasion))
        require_valid_scores(made[-1].tables)
        return Made()

    # Scores depend on the runs and acknowledgements before, so no run reuses another's.
    submit(run, "score", "portfolio", work, [], run.id).result()
    matches = [{"study": study} | match for study, own in books.items() for book in own for match in book.columns]
    made[-1].tables.update(checks=checks, columns=typed_table(matches, _MATCHES))
    return Scored(made[-1], {name: digest for files in hashes.values() for name, digest in files.items()})


def _inputs(study: StudyFolder) -> list[Path]:
    files = [*study.workbooks.values(), *(study.sdtm.files if study.sdtm else [])]
    return [file for file in files if os.access(file, os.R_OK)]


def publish(run: Run, portfolio: Portfolio, scored: Scored) -> tuple[Summary, Path]:
    """Raise the alerts, put the tables and worklists in place, and seal the run. Returns its summary and report."""
    log.info("Writing the worklists, tables and report")
    tables, ready = dict(scored.scores.tables), run.results / ".cache" / history.FOLDER
    shutil.rmtree(ready, ignore_errors=True)
    tables["sites"] = tables["sites"].merge(worklists.write_worklists(ready, tables), how="left", on=["study", "site"])
    changes = AlertStore(run.results).sync(PIPELINE, run.id, scored.scores.alerts, scored.scores.assessed)
    tables["alerts"] = list_changes(changes)
    for name, frame in tables.items():
        write_parquet(frame, ready / f"{name}.parquet", metadata={"format": str(history.FORMAT_VERSION)})
    outputs = run.publish(history.FOLDER, [ready / f"{name}.parquet" for name in tables])
    if (ready / worklists.FOLDER).exists():
        (ready / worklists.FOLDER).rename(run.results / history.FOLDER / worklists.FOLDER)
    shutil.rmtree(ready)

    summary = summarise(tables, run.id)
    models = portfolio.settings.models
    briefs = summarise_briefs(run, models, quality_briefs(tables, models.summarised_sites))
    report = write_report(run.results, portfolio.settings.title or portfolio.folder.name, tables, summary, briefs)
    run.describe(summary.headline, report)
    run.keep(report)
    shared = portfolio.settings.quality
    own = {
        s.name: s.settings.quality.model_dump(mode="json") for s in portfolio.studies if s.settings.quality != shared
    }
    details = {"health": summary.health, "alerts": summary.alerts}
    run.finish(scored.inputs, outputs, shared.model_dump(mode="json") | {"studies": own}, details=details)
    _publish_artifacts(tables, summary, report)
    return summary, report


def _publish_artifacts(tables: dict[str, pd.DataFrame], summary: Summary, report: Path) -> None:
    def shown(frame: pd.DataFrame) -> pd.DataFrame:
        rounded = frame[[name for name in _SHOWN if name in frame]].round({"issue_score": 3, "dqi": 1})
        return rounded.astype(object).where(rounded.notna(), "")

    studies = shown(tables["studies"].sort_values("dqi"))
    parts = ["# Data quality", plain(summary.headline), f"Report: {plain(report)}"]
    parts.append(table(list(studies.columns), studies.to_numpy().tolist()))
    description = f"Quality run {summary.run}"
    create_markdown_artifact("\n\n".join(parts), key="quality-summary", description=description)
    if len(sites := shown(tables["sites"].sort_values("rank").head(50))):
        create_table_artifact(
            {name: sites[name].tolist() for name in sites.columns}, key="quality-sites", description=description
        )
