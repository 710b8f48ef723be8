"""Write Dataset-JSON 1.1: the metadata on the first line, and then one record to a line."""

import json
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

import trialflow
from trialflow.files import replacing
from trialflow.submission.metadata import DEFINE_FILE, Define, ItemGroup

# For each type of Define-XML.
JSON_TYPES = {
    "text": "string",
    "integer": "integer",
    "float": "float",
    "date": "date",
    "partialDate": "date",
    "datetime": "datetime",
    "partialDatetime": "datetime",
    "incompleteDatetime": "datetime",
    "durationDatetime": "string",
    "intervalDatetime": "string",
}
_BATCH_ROWS = 20_000
_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode


def json_header(define: Define, dataset: ItemGroup, records: int) -> dict[str, Any]:
    """Everything but the rows, in the order that the standard recommends."""
    columns = [
        {
            "itemOID": item.oid,
            "name": item.name,
            "label": item.label,
            "dataType": JSON_TYPES[item.shape.type],
            "length": item.shape.length,
            "keySequence": dataset.keys.index(item.name) + 1 if item.name in dataset.keys else None,
        }
        for item in dataset.items
    ]
    header = {
        "datasetJSONCreationDateTime": define.created,
        "datasetJSONVersion": "1.1.0",
        "fileOID": f"{define.study_oid}.{dataset.name}",
        "originator": define.sponsor,
        "sourceSystem": {"name": "trialflow", "version": trialflow.__version__},
        "studyOID": define.study_oid,
        "metaDataVersionOID": define.version_oid,
        "metaDataRef": DEFINE_FILE,
        "itemGroupOID": dataset.oid,
        "records": records,
        "name": dataset.name,
        "label": "DRAFT " * define.draft + dataset.label,
        "columns": [_given(column) for column in columns],
    }
    return _given(header)


def _given(content: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in content.items() if value is not None}


def write_dataset_json(source: Path, header: dict[str, Any], path: Path) -> Path:
    """Copy a Parquet file a batch at a time. Blank text is "", as in XPT, and a missing number is null."""
    columns = header["columns"]
    with replacing(path) as scratch, scratch.open("wb") as file, pq.ParquetFile(source) as parquet:
        file.write(f'{_encode(header)[:-1]},"rows":['.encode())
        separator = "\n"
        for batch in parquet.iter_batches(_BATCH_ROWS, columns=[column["name"] for column in columns]):
            cells = [_cells(batch[column["name"]], column["dataType"]) for column in columns]
            rows = pc.binary_join_element_wise(*cells, ",").to_pylist()
            file.write((separator + "[" + "],\n[".join(rows) + "]").encode())
            separator = ",\n"
        file.write(b"\n]}\n")
    return path


def _cells(column: pa.Array, kind: str) -> pa.Array:
    """Each distinct value is encoded once."""
    encoded = pc.dictionary_encode(column, null_encoding="encode")
    values = encoded.dictionary.to_pylist()
    if kind in ("integer", "float"):
        number = int if kind == "integer" else float
        texts = ["null" if value is None else repr(number(value)) for value in values]
    else:
        texts = [_encode(value or "") for value in values]
    return pa.array(texts, pa.string()).take(encoded.indices)
