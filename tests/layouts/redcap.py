"""REDCap: a sparse longitudinal export, a report for each repeating instrument, and the data dictionary.

The dictionary is the annotated CRF. It decodes every choice, and annotates some fields. There is no dosing
form, so there are no study days.
"""

import pandas as pd

from tests.layouts.source import ONE_ZERO, RACES, by_visit, expect, form, has_race, small_study
from trialflow.study_data.writing import write_csv

DICTIONARY_COLUMNS = [
    "Variable / Field Name",
    "Form Name",
    "Field Type",
    "Field Label",
    "Choices, Calculations, OR Slider Labels",
    "Field Annotation",
]
VITALS = {
    "SYSBP": ("sbp", "Systolic blood pressure (mmHg)"),
    "DIABP": ("dbp", "Diastolic blood pressure (mmHg)"),
    "PULSE": ("pulse_rate", "Pulse rate (beats/min)"),
    "WEIGHT": ("weight_kg", "Weight (kg)"),
    "HEIGHT": ("height_cm", "Height (cm)"),
}


def choice_list(terms):
    return " | ".join(f"{code}, {term.capitalize()}" for code, term in enumerate(terms, start=1))


def instrument(dictionary, name, rows, event, fields, repeats=False):
    """A field is (name, label, values, annotation, *choices). Choices are stored as their numbers."""
    keys = {"record_id": rows.record_id, "redcap_event_name": event}
    if repeats:
        keys |= {"redcap_repeat_instrument": name, "redcap_repeat_instance": rows.line}
    keys["redcap_data_access_group"] = "site_" + rows.site
    columns = {}
    for field, label, values, annotation, *choices in fields:
        if isinstance(values, pd.DataFrame):
            kind = "checkbox"
            columns |= {f"{field}___{code}": values[term].map(ONE_ZERO) for code, term in enumerate(choices, start=1)}
        elif choices:
            kind = "radio"
            columns[field] = values.map({term: str(code) for code, term in enumerate(choices, start=1)})
        else:
            kind = "yesno" if values.isin(ONE_ZERO).all() else "text"
            columns[field] = values.map(ONE_ZERO) if kind == "yesno" else values.astype("str")
        dictionary.append((field, name, kind, label, choice_list(choices), annotation))
    return form(keys, columns | {f"{name}_complete": "2"})


def with_record_id(rows):
    """In a data access group, REDCap numbers records as group-number."""
    return rows.assign(record_id=rows.site + "-" + rows.subject.str.lstrip("0"))


def write(folder):
    sdtm = {domain: with_record_id(rows) for domain, rows in small_study("FICT303", seed=3, us_units=False).items()}
    sdtm["VS"] = sdtm["VS"][sdtm["VS"].VSTESTCD.isin(VITALS)]
    dm, ae, cm, wide = sdtm["DM"], sdtm["AE"], sdtm["CM"], with_record_id(by_visit(sdtm["VS"], "VS"))
    dictionary = [("record_id", "demographics", "text", "Record ID", "", "DM.SUBJID")]

    boxes = pd.DataFrame({race: has_race(dm, race).map({True: "Y", False: "N"}) for race in RACES})
    fields = [
        ("consent_date", "Date consent signed", dm.RFICDTC, "DM.RFICDTC"),
        ("dob", "Date of birth", dm.BRTHDTC, ""),
        ("age", "Age (years)", dm.age_at_consent, ""),
        ("gender", "Sex at birth", dm.SEX.map({"F": "FEMALE", "M": "MALE"}), "DM.SEX", "FEMALE", "MALE"),
        ("ethnicity", "Ethnicity", dm.ETHNIC, "", "HISPANIC OR LATINO", "NOT HISPANIC OR LATINO"),
        ("race", "Race (check all that apply)", boxes, "DM.RACE", *RACES),
        ("race_other", "Other race, specify", dm.other_race, "SUPPDM.RACEOTH"),
        ("rand_group", "Randomized to", dm.ARM, "DM.ARM", *sorted(dm.ARM.dropna().unique())),
    ]
    demographics = instrument(dictionary, "demographics", dm, "screening_arm_1", fields)
    fields = [("vitals_date", "Date of measurements", wide.VSDTC, "VS.VSDTC")]
    fields += [(name, label, wide[test], "") for test, (name, label) in VITALS.items()]
    events = wide.VISIT.str.lower().str.replace(" ", "_").str.replace("-", "") + "_arm_1"
    vitals = instrument(dictionary, "vital_signs", wide, events, fields)
    write_csv(folder / "raw" / "FictitiousTrial_DATA_2023-06-12_0914.csv", demographics.merge(vitals, how="right"))

    outcomes = ["RECOVERED/RESOLVED", "RECOVERING/RESOLVING", "NOT RECOVERED/NOT RESOLVED", "FATAL"]
    fields = [
        ("ae_description", "Describe the adverse event", ae.AETERM, "AE.AETERM"),
        ("ae_onset_date", "Date of onset", ae.AESTDTC.where(ae.AESTDY.notna()), ""),
        ("ae_resolution_date", "Date resolved", ae.AEENDTC, ""),
        ("ae_severity", "Severity", ae.AESEV, "AE.AESEV", "MILD", "MODERATE", "SEVERE"),
        ("ae_serious", "Was the event serious?", ae.AESER, ""),
        ("ae_related", "Relationship to study drug", ae.AEREL, "", "NOT RELATED", "POSSIBLY RELATED", "RELATED"),
        ("ae_outcome", "Outcome", ae.AEOUT, "", *outcomes),
    ]
    table = instrument(dictionary, "adverse_events", ae, "logs_arm_1", fields, repeats=True)
    write_csv(folder / "raw" / "FictitiousTrial-AdverseEvents_DATA_2023-06-12_0915.csv", table)

    fields = [
        ("med_name", "Medication name", cm.CMTRT, "CM.CMTRT"),
        ("med_reason", "Indication", cm.CMINDC, ""),
        ("med_dose", "Dose", cm.CMDOSE, ""),
        ("med_dose_units", "Dose units", cm.CMDOSU, ""),
        ("med_route", "Route", cm.CMROUTE, "", "ORAL", "SUBCUTANEOUS", "INTRAVENOUS"),
        ("med_start", "Start date (as much as is known)", cm.CMSTDTC, ""),
        ("med_ongoing", "Still taking?", cm.ongoing, ""),
        ("med_stop", "Stop date", cm.CMENDTC, ""),
    ]
    table = instrument(dictionary, "medications", cm, "logs_arm_1", fields, repeats=True)
    write_csv(folder / "raw" / "FictitiousTrial-Medications_DATA_2023-06-12_0916.csv", table)
    write_csv(folder / "acrf.csv", pd.DataFrame(dictionary, columns=DICTIONARY_COLUMNS), encoding="utf-8-sig")

    # A validated date field cannot hold a partial date, so the site left it empty.
    ae["AESTDTC"] = ae.AESTDTC.where(ae.AESTDY.notna())
    dm["AGE"], dm["SUBJID"] = dm.age_at_consent, dm.record_id
    # The event name followup_arm_1 does not say how that visit is spelled.
    sdtm["VS"] = sdtm["VS"].assign(VISIT=sdtm["VS"].VISIT.mask(sdtm["VS"].VISIT == "FOLLOW-UP"))
    return expect(
        {domain: rows.assign(USUBJID="FICT303-" + rows.record_id) for domain, rows in sdtm.items()},
        "DOMAIN USUBJID",
        DM="SUBJID RFICDTC BRTHDTC AGE AGEU SEX RACE ETHNIC ARM",
        AE="AETERM AESEV AESER AEREL AEOUT AESTDTC AEENDTC",
        CM="CMTRT CMINDC CMDOSE CMDOSU CMROUTE CMSTDTC CMENDTC",
        VS="--TESTCD --TEST --ORRES --ORRESU --STRESN --STRESU VISIT --DTC",
    )
