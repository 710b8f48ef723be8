"""Verdicts, edits in the workbook, and which spec the next run uses."""

import sqlite3

import openpyxl
import pytest

from tests.pipeline import draft, map_study, replace_in
from trialflow.errors import CheckFailed, InputError
from trialflow.sdtm.drafting import basis
from trialflow.sdtm.signoff import Verdict, approval, record_verdict, verdicts
from trialflow.sdtm.spec import save_spec
from trialflow.sdtm.spec_files import publish_spec, workbook_path
from trialflow.sdtm.workbook import read_workbook, write_workbook
from trialflow.study_data.demo import write_demo


def offer(folder):
    mapped = draft(folder)
    infos = [table.info for table in mapped.tables]
    publish_spec(mapped.study.results, mapped.spec, basis(mapped.study, mapped.tables), infos, mapped.findings)
    return mapped


def decide(mapped, action="approve", **changes):
    return record_verdict(
        draft(mapped.study.folder).study, Verdict(action, "Ann Example", "Read it", mapped.spec.hash, "test", **changes)
    )


def edit(path, sheet, find, column, value):
    book = openpyxl.load_workbook(path)
    heading = [cell.value for cell in book[sheet][1]]
    row = next(row for row in book[sheet].iter_rows() if set(find) <= {cell.value for cell in row})
    row[heading.index(column)].value = value
    book.save(path)


def is_signed(folder):
    mapped = draft(folder)
    return approval(mapped.study.results, mapped.spec) is not None


def test_the_workbook_holds_the_whole_spec(tmp_path):
    write_demo(tmp_path, subjects=30, sites=2)
    spec = draft(tmp_path).spec
    write_workbook(spec, tmp_path / "spec.xlsx")
    assert read_workbook(tmp_path / "spec.xlsx").spec.hash == spec.hash


def test_awkward_text_stays_text_in_the_workbook(study, tmp_path):
    spec = draft(study).spec
    mapping = next(mapping for mapping in spec.datasets[0].mappings if mapping.variable == "SEX")
    mapping.params["values"] |= {"=1+1": "M", "007": "F", " a\x0b\r\n": "U", "_x0041_": None, "#N/A": "U"}
    mapping.params["otherwise"] = {"value": "long " * 20_000}
    write_workbook(spec, tmp_path / "spec.xlsx")
    assert read_workbook(tmp_path / "spec.xlsx").spec.hash == spec.hash
    assert not [
        cell
        for sheet in openpyxl.load_workbook(tmp_path / "spec.xlsx")
        for row in sheet
        for cell in row
        if cell.data_type == "f"
    ]


@pytest.mark.parametrize(
    ("sheet", "find", "column", "value", "message"),
    [
        (
            "Mappings",
            ["AE", "AETERM"],
            "params",
            "{source",
            r"sheet Mappings, row \d+: the column params is not valid JSON",
        ),
        ("Values", ["SEX", "Male"], "result", "=A1", "formula"),
        ("Values", ["SEX", "Male"], "variable", "SEXX", "not defined"),
        ("Values", ["SEX", "Male"], "collected", "F", "repeated"),
        ("Variables", ["dataset"], "label", "title", "must start with the columns"),
    ],
)
def test_a_mistake_in_the_workbook_is_placed(study, sheet, find, column, value, message):
    path = workbook_path(offer(study).study.results)
    edit(path, sheet, find, column, value)
    with pytest.raises(InputError, match=message):
        read_workbook(path)


def test_edits_and_answers_in_the_workbook_are_signed_audited_and_outlive_a_new_draft(study):
    mapped = offer(study)
    path = workbook_path(mapped.study.results)
    edit(path, "Values", ["AESEV", "Severe"], "result", "MODERATE")
    edit(path, "Decisions", ["partial_dates"], "chosen", "first")
    with pytest.raises(InputError, match="has edits that this verdict would ignore"):
        decide(mapped)

    decide(mapped, edited=path)

    assert is_signed(study)
    (change,) = verdicts(mapped.study.results)[0].private()["edits"].values()
    assert [change[side]["params"]["values"]["Severe"] for side in ("old", "new")] == ["SEVERE", "MODERATE"]
    (study / "study.yaml").write_text("study_id: OTHER")
    assert not is_signed(study)
    assert map_study(study).rows("AE", "STUDYID", "AESEV", "AESTDTC")[1] == ("OTHER", "MODERATE", "2021-02-01")


def test_an_edit_that_fails_the_review_records_nothing(study):
    mapped = offer(study)
    edit(workbook_path(mapped.study.results), "Values", ["SEX", "Male"], "result", "MAN")
    with pytest.raises(CheckFailed, match="closed codelist SEX"):
        decide(mapped, edited=workbook_path(mapped.study.results))
    assert verdicts(mapped.study.results) == []


def test_a_verdict_on_inputs_that_have_since_changed_is_refused(study):
    mapped = offer(study)
    (study / "decisions.yaml").write_text("rfstdtc: consent")
    with pytest.raises(InputError, match="changed since"):
        decide(mapped)


@pytest.mark.parametrize(
    ("answers", "message"), [({"rfstdtc": "birth"}, "Choose one of"), ({"rfstdt": "consent"}, "Did you mean rfstdtc")]
)
def test_an_answer_must_be_one_of_the_options(study, answers, message):
    with pytest.raises(InputError, match=message):
        decide(offer(study), answers=answers)


def test_new_values_keep_the_sign_off_and_are_listed_if_the_spec_lacks_them(study):
    decide(offer(study))
    replace_in(study / "raw/ae.csv", "Severe", "Dreadful")
    assert is_signed(study)
    assert "Dreadful" in map_study(study).problems["value"].tolist()


def test_a_later_rejection_withdraws_a_sign_off(study):
    decide(offer(study))
    decide(offer(study), "reject")
    assert not is_signed(study)


def test_editing_the_stored_spec_or_the_trail_gives_no_sign_off(study):
    decide(offer(study))
    with sqlite3.connect(study / "results/records.sqlite") as database:
        for (trigger,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            database.execute(f"DROP TRIGGER {trigger}")
        database.execute("UPDATE audit SET actor = 'Someone Else'")
    with pytest.raises(CheckFailed, match="cannot be trusted"):
        is_signed(study)
    replace_in(study / "results/spec/amendments.json", '"Male": "M"', '"Male": "F"')
    assert not is_signed(study)


def test_the_file_takes_an_answer_back_from_the_gate(study):
    decide(offer(study), answers={"partial_dates": "first"})
    (study / "decisions.yaml").write_text("partial_dates: blank")
    assert draft(study).spec.answers["partial_dates"] == "blank"


def test_an_answer_changes_a_supplied_spec_unless_that_entry_was_edited(study):
    save_spec(draft(study).spec, study / "spec.json")
    replace_in(study / "spec.json", '"Severe": "SEVERE"', '"Severe": "MODERATE"')
    mapped = map_study(study, {"decisions.yaml": "partial_dates: first"})
    assert mapped.rows("AE", "AESEV", "AESTDTC")[1] == ("MODERATE", "2021-02-01")

    replace_in(study / "spec.json", '"partial": "keep"', '"partial": "blank"')
    with pytest.raises(InputError, match=r"edited in mappings AE\.AESTDTC"):
        draft(study)
