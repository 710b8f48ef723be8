"""The SDTM that the truth implies, computed without any raw text. Rows keep the order of the truth's tables."""

import numpy as np
import pandas as pd

from trialflow.study_data.dates import DAY, completed_years, to_iso
from trialflow.study_data.design import ARMS, STUDYID
from trialflow.study_data.findings import as_reported
from trialflow.study_data.simulation import Truth, list_dispositions


def to_sdtm(truth: Truth) -> dict[str, pd.DataFrame]:
    """The main variables of each domain. There is no --SEQ, which depends on the chosen sort order."""
    subjects = truth.subjects
    first_dose = subjects.set_index("subject")["first_dose"]
    domains = {
        "DM": (_dm, subjects),
        "AE": (_ae, truth.adverse_events),
        "CM": (_cm, truth.medications),
        "MH": (_mh, truth.history),
        "DS": (_ds, list_dispositions(subjects)),
        "EX": (_ex, truth.doses),
        "LB": (_lb, as_reported(truth.labs, subjects)),
        "VS": (_vs, as_reported(truth.vital_signs, subjects)),
        "SV": (_sv, truth.visits),
    }
    sdtm = {}
    for domain, (variables, rows) in domains.items():
        rows = rows.assign(first_dose=first_dose.reindex(rows["subject"]).to_numpy())
        usubjid = f"{STUDYID}-" + rows["site"] + "-" + rows["subject"]
        sdtm[domain] = pd.DataFrame({"STUDYID": STUDYID, "DOMAIN": domain, "USUBJID": usubjid, **variables(rows)})
    return sdtm


def _yes_no(flags: pd.Series) -> pd.Series:
    return flags.map({True: "Y", False: "N"})


def _timing(prefix: str, rows: pd.DataFrame, column: str) -> dict[str, object]:
    """--DTC and --DY. A partial date has no study day, and there is no day 0."""
    precision = rows.get(f"{column}_precision")
    elapsed = (rows[column] - rows["first_dose"]).dt.days
    day = (elapsed + (elapsed >= 0)).astype("Int64")
    return {
        f"{prefix}DTC": to_iso(rows[column], precision),
        f"{prefix}DY": day if precision is None else day.where(precision == DAY),
    }


def _visit(rows: pd.DataFrame) -> dict[str, object]:
    return {"VISITNUM": rows["visit_number"], "VISIT": rows["visit"]}


def _dm(rows: pd.DataFrame) -> dict[str, object]:
    arm_names = {arm.code: arm.name for arm in ARMS}
    died, dosed = rows["outcome"] == "DEATH", rows["first_dose"].notna()
    return {
        "SUBJID": rows["subject"],
        "RFSTDTC": to_iso(rows["first_dose"]),
        "RFENDTC": to_iso(rows["end"].where(dosed)),
        "RFXSTDTC": to_iso(rows["first_dose"]),
        "RFXENDTC": to_iso(rows["last_dose"]),
        "RFICDTC": to_iso(rows["consent"]),
        "RFPENDTC": to_iso(rows["end"]),
        "DTHDTC": to_iso(rows["end"].where(died)),
        "DTHFL": _yes_no(died).where(died),
        "SITEID": rows["site"],
        "BRTHDTC": to_iso(rows["birth"]),
        "AGE": completed_years(rows["birth"], rows["first_dose"].fillna(rows["consent"])),
        "AGEU": "YEARS",
        "SEX": rows["sex"],
        "RACE": rows["race"].mask(rows["second_race"].notna(), "MULTIPLE"),
        "ETHNIC": rows["ethnicity"],
        "ARMCD": rows["arm"],
        "ARM": rows["arm"].map(arm_names),
        "ACTARMCD": rows["actual_arm"],
        "ACTARM": rows["actual_arm"].map(arm_names),
        "ARMNRS": rows["outcome"].where(~dosed),
        "COUNTRY": rows["country"],
    }


def _ae(rows: pd.DataFrame) -> dict[str, object]:
    return {
        "AETERM": rows["term"],
        "AEDECOD": rows["coded_term"],
        "AEBODSYS": rows["body_system"],
        "AESEV": rows["severity"],
        "AESER": _yes_no(rows["serious"]),
        "AEACN": rows["action"],
        "AEREL": rows["causality"],
        "AEOUT": rows["outcome"],
        "AESDTH": _yes_no(rows["fatal"]),
        "AESHOSP": _yes_no(rows["hospitalised"]),
        **_timing("AEST", rows, "start"),
        **_timing("AEEN", rows, "end"),
    }


def _cm(rows: pd.DataFrame) -> dict[str, object]:
    return {
        "CMTRT": rows["medicine"],
        "CMDECOD": rows["coded_medicine"],
        "CMINDC": rows["indication"],
        "CMDOSE": rows["dose"],
        "CMDOSU": rows["unit"],
        "CMDOSFRQ": rows["frequency"],
        "CMROUTE": rows["route"],
        **_timing("CMST", rows, "start"),
        **_timing("CMEN", rows, "end"),
    }


def _mh(rows: pd.DataFrame) -> dict[str, object]:
    return {
        "MHTERM": rows["term"],
        "MHDECOD": rows["coded_term"],
        "MHBODSYS": rows["body_system"],
        "MHSTDTC": to_iso(rows["start"], rows["start_precision"]),
    }


def _ds(rows: pd.DataFrame) -> dict[str, object]:
    return {
        "DSTERM": rows["event"],
        "DSDECOD": rows["event"],
        "DSCAT": np.where(rows["milestone"], "PROTOCOL MILESTONE", "DISPOSITION EVENT"),
        **_timing("DSST", rows, "date"),
    }


def _ex(rows: pd.DataFrame) -> dict[str, object]:
    return {
        "EXTRT": rows["treatment"],
        "EXDOSE": rows["dose"],
        "EXDOSU": "mg",
        "EXDOSFRM": "TABLET",
        "EXDOSFRQ": "QD",
        "EXROUTE": "ORAL",
        **_timing("EXST", rows, "start"),
        **_timing("EXEN", rows, "end"),
    }


def _findings(domain: str, rows: pd.DataFrame) -> dict[str, object]:
    # Assessments on the day of the first dose come before it.
    before_dose = rows["date"].where(rows["date"] <= rows["first_dose"])
    last_before = before_dose == before_dose.groupby([rows["subject"], rows["test"]]).transform("max")
    return {
        f"{domain}TESTCD": rows["test"],
        f"{domain}TEST": rows["test_name"],
        f"{domain}ORRES": rows["result"],
        f"{domain}ORRESU": rows["unit"],
        f"{domain}STRESN": rows["standard_value"],
        f"{domain}STRESU": rows["standard_unit"],
        f"{domain}LOBXFL": _yes_no(last_before).where(last_before),
        **_visit(rows),
        **_timing(domain, rows, "date"),
    }


def _lb(rows: pd.DataFrame) -> dict[str, object]:
    return _findings("LB", rows) | {"LBORNRLO": rows["low"], "LBORNRHI": rows["high"], "LBNRIND": rows["flag"]}


def _vs(rows: pd.DataFrame) -> dict[str, object]:
    return _findings("VS", rows)


def _sv(rows: pd.DataFrame) -> dict[str, object]:
    timing = _timing("SVST", rows, "date") | _timing("SVEN", rows, "date")
    return _visit(rows) | {"VISITDY": rows["planned_day"]} | timing
