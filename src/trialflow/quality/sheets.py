"""One sheet of a report: where its header is, which rows are records, and their values."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from trialflow.quality.layouts import FIELDS, LAYOUTS
from trialflow.quality.matching import Match, Vocabulary
from trialflow.quality.notes import Note, Severity, note_rows
from trialflow.quality.values import is_filled, read_dates, read_numbers, read_terms, without_placeholders
from trialflow.tables.cells import TEXT
from trialflow.tables.grid import Grid

_SEARCH_ROWS = 60
_DEEPEST_HEADER = 3
_TOTAL = r"(?i)^(grand |sub-?)?(totals?|sum) ?:?$"
_STUDY_LEVEL = r"(?i)^all[\s-]*metadata issues?$"


@dataclass(frozen=True)
class Header:
    """`body` is the place in the grid of the first row below it. `titles` are the cells above it."""

    names: list[str | None]
    body: int
    titles: list[str]
    matches: dict[str, list[Match]]


@dataclass(frozen=True)
class Records:
    frame: pd.DataFrame
    columns: dict[str, Match]
    notes: list[Note]


def find_header(grid: Grid, vocabulary: Vocabulary, header_row: int | None = None) -> Header | None:
    """The rows with most known names. Where it takes several, a column's name is its lowest cell."""
    first = int(np.searchsorted(grid.lines, header_row or 0))
    top = [column[first : first + (_DEEPEST_HEADER if header_row else _SEARCH_ROWS)] for column in grid.columns]
    rows = list(zip(*(cells.to_pylist() for cells in top), strict=True))
    known = [[vocabulary.knows(cell) for cell in row] for row in rows]
    best, found = 0, None
    for depth in range(1, _DEEPEST_HEADER + 1):
        for start in range(len(rows) - depth + 1):
            if any(known[start]) and any(known[start + depth - 1]):
                stacks = zip(*rows[start : start + depth], strict=True)
                names = [next(filter(None, reversed(stack)), None) for stack in stacks]
                if (count := sum(map(vocabulary.knows, names))) > best:
                    best, found = count, (names, start, start + depth)
    if found is None:
        return None
    names, start, stop = found
    titles = [cell for row in rows[:start] for cell in row if cell]
    return Header(names, first + stop, titles, vocabulary.match(names))


def read_records(grid: Grid, header: Header, part: str, vocabulary: Vocabulary) -> Records:
    """The fields that the sheet has, with `row`, and `unreadable` to name a field that could not be parsed."""
    cells, lines = [column[header.body :] for column in grid.columns], grid.lines[header.body :]
    chosen, values, conflicts = {}, {}, {}
    for field in LAYOUTS[part].fields:
        if matches := header.matches.get(field):
            readings = [_read(cells[match.position], field, vocabulary) for match in matches]
            first = next((n for n, (parsed, _) in enumerate(readings) if parsed.null_count < len(parsed)), 0)
            chosen[field], values[field] = matches[first], readings[first]
            conflicts[field] = np.any(
                [_differ(readings[first][0], other) for other, _ in readings[first + 1 :]], axis=0
            )

    kept, notes = np.ones(len(lines), bool), []
    typed = {field: parsed for field, (parsed, _) in values.items()}
    for severity, reason, rows in _other_rows(cells, lines, header, chosen["subject"], typed, part):
        notes += note_rows(severity, f"Not read as records: {reason}.", lines[rows & kept])
        kept &= ~rows
    unreadable = np.full(len(lines), None, object)
    for field, (_, failed) in values.items():
        column = chosen[field].column
        unreadable[failed] = field
        notes += note_rows("warning", f"'{column}' cannot be read, and is taken as unknown.", lines[failed & kept])
        twice = f"'{column}' occurs twice with different values. Column {chosen[field].position + 1} is used."
        notes += note_rows("warning", twice, lines[conflicts[field].astype(bool) & kept])
    table = pa.table(typed | {"row": lines, "unreadable": pa.array(unreadable, TEXT)})
    return Records(table.filter(kept).to_pandas(), chosen, notes)


def _read(cells: pa.Array, field: str, vocabulary: Vocabulary) -> tuple[pa.Array, np.ndarray]:
    """The values, and where a cell had something that could not be parsed."""
    given = without_placeholders(cells)
    match FIELDS[field].kind:
        case "count" | "days" as kind:
            parsed = read_numbers(given, whole=kind == "count")
        case "date":
            parsed = read_dates(given)
        case "term":
            parsed = read_terms(given, vocabulary.terms(field))
        case _ if field == "subject":
            return pc.if_else(_matches(given, _STUDY_LEVEL), None, given), np.zeros(len(cells), bool)
        case _:
            parsed = given
    return parsed, is_filled(given) & ~is_filled(parsed)


def _differ(first: pa.Array, second: pa.Array) -> np.ndarray:
    return is_filled(second) & pc.not_equal(first, second).fill_null(True).to_numpy(zero_copy_only=False)


def _matches(cells: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(cells, pattern).fill_null(False).to_numpy(zero_copy_only=False)


def _anywhere(cells: list[pa.Array], pattern: str, among: np.ndarray) -> np.ndarray:
    """Which of these rows have a cell that matches."""
    found = np.zeros(len(among), bool)
    if among.any():
        found[among] = np.any([_matches(column.filter(among), pattern) for column in cells], axis=0)
    return found


def _other_rows(
    cells: list[pa.Array], lines: np.ndarray, header: Header, subject: Match, values: dict[str, pa.Array], part: str
) -> list[tuple[Severity, str, np.ndarray]]:
    """The rows that are not records, by reason."""
    written, nameless = cells[subject.position], ~is_filled(values["subject"])
    filled = np.sum([is_filled(column) for column in cells], axis=0, dtype=int)
    width = sum(map(bool, header.names))
    sparse = (filled <= 2) & (width >= 5)
    repeated = pc.equal(written, subject.column).fill_null(False).to_numpy(zero_copy_only=False)
    doubtful = nameless | sparse | (_is_unplaced(values, len(lines)) if part == "subjects" else False)
    footer = np.maximum.accumulate(_anywhere(cells, r"(?i)^parameter name:?$", doubtful)) & (nameless | sparse)
    stray = ((filled == 1) & (width >= 3)) | (sparse & _is_set_apart(lines, sparse))
    # A record without a subject still counts for its site or study.
    described = [is_filled(values[field]) for field in (*LAYOUTS[part].marks, *LAYOUTS[part].needs) if field in values]
    is_record = np.any(described, axis=0) & (part != "subjects") if described else np.zeros(len(lines), bool)
    return [
        ("info", "a repeated header", repeated),
        ("info", "the row of responsible functions", _anywhere(cells, r"(?i)^responsible lf", doubtful)),
        ("info", "a total", _matches(written, _TOTAL) | _anywhere(cells, _TOTAL, doubtful) | _counts(values, part)),
        ("info", "a footer of parameters", footer),
        ("warning", "stray text", stray & ~(nameless & is_record & (part in ("sae", "edrr")))),
        ("warning", "no subject", nameless & ~is_record),
    ]


def _is_set_apart(lines: np.ndarray, sparse: np.ndarray) -> np.ndarray:
    """Whether a blank row lies between each row and the last full one."""
    places = np.arange(len(lines))
    last_full = np.maximum.accumulate(np.where(sparse, 0, places))
    return lines - lines[last_full] > places - last_full


def _is_unplaced(values: dict[str, pa.Array], height: int) -> np.ndarray:
    """Where Subject Level Metrics lacks a project, region or country, as its rows that are no subject do."""
    given = [is_filled(values[field]) for field in ("project", "region", "country") if field in values]
    return ~np.all(given, axis=0) if len(given) == 3 else np.ones(height, bool)


def _counts(values: dict[str, pa.Array], part: str) -> np.ndarray:
    """A total that has lost its label: the last row, placed nowhere, with a count for a subject unlike any other."""
    found = np.zeros(len(values["subject"]), bool)
    places = [values[field] for field in ("project", "region", "country") if field in values]
    if part == "subjects" and len(found) > 1 and places and not any(place[-1].is_valid for place in places):
        above = pc.count(values["subject"][:-1]).as_py()
        found[-1] = values["subject"][-1].as_py() == str(above) and any(place[-2].is_valid for place in places)
    return found
