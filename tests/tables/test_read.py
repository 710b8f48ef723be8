import datetime as dt
import decimal
import gzip
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

from tests.tables.views import cells, lines, names
from trialflow.errors import InputError
from trialflow.tables.parquet import write_parquet
from trialflow.tables.read import read_tables
from trialflow.tables.table import ReadOptions
from trialflow.tables.xpt import write_xpt

FRAME = pd.DataFrame({"ID": ["007", "NA", None], "AGE": [63.0, np.nan, 0.5]})
DATASET = {
    "datasetJSONVersion": "1.1.0",
    "records": 3,
    "label": "Demographics",
    "columns": [
        {"name": "ID", "label": "", "dataType": "string"},
        {"name": "AGE", "label": "Age", "dataType": "decimal"},
    ],
}
ROWS = [["007", 63], ["NA", None], ["", "0.5"]]


def save(path):
    described = {"label": "Demographics", "labels": {"AGE": "Age"}}
    match path.suffix:
        case ".parquet":
            write_parquet(FRAME, path, **described)
        case ".xpt":
            write_xpt(FRAME, path, name="DM", **described)
        case ".json":
            path.write_text(json.dumps(DATASET | {"rows": ROWS}, indent=1))
        case ".ndjson":
            path.write_text("\n".join(map(json.dumps, [DATASET, *ROWS])))
        case ".xlsx":
            FRAME.to_excel(path, index=False)
    return path


@pytest.mark.parametrize("suffix", [".parquet", ".xpt", ".json", ".ndjson"])
def test_self_describing_formats_agree(tmp_path, suffix):
    path = save(tmp_path / f"dm{suffix}")
    [text], [typed] = read_tables(path), read_tables(path, typed=True)
    assert cells(text) == [["007", "63"], ["NA", None], [None, "0.5"]]
    assert (text.labels, text.label, text.notes) == ({"AGE": "Age"}, "Demographics", ())
    assert lines(text) == ([2, 3, 4] if suffix == ".ndjson" else [1, 2, 3])
    pd.testing.assert_frame_equal(typed.frame.reset_index(drop=True), FRAME)


@pytest.mark.parametrize("suffix", [".parquet", ".xpt", ".json", ".ndjson", ".xlsx"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, suffix):
    path = save(tmp_path / f"dm{suffix}")
    content = path.read_bytes()
    for size in range(0, len(content), 97):
        path.write_bytes(content[:size])
        with pytest.raises(InputError) as refusal:
            read_tables(path)
        assert refusal.value.file == path


def test_content_decides_over_the_suffix(tmp_path, read_text):
    table = read_text(save(tmp_path / "dm.xlsx").read_bytes(), "dm.csv")
    assert (names(table), "xlsx" in table.notes[0]) == (["ID", "AGE"], True)
    assert cells(read_text("ID\tAGE\n1\t63\n", "dm.XLS")) == [["1", "63"]]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", gzip.compress(b"ID\n1\n", mtime=0), "gzip"),
        ("a.xpt", b"**COMPRESSED** **COMPRESSED**", "CPORT"),
        ("a.xlsx", b"ID\n1\n", "not xlsx"),
        ("a.sas7bdat", bytes(12) + b"\xc2\xea\x81\x60" + bytes(99), "damaged"),
        ("a.docx", b"ID", "Use one of"),
        ("a.json", '[{"ID": 1}]', "not Dataset-JSON"),
        ("a.json", '{"clinicalData": {}}', "1.0"),
        ("a.json", "[" * 100_000, "nested"),
        ("a.json", '{"rows": [], "rows": []}', "twice"),
        ("a.json", json.dumps(DATASET | {"rows": ROWS[:2]}), "records"),
        ("a.json", json.dumps(DATASET | {"rows": [*ROWS[:2], ["A"]]}), "row 3: .* 2 values"),
        ("a.json", json.dumps(DATASET | {"rows": [*ROWS[:2], ["A", [1]]]}), "row 3: Column AGE"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_refusals(read_text, name, content, cause):
    with pytest.raises(InputError, match=cause):
        read_text(content, name)


def test_a_missing_file_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match="cannot be opened"):
        read_tables(tmp_path / "none.csv")


@pytest.mark.parametrize(
    ("column", "text"),
    [
        (pa.array([36.6], pa.float32()), "36.6"),
        (pa.array([float(np.float32(36.6))]), "36.6"),
        (pa.array([2.0**-10]), "0.0009765625"),
        (pa.array([2**60 + 1]), "1152921504606846977"),
        (pa.array([decimal.Decimal("1.50")]), "1.50"),
        (pa.array([False]), "FALSE"),
        (pa.array(["M"]).dictionary_encode(), "M"),
        (pa.array([dt.datetime(2024, 1, 5)]), "2024-01-05"),
        (pa.array([dt.datetime(2024, 1, 5, 8, 0, 0, 250_000)], pa.timestamp("ns")), "2024-01-05T08:00:00.250"),
        (pa.array([dt.time(8, 30)]), "08:30:00"),
        (pa.array([dt.timedelta(hours=26)]), "PT26H0M0S"),
        (pa.nulls(1), None),
    ],
)
def test_parquet_types_as_text(tmp_path, column, text):
    pq.write_table(pa.table({"A": column}), tmp_path / "a.parquet")
    assert cells(*read_tables(tmp_path / "a.parquet")) == [[text]]


def test_nested_parquet_is_refused(tmp_path):
    pq.write_table(pa.table({"A": [[1]]}), tmp_path / "a.parquet")
    with pytest.raises(InputError, match="Column A"):
        read_tables(tmp_path / "a.parquet")


def test_parquet_is_the_same_however_the_frame_was_built(tmp_path):
    write_parquet(FRAME, tmp_path / "a.parquet", metadata={"a": "1", "b": "2"})
    write_parquet(
        pd.concat([FRAME[:1], FRAME[1:]]).set_axis([9, 4, 5]), tmp_path / "b.parquet", metadata={"b": "2", "a": "1"}
    )
    assert (tmp_path / "a.parquet").read_bytes() == (tmp_path / "b.parquet").read_bytes()
    assert pq.read_schema(tmp_path / "a.parquet").metadata[b"b"] == b"2"
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "b.parquet"), FRAME)


@pytest.mark.parametrize("version", [5, 8])
def test_sas_formats_become_iso_8601(tmp_path, version):
    frame = pd.DataFrame({"D": [23380.0, None], "DT": [86400.5, 0], "T": [30600.0, None], "N": [5.0, 0]})
    formats = {"D": "YYMMDD10.", "DT": "E8601DT19.", "T": "TIME5.", "N": "8.2"}
    pyreadstat.write_xport(frame, tmp_path / "a.xpt", variable_format=formats, file_format_version=version)
    assert cells(*read_tables(tmp_path / "a.xpt")) == [
        ["2024-01-05", "1960-01-02T00:00:00.500", "08:30:00", "5"],
        [None, "1960-01-01T00:00:00", None, "0"],
    ]


def test_a_transport_file_in_windows_1252(tmp_path):
    path = tmp_path / "a.xpt"
    write_xpt(pd.DataFrame({"TERM": ["Crohn?s"]}), path, name="MH")
    path.write_bytes(path.read_bytes().replace(b"?", b"\x92"))
    [guessed], [told] = read_tables(path), read_tables(path, ReadOptions(encoding="cp1252"))
    assert cells(guessed) == cells(told) == [["Crohn’s"]]
    assert ("windows-1252" in guessed.notes[0], told.notes) == (True, ())


def test_short_numbers_and_special_missing_values(tmp_path):
    path = tmp_path / "a.xpt"
    write_xpt(pd.DataFrame({"TEMP": [36.6]}), path, name="VS")
    content = path.read_bytes().replace(b"\0\x08\0\x01TEMP", b"\0\x04\0\x01TEMP")
    path.write_bytes(content[:-76] + b"A\0\0\0" + b" " * 72)
    [table] = read_tables(path)
    assert cells(table) == [["36.6"], [None]]
    assert "TEMP" in table.notes[0]


def test_a_transport_library_of_two_datasets_is_refused(tmp_path):
    path = save(tmp_path / "a.xpt")
    path.write_bytes(path.read_bytes() + path.read_bytes()[240:])
    with pytest.raises(InputError, match="2 datasets"):
        read_tables(path)


def test_public_files(shared, tmp_path):
    [ts] = read_tables(shared / "data/pilot/original/ts.xpt")
    assert ts.frame.TSVAL.str.contains("Alzheimer’s").any()
    [dm] = read_tables(shared / "data/standards/dataset-json-1.1.example-dm.json", typed=True)
    assert (len(dm.frame), dm.frame.AGE.dtype, dm.labels["AGE"]) == (18, "float64", "Age")
    for path in (shared / "data/sas7bdat").glob("*.sas7bdat"):
        assert read_tables(path)[0].frame.shape == pyreadstat.read_sas7bdat(path)[0].shape
        (tmp_path / path.name).write_bytes(path.read_bytes()[:-5000])
        with pytest.raises(InputError, match="cut short"):
            read_tables(tmp_path / path.name)
