"""Text, look-ups and conditions."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc


def for_distinct(values: pd.Series, function: Callable[[Any], Any], dtype: str = "str") -> pd.Series:
    """Apply a function once to each distinct value that is present."""
    codes, distinct = pd.factorize(values)
    results = pd.Series([*map(function, distinct), None], dtype=dtype)
    return results.take(codes).set_axis(values.index)


def constant(records: pd.DataFrame, value: str | float | None, dtype: str = "str") -> pd.Series:
    return pd.Series([value], dtype=dtype).take(np.zeros(len(records), dtype=int)).set_axis(records.index)


def upper(source: pd.Series) -> pd.Series:
    return pd.Series(pc.utf8_upper(pa.array(source)), dtype="str").set_axis(source.index)


def one_of(source: pd.Series, values: list[str]) -> pd.Series:
    return upper(source).isin(upper(pd.Series(values, dtype="str")))


def matches(source: pd.Series, pattern: str) -> pd.Series:
    found = pc.match_substring_regex(pa.array(source), pattern).fill_null(False)
    return pd.Series(found, dtype=bool).set_axis(source.index)


def concat(parts: list[pd.Series | str], separator: str = "", blank: str | None = None) -> pd.Series:
    columns = [part for part in parts if isinstance(part, pd.Series)]
    joined = pd.Series("", index=columns[0].index, dtype="str")
    for part in parts:
        piece = separator + (part if isinstance(part, str) or blank is None else part.fillna(blank))
        joined = joined + (piece if isinstance(piece, str) else piece.fillna(""))
    return joined.str[len(separator) :].where(np.any([column.notna() for column in columns], axis=0))


def extract(source: pd.Series, pattern: str) -> pd.Series:
    marked = pc.replace_substring_regex(pa.array(source), f"^(?s:.*?)(?:{pattern})(?s:.*)$", r"\1", max_replacements=1)
    found = pd.Series(marked, dtype="str").set_axis(source.index).str.strip(" ")
    return found.where(matches(source, pattern) & (found != ""))


def pad(source: pd.Series, width: int) -> pd.Series:
    return for_distinct(source, lambda value: value.zfill(width) if re.fullmatch("[0-9]+", value) else value)


def has_entry(source: pd.Series, values: dict[str, Any], match_case: bool = False) -> pd.Series:
    return source.isin(list(values)) if match_case else one_of(source, list(values))


def lookup(
    source: pd.Series,
    values: dict[str, Any],
    dtype: str = "str",
    otherwise: pd.Series | None = None,
    match_case: bool = False,
) -> pd.Series:
    if match_case:
        found = for_distinct(source, values.get, dtype)
    else:
        table = dict(zip(upper(pd.Series(list(values), dtype="str")), values.values(), strict=True))
        found = for_distinct(upper(source), table.get, dtype)
    if otherwise is None:
        return found
    return found.where(source.isna() | has_entry(source, values, match_case), otherwise)


def first_case(cases: list[tuple[pd.Series, pd.Series]], otherwise: pd.Series) -> pd.Series:
    for holds, value in reversed(cases):
        otherwise = value.where(holds, otherwise)
    return otherwise


def coalesce(sources: list[pd.Series]) -> pd.Series:
    return first_case([(source.notna(), source) for source in sources], sources[-1])
