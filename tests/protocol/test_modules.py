"""The title page, the design and the treatments."""

import pytest

from tests.protocol.typesetting import COVER, typeset
from trialflow.protocol.extraction import extract

TITLE = "A Phase IIb, Multicentre, Double-blind Trial to Evaluate the Safety of Examplinib in Adults with Chronic Gout"
BODY = """
# 1\tObjectives
To assess flares at each visit after consent.
# 2\tStudy Design
{design}
# 3\tInclusion Criteria
1.\t{criterion}
2.\tGout
# 4\tStudy Treatment
{treatment}
"""
COVERS = {
    "labels": f"! CLINICAL STUDY PROTOCOL\nProtocol Title: {TITLE}\nProtocol Number: EX-7-201\nSponsor Name: Example"
    " Pharma, Inc.\nNCT Number: NCT00000001\n",
    "a table": f"# Full Title: | {TITLE}\n# Sponsor Protocol Identifier: | EX-7-201\n# Trial Phase: | Phase 2b\n"
    "# Sponsor Name and Address: | Example Pharma, Inc. // 1 Road\n# Regulatory Identifiers: | NCT# 00000001\n",
    "labels without colons": f"Study title ¦ {TITLE}\nStudy code ¦ EX-7-201\nSponsor ¦ Example Pharma, Inc.\n"
    "ClinicalTrials.gov ¦ NCT 00000001\n",
    "no labels": f"Example Pharma, Inc.\n! Clinical Protocol EX-7-201\n! {TITLE}\nNCT00000001\nThis document is"
    " confidential, and must not be copied.\n",
    "a number before the title": f"! EX-7-201: {TITLE}\n# Sponsor\nExample Pharma, Inc.\n1 Road\nNCT00000001\n",
    "a number on its own": f"! PROTOCOL\n# {TITLE}\nEX-7-201\nSponsored by Example Pharma, Inc.\nNCT00000001\n",
    "a registry's page first": f"Official Title: {TITLE}\nNCT Number: NCT00000001\n---\n! {TITLE}\n"
    "Study No.: EX-7-201\nSponsor: Example Pharma, Inc., 1 Road, Town\n",
}


def read(tmp_path, cover=COVER, design="It is short.", criterion="Adults", treatment="As usual."):
    body = BODY.format(design=design, criterion=criterion, treatment=treatment)
    return extract(typeset(tmp_path / "p.pdf", body, cover))


@pytest.mark.parametrize("layout", COVERS)
def test_every_title_page_gives_the_same_study(tmp_path, layout):
    found = read(tmp_path, COVERS[layout] + "---").metadata
    assert (found.title.text, found.sponsor.text, found.phase.term) == (
        TITLE,
        "Example Pharma, Inc.",
        "PHASE IIB TRIAL",
    )
    assert [each.term or each.text for each in found.identifiers] == ["EX-7-201", "NCT00000001"]


@pytest.mark.parametrize(
    ("printed", "dates"),
    [("3 March 2021", ["2021-03-03"]), ("03/25/2021", ["2021-03-25"]), ("03/04/2021", []), ("31 Feb 2021", [])],
)
def test_a_date_is_read_only_where_it_is_certain(tmp_path, printed, dates):
    assert [each.term for each in read(tmp_path, f"Date: {printed}{COVER}").metadata.dates] == dates


@pytest.mark.parametrize(
    ("design", "size"),
    [
        ("EX1840 acts in participants. Approximately 1,200 participants will be enrolled.", "1200"),
        ("A subset of 30 subjects will be included. A total of 90 subjects will be randomized.", "90"),
        ("About 200 patients will be screened. We will enroll 120 patients.", "120"),
        ("In a pilot, 30 patients were enrolled.", None),
        ("Approximately 40 patients per arm will be enrolled.", None),
    ],
)
def test_the_planned_size_is_the_whole_study_s(tmp_path, design, size):
    found = read(tmp_path, design=design).design.planned_size
    assert (found and found.term) == size


@pytest.mark.parametrize(
    "design",
    [
        "Patients will be randomized 2:1 to receive either examplinib or a matching placebo, respectively.",
        "Patients are randomized to 1 of 2 groups (examplinib or placebo) (Table 1).",
        "Patients are assigned to these groups:\n•\texamplinib once daily\n•\tplacebo once daily",
        "The treatment arms are an examplinib arm (10 mg daily) and a placebo arm.",
        "Arm A: examplinib\nArm B: placebo",
    ],
)
def test_arms(tmp_path, design):
    arms = [(arm.text, arm.term) for arm in read(tmp_path, design=design).design.arms]
    assert arms == [("examplinib", "Experimental Arm"), ("placebo", "Placebo Comparator Arm")]


@pytest.mark.parametrize(
    ("criterion", "ages"),
    [
        ("Age ≥ 18 years", ["18 YEARS", None]),
        ("Aged between 6 months and 5 years", ["6 MONTHS", "5 YEARS"]),
        ("At least 40 and no older than 75 years of age", ["40 YEARS", "75 YEARS"]),
        ("Adults 65 years or older, with a weight over 50 kg", ["65 YEARS", None]),
        ("Age ≥ 18 years and body mass index < 35 kg/m2", ["18 YEARS", None]),
        ("BMI 18 to 30 and age 21 to 55 years", ["21 YEARS", "55 YEARS"]),
        ("Aged 18 years or older, with ECOG status 0-2", ["18 YEARS", None]),
        ("Postmenopausal, which is an age over 55 years", [None, None]),
    ],
)
def test_ages(tmp_path, criterion, ages):
    found = read(tmp_path, criterion=criterion).population
    assert [limit and limit.term for limit in (found.minimum_age, found.maximum_age)] == ages


def test_doses_are_those_of_this_study_and_this_drug(tmp_path):
    treatment = (
        "In earlier studies, examplinib 60 mg was given orally. Patients receive examplinib (EXB) 8 mg/kg, to a maximum"
        " of 800 mg, by intravenous infusion every 4 weeks for 24 weeks. EXB is given at 10 mL/h. They take 20 mg"
        " otherstatin with EXB."
    )
    cover = f"Investigational Product: Examplinib{COVER}"
    (found,) = read(tmp_path, cover, treatment=treatment).interventions.interventions
    terms = [value.term for value in (*found.doses, found.route, found.frequency, found.duration)]
    assert terms == ["8 mg/kg", "INTRAVENOUS", "EVERY 4 WEEKS", "24 WEEKS"]


def test_listed_medicines_take_their_sense_from_the_lead_in(tmp_path):
    treatment = (
        "# 5\tConcomitant Therapy\nThese are not permitted:\n•\tWarfarin\n•\tAspirin\nThese are allowed:\n•\tVitamins"
    )
    found = read(tmp_path, treatment=treatment).concomitant
    assert [[each.text for each in side] for side in (found.prohibited, found.permitted)] == [
        ["Warfarin", "Aspirin"],
        ["Vitamins"],
    ]
    assert found.not_found() == ["rescue", "washout"]


def test_panels_in_a_table(tmp_path):
    treatment = (
        "# 5\tLaboratory Tests\n# Hematology | # Clinical Chemistry\nHemoglobin // Platelets // Leukocytes |"
        " Sodium // Urea // Albumin"
    )
    panels = {panel.term: panel.tests for panel in read(tmp_path, treatment=treatment).laboratory.panels}
    assert panels == {
        "hematology": ["Hemoglobin", "Platelets", "Leukocytes"],
        "chemistry": ["Sodium", "Urea", "Albumin"],
    }
