from fractions import Fraction

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from trialflow.errors import CheckFailed
from trialflow.tables import ibm_float, xpt
from trialflow.tables.xpt import write_xpt

SIZES = st.floats(ibm_float.SMALLEST, ibm_float.TOO_LARGE, exclude_max=True)
NUMBERS = SIZES | SIZES.map(lambda size: -size) | st.just(0.0)
TEXTS = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=20).map(lambda text: text.rstrip(" "))


@given(NUMBERS)
@example(ibm_float.SMALLEST)
@example(np.nextafter(ibm_float.TOO_LARGE, 0))
def test_ibm_floats_are_exact_and_normalised(number):
    [octets] = ibm_float.encode(np.array([number])).tolist()
    size = Fraction(int.from_bytes(octets[1:]), 2**56) * Fraction(16) ** (octets[0] % 128 - 64)
    assert (-size if octets[0] >= 128 else size) == Fraction(number)
    assert octets[1] >= 16 or not any(octets)


@given(st.lists(st.tuples(TEXTS, NUMBERS | st.just(np.nan)), min_size=1, max_size=12))
def test_pyreadstat_reads_back_what_was_written(tmp_path_factory, rows):
    path, frame = tmp_path_factory.getbasetemp() / "any.xpt", pd.DataFrame(rows, columns=["TEXT", "NUMBER"])
    write_xpt(frame, path, name="ANY")
    pd.testing.assert_frame_equal(pyreadstat.read_xport(path)[0], frame, check_exact=True)


def test_metadata_lengths_in_bytes_and_reruns(tmp_path, monkeypatch):
    frame = pd.DataFrame({"A": ["±1", None, "x"], "B": pd.Categorical(["y"] * 3), "C": None})
    frame["N"] = pd.array([1, None, 3], "Int64")
    described = {"name": "LB", "label": "Laboratory", "labels": {"A": "é" * 20}, "lengths": {"B": 9}}
    write_xpt(frame, tmp_path / "a.xpt", **described)
    monkeypatch.setattr(xpt, "_CHUNK_BYTES", 1)
    write_xpt(pd.concat([frame[:2], frame[2:]]), tmp_path / "b.xpt", **described)
    assert (tmp_path / "a.xpt").read_bytes() == (tmp_path / "b.xpt").read_bytes()
    data, meta = pyreadstat.read_xport(tmp_path / "a.xpt")
    assert list(data.A) == ["±1", "", "x"]
    assert meta.variable_storage_width == {"A": 3, "B": 9, "C": 1, "N": 8}
    assert (meta.table_name, meta.file_label, meta.column_labels[0]) == ("LB", "Laboratory", "é" * 20)


def test_an_empty_frame(tmp_path):
    write_xpt(pd.DataFrame({"A": pd.Series(dtype="str"), "N": pd.Series(dtype=float)}), tmp_path / "a.xpt", name="A")
    data, meta = pyreadstat.read_xport(tmp_path / "a.xpt")
    assert (data.shape, meta.readstat_variable_types) == ((0, 2), {"A": "string", "N": "double"})


@pytest.mark.parametrize(
    ("columns", "settings", "message"),
    [
        ({"A": [1]}, {"name": "NINECHARS"}, "name"),
        ({"1A": [1]}, {}, "variable 1A.*name"),
        ({"A": [1], "a": [2]}, {}, "twice"),
        ({}, {}, "0 variables"),
        ({"A": [1]}, {"label": "x" * 41}, "41 bytes"),
        ({"A": [1]}, {"labels": {"A": "é" * 21}}, "variable A.*42 bytes"),
        ({"A": ["a", "SECRET" + "±" * 98]}, {}, "Dataset LB, variable A, row 2.*200 bytes"),
        ({"A": ["a", "SECRET"]}, {"lengths": {"A": 5}}, "row 2.*length of 5"),
        ({"A": ["a"]}, {"lengths": {"A": 201}}, "length of 201"),
        ({"A": ["SECRET "]}, {}, "space"),
        ({"A": ["SECRET\0x"]}, {}, "NUL"),
        ({"A": ["HEADER RECORD*******"]}, {}, "section mark"),
        ({"A": ["SECRET", None]}, {}, "row 2.*blank"),
        ({"A": ["SECRET", 1]}, {}, "not all"),
        ({"A": [1, np.inf]}, {}, "row 2.*infinite"),
        ({"A": [1e76]}, {}, "outside"),
        ({"A": [-1e-80]}, {}, "outside"),
        ({"A": [2**53 + 1]}, {}, "rounded"),
        ({"A": [True]}, {}, "type bool"),
        ({"A": pd.to_datetime(["2024-01-05"])}, {}, "ISO 8601"),
    ],
)
def test_refusals_leave_no_file_and_quote_no_value(tmp_path, columns, settings, message):
    with pytest.raises(CheckFailed, match=message) as refusal:
        write_xpt(pd.DataFrame(columns), tmp_path / "a.xpt", **{"name": "LB"} | settings)
    assert refusal.value.remedy
    assert "SECRET" not in str(refusal.value)
    assert not list(tmp_path.iterdir())
