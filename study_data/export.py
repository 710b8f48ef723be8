"""The truth as the sites typed it and the EDC system exported it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from trialflow.study_data.dates import spell, to_iso
from trialflow.study_data.design import ARMS, STUDYID
from trialflow.study_data.findings import as_reported
from trialflow.study_data.simulation import Truth, list_dispositions
from trialflow.study_data.writing import write_csv, write_xlsx

# Start dates that were typed wrongly, by row of the truth's table.
IMPOSSIBLE_HISTORY_DATES = {1: "2020-02-60", 5: "31-Apr-2015"}
IMPOSSIBLE_MEDICATION_DATES = {3: "29-Feb-2019"}

_ISO, _DASHED, _SPACED, _SLASHED = "{Y}-{m}-{d}", "{d}-{Mon}-{Y}", "{d} {Mon} {Y}", "{d}/{m}/{Y}"
_SEXES = {"M": ["M", "Male", "1"], "F": ["F", "Female", "2"]}
_RACES = {
    "WHITE": ["White", "Caucasian", "white"],
    "BLACK OR AFRICAN AMERICAN": ["Black or African American", "Black", "African American"],
    "ASIAN": ["Asian", "asian", "ASIAN"],
    "AMERICAN INDIAN OR ALASKA NATIVE": ["American Indian or Alaska Native", "Native American"],
    "OTHER": ["Other"],
}
_OUTCOMES = {
    "RECOVERED/RESOLVED": ["Recovered/Resolved", "Resolved", "Recovered"],
    "NOT RECOVERED/NOT RESOLVED": ["Not recovered/Not resolved", "Not resolved"],
    "FATAL": ["Fatal"],
}
_FREQUENCIES = {"QD": ["QD", "Once daily"], "BID": ["BID", "Twice daily"], "TID": ["TID"], "PRN": ["PRN", "As needed"]}
_ROUTES = {"ORAL": ["Oral", "PO"], "INTRAVENOUS": ["Intravenous", "IV"]}
_LAB_NAMES = {"HBA1C": "HbA1c", "CHOL": "Total Cholesterol", "ALT": "ALT", "AST": "AST", "BILI": "Total Bilirubin"}
_UNITS = {"umol/L": "µmol/L", "beats/min": "bpm", "LB": "lb", "C": "°C", "F": "°F"}
_AE_LABELS = {
    "STUDY": "Study",
    "SITE": "Site number",
    "SUBJECT": "Subject number",
    "AETERM": "Adverse event",
    "AE_PT": "Preferred term",
    "AE_SOC": "Body system",
    "AESTDAT": "Start date",
    "AEENDAT": "End date",
    "AESEV": "Severity",
    "AESER": "Serious?",
    "AESHOSP": "Required hospitalisation?",
    "AESDTH": "Resulted in death?",
    "AEREL": "Relationship to study drug",
    "AEACN": "Action taken with study drug",
    "AEOUT": "Outcome",
    "AESI": "Event of special interest?",
}


def write_raw(truth: Truth, raw: Path, seed: int) -> None:
    """Write one file for each form into `raw`. `seed` chooses the spellings."""
    rng = np.random.default_rng([seed, 1])
    title = f"{STUDYID} Demographics (fictitious data)"
    write_xlsx(raw / "demographics.xlsx", {"Demographics": _demographics(rng, truth.subjects)}, title=title)
    events = _adverse_events(rng, truth.adverse_events)
    write_csv(raw / "adverse_events.csv", events, labels=[_AE_LABELS[name] for name in events.columns])
    write_csv(raw / "medical_history.csv", _history(rng, truth.history), separator=";", encoding="cp1252")
    write_csv(raw / "conmeds.csv", _medications(rng, truth.medications))
    write_csv(raw / "disposition.csv", _disposition(rng, list_dispositions(truth.subjects)))
    write_csv(raw / "dosing.csv", _dosing(truth.doses))
    write_csv(raw / "labs.csv", _labs(as_reported(truth.labs, truth.subjects)))
    write_csv(raw / "vitals.csv", _vital_signs(rng, as_reported(truth.vital_signs, truth.subjects)))
    write_csv(raw / "visits.csv", _visits(truth.visits))


def without_lost_dates(truth: Truth) -> Truth:
    """The truth without the dates that the export replaces with impossible ones."""

    def blank(rows: pd.DataFrame, lost: Mapping[int, str]) -> pd.DataFrame:
        return rows.assign(start=rows["start"].mask(rows.index.isin(list(lost))))

    return replace(
        truth,
        history=blank(truth.history, IMPOSSIBLE_HISTORY_DATES),
        medications=blank(truth.medications, IMPOSSIBLE_MEDICATION_DATES),
    )


def _form(rows: pd.DataFrame, **fields: object) -> pd.DataFrame:
    return pd.DataFrame({"STUDY": STUDYID, "SITE": rows["site"], "SUBJECT": rows["subject"], **fields})


def _vary(rng: np.random.Generator, values: pd.Series, spellings: Mapping[str, Sequence[str]]) -> pd.Series:
    typed = values
    for value, choices in spellings.items():
        typed = typed.mask(values == value, pd.Series(rng.choice(choices, len(values)), index=values.index))
    return typed


def _mixed_dates(rng: np.random.Generator, rows: pd.DataFrame, column: str, *patterns: str) -> pd.Series:
    iso = to_iso(rows[column], rows.get(f"{column}_precision"))
    choice = rng.integers(len(patterns), size=len(rows))
    typed = spell(iso, patterns[0])
    for number, pattern in enumerate(patterns[1:], start=1):
        typed = typed.mask(choice == number, spell(iso, pattern, year="{Y}"))
    return typed


def _mistype(dates: pd.Series, impossible: Mapping[int, str]) -> pd.Series:
    return pd.Series(impossible).reindex(dates.index).fillna(dates)


def _yes_no(flags: pd.Series) -> pd.Series:
    return flags.map({True: "Yes", False: "No"})


def _demographics(rng: np.random.Generator, rows: pd.DataFrame) -> pd.DataFrame:
    arm_names = {arm.code: arm.name for arm in ARMS}
    both_races = (rows["race"] + "; " + rows["second_race"]).str.title().str.replace(" Or ", " or ")
    return _form(
        rows,
        COUNTRY=rows["country"],
        ICDAT=_mixed_dates(rng, rows, "consent", _DASHED, _ISO),
        DOB=_mixed_dates(rng, rows, "birth", _DASHED, _ISO, _SLASHED),
        SEX=_vary(rng, rows["sex"], _SEXES),
        RACE=both_races.fillna(_vary(rng, rows["race"], _RACES)),
        RACEOTH=rows["other_race"],
        ETHNIC=rows["ethnicity"].str.title().str.replace(" Or ", " or "),
        ARMCD=rows["arm"],
        ARM=rows["arm"].map(arm_names),
        ACTARMCD=rows["actual_arm"],
        ACTARM=rows["actual_arm"].map(arm_names),
        PAGE_STATUS="Locked",
    )


def _adverse_events(rng: np.random.Generator, rows: pd.DataFrame) -> pd.DataFrame:
    return _form(
        rows,
        AETERM=rows["term"],
        AE_PT=rows["coded_term"],
        AE_SOC=rows["body_system"],
        AESTDAT=_mixed_dates(rng, rows, "start", _DASHED, _SPACED),
        AEENDAT=_mixed_dates(rng, rows, "end", _DASHED, _SPACED),
        AESEV=rows["severity"].map({"MILD": "1", "MODERATE": "2", "SEVERE": "3"}),
        AESER=_vary(rng, _yes_no(rows["serious"]), {"Yes": ["Yes", "Y"], "No": ["No", "N", "no"]}),
        AESHOSP=_yes_no(rows["hospitalised"]),
        AESDTH=_yes_no(rows["fatal"]),
        AEREL=rows["causality"].str.capitalize(),
        AEACN=rows["action"].str.capitalize(),
        AEOUT=_vary(rng, rows["outcome"], _OUTCOMES),
        AESI=_yes_no(rows["special_interest"]),
    )


def _history(rng: np.random.Generator, rows: pd.DataFrame) -> pd.DataFrame:
    return _form(
        rows,
        MHTERM=rows["term"],
        MH_PT=rows["coded_term"],
        MH_SOC=rows["body_system"],
        MHSTDAT=_mistype(_mixed_dates(rng, rows, "start", _DASHED, _ISO), IMPOSSIBLE_HISTORY_DATES),
        MHONGO=_yes_no(rows["ongoing"]),
    )


def _medications(rng: np.random.Generator, rows: pd.DataFrame) -> pd.DataFrame:
    return _form(
        rows,
        MEDICATION=rows["medicine"],
        CMDECOD=rows["coded_medicine"],
        INDICATION=rows["indication"],
        DOSE=rows["dose"],
        DOSE_UNIT=rows["unit"].replace({"ug": "mcg"}),
        FREQUENCY=_vary(rng, rows["frequency"], _FREQUENCIES),
        ROUTE=_vary(rng, rows["route"], _ROUTES),
        START_DATE=_mistype(_mixed_dates(rng, rows, "start", _DASHED, _SLASHED), IMPOSSIBLE_MEDICATION_DATES),
        STOP_DATE=_mixed_dates(rng, rows, "end", _DASHED, _SLASHED),
        ONGOING=_yes_no(rows["end"].isna()),
    )


def _disposition(rng: np.random.Generator, rows: pd.DataFrame) -> pd.DataFrame:
    return _form(rows, DSTERM=rows["event"].str.capitalize(), DSSTDAT=_mixed_dates(rng, rows, "date", _DASHED, _ISO))


def _dosing(rows: pd.DataFrame) -> pd.DataFrame:
    return _form(
        rows,
        EXTRT=rows["treatment"],
        EXDOSE=rows["dose"],
        EXDOSU="mg",
        EXDOSFRM="Tablet",
        EXDOSFRQ="Once daily",
        EXROUTE="Oral",
        EXSTDAT=spell(to_iso(rows["start"]), _DASHED),
        EXENDAT=spell(to_iso(rows["end"]), _DASHED),
    )


def _labs(rows: pd.DataFrame) -> pd.DataFrame:
    return _form(
        rows,
        VISIT=rows["visit"].str.capitalize(),
        COLLECTION_DATE=to_iso(rows["date"]),
        TEST=rows["test"].map(_LAB_NAMES).fillna(rows["test_name"]),
        RESULT=rows["result"],
        UNIT=rows["unit"].replace(_UNITS),
        REF_LOW=rows["low"],
        REF_HIGH=rows["high"],
    )


def _vital_signs(rng: np.random.Generator, rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.assign(unit=rows["unit"].replace(_UNITS))
    wide = rows.pivot(index=["subject", "site", "date", "visit"], columns="test", values=["result", "unit"])
    visits = wide.index.to_frame()
    form = _form(
        visits, VISIT=visits["visit"].str.capitalize(), VSDAT=_mixed_dates(rng, visits, "date", _DASHED, _SPACED)
    )
    for test in rows["test"].unique():
        form[test], form[f"{test}_UNIT"] = wide["result", test], wide["unit", test]
    return form


def _visits(rows: pd.DataFrame) -> pd.DataFrame:
    return _form(rows, VISIT=rows["visit"].str.capitalize(), VISDAT=spell(to_iso(rows["date"]), _SLASHED))
