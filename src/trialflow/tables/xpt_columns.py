"""Cut the rows of a transport file into columns, without making a Python object for each cell."""

import mmap
import re
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from trialflow.tables import ibm_float
from trialflow.tables.cells import TEXT
from trialflow.tables.limits import require_shape

CARD = 80


def observations(path: Path) -> np.ndarray | None:
    """The bytes after the last header, mapped and not loaded. None if there is no such header."""
    with path.open("rb") as file:
        content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    mark = re.search(rb"HEADER RECORD\*{7}OBS(?:  |V8)   HEADER RECORD!{7}", content)
    if not mark or len(content) % CARD:
        return None
    return np.frombuffer(content, np.uint8)[mark.start() + CARD :]


def read_columns(body: np.ndarray, meta: Any, encoding: str) -> dict[str, Any]:
    """Numbers as floats and text dictionary-encoded. `meta` is pyreadstat's description of the file."""
    widths = [meta.variable_storage_width[name] for name in meta.column_names]
    width = max(sum(widths), 1)
    rows = len(body) // width
    # The blanks that fill the last card can look like rows.
    while rows and len(body) - (rows - 1) * width < CARD and (body[(rows - 1) * width :] == ord(" ")).all():
        rows -= 1
    require_shape(rows, len(widths))
    block = body[: rows * width].reshape(rows, width)
    columns = {}
    for name, end, size in zip(meta.column_names, np.cumsum(widths), widths, strict=True):
        cells = block[:, end - size : end]
        is_text = meta.readstat_variable_types[name] == "string"
        columns[name] = _texts(cells, encoding) if is_text else ibm_float.decode(cells)
    return columns


def _texts(cells: np.ndarray, encoding: str) -> pa.Array:
    rows, size = cells.shape
    stored = pa.Array.from_buffers(pa.binary(size), rows, [None, pa.py_buffer(np.ascontiguousarray(cells).ravel())])
    encoded = stored.dictionary_encode()
    texts = [raw.partition(b"\0")[0].rstrip(b" ").decode(encoding) for raw in encoded.dictionary.to_pylist()]
    return pa.DictionaryArray.from_arrays(encoded.indices, pa.array(texts, TEXT))
