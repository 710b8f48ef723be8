"""Named Arrow columns to a `Table`: the last step of every format."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from trialflow.errors import InputError
from trialflow.tables.cells import LARGEST_EXACT_INTEGER, TEXT, spell_column, widen
from trialflow.tables.table import Storage, Table


def build_table(
    file: str,
    names: Sequence[str | None],
    labels: Sequence[str | None],
    columns: Sequence[pa.Array],
    lines: np.ndarray,
    notes: Sequence[str] = (),
    storage: Sequence[Storage] = (),
) -> Table:
    """`columns` are float64 or trimmed text, which may be dictionary-encoded."""
    unique, renamings = make_unique(names)
    frame = pa.table(list(columns), names=unique).to_pandas()
    frame.index = pd.Index(lines, dtype="int64", name="line")
    labelled = {name: label.strip() for name, label in zip(unique, labels, strict=True) if label and label.strip()}
    return Table(
        file, None, frame, labelled, notes=(*notes, *renamings), storage=dict(zip(unique, storage, strict=False))
    )


def make_unique(names: Sequence[str | None]) -> tuple[list[str], list[str]]:
    """The names, no two alike whatever their case, and a note for each one that had to change."""
    given = [(name or "").strip() for name in names]
    reserved = {name.casefold() for name in given}
    uses: dict[str, int] = {}
    unique, notes = [], []
    for position, name in enumerate(given, start=1):
        stem = chosen = name or f"column_{position}"
        key = stem.casefold()
        if not name or key in uses:
            while chosen.casefold() in reserved:
                uses[key] = uses.get(key, 1) + 1
                chosen = f"{stem}_{uses[key]}"
            reserved.add(chosen.casefold())
            fault = "repeats an earlier name" if name else "has no name"
            notes.append(f"Column {position} {fault} and is read as {chosen}.")
        else:
            uses[key] = 1
        unique.append(chosen)
    return unique, notes


def indented_rows(column: pa.Array) -> np.ndarray:
    """The positions of the texts that begin with a blank."""
    encoded = pa.types.is_dictionary(column.type)
    texts = column.dictionary if encoded else column
    if texts.type not in (pa.string(), TEXT) or not pc.any(found := pc.starts_with(texts, " ")).as_py():
        return np.zeros(0, np.int64)
    return np.asarray(pc.indices_nonzero(found.take(column.indices) if encoded else found), np.int64)


def convert_column(name: str, column: pa.Array, *, typed: bool, compact: bool = False) -> pa.Array:
    """A column of a self-describing format as text, or with `typed` as float64 if it is numeric.

    With `compact`, text that came dictionary-encoded stays so.
    """
    if compact and pa.types.is_dictionary(column.type) and column.type.value_type in (pa.string(), TEXT):
        spelled = spell_column(column.dictionary).dictionary_encode()
        return pa.DictionaryArray.from_arrays(spelled.indices.take(column.indices), spelled.dictionary)
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    try:
        return widen(column) if typed and _fits_float(column) else spell_column(column)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, OverflowError, ValueError):
        raise InputError(
            f"Column {name} holds lists, binary data or dates outside the years 1 to 9999.",
            "Export the table with one plain value in each cell.",
        ) from None


def _fits_float(column: pa.Array) -> bool:
    if pa.types.is_integer(column.type):
        return all(abs(end or 0) <= LARGEST_EXACT_INTEGER for end in pc.min_max(column).as_py().values())
    return bool(pa.types.is_floating(column.type) or pa.types.is_decimal(column.type))
