"""`report/index.html`: the latest run of each pipeline in a results folder."""

from pathlib import Path

from trialflow.records.runs import load_run
from trialflow.report.pages import write_page

_TITLES = {
    "protocol": "Protocol",
    "sdtm": "SDTM",
    "validation": "Conformance",
    "adam": "ADaM",
    "quality": "Data quality",
    "monitoring": "Central monitoring",
    "export": "De-identified export",
    "qualification": "Qualification",
}


def write_overview(results: Path) -> Path:
    latest = {title: state for pipeline, title in _TITLES.items() if (state := load_run(results, pipeline))}
    return write_page(results / "report" / "index.html", "overview.html", latest=latest)
