"""Checking a folder of SDTM and publishing the findings, for `trialflow validate` and the SDTM flow alike."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from trialflow.conformance.engine import check_folder
from trialflow.conformance.summary import Summary, Tally
from trialflow.conformance.waivers import Waiver
from trialflow.records.runs import hash_files
from trialflow.report.conformance import write_findings
from trialflow.standards.catalogue import Standards
from trialflow.tasks.pipeline_run import Run

PIPELINE = "validation"
FILES = ("findings.parquet", "findings.xlsx", "findings.html")
_CAUSES_KEPT = 10


def working_files(results: Path) -> list[Path]:
    return [results / ".cache" / PIPELINE / name for name in FILES]


def check(folder: Path, name: str, results: Path, standards: Standards, waivers: list[Waiver]) -> dict[str, Any]:
    """Write the working files, and return what may be said of them outside the results folder."""
    summary = Summary(check_folder(folder, standards), waivers)
    draft = (folder / "DRAFT.txt").exists()
    write_findings(summary, name, draft, working_files(results)[0].parent)
    errors = [cause for cause in summary.causes if cause.rule.severity == "error" and not cause.waiver]
    return {
        "tally": asdict(summary.tally),
        "errors": [[c.rule.id, c.dataset, c.variable, len(c.findings), c.rule.message] for c in errors[:_CAUSES_KEPT]],
        "files": [dataset.file for dataset in summary.validation.datasets],
        "versions": dict(summary.validation.versions),
        "waivers": [waiver.number for waiver in waivers],
        "draft": draft,
    }


def publish(run: Run, folder: Path, outcome: dict[str, Any]) -> Tally:
    tally = Tally(**outcome["tally"])
    published = run.publish(PIPELINE, working_files(run.results))
    run.describe(f"{tally}.", published[-1])
    run.finish(
        hash_files(folder, [folder / file for file in outcome["files"]]),
        published,
        {},
        versions=outcome["versions"],
        details={"folder": str(folder), "waivers": outcome["waivers"]} | outcome["tally"],
        draft=outcome["draft"],
    )
    return tally


def error_lines(outcome: dict[str, Any]) -> list[str]:
    return [
        f"{rule} {dataset}{'.' + variable if variable else ''}, {count:,} time(s): {message.replace('--', dataset[:2])}"
        for rule, dataset, variable, count, message in outcome["errors"]
    ]
