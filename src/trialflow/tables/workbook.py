"""Read Excel workbooks."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from trialflow.errors import InputError
from trialflow.tables.cells import TEXT, spell_cell, trim
from trialflow.tables.grid import Grid, Merge, grid_to_table
from trialflow.tables.header import Header, NoHeader, find_header
from trialflow.tables.sheet_marks import SheetMarks, apply_marks
from trialflow.tables.table import ReadOptions, Table, setting
from trialflow.tables.xls_marks import XlsMarks
from trialflow.tables.xlsx_marks import XlsxMarks


@dataclass(frozen=True)
class Sheet:
    """A worksheet that is read only when `load` is called. That gives its cells, and notes on them."""

    name: str
    hidden: bool
    load: Callable[[], tuple[Grid, list[str]]]


@contextmanager
def open_sheets(path: Path, wanted: str | None, *, zipped: bool) -> Iterator[list[Sheet]]:
    with _as_input_error():
        source = XlsxMarks(path) if zipped else XlsMarks(path)
    with closing(source), path.open("rb") as file:
        with _as_input_error():
            # Given a path, calamine would trust the suffix.
            book = CalamineWorkbook.from_filelike(file)

        def load(name: str) -> tuple[Grid, list[str]]:
            with _in_sheet(name), _as_input_error():
                marks = source.scan(name)
                return _to_grid(book.get_sheet_by_name(name), marks)

        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = _choose([sheet.name for sheet in sheets], wanted, path.name)
        hidden = {sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible}
        yield [Sheet(name, name in hidden, partial(load, name)) for name in names]


def read_workbook(path: Path, options: ReadOptions, *, zipped: bool) -> list[Table]:
    tables = []
    with open_sheets(path, options.sheet, zipped=zipped) as sheets:
        for sheet in sheets:
            grid, notes = sheet.load()
            if len(grid.lines):
                notes += ["This sheet is hidden."] if sheet.hidden else []
                with _in_sheet(sheet.name):
                    table = _to_table(grid, path.name, options.header_row, alone=len(sheets) == 1)
                tables.append(replace(table, sheet=sheet.name, notes=(*notes, *table.notes)))
    if not tables:
        raise InputError("No sheet has any cells.", "Export it again, with at least a header row.", sheet=options.sheet)
    return tables


@contextmanager
def _in_sheet(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.sheet = name
        raise


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except PasswordError:
        raise InputError("The workbook is encrypted.", "Save a copy without a password.") from None
    except BaseException:
        # Damage surfaces as errors of zip, zlib, XML and struct, and as Rust panics, which are no `Exception`.
        raise InputError(
            "The file is damaged, cut short or not an Excel workbook.", "Open it in Excel and save it again as .xlsx."
        ) from None


def _choose(names: list[str], wanted: str | None, file: str) -> list[str]:
    if wanted is None:
        return names
    matches = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if not matches:
        raise InputError(f"There is no sheet {wanted}.", f"Give one of {', '.join(names)} in {setting(file, 'sheet')}.")
    return [wanted] if wanted in matches else matches


def _to_grid(sheet: CalamineSheet, marks: SheetMarks) -> tuple[Grid, list[str]]:
    rows = sheet.to_python(skip_empty_area=False)
    notes = apply_marks(rows, marks)
    height, width = len(rows), len(rows[0]) if rows else 0
    cells = list(chain.from_iterable(rows))
    del rows
    merges = [
        Merge(top + 1, min(bottom + 1, height), left, min(right, width - 1))
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or []
        if top < height and left < width
    ]
    columns = [_spell(cells[place::width]) for place in range(width)]
    filled = np.zeros(height, bool)
    for column in columns:
        filled |= column.is_valid().to_numpy(zero_copy_only=False)
    # Rows are judged empty first, so that a tall merged cell does not turn its empty rows into records.
    lines = np.flatnonzero(filled) + 1
    sources = {column: np.arange(height) for column in {merge.first_column for merge in merges}}
    for merge in merges:
        sources[merge.first_column][merge.first_line - 1 : merge.last_line] = merge.first_line - 1
    if sources or len(lines) < height:
        columns = [column.take(sources[p][filled] if p in sources else lines - 1) for p, column in enumerate(columns)]
    return Grid(columns, lines, lines, merges), notes


def _spell(cells: Sequence[object]) -> pa.Array:
    with suppress(pa.ArrowTypeError):
        return trim(pa.array(cells, TEXT))
    places = {cell: place for place, cell in enumerate(set(cells))}
    if (0 in places or 1 in places) and bool in set(map(type, cells)):  # As keys, True and 1 are the same.
        return trim(pa.array(map(spell_cell, cells), TEXT))
    spelled = trim(pa.array(map(spell_cell, places), TEXT))
    return spelled.take(np.fromiter(map(places.__getitem__, cells), np.int64, len(cells)))


def _to_table(grid: Grid, file: str, header_row: int | None, *, alone: bool) -> Table:
    try:
        header = find_header(grid.top(header_row), file, header_row)
    except NoHeader:
        if alone:
            raise
        # A cover or a summary sheet must not stop the sheets beside it from being read.
        blanks = [None] * len(grid.columns)
        header = Header([], 0, blanks, blanks, ("No header row was found, so every row was kept as data.",))
    table = grid_to_table(grid, header, file)
    body = max(header.lines, default=0)
    if tall := [merge.first_line for merge in grid.merges if body < merge.first_line < merge.last_line]:
        note = f"Cells merged over several rows: {len(tall):,}, first in row {min(tall)}. Each row was given the value."
        return replace(table, notes=(*table.notes, note))
    return table
