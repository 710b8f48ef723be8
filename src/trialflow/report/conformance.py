"""The conformance findings as Parquet, a workbook and a page."""

from pathlib import Path

import pandas as pd

from trialflow.conformance.summary import Cause, Summary
from trialflow.report.pages import write_page
from trialflow.tables.parquet import write_parquet
from trialflow.tables.xlsx import write_workbook

EXAMPLES_ON_PAGE = 10
ROWS_IN_WORKBOOK = 1000


def write_findings(summary: Summary, name: str, draft: bool, folder: Path) -> list[Path]:
    """`name` says what was checked."""
    table = folder / "findings.parquet"
    write_parquet(summary.findings, table, metadata=dict(summary.validation.versions))
    reasons: dict[str, list[str]] = {}
    for each in summary.validation.not_run:
        reasons.setdefault(each.reason, []).append(each.rule)
    page = write_page(
        folder / "findings.html",
        "conformance.html",
        name=name,
        draft=draft,
        summary=summary,
        validation=summary.validation,
        not_run=reasons,
        examples=_examples,
    )
    return [table, write_workbook(folder / "findings.xlsx", _sheets(summary)), page]


def _examples(cause: Cause) -> list[list[object]]:
    """Different values first, since they say more than ten rows with the same one."""
    rows = cause.findings[["row", "usubjid", "value"]]
    shown = pd.concat([rows.drop_duplicates("value").head(EXAMPLES_ON_PAGE), rows.head(EXAMPLES_ON_PAGE)])
    shown = shown.drop_duplicates().head(EXAMPLES_ON_PAGE).sort_values("row")
    listed: list[list[object]] = shown.astype(object).fillna("").to_numpy().tolist()
    return listed


def _sheets(summary: Summary) -> dict[str, pd.DataFrame]:
    validation, causes = summary.validation, summary.causes
    listed = [cause.findings.head(ROWS_IN_WORKBOOK) for cause in causes]
    by_cause = [
        (
            cause.rule.severity,
            ", ".join([cause.rule.id, *cause.also]),
            cause.dataset,
            cause.variable,
            len(cause.findings),
            len(rows),
            cause.subjects,
            cause.message,
            cause.rule.change,
            cause.remedy,
            cause.waiver,
        )
        for cause, rows in zip(causes, listed, strict=True)
    ]
    headings = "Severity|Rule|Dataset|Variable|Findings|Listed|Subjects|Message|What to change|Remedy|Waiver"
    not_run = [(each.rule, validation.rules[each.rule].message, each.reason) for each in validation.not_run]
    waivers = [(w.number, *vars(w.scope).values(), w.findings is None, w.reason, w.by, w.time) for w in summary.waivers]
    files = [(d.file, d.name, d.domain, d.rows, " ".join(d.notes)) for d in validation.datasets]
    skipped = [(each.file, None, None, None, f"Not checked. {each.reason}") for each in validation.skipped]
    return {
        "Causes": _frame(by_cause, headings),
        "Findings": pd.concat([summary.findings.head(0), *listed]),
        "Rules not run": _frame(not_run, "Rule|Looks for|Why not"),
        "Waivers": _frame(waivers, "Waiver|Rule|Dataset|Variable|Subject|Covers later findings|Reason|By|Time"),
        "Files": _frame([*files, *skipped], "File|Dataset|Domain|Records|Notes"),
        "Standards": _frame(list(validation.versions.items()), "Standard|Version"),
    }


def _frame(rows: list, headings: str) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=headings.split("|"), dtype=object)
