import datetime as dt
import re
import zipfile

import openpyxl
import pytest
import xlwt

from tests.tables.views import cells, lines, names
from trialflow.errors import InputError
from trialflow.tables.read import read_tables
from trialflow.tables.table import ReadOptions

KINDS = [
    (63.0, "General", "63"),
    (0.1 + 0.2, "General", "0.3"),
    (0.00001, "General", "0.00001"),
    (7, "000", "007"),
    (12007, "000\\-000", "012-007"),
    (7.5, "000", "7.5"),
    (True, "General", "TRUE"),
    (" 007\xa0", "General", "007"),
    (dt.date(2024, 1, 5), "dd/mm/yyyy", "2024-01-05"),
    (dt.datetime(2024, 1, 5, 13, 45, 10), "dd/mm/yyyy hh:mm", "2024-01-05T13:45:10"),
    (dt.time(8, 30), "hh:mm", "08:30:00"),
]


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, change(content) if "worksheets/" in name else content)


def test_xlsx_cells(save_sheet):
    rows = [["N", "VALUE"], *([number, value] for number, (value, _, _) in enumerate(KINDS))]
    [table] = read_tables(save_sheet(rows, formats={f"B{row}": kind[1] for row, kind in enumerate(KINDS, 2)}))
    assert list(table.frame.VALUE) == [text for _, _, text in KINDS]


def test_xls_cells(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Données")
    sheet.write(1, 1, "VALUE")
    for row, (value, code, _) in enumerate(KINDS, 2):
        sheet.write(row, 1, value, xlwt.easyxf(num_format_str=code))
    sheet.row(len(KINDS) + 2).set_cell_error(1, "#DIV/0!")
    book.save(tmp_path / "old.xls")
    [table] = read_tables(tmp_path / "old.xls")
    assert list(table.frame.VALUE) == [*(text for _, _, text in KINDS), "#DIV/0!"]
    assert (table.sheet, names(table), lines(table)[0]) == ("Données", ["VALUE"], 3)


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: xml,
        lambda xml: re.sub(rb' r="\w+"', b"", xml),
        lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
    ],
    ids=["usual", "without references", "prefixed"],
)
def test_errors_and_uncalculated_formulas_are_not_blank(save_sheet, change):
    path = save_sheet([["ID", "BMI"], [1, "#DIV/0!"], [2, 'a t="e" b'], [3, "=1+1"]], formats={"A2": "000"})
    rewrite(path, change)
    [table] = read_tables(path)
    assert cells(table) == [["001", "#DIV/0!"], ["2", 'a t="e" b'], ["3", "#UNCALCULATED"]]
    assert len(table.notes) == 2


def test_formats_that_show_something_else_are_noted(save_sheet):
    path = save_sheet([["SHARE", "ONSET"], [0.25, dt.date(2012, 3, 1)]], formats={"A2": "0%", "B2": "mmm-yy"})
    [table] = read_tables(path)
    assert cells(table) == [["0.25", "2012-03-01"]]
    assert len(table.notes) == 2


def test_a_cell_merged_downwards_belongs_to_each_row(save_sheet):
    [table] = read_tables(save_sheet([["ID", "TERM"], ["S1", "rash"], [None, "cough"], [], ["S2", "flu"]], ["A2:A4"]))
    assert cells(table) == [["S1", "rash"], ["S1", "cough"], ["S2", "flu"]]
    assert "merged" in table.notes[0]


def test_sheets(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "study.xlsm"
    book.create_sheet("Cover").append(["Version", 3])
    book.create_sheet("DM").append(["ID", "AGE"])
    book["DM"].sheet_state = "hidden"
    book.save(path)
    cover, dm = read_tables(path)
    assert (cells(cover), dm.sheet, dm.notes) == ([["Version", "3"]], "DM", ("This sheet is hidden.",))
    assert [table.sheet for table in read_tables(path, ReadOptions(sheet="dm"))] == ["DM"]
    with pytest.raises(InputError, match="Cover, DM"):
        read_tables(path, ReadOptions(sheet="AE"))


def test_a_far_off_cell_is_refused_before_memory_runs_out(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "ID", "stray"
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match=r"sheet Sheet: .* limit"):
        read_tables(tmp_path / "far.xlsx")


def test_extreme_expansion_is_refused(save_sheet):
    path = save_sheet([["ID"]])
    rewrite(path, lambda xml: xml + b" " * 60 * 2**20)
    with pytest.raises(InputError, match="unpacked"):
        read_tables(path)


def test_a_sheet_that_is_cut_short_is_refused(save_sheet):
    path = save_sheet([["ID"], [1], [2]])
    rewrite(path, lambda xml: xml[: xml.index(b'<row r="3"')])
    with pytest.raises(InputError, match="damaged"):
        read_tables(path)


def test_an_encrypted_workbook_is_named_as_such(tmp_path):
    book, path = xlwt.Workbook(), tmp_path / "locked.xlsx"
    book.add_sheet("A")
    book.save(path)
    content = bytearray(path.read_bytes())
    entry = content.index("Workbook".encode("utf-16-le"))
    content[entry : entry + 66] = "EncryptedPackage".encode("utf-16-le").ljust(64, b"\0") + b"\x22\0"
    path.write_bytes(content)
    with pytest.raises(InputError, match="encrypted"):
        read_tables(path)
