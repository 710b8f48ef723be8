"""A legacy SAS library: numbered transport files, terse names with labels, and dates in three columns."""

import pandas as pd
import pyreadstat

from tests.layouts.source import by_visit, end_of_study, expect, small_study
from trialflow.study_data.writing import write_csv

VITALS = {
    "SYSBP": ("SBP", "Systolic BP (mmHg)"),
    "DIABP": ("DBP", "Diastolic BP (mmHg)"),
    "PULSE": ("PLS", "Pulse (beats/min)"),
    "TEMP": ("TMP", "Temperature (F)"),
    "WEIGHT": ("WT", "Weight (lb)"),
    "HEIGHT": ("HT", "Height (in)"),
}


def date_parts(prefix, label, iso):
    parts = [("DD", "day", iso.str[8:]), ("MM", "month", iso.str[5:7]), ("YY", "year", iso.str[:4])]
    return [(prefix + suffix, f"{label} - {word}", pd.to_numeric(text)) for suffix, word, text in parts]


def save(path, rows, *fields):
    """A field is (name, label, values)."""
    keys = [("PROT", "Protocol", rows.STUDYID), ("CTR", "Center number", rows.site.astype(int))]
    fields = [*keys, ("PATNO", "Patient number", rows.subject), *fields]
    table = pd.DataFrame({name: values for name, _, values in fields})
    labels = [label for _, label, _ in fields]
    pyreadstat.write_xport(table, path, table_name=path.stem.upper(), column_labels=labels, file_format_version=5)


def write(folder):
    sdtm = small_study("FICT606", seed=6, us_units=True, screen_failures=False)
    dm, ae, cm, ex, lb = (sdtm[domain] for domain in ("DM", "AE", "CM", "EX", "LB"))
    ds = sdtm["DS"] = end_of_study(sdtm["DS"])
    vs = by_visit(sdtm["VS"], "VS")
    ae["AETERM"] = ae.AETERM.str.replace("±", "+/-").str.upper()
    raw = folder / "raw"

    randomisation = {"CTR": dm.site, "PATNO": dm.subject, "RANDNO": dm.index + 5001, "TRTCD": dm.ARMCD, "TRT": dm.ARM}
    write_csv(raw / "list_b.csv", pd.DataFrame(randomisation))
    races = {"WHITE": "CAUCASIAN", "BLACK OR AFRICAN AMERICAN": "BLACK", "MULTIPLE": "MULTIRACIAL"}
    save(
        raw / "p01.xpt",
        dm,
        *date_parts("BIR", "Birth date", dm.BRTHDTC),
        ("SX", "Sex", dm.SEX),
        ("ORIGIN", "Race", dm.RACE.replace(races)),
    )
    save(
        raw / "p04.xpt",
        vs,
        ("VIS", "Visit number", vs.VISITNUM),
        *date_parts("EXM", "Exam date", vs.VSDTC),
        *[(name, label, vs[test].astype(float)) for test, (name, label) in VITALS.items()],
    )
    tests = {"GLUC": "GLU", "CREAT": "CREA", "ALT": "SGPT", "AST": "SGOT", "BILI": "TBILI"}
    save(
        raw / "p07.xpt",
        lb,
        ("VIS", "Visit number", lb.VISITNUM),
        *date_parts("COL", "Collection date", lb.LBDTC),
        ("PARM", "Lab parameter", lb.LBTESTCD.replace(tests)),
        ("RSLT", "Result", lb.LBORRES),
        ("UNT", "Unit", lb.LBORRESU.str.upper()),
        ("LLN", "Lower limit of normal", lb.LBORNRLO.astype(float)),
        ("ULN", "Upper limit of normal", lb.LBORNRHI.astype(float)),
    )
    save(
        raw / "p10.xpt",
        ex,
        ("SDRUG", "Study drug", ex.EXTRT.str.upper()),
        ("DOS", "Dose (mg)", ex.EXDOSE),
        *date_parts("BEG", "Dosing start date", ex.EXSTDTC),
        *date_parts("END", "Dosing stop date", ex.EXENDTC),
    )
    save(
        raw / "p12.xpt",
        ae,
        ("VERB", "Adverse event verbatim", ae.AETERM),
        ("PREF", "Preferred term", ae.AEDECOD.str.upper()),
        ("BSYS", "Body system", ae.AEBODSYS.str.upper()),
        *date_parts("ONS", "Onset date", ae.AESTDTC),
        *date_parts("RES", "Resolution date", ae.AEENDTC),
        ("SEV", "Severity", ae.AESEV.replace({"MODERATE": "MOD", "SEVERE": "SEV"})),
        ("SER", "Serious", ae.AESER),
        ("REL", "Relation to study drug", ae.AEREL),
    )
    save(
        raw / "p13.xpt",
        cm,
        ("MED", "Concomitant medication", cm.CMTRT.str.upper()),
        ("DOS", "Dose", cm.CMDOSE),
        ("UNT", "Dose unit", cm.CMDOSU.replace({"ug": "mcg"}).str.upper()),
        ("FRQ", "Frequency", cm.CMDOSFRQ),
        ("RTE", "Route", cm.CMROUTE.map({"ORAL": "PO", "INTRAVENOUS": "IV"})),
        *date_parts("BEG", "Start date", cm.CMSTDTC),
        *date_parts("END", "Stop date", cm.CMENDTC),
    )
    completed = ds.DSDECOD == "COMPLETED"
    ds["DSTERM"] = ds.DSDECOD.replace({"WITHDRAWAL BY SUBJECT": "CONSENT WITHDRAWN"})
    save(
        raw / "p20.xpt",
        ds,
        ("COMPL", "Completed study?", completed.map({True: "Y", False: "N"})),
        ("REAS", "Reason for discontinuation", ds.DSTERM.mask(completed)),
        *date_parts("TRM", "Completion/withdrawal date", ds.DSSTDTC),
    )

    findings = "--TESTCD --TEST --ORRES --ORRESU --STRESN --STRESU VISITNUM --DTC --DY"
    return expect(
        sdtm,
        "STUDYID DOMAIN USUBJID",
        DM="SUBJID SITEID RFSTDTC RFXSTDTC RFXENDTC DTHDTC DTHFL BRTHDTC AGE AGEU SEX RACE ARMCD ARM",
        AE="AETERM AEDECOD AEBODSYS AESEV AESER AEREL AESTDTC AEENDTC AESTDY AEENDY",
        CM="CMTRT CMDOSE CMDOSU CMDOSFRQ CMROUTE CMSTDTC CMENDTC CMSTDY CMENDY",
        DS="DSTERM DSDECOD DSCAT DSSTDTC DSSTDY",
        EX="EXTRT EXDOSE EXDOSU EXSTDTC EXENDTC EXSTDY EXENDY",
        LB=f"{findings} LBORNRLO LBORNRHI LBNRIND",
        VS=findings,
    )
