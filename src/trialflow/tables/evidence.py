"""Whether a row reads as column names or as data, judged against the rows below it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

Cells = Sequence[str | None]

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|unk)[a-z]{0,6}"
_MEASURE = re.compile(
    rf"[<>=≤≥+\-−(.]{{0,3}} ?\d[\d .,:/\-+%)TZE]*|(?:(?:\d\d?|un|uk)[ \-/]?)?{_MONTH}[ \-/]?\d[\d ,:]+", re.IGNORECASE
)
_NO_VALUE = {"na", "n/a", "nd", "nk", "unk", "unknown", "null", "none", "nan", "missing", "not done", "pending"}
_NO_VALUE |= {"not applicable", "yes", "no", "true", "false", "-", "."}
_IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_.]*")
_LONGEST_NAME = 1000


@dataclass(frozen=True)
class Evidence:
    """Counts of a row's cells."""

    filled: int
    # A number or a date, or a code built like those below it, such as S-001 above S-002.
    values: int
    # A text that comes again in its column, or a word such as NA.
    recurring: int
    # A word above a column of numbers, dates or codes.
    contrasting: int

    @property
    def has_data(self) -> bool:
        return self.values + self.recurring > 0


def weigh(row: Cells, below: Sequence[Cells]) -> Evidence:
    filled = values = recurring = contrasting = 0
    for position, cell in enumerate(row):
        if cell is None:
            continue
        filled += 1
        column = [text for other in below if (text := other[position]) is not None]
        if is_measure(cell) or (_has_digit(cell) and _shape(cell) in map(_shape, column)):
            values += 1
        elif cell in column or cell.casefold() in _NO_VALUE:
            recurring += 1
        elif _contrasts(cell, column):
            contrasting += 1
    return Evidence(filled, values, recurring, contrasting)


def is_measure(cell: str) -> bool:
    return len(cell) <= 40 and _MEASURE.fullmatch(cell) is not None


def is_series(row: Cells) -> bool:
    """Words, then rising whole numbers or dates to the end: years, visit days or item numbers used as names."""
    cells = [cell for cell in row if cell]
    numbers = [cell for cell in cells if is_measure(cell)]
    if (
        len(numbers) < 2
        or cells[-len(numbers) :] != numbers
        or not all(n.replace("-", "").isdecimal() for n in numbers)
    ):
        return False
    return all((len(left), left) < (len(right), right) for left, right in pairwise(numbers))


def is_units_row(row: Cells, below: Sequence[Cells]) -> bool:
    """No identifier in front, and nothing but words above columns of numbers."""
    columns = [[text for other in below if (text := other[position])] for position in range(len(row))]
    lead = next((position for position, column in enumerate(columns) if column), 0)
    cells = [(cell, column) for cell, column in zip(row, columns, strict=True) if cell]
    return not row[lead] and all(not is_measure(cell) and _contrasts(cell, column) for cell, column in cells)


def name_likeness(row: Cells) -> tuple[float, float]:
    """The shares of cells that are identifiers, and that are identifiers in one case, like AETERM or visit_date."""
    cells = [cell for cell in row if cell]
    identifiers = [cell for cell in cells if _IDENTIFIER.fullmatch(cell)]
    return len(identifiers) / len(cells), sum(name.isupper() or name.islower() for name in identifiers) / len(cells)


def count_echoes(first: Cells, second: Cells, below: Sequence[Cells]) -> int:
    """The columns in which two rows say the same thing, as SUBJID and Subject do, while the data does not."""
    echoes = 0
    for position, (upper, lower) in enumerate(zip(first, second, strict=True)):
        if upper and lower and _resemble(upper, lower):
            echoes += not any(_resemble(upper, row[position] or "") for row in below[:5])
    return echoes


def _resemble(one: str, other: str) -> bool:
    short, long = sorted((text[:_LONGEST_NAME].casefold() for text in (one, other)), key=len)
    words = re.findall(r"[^\W\d_]{3,}", long)
    return any(word[:3] in short for word in words)


def _contrasts(cell: str, column: Sequence[str]) -> bool:
    known = [text for text in column if text.casefold() not in _NO_VALUE]
    numeric = is_measure if _has_digit(cell) else _has_digit
    return bool(known) and sum(map(numeric, known)) >= 0.9 * len(known)


def _has_digit(cell: str) -> bool:
    return re.search(r"\d", cell) is not None


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "9", cell)
