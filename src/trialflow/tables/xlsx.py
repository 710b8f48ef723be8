"""Write tables as an Excel workbook.

The sheets' XML is built a column at a time, because openpyxl makes an object of every cell and stamps the clock's time.
"""

import io
import math
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import lru_cache
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import pandas as pd

from trialflow.errors import CheckFailed
from trialflow.files import replacing

MAX_ROWS = 1_048_575  # below the header
MAX_COLUMNS = 16_384
MAX_CELL = 32_767
_MAX_NAME = 31
_MAX_WIDTH = 60
_CHUNK_CELLS = 200_000
# Excel shows 15 digits, so a longer integer, which is likely to be an identifier, is written as text.
_LONGEST_INTEGER = 10**15
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_HEADER, _PLAIN, _WRAPPED = 1, 2, 3

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_FONT = '<sz val="11"/><name val="Calibri"/>'
_STYLES = (
    f'<styleSheet {_MAIN}><fonts count="2"><font>{_FONT}</font><font><b/>{_FONT}</font></fonts>'
    '<fills count="3"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>'
    '<fill><patternFill patternType="solid"><fgColor rgb="FFE3E9F0"/></patternFill></fill></fills>'
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
    '<cellXfs count="4"><xf xfId="0"/><xf xfId="0" fontId="1" fillId="2" applyFont="1" applyFill="1"/>'
    '<xf xfId="0" applyAlignment="1"><alignment vertical="top"/></xf>'
    '<xf xfId="0" applyAlignment="1"><alignment vertical="top" wrapText="1"/></xf></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)


class _Column(NamedTuple):
    """A cell is the end of its XML, after the reference."""

    heading: str
    cells: np.ndarray
    width: int


class Cells(NamedTuple):
    """A sheet laid out freely: a table without its header, the rows around it, and merged ranges such as A1:A3."""

    table: pd.DataFrame
    above: Sequence[Sequence[object]] = ()
    below: Sequence[Sequence[object]] = ()
    merges: Sequence[str] = ()


def write_workbook(path: Path, sheets: Mapping[str, pd.DataFrame]) -> Path:
    """Write atomically and without the index. The same content always gives the same bytes.

    Text stays text, and dates become ISO 8601 text. Rows that a sheet cannot hold go on in `Name (2)`. A text that a
    cell cannot hold ends in a note of its full length. A name is changed as little as Excel needs.
    """
    pages = _pages(sheets or {"Sheet1": pd.DataFrame()})
    with replacing(path) as scratch:
        _write(scratch, {name: _sheet(_columns(page)) for name, page in pages.items()})
    return path


def write_workbooks(folder: Path, sheets: Mapping[str, pd.DataFrame], by: str) -> None:
    """A workbook for each path that column `by` gives, with its rows of every sheet. The folder must be a new one.

    Cells are rendered once for all, which for thousands of small workbooks is many times quicker than `write_workbook`.
    """
    columns = {name: _columns(frame.drop(columns=by)) for name, frame in sheets.items()}
    rows = {name: frame.groupby(by).indices for name, frame in sheets.items()}
    for file in {file for found in rows.values() for file in found}:
        pages: dict[str, Iterator[str]] = {}
        for name in sheets:
            own = np.asarray(rows[name].get(file, []), int)
            for start in range(0, len(own) or 1, MAX_ROWS):
                page = [column._replace(cells=column.cells[own[start : start + MAX_ROWS]]) for column in columns[name]]
                pages[_sheet_name(name, {taken.casefold() for taken in pages})] = _sheet(page)
        path = folder / str(file)
        path.parent.mkdir(parents=True, exist_ok=True)
        _write(path, pages)


def write_cells(path: Path, sheets: Mapping[str, Cells]) -> Path:
    """As another system would export them, with no frozen header or filter. Names and sizes must suit Excel."""
    with replacing(path) as scratch:
        _write(scratch, {name: _free_sheet(cells) for name, cells in sheets.items()})
    return path


def _write(path: Path, sheets: dict[str, Iterator[str]]) -> None:
    content = io.BytesIO(_without_sheets(tuple(sheets)))
    _add_parts(content, {f"xl/worksheets/sheet{n}.xml": xml for n, xml in enumerate(sheets.values(), 1)})
    path.write_bytes(content.getbuffer())


@lru_cache(maxsize=8)
def _without_sheets(names: tuple[str, ...]) -> bytes:
    content = io.BytesIO()
    _add_parts(content, _package(list(names)))
    return content.getvalue()


def _add_parts(content: io.BytesIO, parts: dict[str, Iterator[str]]) -> None:
    with zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for name, pieces in parts.items():
            # A member that is opened by name gets the zip format's earliest time, and not the clock's.
            with archive.open(name, "w") as member:
                member.write(b'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n')
                member.writelines(piece.encode() for piece in pieces)


def _pages(sheets: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    pages: dict[str, pd.DataFrame] = {}
    for name, frame in sheets.items():
        if frame.shape[1] > MAX_COLUMNS:
            raise CheckFailed(f"Sheet {name} has more than the {MAX_COLUMNS:,} columns of Excel.", "Split the table.")
        for start in range(0, len(frame) or 1, MAX_ROWS):
            pages[_sheet_name(name, {taken.casefold() for taken in pages})] = frame.iloc[start : start + MAX_ROWS]
    return pages


def _sheet_name(wanted: str, taken: set[str]) -> str:
    legal = "".join(c if c.isprintable() and c not in "[]:*?/\\" else "_" for c in wanted)
    name, number = _shortened(legal, _MAX_NAME).strip("' ") or "Sheet", 1
    stem = name
    while name.casefold() in taken | {"history"}:  # Excel keeps that name for itself.
        number += 1
        name = _shortened(stem, _MAX_NAME - len(f" ({number})")) + f" ({number})"
    return name


def _shortened(text: str, length: int) -> str:
    """Excel counts in UTF-16, where an emoji takes two places."""
    return text.encode("utf-16-le", "surrogatepass")[: 2 * length].decode("utf-16-le", "ignore")


def _package(names: list[str]) -> dict[str, Iterator[str]]:
    def relations(targets: list[tuple[str, str]]) -> str:
        links = (
            f'<Relationship Id="rId{n}" Type="{_RELATIONS}/{k}" Target="{t}"/>' for n, (k, t) in enumerate(targets, 1)
        )
        return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{"".join(links)}</Relationships>'

    members = [("worksheet", f"worksheets/sheet{n + 1}.xml") for n in range(len(names))] + [("styles", "styles.xml")]
    overrides = (
        f'<Override PartName="/xl/{target}" ContentType="{_TYPE}.{kind}+xml"/>'
        for kind, target in [("sheet.main", "workbook.xml"), *members]
    )
    listed = "".join(f'<sheet name={quoteattr(name)} sheetId="{n}" r:id="rId{n}"/>' for n, name in enumerate(names, 1))
    texts = {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types"><Default Extension="rels" '
        f'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>{"".join(overrides)}</Types>',
        "_rels/.rels": relations([("officeDocument", "xl/workbook.xml")]),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATIONS}"><bookViews><workbookView/></bookViews>'
        f"<sheets>{listed}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": relations(members),
        "xl/styles.xml": _STYLES,
    }
    return {name: iter([text]) for name, text in texts.items()}


def _sheet(columns: list[_Column]) -> Iterator[str]:
    if not columns:
        yield f"<worksheet {_MAIN}><sheetData/></worksheet>"
        return
    letters, height = [_letters(index) for index in range(len(columns))], len(columns[0].cells)
    extent = f"A1:{letters[-1]}{height + 1}"
    widths = (f'<col min="{n}" max="{n}" width="{c.width}" customWidth="1"/>' for n, c in enumerate(columns, 1))
    heading = (f'<c r="{at}1"{column.heading}' for at, column in zip(letters, columns, strict=True))
    yield (
        f'<worksheet {_MAIN}><dimension ref="{extent}"/><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        f'<cols>{"".join(widths)}</cols><sheetData><row r="1">{"".join(heading)}</row>'
    )
    yield from _rows(columns, 2)
    yield f'</sheetData><autoFilter ref="{extent}"/></worksheet>'


def _free_sheet(sheet: Cells) -> Iterator[str]:
    yield f"<worksheet {_MAIN}><sheetData>"
    first = 1
    for block in (_padded(sheet.above), sheet.table, _padded(sheet.below)):
        yield from _rows(_columns(block), first) if block.size else ()
        first += len(block)
    merges = "".join(f'<mergeCell ref="{cells}"/>' for cells in sheet.merges)
    yield f"</sheetData>{merges and f'<mergeCells>{merges}</mergeCells>'}</worksheet>"


def _padded(rows: Sequence[Sequence[object]]) -> pd.DataFrame:
    return pd.DataFrame(dict(enumerate(zip_longest(*rows))), index=range(len(rows)), dtype=object)


def _rows(columns: list[_Column], first: int) -> Iterator[str]:
    letters, height = [_letters(index) for index in range(len(columns))], len(columns[0].cells)
    step = _CHUNK_CELLS // len(columns)
    for start in range(0, height, step):
        numbers = [str(first + place) for place in range(start, min(start + step, height))]
        cells = [
            [cell and f'<c r="{at}{n}"{cell}' for n, cell in zip(numbers, ends, strict=True)]
            for at, ends in zip(letters, (column.cells[start:][:step].tolist() for column in columns), strict=True)
        ]
        yield "".join(f'<row r="{number}">{"".join(row)}</row>' for number, *row in zip(numbers, *cells, strict=True))


def _letters(index: int) -> str:
    return (_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _columns(frame: pd.DataFrame) -> list[_Column]:
    return [_column(frame.iloc[:, index], str(name)) for index, name in enumerate(frame.columns)]


def _column(column: pd.Series, heading: str) -> _Column:
    """Each distinct value is rendered once."""
    if column.dtype == object:  # It can hold lists, and both 1 and True, which factorize cannot tell apart.
        codes, values = np.where(column.isna(), -1, np.arange(len(column))), column.tolist()
    else:
        codes, distinct = pd.factorize(column)
        values = distinct.tolist()
    longest = max((len(str(value)) for value in values), default=0)
    wrapped = longest > _MAX_WIDTH or any(isinstance(value, str) and "\n" in value for value in values)
    cells = np.array([*(_cell(value, _WRAPPED if wrapped else _PLAIN) for value in values), ""], dtype=object)
    # The heading shares its cell with the filter's button.
    return _Column(_cell(heading, _HEADER), cells[codes], min(max(longest, len(heading) + 2, 6), _MAX_WIDTH) + 2)


def _cell(value: object, style: int) -> str:
    if isinstance(value, bool | np.bool_):
        return f' s="{style}" t="b"><v>{int(value)}</v></c>'
    whole = isinstance(value, int | np.integer) and abs(int(value)) < _LONGEST_INTEGER
    if whole or (isinstance(value, float | np.floating) and math.isfinite(value)):
        return f' s="{style}"><v>{value}</v></c>'
    text = value.isoformat().removesuffix("T00:00:00") if isinstance(value, date) else str(value)
    if len(text) > MAX_CELL // 2 and len(text.encode("utf-16-le", "surrogatepass")) > 2 * MAX_CELL:
        note = f" [cut: {len(text):,} characters in all]"
        text = _shortened(text, MAX_CELL - len(note)) + note
    text = escape(_NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text))
    return text and f' s="{style}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'
