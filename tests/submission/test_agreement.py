"""Each kind of disagreement is planted in a good package, and must be caught."""

import re
import shutil

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trialflow.errors import CheckFailed
from trialflow.submission import read_back
from trialflow.submission.agreement import require_agreement
from trialflow.submission.dataset_json import write_dataset_json
from trialflow.tables.xpt import write_xpt

# The file, a pattern in it, what takes its place, and what the gate must say.
PLANTED = [
    ("define.xml", "</ODM>", "", "is not XML"),
    ("define.xml", 'DataType="text"', 'DataType="words"', "breaks the Define-XML 2.1 schema"),
    ("define.xml", 'MethodOID="MT.AE.AESEQ"', 'MethodOID="MT.GONE"', "MT.GONE is used but not defined"),
    ("define.xml", '<CodeListRef CodeListOID="CL.AESEV"/>', "", "CL.AESEV is defined but not used"),
    ("define.xml", '"IG.EX" Name="EX"', '"IG.EX" Name="EC"', "differs from the spec in its datasets"),
    ("define.xml", '(IT.AE.STUDYID" OrderNumber=)"1"', r'\1"99"', "AE: differs from the spec in its variables or"),
    ("define.xml", ">Severity/Intensity<", ">Grade<", "AE.AESEV: differs from the spec in its label"),
    ("define.xml", '("AESEQ" DataType=)"integer"', r'\1"text"', "AE.AESEQ: differs from the spec in its type"),
    (
        "define.xml",
        '("AETERM" DataType="text" Length=)"',
        r'\1"1',
        "ae.xpt, AETERM: differs from define.xml in its len",
    ),
    ("define.xml", '("AESTDTC" DataType=)"partialDate"', r'\1"date"', "AESTDTC: 1 value(s) are not of the type date"),
    ("define.xml", '("AESTDTC" DataType="partialDate")', r'\1 Length="9"', "other types have none"),
    ("define.xml", '("VSSTRESN" [^>]* SignificantDigits=)"\\d"', r'\1"0"', "more precise than its significant digits"),
    ("define.xml", '(IT.AE.AEENDTC"[^>]*) KeySequence="5"', r"\1", "AE: its keys do not tell all records apart"),
    ("define.xml", '(IT.AE.AETERM"[^>]*) KeySequence="4"', r"\1", "AE: lacks one of the spec's keys"),
    ("define.xml", 'CodedValue="SEVERE"', 'CodedValue="GRAVE"', "AESEV: 1 value(s) are not in the codelist CL.AESEV"),
    (
        "define.xml",
        "<CheckValue>SYSBP",
        "<CheckValue>DIABP",
        "VSORRES: its value list does not have one entry for each",
    ),
    ("define.xml", 'def:ItemOID="IT.VS.VSTESTCD"', 'def:ItemOID="IT.VS.VSTEST"', "tests the wrong variable"),
    ("define.xml", '(VSORRES.SYSBP" Name[^>]* Length=)"3"', r'\1"2"', "VSORRES.SYSBP: 1 value(s) are longer"),
    ("define.xml", '(IT.AE.AESER"[^>]*) def:HasNoData="Yes"', r"\1", "wrong about whether the variable has data"),
    ("define.xml", '<def:Origin Type="Assigned" Source="Sponsor"/>', "", "STUDYID: has no origin"),
    ("define.xml", 'Origin Type="Assigned"', 'Origin Type="Derived"', "is derived, but has no method"),
    ("define.xml", 'Name="SDTM data', 'Name="DRAFT SDTM data', "in its draft mark"),
    ("ae.xpt", "Headache", "Backache", "ae.xpt, AETERM, row 2: differs from ae.parquet"),
    ("ae.xpt", "Adverse Events", "Adverse Evenxs", "ae.xpt: differs from define.xml in its label"),
    ("ae.xpt", "Severity/", "Severixy/", "ae.xpt, AESEV: differs from define.xml in its label"),
    ("ae.xpt", "AESEV   ", "AESEVX  ", "ae.xpt: differs from define.xml in its variables"),
    ("ae.xpt", "(?s).{7}\\Z", "", "ae.xpt: is damaged"),
    ("ae.xpt", "(?s).+", "", "ae.xpt: is damaged"),
    ("ae.json", '"Headache"', '"Backache"', "ae.json, AETERM, row 2: differs from ae.xpt"),
    ("vs.json", ",120\\.0,", ",120.00000001,", "vs.json, VSSTRESN, row 1: differs from vs.xpt"),
    ("vs.json", ",120\\.0,", ',"120",', "has a value of the wrong type"),
    ("ae.json", ",\n[^\n]*\n]}", "\n]}", "ae.json: has 2 rows, and ae.xpt has 3"),
    ("ae.json", "\n]}\n", "", "ae.json: is damaged"),
    ("ae.json", '"records":3', '"records":4', "in its count of records"),
    ("ae.json", '"IG.AE"', '"IG.EA"', "in its itemGroupOID"),
    ("ae.json", '"IT.AE.AESEV"', '"IT.AESEV"', "AESEV: differs from define.xml in its itemOID"),
    ("ae.json", '"length":4', '"length":5', "STUDYID: differs from define.xml in its length"),
    ("ae.json", '"keySequence":2', '"keySequence":9', "USUBJID: differs from define.xml in its keySequence"),
]


@pytest.fixture
def copy(tiny, tmp_path):
    return shutil.copytree(tiny.mapped.study.results, tmp_path / "results")


def refusal(tiny, results):
    with pytest.raises(CheckFailed) as caught:
        require_agreement(tiny.mapped.spec, results / "sdtm", results / "submission", draft=False)
    assert not re.search("Q700|Headache|Backache|Zorb|SEVERE", str(caught.value))
    return str(caught.value)


@pytest.mark.parametrize(("file", "pattern", "replacement", "said"), PLANTED)
def test_an_edit_is_caught(tiny, copy, file, pattern, replacement, said):
    path = copy / "submission" / file
    edited, count = re.subn(pattern.encode(), replacement.encode(), path.read_bytes(), count=1)
    assert count
    path.write_bytes(edited)
    assert said in refusal(tiny, copy)


def test_a_missing_and_a_stray_file_are_caught(tiny, copy):
    (copy / "submission/ex.xpt").rename(copy / "submission/ec.xpt")
    said = refusal(tiny, copy)
    assert "ex.xpt: is in define.xml, but not" in said and "ec.xpt: is in the package, but not" in said


@pytest.mark.parametrize(("kept", "said"), [(2, "has 3 records, and ae.parquet has 2"), (0, "the dataset has records")])
def test_other_data_than_was_packaged_is_caught(tiny, copy, kept, said):
    pd.read_parquet(copy / "sdtm/ae.parquet")[:kept].to_parquet(copy / "sdtm/ae.parquet")
    assert said in refusal(tiny, copy)


def written_and_read(frame, folder):
    frame.to_parquet(folder / "a.parquet")
    write_xpt(frame, folder / "a.xpt", name="A")
    columns = [{"name": "N", "dataType": "float"}, {"name": "T", "dataType": "string"}]
    write_dataset_json(folder / "a.parquet", {"columns": columns}, folder / "a.json")
    table = read_back.read_transport(folder / "a.xpt").table
    return table, pa.concat_tables(read_back.read_json_rows(folder / "a.json", table.schema))


NUMBERS = st.none() | st.floats(-1e70, 1e70).filter(lambda number: not 0 < abs(number) < 1e-70)
TEXTS = st.none() | st.text(st.characters(codec="utf-8", min_codepoint=1), max_size=45).map(lambda text: text + ".")


@given(rows=st.lists(st.tuples(NUMBERS, TEXTS), min_size=1, max_size=9))
def test_any_value_reads_back_from_both_formats(tmp_path_factory, rows):
    frame = pd.DataFrame(rows, columns=["N", "T"]).astype({"N": float, "T": "str"})
    for table in written_and_read(frame, tmp_path_factory.mktemp("values")):
        assert [(row["N"], row["T"]) for row in table.to_pylist()] == rows


@pytest.mark.parametrize("count", [19_999, 20_000, 20_001, 40_000, 250_001])
def test_no_row_is_lost_between_batches(tmp_path, count):
    for table in written_and_read(pd.DataFrame({"N": range(count), "T": "x"}).astype({"N": float}), tmp_path):
        assert table["N"].to_pylist() == list(range(count))
