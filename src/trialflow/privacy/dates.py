"""ISO 8601 dates, cut to the year or shifted. What is no such date becomes null."""

import re
from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd

from trialflow.privacy.keyed import each_distinct

_DATE = re.compile(r"(\d{4})(?:-(\d\d|-)(?:-(\d\d|-))?)?(T[\d:.,-]+(?:Z|\+[\d:]+)?)?", re.ASCII)
# The shortest text that is taken for a date where a number or a term could stand too.
DATE_LIKE = re.compile(r"(19|20)\d\d-\d\d(-\d\d(T[\d:.,+Z-]+)?)?")
_YEARS = range(1800, 2200)

# The ordinal of its middle day, the length of its date part, and its time.
_Parsed = tuple[int, int, str]


def years(values: pd.Series) -> pd.Series:
    return each_distinct(values, lambda text: _moved(_parse(text), 0))


def year_numbers(values: pd.Series) -> np.ndarray:
    """Of an interval, its first year."""
    codes, distinct = pd.factorize(values)
    numbers = [int(text.strip()[:4]) if _parse(text) else np.nan for text in distinct.tolist()]
    return np.array([*numbers, np.nan])[codes]


def shifted(values: pd.Series, shifts: np.ndarray) -> pd.Series:
    """A partial date stays as partial: its middle is moved. A date with a shift of 0 is cut to its year."""
    codes, distinct = pd.factorize(values)
    span = 2 * int(np.abs(shifts).max(initial=0)) + 1
    places, pairs = pd.factorize(np.where(codes < 0, -1, codes.astype(np.int64) * span + shifts + span // 2))
    parsed = [*map(_parse, distinct.tolist()), ()]
    moved = [_moved(parsed[pair // span], pair % span - span // 2) for pair in pairs.tolist()]
    return pd.Series(pd.array(moved, dtype="str").take(places), index=values.index)


def _moved(ends: tuple[_Parsed, ...], shift: int) -> str | None:
    days = ((date.fromordinal(middle + shift).isoformat(), length, time) for middle, length, time in ends)
    return "/".join(day[:length] + time if shift else day[:4] for day, length, time in days) or None


@lru_cache(maxsize=65_536)
def _parse(text: str) -> tuple[_Parsed, ...]:
    """A date, an interval's two, or nothing."""
    ends = []
    for match in map(_DATE.fullmatch, text.strip().split("/", 1)):
        if not match or int(match[1]) not in _YEARS:
            return ()
        year, month, day, time = ("" if part in (None, "-") else part for part in match.groups())
        try:
            middle = date(int(year), int(month or 7), int(day or 15) if month else 1).toordinal()
        except ValueError:
            return ()
        ends.append((middle, 10, time) if month and day else (middle, 7 if month else 4, ""))
    return tuple(ends)
