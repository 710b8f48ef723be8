"""What a reader of the scores should know about the files behind them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

Severity = Literal["info", "warning", "error"]
_ROWS_LISTED = 50


@dataclass(frozen=True)
class Note:
    """An `error` means that a file was not used. The text quotes no cell, apart from headers."""

    severity: Severity
    text: str
    file: str = ""
    sheet: str = ""
    count: int = 0
    rows: str = ""


def note_rows(
    severity: Severity, text: str, rows: Sequence[int] | np.ndarray, file: str = "", sheet: str = ""
) -> list[Note]:
    """One note on these rows of a sheet, or none if there are none."""
    return [Note(severity, text, file, sheet, len(rows), list_row_numbers(rows))] if len(rows) else []


def list_row_numbers(rows: Sequence[int] | np.ndarray) -> str:
    return ", ".join(map(str, rows[:_ROWS_LISTED])) + (", …" if len(rows) > _ROWS_LISTED else "")
