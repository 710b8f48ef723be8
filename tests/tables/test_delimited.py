import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.tables.views import cells, lines, names, skipped
from trialflow.errors import InputError
from trialflow.tables.records import split_records


def test_cells_are_trimmed_text_and_only_an_empty_one_is_null(read_text):
    table = read_text("ID,RESULT,NOTE\n007,NA,\xa0null \n008,None,\n009,1.50,Zu\u0308rich\n")
    assert cells(table) == [["007", "NA", "null"], ["008", "None", None], ["009", "1.50", "Zürich"]]
    assert set(map(str, table.frame.dtypes)) == {"str"}
    assert (table.file, table.sheet, table.frame.index.name, table.notes) == ("data.csv", None, "line", ())


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("separator", ",;\t|")
def test_a_row_is_numbered_by_the_line_on_which_it_starts(read_text, newline, separator):
    text = '\nID,TERM\n1,"two\nlines"\n\n,\n2,"say ""ah"""'
    table = read_text(text.replace(",", separator).replace("\n", newline))
    assert cells(table) == [["1", "two\nlines"], ["2", 'say "ah"']]
    assert lines(table) == [3, 7]


@pytest.mark.parametrize(
    ("encoding", "text", "certain"),
    [
        ("utf-8", "5 µg ±1", True),
        ("utf-8-sig", "5 µg ±1", True),
        ("utf-16", "5 µg ±1", True),
        ("utf-32", "5 µg ±1", True),
        ("utf-16-le", "5 µg ±1", False),
        ("utf-16-be", "5 µg ±1", False),
        ("cp1252", "Crohn’s, 5 µg at 37°C", False),
        ("cp1252", "Größe", False),
        ("cp1251", "Головная боль и тошнота после приёма препарата", False),
        ("cp932", "投与後に頭痛と吐き気がありました", False),
    ],
)
def test_encodings(read_text, encoding, text, certain):
    table = read_text(f'ID,TERM\n1,"{text}"\n'.encode(encoding))
    assert cells(table) == [["1", text]]
    assert bool(table.notes) != certain


def test_options_override_detection(read_text):
    table = read_text("a~b\nID~TERM\n1~Łódź\n".encode("cp1250"), encoding="cp1250", separator="~", header_row=2)
    assert (names(table), cells(table), skipped(table), table.notes) == (["ID", "TERM"], [["1", "Łódź"]], [1], ())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ID;WT\n1;70,5\n2;80,1\n", [["1", "70,5"], ["2", "80,1"]]),  # decimal commas
        ("sep=;\nID,X;WT\n1,2;70\n", [["1,2", "70"]]),  # declared separator
        ('ID,HT\n1,5\'10"\n2,6"\n', [["1", "5'10\""], ["2", '6"']]),  # inches are not quoting
        ('ID,TERM\n1, "a, b" \n', [["1", "a, b"]]),  # spaces round quotes
        ('ID,TERM\n1,"big" toe\n', [["1", '"big" toe']]),  # a quoted word
        ("ID,AGE\n1,63,\n2,64,\n", [["1", "63"], ["2", "64"]]),  # every row ends in a separator
        ("ID,AGE,\n1,63,\n\x1a", [["1", "63"]]),  # the header too, and a DOS end mark
        ('TERM\n"a, b"\nc\n', [["a, b"], ["c"]]),  # one column
        ("ID,AGE\n", []),
    ],
)
def test_dialects(read_text, text, expected):
    assert cells(read_text(text)) == expected


def test_short_rows_are_kept_with_a_note(read_text):
    table = read_text("ID,AGE,SEX\n1,63\n2,64,F\n")
    assert cells(table) == [["1", "63", None], ["2", "64", "F"]]
    assert "first row 2" in table.notes[0]


def test_rows_between_two_stray_quotes_are_pointed_out(read_text):
    assert "stray quote" in read_text('ID,TERM,N\n1,"cut,1\n2,of 5",2\n').notes[0]


@pytest.mark.parametrize(
    ("content", "row", "cause"),
    [
        ("ID,TERM\n1,a\n2,SECRET,b\n", 3, "3 cells"),
        ("ID,TERM\n1,SECRET,b\n2,c,d\n", 2, "3 cells"),
        ("ID,TERM,END\n1,a,\n2,SECRET,b,\n", 3, "4 cells"),
        ("TERM\nSECRET, mild\nrash\ncough\n", 2, "2 cells"),
        ('ID,TERM\n1,a\n2,"SECRET\n3,b\n', 3, "never closed"),
        ('ID,TERM\n1,"SECRET\n2,"b"\n', 2, "does not close"),
        ("ID,TERM,AGE\n1,a,63\n2,SECRET", 3, "middle of a row"),
        ("ID,TERM,AGE\n1,SECRET\nb,63\n2,c,64\n", 2, "two halves"),
        ("ID,TERM\n1,SECRET\0\n", 2, "NUL"),
        ("ID,TERM\n1,SECRETé\n".encode() + b"2,\xe9\n", 3, "UTF-8 throughout"),
        ("ID,TERM\n1,SECRET".encode("utf-16")[:-1], 2, "utf-16"),
        ("A,B;C\n1,2;SECRET\n", None, "equally well"),
        ("<html><table>SECRET", None, "HTML"),
        ("\n ,\n", None, "empty"),
        ("a," * 40_000, None, "limit"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_give_the_place_and_never_the_value(read_text, content, row, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read_text(content)
    assert (refusal.value.file.name, refusal.value.row) == ("data.csv", row)
    assert refusal.value.remedy
    assert "SECRET" not in str(refusal.value)


@pytest.mark.parametrize("option", [{"encoding": "klingon"}, {"separator": "::"}, {"header_row": 9}])
def test_a_bad_option_names_its_setting(read_text, option):
    with pytest.raises(InputError, match=f"read: {{data.csv: {{{next(iter(option))}"):
        read_text("ID,AGE\n1,63\n", **option)


@given(
    st.lists(st.lists(st.text('ab,"\n é', max_size=6), min_size=1, max_size=4), min_size=1, max_size=8),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.integers(1, 60),
    st.booleans(),
)
def test_whatever_the_csv_module_writes_is_split_back(rows, quoting, block_bytes, stray_quote):
    text, starts = io.StringIO(), []
    text.write('5"\n' if stray_quote else "5\n")
    for row in rows:
        starts.append(text.getvalue().count("\n") + 1)
        csv.writer(text, quoting=quoting, lineterminator="\n").writerow(row)
    blocks = list(split_records(text.getvalue().encode(), ",", block_bytes=block_bytes))
    assert [cell for block in blocks for cell in block.cells.to_pylist()][1:] == [
        cell.strip() or None for row in rows for cell in row
    ]
    assert [width for block in blocks for width in block.widths][1:] == list(map(len, rows))
    assert [line for block in blocks for line in block.lines][1:] == starts
