"""Ruled tables: from crossing rules to cells, merged ones included."""

import re
from bisect import bisect_right
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from trialflow.protocol.layout.geometry import Line, Place, Rule, Word, cluster, join_lines, to_lines, upright

MAX_RULES = 600  # Past this in one direction, the drawing is a chart.
_NEAR = 3.0
_JOINT = re.compile(r"(?<=[a-z\d)])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


@dataclass(eq=False)
class Cell:
    row: int
    column: int
    last_row: int
    last_column: int
    words: list[Word] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)

    @property
    def text(self) -> str:
        return join_lines(line.text for line in self.lines)


@dataclass(eq=False)
class Grid:
    page: int
    xs: list[float]
    ys: list[float]
    slots: list[list[Cell]]
    """By row and column. A merged cell fills several."""
    strokes: list[Rule] = field(default_factory=list)
    """Horizontal lines that end inside a cell: arrows and underlining."""

    @property
    def cells(self) -> list[Cell]:
        return list(dict.fromkeys(cell for row in self.slots for cell in row))

    def fill(self, words: list[Word], index: int) -> list[Word]:
        """Put words in their cells, and return those that lie outside."""
        outside: list[Word] = []
        for word in (piece for whole in words for piece in self._pieces(whole)):
            row, column = bisect_right(self.ys, word.y) - 1, bisect_right(self.xs, word.x) - 1
            inside = 0 <= row < len(self.slots) and 0 <= column < len(self.xs) - 1
            (self.slots[row][column].words if inside else outside).append(word)
        for cell in self.cells:
            place = Place(index, cell.row, cell.column, self.xs[cell.column], self.xs[cell.last_column + 1])
            cell.lines = to_lines(map(upright, cell.words), self.page, place)
        return outside

    def _pieces(self, word: Word) -> list[Word]:
        """Text that fills its cell touches the next cell's, and is read as one word with it, as in V20P21."""
        row, first = bisect_right(self.ys, word.y) - 1, bisect_right(self.xs, word.left + word.size / 2)
        inside = 0 <= row < len(self.slots) and 0 < first < len(self.xs) - 1 and not word.turn
        if (
            not inside
            or self.xs[first] > word.right - word.size / 2
            or self.slots[row][first] is self.slots[row][first - 1]
        ):
            return [word]
        wall = self.xs[first]
        near = len(word.text) * (wall - word.left) / (word.right - word.left)
        cuts = [joint.start() for joint in _JOINT.finditer(word.text) if abs(joint.start() - near) <= 1.5]
        if not cuts:
            return [word]
        cut = min(cuts, key=lambda each: abs(each - near))
        return [
            word._replace(text=word.text[:cut], right=wall),
            *self._pieces(word._replace(text=word.text[cut:], left=wall)),
        ]


def find_grids(page: int, horizontal: list[Rule], vertical: list[Rule]) -> list[Grid]:
    horizontal = [*horizontal, *_implied(horizontal, vertical)]
    if not horizontal or not vertical or max(len(horizontal), len(vertical)) > MAX_RULES:
        return []
    y, left, right = np.array(horizontal).T[:, :, None]
    x, top, bottom = np.array(vertical).T[:, None, :]
    crossing = (left - _NEAR <= x) & (x <= right + _NEAR) & (top - _NEAR <= y) & (y <= bottom + _NEAR)
    grids, unseen = [], crossing.any(axis=1)
    while unseen.any():
        rows = np.arange(len(horizontal)) == unseen.argmax()
        while (reached := crossing[:, crossing[rows].any(axis=0)].any(axis=1)).sum() > rows.sum():
            rows = reached
        unseen &= ~rows
        across = [horizontal[index] for index in np.flatnonzero(rows)]
        grids.append(_grid(page, across, [vertical[index] for index in np.flatnonzero(crossing[rows].any(axis=0))]))
    # Inner tables first, so that they take their words before a frame around them does.
    return sorted((grid for grid in grids if len(grid.cells) > 1), key=lambda grid: grid.ys[-1] - grid.ys[0])


def _implied(horizontal: list[Rule], vertical: list[Rule]) -> list[Rule]:
    """Where many walls end together a row ends, although its rule lies under a redaction or is not drawn."""
    ends: dict[int, list[tuple[float, float]]] = {}
    for wall in vertical[:MAX_RULES]:
        for y in (wall.start, wall.end):
            ends.setdefault(round(y / _NEAR), []).append((y, wall.at))
    rules = [
        Rule(each[0][0], min(x for _, x in each), max(x for _, x in each)) for each in ends.values() if len(each) > 4
    ]
    return [rule for rule in rules if not any(abs(drawn.at - rule.at) <= _NEAR for drawn in horizontal[:MAX_RULES])]


def _grid(page: int, horizontal: list[Rule], vertical: list[Rule]) -> Grid:
    # Tables are often open at the sides, and at the top or bottom where a page breaks them.
    sides = [min(rule.start for rule in horizontal), max(rule.end for rule in horizontal)]
    ends = [min(rule.start for rule in vertical), max(rule.end for rule in vertical)]
    xs = cluster([*sides, *(rule.at for rule in vertical)], _NEAR)
    borders = [rule for rule in horizontal if all(min(abs(end - x) for x in xs) <= _NEAR + 1 for end in rule[1:])]
    ys = cluster([*ends, *(rule.at for rule in borders)], _NEAR)
    walls, floors = _present(vertical, xs, ys), _present(borders, ys, xs)
    slots: list[list[Cell]] = []
    for row in range(len(ys) - 1):
        cuts = [0, *(column for column in range(1, len(xs) - 1) if (column, row) in walls), len(xs) - 1]
        slots.append([])
        for first, stop in pairwise(cuts):
            above = slots[row - 1][first] if row and stop > first else None
            is_open = not any((row, column) in floors for column in range(first, stop))
            if above and is_open and (above.column, above.last_column) == (first, stop - 1):
                cell, above.last_row = above, row
            else:
                cell = Cell(row, first, row, stop - 1)
            slots[row] += [cell] * (stop - first)
    return Grid(page, xs, ys, slots, [rule for rule in horizontal if rule not in borders])


def _present(rules: list[Rule], places: list[float], steps: list[float]) -> set[tuple[int, int]]:
    """For each rule: which of the `places` it is at, with each interval of `steps` whose middle it passes."""
    middles = [(low + high) / 2 for low, high in pairwise(steps)]
    found = set()
    for rule in rules:
        place = min(range(len(places)), key=lambda index: abs(places[index] - rule.at))
        found |= {(place, step) for step in range(bisect_right(middles, rule.start), bisect_right(middles, rule.end))}
    return found
