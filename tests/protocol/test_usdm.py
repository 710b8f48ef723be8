"""The USDM document, its checks and its scores."""

import copy
import csv
import json

import jsonschema
import pytest
import yaml

from trialflow.protocol.extraction import Extraction, extract
from trialflow.protocol.usdm.checks import check_codes, correct_codes, reference_errors, schema_errors
from trialflow.protocol.usdm.model import classes, nodes
from trialflow.protocol.values import Value
from trialflow.study_data import protocol as demo
from trialflow.study_data.design import ARMS
from trialflow.study_data.diabetes import true_sdtm


@pytest.fixture(scope="module")
def draft(demo_protocol, draft_of):
    return draft_of(demo_protocol)


def of_kind(usdm, kind):
    return [node for node in nodes(usdm) if node["instanceType"] == kind]


def provenance(node):
    parts = node["extensionAttributes"][0]["extensionAttributes"]
    return {part["url"].rpartition("/")[2]: part.get("valueInteger", part.get("valueString")) for part in parts}


def test_the_demo_s_protocol_is_read_as_it_was_written(draft):
    (design,) = of_kind(draft.usdm, "InterventionalStudyDesign")
    assert [title["text"] for title in of_kind(draft.usdm, "StudyTitle")] == [demo.TITLE]
    assert [arm["name"] for arm in design["arms"]] == [arm.name for arm in ARMS]
    items = of_kind(draft.usdm, "EligibilityCriterionItem")
    assert [item["text"].replace("&gt;", ">") for item in items] == [*demo.INCLUSION, *demo.EXCLUSION]
    assert provenance(items[2]) == {"page": 2, "quote": demo.INCLUSION[2], "section": "4.1 Inclusion Criteria"}
    assert [each["level"]["code"] for each in of_kind(design, "Endpoint")] == ["C94496", *["C139173"] * 2, "C170559"]
    assert (design["studyPhase"]["standardCode"]["code"], provenance(design["studyPhase"])["page"]) == ("C15602", 1)
    assert [each["value"] for each in of_kind(design["population"], "Quantity")] == [270, 18, 80]
    assert len(design["studyCells"]) == len(ARMS) * len(design["epochs"])
    assert (draft.quality.passed, draft.quality.overall.score, draft.quality.problems) == (True, 1, [])


def test_each_arm_gets_its_own_intervention(draft):
    names = {each["id"]: each["name"] for each in of_kind(draft.usdm, "StudyIntervention")}
    given = [
        [names[each] for each in element["studyInterventionIds"]] for element in of_kind(draft.usdm, "StudyElement")
    ]
    assert list(filter(None, given)) == [["Placebo"], ["Fictagliptin"], ["Fictagliptin"]]


def test_the_demo_s_enrolled_subjects_meet_its_criteria():
    sdtm = true_sdtm()
    enrolled = sdtm["DM"].dropna(subset="RFSTDTC").set_index("USUBJID")
    signs, labs = (
        sdtm[name]
        .query("VISIT == 'SCREENING'")
        .pivot_table(f"{name}STRESN", "USUBJID", f"{name}TESTCD")
        .loc[enrolled.index]
        for name in ("VS", "LB")
    )
    assert enrolled["AGE"].between(18, 80).all()
    assert set(labs.loc[~labs["HBA1C"].between(7, 10.5), "HBA1C"]) == {11.2}  # The planted deviations.
    assert (signs["WEIGHT"] / (signs["HEIGHT"] / 100) ** 2).between(18, 50).all()


@pytest.mark.parametrize(
    ("change", "check", "message"),
    [
        (lambda cell: cell.update(colour="red"), schema_errors, "'colour' was unexpected"),
        (lambda cell: cell.pop("armId"), schema_errors, "'armId' is a required property"),
        (lambda cell: cell.update(elementIds="x"), schema_errors, "is not of type 'array'"),
        (lambda cell: cell.update(armId="StudyArm_9"), reference_errors, "StudyArm_9 is no StudyArm"),
        (lambda cell: cell.update(armId=cell["epochId"]), reference_errors, "is no StudyArm"),
        (lambda cell: cell.update(id="StudyCell_2"), reference_errors, "2 objects have the id StudyCell_2"),
    ],
)
def test_the_checks_find_a_planted_fault(draft, change, check, message):
    usdm = copy.deepcopy(draft.usdm)
    change(of_kind(usdm, "StudyCell")[0])
    (error,) = check(usdm)
    assert message in error


def test_a_code_that_disagrees_with_its_decode_is_corrected(draft):
    usdm = copy.deepcopy(draft.usdm)
    level = of_kind(usdm, "Endpoint")[0]["level"]
    level["code"] = "C139173"
    assert not check_codes(usdm)[level["id"]]
    assert correct_codes(usdm) == [f"{level['id']}: Primary Endpoint is C94496, and not C139173"]
    assert usdm == draft.usdm


def test_an_empty_extraction_is_valid_usdm_and_fails_the_gate(demo_protocol, draft_of):
    empty = draft_of(demo_protocol, Extraction())
    assert schema_errors(empty.usdm) + reference_errors(empty.usdm) == []
    assert (empty.quality.passed, empty.quality.overall.score) == (False, 0)
    assert "eligibility.inclusion" in empty.quality.not_found


def test_placeholders_wrong_pages_and_missing_criteria_cost_their_dimensions(demo_protocol, draft_of):
    found = extract(demo_protocol)
    found.metadata.sponsor = Value(text="TBD")
    found.eligibility.inclusion[0].source.page = 1
    found.eligibility.exclusion = []
    quality = draft_of(demo_protocol, found).quality
    assert (quality.passed, quality.modules["eligibility"].provenance) == (False, 0.8)
    assert quality.modules["eligibility"].completeness == 0.5
    assert "metadata.sponsor: a placeholder" in quality.problems


def test_an_observational_study_has_its_own_class(demo_protocol, draft_of):
    found = extract(demo_protocol)
    found.metadata.study_type.term, found.design.model.term = "OBSERVATIONAL", "COHORT"
    draft = draft_of(demo_protocol, found)
    (design,) = of_kind(draft.usdm, "ObservationalStudyDesign")
    assert (design["studyType"]["code"], design["timePerspective"]["decode"]) == ("C16084", "Unknown")
    assert draft.quality.overall.compliance == 1


def test_our_table_of_classes_has_no_key_that_the_model_lacks(shared):
    model = yaml.load((shared / "data/standards/dataStructure.yml").read_bytes(), yaml.CSafeLoader)
    assert all({*attributes} <= {*model[kind]["Attributes"]} for kind, attributes in classes().items())


@pytest.mark.parametrize("name", ["alexion_NCT04573309", "cdisc_pilot_lzzt", "mayo_NCT03523273"])
def test_a_public_protocol_passes_the_official_schema_and_terminology(shared, draft_of, name):
    standards, folder = shared / "data/standards", shared / "data/protocols" / name
    draft, expected = draft_of(folder / "protocol.pdf"), json.loads((folder / "expected.json").read_bytes())
    schema = json.loads((standards / "USDM_API.json").read_bytes())
    jsonschema.validate(draft.usdm, {"$ref": "#/components/schemas/Wrapper-Input", "components": schema["components"]})
    with (standards / "usdm_codelists.csv").open(encoding="utf-8") as file:
        published = {(row["code"], row["preferred_term"]) for row in csv.DictReader(file)}
    assert {(code["code"], code["decode"]) for code in of_kind(draft.usdm, "Code")} <= published
    assert len(of_kind(draft.usdm, "EligibilityCriterion")) == len(expected["inclusion"] + expected["exclusion"])
    assert draft.quality.passed
