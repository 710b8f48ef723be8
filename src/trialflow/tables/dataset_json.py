"""Read CDISC Dataset-JSON 1.1, as one object or as NDJSON."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trialflow.errors import InputError
from trialflow.tables.cells import LARGEST_EXACT_INTEGER, TEXT, spell_cell, trim
from trialflow.tables.columns import build_table, indented_rows
from trialflow.tables.encoding import to_utf8
from trialflow.tables.limits import MAX_JSON_BYTES, require_at_most, require_shape
from trialflow.tables.table import ReadOptions, Storage, Table

_NUMERIC = ("integer", "float", "double", "decimal")
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?$"
_EXPORT_AGAIN = "Export it again as Dataset-JSON 1.1."


def read_dataset_json(path: Path, options: ReadOptions, *, typed: bool) -> Table:
    require_at_most(path.stat().st_size, MAX_JSON_BYTES, "bytes of JSON")
    content, notes = to_utf8(path.read_bytes(), path.name, options.encoding)
    documents, starts = _parse(content.decode())
    dataset = _require_dataset(documents[0] if documents else None)
    rows, lines = dataset.get("rows", []), starts[1:]
    if len(documents) == 1:
        lines = list(range(1, len(rows) + 1))
    elif rows:
        raise InputError("More content follows the dataset.", "Keep one dataset in each file.", row=lines[0])
    else:
        rows = documents[1:]
    described = dataset["columns"]
    _check_rows(rows, lines, len(described), dataset.get("records"))

    columns, storage = [], []
    for position, column in enumerate(described):
        cells = [row[position] for row in rows]
        untrimmed = _to_text(column["name"], cells, lines)
        text, numeric, length = trim(untrimmed), column.get("dataType") in _NUMERIC, column.get("length")
        columns.append(_to_numbers(column["name"], cells, text, lines) if typed and numeric else text)
        storage.append(Storage(numeric, length if isinstance(length, int) else None, indented_rows(untrimmed)))
    names, labels = [column["name"] for column in described], [spell_cell(column.get("label")) for column in described]
    table = build_table(path.name, names, labels, columns, np.array(lines), notes, storage)
    label, name = ((spell_cell(dataset.get(key)) or "").strip() for key in ("label", "name"))
    return replace(table, label=label, name=name)


def _parse(text: str) -> tuple[list[Any], list[int]]:
    """Each top-level value and its line. The content decides between JSON and NDJSON, whatever the suffix."""
    text = text if "\n" in text else text.replace("\r", "\n")
    decoder = json.JSONDecoder(object_pairs_hook=_unique_keys)
    next_value = re.compile(r"[^ \t\r\n\ufeff]")
    documents: list[Any] = []
    lines = []
    line, counted, end = 1, 0, 0
    while found := next_value.search(text, end):
        line, counted = line + text.count("\n", counted, found.start()), found.start()
        try:
            document, end = decoder.raw_decode(text, found.start())
        except json.JSONDecodeError as error:
            cause = f"The JSON is invalid or cut short at column {error.colno}."
            raise InputError(cause, _EXPORT_AGAIN, row=error.lineno) from None
        except (RecursionError, ValueError):
            cause = "The JSON is nested too deeply, or holds a number of thousands of digits."
            raise InputError(cause, _EXPORT_AGAIN, row=line) from None
        if not documents:
            _require_dataset(document)
        documents.append(document)
        lines.append(line)
    return documents, lines


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        raise InputError("A JSON object has the same key twice, so one value would be lost.", _EXPORT_AGAIN)
    return found


def _require_dataset(document: Any) -> dict[str, Any]:
    if isinstance(document, dict) and ("clinicalData" in document or "referenceData" in document):
        raise InputError("This is Dataset-JSON 1.0, which has another layout than 1.1.", _EXPORT_AGAIN)
    if not isinstance(document, dict) or "datasetJSONVersion" not in document:
        raise InputError(
            "This is not Dataset-JSON: it does not start with an object that has `datasetJSONVersion`.",
            "Export the table as Dataset-JSON 1.1 or CSV, or move the file out of the input folder.",
        )
    if not re.match(r"1\.1(\.|$)", str(document["datasetJSONVersion"]).strip()):
        raise InputError("Only version 1.1 of Dataset-JSON can be read.", _EXPORT_AGAIN)
    columns = document.get("columns")
    named = isinstance(columns, list) and all(isinstance(c, dict) and isinstance(c.get("name"), str) for c in columns)
    if not columns or not named or not isinstance(document.get("rows", []), list):
        raise InputError("`columns` must list objects that each have a `name`, and `rows` be a list.", _EXPORT_AGAIN)
    return document


def _check_rows(rows: Sequence[Any], lines: Sequence[int], width: int, declared: object) -> None:
    require_shape(len(rows), width)
    for row, line in zip(rows, lines, strict=True):
        if not isinstance(row, list) or len(row) != width:
            raise InputError(f"The row is not a list of {width} values, one per column.", _EXPORT_AGAIN, row=line)
    if declared is not None and (spell_cell(declared) or "").strip() != str(len(rows)):
        cause = f"The file has {len(rows):,} rows, which is not what `records` says. It may be cut short."
        raise InputError(cause, _EXPORT_AGAIN)


def _to_text(name: str, cells: Sequence[Any], lines: Sequence[int]) -> pa.Array:
    kinds = set(map(type, cells))
    if kinds & {list, dict}:
        line = next(line for cell, line in zip(cells, lines, strict=True) if isinstance(cell, list | dict))
        raise InputError(f"Column {name} holds a list or an object, not a plain value.", _EXPORT_AGAIN, row=line)
    try:
        return pa.array(cells if kinds <= {str, type(None)} else map(spell_cell, cells), TEXT)
    except UnicodeError:
        raise InputError(f"Column {name} holds half of an escaped Unicode character.", _EXPORT_AGAIN) from None


def _to_numbers(name: str, cells: Sequence[Any], text: pa.Array, lines: Sequence[int]) -> pa.Array:
    wrong = pc.index(pc.match_substring_regex(text, _NUMBER), False).as_py()
    if wrong >= 0:
        cause = f"Column {name} is declared numeric but holds something else."
        raise InputError(cause, "Correct the value or the column's `dataType`.", row=lines[wrong])
    if any(isinstance(cell, int) and abs(cell) > LARGEST_EXACT_INTEGER for cell in cells):
        return text
    # The text has at most 15 digits, so a value that came as a float is taken as it came.
    parsed = text.cast(pa.float64()).to_pylist()
    exact = [cell if isinstance(cell, float) else number for cell, number in zip(cells, parsed, strict=True)]
    return pa.array(exact, pa.float64())
