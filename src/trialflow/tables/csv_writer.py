"""Write a table as CSV in which no cell can be taken for a formula."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from trialflow.files import replacing

_FORMULA_START = r"^(\s*[=+\-@＝＋－＠]|[\t\r])"
_PLAIN_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"


def write_csv(frame: pd.DataFrame, path: Path) -> int:
    """Write atomically, in UTF-8. Text that a spreadsheet would run gets a leading apostrophe: returns how often."""
    table, defused = pa.Table.from_pandas(frame, preserve_index=False), 0
    columns = []
    for column in table.columns:
        if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
            column, count = _defuse(column)
            defused += count
        columns.append(column)
    names = _defuse(pa.chunked_array([table.column_names], pa.string()))[0].to_pylist()
    with replacing(path) as scratch:
        pyarrow.csv.write_csv(pa.table(columns, names=names), scratch)
    return defused


def _defuse(text: pa.ChunkedArray) -> tuple[pa.ChunkedArray, int]:
    risky = pc.match_substring_regex(text, _FORMULA_START)
    if not pc.any(risky).as_py():
        return text, 0
    risky = pc.and_not(risky, pc.match_substring_regex(text, _PLAIN_NUMBER))
    return pc.if_else(risky, pc.utf8_replace_slice(text, 0, 0, "'"), text), pc.sum(risky).as_py()
