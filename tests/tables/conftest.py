import openpyxl
import pytest

from trialflow.tables.read import read_tables
from trialflow.tables.table import ReadOptions


@pytest.fixture
def read_text(tmp_path):
    def read(content, name="data.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        [table] = read_tables(path, ReadOptions(**options))
        return table

    return read


@pytest.fixture
def save_sheet(tmp_path):
    def save(rows, merges=(), formats=None):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for cells in merges:
            book.active.merge_cells(cells)
        for cell, code in (formats or {}).items():
            book.active[cell].number_format = code
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save
