"""What calamine does not report about a sheet's cells: errors, uncalculated formulas and number formats."""

import datetime as dt
import re
from dataclasses import dataclass, field
from typing import Any

# Row and column, from 0.
Position = tuple[int, int]

BUILT_IN_FORMATS = {9: "0%", 10: "0.00%", 17: "mmm-yy"}
UNCALCULATED = "#UNCALCULATED"

_PADDED = re.compile(r"0[0\- ]*0")
_MONTH_ONLY = re.compile(r"m+[\-/., ]*y+|y+[\-/., ]*m+|yyyy", re.IGNORECASE)


@dataclass(frozen=True)
class SheetMarks:
    errors: dict[Position, str] = field(default_factory=dict)
    formats: dict[Position, str] = field(default_factory=dict)


def notable_format(code: str) -> str | None:
    """The format in plain form, if a cell shows something other than its value under it."""
    plain = re.sub(r'\[[^\[\]]*\]|[\\"]|_.', "", code.partition(";")[0])
    percent = re.fullmatch(r"[#,]*0[.0#]* ?%", code.partition(";")[0])
    return plain if percent or _PADDED.fullmatch(plain) or _MONTH_ONLY.fullmatch(plain) else None


def apply_marks(rows: list[list[Any]], marks: SheetMarks) -> list[str]:
    """Put error codes and leading zeros into `rows`, and return notes on what a reader of the sheet sees otherwise."""
    _make_room(rows, list(marks.errors))
    noted: dict[str, list[Position]] = {}
    for (row, column), code in marks.errors.items():
        rows[row][column] = code
        if code == UNCALCULATED:
            remark = f"Formulas without a saved result were read as {code}; open the workbook in Excel and save it"
        else:
            remark = "Excel error cells were read as their codes"
        noted.setdefault(remark, []).append((row, column))
    for (row, column), code in marks.formats.items():
        cell = rows[row][column] if row < len(rows) and column < len(rows[row]) else None
        if isinstance(cell, dt.date):
            remark = "Dates shown without a day were read in full, so the day may be Excel's own"
            noted.setdefault(remark, []).append((row, column))
        elif type(cell) in (int, float) and cell is not None:
            if code.endswith("%"):
                noted.setdefault("Percentages were read as the stored fractions", []).append((row, column))
            elif _PADDED.fullmatch(code) and cell >= 0 and float(cell).is_integer():
                rows[row][column] = _pad(int(cell), code)
    return [_note(remark, cells) for remark, cells in noted.items()]


def _make_room(rows: list[list[Any]], cells: list[Position]) -> None:
    if cells:
        width = max(len(rows[0]) if rows else 0, *(column + 1 for _, column in cells))
        rows.extend([] for _ in range(max(cells)[0] + 1 - len(rows)))
        for row in rows:
            row.extend([""] * (width - len(row)))


def _pad(number: int, code: str) -> str:
    places = code.count("0")
    digits = str(number).zfill(places)
    surplus = len(digits) - places
    remaining = iter(digits[surplus:])
    return digits[:surplus] + "".join(next(remaining) if mark == "0" else mark for mark in code)


def _note(remark: str, cells: list[Position]) -> str:
    row, column = min(cells)
    return f"{remark} (cells: {len(cells):,}, first in row {row + 1}, column {column + 1})."
