import json
from functools import partial

import pandas as pd
import pytest

from tests.pipeline import draft, write_files
from trialflow.errors import CheckFailed, InputError
from trialflow.expectations.gates import run_suites, suites_for
from trialflow.expectations.raw_fields import raw_field
from trialflow.expectations.schemas import dataset_schema, guard
from trialflow.sdtm.builder.layout import recognise
from trialflow.sdtm.outputs import Output
from trialflow.sdtm.spec import Variable


def failures(folder, name, suites):
    mapped = draft(folder)
    table = next(table for table in mapped.tables if table.name == name)
    layouts = recognise([table], mapped.study.domains, [], mapped.study.settings.sdtm)
    checks = run_suites(name, table.frame, suites_for(folder, suites), partial(raw_field, layouts))
    return {check.expectation: check.lines or check.note for check in checks if check.outcome == "failed"}


def suite(*expectations):
    return json.dumps(
        {"name": "mine", "expectations": [{"type": kind, "kwargs": given} for kind, given in expectations]}
    )


def test_the_built_in_suites_fit_any_column_names(study):
    events = """
        Protocol,Patient No,Adverse Event,Onset Date,Stop Date
        A,Q7001,Rash,05-Mar-2021,01-Mar-2021
        A,,Itch,2021-02-60,
        B,Q7002,Pain,03/04/2021,UN-MAR-2021
        """
    assert failures(write_files(study, {"ae.csv": events}), "ae", ["all", "ae"]) == {
        "Every row has a subject": [3],
        "All rows are of one study": "",
        "The start date is a real date": [3],
        "The end is not before the start": [2],
    }


def test_a_wide_test_is_checked_as_a_number(study):
    write_files(study, {"vs.csv": "SUBJECT,VSDAT,Blood pressure\nQ7001,2021-02-21,120/80\nQ7002,2021-02-21,1200/80"})
    assert failures(study, "vs", ["vs"]) == {"Systolic pressure is between 40 and 300": [3]}


def test_a_studys_suite_replaces_the_built_in_one_of_its_name(study):
    assert failures(study, "ae", ["ae"]) == {"The end date is a real date": [3]}
    mine = suite(
        ("expect_column_values_to_be_in_set", {"column": "AESEV", "value_set": ["Mild"]}),
        ("expect_column_values_to_not_be_null", {"column": "AEOUT"}),
        ("expect_table_row_count_to_be_between", {"min_value": 2}),
    )
    found = failures(write_files(study, {"expectations/ae.json": mine}), "ae", ["ae"])
    assert found.pop("expect_column_values_to_be_in_set") == [3]
    assert "column is missing" in found.pop("expect_column_values_to_not_be_null")
    assert found == {}


def test_a_suite_that_is_none_is_refused(study):
    write_files(study, {"expectations/ae.json": suite(("expect_miracles", {}))})
    with pytest.raises(InputError, match=r"ae\.json: not a Great Expectations suite"):
        failures(study, "ae", ["ae"])


@pytest.mark.parametrize(
    ("subjects", "dates", "message"),
    [
        (["secret", "secret"], ["2020", None], "'USUBJID is unique' fails in 2 record"),
        (["secret", None], ["2020", None], "'USUBJID is never blank' fails in 1 record.*dm line 9"),
        (["a", "b"], ["2020-01-02T03:04", "secret"], "'DMDTC is an ISO 8601 date' fails in 1 record.*dm line 9"),
    ],
)
def test_a_schema_names_the_rule_and_the_line_but_no_value(subjects, dates, message):
    frame = pd.DataFrame({"USUBJID": subjects, "DMDTC": dates, "_table": "dm"}, dtype="str").assign(_line=[8, 9])
    schema = dataset_schema(Output("DM", "", [Variable(name="USUBJID"), Variable(name="DMDTC")], ["USUBJID"]))
    with pytest.raises(CheckFailed, match=message) as raised:
        guard(frame, schema, "DM")
    assert "secret" not in str(raised.value)
    assert raised.value.__context__ is None
