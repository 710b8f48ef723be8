"""Words, lines and rules. Positions are points from the top left of the page, turned so that its text is upright."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

Box = tuple[float, float, float, float]


class Word(NamedTuple):
    text: str
    left: float
    top: float
    right: float
    bottom: float
    size: float
    font: str
    bold: bool
    turn: int
    """Quarter turns anticlockwise from the rest of the page."""
    order: int
    """Its place in the page's own text."""

    @property
    def x(self) -> float:
        return (self.left + self.right) / 2

    @property
    def y(self) -> float:
        return (self.top + self.bottom) / 2

    @property
    def baseline(self) -> float:
        return self.bottom - 0.2 * self.size


class Rule(NamedTuple):
    """A horizontal or vertical line: its place on one axis, and its extent on the other."""

    at: float
    start: float
    end: float


class Place(NamedTuple):
    """The table cell that holds a line."""

    grid: int
    row: int
    column: int
    left: float
    right: float


@dataclass(frozen=True, eq=False)
class Line:
    page: int
    words: tuple[Word, ...]
    cell: Place | None = None

    @cached_property
    def text(self) -> str:
        return join_words(self.words)

    @cached_property
    def main(self) -> Word:
        """The word that stands for the line's font."""
        return max(self.words, key=lambda word: len(word.text))

    @cached_property
    def bold(self) -> bool:
        return sum(len(word.text) for word in self.words if word.bold) >= 0.8 * sum(len(w.text) for w in self.words)

    @property
    def left(self) -> float:
        return self.words[0].left

    @property
    def right(self) -> float:
        return self.words[-1].right

    @property
    def y(self) -> float:
        return self.main.y

    @property
    def box(self) -> Box:
        return self.left, self.main.top, self.right, self.main.bottom

    @cached_property
    def raised(self) -> tuple[Word, ...]:
        """Its superscripts."""
        full = max(self.words, key=lambda word: (round(word.size), word.baseline))
        return tuple(
            w for w in self.words if w.size < 0.92 * full.size and w.baseline < full.baseline - 0.12 * full.size
        )


def join_words(words: Sequence[Word]) -> str:
    parts = [word.text for word in words[:1]]
    for before, word in pairwise(words):
        touching = word.order == before.order + len(before.text) or word.left - before.right < 0.05 * word.size
        parts.append(word.text if touching and word.left - before.right < 0.2 * before.size else f" {word.text}")
    return "".join(parts)


def join_lines(texts: Iterable[str]) -> str:
    """Word processors break lines at hyphens that are part of the word, so the hyphen stays."""
    parts: list[str] = []
    for text in filter(None, texts):
        broken = bool(parts) and parts[-1].endswith("-") and parts[-1][-2:-1].isalnum()
        parts.append(text if broken or not parts else f" {text}")
    return "".join(parts)


def to_lines(words: Iterable[Word], page: int, cell: Place | None = None) -> list[Line]:
    """Group by height and not by the order of drawing, which often puts bullets and symbols last."""
    rows: list[list[Word]] = []
    anchor = None
    for word in sorted(words, key=lambda word: word.y):
        if anchor and word.y - anchor.y < 0.62 * max(
            min(anchor.size, 1.6 * word.size), min(word.size, 1.6 * anchor.size)
        ):
            rows[-1].append(word)
            anchor = word if word.size > 1.1 * anchor.size else anchor
        else:
            rows.append([word])
            anchor = word
    return [Line(page, tuple(sorted(row, key=lambda word: word.left)), cell) for row in rows]


def upright(word: Word) -> Word:
    """A turned word as it lies when read, for grouping it with others that are turned the same way."""
    left, top, right, bottom = word[1:5]
    boxes = {1: (-bottom, left, -top, right), 2: (-right, -bottom, -left, -top), 3: (top, -right, bottom, -left)}
    left, top, right, bottom = boxes.get(word.turn, (left, top, right, bottom))
    return word._replace(left=left, top=top, right=right, bottom=bottom)


def cluster(values: Iterable[float], tolerance: float) -> list[float]:
    """The middle of each run of values that lie within `tolerance` of the one before."""
    runs: list[list[float]] = []
    for value in sorted(values):
        if runs and value - runs[-1][-1] <= tolerance:
            runs[-1].append(value)
        else:
            runs.append([value])
    return [run[len(run) // 2] for run in runs]
