"""`report/index.html`: what needs attention, and the latest run of each pipeline in a results folder."""

import datetime
import os
import re
from dataclasses import dataclass
from pathlib import Path

from trialflow.records import runs
from trialflow.records.alerts import SEVERITIES, AlertStore, StoredAlert
from trialflow.records.studies import load_members
from trialflow.report.pages import write_page

TITLES = {
    "protocol": "Protocol",
    "eligibility": "Eligibility",
    "sdtm": "SDTM",
    "validation": "Conformance",
    "adam": "ADaM",
    "monitoring": "Central monitoring",
    "quality": "Data quality",
    "export": "De-identified export",
    "qualification": "Qualification",
}


@dataclass(frozen=True)
class Row:
    """`link` is from the overview's own folder."""

    title: str
    status: str
    outcome: str
    started: datetime.datetime | None = None
    link: str | None = None


@dataclass(frozen=True)
class Overview:
    sections: dict[str, list[Row]]
    """By study, and first those of a portfolio as a whole."""
    alerts: list[StoredAlert]
    """The open ones, the most severe first."""


def load_overview(results: Path) -> Overview:
    results, members = results.resolve(), load_members(results)
    places = {results: "Portfolio" if members else "Pipeline"} | {each.results: each.name for each in members}
    sections = {name: rows for place, name in places.items() if (rows := _rows(place, results / "report"))}
    alerts = [alert for place in places for alert in AlertStore(place).alerts() if alert.status == "open"]
    return Overview(sections, sorted(alerts, key=lambda alert: -SEVERITIES.index(alert.severity)))


def write_overview(results: Path) -> Path:
    return write_page(results / "report" / "index.html", "overview.html", **vars(load_overview(results)))


def _rows(results: Path, report_folder: Path) -> list[Row]:
    states, rows = runs.load_runs(results), []
    chain = states.get(runs.CHAIN)
    if chain and chain.status == "failed" and chain.headline:
        rows.append(Row("The whole run", chain.status, chain.headline, chain.started))
    for pipeline, title in TITLES.items():
        state, skipped = states.get(pipeline), chain.skipped.get(pipeline) if chain else None
        link = (
            Path(os.path.relpath(results / state.report, report_folder)).as_posix() if state and state.report else None
        )
        if state and not (chain and skipped and state.id < chain.id):
            rows.append(Row(title, state.status, _sentence(state.headline), state.started, link))
        elif skipped:
            rows.append(Row(title, "skipped", skipped + " Its report is of an earlier run." * bool(link), link=link))
        if pipeline == "protocol":
            rows += _trial_design(results, report_folder)
    return rows


def _sentence(headline: str) -> str:
    """With a capital, unless it starts with the name of a file."""
    return headline if re.match(r"[^:,]*\.\w+[:,]|\S+: ", headline) else headline[:1].upper() + headline[1:]


def _trial_design(results: Path, report_folder: Path) -> list[Row]:
    """The protocol's run makes these datasets, and they have no report of their own."""
    folder, manifest = results / "trial_design", runs.load_manifest(results, "protocol")
    datasets = ", ".join(path.stem.upper() for path in sorted(folder.glob("*.xpt")))
    if not datasets or not manifest:
        return []
    outcome = f"{'DRAFT: ' if manifest.draft else ''}{datasets} from the protocol, as XPT and Parquet in trial_design/."
    link = Path(os.path.relpath(folder, report_folder)).as_posix()
    return [Row("Trial design", "finished", outcome, runs.RunState(id=manifest.run).started, f"{link}/")]
