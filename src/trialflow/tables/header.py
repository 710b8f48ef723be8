"""Find the header among the first rows of a sheet or a text file.

Where the evidence is not clear a row stays data: a stray row is seen downstream, and a swallowed one is not.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import median_high

from trialflow.errors import InputError
from trialflow.tables.evidence import Cells, count_echoes, is_measure, is_series, name_likeness, weigh
from trialflow.tables.table import setting

SEARCH_ROWS = 100
EVIDENCE_ROWS = 30

_CAPTION = re.compile(r"#|[^:(]{1,40}:( |$)")


class NoHeader(InputError):
    """The table starts with data."""


@dataclass(frozen=True)
class Row:
    """A non-empty row. A cell that is merged downwards is repeated in each row that it covers."""

    line: int
    cells: Cells
    after_gap: bool = False
    # The first column of each cell that is merged across, and its last.
    spans: dict[int, int] = field(default_factory=dict)
    # The columns whose cell is merged with the row above.
    joined: frozenset[int] = frozenset()

    @property
    def filled(self) -> list[int]:
        return [position for position, cell in enumerate(self.cells) if cell]


@dataclass(frozen=True)
class Header:
    """`lines` are all the header's rows, and `name_line` is the one that is not reported as skipped."""

    lines: list[int]
    name_line: int
    names: Cells
    labels: Cells
    notes: tuple[str, ...] = ()


def find_header(rows: Sequence[Row], file: str, header_row: int | None) -> Header:
    """With `header_row`, that row has the names, together with any row that is merged with it."""
    if header_row is not None:
        start = next((index for index, row in enumerate(rows) if row.line == header_row), None)
        if start is None:
            remedy = f"Correct {setting(file, 'header_row')}."
            raise InputError("The row given as the header is empty or past the end.", remedy, row=header_row)
        first, last = _merged_extent(rows, start)
        return _stack(rows[first : last + 1])

    start = _first_wide_row(rows)
    first, last = _merged_extent(rows, start)
    while last + 1 < len(rows) and _continues_header(rows, last):
        last = _merged_extent(rows, last + 1)[1]
    while first > 0 and _is_group_row(rows[first - 1], rows[first : last + 1]):
        first = _merged_extent(rows, first - 1)[0]
    header = _stack(rows[first : last + 1])
    notes = _require_names(header, _below(rows, last), file)
    if first == last and last + 1 < len(rows):
        header = _with_second_row(header, rows[last], rows[last + 1], _below(rows, last + 1))
    return replace(header, notes=(*notes, *header.notes))


def _below(rows: Sequence[Row], index: int) -> list[Cells]:
    """The rows to judge this one against, without the titles and headers that each new page repeats."""
    above = {tuple(row.cells) for row in rows[: index + 1]}
    return [row.cells for row in rows[index + 1 : index + 1 + EVIDENCE_ROWS] if tuple(row.cells) not in above]


def _first_wide_row(rows: Sequence[Row]) -> int:
    """The first row that is not a title, a banner or a `name: value` line."""
    sizes = [len(row.filled) for row in rows]
    start = 0
    # A title is only known by the wider row of words that follows it.
    for index, size in enumerate(sizes[:SEARCH_ROWS]):
        if size > sizes[start] and _is_preamble(rows, sizes, start, index):
            start = index
    if max(sizes) == 1 and len(rows) > 2 and rows[1].after_gap and " " in _text(rows[0]):
        return 1 if weigh(rows[1].cells, _below(rows, 1)).contrasting else 0
    return start


def _is_preamble(rows: Sequence[Row], sizes: Sequence[int], start: int, index: int) -> bool:
    """Whether the rows from `start` only lead up to the wider row at `index`."""
    candidate, width = rows[index], sizes[index]
    if max(sizes[start:index]) >= width:
        return False
    evidence = weigh(candidate.cells, _below(rows, index))
    if max(sizes[start:index]) == 1:
        # A single word just above may be the header itself: of one column, or of several that lack a name.
        may_be_name = " " not in _text(rows[start]) and not candidate.after_gap and not evidence.contrasting
        if may_be_name and evidence.has_data:
            return False
        return median_high(sizes[start if may_be_name else index :][:EVIDENCE_ROWS]) > 1
    if evidence.values + evidence.recurring > evidence.contrasting and not is_series(candidate.cells):
        return False
    set_apart = candidate.after_gap or evidence.contrasting > 1
    return all(
        2 * size <= width or _CAPTION.match(_text(row)) or (set_apart and not evidence.has_data)
        for row, size in zip(rows[start:index], sizes[start:index], strict=True)
    )


def _text(row: Row) -> str:
    return " ".join(cell for cell in row.cells if cell)


def _merged_extent(rows: Sequence[Row], index: int) -> tuple[int, int]:
    first = last = index
    while first > 0 and rows[first].joined:
        first -= 1
    while last + 1 < len(rows) and rows[last + 1].joined and not _has_measure(rows[last + 1]):
        last += 1
    return first, last


def _has_measure(row: Row) -> bool:
    return any(is_measure(cell) for cell in row.cells if cell) and not is_series(row.cells)


def _continues_header(rows: Sequence[Row], index: int) -> bool:
    """Whether the next row names the columns under this row's group titles."""
    row, following = rows[index], rows[index + 1]
    grouped = {position for first, last in row.spans.items() for position in range(first, last + 1)}
    if not row.spans:
        # Saved as text, a merged title leaves blanks to its right.
        blanks = {position for position in following.filled if not row.cells[position] and position > row.filled[0]}
        grouped = blanks | {position - 1 for position in blanks}
    if not grouped or following.after_gap or not grouped <= set(following.filled):
        return False
    evidence = weigh(following.cells, _below(rows, index + 1))
    only_under_groups = set(following.filled) == grouped and not set(row.filled) <= grouped
    if evidence.has_data:
        return False
    if row.spans:
        return only_under_groups or evidence.contrasting > 0
    return evidence.contrasting > 0 and (only_under_groups or evidence.contrasting > 1)


def _is_group_row(row: Row, header: Sequence[Row]) -> bool:
    """Whether a row just above the header titles groups of its columns, rather than the whole table."""
    top = header[0]
    if top.after_gap or (len(row.filled) == 1 and row.filled[0] <= top.filled[0]):
        return False
    if any(cell.endswith(":") for cell in row.cells if cell):
        return False
    names = [name.casefold() for name in _stack(header).names if name]
    names_a_blank = any(not any(lower.cells[position] for lower in header) for position in row.filled)
    return bool(row.spans) or len(set(names)) < len(names) or (names_a_blank and len(row.filled) > 1)


def _stack(rows: Sequence[Row]) -> Header:
    """A column's name is its lowest cell, qualified by the cells above as far as it takes to tell it from others."""
    spread = [_spread(row, rows[index + 1 :]) for index, row in enumerate(rows)]
    paths = [list(dict.fromkeys(cell for cell in column if cell)) for column in zip(*spread, strict=True)]
    names = [path[-1] if path else "" for path in paths]
    for depth in range(2, len(rows) + 1):
        uses = Counter(name.casefold() for name in names)
        names = [
            " ".join(path[-depth:]) if uses[name.casefold()] > 1 else name
            for name, path in zip(names, paths, strict=True)
        ]
    labels = [" / ".join(path[:-1]) for path in paths]
    return Header([row.line for row in rows], rows[-1].line, names, labels)


def _spread(row: Row, lower: Sequence[Row]) -> Cells:
    """Repeat each group title over its columns."""
    cells = list(row.cells)
    if not lower:
        return cells
    for first, last in row.spans.items():
        cells[first : last + 1] = [cells[first]] * (last + 1 - first)
    if not row.spans and not lower[0].joined:
        for position in range(1, len(cells)):
            if cells[position] is None and all(any(r.cells[p] for r in lower) for p in (position - 1, position)):
                cells[position] = cells[position - 1]
    return cells


def _require_names(header: Header, below: Sequence[Cells], file: str) -> list[str]:
    if len(header.lines) > 1:
        return []
    names = [name or None for name in header.names]
    evidence = weigh(names, below)
    outweighed = evidence.values > evidence.contrasting and not (evidence.contrasting and is_series(names))
    if outweighed or (not evidence.contrasting and evidence.recurring > max(1, evidence.filled / 2)):
        raise NoHeader(
            "The table's first row looks like data, not column names.",
            f"Add a header row, or give its number in {setting(file, 'header_row')}.",
            row=header.name_line,
        )
    if evidence.values:
        return [f"Row {header.name_line} was read as the header, although some of its cells look like data."]
    return []


def _with_second_row(header: Header, first: Row, second: Row, below: Sequence[Cells]) -> Header:
    """Take in the next row too, if one of the two holds names and the other their labels."""
    evidence = weigh(second.cells, below)
    if first.cells == second.cells or 2 * evidence.filled <= len(first.filled):
        return header
    names, labels = (second, first) if name_likeness(second.cells) > name_likeness(first.cells) else (first, second)
    echoes = count_echoes(first.cells, second.cells, below)
    if below:
        convincing = evidence.contrasting >= 3 or (evidence.contrasting and echoes + evidence.contrasting >= 3)
        convincing = convincing or (echoes >= 2 and 2 * echoes > evidence.filled)
    else:
        convincing = echoes >= 2 and 2 * echoes > evidence.filled and name_likeness(names.cells) == (1, 1)
        convincing = convincing and not any(character.isdigit() for character in _text(second))
    data_signs = evidence.values + evidence.recurring
    # Someone who adds a column to an export gives it one heading, which is then its name.
    added = set(labels.filled) - set(names.filled)
    if convincing and not data_signs and name_likeness(names.cells)[0] >= 0.9 and 4 * len(added) <= len(names.filled):
        named = [name or label for name, label in zip(names.cells, labels.cells, strict=True)]
        labelled = [None if position in added else label for position, label in enumerate(labels.cells)]
        return Header([first.line, second.line], names.line, named, labelled)
    if evidence.contrasting and evidence.contrasting + echoes > 1 + 2 * data_signs:
        return replace(header, notes=(f"Row {second.line} was kept as data, but it may be a second header row.",))
    return header
