"""Dates as ISO text, and as sites spell them."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

# A date's precision is the length of the ISO text that is known.
DAY, MONTH, YEAR = 10, 7, 4

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def days(count: ArrayLike) -> np.ndarray:
    return np.asarray(count).astype("timedelta64[D]")


def to_iso(dates: pd.Series, precision: pd.Series | None = None) -> pd.Series:
    text = pd.Series(dates.to_numpy().astype("datetime64[D]").astype(str), index=dates.index).where(dates.notna())
    if precision is None:
        return text
    return text.mask(precision == MONTH, text.str[:MONTH]).mask(precision == YEAR, text.str[:YEAR])


def spell(iso: pd.Series, day: str, month: str = "UN-{MON}-{Y}", year: str = "UN-UNK-{Y}") -> pd.Series:
    """Write ISO dates in the pattern for their precision. The fields are Y, m, d, Mon and MON."""
    patterns = {DAY: day, MONTH: month, YEAR: year}

    def spell_one(text: str) -> str:
        name = _MONTHS[int(text[5:7] or 1) - 1]
        return patterns[len(text)].format(Y=text[:4], m=text[5:7], d=text[8:], Mon=name, MON=name.upper())

    return iso.map({text: spell_one(text) for text in iso.dropna().unique()}).astype("str")


def completed_years(birth: pd.Series, on: pd.Series) -> pd.Series:
    before_birthday = on.dt.month * 100 + on.dt.day < birth.dt.month * 100 + birth.dt.day
    return on.dt.year - birth.dt.year - before_birthday
