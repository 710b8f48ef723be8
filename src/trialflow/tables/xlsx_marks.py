"""Find an .xlsx sheet's error cells and notable formats, and refuse a workbook that would not fit in memory.

Patterns pick the few cells of interest out of the sheet's XML. Parsing it all would cost ten times the reading itself.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from xml.etree import ElementTree

import pyarrow as pa
import pyarrow.compute as pc

from trialflow.errors import InputError
from trialflow.tables.limits import MAX_EXPANDED_BYTES, MAX_EXPANSION, MAX_SHEET_CELLS, require_at_most
from trialflow.tables.sheet_marks import BUILT_IN_FORMATS, UNCALCULATED, Position, SheetMarks, notable_format

_SMALL_BYTES = 50 * 2**20
_CELL = re.compile(rb"<c(\s[^<>]*+)?(?<!/)>")
_TAG = re.compile(rb"<(row|c)(\s[^<>]*+|/)?>")
_REFERENCE = re.compile(rb'\sr="([A-Z]{0,3})(\d+)"')
_VALUE = re.compile(rb"(?:\s*<f[^<>]*+(?:(?<=/)>|>[^<]*+</f>))?\s*<v[^<>]*+>([^<]+)")
_NO_RESULT = re.compile(rb"(?:</f>|<f\s[^<>]*+(?<=/)>)\s*+(?:<v\s*/>|<v></v>|</c>)")
_OF_INTEREST = (
    r' t="e"|<f[\s>/]',
    r':worksheet\b|<c(>|[\t\n\r]| [^r]| r[^=]| r=[^"])',
    # Up to column BZ and row 999,999, a sheet is within MAX_SHEET_CELLS.
    r'<c r="([A-Z]{3}|[C-Z][A-Z]|[A-Z]+\d{7})',
)


class XlsxMarks:
    def __init__(self, path: Path) -> None:
        self._archive = zipfile.ZipFile(path)
        try:
            self._check_archive(path.stat().st_size)
            self._parts, self._formats = self._find_sheets(), self._find_formats()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._archive.close()

    def scan(self, sheet: str) -> SheetMarks:
        xml, marks = self._archive.read(self._parts[sheet]), SheetMarks()
        if _is_plain(xml, self._formats):
            return marks
        xml = _normalise(xml)
        _check_extent(xml)
        for position, cell in _cells_with(xml, rb' t="e"'):
            value = _VALUE.match(xml, cell.end())
            marks.errors[position] = value[1].decode() if value else "#ERROR"
        for position, cell in _cells_with(xml, _NO_RESULT.pattern):
            # A formula whose result is the empty text is saved with the type `str`.
            if b't="str"' not in cell[0]:
                marks.errors[position] = UNCALCULATED
        for style, code in self._formats.items():
            marks.formats.update((position, code) for position, _ in _cells_with(xml, b' s="%d"' % style))
        return marks

    def _check_archive(self, size: int) -> None:
        if "xl/workbook.xml" not in self._archive.namelist():
            raise InputError("This is a zip archive, but not an .xlsx workbook.", "Unpack it, or save it as .xlsx.")
        expanded = sum(member.file_size for member in self._archive.infolist())
        limit = min(MAX_EXPANDED_BYTES, max(_SMALL_BYTES, MAX_EXPANSION * size))
        require_at_most(expanded, limit, "bytes in the unpacked workbook")

    def _elements(self, part: str, path: str) -> list[ElementTree.Element]:
        present = part in self._archive.namelist()
        return ElementTree.fromstring(self._archive.read(part)).findall(path) if present else []

    def _find_sheets(self) -> dict[str, str]:
        members = {name.lower(): name for name in self._archive.namelist()}
        targets = {
            link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))[1:].lower()
            for link in self._elements("xl/_rels/workbook.xml.rels", "{*}Relationship")
        }
        return {
            sheet.get("name", ""): members.get(targets.get(link, ""), "")
            for sheet in self._elements("xl/workbook.xml", "{*}sheets/{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id")
        }

    def _find_formats(self) -> dict[int, str]:
        declared = self._elements("xl/styles.xml", "{*}numFmts/{*}numFmt")
        codes = BUILT_IN_FORMATS | {int(entry.get("numFmtId", 0)): entry.get("formatCode", "") for entry in declared}
        styles = self._elements("xl/styles.xml", "{*}cellXfs/{*}xf")
        found = (notable_format(codes.get(int(style.get("numFmtId", 0)), "")) for style in styles)
        return {style: code for style, code in enumerate(found) if code}


def _is_plain(xml: bytes, styles: Iterable[int]) -> bool:
    """Most sheets hold nothing of interest, and one pass that leaves other threads running shows it."""
    pattern = "|".join([*_OF_INTEREST, *(f' s="{style}"' for style in styles)])
    return not pc.match_substring_regex(pa.array([xml], pa.large_binary()), pattern)[0].as_py()


def _normalise(xml: bytes) -> bytes:
    """Spell the sheet as Excel does. Some libraries prefix its tags, or leave out the cells' references."""
    if prefixed := re.search(rb"<(\w+:)worksheet\b", xml[:4096]):
        xml = xml.replace(b"<" + prefixed[1], b"<").replace(b"</" + prefixed[1], b"</")
    if xml.count(b"<c ") + xml.count(b"<c>") == xml.count(b'<c r="') and b"<c\n" not in xml:
        return xml
    row = column = -1

    def refer(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        attributes = re.sub(rb"\s", b" ", (tag[2] or b"").replace(b"'", b'"'))
        given = _REFERENCE.search(attributes)
        if tag[1] == b"row":
            row, column = int(given[2]) - 1 if given else row + 1, -1
            return tag[0]
        row, column = _position(given) if given else (row, column + 1)
        return b'<c r="%s%d"%s>' % (_letters(column), row + 1, _REFERENCE.sub(b"", attributes))

    return _TAG.sub(refer, xml)


def _cells_with(xml: bytes, pattern: bytes) -> Iterator[tuple[Position, re.Match[bytes]]]:
    """The non-empty cells in whose tag or formula the pattern occurs."""
    if pattern == _NO_RESULT.pattern and b"<f" not in xml:
        return
    searched, start = 0, -1
    for found in re.finditer(pattern, xml):
        start, searched = max(start, xml.rfind(b"<c ", searched, found.start() + 3)), found.start()
        cell = _CELL.match(xml, start) if start >= 0 else None
        inside = cell and (found.start() < cell.end() or found[0].startswith(b"<"))
        if cell and inside and (reference := _REFERENCE.search(cell[0])):
            yield _position(reference), cell


def _check_extent(xml: bytes) -> None:
    """calamine allocates the whole rectangle, and ends the process if one far-off cell makes that too large."""
    filled = rb'"[^<>]*+(?<!/)>(?!</c>)'
    letters = {found[1] for found in re.finditer(rb'<c r="([A-Z]{2,})\d+' + filled, xml)}
    width = max(map(_column, letters), default=25) + 1
    # A row number with fewer digits cannot pass the limit.
    digits = max(1, len(str(MAX_SHEET_CELLS // width)))
    height = max((int(found[1]) for found in re.finditer(rb'<c r="[A-Z]+(\d{%d,})' % digits + filled, xml)), default=0)
    require_at_most(height * width, MAX_SHEET_CELLS, "cells between A1 and the sheet's farthest value")


def _position(reference: re.Match[bytes]) -> Position:
    return int(reference[2]) - 1, _column(reference[1])


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1


def _letters(column: int) -> bytes:
    return (_letters(column // 26 - 1) if column >= 26 else b"") + bytes([ord("A") + column % 26])
