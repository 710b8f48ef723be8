"""The spec as an Excel workbook that a reviewer can edit and load back."""

import json
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils.escape import unescape

from trialflow.documents import validate
from trialflow.errors import InputError
from trialflow.files import replacing
from trialflow.sdtm.spec import Spec

MAX_UNPACKED_BYTES = 500_000_000
_CELL_LIMIT = 30_000
# Each sheet's columns, with their widths. A last column that is too long for a cell goes on in the cells to its right.
_SHEETS = {
    "Study": {"key": 22, "value": 80},
    "Decisions": {"id": 30, "question": 70, "rows": 8, "recommended": 18, "chosen": 18},
    "Options": {"decision": 30, "id": 18, "label": 45, "pros": 45, "cons": 45},
    "Mappings": {"dataset": 9, "variable": 18, "source": 20, "verb": 15, "confidence": 11, "reason": 60, "params": 80},
    "Values": {"dataset": 9, "variable": 18, "source": 20, "collected": 45, "result": 45},
    "Variables": {"dataset": 9, "name": 20, "label": 42, "type": 7, "supplemental": 14, "origin": 11},
    "Conversions": {
        "dataset": 9,
        "test": 11,
        "unit": 16,
        "standard_unit": 16,
        "factor": 20,
        "offset": 10,
        "decimals": 10,
    },
    "Datasets": {"name": 9, "label": 34, "distinct": 9, "keys": 60},
    "Sources": {"dataset": 9, "name": 24, "table": 22, "left_out": 55, "where": 80},
    "Items": {"dataset": 9, "source": 22, "name": 11, "columns": 70, "values": 28, "part": 12, "keep_blank": 50},
    "Unused": {"table": 22, "column": 30, "reason": 80},
}
_JSON_COLUMNS = ("params", "where", "columns", "values", "keep_blank", "keys")
_WRAPPED = ("question", "reason", "pros", "cons", "label", "left_out")
_LOOKUPS = ("lookup", "terminology")

Row = dict[str, Any]


def write_workbook(spec: Spec, path: Path) -> None:
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    rows: dict[str, list[Row]] = {name: [] for name in _SHEETS}
    for name, row in _rows(spec):
        rows[name].append(row)
    for name, columns in _SHEETS.items():
        sheet = book.create_sheet(name)
        for number, row in enumerate([dict(zip(columns, columns, strict=True)), *rows[name]], 1):
            for index, (column, content) in enumerate(_cells(row, list(columns), number == 1), 1):
                cell = sheet.cell(number, index, content)
                if isinstance(content, str):
                    # Never a formula, and what a reviewer types stays text, so that 007 keeps its zeros.
                    cell.data_type, cell.number_format = "s", "@" if len(content) < 255 else "General"
                if column in _WRAPPED:
                    cell.alignment = Alignment(wrap_text=True)
        for cell, width in zip(sheet[1], columns.values(), strict=False):
            cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="E3E9F0")
            sheet.column_dimensions[cell.coordinate[0]].width = width
        sheet.freeze_panes, sheet.auto_filter.ref = "A2", sheet.dimensions
    with replacing(path) as scratch:
        book.save(scratch)


def _rows(spec: Spec) -> Iterator[tuple[str, Row]]:
    content = spec.model_dump(mode="json", exclude_none=True)
    about = {"format": str(spec.format), "study": spec.study, "state": spec.state, "written from": spec.hash}
    about |= {f"standard {name}": version for name, version in spec.standards.items()}
    about |= {f"verb {name}": digest for name, digest in spec.study_verbs.items()}
    yield from (("Study", {"key": key, "value": value}) for key, value in about.items())
    for decision in content["decisions"]:
        yield "Decisions", decision
        yield from (("Options", {"decision": decision["id"]} | option) for option in decision["options"])
    yield from (("Unused", unused) for unused in content["unused"])
    for dataset, model in zip(content["datasets"], spec.datasets, strict=True):
        owner = {"dataset": dataset["name"]}
        yield "Datasets", dataset
        yield from (("Variables", owner | variable) for variable in dataset["variables"])
        yield from (("Conversions", owner | rule) for rule in dataset["conversions"])
        for source in dataset["sources"]:
            yield "Sources", owner | source
            yield from (("Items", owner | {"source": source["name"]} | item) for item in source["items"])
        for mapping in model.mappings:
            row = owner | mapping.model_dump(mode="json")
            values = row["params"].pop("values", {}) if mapping.verb in _LOOKUPS else {}
            yield "Mappings", row
            yield from (("Values", row | {"collected": key, "result": result}) for key, result in values.items())


def _cells(row: Row, columns: list[str], heading: bool) -> Iterator[tuple[str, Any]]:
    for column in columns:
        content = row.get(column)
        if column in _JSON_COLUMNS and not heading:
            content = json.dumps(content, ensure_ascii=False) if content else None
        if isinstance(content, float) and float(f"{content:.15g}") != content:
            content = repr(content)  # Excel would cut it to 15 digits.
        if not isinstance(content, str):
            yield column, content
            continue
        content = re.sub(
            r"[\x00-\x08\x0b-\x1f]|_(?=x[0-9A-Fa-f]{4}_)", lambda match: f"_x{ord(match[0]):04X}_", content
        )
        starts = range(0, len(content) or 1, _CELL_LIMIT) if column == columns[-1] else [0]
        yield from ((column, content[start : start + _CELL_LIMIT] or None) for start in starts)


@dataclass(frozen=True)
class EditedSpec:
    spec: Spec
    written_from: str | None


def read_workbook(path: Path) -> EditedSpec:
    sheets = _read_sheets(path)

    def owner(owners: dict[Any, Row], key: Any, sheet: str, number: int) -> Row:
        if key not in owners:
            raise InputError(
                f"it belongs to {key}, which is not defined.", "Correct it.", file=path, sheet=sheet, row=number
            )
        return owners[key]

    about = {row.get("key", ""): row.get("value") for _, row in sheets["Study"]}
    parts = ("sources", "variables", "mappings", "conversions")
    datasets: dict[Any, Row] = {
        row.get("name"): {"keys": []} | row | {part: [] for part in parts} for _, row in sheets["Datasets"]
    }
    sources, mappings = {}, {}
    for part in parts:
        for number, row in sheets[part.capitalize()]:
            name = row.pop("dataset", None)
            owner(datasets, name, part.capitalize(), number)[part].append(row)
            if part == "sources":
                sources[name, row.get("name")] = row
            elif part == "mappings" and row.get("verb") in _LOOKUPS and isinstance(row.setdefault("params", {}), dict):
                mappings[name, row.get("variable"), row.get("source")] = row["params"].setdefault("values", {})
            elif part == "conversions":
                row |= {"unit": row.get("unit"), "standard_unit": row.get("standard_unit")}
    for number, row in sheets["Items"]:
        key = row.pop("dataset", None), row.pop("source", None)
        owner(sources, key, "Items", number).setdefault("items", []).append(row)
    types = {(name, v.get("name")): v.get("type") for name, dataset in datasets.items() for v in dataset["variables"]}
    for number, row in sheets["Values"]:
        values = owner(mappings, (row.get("dataset"), row.get("variable"), row.get("source")), "Values", number)
        if row.get("collected") in (None, *values.keys() & {row.get("collected")}):
            raise InputError(
                "the collected value is blank or repeated.", "Remove the row.", file=path, sheet="Values", row=number
            )
        numeric = types.get((row.get("dataset"), row.get("variable"))) == "Num"
        result: Any = row.get("result")
        values[row["collected"]] = (
            float(result) if numeric and re.fullmatch(r"-?\d+(\.\d+)?(e[+-]\d+)?", result or "") else result
        )
    decisions: dict[Any, Row] = {row.get("id"): row | {"options": []} for _, row in sheets["Decisions"]}
    for number, row in sheets["Options"]:
        owner(decisions, row.pop("decision", None), "Options", number)["options"].append(row)
    if about.get("format") != "1":
        raise InputError(
            "not in a spec format that this version knows.", "Upgrade trialflow.", file=path, sheet="Study"
        )
    content = {
        "study": about.get("study"),
        "state": about.get("state", "draft"),
        "standards": {key[9:]: value for key, value in about.items() if key.startswith("standard ")},
        "study_verbs": {key[5:]: value for key, value in about.items() if key.startswith("verb ")},
        "datasets": list(datasets.values()),
        "unused": [row for _, row in sheets["Unused"]],
        "decisions": list(decisions.values()),
    }
    return EditedSpec(validate(content, Spec, path), about.get("written from"))


def _read_sheets(path: Path) -> dict[str, list[tuple[int, Row]]]:
    remedy = "Start from the spec.xlsx in the results folder, and save it as an Excel workbook."
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError("is far too large for a spec.", remedy, file=path)
        book = openpyxl.load_workbook(path)
    except (OSError, KeyError, ValueError, SyntaxError, zipfile.BadZipFile):
        raise InputError("cannot be opened as a workbook.", remedy, file=path) from None
    sheets: dict[str, list[tuple[int, Row]]] = {}
    for name, columns in _SHEETS.items():
        lines = list(book[name].iter_rows()) if name in book else []
        heading = [str(cell.value or "").strip().lower() for cell in lines[0]][: len(columns)] if lines else []
        if heading != list(columns):
            raise InputError(
                f"this sheet must start with the columns {', '.join(columns)}.", remedy, file=path, sheet=name
            )
        sheets[name] = []
        for number, line in enumerate(lines[1:], 2):
            try:
                row = _parse_row(line, list(columns))
            except (ValueError, RecursionError) as error:
                raise InputError(f"{error}.", "Correct that cell.", file=path, sheet=name, row=number) from None
            sheets[name] += [(number, row)] if row else []
    return sheets


def _parse_row(line: Any, columns: list[str]) -> Row:
    if any(cell.data_type in ("f", "d", "e") and cell.value is not None for cell in line):
        raise ValueError("a cell holds a formula, a date or an error, where text is needed")
    texts = [None if cell.value is None else unescape(str(cell.value)) for cell in line]
    last = len(columns) - 1
    while texts[last] and len(texts[last] or "") >= _CELL_LIMIT // 2 and texts[last + 1 :] and texts[last + 1]:
        texts[last] = f"{texts[last]}{texts.pop(last + 1)}"
    row = {column: text for column, text in zip(columns, texts, strict=False) if text}
    for column in row.keys() & _JSON_COLUMNS:
        try:
            row[column] = json.loads(row[column])
        except json.JSONDecodeError as error:
            raise ValueError(f"the column {column} is not valid JSON: {error.msg}") from None
    return row
