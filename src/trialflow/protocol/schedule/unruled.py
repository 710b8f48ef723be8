"""Schedules without vertical rules. Their marks line up, and that gives the columns."""

import itertools
import re
from bisect import bisect_right
from statistics import median

from trialflow.protocol.layout.geometry import Line, Word, cluster, to_lines
from trialflow.protocol.layout.grids import Cell, Grid
from trialflow.protocol.layout.pages import Page
from trialflow.protocol.schedule.fragments import is_mark

CAPTION = re.compile(r"(table|appendix|attachment|figure|annex)\s+[\dA-Z]", re.I)
_MAX_HEADER_LINES = 8
_MAX_UNMARKED = 5


def infer_grid(page: Page, taken: list[Grid]) -> Grid | None:
    """`taken` are the ruled schedules on the page."""
    running = {word for line in page.running for word in line.words}
    free = [
        word
        for word in page.sheet.words
        if word not in running and not any(grid.ys[0] <= word.y <= grid.ys[-1] for grid in taken)
    ]
    if sum(is_mark(word.text) for word in free) < 4:
        return None
    lines = to_lines((word for word in free if not word.turn), page.number)
    marked = _longest_run([n for n, line in enumerate(lines) if _marks(line)])
    centres = cluster((word.x for n in marked for word in _marks(lines[n])), 7)
    if (
        len(marked) < 2
        or len(centres) < 2
        or (all(word.text in "•●○■+" for n in marked for word in _marks(lines[n])) and len(centres) < 3)
    ):
        return None
    pitch = min(b - a for a, b in itertools.pairwise(centres))
    start, stop = _extent(lines, marked, centres[0] - pitch / 2)
    header = [line for line in lines[start : marked[0]] if line.right > centres[0] - pitch / 2]
    turned = [
        word
        for word in free
        if word.turn and word.x > centres[0] - pitch and lines[marked[0]].y - 160 < word.y < lines[marked[0]].y
    ]
    body = lines[lines.index(header[-1]) + 1 if header else marked[0] : stop]
    xs = _edges(_with_empty_columns(centres, header, body), body)
    bands = [*_header_bands(header, xs[1], turned), *_body_bands(body, xs[1], page)]
    return _grid(page.number, xs, bands, len(bands) - len(_body_bands(body, xs[1], page)))


def _marks(line: Line) -> list[Word]:
    """Marks that stand apart, unlike the x of "2 x ULN" or a bullet before its text."""
    words = [word for word in line.words if word not in line.raised]
    gaps = [99.0, *(b.left - a.right for a, b in itertools.pairwise(words)), 99.0]
    return [
        word
        for n, word in enumerate(words)
        if is_mark(word.text) and min(gaps[n : n + 2]) > 5 and (n or all(is_mark(w.text) for w in words))
    ]


def _longest_run(indexes: list[int]) -> list[int]:
    runs: list[list[int]] = [[]]
    for index in indexes:
        if runs[-1] and index - runs[-1][-1] > _MAX_UNMARKED + 1:
            runs.append([])
        runs[-1].append(index)
    return max(runs, key=len)


def _phrases(words: list[Word] | tuple[Word, ...]) -> list[list[Word]]:
    phrases: list[list[Word]] = []
    for word in words:
        if phrases and word.left - phrases[-1][-1].right < 0.45 * word.size:
            phrases[-1].append(word)
        else:
            phrases.append([word])
    return phrases


def _extent(lines: list[Line], marked: list[int], divide: float) -> tuple[int, int]:
    def is_prose(line: Line) -> bool:
        return bool(CAPTION.match(line.text)) or any(
            p[0].left < divide - 40 and p[-1].right > divide + 10 for p in _phrases(line.words)
        )

    start, stop = marked[0], marked[-1] + 1
    while start and marked[0] - start < _MAX_HEADER_LINES and not is_prose(lines[start - 1]):
        if (
            lines[start].y - lines[start - 1].y > 4 * lines[start].main.size
            or lines[start - 1].main.size > lines[marked[0]].main.size + 2
        ):
            break
        start -= 1
    while (
        stop < len(lines)
        and lines[stop].right < divide
        and _wraps(lines[stop - 1], lines[stop])
        and lines[stop].words[0] not in lines[stop].raised
    ):
        stop += 1
    return start, stop


def _wraps(before: Line, line: Line) -> bool:
    return (
        line.y - before.y < 1.35 * line.main.size
        and not line.text[0].isupper()
        and not re.match(r"\w[.)]? [A-Z]", line.text)
    )


def _with_empty_columns(centres: list[float], header: list[Line], body: list[Line]) -> list[float]:
    """A visit with no mark on this page still has its heading, and so has a column of comments."""
    names_end = max(
        (p[-1].right for line in body for p in _phrases(line.words)[:1] if p[-1].right < centres[0]), default=0
    )
    rows = [[p for p in _phrases(line.words) if p[0].left > names_end] for line in header]
    fullest = max(rows, key=len, default=[])
    if len(fullest) <= len(centres):
        return centres
    extra = [
        (p[0].left + p[-1].right) / 2
        for p in fullest
        if not any(p[0].left - 8 <= x <= p[-1].right + 8 for x in centres)
    ]
    return sorted(centres + extra)


def _edges(centres: list[float], body: list[Line]) -> list[float]:
    middles = [(a + b) / 2 for a, b in itertools.pairwise(centres)]
    names_end = max(
        (p[-1].right for line in body for p in _phrases(line.words)[:1] if p[-1].right < centres[0] - 4), default=0
    )
    left = min(line.left for line in body) - 20
    return [
        left,
        max(2 * centres[0] - middles[0], names_end + 1, left + 1),
        *middles,
        max(2 * centres[-1] - middles[-1], *(line.right for line in body)),
    ]


def _header_bands(header: list[Line], divide: float, turned: list[Word]) -> list[list[Word]]:
    """A line that names no row of its own goes on from the line above, if it is set as close as wrapped text."""
    bands: list[list[Word]] = [turned] if turned else []
    for before, line in zip([None, *header], header, strict=False):
        close = (
            before
            and line.y - before.y < 1.3 * line.main.size
            and len(_phrases(line.words)) <= len(_phrases(before.words))
        )
        if close and line.left >= divide:
            bands[-1] += line.words
        else:
            bands.append(list(line.words))
    return bands


def _body_bands(body: list[Line], divide: float, page: Page) -> list[list[Word]]:
    rules = sorted(
        rule.at for rule in page.sheet.horizontal if rule.start < divide < rule.end and body[0].y < rule.at < body[-1].y
    )
    steps = [b.y - a.y for a, b in itertools.pairwise(body) if _marks(a) and _marks(b)]
    is_ruled = len(rules) >= sum(bool(_marks(line)) for line in body) - 1
    bands = [[body[0]]]
    for before, line in itertools.pairwise(body):
        if is_ruled:
            same = bisect_right(rules, before.y) == bisect_right(rules, line.y)
        else:
            tight = line.y - before.y < 0.85 * median(steps or [0])
            both_marked = bool(_marks(line)) and any(_marks(other) for other in bands[-1])
            same = not both_marked and (tight or line.left >= divide or _wraps(before, line))
        if same:
            bands[-1].append(line)
        else:
            bands.append([line])
    return [[word for line in band for word in line.words] for band in bands]


def _grid(page: int, xs: list[float], bands: list[list[Word]], header_rows: int) -> Grid:
    ys = [min(word.top for word in band) for band in bands] + [max(word.bottom for word in bands[-1])]
    grid = Grid(page, xs, ys, [_row(xs, band, row, row < header_rows) for row, band in enumerate(bands)])
    grid.fill([], -1)
    return grid


def _row(xs: list[float], words: list[Word], row: int, is_header: bool) -> list[Cell]:
    def column(x: float) -> int:
        return min(max(bisect_right(xs, x) - 1, 0), len(xs) - 2)

    slots = [Cell(row, n, row, n) for n in range(len(xs) - 1)]
    lines = to_lines((word for word in words if not word.turn), 0)
    for phrase in [*(p for line in lines for p in _phrases(line.words)), *([word] for word in words if word.turn)]:
        left, right = phrase[0].left, phrase[-1].right
        covered = (
            [n for n in range(1, len(slots)) if left <= (xs[n] + xs[n + 1]) / 2 <= right] if left > xs[1] - 20 else []
        )
        cell = slots[0] if left < xs[1] - 20 else slots[covered[0] if covered else column((left + right) / 2)]
        cell.words += phrase
        for n in covered[1:]:
            if not slots[n].words and (is_header or not is_mark(phrase[0].text)):
                slots[n], cell.last_column = cell, n
    return slots
