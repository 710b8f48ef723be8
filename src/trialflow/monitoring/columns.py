"""Reading columns of any type as text, numbers or dates, each distinct value once."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from trialflow.sdtm.typed import as_text
from trialflow.tables.compact import expand

DAY = pd.Timedelta(days=1)


def for_distinct(values: pd.Series, convert: Callable[[pd.Series], pd.Series]) -> pd.Series:
    """`convert` sees each distinct value once, and last a missing one."""
    codes, distinct = pd.factorize(values)
    seen = pd.Series(np.asarray(distinct) if values.dtype == "category" else distinct).reindex(range(len(distinct) + 1))
    return convert(seen).take(codes).set_axis(values.index)


def text(values: pd.Series) -> pd.Series:
    """Trimmed, and null where blank. A whole number has no decimals."""
    trimmed = as_text(expand(values)).astype("str").str.strip()
    return trimmed.mask(blank) if (blank := trimmed == "").any() else trimmed


def column(frame: pd.DataFrame, name: str) -> pd.Series:
    return expand(frame[name]) if name in frame else pd.Series(np.nan, frame.index, dtype="str")


def upper(values: pd.Series) -> pd.Series:
    return for_distinct(values, lambda distinct: text(distinct).str.upper())


def number(values: pd.Series) -> pd.Series:
    if not pd.api.types.is_numeric_dtype(values):
        values = for_distinct(values, lambda distinct: pd.to_numeric(text(distinct), errors="coerce").astype(float))
    return values.astype(float).replace([np.inf, -np.inf], np.nan)


def day(values: pd.Series) -> pd.Series:
    """The day of a complete ISO 8601 date. A partial one is null."""

    def parse(distinct: pd.Series) -> pd.Series:
        days = pd.to_datetime(text(distinct).str[:10], format="%Y-%m-%d", errors="coerce")
        return days.dt.as_unit("us")

    return for_distinct(values, parse)


def days_between(start: Any, end: Any) -> pd.Series:
    """One of the two is a column of dates. The other may be a single date."""
    return (end - start) / DAY


def spell(numbers: pd.Series) -> pd.Series:
    return for_distinct(numbers, lambda distinct: distinct.map(spell_one).astype("str"))


def spell_one(value: float) -> str:
    """A number for a sentence."""
    if pd.isna(value):
        return "unknown"
    return f"{value:,.0f}" if abs(value) >= 1000 else np.format_float_positional(value, 4, fractional=False, trim="-")


def group_numbers(*keys: pd.Series) -> np.ndarray:
    """One number from 0 for each combination of values. Missing is a value like any other."""
    combined = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        codes, distinct = pd.factorize(key)
        combined = pd.factorize(combined * (len(distinct) + 1) + codes + 1)[0]
    return combined
