"""The last gate: read the written files back, and prove that the spec, the data and define.xml agree.

Its messages name files, variables and rows, and never a value.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from trialflow.errors import CheckFailed
from trialflow.sdtm.outputs import Output, outputs
from trialflow.sdtm.spec import Spec
from trialflow.submission import read_back
from trialflow.submission.dataset_json import JSON_TYPES
from trialflow.submission.define_reader import form_faults, read_define
from trialflow.submission.metadata import DEFINE_FILE, Define, Item, ItemGroup, value_selector
from trialflow.submission.shapes import FORMS, as_text

_SHOWN = 20
_SIZED = ("text", "integer", "float")


def require_agreement(spec: Spec, datasets: Path, package: Path, draft: bool) -> None:
    """`datasets` holds the Parquet files from which `package` was made."""
    found = [f"{DEFINE_FILE}: {fault}" for fault in form_faults(package / DEFINE_FILE)]
    found = found or list(_disagreements(spec, datasets, package, draft))
    if found:
        more = [f"and {len(found) - _SHOWN:,} more."] * (len(found) > _SHOWN)
        raise CheckFailed(
            "\n".join(["the spec, the data and define.xml do not agree.", *found[:_SHOWN], *more]),
            "No package was published. Delete .cache/ in the results folder and run again. If it recurs, report it.",
        )


def _disagreements(spec: Spec, datasets: Path, package: Path, draft: bool) -> Iterator[str]:
    define, wanted = read_define(package / DEFINE_FILE), {output.name: output for output in outputs(spec)}
    said = {"study": define.study, "draft mark": define.draft, "datasets": sorted(d.name for d in define.datasets)}
    yield from _differences(DEFINE_FILE, "the spec", said, [spec.study, draft, sorted(wanted)])
    filled = [Path(dataset.file) for dataset in define.datasets if dataset.file]
    listed = {*define.documents, *(file.name for file in filled), *(f"{file.stem}.json" for file in filled)}
    present = {path.name for path in package.iterdir() if path.suffix in (".xpt", ".json", ".pdf")}
    yield from (f"{name}: is in {DEFINE_FILE}, but not in the package." for name in sorted(listed - present))
    yield from (f"{name}: is in the package, but not in {DEFINE_FILE}." for name in sorted(present - listed))
    keys = {dataset.name: dataset.keys for dataset in spec.submitted}
    for dataset in define.datasets:
        if output := wanted.get(dataset.name):
            faults = list(_against_spec(dataset, output, keys.get(dataset.name, output.key)))
            yield from faults
            if not faults and listed <= present:
                yield from _against_data(define, dataset, datasets / output.file, package)


def _differences(place: str, other: str, said: Mapping[str, object], expected: list[Any]) -> Iterator[str]:
    for (what, value), wanted in zip(said.items(), expected, strict=True):
        if value != wanted:
            yield f"{place}: differs from {other} in its {what}."


def _against_spec(dataset: ItemGroup, output: Output, keys: list[str]) -> Iterator[str]:
    place = f"{DEFINE_FILE}, {dataset.name}"
    said = {"label": dataset.label, "variables or their order": [item.name for item in dataset.items]}
    yield from _differences(place, "the spec", said, [output.label, list(output.labels)])
    if {item.name for item in dataset.items if item.name in keys and not item.no_data} - set(dataset.keys):
        yield f"{place}: lacks one of the spec's keys."
    variables = {variable.name: variable for variable in output.variables}
    for item in dataset.items:
        if variable := variables.get(item.name):
            about = {"label": item.label, "type": _is_number(item)}
            yield from _differences(f"{place}.{item.name}", "the spec", about, [variable.label, variable.type == "Num"])
        for each in (item, *item.values):
            yield from (f"{DEFINE_FILE}, {each.oid}: {fault}" for fault in _incomplete(each))


def _is_number(item: Item) -> bool:
    return item.shape.type in ("integer", "float")


def _incomplete(item: Item) -> Iterator[str]:
    """The rules of Define-XML 2.1 that its schema does not state."""
    if (item.shape.length is not None) != (item.shape.type in _SIZED):
        yield "text and numbers need a length, and other types have none."
    if (item.shape.decimals is not None) != (item.shape.type == "float"):
        yield "a float needs significant digits, and other types have none."
    if not item.origin and not item.values:
        yield "has no origin."
    if item.origin and item.origin.type == "Derived" and not item.method:
        yield "is derived, but has no method."
    if item.no_data and not item.comment:
        yield "has no data, and no comment that says why."


def _against_data(define: Define, dataset: ItemGroup, source: Path, package: Path) -> Iterator[str]:
    if bool(dataset.file) != bool(pq.read_metadata(source).num_rows):
        yield f"{DEFINE_FILE}, {dataset.name}: is wrong about whether the dataset has records."
    if not dataset.file:
        return
    try:
        transport = read_back.read_transport(package / dataset.file)
    except ValueError:
        yield f"{dataset.file}: is damaged."
        return
    if faults := list(_transport_headers(define, dataset, transport)):
        yield from faults
        return
    table, twin = transport.table, (package / dataset.file).with_suffix(".json")
    yield from _against_source(dataset.file, table, source)
    if not dataset.keys or table.select(dataset.keys).group_by(dataset.keys).aggregate([]).num_rows < len(table):
        yield f"{DEFINE_FILE}, {dataset.name}: its keys do not tell all records apart."
    for item in dataset.items:
        yield from _against_values(define, item, table)
        yield from _against_value_list(define, item, table, value_selector(dataset.name, item.name))
    try:
        yield from _json_header(define, dataset, twin, len(table))
        yield from _json_rows(twin, table)
    except ValueError:
        yield f"{twin.name}: is damaged, or has a value of the wrong type."


def _transport_headers(define: Define, dataset: ItemGroup, transport: read_back.Transport) -> Iterator[str]:
    label = ("DRAFT " * define.draft + dataset.label).encode()[:40].decode(errors="ignore").rstrip()
    said = {"name": transport.name, "label": transport.label, "variables or their order": list(transport.labels)}
    names = [item.name for item in dataset.items]
    yield from _differences(f"{dataset.file}", DEFINE_FILE, said, [dataset.name, label, names])
    for item in (item for item in dataset.items if item.name in transport.labels):
        about = {
            "label": transport.labels[item.name],
            "type": pa.types.is_floating(transport.table[item.name].type),
            "length": transport.lengths[item.name] if item.shape.type == "text" else item.shape.length,
        }
        expected = [item.label, _is_number(item), item.shape.length]
        yield from _differences(f"{dataset.file}, {item.name}", DEFINE_FILE, about, expected)


def _against_source(file: str, table: pa.Table, source: Path) -> Iterator[str]:
    with pq.ParquetFile(source) as parquet:
        if parquet.metadata.num_rows != len(table):
            yield f"{file}: has {len(table):,} records, and {source.name} has {parquet.metadata.num_rows:,}."
            return
        for name in table.column_names:
            if row := _first_difference(table[name], read_back.blanks_as_null(parquet.read([name])[name])):
                yield f"{file}, {name}, row {row}: differs from {source.name}."


def _first_difference(transported: pa.ChunkedArray, right: pa.ChunkedArray) -> int:
    """Counted from 1. 0 if there is none."""
    left = read_back.decoded(transported)
    if left.equals(right):
        return 0
    pairs = enumerate(zip(left.to_pylist(), right.to_pylist(), strict=True), 1)
    return next((row for row, (one, other) in pairs if one != other), 0)


def _against_values(define: Define, item: Item, table: pa.Table) -> Iterator[str]:
    values = [as_text(value) for value in pc.unique(table[item.name]).drop_null().to_pylist()]
    if item.no_data == bool(values):
        yield f"{DEFINE_FILE}, {item.oid}: is wrong about whether the variable has data."
    yield from _misfits(define, item, values)


def _against_value_list(define: Define, item: Item, table: pa.Table, selector: str | None) -> Iterator[str]:
    if any(not entry.where or entry.where.variable != selector for entry in item.values):
        yield f"{DEFINE_FILE}, {item.oid}: a where clause of its value list tests the wrong variable."
    if selector not in table.column_names:
        return
    pairs = pa.table({name: read_back.decoded(table[name]) for name in (selector, item.name)})
    groups = pairs.drop_null().group_by(selector).aggregate([(item.name, "distinct")])
    found = dict(zip(groups[selector].to_pylist(), groups[f"{item.name}_distinct"].to_pylist(), strict=True))
    entries = [(entry.where.value, entry) for entry in item.values if entry.where]
    if sorted(chosen for chosen, _ in entries) != sorted(map(as_text, found)):
        yield f"{DEFINE_FILE}, {item.oid}: its value list does not have one entry for each {selector} with data."
    for chosen, entry in entries:
        yield from _misfits(define, entry, [as_text(value) for value in found.get(chosen, [])])


def _misfits(define: Define, item: Item, values: list[str]) -> Iterator[str]:
    shape, codelist = item.shape, define.codelists.get(item.codelist or "")
    form, terms = FORMS.get(shape.type), {term.value for term in codelist.terms} if codelist else set()
    counts = {
        f"not of the type {shape.type}": form and sum(not form.fullmatch(value) for value in values),
        "longer than its length": shape.length and sum(len(value.encode()) > shape.length for value in values),
        "more precise than its significant digits": shape.decimals is not None
        and sum(len(value.partition(".")[2]) > shape.decimals for value in values),
        f"not in the codelist {item.codelist}": terms and len(set(values) - terms),
    }
    yield from (f"{DEFINE_FILE}, {item.oid}: {count:,} value(s) are {what}." for what, count in counts.items() if count)
    if codelist and codelist.type != shape.type:
        yield f"{DEFINE_FILE}, {item.oid}: its codelist is of another type."


def _json_header(define: Define, dataset: ItemGroup, path: Path, records: int) -> Iterator[str]:
    header = read_back.read_json_header(path)
    expected = {
        "studyOID": define.study_oid,
        "metaDataVersionOID": define.version_oid,
        "itemGroupOID": dataset.oid,
        "name": dataset.name,
        "label": "DRAFT " * define.draft + dataset.label,
    }
    yield from _differences(path.name, DEFINE_FILE, {key: header.get(key) for key in expected}, [*expected.values()])
    yield from _differences(path.name, f"{dataset.file}", {"count of records": header.get("records")}, [records])
    columns = header.get("columns", [])
    if [column.get("name") for column in columns] != [item.name for item in dataset.items]:
        yield f"{path.name}: differs from {DEFINE_FILE} in its variables or their order."
        return
    keys = {name: place for place, name in enumerate(dataset.keys, 1)}
    for column, item in zip(columns, dataset.items, strict=True):
        said = {key: column.get(key) for key in ("itemOID", "label", "dataType", "length", "keySequence")}
        wanted = [item.oid, item.label, JSON_TYPES.get(item.shape.type), item.shape.length, keys.get(item.name)]
        yield from _differences(f"{path.name}, {item.name}", DEFINE_FILE, said, wanted)


def _json_rows(path: Path, table: pa.Table) -> Iterator[str]:
    seen, first = 0, dict[str, int]()
    for batch in read_back.read_json_rows(path, table.schema):
        part = table.slice(seen, len(batch))
        for name in table.column_names:
            if name not in first and (row := _first_difference(part[name], batch[name][: len(part)])):
                first[name] = seen + row
        seen += len(batch)
    yield from (f"{path.name}, {name}, row {row}: differs from {path.stem}.xpt." for name, row in first.items())
    if seen != len(table):
        yield f"{path.name}: has {seen:,} rows, and {path.stem}.xpt has {len(table):,}."
