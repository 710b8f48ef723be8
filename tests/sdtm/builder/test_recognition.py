"""Which domain a table is, and which field a column holds."""

import pytest

from tests.pipeline import draft, write_files
from trialflow.sdtm.builder.layout import recognise

DM = "SUBJECT,SEX,AGE\n101-01,M,60\n101-02,F,61\n102-03,F,62"


def layouts(folder, files):
    mapped = draft(write_files(folder, {"dm.csv": DM} | files))
    found = recognise(mapped.tables, mapped.study.domains, mapped.study.crf, mapped.study.settings.sdtm)
    return {layout.name: layout for layout in reversed(found)}


def fields(layout):
    return {match.column.name: field for field, match in layout.matches.items()}


@pytest.mark.parametrize(
    ("file", "columns"),
    [
        (  # A system's prefix on every item, and words that are cut short.
            "RD_FRMAE",
            {
                "ITMAEDESC": ("Rash", "AETERM"),
                "ITMAEONSET_DTS": ("Jan/05/2021", "AESTDTC"),
                "ITMAEINTENS": ("Mild", "AESEV"),
                "ITMSAE": ("No", "AESER"),
                "ITMSAELIFETHR": ("No", "AESLIFE"),
            },
        ),
        (  # Questions as headings.
            "Side effects",
            {
                "Description of event": ("Rash", "AETERM"),
                "Date first noticed": ("2021-01-05", "AESTDTC"),
                "Meets SAE criteria?": ("No", "AESER"),
                "Investigator assessment of causality": ("Possible", "AEREL"),
                "SAE_criteria#Results_in_death": ("0", "AESDTH"),
            },
        ),
        (  # A coded twin beside the words, in one order or the other.
            "subject status",
            {"STATUS_TEXT": ("Moved abroad", "DSTERM"), "STATUS_STD": ("Withdrawal by subject", "DSDECOD")},
        ),
        (  # A year that turns out to be a whole date.
            "past illnesses",
            {"Illness": ("Asthma", "MHTERM"), "Year of onset": ("2001-03-14", "MHSTDTC")},
        ),
        (  # Dates whose names do not say "date".
            "medications",
            {
                "name": ("Aspirin", "CMTRT"),
                "takenFor": ("Pain", "CMINDC"),
                "From": ("2021-01-05", "CMSTDTC"),
                "To": ("2021-01-09", "CMENDTC"),
            },
        ),
        (  # Flags, and the levels of a dictionary.
            "ae",
            {
                "EVENT": ("Rash", "AETERM"),
                "LOW_LEVEL_TERM": ("Itchy rash", "AELLT"),
                "SAEFL": ("Y", "AESER"),
                "DEATH_FLAG": ("N", "AESDTH"),
                "REPORT_DT": ("2021-01-05", "AEDTC"),
            },
        ),
        (
            "ds",
            {
                "STD_TERM": ("Completed", "DSDECOD"),
                "DISP_DATE": ("2021-01-05", "DSSTDTC"),
                "DSDAT": ("2021-01-09", "DSDTC"),
            },
        ),
        (  # The form's own prefix.
            "study_drug",
            {
                "SDNAME": ("Fictamol", "EXTRT"),
                "SDDOSE": ("50", "EXDOSE"),
                "SDSTDT": ("20210105", "EXSTDTC"),
                "SDENDT": ("20210109", "EXENDTC"),
            },
        ),
        (
            "enrolment",
            {
                "D.O.B.": ("1960-01-05", "BRTHDTC"),
                "M/F": ("F", "SEX"),
                "isHispanic": ("false", "ETHNIC"),
                "Age at time of consent": ("61", "AGE"),
                "deceasedOn": ("2021-05-01", "DTHDTC"),
            },
        ),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_columns_are_known_by_their_words(tmp_path, file, columns):
    text = f"SUBJECT,{','.join(columns)}\n101-01,{','.join(cell for cell, _ in columns.values())}"
    found = layouts(tmp_path, {f"{file}.csv": text})[file.lower().replace(" ", "_")]
    assert fields(found) == {"SUBJECT": "SUBJECT"} | {name: field for name, (_, field) in columns.items()}


def test_columns_of_unknown_names_are_told_by_their_values_and_pointed_out(tmp_path):
    files = {
        "ae.csv": """
        SUBJECT,Q1,Q2,Q3,Q4,Q5
        101-01,Rash,2021-01-09,2021-01-05,Mild,Possibly related
        101-02,Cough,2021-02-09,2021-02-05,Severe,Not related
        102-03,Fever,2021-03-09,2021-03-05,Mild,Not related
        """
    }
    found = layouts(tmp_path, files)["ae"]
    assert [fields(found)[f"Q{n}"] for n in range(1, 6)] == ["AETERM", "AEENDTC", "AESTDTC", "AESEV", "AEREL"]
    warned = {finding.entry for finding in draft(tmp_path).findings if finding.severity == "warning"}
    assert {"AE.AETERM from ae", "AE.AESTDTC from ae", "AE.AEENDTC from ae"} <= warned


def test_what_the_system_puts_on_every_form_is_no_field_of_a_form(tmp_path):
    system = "SUBJECT,EVENT,EGROUP,FORM,STATUS"
    found = layouts(
        tmp_path,
        {
            "dm.csv": f"{system},SEX\n101-01,Screening,Treatment,Demography,Enrolled,M",
            "f1.csv": f"{system},AEVT\n101-01,Log Forms,Logs,Adverse Event,Enrolled,Rash",
            "f2.csv": f"{system},DRUG\n101-01,Log Forms,Logs,Concomitant Medication,Completed,Aspirin",
        },
    )
    assert fields(found["dm"]) == {"SUBJECT": "SUBJECT", "EVENT": "VISIT", "SEX": "SEX"}
    assert fields(found["f1"]) == {"SUBJECT": "SUBJECT", "AEVT": "AETERM"}
    assert fields(found["f2"]) == {"SUBJECT": "SUBJECT", "DRUG": "CMTRT"}


def test_the_printed_subject_number_wins_over_the_databases_key(tmp_path):
    found = layouts(tmp_path, {"dm.csv": "SUBJECTID,SITEID,SUBJECTNUMBERSTR,SITEMNEMONIC,SEX\n1742,9,101-01,101,M"})
    assert fields(found["dm"]) == {"SUBJECTNUMBERSTR": "SUBJECT", "SITEMNEMONIC": "SITE", "SEX": "SEX"}


def test_the_arm_of_a_blood_pressure_is_not_the_subjects_arm(tmp_path):
    found = layouts(tmp_path, {"vs.csv": "SUBJECT,SBP,DBP,Arm\n101-01,120,80,Left\n101-02,130,85,Right"})
    assert "ARM" not in found["vs"].matches


def test_a_group_that_changes_within_a_subject_is_not_the_arm(tmp_path):
    lb = "SUBJECT,Group,Test,Result\n101-01,Chemistry,Albumin,40\n101-01,Hematology,Hemoglobin,140"
    assert "ARM" not in layouts(tmp_path, {"lb.csv": lb})["lb"].matches


def test_subjects_of_an_unknown_name_are_the_key_that_the_tables_share(tmp_path):
    files = {"dm.csv": "ZQ,SEX\nA01,M\nA02,F\nA03,F", "ae.csv": "ZQ,AETERM\nA01,Rash\nA01,Cough\nA03,Fever"}
    assert [layout.subject.name for layout in layouts(tmp_path, files).values()] == ["ZQ", "ZQ"]


EVENTS = "SUBJECT,Term,Start date,End date,Severity\n101-01,Asthma,2021-01-05,2021-01-09,Mild"
SERIOUS = "SUBJECT,Term,Start date,Serious,Relationship\n101-01,Rash,2021-01-05,No,Possible"
DRUGS = "SUBJECT,Drug,Dose,Unit,Start date\n" + "101-01,Metformin,500,mg,2021-01-05\n" * 6


@pytest.mark.parametrize(
    ("file", "text", "domain"),
    [
        ("form7", EVENTS, None),  # Either adverse events or history.
        ("form7", SERIOUS, "AE"),
        ("tblPMH", EVENTS, "MH"),
        ("conditions", EVENTS, "MH"),
        ("family_medical_history", EVENTS, None),
        ("form7", DRUGS, None),  # One drug may be the study's or a background therapy.
        ("rescue_medication", DRUGS, "CM"),
        ("study_medication", DRUGS, "EX"),
        ("medication", DRUGS + "101-02,Placebo,0,mg,2021-01-05\n" * 6, "EX"),
        ("drug_accountability", DRUGS, None),
        ("da", "SUBJECT,Drug,Dose,Date,Returned\n101-01,Placebo,0,2021-01-05,4", None),
        ("form7", "SUBJECT,EGTEST,EGORRES,EGDAT\n101-01,Heart Rate,60,2021-01-05", None),
        ("form7", "SUBJECT,Subject Status,Date\n101-01,Enrolled,2021-01-05", None),
        ("ae", "SUBJECT,AETERM,AESTDAT", None),
    ],
    ids=lambda each: str(each)[:22],
)
def test_a_table_is_never_taken_for_its_look_alike(tmp_path, file, text, domain):
    found = layouts(tmp_path, {f"{file}.csv": text})[file.lower()]
    assert (found.domain and found.domain.name) == domain
    assert domain or found.why_not


def test_further_events_in_one_row_are_pointed_out(tmp_path):
    mapped = draft(write_files(tmp_path, {"dm.csv": DM, "ae.csv": "SUBJECT,AETERM1,AETERM2\n101-01,Rash,Cough"}))
    assert any("AETERM2 are NOT mapped" in finding.message for finding in mapped.findings)
