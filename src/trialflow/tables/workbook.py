"""Read Excel workbooks."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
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


def read_workbook(path: Path, options: ReadOptions, *, zipped: bool) -> list[Table]:
    with _as_input_error():
        source = XlsxMarks(path) if zipped else XlsMarks(path)
    with closing(source), path.open("rb") as file:
        with _as_input_error():
            # Given a path, calamine would trust the suffix.
            book = CalamineWorkbook.from_filelike(file)
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = _choose([sheet.name for sheet in sheets], options.sheet, path.name)
        hidden = {sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible}
        tables = []
        for name in names:
            try:
                with _as_input_error():
                    marks = source.scan(name)
                    grid, notes = _to_grid(book.get_sheet_by_name(name), marks)
                if len(grid.lines):
                    notes += ["This sheet is hidden."] if name in hidden else []
                    table = _to_table(grid, path.name, options.header_row, alone=len(names) == 1)
                    tables.append(replace(table, sheet=name, notes=(*notes, *table.notes)))
            except InputError as error:
                error.sheet = name
                raise
    if not tables:
        raise InputError("No sheet has any cells.", "Export it again, with at least a header row.", sheet=options.sheet)
    return tables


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
    cells = [list(column) for column in zip(*rows, strict=True)]
    height = len(rows)
    del rows
    merges = [
        Merge(top + 1, min(bottom + 1, height), left, min(right, len(cells) - 1))
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or []
        if top < height and left < len(cells)
    ]
    columns = [_spell(column) for column in cells]
    filled = np.zeros(height, bool)
    for column in columns:
        filled |= column.is_valid().to_numpy(zero_copy_only=False)
    # Rows are judged empty first, so that a tall merged cell does not turn its empty rows into records.
    lines = np.flatnonzero(filled) + 1
    sources = {column: np.arange(height) for column in {merge.first_column for merge in merges}}
    for merge in merges:
        sources[merge.first_column][merge.first_line - 1 : merge.last_line] = merge.first_line - 1
    columns = [column.take(sources[p][filled] if p in sources else lines - 1) for p, column in enumerate(columns)]
    return Grid(columns, lines, lines, merges), notes


def _spell(cells: list[object]) -> pa.Array:
    return trim(pa.array([cell if type(cell) is str else spell_cell(cell) for cell in cells], TEXT))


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
