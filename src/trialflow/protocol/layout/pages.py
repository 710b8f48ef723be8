"""Pages in reading order, with their running headers and footers set aside."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from trialflow.protocol.layout.geometry import Line, Word, to_lines
from trialflow.protocol.layout.grids import Grid, find_grids
from trialflow.protocol.layout.pdf import Sheet

_MARGIN = 0.17
_PAGE_NUMBER = re.compile(r"(page\s*)?[-–]?\s*(\d{1,4}|[ivx]{1,5})\s*[-–]?(\s*(of|/|\()\s*\d+\)?)?", re.I)
_NOT_RUNNING = re.compile(r"(table|appendix|attachment)\s+\w+|schedule of|[•\-–]|\(?\w{1,2}[.)]\s", re.I)


def fold(text: str) -> str:
    """Text without what line breaks and justification change. Signs and digits stay, so ≥ differs from ≤."""
    return "".join(text.lower().split())


@dataclass(eq=False)
class Page:
    sheet: Sheet
    grids: list[Grid]
    lines: list[Line]
    """A table's lines come cell by cell."""
    running: list[Line]

    @property
    def number(self) -> int:
        return self.sheet.number

    @cached_property
    def folded(self) -> str:
        """The page's own text, in the order in which a PDF viewer searches it."""
        return fold("".join(word.text for word in self.sheet.words))


def lay_out(sheets: list[Sheet]) -> list[Page]:
    pages = [_page(sheet) for sheet in sheets]
    seen: dict[tuple[str, int], set[int]] = defaultdict(set)
    margins = [[line for line in page.lines if _in_margin(line, page)] for page in pages]
    for line in (line for lines in margins for line in lines):
        for shift in (-1, 0, 1):
            seen[_pattern(line), round(line.y / 4) + shift].add(line.page)
    for page, lines in zip(pages, margins, strict=True):
        page.running = [
            line for line in lines if _runs(line, page, seen[_pattern(line), round(line.y / 4)], len(pages))
        ]
    # A page on its side has the same header in another place.
    common = {_pattern(line) for page in pages for line in page.running if len(line.text) > 8}
    for page, lines in zip(pages, margins, strict=True):
        page.running = [line for line in lines if line in page.running or _pattern(line) in common]
        page.lines = [line for line in page.lines if line not in page.running]
    return pages


def _page(sheet: Sheet) -> Page:
    grids, words = find_grids(sheet.number, sheet.horizontal, sheet.vertical), _without_line_numbers(sheet)
    for index, grid in enumerate(grids):
        words = grid.fill(words, index)
    runs = [(line.y, [line]) for line in to_lines((word for word in words if not word.turn), sheet.number)]
    runs += [(grid.ys[0], [line for cell in grid.cells for line in cell.lines]) for grid in grids]
    return Page(sheet, grids, [line for _, lines in sorted(runs, key=lambda run: run[0]) for line in lines], [])


def _without_line_numbers(sheet: Sheet) -> list[Word]:
    """Protocols that journals publish have each line numbered in the margin."""
    edge = min((word.left for word in sheet.words if not word.text.isdigit()), default=0)
    numbers = sorted((word for word in sheet.words if word.right < min(edge, 0.12 * sheet.width)), key=lambda w: w.y)
    steps = [
        b.y - a.y
        for a, b in pairwise(numbers)
        if b.text.isdecimal() and a.text.isdecimal() and int(b.text) == int(a.text) + 1
    ]
    # The numbers of a list leave wrapped lines between them.
    rows = {round(word.y / 6) for word in sheet.words if numbers and numbers[0].y <= word.y <= numbers[-1].y}
    if len(steps) < 5 or len(steps) < len(numbers) - 3 or len(numbers) < 0.7 * len(rows):
        return sheet.words
    margin = set(numbers)
    return [word for word in sheet.words if word not in margin]


def _in_margin(line: Line, page: Page) -> bool:
    """A table that reaches into the page is content, even if its header repeats."""
    top, bottom = line.y, line.y
    if line.cell:
        top, bottom = page.grids[line.cell.grid].ys[0], page.grids[line.cell.grid].ys[-1]
    return bottom < _MARGIN * page.sheet.height or top > (1 - _MARGIN) * page.sheet.height


def _pattern(line: Line) -> str:
    return re.sub(r"\d+", "#", fold(line.text))


def _runs(line: Line, page: Page, pages: set[int], total: int) -> bool:
    if not line.cell and line in (page.lines[0], page.lines[-1]) and _PAGE_NUMBER.fullmatch(line.text):
        return True
    if len(pages) > total / 2 and total > 1:
        return True
    nearby = sum(line.page + step in pages for step in range(-4, 5))
    return nearby >= 4 and len(pages) >= min(8, total / 3) and not _NOT_RUNNING.match(line.text)
