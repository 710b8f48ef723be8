"""Summaries for the Prefect UI: names and counts, never a subject's data."""

from prefect.artifacts import create_markdown_artifact

from trialflow.markdown import plain, table
from trialflow.sdtm.progress import Progress
from trialflow.sdtm.spec import Spec


def decisions_markdown(spec: Spec) -> str:
    parts = []
    for decision in spec.decisions:
        parts.append(f"**{plain(decision.question)}** Rows affected: {decision.rows:,}.")
        options = (
            f"- **{plain(option.id)}**{' (recommended)' if option.id == decision.recommended else ''}:"
            f" {plain(option.label)}. *For:* {plain(option.pros)} *Against:* {plain(option.cons)}"
            for option in decision.options
        )
        parts.append("\n".join(options))
    return "\n\n".join(parts)


def publish_summary(progress: Progress) -> None:
    parts = [f"# SDTM{' (DRAFT)' if progress.draft else ''}: {progress.status}", f"Report: {plain(progress.report)}"]
    sections: dict[str, tuple[list[str], list[list[object]]]] = {
        "Datasets": (
            ["Dataset", "Records", "Variables", "Production and QC"],
            [
                [c.dataset, c.records, c.variables, ", ".join(d.what for d in c.differences) or "equal"]
                for c in progress.comparisons
            ],
        ),
        "Decisions": (
            ["Decision", "Chosen", "Recommended", "Rows"],
            [[d.id, d.chosen, d.recommended, d.rows] for d in progress.spec.decisions] if progress.spec else [],
        ),
        "Spec review": (
            ["Severity", "Entry", "Finding"],
            [[f.severity, f.entry, f.message] for f in progress.findings],
        ),
        "Failed input checks": (
            ["Table", "Expectation", "Rows"],
            [[c["table"], c["expectation"], c["rows"] or ""] for c in progress.failed_checks],
        ),
        "Values that were not mapped": (
            ["Where", "Why", "Rows"],
            [[t.place, t.reason, t.rows] for t in progress.problems],
        ),
        "Rows that gave no record": (
            ["Where", "Why", "Rows"],
            [[t.place, t.reason, t.rows] for t in progress.unmapped],
        ),
        "Raw tables": (
            ["Table", "File", "Rows", "Columns"],
            [[i.name, i.file, i.rows, len(i.columns)] for i in progress.infos],
        ),
    }
    parts += [f"## {title}\n\n{table(*content)}" for title, content in sections.items() if content[1]]
    create_markdown_artifact("\n\n".join(parts), key="sdtm-summary", description=f"SDTM run {progress.run}")
