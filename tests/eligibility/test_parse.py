import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from trialflow.eligibility.parse import parse_criterion
from trialflow.eligibility.tree import Atom, Parsed
from trialflow.eligibility.units import conversion

INCLUSIONS = {
    "Men or women aged 18 to 80 years at the time of consent.": "age >= 18 years and <= 80 years",
    "Adults aged 18 years or older": "age >= 18 years",
    "Age ≥ 18 and < 65 years": "age >= 18 years and < 65 years",
    "Age ≥ 18 years prior to screening": "age >= 18 years",
    "At least 18 years of age": "age >= 18 years",
    "Age at least 6 months": "age >= 6 months",
    "Older than 50": "age > 50",
    "Women aged 40-75 with asthma or COPD": "female AND age >= 40 and <= 75 AND [asthma OR COPD]",
    "BMI ≥ 30 kg/m2 or ≥ 27 kg/m2 with hypertension": "BMI >= 30 kg/m2 OR [BMI >= 27 kg/m2 AND hypertension]",
    "Asthma or COPD, and hypertension": "[Asthma OR COPD] AND hypertension",
    "Hypertension and either asthma or COPD": "Hypertension AND [asthma OR COPD]",
    "Hypertension and (asthma or COPD)": "Hypertension AND [asthma OR COPD]",
    "No history of stroke or MI in the past year": "NOT [stroke (within 1 year) OR MI (within 1 year)]",
    "No stroke for at least 6 months": "NOT stroke (within 6 months)",
    "Type 2 diabetes for at least 6 months": "Type 2 diabetes (for at least 6 months)",
    "Hemoglobin A1c (HbA1c) between 7,5 and 10%": "Hemoglobin A1c >= 7.5 % and <= 10 %",
    "HbA1c 7.0–10.5% (inclusive)": "HbA1c >= 7 % and <= 10.5 %",
    "HbA1c greater than or equal to 7%": "HbA1c >= 7 %",
    "HbA1c must not exceed 9%": "HbA1c <= 9 %",
    "Platelet count ≥ 100 x 10^9/L": "Platelet count >= 100 x 10^9/L",
    "ALT no more than 2.5 times the ULN": "ALT <= 2.5 x ULN",
    "At least one of the following:\n- asthma\n- COPD": "asthma OR COPD",
    "One of the following: asthma, COPD, stroke": "asthma OR COPD OR stroke",
    "None of the following:\n- asthma\n- COPD": "NOT [asthma OR COPD]",
    "Adequate organ function:\n- Hb ≥ 9 g/dL\n- ALT ≤ 3 x ULN": "Hb >= 9 g/dL AND ALT <= 3 x ULN",
    "Currently taking metformin": "metformin (current)",
    "Hypertension without diabetes": "Hypertension AND [NOT diabetes]",
    "Type 2 diabetes treated with metformin": "Type 2 diabetes AND metformin",
    "Cohort 1: adults 60 years and older.\nCohort 2: age 18 through 49": "age >= 60 years OR age >= 18 and <= 49",
    "Type 1 or 2 diabetes": "Type 1 diabetes OR type 2 diabetes",
    "Asthma; age > 12 years;": "Asthma AND age > 12 years",
    "Women (aged 18 to 85 years)": "female AND age >= 18 years and <= 85 years",
    "Obesity (BMI ≥ 30 kg/m2)": "BMI >= 30 kg/m2",
    "Type 2 diabetes with:\n- HbA1c ≥ 7%\n- BMI ≥ 25": "Type 2 diabetes AND HbA1c >= 7 % AND BMI >= 25",
    "Bilirubin ≤ 1.5 x ULN unless Gilbert's syndrome": "Bilirubin <= 1.5 x ULN OR Gilbert's syndrome",
    "Diagnosis of:\n- asthma\n- COPD, or\n- stroke": "asthma OR COPD OR stroke",
}
EXCLUSIONS = {
    "History of type 1 or type 2 diabetes": "type 1 diabetes OR type 2 diabetes",
    "Current or previous asthma": "asthma",
    "ALT or AST > 3 × upper limit of normal (ULN)": "ALT > 3 x ULN OR AST > 3 x ULN",
    "HbA1c ≥ 48 mmol/mol (6.5%) as measured by the central laboratory": "HbA1c >= 48 mmol/mol",
    "Hb < 12 g/dL for men and < 11 g/dL for women": "[Hb < 12 g/dL AND male] OR [Hb < 11 g/dL AND female]",
    "Cancer within 5 years, except basal cell carcinoma": "Cancer (within 5 years) EXCEPT basal cell carcinoma",
    "Pregnant or lactating women": "Pregnant (within 9 months) OR lactating (current)",
    "Uncontrolled hypertension (SBP > 160 mmHg or DBP > 100 mmHg)": "SBP > 160 mmHg OR DBP > 100 mmHg",
    "BP > 140/90 mmHg": "systolic blood pressure > 140 mmHg OR diastolic blood pressure > 90 mmHg",
    "Age < 18 or > 80 years": "age < 18 OR age > 80 years",
    "Use of warfarin unless atrial fibrillation": "warfarin EXCEPT atrial fibrillation",
    "Asthma or use of insulin within 90 days": "Asthma OR insulin (within 90 days)",
    "Stroke, MI, or TIA in the last 9 days": "Stroke (within 9 days) OR MI (within 9 days) OR TIA (within 9 days)",
    "Any of the following: stroke, MI within 2 weeks": "stroke (within 2 weeks) OR MI (within 2 weeks)",
    "Any of the following:\na. stroke\nb. all of the following:\n  - asthma\n  - COPD": "stroke OR [asthma AND COPD]",
    "Platelets < 50,000/µL": "Platelets < 50000 /µL",
    "Hemoglobin below the reference range": "Hemoglobin < 1 x LLN",
    "Patients with asthma will be excluded.": "asthma",
    "Hepatitis B or C": "Hepatitis B OR Hepatitis C",
    "Pregnant and lactating women": "Pregnant (within 9 months) OR lactating (current)",
}
DOUBTFUL = [
    "Males and postmenopausal females at least 50 years of age",
    "Women of childbearing potential must have a negative pregnancy test",
    "Patients with diabetes must have HbA1c < 8%",
    "For women: hemoglobin > 11 g/dL",
    "Severe asthma or COPD",
    "Cannot take metformin or insulin",
    "Allergy to insulin or metformin",
    "Stroke or asthma requiring oxygen",
    "Asthma and COPD or stroke",
    "Stroke within 30 days after surgery",
    "At least two of the following:\n- asthma\n- COPD\n- stroke",
    "Use of insulin. Short-term use is allowed.",
    "Platelets < 100.000/mm3",
    "ANC ≥ 1.500/mm3",
    "Type 2 diabetes (BMI ≥ 25 kg/m2)",
    "Adequate organ function:\n- Creatinine ≤ 1.5 x ULN or\n- CrCl ≥ 60 mL/min\n- Hb ≥ 9 g/dL",
    "Hemoglobin ≥ 9 g/dL, creatinine ≤ 1.5 x ULN or CrCl ≥ 60 mL/min",
    "Age ≥ 18 years, asthma or COPD",
    "BMI ≥ 30 kg/m2, or ≥ 27 kg/m2 with hypertension or diabetes",
    "Patients with asthma are excluded",
    "BMI must not be less than 18 or greater than 35 kg/m2",
    "ALT must not exceed 3 x ULN or bilirubin exceed 2 x ULN",
    "Men ≥ 45 years and women ≥ 55 years",
    "Asthma diagnosed at age < 40 years",
    "(" * 5000,
]
DOUBTFUL_EXCLUSIONS = [
    "Patients must not have acute bronchitis",
    "Age under 18 years and over 70 years",
    "Potassium < 3.5 and > 5.5 mmol/L",
    "Cancer other than basal cell carcinoma in the last 5 years",
]


@pytest.mark.parametrize(("kind", "cases"), [("inclusion", INCLUSIONS), ("exclusion", EXCLUSIONS)])
def test_the_logic_of_a_criterion(kind, cases):
    parsed = {text: parse_criterion(text, kind) for text in cases}
    assert {text: each.doubts or str(each.tree) for text, each in parsed.items()} == cases


@pytest.mark.parametrize("text", DOUBTFUL, ids=lambda text: text[:40])
def test_what_is_partly_understood_says_so(text):
    assert not parse_criterion(text).understood


@pytest.mark.parametrize("text", DOUBTFUL_EXCLUSIONS)
def test_an_exclusion_that_may_mean_something_else_says_so(text):
    assert not parse_criterion(text, "exclusion").understood


def test_an_atom_keeps_its_span_and_a_criterion_its_cohort():
    parsed = parse_criterion("Cohort B only: asthma and HbA1c > 7%.")
    assert [parsed.text[slice(*atom.span)] for atom in parsed.atoms] == ["asthma", "HbA1c > 7%"]
    assert parsed.cohort == "Cohort B"


def test_a_model_proposes_only_where_the_rules_have_doubts():
    def origin(text, by):
        proposal = Parsed(text=text, tree=Atom(term="asthma", span=(0, 1)), origin=by)
        return parse_criterion(text, proposed={text: proposal}).origin

    assert [origin("Asthma", "model"), origin("Asthma", "reviewer")] == ["rules", "reviewer"]
    assert origin("Severe asthma or COPD", "model") == "model"


WORDS = sorted({word for text in [*INCLUSIONS, *EXCLUSIONS, *DOUBTFUL[:-1]] for word in text.split(" ")} | {*"(),;\n"})


@settings(max_examples=600, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(WORDS) | st.text(max_size=3), max_size=20).map(" ".join))
def test_any_text_gives_a_tree_whose_spans_are_in_it(text):
    parsed = parse_criterion(text, "exclusion")
    assert all(0 <= atom.span[0] <= atom.span[1] <= len(text) for atom in parsed.atoms)
    assert Parsed.model_validate_json(parsed.model_dump_json()) == parsed


@pytest.mark.parametrize(
    ("value", "source", "target", "term", "expected"),
    [
        (2, "mg/dL", "µmol/L", "creatinine", 176.8),
        (7, "mmol/L", "mg/dL", "glucose", 126.1),
        (6.5, "%", "mmol/mol", "hemoglobin a1c", 47.5),
        (9, "g/dL", "g/L", "hemoglobin", 90),
        (100_000, "/mm3", "10*3/uL", "platelets", 100),
        (100, "x 10⁹/L", "10*3/uL", "platelets", 100),
        (30, "mL/min/1.73 m²", "mL/min/{1.73_m2}", "egfr", 30),
        (140, "mmHg", "mm[Hg]", "", 140),
        (110, "lbs", "kg", "", 49.9),
        (40, "IU/L", "[U]/L", "", 40),
    ],
)
def test_units_are_converted(value, source, target, term, expected):
    assert conversion(source, target, term)(value) == pytest.approx(expected, abs=0.05)


def test_mass_is_not_converted_to_moles_of_an_unknown_substance():
    assert conversion("mg/dL", "mmol/L", "lactate") is None
