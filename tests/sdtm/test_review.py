"""The spec reviewer, on a sound spec with one fault put in."""

import json

import pandas as pd
import pytest

from tests.pipeline import SMALL_STUDY, draft, map_study, replace_in, write_files
from trialflow.errors import InputError
from trialflow.sdtm.review import review_spec
from trialflow.sdtm.spec import Mapping, Variable, load_supplied_spec, save_spec


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return draft(write_files(tmp_path_factory.mktemp("sound"), SMALL_STUDY))


def remap(spec, entry, verb, source=None, **params):
    name, variable = entry.split(".")
    dataset = next(dataset for dataset in spec.datasets if dataset.name == name)
    dataset.mappings = [mapping for mapping in dataset.mappings if mapping.variable != variable]
    if verb:
        dataset.mappings.append(
            Mapping(variable=variable, source=source, verb=verb, params=params.get("params", params), reason="r")
        )
        dataset.variables += [] if variable in dataset.types else [Variable(name=variable)]
    else:
        dataset.variables = [each for each in dataset.variables if each.name != variable]
    return spec


def test_a_sound_spec_has_nothing_that_blocks(sound):
    assert [finding for finding in sound.findings if finding.blocks(draft=False)] == []


@pytest.mark.parametrize(
    ("entry", "verb", "source", "params", "severity", "message"),
    [
        ("DM.COUNTRY", None, None, {}, "error", "is required but is not in the spec"),
        ("AE.AESER", None, None, {}, "error", "is expected but is not in the spec"),
        ("AE.AEDECOD", "not_collected", None, {}, "incomplete", "is required, but nothing fills it"),
        ("DM.SHOE", "constant", None, {"value": "9"}, "error", "is not a variable of DM"),
        ("DM.SEX", "constant", None, {"value": "MALE"}, "error", "outside the closed codelist SEX"),
        ("DM.SEX", "copy", "dm", {"source": "raw.SEX"}, "error", "2 value(s) outside the closed codelist SEX"),
        ("EX.EXDOSU", "constant", None, {"value": "pinch"}, "warning", "extensible codelist UNIT"),
        ("DM.SEX", "termnology", None, {}, "unsound", "Did you mean terminology?"),
        ("DM.SEX", "copy", "dm", {"source": "raw.SEXX"}, "unsound", "Did you mean raw.SEX?"),
        ("DM.SEX", "copy", None, {"source": "raw.SEX"}, "unsound", "does not exist here"),
        ("DM.SEX", "copy", "dm", {"sorce": "raw.SEX"}, "unsound", "Did you mean source?"),
        ("DM.SEX", "extract", "dm", {"source": "raw.SEX", "pattern": "M"}, "unsound", "needs a group"),
        ("DM.SEX", "extract", "dm", {"source": "raw.SEX", "pattern": "(?<=M)(a)"}, "unsound", "RE2"),
        ("DM.BRTHDTC", "iso_date", "dm", {"source": "raw.BRTHDAT", "order": "ydm"}, "unsound", "order"),
        ("DM.AGE", "copy", None, {"source": "SEX"}, "unsound", "SEX is text where a number is needed"),
        ("DM.AGE", "constant", None, {"value": "__import__('os')"}, "unsound", "a fixed value is not a number"),
        ("AE.AESEQ", "sequence", "ae", {}, "unsound", "cannot belong to one source"),
        (
            "DM.RFSTDTC",
            "aggregate",
            None,
            {"dataset": "ZZ", "variable": "A", "function": "min"},
            "unsound",
            "no dataset ZZ",
        ),
        (
            "DM.RFSTDTC",
            "aggregate",
            None,
            {"dataset": "AE", "variable": "_RFSTDTC", "function": "min"},
            "unsound",
            "depends on itself",
        ),
    ],
)
def test_a_fault_is_found(sound, entry, verb, source, params, severity, message):
    spec = remap(sound.spec.model_copy(deep=True), entry, verb, source, params=params)
    findings = review_spec(spec, sound.study, sound.tables)
    assert [each for each in findings if each.severity == severity and message in each.message], findings


def test_a_raw_column_must_be_mapped_or_listed(sound):
    spec = remap(sound.spec.model_copy(deep=True), "AE.AESEV", None)
    (finding,) = [each for each in review_spec(spec, sound.study, sound.tables) if each.blocks(draft=True)]
    assert (finding.entry, finding.message) == (
        "ae",
        "has columns that are neither mapped nor listed as unused: AESEV.",
    )


def test_the_crf_must_be_covered(study):
    crf = "Form,Field,Annotation\nae,AESEV,AE.AESEV\nae,AEOUT,AE.AEOUT"
    mapped = draft(
        write_files(study, {"acrf.csv": crf, "study.yaml": "sdtm: {tables: {ae: {columns: {AESEV: unused}}}}"})
    )
    found = {finding.entry: (finding.severity, finding.message) for finding in mapped.findings}
    assert found["ae.AESEV"] == ("incomplete", "the CRF's row 2 sends it to AESEV, but the spec does not.")
    assert found["annotated CRF"] == ("warning", "has annotated fields that no export has: AEOUT.")


def test_the_order_of_mappings_does_not_matter(study):
    expected = map_study(study)
    for dataset in expected.spec.datasets:
        dataset.mappings.reverse()
    before = expected["AE"]
    save_spec(expected.spec, study / "spec.json")
    pd.testing.assert_frame_equal(map_study(study)["AE"], before)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 2', "Upgrade trialflow"),
        ('"variable": "SEX"', '"variable": "SEX\\"; import os"', "pattern"),
        ('"confidence": 0.95', '"confidence": "0.95"', "breaks the schema"),
        ('"keys"', '"kyes"', "Did you mean keys?"),
        ('"study"', "study", "row 3: not valid JSON"),
    ],
)
def test_a_damaged_spec_file_is_refused_with_its_cause(sound, tmp_path, old, new, message):
    replace_in(save_spec(sound.spec, tmp_path / "spec.json"), old, new)
    with pytest.raises(InputError, match=message):
        load_supplied_spec(tmp_path / "spec.json")


INITIALS = {
    "name": "first_letters",
    "summary": "The first letters of a text.",
    "inputs": {"source": "Char"},
    "settings": {"length": "Num"},
    "returns": "Char",
    "pandas": "def first_letters(source, length):\n    return source.str[: int(length)]",
    "sql": "CREATE MACRO first_letters(source, length) AS left(source, length::INT);",
}


def test_a_study_adds_a_verb_whose_code_the_spec_hash_covers(study):
    spec = remap(draft(study).spec, "DM.SUBJID", "first_letters", params={"source": "_SUBJECT", "length": 2})
    save_spec(spec, study / "spec.json")
    mapped = map_study(study, {"study.yaml": "sdtm: {verbs: [letters.json]}", "letters.json": json.dumps(INITIALS)})
    assert mapped.rows("DM", "SUBJID") == ["Q7"] * 3

    replace_in(study / "letters.json", "left(", "right(")
    assert draft(study).spec.hash != mapped.spec.hash
