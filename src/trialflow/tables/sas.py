"""Read SAS7BDAT and SAS transport files."""

import codecs
import math
import mmap
import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyreadstat

from trialflow.errors import InputError
from trialflow.tables.cells import TEXT
from trialflow.tables.columns import build_table, convert_column, indented_rows
from trialflow.tables.encoding import guess_code_page, guess_note, is_utf8, require_codec, undecodable
from trialflow.tables.limits import require_shape
from trialflow.tables.table import ReadOptions, Storage, Table
from trialflow.tables.xpt_columns import CARD, observations, read_columns

_EPOCH_DAYS = -3653
_DATETIME = re.compile(
    r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|(E8601|B8601|IS8601)(D[NTXZ]|LX)|NLDATM\w*|EURDFDT"
)
_TIME = re.compile(r"TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|(E8601|B8601|IS8601)(T[MXZ]|LZ)|NLTIM\w*")
_DATE = re.compile(
    r"DATE|(DDMMYY|MMDDYY|YYMMDD|YYMM|MMYY|YYQR?)[BCDNPS]?|(E8601|B8601|IS8601)DA|MONYY|YYMON|WEEKDAT[EX]|WORDDAT[EX]"
    r"|JULIAN|DAY|MONTH|MONNAME|YEAR|QTRR?|WEEKDAY|DOWNAME|NLDATE\w*|EURDF(DD|DE|MY|WDX|WKX)|MINGUO|NENGO"
)
_EXPORT_AGAIN = "Export or copy it again."

# pyreadstat's columns by name, and its metadata.
Dataset = tuple[dict[str, Any], Any]


def read_sas(path: Path, options: ReadOptions, *, transport: bool, typed: bool, compact: bool = False) -> Table:
    chosen = options.encoding and require_codec(options.encoding, path.name)
    (data, meta), notes = _load(path, chosen, transport=transport, compact=compact)
    names = meta.column_names
    rows = len(data[names[0]]) if names else 0
    special = _check_transport(path, meta, rows) if transport else list(meta.missing_user_values)
    if special:
        notes.append(f"Special missing values (.A to .Z, ._) were read as empty in: {', '.join(special)}.")
    columns, storage = [], []
    for name in names:
        column = _to_arrow(name, data.pop(name), meta, transport=transport)
        numeric = meta.readstat_variable_types[name] != "string"
        storage.append(Storage(numeric, meta.variable_storage_width[name], indented_rows(column)))
        columns.append(convert_column(name, column, typed=typed, compact=compact))
    table = build_table(path.name, names, meta.column_labels, columns, np.arange(1, rows + 1), notes, storage)
    return replace(table, label=(meta.file_label or "").strip(), name=(meta.table_name or "").strip())


def _load(path: Path, chosen: str | None, *, transport: bool, compact: bool) -> tuple[Dataset, list[str]]:
    parse = partial(_parse, path, transport=transport, compact=compact)
    if transport:
        _require_one_member(path)
    try:
        return parse(chosen), []
    except UnicodeError:
        if chosen:
            raise undecodable(chosen, path.name) from None
    # A transport file does not declare its encoding. Latin-1 hands over the bytes unchanged, to be judged as text.
    data, meta = parse("latin-1")
    cells = (column.dictionary.to_pylist() if isinstance(column, pa.Array) else column for column in data.values())
    texts = {text for column in cells for text in column if isinstance(text, str) and not text.isascii()}
    texts |= {label for label in [*meta.column_labels, meta.file_label] if label}
    content = "\n".join(sorted(texts)).encode("latin-1")
    try:
        encoding = "utf-8" if is_utf8(content) else guess_code_page(content, path.name)
        return parse(encoding), [guess_note(encoding, path.name)]
    except (InputError, UnicodeError):
        raise undecodable("in any one encoding", path.name) from None


def _parse(path: Path, encoding: str | None, *, transport: bool, compact: bool) -> Dataset:
    read = pyreadstat.read_xport if transport else pyreadstat.read_sas7bdat
    settings: dict[str, Any] = {"output_format": "dict", "disable_datetime_conversion": True}
    settings |= {} if transport else {"user_missing": True}
    if encoding:
        # iconv spells the names differently from Python.
        settings["encoding"] = codecs.lookup(encoding).name.replace("iso8859", "iso-8859").replace("_", "-")
    try:
        _, meta = read(path, metadataonly=True, **settings)
        require_shape(meta.number_rows or 0, meta.number_columns or 0)
        if transport and compact and (body := observations(path)) is not None:
            return read_columns(body, meta, encoding or "utf-8"), meta
        dataset: Dataset = read(path, **settings)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        if re.search("codec|encoding|character set|byte sequence", str(error)) and encoding != "latin-1":
            raise UnicodeError from None
        raise InputError("This SAS file is damaged, cut short or encrypted.", _EXPORT_AGAIN) from None
    return dataset


def _require_one_member(path: Path) -> None:
    """pyreadstat would return the headers of a second dataset as rows of the first."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        marks = re.finditer(rb"HEADER RECORD\*{7}MEMB(?:ER|V8)  HEADER RECORD!{7}", content)
        members = sum(mark.start() % CARD == 0 for mark in marks)
    if members > 1:
        raise InputError(f"This transport file holds {members} datasets.", "Export each to a file of its own.")


def _check_transport(path: Path, meta: Any, rows: int) -> list[str]:
    """Refuse a file that stops inside a row, which pyreadstat accepts. Name the variables with special missings."""
    body = observations(path)
    widths = [meta.variable_storage_width[name] for name in meta.column_names]
    stop = rows * sum(widths)
    if body is None or stop > len(body) or body[stop:].tobytes().strip(b" \0"):
        raise InputError("This transport file is cut short or damaged.", _EXPORT_AGAIN, row=rows + 1)
    block = body[:stop].reshape(rows, sum(widths))
    special = []
    for name, end, width in zip(meta.column_names, np.cumsum(widths), widths, strict=True):
        if meta.readstat_variable_types[name] != "string":
            letter = block[:, end - width]
            if ((letter >= ord("A")) & (letter <= ord("_")) & ~block[:, end - width + 1 : end].any(axis=1)).any():
                special.append(name)
    return special


def _to_arrow(name: str, cells: Any, meta: Any, *, transport: bool) -> pa.Array:
    if meta.readstat_variable_types[name] == "string":
        return cells if isinstance(cells, pa.Array) else pa.array(cells, TEXT, from_pandas=True)
    if name in meta.missing_user_values:
        cells = [None if isinstance(cell, str) else cell for cell in cells]
    numbers = np.array(cells, dtype=float)
    if (width := meta.variable_storage_width[name]) < 8:
        distinct, positions = np.unique(numbers, return_inverse=True)
        numbers = np.array([_restore(number, width, transport) for number in distinct.tolist()])[positions]
    missing = np.isnan(numbers)
    display = re.sub(r"\d*\.?\d*$", "", (meta.original_variable_types[name] or "").upper())
    if not any(pattern.fullmatch(display) for pattern in (_DATE, _DATETIME, _TIME)):
        return pa.array(numbers, mask=missing)
    # Clipping keeps the casts defined. A clipped date is still past the year 9999, and so is refused.
    numbers = np.nan_to_num(numbers).clip(-1e12, 1e12)
    if _DATE.fullmatch(display):
        return pa.array((np.floor(numbers).clip(-1e9, 1e9) + _EPOCH_DAYS).astype(np.int32), pa.date32(), mask=missing)
    microseconds = np.round(numbers * 1e6).astype(np.int64)
    if _TIME.fullmatch(display):
        return pa.array(microseconds, pa.duration("us"), mask=missing)
    return pa.array(microseconds + _EPOCH_DAYS * 86_400_000_000, pa.timestamp("us"), mask=missing)


def _restore(number: float, width: int, transport: bool) -> float:
    """The shortest decimal that SAS cuts down to this number when it stores only `width` bytes."""
    if not math.isfinite(number) or number.is_integer():
        return number
    power = math.frexp(number)[1]
    step = 2.0 ** (4 * math.ceil(power / 4) - 8 * width + 8 if transport else power - 8 * width + 11)
    candidates = (float(f"{number:.{digits}g}") for digits in range(1, 16))
    return next((candidate for candidate in candidates if 0 <= abs(candidate) - abs(number) < step), number)
