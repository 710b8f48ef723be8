"""Laboratory results and vital signs: true values in standard units, and what a site reports of them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from trialflow.study_data.design import LAB_TESTS, VITAL_SIGNS, Measurement, Scale

_HBA1C_FALL = {"PBO": 0.1, "FIC50": 0.8, "FIC100": 1.2}
_KEYS = ["site", "subject", "visit", "visit_number", "date"]


def _level(rng: np.random.Generator, visits: pd.DataFrame, median: float, between: float, within: float) -> np.ndarray:
    """Log-normal values, with one spread between subjects and another from visit to visit."""
    subject, distinct = pd.factorize(visits["subject"])
    return median * np.exp(rng.normal(0, between, len(distinct))[subject] + rng.normal(0, within, len(visits)))


def _with_effect(visits: pd.DataFrame, subjects: pd.DataFrame) -> pd.DataFrame:
    """Add the fall in HbA1c so far, which levels off at about week 18."""
    visits = visits.merge(subjects.drop(columns="site"), on="subject")
    elapsed = (visits["date"] - visits["first_dose"]).dt.days.clip(lower=0)
    return visits.assign(effect=(visits["actual_arm"].map(_HBA1C_FALL) * (1 - np.exp(-elapsed / 50))).fillna(0))


def _to_long(wide: pd.DataFrame, tests: Mapping[str, Measurement]) -> pd.DataFrame:
    long = wide.melt(_KEYS, list(tests), var_name="test", ignore_index=False).dropna(subset="value")
    return long.sort_index(kind="stable").reset_index(drop=True)


def simulate_labs(rng: np.random.Generator, subjects: pd.DataFrame, visits: pd.DataFrame) -> pd.DataFrame:
    visits = _with_effect(visits[visits["visit"] != "FOLLOW-UP"], subjects)
    male = visits["sex"] == "M"
    # Entry needs an HbA1c of 7.0% to 10.5%, and the screen failures are below that.
    at_entry = (7 + _level(rng, visits, 1.1, 0.45, 0)).clip(max=10.2) + rng.normal(0, 0.15, len(visits))
    at_entry = np.where(visits["arm"].isna(), rng.uniform(6.1, 6.9, len(visits)), at_entry.clip(7, 10.5))
    hba1c = at_entry - visits["effect"] * _level(rng, visits, 1, 0.3, 0.05).clip(max=1.8)
    liver = _level(rng, visits, 1, 0.3, 0.1)
    wide = visits.assign(
        HBA1C=hba1c,
        GLUC=(1.5 * hba1c - 3.2) * _level(rng, visits, 1, 0.08, 0.08),
        CHOL=_level(rng, visits, 4.7, 0.17, 0.06),
        CREAT=_level(rng, visits, 70, 0.15, 0.05) * np.where(male, 1.2, 1),
        ALT=liver * _level(rng, visits, 26, 0.15, 0.12),
        AST=liver * _level(rng, visits, 23, 0.1, 0.1),
        BILI=_level(rng, visits, 9, 0.33, 0.28),
        HGB=_level(rng, visits, 134, 0.06, 0.02) + 13 * male,
    )
    return _to_long(wide, LAB_TESTS)


def simulate_vital_signs(rng: np.random.Generator, subjects: pd.DataFrame, visits: pd.DataFrame) -> pd.DataFrame:
    visits = _with_effect(visits, subjects)
    height = _level(rng, visits, 163, 0.04, 0) + 13 * (visits["sex"] == "M")
    pressure = _level(rng, visits, 1, 0.07, 0.03)
    wide = visits.assign(
        SYSBP=pressure * _level(rng, visits, 131, 0.04, 0.035),
        DIABP=pressure * _level(rng, visits, 79, 0.04, 0.04),
        PULSE=_level(rng, visits, 73, 0.09, 0.06),
        TEMP=_level(rng, visits, 36.6, 0.004, 0.006),
        WEIGHT=_level(rng, visits, 31, 0.13, 0.007).clip(19, 49) * (height / 100) ** 2 - 1.5 * visits["effect"],
        HEIGHT=height.where(visits["visit"] == "SCREENING"),
    )
    return _to_long(wide, VITAL_SIGNS)


def as_reported(findings: pd.DataFrame, subjects: pd.DataFrame) -> pd.DataFrame:
    """Add each result as its site wrote it (result, unit, low, high) and what that means in standard units."""
    tests = LAB_TESTS | VITAL_SIGNS
    us_units = findings["subject"].map(subjects.set_index("subject")["us_units"])
    parts = []
    for (code, us), rows in findings.groupby(["test", us_units]):
        test = tests[str(code)]
        scale = test.us if us and test.us else test.standard
        parts.append(_on_scale(rows["value"], scale).assign(test_name=test.name, standard_unit=test.standard.unit))
    return findings.join(pd.concat(parts))


def _on_scale(values: pd.Series, scale: Scale) -> pd.DataFrame:
    write = f"{{:.{scale.decimals}f}}".format
    exact = values / scale.factor + scale.offset
    number = exact.round(scale.decimals)
    reported = pd.DataFrame(
        {
            "result": number.map({value: write(value) for value in number.unique()}),
            "unit": scale.unit,
            "standard_value": (number - scale.offset) * scale.factor,
        }
    )
    if scale.detection_limit is not None:
        undetected = exact < scale.detection_limit
        reported.loc[undetected, "result"] = f"<{write(scale.detection_limit)}"
        reported.loc[undetected, "standard_value"] = np.nan
    if scale.low is None or scale.high is None:
        return reported
    flag = np.select([number < scale.low, number > scale.high], ["LOW", "HIGH"], "NORMAL")
    return reported.assign(low=write(scale.low), high=write(scale.high), flag=flag)
