"""The horizontal and vertical rules that are drawn on a page."""

import ctypes
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import pypdfium2.raw as pdfium

from trialflow.protocol.layout.geometry import Box, Rule

MAX_OBJECTS = 50_000  # Past this a page is a plot or a map, not a table.
_MAX_DEPTH = 8
_THIN = 3.2
_DARK = 100

Matrix = tuple[float, float, float, float, float, float]
Point = tuple[float, float]


def read_rules(page: Any, place: Callable[[Box], Box]) -> tuple[list[Rule], list[Rule], bool]:
    """Horizontal rules, vertical rules, and whether the page has an image."""
    count = min(pdfium.FPDFPage_CountObjects(page), MAX_OBJECTS)
    drawn = list(_objects([pdfium.FPDFPage_GetObject(page, index) for index in range(count)], (1, 0, 0, 1, 0, 0), 0))
    shapes = [
        shape for kind, item, outer in drawn if kind == pdfium.FPDF_PAGEOBJ_PATH for shape in _shapes(item, outer)
    ]
    # Word pads shaded cells with slivers of the shading, which would otherwise read as columns.
    shading = {fill for box, fill in shapes if fill and max(fill) > _DARK and not _is_thin(box)} | {(255, 255, 255)}
    horizontal, vertical = [], []
    for box, fill in shapes:
        if _is_thin(box) and fill not in shading:
            left, top, right, bottom = place(box)
            if right - left > bottom - top:
                horizontal.append(Rule((top + bottom) / 2, left, right))
            else:
                vertical.append(Rule((left + right) / 2, top, bottom))
    return _merged(horizontal), _merged(vertical), any(kind == pdfium.FPDF_PAGEOBJ_IMAGE for kind, _, _ in drawn)


def _is_thin(box: Box) -> bool:
    return min(box[2] - box[0], box[3] - box[1]) <= _THIN


def _objects(items: list[Any], outer: Matrix, depth: int) -> Iterator[tuple[int, Any, Matrix]]:
    for item in items:
        kind = pdfium.FPDFPageObj_GetType(item)
        if kind == pdfium.FPDF_PAGEOBJ_FORM and depth < _MAX_DEPTH:
            count = min(pdfium.FPDFFormObj_CountObjects(item), MAX_OBJECTS)
            inner = [pdfium.FPDFFormObj_GetObject(item, index) for index in range(count)]
            yield from _objects(inner, _matrix(item, outer), depth + 1)
        elif kind != pdfium.FPDF_PAGEOBJ_TEXT:
            yield kind, item, outer


def _matrix(item: Any, outer: Matrix) -> Matrix:
    m = pdfium.FS_MATRIX()
    pdfium.FPDFPageObj_GetMatrix(item, m)
    a, b, c, d, e, f = outer
    return (
        m.a * a + m.b * c,
        m.a * b + m.b * d,
        m.c * a + m.d * c,
        m.c * b + m.d * d,
        m.e * a + m.f * c + e,
        m.e * b + m.f * d + f,
    )


def _shapes(path: Any, outer: Matrix) -> Iterator[tuple[Box, tuple[int, ...] | None]]:
    """Each stroked segment, and each filled outline with its colour."""
    filled, stroked = ctypes.c_int(), ctypes.c_int()
    pdfium.FPDFPath_GetDrawMode(path, filled, stroked)
    colour = [ctypes.c_uint() for _ in range(4)]
    pdfium.FPDFPageObj_GetFillColor(path, *colour)
    for points in _outlines(path, _matrix(path, outer)):
        if stroked.value:
            yield from ((_bounds(pair), None) for pair in pairwise(points))
        if filled.value:
            yield _bounds(tuple(points)), tuple(part.value for part in colour[:3])


def _outlines(path: Any, matrix: Matrix) -> list[list[Point]]:
    a, b, c, d, e, f = matrix
    x, y = ctypes.c_float(), ctypes.c_float()
    outlines: list[list[Point]] = []
    for index in range(min(pdfium.FPDFPath_CountSegments(path), MAX_OBJECTS)):
        segment = pdfium.FPDFPath_GetPathSegment(path, index)
        pdfium.FPDFPathSegment_GetPoint(segment, x, y)
        kind = pdfium.FPDFPathSegment_GetType(segment)
        if kind == pdfium.FPDF_SEGMENT_BEZIERTO:
            return []
        if kind == pdfium.FPDF_SEGMENT_MOVETO or not outlines:
            outlines.append([])
        outlines[-1].append((a * x.value + c * y.value + e, b * x.value + d * y.value + f))
    return outlines


def _bounds(points: tuple[Point, ...]) -> Box:
    xs, ys = zip(*points, strict=True)
    return min(xs), min(ys), max(xs), max(ys)


def _merged(rules: list[Rule]) -> list[Rule]:
    """Join the pieces in which one rule is drawn, cell by cell or dash by dash."""
    bands: list[list[Rule]] = []
    for rule in sorted(rules):
        if bands and rule.at - bands[-1][0].at <= 1.6:
            bands[-1].append(rule)
        else:
            bands.append([rule])
    merged: list[Rule] = []
    for band in bands:
        pieces = sorted(band, key=lambda rule: rule.start)
        merged.append(pieces[0])
        for piece in pieces[1:]:
            if piece.start <= merged[-1].end + 3:
                merged[-1] = merged[-1]._replace(end=max(merged[-1].end, piece.end))
            else:
                merged.append(piece)
    return [rule for rule in merged if rule.end - rule.start >= 5]
