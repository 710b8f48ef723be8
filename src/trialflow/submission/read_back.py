"""Read the package's datasets with no code of their writers. A file that cannot be read raises ValueError."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyreadstat

_CARD = 80
_NAMESTR = 140
# Small, so that the garbage collector has few parsed rows to walk through.
_BATCH_ROWS = 1_000
_TRANSPORT_ROWS = 250_000


@dataclass(frozen=True)
class Transport:
    """In `table`, as everywhere here, a blank is null. Its text is dictionary-encoded."""

    name: str
    label: str
    labels: dict[str, str]
    lengths: dict[str, int]
    table: pa.Table


def read_transport(path: Path) -> Transport:
    """The headers are read by pyreadstat. The values are read here, a column at a time, which is far faster."""
    try:
        _, meta = pyreadstat.read_xport(path, metadataonly=True, encoding="UTF-8", output_format="dict")
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError):
        raise ValueError from None
    lengths = {name: meta.variable_storage_width[name] for name in meta.column_names}
    numeric = {name for name, kind in meta.readstat_variable_types.items() if kind != "string"}
    layout = np.dtype([(name, ">u8" if name in numeric else f"S{length}") for name, length in lengths.items()])
    # Eight header cards, the variables' descriptions filled up to a whole card, and one more header card.
    start = _CARD * (9 + -(-len(lengths) * _NAMESTR // _CARD))
    size = path.stat().st_size - start
    last_card = np.fromfile(path, np.uint8, offset=start + max(size - _CARD, 0)).tobytes()
    padding = min(_CARD - 1, _CARD - len(last_card.rstrip(b" ")))
    rows = max(0, -(-(size - padding) // layout.itemsize))
    if size % _CARD or rows * layout.itemsize > size:
        raise ValueError
    parts = []
    for first in range(0, max(rows, 1), _TRANSPORT_ROWS):
        records = np.fromfile(path, layout, min(_TRANSPORT_ROWS, rows - first), offset=start + first * layout.itemsize)
        parts.append(pa.table({name: (_numbers if name in numeric else _texts)(records[name]) for name in lengths}))
    table = pa.concat_tables(parts).unify_dictionaries()
    labels = {name: label or "" for name, label in meta.column_names_to_labels.items()}
    return Transport(meta.table_name, meta.file_label or "", labels, lengths, table)


def _numbers(cells: np.ndarray) -> pa.Array:
    """A sign, a power of 16 in excess 64 and a 56-bit fraction. A first byte with no fraction marks a missing value."""
    bits = cells.astype(np.uint64)
    first, fraction = (bits >> 56).astype(np.int64), (bits & (2**56 - 1)).astype(np.float64)
    size = np.ldexp(fraction, 4 * (first % 128 - 64) - 56)
    return pa.array(np.where(first >= 128, -size, size), mask=(fraction == 0) & (first % 128 != 0))


def _texts(cells: np.ndarray) -> pa.Array:
    texts = pc.ascii_rtrim(pa.array(cells, pa.large_binary()).cast(pa.large_string()), " ")
    return blanks_as_null(texts).dictionary_encode()


def blanks_as_null(column: pa.Array) -> pa.Array:
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return column.cast(pa.float64())
    texts = column.cast(pa.large_string())
    return pc.if_else(pc.equal(texts, ""), None, texts)


def decoded(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return column.cast(_plain(column.type))


def _plain(kind: pa.DataType) -> pa.DataType:
    return kind.value_type if pa.types.is_dictionary(kind) else kind


def read_json_header(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        header = json.loads(file.readline() + b"]}")
    if not isinstance(header, dict) or header.get("rows") != []:
        raise ValueError
    return header


def read_json_rows(path: Path, schema: pa.Schema) -> Iterator[pa.Table]:
    """In batches, each of which is parsed with enough of its surroundings to show that the whole file is JSON."""
    with path.open("rb") as file:
        file.readline()
        lines = list(islice(file, _BATCH_ROWS))
        while lines:
            following = list(islice(file, _BATCH_ROWS))
            if len(following) == 1:  # It can only be the closing line.
                lines, following = lines + following, []
            text = b'{"rows":[' + b"".join(lines)
            rows = json.loads(text + b"0]}" if following else text, parse_int=float)["rows"][
                : -1 if following else None
            ]
            try:
                columns = zip(zip(*rows, strict=True), schema, strict=True)
                yield pa.table(
                    {field.name: blanks_as_null(pa.array(cells, _plain(field.type))) for cells, field in columns}
                )
            except TypeError:
                raise ValueError from None
            lines = following
