"""OpenClinica: a TSV per CRF, items with a form prefix and an event and CRF suffix, and vertical vital signs.

An annotated CRF in xlsx decodes the coded items, under their names without the suffix.
"""

import pandas as pd

from tests.layouts.source import expect, form, small_study
from trialflow.study_data.dates import spell
from trialflow.study_data.writing import write_csv, write_xlsx

ANNOTATIONS = pd.DataFrame(
    [
        ("Demographics", "DEMO_GENDER", "Gender", "DM.SEX", "1=Male; 2=Female"),
        ("Demographics", "DEMO_TRT_ARM", "Assigned treatment", "DM.ARM", ""),
        ("Adverse Event Log", "AEL_INTENSITY", "Intensity", "AE.AESEV", "1=Mild; 2=Moderate; 3=Severe"),
        ("Adverse Event Log", "AEL_SAE_YN", "Is this a serious event?", "AE.AESER", "0=No; 1=Yes"),
        ("Adverse Event Log", "AEL_PI_REVIEWED", "Reviewed by the investigator", "NOT SUBMITTED", "0=No; 1=Yes"),
        ("Medical History", "MEDHX_DIAGNOSIS", "Diagnosis or procedure", "MH.MHTERM", ""),
    ],
    columns=["CRF Name", "Item Name", "Description", "SDTM Annotation", "Response Options"],
)


def day(iso):
    return spell(iso, "{d}-{Mon}-{Y}", "{Mon}-{Y}", "{Y}")


def write(folder):
    sdtm = small_study("FICT505", seed=5)
    dm, ae, mh, ex, vs, sv = (sdtm[domain] for domain in ("DM", "AE", "MH", "EX", "VS", "SV"))

    def save(name, rows, event, pattern, **items):
        keys = {"Study Subject ID": rows.subject, "Protocol ID": rows.STUDYID, "Site ID": rows.site}
        keys |= {"Study Event": event, "CRF Version": "v1.2", "CRF Status": "data entry complete"}
        fields = {pattern.format(item): values for item, values in items.items()}
        write_csv(folder / "raw" / f"TAB_{name}_2023-06-12.tsv", form(keys, fields), separator="\t")

    items = {"CONSENT_DT": day(dm.RFICDTC), "BIRTH_DT": day(dm.BRTHDTC), "GENDER": dm.SEX.map({"M": 1, "F": 2})}
    items |= {"RACE": dm.race.str.cat(dm.second_race, sep=",").fillna(dm.race).str.lower()}
    items |= {"ETHNICITY": dm.ETHNIC.str.lower(), "TRT_ARM": dm.ARM}
    items["COUNTRY"] = dm.COUNTRY.map({"USA": "United States", "DEU": "Germany", "GBR": "United Kingdom"})
    save("Demographics", dm, "Screening", "DEMO_{}_E1_C1", **items)
    save("MedicalHistory", mh, "Screening", "MEDHX_{}_E1_C2", DIAGNOSIS=mh.MHTERM, ONSET_DT=day(mh.MHSTDTC))
    save("VisitDate", sv, sv.VISIT.str.capitalize(), "VIS_{}_E2_C3", VISIT_DT=day(sv.SVSTDTC))

    names = {"SYSBP": "Systolic BP", "DIABP": "Diastolic BP", "PULSE": "Pulse", "TEMP": "Body temperature"}
    items = {"ASSESS_DT": day(vs.VSDTC), "PARAMETER": vs.VSTESTCD.map(names).fillna(vs.VSTEST), "VALUE": vs.VSORRES}
    items["UNITS"] = vs.VSORRESU.replace({"LB": "lbs", "in": "inches", "beats/min": "BPM", "C": "degC", "F": "degF"})
    save("VitalSigns", vs, vs.VISIT.str.capitalize(), "VIT_{}_E2_C4", **items)

    items = {"DRUG_NAME": ex.EXTRT, "DOSE_AMT": ex.EXDOSE, "DOSE_UNIT": ex.EXDOSU, "FREQ": "daily", "ROUTE": "by mouth"}
    items |= {"START_DT": day(ex.EXSTDTC), "STOP_DT": day(ex.EXENDTC)}
    save("StudyDrugAdministration", ex, ex.visit.str.capitalize(), "SDA_{}_E2_C5", **items)

    items = {"EVENT_DESC": ae.AETERM, "ONSET_DT": day(ae.AESTDTC), "RESOLVED_DT": day(ae.AEENDTC)}
    items |= {"INTENSITY": ae.AESEV.map({"MILD": 1, "MODERATE": 2, "SEVERE": 3})}
    items |= {"SAE_YN": (ae.AESER == "Y").astype(int), "CAUSALITY": ae.AEREL.str.lower()}
    items["ACTION_TAKEN"] = ae.AEACN.map({"DOSE NOT CHANGED": "no change", "DRUG WITHDRAWN": "drug discontinued"})
    save("AdverseEventLog", ae, "Common", "AEL_{}_E3_C6", **items, OUTCOME=ae.AEOUT.str.lower(), PI_REVIEWED=1)
    write_xlsx(folder / "acrf.xlsx", {"Items": ANNOTATIONS})

    return expect(
        sdtm,
        "STUDYID DOMAIN USUBJID",
        DM="SUBJID SITEID RFSTDTC RFXSTDTC RFXENDTC RFICDTC BRTHDTC AGE AGEU SEX RACE ETHNIC ARM COUNTRY",
        AE="AETERM AESEV AESER AEREL AEACN AEOUT AESTDTC AEENDTC AESTDY AEENDY",
        MH="MHTERM MHSTDTC",
        EX="EXTRT EXDOSE EXDOSU EXDOSFRQ EXROUTE EXSTDTC EXENDTC EXSTDY EXENDY",
        VS="--TESTCD --TEST --ORRES --ORRESU --STRESN --STRESU VISIT --DTC --DY",
        SV="VISIT SVSTDTC SVENDTC SVSTDY SVENDY",
    )
