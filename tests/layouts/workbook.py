"""An academic unit's Excel workbook: a sheet per form, plain-English headers, real date and number cells."""

from datetime import date

import pandas as pd

from tests.layouts.source import YES_NO, by_visit, end_of_study, expect, form, small_study
from trialflow.study_data.dates import spell
from trialflow.study_data.writing import write_xlsx

BLOODS = {
    "HBA1C": "HbA1c (%)",
    "GLUC": "Fasting glucose (mmol/L)",
    "CHOL": "Total cholesterol (mmol/L)",
    "CREAT": "Creatinine (µmol/L)",
    "ALT": "ALT (U/L)",
    "BILI": "Bilirubin (µmol/L)",
    "HGB": "Haemoglobin (g/L)",
}
OBSERVATIONS = {"PULSE": "Pulse (bpm)", "TEMP": "Temperature (°C)", "WEIGHT": "Weight (kg)", "HEIGHT": "Height (cm)"}


def dates(iso):
    """A full date is a date cell, and a partial one is typed as text."""
    typed = spell(iso, "{Y}-{m}-{d}", "{Mon} {Y}", "{Y}").astype(object)
    return typed.map(lambda text: date.fromisoformat(text) if "-" in text else text, na_action="ignore")


def numbers(results):
    return results.astype(object).map(lambda text: text if "<" in text else float(text), na_action="ignore")


def sheet(rows, fields):
    return form({"Participant ID": rows.site + "-" + rows.subject}, fields)


def visit_sheet(wide, date_name, iso, fields):
    return sheet(wide, {"Visit": wide.VISIT.str.capitalize(), date_name: dates(iso)} | fields)


def write(folder):
    sdtm = small_study("FICT404", seed=4, us_units=False, screen_failures=False)
    dm, ae, mh = sdtm["DM"], sdtm["AE"], sdtm["MH"]
    ds = sdtm["DS"] = end_of_study(sdtm["DS"])
    sdtm["LB"] = sdtm["LB"][sdtm["LB"].LBTESTCD.isin(BLOODS)]
    ex = sdtm["EX"].drop_duplicates("subject").reset_index(drop=True)
    ex[["EXENDTC", "EXENDY"]] = sdtm["EX"].groupby("subject")[["EXENDTC", "EXENDY"]].last().reset_index(drop=True)
    lb, vs = by_visit(sdtm["LB"], "LB"), by_visit(sdtm["VS"], "VS")

    participants = {
        "Centre": dm.site.astype(int),
        "Age (years)": dm.age_at_consent,
        "Gender": dm.SEX.map({"M": "Male", "F": "Female"}),
        "Race": dm.RACE.str.capitalize(),
        "Treatment group": dm.ARM,
    }
    history = {"Condition": mh.MHTERM, "Date diagnosed": dates(mh.MHSTDTC), "Still active?": mh.ongoing.map(YES_NO)}
    treatment = {
        "Drug": ex.EXTRT,
        "Dose (mg)": ex.EXDOSE,
        "Date of first dose": dates(ex.EXSTDTC),
        "Date of last dose": dates(ex.EXENDTC),
    }
    observations = {"Blood pressure (mmHg)": vs.SYSBP + "/" + vs.DIABP}
    observations |= {header: numbers(vs[test]) for test, header in OBSERVATIONS.items()}
    bloods = {header: numbers(lb[test]) for test, header in BLOODS.items()}
    outcomes = {"RECOVERED/RESOLVED": "Resolved", "NOT RECOVERED/NOT RESOLVED": "Not resolved", "FATAL": "Died"}
    events = {
        "Description of event": ae.AETERM,
        "Date started": dates(ae.AESTDTC),
        "Date stopped": dates(ae.AEENDTC),
        "How severe?": ae.AESEV.str.capitalize(),
        "Serious? (Y/N)": ae.AESER,
        "Related to trial drug?": ae.AEREL.str.capitalize(),
        "Outcome": ae.AEOUT.map(outcomes),
        "Notes": pd.Series({2: "checked against clinic letter"}).reindex(ae.index),
    }
    ds["DSTERM"] = ds.DSDECOD.replace({"WITHDRAWAL BY SUBJECT": "WITHDREW CONSENT", "DEATH": "DIED"})
    leaving = {"Date left trial": dates(ds.DSSTDTC), "Final status": ds.DSTERM.str.capitalize()}
    sheets = {
        "Participants": sheet(dm, participants),
        "Past medical history": sheet(mh, history),
        "Trial medication": sheet(ex, treatment),
        "Clinic observations": visit_sheet(vs, "Date seen", vs.VSDTC, observations),
        "Blood results": visit_sheet(lb, "Sample date", lb.LBDTC, bloods),
        "Side effects": sheet(ae, events),
        "End of trial": sheet(ds, leaving),
    }
    write_xlsx(folder / "raw" / "Trial database FINAL v3.xlsx", sheets, title="Fictitious diabetes trial: master copy")

    dm["AGE"] = dm.age_at_consent
    findings = "--TESTCD --TEST --ORRES --ORRESU --STRESN --STRESU VISIT --DTC --DY"
    return expect(
        sdtm | {"EX": ex},
        "DOMAIN USUBJID",
        DM="SITEID RFSTDTC RFXSTDTC RFXENDTC DTHDTC DTHFL AGE AGEU SEX RACE ARM",
        AE="AETERM AESEV AESER AEREL AEOUT AESTDTC AEENDTC AESTDY AEENDY",
        MH="MHTERM MHSTDTC",
        DS="DSTERM DSDECOD DSCAT DSSTDTC DSSTDY",
        EX="EXTRT EXDOSE EXDOSU EXSTDTC EXENDTC EXSTDY EXENDY",
        LB=findings,
        VS=findings,
    )
