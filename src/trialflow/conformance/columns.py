"""A variable as its distinct values and one code a row, so that each value is parsed and judged once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from trialflow.conformance.iso8601 import Moments, matches, parse_moments
from trialflow.tables.cells import LARGEST_EXACT_INTEGER, TEXT, spell_number

# A leading plus marks a grade, as in a dipstick's +1, and not a quantity.
NUMBER = r"^-?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?$"


@dataclass(frozen=True, eq=False)
class Column:
    """`values` are distinct texts. The first is null, so code 0 is an empty cell. A number has one spelling."""

    codes: np.ndarray
    values: pa.Array

    @cached_property
    def filled(self) -> np.ndarray:
        return self.codes > 0

    @cached_property
    def distinct_numbers(self) -> np.ndarray:
        numeric = pc.if_else(matches(self.values, NUMBER), self.values, pa.scalar(None, TEXT))
        return np.asarray(numeric.cast(pa.float64()).fill_null(np.nan))

    @cached_property
    def moments(self) -> Moments:
        """Of the distinct values."""
        return parse_moments(self.values)

    @property
    def numbers(self) -> np.ndarray:
        return self.distinct_numbers[self.codes]

    @property
    def days(self) -> np.ndarray:
        return self.moments.day[self.codes]

    @property
    def starts(self) -> np.ndarray:
        return self.moments.start[self.codes]

    @property
    def ends(self) -> np.ndarray:
        return self.moments.end[self.codes]

    def where(self, distinct: np.ndarray) -> np.ndarray:
        """The rows that hold one of the marked distinct values."""
        return distinct[self.codes] if distinct.any() else np.zeros(len(self.codes), bool)

    def isin(self, texts: Iterable[str]) -> np.ndarray:
        return self.where(np.asarray(pc.is_in(self.values, pa.array(list(texts), TEXT))))

    def texts(self, rows: np.ndarray) -> pa.Array:
        return self.values.take(self.codes[rows])

    def distinct(self) -> list[str]:
        """The values that some row holds, the commonest first."""
        counts = np.bincount(self.codes, minlength=1)[1:]
        return list(self.values.take(np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)] + 1).to_pylist())

    def take(self, rows: np.ndarray) -> "Column":
        """Row -1 gives an empty cell."""
        codes = self.codes[rows] * (rows >= 0) if len(self.codes) else np.zeros(len(rows), np.uint8)
        return Column(codes, self.values)

    def upper(self) -> "Column":
        return encode(self.codes, pc.utf8_upper(self.values))

    def as_numbers(self) -> "Column":
        """With 1.0 and 01 both spelled 1, and the full stop that SAS writes for a missing number as empty."""
        spelled = pc.coalesce(_spell(self.distinct_numbers), self.values)
        return encode(self.codes, pc.if_else(pc.equal(spelled, "."), pa.scalar(None, TEXT), spelled))


def encode(positions: np.ndarray, texts: pa.Array) -> Column:
    """The column whose rows hold `texts[positions]`. The texts may repeat, and position -1 is an empty cell."""
    whole = texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts
    encoded = whole.cast(TEXT).dictionary_encode()
    codes = np.append(np.asarray(encoded.indices.fill_null(-1)) + 1, 0)
    codes = codes.astype(np.min_scalar_type(len(encoded.dictionary)))
    return Column(codes[positions], pa.concat_arrays([pa.nulls(1, TEXT), encoded.dictionary]))


def from_series(series: pd.Series) -> Column:
    if isinstance(series.dtype, pd.CategoricalDtype):
        return encode(series.cat.codes.to_numpy(), pa.array(series.cat.categories.array, TEXT))
    positions, distinct = pd.factorize(series)
    return encode(positions, _spell(distinct.to_numpy()) if series.dtype == float else pa.array(distinct.array, TEXT))


def constant(text: str | None, rows: int) -> Column:
    return encode(np.zeros(rows, np.uint8), pa.array([text or None], TEXT))


def _spell(numbers: np.ndarray) -> pa.Array:
    whole = (numbers == np.round(numbers)) & (np.abs(numbers) <= LARGEST_EXACT_INTEGER)
    texts = pa.array(np.where(whole, numbers, 0).astype(np.int64)).cast(TEXT)
    others = pa.array([spell_number(number) for number in numbers[~whole].tolist()], TEXT)
    return pc.replace_with_mask(texts, pa.array(~whole), others)


def concatenate(columns: Sequence[Column]) -> Column:
    if len(columns) == 1:
        return columns[0]
    joined = pa.concat_arrays([column.values for column in columns])
    merged = encode(np.arange(len(joined)), joined)
    recodings = np.split(merged.codes, np.cumsum([len(column.values) for column in columns])[:-1])
    codes = [recoding[column.codes] for column, recoding in zip(columns, recodings, strict=True)]
    return Column(np.concatenate(codes), merged.values)


def group_ids(columns: Sequence[Column]) -> np.ndarray:
    """A small number for each row, the same for rows that agree in every column. Empty cells agree."""
    ids, size = np.zeros(len(columns[0].codes), np.int64), 1
    for column in columns:
        if size * len(column.values) >= 2**62:
            ids, size = pd.factorize(ids)[0], len(ids)
        ids *= len(column.values)
        ids += column.codes
        size *= len(column.values)
    return ids if size <= 2 * len(ids) else pd.factorize(ids)[0]


def shared_ids(left: Sequence[Column], right: Sequence[Column]) -> tuple[np.ndarray, np.ndarray]:
    """`group_ids` over the rows of two datasets."""
    ids = group_ids([concatenate(pair) for pair in zip(left, right, strict=True)])
    return ids[: len(left[0].codes)], ids[len(left[0].codes) :]


def find_rows(left: Sequence[Column], right: Sequence[Column], candidates: np.ndarray) -> np.ndarray:
    """For each row on the left, the first of the candidate rows on the right with the same values, or -1."""
    wanted, offered = shared_ids(left, [column.take(candidates) for column in right])
    first = np.full(max(wanted.max(initial=0), offered.max(initial=0)) + 1, -1)
    distinct, positions = np.unique(offered, return_index=True)
    first[distinct] = candidates[positions]
    return first[wanted]


def in_group_with(ids: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """How many marked rows each row's group has."""
    return np.bincount(ids[marked], minlength=ids.max(initial=0) + 1)[ids]


def varies_within(ids: np.ndarray, column: Column, among: np.ndarray) -> np.ndarray:
    """The rows of the groups in which the rows `among` do not all hold one value."""
    sample = np.zeros(ids.max(initial=0) + 1, column.codes.dtype)
    sample[ids[among]] = column.codes[among]
    return in_group_with(ids, among & (sample[ids] != column.codes)) > 0
