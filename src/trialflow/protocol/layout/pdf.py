"""Opening a PDF, and taking its words from PDFium."""

import ctypes
import io
import math
import re
import threading
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import pypdfium2
import pypdfium2.raw as pdfium

from trialflow.errors import InputError
from trialflow.protocol.layout.drawing import read_rules
from trialflow.protocol.layout.fonts import is_bold
from trialflow.protocol.layout.geometry import Box, Rule, Word
from trialflow.protocol.layout.symbols import decode

MAX_BYTES = 500_000_000
MAX_PAGES = 3_000
MAX_PAGE_CHARACTERS = 100_000

_PDFIUM = threading.RLock()  # PDFium is not thread-safe, even across documents.
_TOKEN = re.compile(r"[^\s\ufffe\x02\uf020]+[\ufffe\x02]?|[\ufffe\x02]")
_IMAGE_PIXELS = 1000


@dataclass(frozen=True)
class Sheet:
    """A page as drawn."""

    number: int
    width: float
    height: float
    turn: int
    words: list[Word]
    horizontal: list[Rule]
    vertical: list[Rule]
    has_image: bool


class Bookmark(NamedTuple):
    level: int
    title: str
    page: int


class _Style(NamedTuple):
    size: float
    font: str
    bold: bool
    turn: int | None
    """None for slanted text, which is a watermark."""


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    if not path.is_file():
        raise InputError("no such file.", "Give the protocol as a PDF file.", file=path)
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"larger than {MAX_BYTES // 1_000_000} MB.", "Give the protocol alone.", file=path)
    with path.open("rb") as file:
        if b"%PDF-" not in file.read(1024):
            raise InputError("is not a PDF.", "Export the protocol as PDF from its word processor.", file=path)
    with _PDFIUM:
        try:
            with pypdfium2.PdfDocument(path) as pdf:
                yield pdf
        except pypdfium2.PdfiumError as error:
            if error.err_code in (pdfium.FPDF_ERR_PASSWORD, pdfium.FPDF_ERR_SECURITY):
                raise InputError("is encrypted.", "Save a copy without the password.", file=path) from None
            raise InputError("is damaged.", "Download or export it again.", file=path) from None


def read_pdf(path: Path) -> tuple[list[Sheet], list[Bookmark]]:
    with _opened(path) as pdf:
        if len(pdf) > MAX_PAGES:
            raise InputError(f"has more than {MAX_PAGES:,} pages.", "Give the protocol alone.", file=path)
        sheets = [_sheet(page, number, path) for number, page in enumerate(pdf, 1)]
        targets = ((mark, mark.get_dest()) for mark in pdf.get_toc())
        pages = ((mark, target.get_index()) for mark, target in targets if target)
        return sheets, [
            Bookmark(mark.level + 1, mark.get_title(), page + 1) for mark, page in pages if page is not None
        ]


def render_pages(path: Path, sheets: Iterable[Sheet]) -> dict[int, bytes]:
    """WebP images, turned as the pages' positions are."""
    images = {}
    with _opened(path) as pdf:
        for sheet in sheets:
            page, image = pdf[sheet.number - 1], io.BytesIO()
            rotation = (90 * sheet.turn - page.get_rotation()) % 360
            bitmap = page.render(_IMAGE_PIXELS / max(sheet.width, sheet.height), rotation, grayscale=True)
            bitmap.to_pil().save(image, "WEBP", quality=45, method=0)
            images[sheet.number] = image.getvalue()
            bitmap.close()
            page.close()
    return images


def _sheet(page: Any, number: int, path: Path) -> Sheet:
    text = page.get_textpage()
    if text.count_chars() > MAX_PAGE_CHARACTERS:
        raise InputError(f"page {number} has more than {MAX_PAGE_CHARACTERS:,} characters.", file=path)
    pieces = list(_pieces(text))
    weights = Counter({page.get_rotation() // 90: 1})
    for content, _, style, _ in pieces:
        weights[style.turn] += len(content)
    turn = weights.most_common(1)[0][0]
    west, south, east, north = page.get_bbox()

    def place(box: Box) -> Box:
        left, bottom, right, top = box
        if turn % 2:
            return (
                (bottom - south, left - west, top - south, right - west)
                if turn == 1
                else (north - top, east - right, north - bottom, east - left)
            )
        return (
            (east - right, bottom - south, east - left, top - south)
            if turn
            else (left - west, north - top, right - west, north - bottom)
        )

    words = [
        Word(content, *place(box), style.size, style.font, style.bold, ((style.turn or 0) - turn) % 4, order)
        for content, box, style, order in pieces
    ]
    horizontal, vertical, has_image = read_rules(page.raw, place)
    text.close()
    page.close()
    width, height = (north - south, east - west) if turn % 2 else (east - west, north - south)
    return Sheet(number, width, height, turn, _glued(words), horizontal, vertical, has_image)


def _pieces(text: Any) -> Iterator[tuple[str, Box, _Style, int]]:
    """Runs of characters in one style. Asking only about their ends is what makes reading fast."""
    handle, count, characters = text.raw, text.count_chars(), text.get_text_range()
    if len(characters) != count:
        characters = "".join(chr(min(pdfium.FPDFText_GetUnicode(handle, i), 0x10FFFF)) for i in range(count))
    styles: dict[bytes, _Style] = {}
    weights: dict[bytes, bool] = {}

    def owner(index: int) -> bytes:
        return bytes(pdfium.FPDFText_GetTextObject(handle, index))

    for token in _TOKEN.finditer(characters):
        start, end = token.span()
        cuts, first = [start, end], owner(start)
        if end - start > 1 and first != owner(end - 1):
            owners = [owner(index) for index in range(start, end)]
            cuts[1:1] = [start + n for n in range(1, len(owners)) if owners[n] != owners[n - 1]]
        for begin, stop in pairwise(cuts):
            key = first if begin == start else owner(begin)
            style = styles.get(key) or styles.setdefault(key, _style(handle, begin, weights))
            if style.turn is not None and (content := decode(characters[begin:stop], style.font)):
                yield content, _box(handle, begin, stop - 1, style), style, begin


def _style(handle: Any, index: int, weights: dict[bytes, bool]) -> _Style:
    matrix, name, flags = pdfium.FS_MATRIX(), ctypes.create_string_buffer(256), ctypes.c_int()
    pdfium.FPDFText_GetMatrix(handle, index, matrix)
    pdfium.FPDFText_GetFontInfo(handle, index, name, len(name), flags)
    font = name.value.decode("latin-1").rpartition("+")[2]
    size = abs(pdfium.FPDFText_GetFontSize(handle, index)) * math.hypot(matrix.c, matrix.d)
    if size < 2:  # Type 3 fonts carry their scale in the font.
        box = pdfium.FS_RECTF()
        pdfium.FPDFText_GetLooseCharBox(handle, index, box)
        size = max(abs(box.top - box.bottom), 1)
    quarters = math.atan2(matrix.b, matrix.a) / (math.pi / 2)
    turn = round(quarters) % 4 if abs(quarters - round(quarters)) < 0.1 else None
    return _Style(round(size, 1), font, is_bold(font, pdfium.FPDFText_GetTextObject(handle, index), weights), turn)


def _box(handle: Any, first: int, last: int, style: _Style) -> Box:
    """From the baseline and the size, since fonts' own heights differ wildly."""
    x, y, end = ctypes.c_double(), ctypes.c_double(), pdfium.FS_RECTF()
    pdfium.FPDFText_GetCharOrigin(handle, first, x, y)
    pdfium.FPDFText_GetLooseCharBox(handle, last, end)
    over, under = 0.8 * style.size, 0.2 * style.size
    if style.turn == 0:
        return x.value, y.value - under, max(end.right, x.value), y.value + over
    if style.turn == 1:
        return x.value - over, y.value, x.value + under, end.top
    if style.turn == 2:
        return end.left, y.value - over, x.value, y.value + under
    return x.value - under, end.bottom, x.value + over, y.value


def _glued(words: list[Word]) -> list[Word]:
    """Rejoin words that were drawn in several pieces."""
    glued = words[:1]
    for word in words[1:]:
        last = glued[-1]
        next_in_text = word.order == last.order + len(last.text) and not word.turn and not last.turn
        level = abs(word.bottom - last.bottom) < 0.5 and abs(word.size - last.size) < 0.5
        if next_in_text and level and abs(word.left - last.right) < 0.2 * word.size:
            glued[-1] = last._replace(text=last.text + word.text, right=word.right)
        else:
            glued.append(word)
    return glued
