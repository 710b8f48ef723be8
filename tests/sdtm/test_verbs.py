"""Each verb's right answers, in both programs."""

import datetime
from random import Random

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.pipeline import Mapped
from trialflow.sdtm.plan import make_plan
from trialflow.sdtm.programs import write_programs
from trialflow.sdtm.raw import RawTable, TableInfo
from trialflow.sdtm.soundness import find_faults
from trialflow.sdtm.spec import Spec
from trialflow.sdtm.study import open_study
from trialflow.sdtm.verbs import BUILT_IN

few = settings(max_examples=6, suppress_health_check=list(HealthCheck))


@pytest.fixture
def apply(tmp_path):
    """Map columns A, B, ... to X with one verb. N_A, N_B, ... are the same columns as numbers."""

    def apply(verb, rows, kind=None, conversions=(), **params):
        rows = [row if isinstance(row, tuple) else (row,) for row in rows]
        frame = pd.DataFrame(rows, columns=list("ABCD"[: len(rows[0])]), dtype="str")
        mappings = [("STUDYID", "constant", {"value": "S"}), ("USUBJID", "constant", {"value": "1"})]
        mappings += [(name, "copy", {"source": f"raw.{name}"}) for name in frame]
        mappings += [(f"N_{name}", "number", {"source": f"raw.{name}"}) for name in frame]
        entries = [{"variable": v, "source": "t", "verb": b, "params": p, "reason": "r"} for v, b, p in mappings]
        variables = [{"name": name, "type": "Num" if name.startswith("N_") else "Char"} for name, _, _ in mappings]
        dataset = {
            "name": "XX",
            "keys": ["USUBJID"],
            "sources": [{"name": "t", "table": "t"}],
            "variables": [*variables, {"name": "X", "type": kind or BUILT_IN[verb].returns or "Char"}],
            "mappings": [*entries, {"variable": "X", "verb": verb, "params": params, "reason": "r"}],
            "conversions": list(conversions),
        }
        spec, study = Spec.model_validate({"study": "S", "datasets": [dataset]}), open_study(tmp_path)
        about = {"sheet": None, "label": "", "labels": {}, "value_labels": {}, "skipped": [], "notes": []}
        table = RawTable(
            TableInfo(name="t", file="t.csv", rows=len(frame), columns=list(frame), **about), study.results
        )
        table.path.parent.mkdir(parents=True, exist_ok=True)
        frame.rename_axis("_line").rename(lambda row: row + 2).reset_index().to_parquet(table.path)
        assert find_faults(spec, BUILT_IN, {"t": list(frame)}) == []
        write_programs(make_plan(spec, BUILT_IN), study.results, draft=True)
        mapped = Mapped(study, [table], spec)
        assert mapped.run() == {}
        apply.listed = (
            pd.read_parquet(study.results / "qc/production/_problems.parquet")
            .query("entry == 'XX.X'")["value"]
            .tolist()
        )
        return mapped.rows("XX", "X")

    return apply


def check(apply, verb, expected, **params):
    assert dict(zip(expected, apply(verb, list(expected), **params), strict=True)) == expected


def test_dates_in_many_spellings_share_a_column(apply):
    expected = {
        "15-Sep-2022": "2022-09-15",
        "28 Jan 2021": "2021-01-28",
        None: None,
        "05MAR2025": "2025-03-05",
        "Sept 3rd, 2020": "2020-09-03",
        "1 December 1999": "1999-12-01",
        "2020/2/9": "2020-02-09",
        "20220311": "2022-03-11",
        "2020-02-29": "2020-02-29",
        "05 Mar 2025 13:45:10": "2025-03-05T13:45:10",
        "15SEP2022:09:05:00.000": "2022-09-15T09:05:00",
        "2013-01-23T05:10": "2013-01-23T05:10",
        "2013-01-23 12:10 am": "2013-01-23T00:10",
        "2013-01-23T05:10:00+02:00": "2013-01-23T05:10:00+02:00",
    }
    check(apply, "iso_date", expected, source="A")
    assert apply.listed == []


def test_impossible_dates_are_listed_and_not_passed_on(apply):
    impossible = [
        "2020-02-60",
        "29-Feb-2019",
        "31-Apr-2015",
        "2020-13-01",
        "2020-01-01T25:00",
        "0000-00-00",
        "44819",
        "soon",
    ]
    assert apply("iso_date", impossible, source="A") == [None] * len(impossible)
    assert apply.listed == impossible


@pytest.mark.parametrize(
    ("partial", "results"),
    [
        ("keep", ["2012-02", "2012", "2012---15", "2012-02", "2012", "2012-02", "2012-02"]),
        ("first", ["2012-02-01", "2012-01-01", "2012-01-01", "2012-02-01", "2012-01-01", "2012-02-01", "2012-02-01"]),
        ("blank", [None] * 7),
    ],
)
def test_partial_dates(apply, partial, results):
    spellings = ["UN-FEB-2012", "UN UNK 2012", "15-UNK-2012", "2012-02-UN", "2012", "02/2012", "UNFEB2012"]
    assert apply("iso_date", spellings, source="A", partial=partial) == results


@pytest.mark.parametrize(
    ("order", "results"),
    [
        ("dmy", ["2020-04-03", "2020-02-13", None, "2020-05-05"]),
        ("mdy", ["2020-03-04", None, "2020-02-13", "2020-05-05"]),
        ("unknown", [None, "2020-02-13", "2020-02-13", "2020-05-05"]),
    ],
)
def test_day_and_month_order(apply, order, results):
    assert apply("iso_date", ["03/04/2020", "13.02.2020", "2-13-2020", "05/5/2020"], source="A", order=order) == results


def test_a_two_digit_year_needs_a_century(apply):
    assert apply("iso_date", ["15-Sep-22"], source="A") == [None]
    check(apply, "iso_date", {"15-Sep-30": "2030-09-15", "15-Sep-31": "1931-09-15"}, source="A", latest_year=2030)


def test_a_time_joins_only_a_complete_date(apply):
    expected = {
        ("2020-01-02", "9:05"): "2020-01-02T09:05",
        ("2020-01-02", "0905"): "2020-01-02T09:05",
        ("2020-01-02", "1:30 PM"): "2020-01-02T13:30",
        ("2020-01-02", None): "2020-01-02",
        ("2020-01-02", "24:61"): "2020-01-02",
        ("2020-01", "10:00"): "2020-01",
    }
    check(apply, "add_time", expected, date="A", time="B")
    assert apply.listed == ["24:61", "10:00"]


def test_study_days(apply):
    expected = {
        ("2020-03-01", "2020-03-01"): 1,
        ("2020-02-29", "2020-03-01"): -1,  # there is no day 0
        ("2020-03-02T00:01", "2020-03-01T23:59"): 2,  # a time does not change the day
        ("2020-03-01T08:00", "2020-03-01T20:00"): 1,
        ("2021-03-01", "2020-03-01"): 366,
        ("2012-02", "2012-01-01"): None,
        ("2020-03-01", None): None,
    }
    check(apply, "study_day", expected, date="A", reference="B")


def test_age(apply):
    expected = {
        ("1960-02-29", "2021-02-28"): 60,
        ("1960-02-29", "2021-03-01"): 61,
        ("1960-02-29", "2020-02-29T08:00"): 60,
        ("1960-02-29", "2020-02-28"): 59,
        ("1960-05", "2020-06-01"): 60,  # the day does not matter here
        ("1960-06", "2020-06-15"): None,  # and here it does
        ("1960", "2020-06-15"): None,
        ("2021-01-01", "2020-06-15"): None,
        ("1960-01-01", None): None,
    }
    check(apply, "age", expected, birth="A", reference="B")
    assert apply.listed == ["1960-06", "1960", "2021-01-01"]


@pytest.mark.parametrize(
    ("decimal", "doubtful"), [("point", [1234, 1.234]), ("comma", [1.234, 1234]), ("unknown", [None, 1.234])]
)
def test_numbers(apply, decimal, doubtful):
    clear = {
        "007": 7,
        "36,6": 36.6,
        "0,125": 0.125,
        "-.5": -0.5,
        "1,234.5": 1234.5,
        "1.234,5": 1234.5,
        "1 234": 1234,
        "1e3": 1000,
    }
    clear |= dict.fromkeys(["12o", "1,2,3", "inf", "NaN", "1_000"])
    check(apply, "number", clear | dict(zip(["1,234", "1.234"], doubtful, strict=True)), source="A", decimal=decimal)


def test_a_result_may_be_a_limit_or_a_word(apply):
    check(apply, "number", {"< 5": 5, "≥7.5": 7.5, "POSITIVE": None, "2+": None, "12o": None}, source="A", result=True)
    assert apply.listed == ["12o"]


def test_numbers_as_text(apply):
    check(
        apply,
        "text",
        {"58.0": "58", "0.00001": "0.00001", "-0": "0", "1234567.25": "1234567.25", None: None},
        source="N_A",
    )


def test_unit_conversion_rounds_halves_away_from_zero(apply):
    rules = [
        {"test": "TEMP", "unit": "F", "standard_unit": "C", "factor": 5 / 9, "offset": -32, "decimals": 2},
        {"test": "T", "unit": "u", "standard_unit": "v", "factor": 1, "decimals": 2},
        {"test": "PH", "unit": None, "standard_unit": None},
    ]
    expected = {
        ("96.9", "TEMP", "F"): 36.06,
        ("2.675", "T", "u"): 2.68,
        ("-0.125", "T", "u"): -0.13,
        ("6.125", "PH", None): 6.125,
        ("300", "TEMP", "K"): None,  # an unknown unit is never passed off as the standard one
        ("37", "TEMP", None): None,
    }
    check(apply, "convert_unit", expected, conversions=rules, source="N_A", test="B", unit="C")
    assert len(apply.listed) == 2
    check(apply, "standard_unit", {("TEMP", "F"): "C", ("TEMP", "K"): None}, conversions=rules, test="A", unit="B")


def test_range_indicator(apply):
    expected = {
        ("3", "3", "5", None): "NORMAL",
        ("5", "3", "5", None): "NORMAL",
        ("2.9", "3", "5", None): "LOW",
        ("5.1", None, "5", None): "HIGH",
        ("4", None, None, None): None,
        ("3", "3", "5", "<"): "LOW",
        ("4", "3", "5", "<"): None,  # below 4 may be in the range or under it
        ("4", "0", "5", "<"): "NORMAL",
        ("5", "3", "5", ">"): "HIGH",
        ("90", "60", None, ">"): "NORMAL",
    }
    check(apply, "range_indicator", expected, result="N_A", low="N_B", high="N_C", sign="D")


def test_lookups_ignore_case_and_list_what_they_lack(apply):
    check(
        apply,
        "terminology",
        {"male": "M", "x": None, "n/a": None, None: None},
        source="A",
        values={"Male": "M", "N/A": None},
    )
    assert apply.listed == ["x"]
    check(apply, "lookup", {"g/L": "a", "G/L": "G/L"}, source="A", values={"g/L": "a"}, match_case=True, otherwise="A")
    check(
        apply,
        "lookup",
        {"a": 3.5, "b": 9, None: None},
        kind="Num",
        source="A",
        values={"a": 3.5},
        otherwise={"value": 9},
    )
    check(apply, "lookup", {"a": None}, source="A", values={})


def test_text_verbs(apply):
    parts = [{"value": "S"}, "A", "B"]
    check(apply, "concat", {("1", "2"): "S-1-2", (None, "2"): "S-2", (None, None): None}, parts=parts, separator="-")
    check(apply, "concat", {("1", None): "S1?"}, parts=parts, blank="?")
    check(apply, "extract", {"701-1015": "1015", "701": None, "a\nb-c": "c"}, source="A", pattern="-(.*)$")
    check(apply, "pad", {"7": "007", "1234": "1234", "-7": "-7"}, source="A", width=3)
    check(apply, "upper", {"é ß": "É ẞ"}, source="A")
    check(apply, "coalesce", {(None, "b"): "b", ("a", "b"): "a", (None, None): None}, sources=["A", "B"])
    check(
        apply,
        "latest",
        {("2020", "2020-01"): "2020-01", ("2021", None): "2021", (None, None): None},
        sources=["A", "B"],
    )


@pytest.mark.parametrize(
    ("when", "holds"),
    [
        ({"source": "A", "test": "in", "values": ["x", "1"]}, "YNYN"),
        ({"source": "A", "test": "not_in", "values": ["x"]}, "YYNY"),
        ({"source": "A", "test": "matches", "pattern": r"^\d"}, "YYNN"),
        ({"source": "N_A", "test": "!=", "other": {"value": 1}}, "NYNN"),
        ({"source": "N_A", "test": ">=", "other": {"value": 1.5}}, "NYNN"),
        ({"any": [{"source": "A", "test": "blank"}, {"source": "A", "test": "=", "other": {"value": "X"}}]}, "NNYY"),
    ],
)
def test_conditions(apply, when, holds):
    cases = [{"when": when, "then": {"value": "Y"}}]
    assert apply("condition", ["1", "2", "X", None], cases=cases, otherwise={"value": "N"}) == list(holds)


@pytest.mark.parametrize(("function", "results"), [("min", "aacc"), ("max", "bbcc"), ("only", "--cc")])
def test_aggregates(apply, function, results):
    rows = [("1", "b"), ("1", "a"), ("2", "c"), ("2", None), (None, "d")]
    found = apply("aggregate", rows, dataset="XX", variable="B", function=function, by=["A"])
    assert "".join(value or "-" for value in found) == f"{results}-"
    assert apply.listed == (["1", "1"] if function == "only" else [])


def test_baseline_is_the_last_result_not_after_the_reference(apply):
    rows = [
        ("a", "2020-01-01", "2020-01-05", "1"),
        ("a", "2020-01-05", "2020-01-05", "1"),  # the day of the first dose counts
        ("a", "2020-01-06", "2020-01-05", "1"),
        ("b", "2020-01-01", "2020-01-05T09:00", "1"),  # the later ones are after the dose, or have no result
        ("b", "2020-01-05T09:30", "2020-01-05T09:00", "1"),
        ("b", "2020-01-04", "2020-01-05T09:00", None),
        ("c", "2020-01", "2020-01-05", "1"),
    ]
    flags = apply("baseline_flag", rows, date="B", reference="C", by=["A"], where={"source": "D", "test": "present"})
    assert flags == [None, "Y", None, "Y", None, None, None]


@pytest.mark.parametrize("text", ["'); DROP TABLE t; --", '"""\nraise SystemExit #', "\\", "{0}%s$1", "a\r\u2028b\0"])
def test_text_in_a_spec_stays_text(apply, text):
    assert apply("constant", ["x"], value=text) == [text]
    assert apply("lookup", [text], source="A", values={text: text}) == [text]


@few
@given(st.integers(0, 2**32), st.sampled_from(["dmy", "mdy", "unknown"]), st.sampled_from(["keep", "first"]))
def test_both_programs_read_any_date_alike(apply, seed, order, partial):
    choose = Random(seed).choice
    words = [
        "2020",
        "1999",
        "0220",
        "20",
        "1",
        "01",
        "001",
        "12",
        "13",
        "29",
        "31",
        "00",
        "UN",
        "UNK",
        "??",
        "FEB",
        "sept",
        "May",
        "MARCH",
        "JANU",
        "3rd",
        "x",
        "",
    ]
    marks, times = (
        ["-", "/", " ", ".", "", ", ", "---"],
        ["", "", "", "T10:30", " 9:05:01.50 pm", ":24:00", " 0:00 AM", "T10", " 10:30Z"],
    )
    texts = [
        choose(words) + choose(marks) + choose(words) + choose(marks) + choose(words) + choose(times)
        for _ in range(4000)
    ]
    found = apply("iso_date", texts, source="A", order=order, partial=partial, latest_year=2025)
    assert sum(value is not None for value in found) > 100


@few
@given(st.lists(st.dates(datetime.date(1900, 1, 1), datetime.date(2099, 12, 31)), min_size=20, max_size=40))
def test_any_date_survives_its_spelling(apply, dates):
    layouts = ["%d-%b-%Y", "%d %B %Y", "%b %d, %Y", "%Y%m%d", "%d/%m/%Y", "%d%b%Y"]
    texts = [date.strftime(layout) for date in dates for layout in layouts]
    assert apply("iso_date", texts, source="A", order="dmy") == [date.isoformat() for date in dates for _ in layouts]


@few
@given(st.integers(0, 2**32), st.sampled_from(["point", "comma", "unknown"]))
def test_both_programs_read_and_round_any_number_alike(apply, seed, decimal):
    random = Random(seed)
    pieces = ["1", "0", "25", "005", "123", ".", ",", " ", "-", "−", "e", "<", "=", "+"]
    texts = ["".join(random.choices(pieces, k=random.randint(1, 6))) for _ in range(3000)]
    assert any(apply("number", texts, source="A", decimal=decimal, result=True))
    numbers = [(f"{random.randint(-(10**7), 10**7) / 10 ** random.randint(0, 9):.9f}", "T") for _ in range(2000)]
    rule = {
        "test": "T",
        "unit": "T",
        "standard_unit": "T",
        "factor": random.choice([1, 2.54, 0.05551, 1e6]),
        "decimals": seed % 9,
    }
    converted = apply("convert_unit", numbers, conversions=[rule], source="N_A", test="B", unit="B")
    error = max(
        abs(result - float(text) * rule["factor"]) / max(1, abs(result) * 1e-6)
        for result, (text, _) in zip(converted, numbers, strict=True)
    )
    assert error <= 0.5 * 10 ** -rule["decimals"] + 1e-8
    assert [float(text) for text in apply("text", numbers, source="N_A")] == [float(text) for text, _ in numbers]
