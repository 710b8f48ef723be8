import datetime as dt

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.quality import sheets as s
from tests.quality.scored import write
from trialflow.errors import InputError
from trialflow.quality.matching import Vocabulary
from trialflow.quality.values import read_dates, read_numbers
from trialflow.quality.workbooks import read_report
from trialflow.settings.quality import QualitySettings
from trialflow.tables.table import ReadOptions

VISIT = ["DEU", "Site 1", "A", "Week 8", "05MAR2025", 20]


@pytest.fixture
def read(tmp_path):
    def read(rows=None, name="export (3).xlsx.xlsx", settings=None, **sheets):
        path = write(tmp_path / name, rows, **sheets)
        return read_report(path, name, Vocabulary(QualitySettings(**settings or {})), ReadOptions())

    return read


def values(frame, *names):
    return frame[list(names)].astype(object).where(frame[list(names)].notna(), None).to_numpy().tolist()


def said(book):
    return " ".join(note.text for note in book.notes)


@pytest.mark.parametrize(
    ("header", "report"),
    [
        (s.EDC, "edc_metrics"),
        (s.SAE, "sae"),
        (s.VISITS, "visits"),
        (["Country", "Site", "Subject Name", "Actual Date", "# Days Outstanding (TODAY - PROJECTED\nDATE)"], "visits"),
        (s.PAGES, "pages"),
        (["Form Details", "Site Number", "Subject", "Visit", "Page Name", "Subject Status"], "pages"),
        (s.LABS, "labs"),
        (["MedDRA Coding Report", *s.CODING], "meddra"),
        (["WHODrug Coding Report", *s.CODING], "whodrug"),
        (s.EDRR, "edrr"),
        (s.INACTIVATED, "inactivated"),
    ],
)
def test_the_header_decides_and_no_rows_means_no_issues(read, header, report):
    for name in ("export.xlsx", "SAE medra visits.xlsx", "Missing Pages.xlsx"):
        book = read([[f"{column.upper()} " for column in reversed(header)]], name)
        assert (book.reports, [len(part) for part in book.parts.values()]) == ([report], [0])


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([["Budget", "Owner"], [1, "Ann"]], "none of the nine"),
        ([["Subject", "Visit", "Test Name", "Result"], ["A", "Week 1", "ALT", 20]], "none of the nine"),
        ([["Site", "Subject Status", "Visit", "# Days Outstanding"]], "lacks the column 'Subject ID'"),
        ([s.SAE[:-1]], "lacks the column 'Review Status'"),
        ([s.CODING], "one dictionary"),
        ([], "none of the nine"),
    ],
)
def test_a_workbook_that_cannot_be_told_is_refused(read, rows, cause):
    book = read(rows)
    assert (book.parts, book.notes[0].severity) == ({}, "error")
    assert cause in said(book)


@pytest.mark.parametrize(
    "content", [b"", b"not a workbook", b"PK\x03\x04cut", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)]
)
def test_a_damaged_workbook_is_named(tmp_path, content):
    (tmp_path / "sae.xlsx").write_bytes(content)
    book = read_report(tmp_path / "sae.xlsx", "sae.xlsx", Vocabulary(QualitySettings()), ReadOptions())
    assert (book.parts, [(note.severity, note.file) for note in book.notes]) == ({}, [("error", "sae.xlsx")])


def test_columns_match_by_name_then_alias_then_near_miss(read):
    header = ["Subject Status", "Participant", "Site", "Projceted Date", "# Days Outstanding"]
    book = read([header, ["On Trial", "A", 1, "05MAR2025", 3]], settings={"aliases": {"Subject": "participant"}})
    assert [(match["field"], match["column"], match["how"]) for match in book.columns] == [
        ("subject", "Participant", "alias"),
        ("site", "Site", "exact"),
        ("days_outstanding", "# Days Outstanding", "exact"),
        ("projected_date", "Projceted Date", "fuzzy"),
    ]


@pytest.mark.parametrize(
    "header",
    [
        ["Subjekt", "Subjecz"],
        ["# Forms Unverified"],
        ["% Pages Entered"],
        ["Subject Age"],
        ["Size"],
        ["# Pages with Conformant data"],
    ],
)
def test_a_doubtful_near_miss_is_no_match(header):
    assert Vocabulary(QualitySettings()).match(header) == {}


def test_an_alias_for_nothing_is_an_error():
    with pytest.raises(InputError, match="Did you mean subject"):
        Vocabulary(QualitySettings(aliases={"subjct": ["x"]}))


def test_of_a_repeated_name_the_filled_column_is_used_and_a_conflict_is_noted(read):
    book = read([["Subject", *s.VISITS, "# Days Outstanding"], [None, *VISIT, 21]])
    assert values(book.parts["visits"], "subject", "days_outstanding") == [["A", 20]]
    assert "'# Days Outstanding' occurs twice" in said(book)


def test_edc_metrics_loses_its_owners_and_total_and_repeated_sheets(read):
    query = [s.QUERIES, ["Site 1", "A", "AE", "Open", "15MAR2025", 10]]
    repeats = {"Query Report - Cumulative": query, "Query Report - Site Action": query, "Copy": query}
    book = read(
        **{"Region_Country View": s.metrics(s.subject("X")), "Subject Level Metrics": s.metrics(s.subject("A"))}
        | repeats
    )
    assert values(book.parts["subjects"], "subject", "pages_entered", "row") == [["A", 100, 5]]
    assert values(book.parts["queries"], "sheet") == [["Query Report - Cumulative"]]


def test_a_last_subject_is_no_total_but_a_total_without_its_label_is(read):
    rows = s.metrics(s.subject(1), s.subject(2))
    assert values(read(rows[:-1]).parts["subjects"], "subject") == [["1"], ["2"]]
    rows[-1][5] = None
    assert values(read(rows).parts["subjects"], "row") == [[5], [6]]


def test_banners_stray_text_and_repeated_headers_are_no_visits(read):
    rows = [
        ["Restricted"],
        ["Site", "All"],
        s.VISITS,
        VISIT,
        s.VISITS,
        VISIT,
        *[[]] * 50,
        [None, None, "see above"],
        ["x"],
    ]
    book = read(rows)
    assert values(book.parts["visits"], "row") == [[4], [6]]
    assert [note.rows for note in book.notes] == ["5", "57, 58"]


@pytest.mark.parametrize("order", [range(7), [2, 6, 0, 1, 3, 4, 5]])
def test_a_footer_of_parameters_is_not_inactivated_forms(read, order):
    table = [s.INACTIVATED, ["DEU", 1, "A", "Week 1", "Total", 0, "Inactivated"]]
    footer = [["Parameter Name", "Parameter Value"], ["Study", "Study 1"], ["Sites", "All"], ["Subjects"]]
    book = read([*([row[n] for n in order] for row in table), *footer])
    assert values(book.parts["inactivated"], "subject") == [["A"]]


@pytest.mark.parametrize(
    "nothing", [None, "-", "NA", "Not Applicable", "#ERROR", "#MULTIVALUE", "Missing visit date", "#N/A"]
)
def test_each_spelling_of_no_value(read, nothing):
    book = read([s.VISITS, [nothing, nothing, "A", "Week 1", nothing, nothing]])
    assert values(book.parts["visits"], "site", "projected_date", "days_outstanding", "unreadable") == [[None] * 4]


def test_an_unreadable_value_is_unknown_and_listed(read):
    book = read([s.VISITS, [*VISIT[:4], "03/04/2025", "many"]])
    assert values(book.parts["visits"], "projected_date", "days_outstanding") == [[None, None]]
    assert [note.rows for note in book.notes] == ["2", "2"]


def test_rows_without_a_subject_are_kept_for_sae_and_edrr(read):
    sae = read([s.SAE, [1, "-", "-", None, "pending for review "]]).parts["sae"]
    assert values(sae, "site", "subject", "review_status") == [[None, None, "Pending for Review"]]
    rows = [["S", name, 2.0] for name in ("NA", "Not Applicable", "All-metadata issue", 101.0)]
    edrr = read([s.EDRR, *rows, ["Total", None, 8]]).parts["edrr"]
    assert values(edrr, "subject", "open_issues") == [[None, 2], [None, 2], [None, 2], ["101", 2]]


def test_half_an_sae_report_is_not_taken_for_all_of_it(read):
    assert read(**{"SAE Dashboard_DM": [s.SAE], "SAE Dashboard_Safety": [s.SAE[:-1]]}).parts == {}
    assert "only one of the two" in said(read([s.SAE]))


def test_two_different_sheets_of_one_layout_are_not_added(read):
    assert "Sheets a and b each hold" in said(read(a=[s.VISITS, VISIT], b=[s.VISITS, VISIT, VISIT]))


SHORT = ["Site Number", "Subject", "Visit", "Visit date", "Page Name", "# of Days Missing"]


@pytest.mark.parametrize(
    ("first", "second", "days"),
    [
        ([("AE", 5)], [("AE", "5")], [5]),
        ([(None, 5)] * 3, [(None, 5)] * 2, [5] * 3),
        ([(None, 5)] * 2, [(None, 5)] * 3, [5] * 3),
        ([(None, 5), (None, None)], [(None, 7)], [5, None, 7]),
        ([("AE", None)], [("AE", 5), ("CM", 6)], [5, 6]),
        ([], [("AE", 5)], [5]),
        ([], [], []),
        ([("Vital\xa0signs", "５")], [("VITAL SIGNS", 5)], [5]),
    ],
)
def test_each_page_counts_once_across_sheets_and_layouts(read, first, second, days):
    one = [s.PAGES, *(["Site 1", "A", "Week 1", "05MAR2025", *page] for page in first)]
    other = [SHORT, *(["Site 1", "A", "Week 1", dt.datetime(2025, 3, 5), *page] for page in second)]
    book = read(**{"All Pages Missing": one, "Visit Level Pages Missing": other})
    assert values(book.parts["pages"], "days_missing") == [[each] for each in days]


def test_a_sheet_without_form_names_is_compared_on_its_other_columns(read):
    named = [s.PAGES, *(["Site 1", "A", "Week 1", None, form, 5] for form in ("AE", "CM"))]
    bare = [[*SHORT[:4], SHORT[5]], *[["Site 1", "A", "Week 1", None, 5]] * 3]
    assert len(read(**{"All Pages Missing": named, "Visit Level Pages Missing": bare}).parts["pages"]) == 3


@given(
    st.dates(dt.date(2000, 1, 1), dt.date(2060, 1, 1)),
    st.sampled_from(
        ["%d%b%Y", "%d-%b-%Y", "%d %b %Y 13:45:10", "%Y-%m-%dT23:59:00", "%B %d, %Y", "%d-%b-%y", "%Y%m%d"]
    ),
    st.sampled_from([str.upper, str.lower, lambda text: text.removeprefix("0")]),
)
def test_any_spelling_of_a_date(day, spelling, change):
    assert read_dates(pa.array([change(day.strftime(spelling))])).to_pylist() == [pd.Timestamp(day)]


@pytest.mark.parametrize(("other", "month"), [("25/04/2025", 4), ("04/25/2025", 3), ("31FEB2025", None)])
def test_day_and_month_are_settled_by_the_column_or_not_at_all(other, month):
    first = read_dates(pa.array(["03/04/2025", other])).to_pylist()[0]
    assert (first and first.month) == month


def test_whole_numbers():
    texts = ["12", "12.0", "12,0", "1,234", "1 234", "1.234", "-1", "inf", "1e3"]
    assert read_numbers(pa.array(texts), whole=True).to_pylist() == [12, 12, 12, 1234, 1234, None, None, None, None]


@given(st.lists(st.text(max_size=20), min_size=1))
def test_no_text_breaks_a_parser(texts):
    assert len(read_dates(pa.array(texts))) == len(read_numbers(pa.array(texts), whole=False)) == len(texts)
