"""Parquet files, with labels in their metadata."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from trialflow.errors import InputError
from trialflow.files import replacing
from trialflow.tables.columns import build_table, convert_column, indented_rows
from trialflow.tables.compact import expand_frame
from trialflow.tables.limits import MAX_BYTES, require_at_most, require_shape
from trialflow.tables.table import Storage, Table

_GROUP_ROWS = 250_000


def write_parquet(
    frame: pd.DataFrame,
    path: Path,
    *,
    labels: Mapping[str, str] = {},
    label: str = "",
    metadata: Mapping[str, str] = {},
) -> None:
    """Write atomically and without the index, categoricals as text. The same content always gives the same bytes."""
    # Only the values tell the type of a column of Python objects.
    has_objects = any(pd.api.types.is_object_dtype(dtype) for dtype in frame.dtypes)
    plain = pa.Schema.from_pandas(expand_frame(frame if has_objects else frame[:0]), preserve_index=False)
    fields = [
        field.with_metadata({"label": labels[field.name]}) if labels.get(field.name) else field for field in plain
    ]
    described = dict(sorted(metadata.items())) | ({"label": label} if label else {})
    schema = pa.schema(fields, metadata=plain.metadata | described)
    with replacing(path) as scratch, pq.ParquetWriter(scratch, schema, compression="zstd") as writer:
        for start in range(0, max(len(frame), 1), _GROUP_ROWS):
            part = pa.Table.from_pandas(expand_frame(frame.iloc[start : start + _GROUP_ROWS]), plain, False)
            # Page boundaries follow chunk boundaries, which depend on how the frame was put together.
            writer.write_table(pa.Table.from_arrays(part.combine_chunks().columns, schema=schema))


def read_parquet(path: Path, *, typed: bool, compact: bool = False) -> Table:
    try:
        layout = pq.read_metadata(path)
        require_shape(layout.num_rows, layout.num_columns)
        expanded = sum(layout.row_group(group).total_byte_size for group in range(layout.num_row_groups))
        require_at_most(expanded, MAX_BYTES, "bytes of uncompressed data")
        encoded = layout.schema.names if compact else None
        with pq.ParquetFile(path, page_checksum_verification=True, read_dictionary=encoded) as file:
            table = file.read()
        table.validate(full=True)
        table = table.drop_columns(_row_counters(table.schema))
        labels = [_label(field.metadata) for field in table.schema]
        label = _label(table.schema.metadata)
    except (pa.ArrowException, OSError, ValueError, KeyError):
        raise InputError(
            "This Parquet file is damaged, cut short or encrypted.", "Export or copy it again, without encryption."
        ) from None
    names, columns, storage = table.column_names, [], []
    for name, column in zip(names, map(_join_chunks, table.columns), strict=True):
        storage.append(Storage(_is_numeric(column.type), None, indented_rows(column)))
        columns.append(convert_column(name, _dates_if_midnight(column), typed=typed, compact=compact))
    lines = np.arange(1, len(table) + 1)
    return replace(build_table(path.name, names, labels, columns, lines, storage=storage), label=label)


def _is_numeric(kind: pa.DataType) -> bool | None:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    if pa.types.is_null(kind):
        return None
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def _label(metadata: Mapping[bytes, bytes] | None) -> str:
    return (metadata or {}).get(b"label", b"").decode()


def _row_counters(schema: pa.Schema) -> list[str]:
    """The unnamed integer index that pandas stores with a filtered frame."""
    stored = json.loads((schema.metadata or {}).get(b"pandas", "{}")).get("index_columns", [])
    unnamed = [field for field in schema if field.name in stored and field.name.startswith("__index_level_")]
    return [field.name for field in unnamed if pa.types.is_integer(field.type)]


def _join_chunks(column: pa.ChunkedArray) -> pa.Array:
    return (column.cast(pa.large_string()) if pa.types.is_string(column.type) else column).combine_chunks()


def _dates_if_midnight(column: pa.Array) -> pa.Array:
    """pandas has no date type, so it stores a column of dates as timestamps at midnight."""
    if pa.types.is_timestamp(column.type) and column.type.tz is None:
        days = pc.floor_temporal(column, unit="day")
        if days.equals(column):
            return days.cast(pa.date32(), safe=False)
    return column
