"""What cannot be true: impossible values, unit slips, and events in an impossible order."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from trialflow.monitoring.columns import column, day, days_between, number, spell
from trialflow.monitoring.detectors.anomaly import about_results, about_subjects
from trialflow.monitoring.detectors.measures import Compared, compare_subjects
from trialflow.monitoring.results import Results
from trialflow.monitoring.trial import Trial

# What a living person can have, by test and unit. A test with no unit is taken to have the first.
_POSSIBLE: dict[str, dict[str, tuple[float, float]]] = {
    "VS.SYSBP": {"MMHG": (40, 300)},
    "VS.DIABP": {"MMHG": (15, 200)},
    "VS.PULSE": {"BEATS/MIN": (20, 250)},
    "VS.HR": {"BEATS/MIN": (20, 300)},
    "VS.RESP": {"BREATHS/MIN": (3, 100)},
    "VS.OXYSAT": {"%": (30, 100)},
    "VS.TEMP": {"": (25, 113), "C": (25, 45), "F": (77, 113)},
    "VS.HEIGHT": {"": (0.2, 260), "CM": (20, 260), "M": (0.2, 2.6), "IN": (8, 102)},
    "VS.WEIGHT": {"": (0.3, 1000), "KG": (0.3, 450), "LB": (0.6, 1000)},
    "VS.BMI": {"KG/M2": (7, 120)},
    "LB.HBA1C": {"": (0, 260), "%": (2, 25)},
    "LB.HCT": {"%": (0, 100)},
    "LB.PH": {"": (3, 10)},
}
_DECIMAL_SLIPS = [10, 100, 1000]
# Between a test's conventional and SI units.
_CONVERSIONS = {
    **{"WEIGHT": 2.2046, "HEIGHT": 2.54, "GLUC": 18.016, "CREAT": 88.4, "BILI": 17.1, "URATE": 59.48},
    **{"CHOL": 38.67, "HDL": 38.67, "LDL": 38.67, "TRIG": 88.57, "CA": 4.008},
}
_SLIP_Z, _SLIP_TOLERANCE = 5, 0.2
_VOLATILE = "ALT", "AST", "ALP", "GGT", "BILI", "CK", "LDH", "CRP"
_SIGNED = "BASEEXCS", "ANIONG"
_INTERVALS = ("AE", "CM", "EX", "MH", "SV", "DV")


def test_sites(trial: Trial) -> Iterator[Compared]:
    if not (found := list(find_anomalies(trial))) or not (trial.results or len(trial.visits)):
        return
    anomalies = pd.concat([each[["person", "check"]] for each in found])
    among = np.union1d(np.flatnonzero(trial.enrolled), trial.visits["person"])
    yield compare_subjects(trial, "the share of subjects with impossible data", anomalies["person"].to_numpy(), among)
    for check, persons in anomalies.groupby("check")["person"]:
        measure = f"the share of subjects with the fault '{check}'"
        yield compare_subjects(trial, measure, persons.to_numpy(), among).weighted(0.2)


def find_anomalies(trial: Trial) -> Iterator[pd.DataFrame]:
    for results in trial.results:
        yield _impossible_values(results, trial.settings.signals.plausible)
        yield _unit_slips(results)
        if results.domain == "VS":
            yield _inverted_pressures(results)
    yield from _impossible_visits(trial)
    for domain in _INTERVALS:
        if domain in trial.datasets:
            yield from _impossible_intervals(trial, domain)


def _impossible_values(results: Results, stated: dict[str, tuple[float, float]]) -> pd.DataFrame:
    stated = {name.upper(): limits for name, limits in stated.items()}

    def limits(code: str, unit: str, positive: bool) -> tuple[float, float]:
        name = f"{results.domain}.{code}"
        by_unit = _POSSIBLE.get(name, {})
        known = next(iter(by_unit.values()), None) if pd.isna(unit) else by_unit.get(unit.upper())
        lowest = 0 if results.domain == "LB" and positive and code not in _SIGNED else np.nan
        return stated.get(name) or stated.get(code) or known or (lowest, np.nan)

    records = results.numeric
    possible = np.array([limits(*test) for test in results.tests[["code", "unit", "positive"]].to_numpy()], float)
    low, high = possible[records["test"]].T
    wrong = (records["value"] < low) | (records["value"] > high)
    expected = {"expected_low": low[wrong], "expected_high": high[wrong]}
    return about_results(results, records[wrong], "impossible value", "HIGH", "is not possible", **expected)


def _unit_slips(results: Results) -> pd.DataFrame:
    """An extreme value that a common conversion would bring back to the subject's own, or else the study's, level."""
    records = results.numeric
    courses = records.groupby("course")["value"]
    repeated = courses.transform("size") >= 3
    typical = courses.transform("median").where(repeated, results.value_at(records["test"], 0))
    of_size = results.tests["code"].isin(["WEIGHT", "HEIGHT"]).to_numpy()[records["test"]]
    # A weight in another unit can stay within the study's range, but not within the subject's own.
    suspect = ((records["z"].abs() > _SLIP_Z) | repeated & of_size) & (records["value"] > 0) & (typical > 0)
    records, typical = records[suspect], typical[suspect]
    tests = results.tests.loc[records["test"]].set_axis(records.index)
    own = tests["code"].map(_CONVERSIONS).to_numpy(float)
    factors = np.column_stack([np.tile(_DECIMAL_SLIPS, (len(own), 1)), np.nan_to_num(own, nan=_DECIMAL_SLIPS[0])])
    misfit = np.abs(np.abs(np.log((records["value"] / typical).to_numpy()))[:, None] - np.log(factors))
    factor = pd.Series(factors[np.arange(len(own)), misfit.argmin(axis=1)], records.index)
    # Enzymes, hormones and bilirubin really do change tenfold.
    volatile = tests["logged"] & tests["wide"] | tests["code"].isin(_VOLATILE)
    credible = volatile & (factor < 50) & ((factor == 10) | (records["z"] > 0))
    slipped = (misfit.min(axis=1) < _SLIP_TOLERANCE) & tests["continuous"] & ~credible
    factor = factor[slipped]
    finding = "is off by a factor of about " + spell(factor) + ", as if in another unit"
    expected = {"expected_low": typical[slipped], "expected_high": typical[slipped], "statistic": factor}
    return about_results(results, records[slipped], "unit slip", "HIGH", finding, **expected)


def _inverted_pressures(results: Results) -> pd.DataFrame:
    keys = ["person", "visit", "moment", "series"]
    # Of readings that nothing tells apart, the highest systolic is taken, so that no false pair is made.
    systolic = results.of_test("SYSBP").groupby(keys, observed=True)["value"].max().rename("systolic")
    diastolic = results.of_test("DIABP").join(systolic, on=keys)
    wrong = diastolic[diastolic["value"] >= diastolic["systolic"]]
    finding = "is not below the systolic " + spell(wrong["systolic"])
    return about_results(results, wrong, "diastolic over systolic", "HIGH", finding, expected_high=wrong["systolic"])


def _impossible_visits(trial: Trial) -> Iterator[pd.DataFrame]:
    dated = [each.records.loc[each.records["answered"], ["person", "visit", "date"]] for each in trial.results]
    contacts = pd.concat([trial.visits, *(each.drop_duplicates() for each in dated)], ignore_index=True)
    yield _after_death(trial, contacts.drop_duplicates(["person", "date"]), "SV", "The visit")
    visits = trial.visits.dropna(subset="date")
    planned = visits[visits.groupby("visit")["person"].transform("size") >= max(trial.enrolled.sum() / 2, 5)]
    # Visits are in the order of their usual day, because an early termination visit has a high number and no set day.
    planned = planned.assign(usual=planned.groupby("visit")["day"].transform("median"))
    planned = planned[~planned["visit"].str.contains("UNSCH|EARLY|TERMINAT|DISCONT|END OF|FOLLOW")]
    planned = planned.sort_values(["person", "usual"])
    before = planned.groupby("person")[["date", "visit", "order"]].shift()
    early = (planned["date"] < before["date"]) & ~(planned["order"] < before["order"])
    sentence = "The visit is dated before " + before.loc[early, "visit"] + ", which should come first."
    gap = days_between(planned["date"], before["date"])[early]
    yield about_subjects(planned[early], "SV", "visits out of order", "MEDIUM", sentence, statistic=gap)


def _after_death(trial: Trial, records: pd.DataFrame, domain: str, what: str) -> pd.DataFrame:
    late = days_between(trial.subjects["died_on"].to_numpy()[records["person"]], records["date"])
    sentence = f"{what} is dated " + spell(late[late > 0]) + " day(s) after the subject's death."
    return about_subjects(records[late > 0], domain, "after death", "HIGH", sentence, statistic=late[late > 0])


def _impossible_intervals(trial: Trial, domain: str) -> Iterator[pd.DataFrame]:
    frame = trial.datasets[domain]
    records = pd.DataFrame({"person": trial.persons(frame["USUBJID"])}, frame.index).assign(
        sequence=number(column(frame, f"{domain}SEQ")),
        date=day(column(frame, f"{domain}STDTC")),
        end=day(column(frame, f"{domain}ENDTC")),
    )
    records = records[records["person"] >= 0]
    inverted = records[records["end"] < records["date"]]
    yield about_subjects(inverted, domain, "end before start", "MEDIUM", f"The {domain} record ends before it starts.")
    if domain in ("AE", "CM", "EX"):
        yield _after_death(trial, records, domain, f"The start of the {domain} record")
    if domain == "EX":
        early = records[records["date"] < trial.subjects["consented_on"].to_numpy()[records["person"]]]
        yield about_subjects(early, domain, "dose before consent", "HIGH", "The dose is dated before the consent.")
