import pytest

from tests.pipeline import map_study
from trialflow.errors import InputError
from trialflow.standards.domains import load_domains
from trialflow.standards.terminology import codelists


def added(folder, text):
    (folder / "domain.yaml").write_text(text)
    return load_domains([folder / "domain.yaml"])


def test_a_name_is_enough_for_a_domain_of_sdtmig(tmp_path):
    eg = added(tmp_path, "name: EG")["EG"]
    assert (eg.label, eg.kind, eg.topic) == ("ECG Test Results", "findings", "EGTESTCD")
    assert eg.keys == ["USUBJID", "EGTESTCD", "VISITNUM", "EGDTC", "EGTPTNUM"]
    assert (eg.tests["QTAG"].name, eg.variables["EGPOS"].codelists) == ("QT Interval, Aggregate", ["POSITION"])


def test_variables_of_the_model_take_their_place(tmp_path):
    dv = added(tmp_path, "name: DV\nalso: [VISIT, DVSEV]\ncodelists: {DVSEV: [AESEV]}")["DV"]
    assert " DVSCAT DVSEV VISIT TAETORD " in " ".join(dv.variables)
    assert (dv.variables["DVSEV"].core, dv.variables["DVSEV"].codelists) == ("Model", ["AESEV"])


def test_a_custom_domain_lists_its_variables(tmp_path):
    rows = "{STUDYID: [Study, Char, Req], USUBJID: [Subject, Char, Req], XFTERM: [Fall, Char, Req, LOC]}"
    xf = added(tmp_path, f"name: XF\nlabel: Falls\nclass: events\ntopic: XFTERM\nkeys: [USUBJID]\nvariables: {rows}")[
        "XF"
    ]
    assert (list(xf.variables), xf.variables["XFTERM"].codelists) == (["STUDYID", "USUBJID", "XFTERM"], ["LOC"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name: DV\nalso: [VISTI]", "does not allow VISTI in DV. Did you mean VISIT?"),
        ("name: DV\ncodelists: {DVCAT: [DSCT]}", "Did you mean DSCAT?"),
        ("name: DV\ncodelists: {DVFOO: [NY]}", "DVFOO must be among the variables"),
        ("name: DV\ncodelists: NY", "valid dictionary"),
        ("name: EG\ntests: {MYTEST: {unit: ms}}", "tests.MYTEST.name: Field required"),
        ("name: XF", "label: Field required"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(InputError) as raised:
        added(tmp_path, text)
    assert message in str(raised.value)


@pytest.mark.parametrize("name", ["LB", "VS"])
def test_every_built_in_test_and_unit_is_a_term(name):
    units = {*codelists()["UNIT"].terms, *codelists()["VSRESU"].terms, None}
    for code, test in load_domains()[name].tests.items():
        assert test.code == codelists()[f"{name}TESTCD"].terms[code] == codelists()[f"{name}TEST"].terms[test.name]
        assert {test.unit, *test.conversions, *test.usual} <= units, code


def test_a_study_maps_a_domain_that_it_only_names(tmp_path):
    files = {
        "study.yaml": "sdtm: {domains: [eg.yaml]}",
        "eg.yaml": "name: EG\nspellings: [ecg]\ntests: {QTAG: {spellings: [qt], unit: ms}}",
        "dm.csv": "SUBJECT,SEX\n1,M",
        "ecg.csv": "SUBJECT,Date,QT\n1,2021-03-01,402",
    }
    rows = map_study(tmp_path, files).rows("EG", "EGTESTCD", "EGTEST", "EGORRES", "EGDTC")
    assert rows == [("QTAG", "QT Interval, Aggregate", "402", "2021-03-01")]
