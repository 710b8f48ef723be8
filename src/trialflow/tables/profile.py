"""Describe each column of a table: its type, its gaps, its date spellings and its commonest values."""

from typing import Literal

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import BaseModel, ConfigDict

from trialflow.tables.cells import spell_column
from trialflow.tables.date_spellings import BARE_SPELLINGS, count_spellings
from trialflow.tables.table import SkippedLine, Table

MOST_VALUES = 30

ColumnType = Literal["integer", "decimal", "date", "datetime", "time", "text", "empty"]

# A leading zero makes a code, not a number.
_INTEGER = r"^[+-]?(0|[1-9]\d*)$"
_DECIMAL = r"^[+-]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][+-]?\d+)?$"
_MAY_BE_DATE = r"(?i)(18|19|20)\d\d|\d:\d\d|[-/. a-z]\d\d$"


class ColumnProfile(BaseModel):
    """`type` fits every value. `values` holds cell values, so a profile must stay out of logs and artifacts."""

    model_config = ConfigDict(frozen=True)

    name: str
    label: str
    type: ColumnType
    distinct: int
    missing: int
    date_spellings: dict[str, int]
    values: dict[str, int]
    categorical: bool


class TableProfile(BaseModel):
    model_config = ConfigDict(frozen=True)

    file: str
    sheet: str | None
    rows: int
    notes: list[str]
    skipped: list[SkippedLine]
    columns: list[ColumnProfile]


def profile_table(table: Table) -> TableProfile:
    return TableProfile(
        file=table.file,
        sheet=table.sheet,
        rows=len(table.frame),
        notes=list(table.notes),
        skipped=list(table.skipped),
        columns=[profile_column(name, table.labels.get(name, ""), table.frame[name]) for name in table.frame.columns],
    )


def profile_column(name: str, label: str, column: pd.Series) -> ColumnProfile:
    cells = spell_column(pa.chunked_array(pa.array(column, from_pandas=True)).combine_chunks()).drop_null()
    tally = pa.Table.from_struct_array(cells.value_counts())
    kind, spellings = _classify(tally, len(cells))
    commonest = tally.sort_by([("counts", "descending"), ("values", "ascending")])[:MOST_VALUES]
    return ColumnProfile(
        name=name,
        label=label,
        type=kind,
        distinct=len(tally),
        missing=len(column) - len(cells),
        date_spellings=spellings,
        values=_as_dict(commonest),
        categorical=kind in ("text", "integer") and len(tally) <= min(MOST_VALUES, len(cells) / 2),
    )


def _classify(tally: pa.Table, filled: int) -> tuple[ColumnType, dict[str, int]]:
    if not filled:
        return "empty", {}
    if pc.all(pc.match_substring_regex(tally["values"], _INTEGER)).as_py():
        return "integer", {}
    if pc.all(pc.match_substring_regex(tally["values"], _DECIMAL)).as_py():
        return "decimal", {}
    spellings = count_spellings(_as_dict(tally.filter(pc.match_substring_regex(tally["values"], _MAY_BE_DATE))))
    if BARE_SPELLINGS.issuperset(spellings):
        return "text", {}
    times = [spelling for spelling in spellings if spelling.startswith("hh")]
    if sum(spellings.values()) < filled or 0 < len(times) < len(spellings):
        return "text", spellings
    if times:
        return "time", spellings
    return "datetime" if any("hh" in spelling for spelling in spellings) else "date", spellings


def _as_dict(tally: pa.Table) -> dict[str, int]:
    return dict(zip(tally["values"].to_pylist(), tally["counts"].to_pylist(), strict=True))
