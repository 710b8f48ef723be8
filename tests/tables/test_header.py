import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.tables.views import cells, lines, names, skipped
from trialflow.errors import InputError
from trialflow.tables.read import read_tables

DATA = "001,63,2024-01-05,M\n002,41,2024-02-11,F\n"
NAMES = "SUBJID,AGE,VISDAT,SEX\n"
LABELS = "Subject number,Age (years),Date of visit,Sex\n"


@pytest.mark.parametrize(
    "preamble",
    [
        "Demographics\n",
        "Demographics,,,\n,,,\n",
        "Study X, final export\n",
        "Study:,ABC-1\nRun on:,2024-03-01\n",
        "Study,ABC-1\nSite,12\n\n",
        "Study: ABC-1,Site: 12,Page: 1\n",
        "# exported by a tool\n# version 2\n",
        "Listing\nConfidential\nDraft\nPage\n",
    ],
)
def test_titles_are_skipped_and_listed(read_text, preamble):
    table = read_text(preamble + NAMES + DATA)
    assert names(table) == ["SUBJID", "AGE", "VISDAT", "SEX"]
    assert len(table.frame) == 2
    assert skipped(table) == [line for line, text in enumerate(preamble.splitlines(), 1) if text.strip(",")]


def test_a_header_under_a_title_may_have_no_rows(read_text):
    table = read_text("Missing visits\nAll sites\n" + NAMES)
    assert table.frame.shape == (0, 4)
    assert set(map(str, table.frame.dtypes)) == {"str"}


@pytest.mark.parametrize("header", [LABELS + NAMES, NAMES + LABELS])
def test_labels_above_or_below_the_names(read_text, header):
    table = read_text(header + DATA + header + DATA)
    assert table.labels == dict(zip(NAMES.strip().split(","), LABELS.strip().split(","), strict=True))
    assert lines(table) == [3, 4, 7, 8]


@pytest.mark.parametrize(
    "text",
    [
        "Subject name,Sex,Race\nABC,Male,White\nDEF,Female,Asian\n",
        "Subject ID,Test result,Flag value\nS001,negative,low\nS002,5,1\nS003,6,2\n",
        "Subject ID,Weight,Height,Pulse\nS001,ND,NA,missing\nS002,70,170,60\n",
        "ID,WT,HT,HR\n001,not taken,too ill,refused\n002,70,170,60\n",
        "Site,Subject,Visit\nSite 12,Subject 345,Visit 1\n",
        "Site,Arm\nSite A,Arm B\nSite C,Arm D\n",
        "TERM,SEVERITY\nHead ache,Very mild\nRash,Severe\n",
        "Term,,\nrash,mild,left\ncough,mild,right\n",
        "ID,,\n1,2,3\n4,5,6\n",
        ",ID,AGE\n0,A,63\n1,B,64\n",
        "ID,TERM,\n,rash,left\n2,cough,right\n",
        "Subject,2023,2024\nS1,4,5\nS2,6,7\n",
        "MedDRA Coding Report,Study,Subject\nMedDRA Coding Report,Study 1,Subject 2\n",
        "TERM\nrash\ncough\n",
    ],
)
def test_the_first_data_row_is_never_taken_for_a_header(read_text, text):
    assert lines(read_text(text)) == list(range(2, text.count("\n") + 1))


@pytest.mark.parametrize("text", [DATA, "S-001,Male,White\nS-002,Female,Asian\n", "A01,Screening,120,180\n"])
def test_a_file_without_a_header_is_refused(read_text, text):
    with pytest.raises(InputError, match="header_row"):
        read_text(text)


def test_repeated_and_blank_names_are_made_unique(read_text):
    table = read_text("ID,id,,id_2,ID\n1,2,3,4,5\n")
    assert names(table) == ["ID", "id_3", "column_3", "id_2", "ID_4"]
    assert len(table.notes) == 3


def test_page_breaks_and_footers_are_listed(read_text):
    page = "Subject listing\n" + NAMES + DATA
    table = read_text(page + page + "\n4 rows were exported\n")
    assert lines(table) == [3, 4, 7, 8]
    assert [(entry.line, entry.reason) for entry in table.skipped][1:] == [
        (5, "repeated title"),
        (6, "repeated header"),
        (10, "footer below the table"),
    ]


def test_units_and_totals_are_kept_with_a_note(read_text):
    table = read_text(NAMES + ",years,,\n" + DATA + "Total,104,,\n")
    assert lines(table) == [2, 3, 4, 5]
    assert [note.split()[-1] for note in table.notes] == ["units.", "totals."]


def test_a_header_merged_over_three_rows(save_sheet):
    rows = [
        ["Subject metrics"],
        ["Site", "Subject", "Input files", None, "CPMD"],
        [None, None, "Missing Visits", "Missing Page", "Queries", None, "Pages"],
        [None, None, None, None, "Open", "Closed", "Open", "Locked"],
        ["Responsible LF for action", None, "Site", "CRA", "DM", "Coder", "Monitor", "Safety"],
        ["Site 1", "Subject 1", None, None, 1, 2, 3, 4],
    ]
    merges = ["A1:H1", "A2:A4", "B2:B4", "C2:D2", "C3:C4", "D3:D4", "E2:H2", "E3:F3", "G3:H3", "A5:B5"]
    [table] = read_tables(save_sheet(rows, merges))
    assert names(table)[2:] == ["Missing Visits", "Missing Page", "Queries Open", "Closed", "Pages Open", "Locked"]
    assert (table.labels["Missing Page"], table.labels["Closed"]) == ("Input files", "CPMD / Queries")
    assert "Site" not in table.labels
    assert lines(table) == [5, 6]


@pytest.mark.parametrize("merged", [True, False])
@pytest.mark.parametrize(
    "header",
    [
        [["ID", "Supine", None, "Standing", None], [None, "Sys", "Dia", "Sys", "Dia"]],
        [[None, "Supine", None, "Standing", None], ["ID", "Sys", "Dia", "Sys", "Dia"]],
    ],
)
def test_groups_qualify_names_that_repeat(save_sheet, header, merged):
    [table] = read_tables(save_sheet([*header, ["S1", 120, 80, 118, 78]], ["B1:C1", "D1:E1"] if merged else []))
    assert names(table) == ["ID", "Supine Sys", "Supine Dia", "Standing Sys", "Standing Dia"]
    assert lines(table) == [3]


def test_a_name_merged_over_two_columns_does_not_take_the_first_row(save_sheet):
    rows = [["ID", "Name", None], ["A", "Ann", "Lee"], ["B", "Bo", "Ray"]]
    [table] = read_tables(save_sheet(rows, ["B1:C1"]))
    assert cells(table) == rows[1:]


@given(st.lists(st.lists(st.sampled_from(["", "ID", "Age x", "7", "S1", "a:", "NA"]), max_size=4), max_size=7))
def test_every_line_but_the_names_is_data_or_skipped(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("".join(",".join(row) + "\n" for row in rows))
    try:
        [table] = read_tables(path)
    except InputError:
        return
    filled = {line for line, row in enumerate(rows, 1) if any(row)}
    accounted = lines(table) + skipped(table)
    assert len(accounted) == len(filled & set(accounted)) == len(filled) - 1


def test_a_doubtful_second_header_row_is_kept_with_a_note(read_text):
    table = read_text("Subject number,Age in years,Weight in kg,Sodium level\nSUBJID,AGE,WEIGHT,NA\n001,63,70,140\n")
    assert lines(table) == [2, 3]
    assert "second header row" in table.notes[0]


def test_a_column_that_was_added_to_a_two_row_header_is_named_by_its_one_heading(read_text):
    table = read_text(
        "Subject number,Site number,Age in years,Visit date,Comment\nSUBJID,SITEID,AGE,VISDAT,\n"
        "1,101,50,2021-01-02,\n2,101,51,2021-01-03,\n3,102,52,2021-01-04,late\n"
    )
    assert (list(table.frame), len(table.frame)) == (["SUBJID", "SITEID", "AGE", "VISDAT", "Comment"], 3)
