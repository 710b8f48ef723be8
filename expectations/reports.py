"""Great Expectations suites for the operational reports, and Pandera schemas for the scores."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from trialflow.errors import CheckFailed
from trialflow.expectations.gates import BUILT_IN, batch_definition, columns_of, load_suite, one_at_a_time
from trialflow.quality.layouts import LAYOUTS
from trialflow.quality.notes import list_row_numbers

CHECK_COLUMNS = dict.fromkeys(("study", "file", "sheet", "suite", "expectation", "outcome"), "str")
CHECK_COLUMNS |= {"count": "int64", "rows": "str"}
_PLACE = ["study", "file", "sheet"]


def report_suites(portfolio: Path) -> dict[str, Path]:
    """By layout, the portfolio's own suite or else the built-in one."""
    folders = (BUILT_IN / "reports", portfolio / "expectations" / "reports")
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.json")) if path.stem in LAYOUTS}


@one_at_a_time
def check_reports(suite: Path, frames: list[pd.DataFrame]) -> list[dict[str, Any]]:
    """The outcome of each expectation for each sheet. `frames` have `study`, `file`, `sheet` and `row`.

    All studies go through as one batch, because a validation costs far more than its rows do.
    """
    records = pd.concat(frames, ignore_index=True)
    if records.empty:
        return []
    sheets: dict[Any, Any] = records.groupby(_PLACE).indices
    present = {
        place: set(frame) for frame in frames for place in frame[_PLACE].drop_duplicates().itertuples(index=False)
    }
    batches, checks = batch_definition(), []
    for expectation in load_suite(suite).expectations:
        names = columns_of(expectation)
        applies = [place for place in sheets if present[place].issuperset(names)]
        failed = _failed_rows(batches, expectation, records, names) if applies else None
        for place, own in sheets.items():
            rows: Any = records["row"].to_numpy()[own[failed[own]]] if failed is not None and place in applies else []
            outcome = "not applicable" if place not in applies else "failed" if len(rows) else "passed"
            described = (suite.stem, expectation.description or expectation.expectation_type, outcome)
            checks.append(
                dict(zip(CHECK_COLUMNS, (*place, *described, len(rows), list_row_numbers(rows)), strict=True))
            )
    return checks


def _failed_rows(batches: Any, expectation: Any, records: pd.DataFrame, names: list[str]) -> np.ndarray:
    """An expectation of the table as a whole fails in every row."""
    narrow = names and not getattr(expectation, "row_condition", None)
    batch = batches.get_batch({"dataframe": records[names] if narrow else records})
    result = batch.validate(
        expectation, result_format={"result_format": "COMPLETE", "return_unexpected_index_query": False}
    )
    failed = np.zeros(len(records), bool)
    if not result.success:
        failed[result.result.get("unexpected_index_list") or slice(None)] = True
    return failed


def require_valid_scores(tables: dict[str, pd.DataFrame]) -> None:
    """Pandera's own messages quote values, so this names only the columns."""
    import pandera.pandas as pa

    def between(top: float, nullable: bool = True) -> pa.Column:
        return pa.Column("float64", pa.Check.in_range(0, top), nullable=nullable)

    risk = pa.Column(checks=pa.Check.isin(["Low", "Medium", "High"]), nullable=True)
    rated = {
        "issue_score": between(1),
        "risk": risk,
        "dqi": between(100),
        "risk_score": between(100),
        "confidence": between(1),
    }
    sae_is_high = pa.Check(lambda table: ~(table["sae_pending_count"] > 0) | (table["risk"] == "High"))
    death_is_critical = pa.Check(
        lambda table: ~(table["fatal_sae_unacknowledged"] > 0) | (table["consensus"] == "CRITICAL")
    )
    schemas = {
        "subjects": pa.DataFrameSchema(
            {"issue_score": between(1, False), "risk": risk}, sae_is_high, unique=["study", "subject"]
        ),
        "sites": pa.DataFrameSchema(rated, death_is_critical, unique=["study", "site"]),
        "studies": pa.DataFrameSchema(rated, death_is_critical, unique=["study"]),
    }
    for name, schema in schemas.items():
        try:
            schema.validate(tables[name], lazy=True, inplace=True)
        except pa.errors.SchemaErrors as errors:
            columns = ", ".join(errors.failure_cases["column"].dropna().astype(str).unique()[:5])
            raise CheckFailed(f"The scores of {name} break their schema, in {columns}.", "Report this fault.") from None
