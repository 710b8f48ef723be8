"""Workbooks are read back with two libraries that had no part in writing them."""

import zipfile

import openpyxl
import pandas as pd
from openpyxl.utils.escape import unescape
from python_calamine import CalamineWorkbook

from trialflow.tables.xlsx import MAX_CELL, MAX_ROWS, write_workbook


def test_values_keep_their_kind_and_the_header_stands_out(tmp_path):
    frame = pd.DataFrame(
        {
            "text": ["007", None, " a & <b> "],
            "number": [0.1 + 0.2, float("nan"), float("inf")],
            "count": pd.array([3, None, 10**17], dtype="Int64"),
            "mixed": [True, 1, ["a"]],
            "date": pd.to_datetime(["2021-03-04T00:00", None, "2021-03-04T05:06"]),
        }
    )
    sheet = openpyxl.load_workbook(write_workbook(tmp_path / "a.xlsx", {"Data": frame}))["Data"]
    assert list(sheet.values) == [
        tuple(frame.columns),
        ("007", 0.1 + 0.2, 3, True, "2021-03-04"),
        (None, None, None, 1, None),
        (" a & <b> ", "inf", str(10**17), "['a']", "2021-03-04T05:06:00"),
    ]
    assert (sheet["A1"].font.b, sheet.freeze_panes, sheet.auto_filter.ref) == (True, "A2", "A1:E4")


def test_text_stays_text_and_a_cut_is_stated(tmp_path):
    texts = ["=1+1", "#N/A", "bell\x07\r\n", "_x0041_", "\uffff", "😀" * 20_000]
    sheet = openpyxl.load_workbook(write_workbook(tmp_path / "a.xlsx", {"A": pd.DataFrame({"=A": texts})}))["A"]
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    *whole, cut = (unescape(cell.value) for cell in sheet["A"][1:])
    assert whole == texts[:-1]
    assert cut.endswith("😀 [cut: 20,000 characters in all]") and len(cut.encode("utf-16-le")) <= 2 * MAX_CELL
    assert sheet["A2"].alignment.wrap_text


def test_names_are_made_legal_and_rows_go_on_in_a_further_sheet(tmp_path):
    names = ["a/b", "A:B", "", "x" * 40, "x" * 41, "History"]
    sheets = dict.fromkeys(names, pd.DataFrame()) | {"Long": pd.DataFrame({"n": [None] * MAX_ROWS + [5.0]})}
    book = CalamineWorkbook.from_path(write_workbook(tmp_path / "a.xlsx", sheets))
    assert book.sheet_names == [
        "a_b",
        "A_B (2)",
        "Sheet",
        "x" * 31,
        "x" * 27 + " (2)",
        "History (2)",
        "Long",
        "Long (2)",
    ]
    assert book.get_sheet_by_name("Long (2)").to_python() == [["n"], [5]]


def test_the_file_holds_no_clock_time(tmp_path):
    with zipfile.ZipFile(write_workbook(tmp_path / "a.xlsx", {"A": pd.DataFrame({"a": [1]})})) as archive:
        assert {member.date_time[0] for member in archive.infolist()} == {1980}
