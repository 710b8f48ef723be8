"""What a version 5 transport file can hold. Messages name the dataset, variable and row, never the value."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from trialflow.errors import CheckFailed
from trialflow.tables import ibm_float
from trialflow.tables.cells import LARGEST_EXACT_INTEGER, TEXT

MAX_LABEL_BYTES = 40
MAX_VALUE_BYTES = 200
MAX_VARIABLES = 9999

_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]{0,7}")
_RESERVED = {"_N_", "_ERROR_", "_ALL_", "_NULL_", "_DATA_", "_LAST_"}
_SECTION_MARK = "HEADER RECORD*******"


@dataclass(frozen=True)
class Variable:
    name: str
    label: str
    length: int
    values: np.ndarray | pa.ChunkedArray

    @property
    def numeric(self) -> bool:
        return isinstance(self.values, np.ndarray)


def check_dataset(name: str, label: str, columns: Sequence[str]) -> None:
    _check_name(f"Dataset {name}", name)
    _check_label(f"Dataset {name}", label)
    if not 1 <= len(columns) <= MAX_VARIABLES:
        raise CheckFailed(
            f"Dataset {name} has {len(columns):,} variables, and XPT holds 1 to {MAX_VARIABLES:,}.",
            "Change the dataset's variables, or split it.",
        )
    seen = set()
    for column in columns:
        place = f"Dataset {name}, variable {column}"
        _check_name(place, column)
        if column.upper() in seen:
            raise CheckFailed(f"{place}: the name is used twice, as SAS ignores case.", "Rename one of the two.")
        seen.add(column.upper())


def check_variable(dataset: str, name: str, column: pd.Series, label: str, length: int | None) -> Variable:
    place = f"Dataset {dataset}, variable {name}"
    _check_label(place, label)
    if column.dtype == np.float64:
        return Variable(name, label, 8, _check_range(place, column.to_numpy()))
    values = _to_arrow(place, column)
    if pa.types.is_integer(values.type) or pa.types.is_floating(values.type):
        return Variable(name, label, 8, _check_numbers(place, values))
    # A categorical stays one until its rows are written.
    kept = pa.chunked_array(pa.array(column)) if isinstance(column.dtype, pd.CategoricalDtype) else values
    return Variable(name, label, _check_text(place, values, length), kept)


def check_last_row(dataset: str, row: int, observation: bytes) -> None:
    if not observation.strip(b" "):
        raise CheckFailed(
            f"Dataset {dataset}, row {row}: the last row is blank, and readers take that for the file's padding.",
            "Remove the row, or add a variable that is always filled.",
        )


def _check_name(place: str, name: object) -> None:
    if not isinstance(name, str) or not _NAME.fullmatch(name) or name.upper() in _RESERVED:
        raise CheckFailed(
            f"{place}: XPT cannot hold this name.",
            "Use 1 to 8 ASCII letters, digits or underscores, not starting with a digit and not reserved by SAS.",
        )


def _check_label(place: str, label: str) -> None:
    if not label.isprintable() or label.endswith(" "):
        raise CheckFailed(f"{place}: the label has an unprintable character or ends in a space.", "Remove it.")
    if (size := len(label.encode())) > MAX_LABEL_BYTES:
        raise CheckFailed(
            f"{place}: the label takes {size} bytes, and XPT holds {MAX_LABEL_BYTES}.", "Shorten the label."
        )


def _to_arrow(place: str, column: pd.Series) -> pa.ChunkedArray:
    remedy = "Convert it to text (ISO 8601 for dates, Y or N for flags) or to numbers."
    try:
        values = pa.chunked_array(pa.array(column, from_pandas=True))
    except (pa.ArrowException, OverflowError, UnicodeError):
        # Arrow's own message quotes the value.
        raise CheckFailed(f"{place}: the values are not all valid text or all numbers.", remedy) from None
    if pa.types.is_dictionary(values.type):
        values = values.cast(values.type.value_type)
    if values.type in (pa.null(), pa.string(), pa.string_view(), TEXT):
        return values.cast(TEXT)
    if pa.types.is_integer(values.type) or pa.types.is_floating(values.type):
        return values
    raise CheckFailed(f"{place}: XPT cannot hold values of type {values.type}.", remedy)


def _check_numbers(place: str, values: pa.ChunkedArray) -> np.ndarray:
    if pa.types.is_integer(values.type):
        whole = values.fill_null(0).to_numpy()
        inexact = (whole > LARGEST_EXACT_INTEGER) | (whole < -LARGEST_EXACT_INTEGER)
        _refuse(place, inexact, "the integer is beyond 2^53 and would be rounded", "Store the variable as text.")
    return _check_range(place, values.cast(pa.float64()).to_numpy())


def _check_range(place: str, numbers: np.ndarray) -> np.ndarray:
    cause = "the number is infinite, or its size is outside 5.4e-79 to 7.2e75"
    _refuse(place, ibm_float.out_of_range(numbers), cause, "Correct the value or its derivation.")
    return numbers


def _check_text(place: str, values: pa.ChunkedArray, length: int | None) -> int:
    """The variable's length in bytes."""
    if length is not None and not 1 <= length <= MAX_VALUE_BYTES:
        raise CheckFailed(f"{place}: XPT cannot hold a length of {length}.", f"Use 1 to {MAX_VALUE_BYTES}.")
    sizes = pc.binary_length(values)
    longest = pc.max(sizes).as_py() or 1
    if longest > MAX_VALUE_BYTES:
        cause = f"the value is over {MAX_VALUE_BYTES} bytes in UTF-8"
        remedy = "Shorten it, or continue it in a supplemental qualifier."
        _refuse(place, pc.greater(sizes, MAX_VALUE_BYTES), cause, remedy)
    if length is not None and longest > length:
        cause = f"the value is over the variable's length of {length} bytes in UTF-8"
        _refuse(place, pc.greater(sizes, length), cause, f"Raise the length to {longest}.")
    _refuse(place, pc.ends_with(values, " "), "the value ends in a space, which XPT drops", "Trim the value.")
    for mark, what in (("\0", "a NUL character"), (_SECTION_MARK, "the format's own section mark")):
        if any(_may_contain(chunk, mark) for chunk in values.chunks):
            _refuse(place, pc.match_substring(values, mark), f"the value holds {what}", "Remove it from the value.")
    return int(length or longest)


def _may_contain(chunk: pa.Array, mark: str) -> bool:
    """Look for the mark's last byte in the raw buffer, which is many times faster than searching each value."""
    _, offsets, content = chunk.buffers()
    if not len(chunk) or content is None:
        return False
    first, last = np.frombuffer(offsets, np.int64)[[chunk.offset, chunk.offset + len(chunk)]]
    return bool((np.frombuffer(content, np.uint8)[first:last] == ord(mark[-1])).any())


def _refuse(place: str, faulty: np.ndarray | pa.ChunkedArray, cause: str, remedy: str) -> None:
    rows = np.flatnonzero(faulty if isinstance(faulty, np.ndarray) else faulty.fill_null(False).to_numpy())
    if len(rows):
        others = f" (and {len(rows) - 1:,} more)" if len(rows) > 1 else ""
        raise CheckFailed(f"{place}, row {rows[0] + 1}{others}: {cause}.", remedy)
