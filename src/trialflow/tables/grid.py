"""The cells of a sheet or a text file before the header is known, and the table that they make after."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trialflow.tables.columns import build_table
from trialflow.tables.evidence import is_units_row
from trialflow.tables.header import EVIDENCE_ROWS, SEARCH_ROWS, Header, Row
from trialflow.tables.table import SkippedLine, Table

_MOST_FOOTER_ROWS = 20
_TOTAL = re.compile(r"(grand )?(totals?|sum) ?:?", re.IGNORECASE)


@dataclass(frozen=True)
class Merge:
    """Merged cells: lines from 1 and columns from 0, both inclusive."""

    first_line: int
    last_line: int
    first_column: int
    last_column: int


@dataclass(frozen=True)
class Grid:
    """The non-empty rows as columns of trimmed text, with the line on which each row starts and ends."""

    columns: list[pa.Array]
    lines: np.ndarray
    last_lines: np.ndarray
    merges: Sequence[Merge] = ()

    def top(self, header_row: int | None) -> list[Row]:
        """The rows among which the header is found."""
        start = max(0, int(np.searchsorted(self.lines, header_row or 0)) - EVIDENCE_ROWS)
        return self.rows(start, start + SEARCH_ROWS + EVIDENCE_ROWS)

    def rows(self, start: int, stop: int) -> list[Row]:
        cells = zip(*(column[start:stop].to_pylist() for column in self.columns), strict=True)
        lines = self.lines[start:stop].tolist()
        nearby = [
            merge for merge in self.merges if lines and merge.first_line <= lines[-1] and merge.last_line >= lines[0]
        ]
        rows = []
        for index, (line, row) in enumerate(zip(lines, cells, strict=True), start):
            merges = [m for m in nearby if m.first_line <= line <= m.last_line and row[m.first_column]]
            spans = {m.first_column: m.last_column for m in merges if m.last_column > m.first_column}
            joined = frozenset(merge.first_column for merge in merges if merge.first_line < line)
            after_gap = index > 0 and line > self.last_lines[index - 1] + 1 and not joined
            rows.append(Row(line, row, bool(after_gap), spans, joined))
        return rows

    def fills_beyond(self, width: int, lines: np.ndarray) -> bool:
        """Whether any of these rows has a value past its first `width` cells."""
        rows = np.searchsorted(self.lines, lines)
        return any(column.take(rows).null_count < len(rows) for column in self.columns[width:])


def grid_to_table(grid: Grid, header: Header, file: str, lone: np.ndarray | None = None) -> Table:
    """`lone` marks the rows of a text file that have no separator."""
    body = int(np.searchsorted(grid.lines, max(header.lines, default=0), side="right"))
    reasons = dict.fromkeys(range(body), "title or banner above the header")
    for index, line in zip(np.searchsorted(grid.lines, header.lines).tolist(), header.lines, strict=True):
        reasons[index] = "header row, read as labels"
        if line == header.name_line:
            del reasons[index]
    for row in grid.rows(max(0, body - SEARCH_ROWS), body):
        if row.line in header.lines or " " in "".join(cell or "" for cell in row.cells):
            reason = "repeated header" if row.line in header.lines else "repeated title"
            reasons |= {index: reason for index in _copies(grid, row).tolist() if index >= body}
    if sum(map(bool, header.names)) >= 3:
        reasons = dict.fromkeys(_footer(grid, body, lone), "footer below the table") | reasons

    kept = np.arange(len(grid.lines)) >= body
    kept[list(reasons)] = False
    mask = pa.array(kept)
    contiguous = kept[body:].all()
    columns = [column[body:] if contiguous else column.filter(mask) for column in grid.columns]
    used = [p for p, column in enumerate(columns) if header.names[p] or column.null_count < len(column)]
    names, labels = [header.names[p] for p in used], [header.labels[p] for p in used]
    notes = [*header.notes, *_doubtful_rows(grid, np.flatnonzero(kept))]
    table = build_table(file, names, labels, [columns[p] for p in used], grid.lines[kept], notes)
    skipped = tuple(SkippedLine(int(grid.lines[index]), reasons[index]) for index in sorted(reasons))
    return replace(table, skipped=skipped)


def _doubtful_rows(grid: Grid, data: np.ndarray) -> list[str]:
    """Rows of units and of totals stay, since only the caller knows what a record is."""
    if len(data) < 2:
        return []
    first, *below = grid.rows(data[0], min(data[0] + EVIDENCE_ROWS, data[-1]) + 1)
    [last] = grid.rows(data[-1], data[-1] + 1)
    notes = []
    if is_units_row(first.cells, [row.cells for row in below]):
        notes.append(f"Row {first.line} was kept as data, but it may hold units.")
    leads = [cell for cell in last.cells if cell and not cell.isdecimal()][:1]
    if any(_TOTAL.fullmatch(cell) for cell in leads):
        notes.append(f"Row {last.line} was kept as data, but it may hold totals.")
    return notes


def _copies(grid: Grid, row: Row) -> np.ndarray:
    """The positions of the rows that equal this one."""
    first = row.filled[0]
    found = pc.indices_nonzero(pc.equal(grid.columns[first], row.cells[first]))
    for column, cell in zip(grid.columns, row.cells, strict=True):
        if len(found) <= 1:
            break
        cells = column.take(found)
        found = found.filter(cells.is_null() if cell is None else pc.equal(cells, cell))
    return np.asarray(found)


def _footer(grid: Grid, body: int, lone: np.ndarray | None) -> list[int]:
    """Closing sentences, each alone in its row, that a blank row or a lack of separators sets apart from the data."""
    start = max(body, len(grid.lines) - _MOST_FOOTER_ROWS)
    footer = len(grid.lines)
    leftmost = next(p for p, column in enumerate(grid.columns) if column.null_count < len(column))
    for index, row in reversed(list(enumerate(grid.rows(start, len(grid.lines)), start))):
        text = row.cells[row.filled[0]] or ""
        if row.filled != [leftmost] or not (text.count(" ") >= 2 or ": " in text or text[0] in "#(*`="):
            break
        if row.after_gap or (lone is not None and lone[index:].all()):
            footer = index
    return list(range(footer, len(grid.lines)))
