"""Height, weight and body mass index at baseline."""

import pandas as pd

from trialflow.adam import baseline
from trialflow.adam.dataset import Analysis, Domain
from trialflow.sdtm.notes import Note
from trialflow.settings.adam import AdamSettings

_FACTORS = {
    "HEIGHT": {"CM": 1, "M": 100, "MM": 0.1, "IN": 2.54, "FT": 30.48},
    "WEIGHT": {"KG": 1, "G": 0.001, "LB": 0.45359237, "LBS": 0.45359237},
}


def add_body_size(adsl: Analysis, vs: Domain, settings: AdamSettings) -> None:
    if not len(vs.records):
        adsl.notes.append(Note("ADSL", "There is no VS, so HEIGHTBL, WEIGHTBL and BMIBL are null."))
    tests = vs.upper("VSTESTCD", "BMIBL is null")
    vs = Domain("VS", vs.records[tests.isin(_FACTORS)], vs.labels, vs.notes)
    tests, subjects, spans = vs.upper("VSTESTCD"), vs.text("USUBJID"), vs.dates("VSDTC", "no size is dated")
    candidates = baseline.may_be_baseline(vs, spans, baseline.first_dose(vs, adsl), settings)
    rule = f"Baseline is {baseline.RULES[settings.baseline]}."
    if settings.baseline != "sdtm flag":
        candidates |= subjects.isin(adsl["USUBJID"][adsl["SAFFL"] == "N"])
        rule += " For a subject who was never dosed it is the last result."
    for test, unit in (("HEIGHT", "cm"), ("WEIGHT", "kg")):
        values = _measures(vs, test, tests == test)
        chosen = baseline.is_last(vs, spans, candidates & values.notna(), tests)
        source = f"VS.VSSTRESN where VSTESTCD is {test}"
        adsl.derive(f"{test}BL", values[chosen].set_axis(subjects[chosen]), source, f"In {unit}. {rule}")
    bmi = adsl["WEIGHTBL"] / (adsl["HEIGHTBL"] / 100) ** 2
    adsl.derive("BMIBL", bmi, "HEIGHTBL, WEIGHTBL", "WEIGHTBL / (HEIGHTBL / 100)², not rounded.")
    if len(vs.records):
        adsl.note(
            "A dosed subject has no baseline height or weight, so BMIBL is null.", bmi.isna() & (adsl["SAFFL"] == "Y")
        )


def _measures(vs: Domain, test: str, of_test: pd.Series) -> pd.Series:
    standard = vs.number("VSSTRESN") * vs.upper("VSSTRESU").map(_FACTORS[test]).astype(float)
    original = pd.to_numeric(vs.text("VSORRES"), errors="coerce") * vs.upper("VSORRESU").map(_FACTORS[test]).astype(
        float
    )
    values = standard.fillna(original)
    has_result = vs.number("VSSTRESN").notna() | vs.text("VSORRES").notna()
    vs.note(f"{test} is not a positive number in a known unit, and is not used.", of_test & has_result & ~(values > 0))
    return values.where(of_test & (values > 0))
