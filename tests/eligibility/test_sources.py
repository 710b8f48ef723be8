import json

import pytest

from trialflow.eligibility.assessment import assess, read_source
from trialflow.eligibility.sources import from_text, from_usdm
from trialflow.errors import InputError
from trialflow.settings import Settings

EXPECTED = [("inclusion", "Age > 18 years"), ("inclusion", "Asthma or COPD"), ("exclusion", "Stroke")]


@pytest.mark.parametrize(
    "text",
    [
        "Inclusion criteria\n1. Age > 18 years\n2. Asthma or COPD\n\nExclusion criteria\n1. Stroke\n",
        "A title\r\n\r\nINCLUSION CRITERIA:\r\n\r\n* Age \\> 18 years\r\n* Asthma or\r\n  COPD\r\n"
        "EXCLUSION CRITERIA:\r\n* Stroke",
        "## 5.1 Key Inclusion Criteria\nAge > 18 years\nAsthma or COPD\n**Exclusion criteria:** Stroke",
        "Inclusion criteria\n---\nPatients are eligible if:\n 9) Age > 18 years\n10) Asthma\nor COPD\n"
        "Exclusion:\n(1) Stroke",
        "Inclusion criteria\nI1. Age > 18 years\nI2. Asthma or COPD\nExclusion criteria\nE1: Stroke",
        "Inclusion criteria\nGeneral:\n• Age > 18 years\nDisease:\n• Asthma or COPD\nExclusion criteria\n• Stroke",
    ],
)
def test_lists_as_people_write_them(text):
    assert [(each.kind, each.text) for each in from_text(text)] == EXPECTED


def test_sub_items_stay_with_their_criterion_and_cohorts_are_named():
    text = "Inclusion criteria\n1. One of:\n   1. asthma\n   2. COPD\nCohort A:\n2. Stroke\nExclusion criteria\n1. MI"
    found = [(each.number, each.cohort, each.text.count("\n")) for each in from_text(text)]
    assert found == [("1", "", 2), ("2", "Cohort A", 0), ("1", "", 0)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_encoding(tmp_path, encoding):
    file = tmp_path / "criteria.txt"
    file.write_text("Inclusion criteria\nCreatinine 60–110 µmol/L\n", encoding=encoding)
    assert read_source(file, tmp_path)[0][0].text == "Creatinine 60–110 µmol/L"


@pytest.mark.parametrize(
    ("name", "content"), [("a.txt", "No headings"), ("a.txt", ""), ("a.json", "[]"), ("a.json", '{"study": {}}')]
)
def test_a_file_without_criteria_is_refused(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=name):
        read_source(tmp_path / name, tmp_path)


def test_merged_usdm_is_valid_and_can_be_read_and_merged_again(tmp_path):
    text, again = tmp_path / "criteria.txt", tmp_path / "usdm.json"
    text.write_text("Inclusion criteria\nAge < 65 or > 80\nExclusion criteria\nALT <ULN or AST >ULN")
    first = assess(*read_source(text, tmp_path), Settings(), tmp_path)
    again.write_text(json.dumps(first.usdm))
    second = assess(*read_source(again, tmp_path), Settings(), tmp_path)
    assert (first.quality.usdm_errors, second.usdm) == ([], first.usdm)
    assert [each.text for each in from_usdm(second.usdm)] == ["Age < 65 or > 80", "ALT <ULN or AST >ULN"]
    assert ":concepts_alt" in second.blocks[1].sql


def test_usdm_written_by_others(shared, tmp_path):
    for file in (shared / "protocols").glob("*/reference_usdm.json"):
        blocks = assess(*read_source(file, tmp_path), Settings(), tmp_path).blocks
        assert {block.kind for block in blocks} == {"inclusion", "exclusion"}
        assert not [block.text for block in blocks if "<p>" in block.text]
