"""Text held as categoricals, in which a long dataset takes a fifth of the memory.

Categoricals compare, join and take new values otherwise than text does, so code expands the column that it works on.
"""

from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq


def compact(values: pd.Series) -> pd.Series:
    """Anything but text stays as it is. The categories are in order, so that groups come in the order of the text."""
    if isinstance(values.dtype, pd.StringDtype):
        values = values.astype("category")
    if not isinstance(values.dtype, pd.CategoricalDtype):
        return values
    values = values.cat.rename_categories(values.cat.categories.astype("str"))  # type: ignore[arg-type]
    return values.cat.reorder_categories(values.cat.categories.sort_values())


def expand(values: pd.Series) -> pd.Series:
    if not isinstance(values.dtype, pd.CategoricalDtype):
        return values
    texts = values.cat.categories.astype("str").array.take(values.cat.codes.to_numpy(), allow_fill=True)
    return pd.Series(texts, values.index, name=values.name)


def compact_frame(frame: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({name: compact(values) for name, values in frame.items()}, frame.index, copy=False)


def expand_frame(frame: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({name: expand(values) for name, values in frame.items()}, frame.index, copy=False)


def read_compact(path: Path) -> pd.DataFrame:
    """A Parquet file of our own, a column at a time."""
    with pq.ParquetFile(path, read_dictionary=pq.read_schema(path).names) as file:
        columns = {name: compact(file.read([name]).column(0).to_pandas()) for name in file.schema_arrow.names}
    return pd.DataFrame(columns, copy=False)
