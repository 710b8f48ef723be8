"""DM, DS and the identity of subjects."""

import pytest

from tests.pipeline import map_study

DM = "STUDY,SUBJECT,SEX\nT,101-001,M\nT,101-002,F\nT,102-001,F"


def test_a_column_with_the_targets_own_name_is_still_recoded(tmp_path):
    dm = "SUBJID,SEX,RACE,ETHNIC,COUNTRY,BRTHDTC,AGE\n1,Male,Black,Non-Hispanic,Germany,05JAN1960,61 years"
    assert map_study(tmp_path, {"dm.csv": dm}).rows("DM", "SEX", "RACE", "ETHNIC", "COUNTRY", "BRTHDTC", "AGE") == [
        ("M", "BLACK OR AFRICAN AMERICAN", "NOT HISPANIC OR LATINO", "DEU", "1960-01-05", 61)
    ]


@pytest.mark.parametrize(
    ("columns", "first", "second"),
    [
        ("SUBJECT", "101/002", "102/001"),
        ("SUBJECT", "101002", "102001"),
        ("SUBJECT", "T-101-002", "T-102-001"),
        ("SITE,SUBJECT", "101,2", "102,1"),  # A spreadsheet has stripped the zeros.
        ("Inv No,Pat No", "101,002", "102,001"),  # The site is known only by its values.
        ("ID,Q0", "1,101-002", "2,102-001"),  # ID numbers the rows.
    ],
)
def test_each_tables_spelling_of_a_subject_gives_the_same_usubjid(tmp_path, columns, first, second):
    mapped = map_study(tmp_path, {"dm.csv": DM, "ae.csv": f"{columns},AETERM\n{first},Rash\n{second},Cough"})
    assert mapped.rows("AE", "USUBJID", "AETERM") == [("T-101-002", "Rash"), ("T-102-001", "Cough")]


def test_a_subject_who_is_not_in_dm_is_kept_and_listed(tmp_path):
    mapped = map_study(tmp_path, {"dm.csv": DM, "ae.csv": "SUBJECT,AETERM\n101-001,Rash\n103-001,Cough"})
    assert mapped.rows("AE", "USUBJID") == ["T-101-001", "T-103-001"]
    assert mapped.problems.query("reason == 'The subject is not in DM'")["line"].tolist() == [3]


def test_two_rows_of_one_subject_give_one_record_and_list_what_differs(tmp_path):
    mapped = map_study(tmp_path, {"dm.csv": "SUBJECT,SEX,AGE\n1,M,60\n1,F,60\n2,F,61"})
    assert mapped.rows("DM", "SUBJID", "SEX", "AGE") == [("1", None, 60), ("2", "F", 61)]
    assert "DM.SEX" in set(mapped.problems["entry"])


def test_a_death_on_any_form_reaches_dm(tmp_path):
    files = {
        "dm.csv": """
        SUBJECT,SEX,Died?,Date of death
        1,M,Yes,
        2,F,No,
        3,F,,
        4,M,,
        5,M,,2021-02-31
        6,F,No,
        7,F,,2021-07-01
        """,
        "ds.csv": "SUBJECT,DSDECOD,DSSTDAT,DTHDAT\n2,Death,2021-05-09,2021-05-01",
        "ae.csv": "SUBJECT,AETERM,AEOUT,DTHDAT\n3,Stroke,,2021-06-01\n4,Sepsis,Fatal,",
    }
    assert map_study(tmp_path, files).rows("DM", "DTHFL", "DTHDTC") == [
        ("Y", None),
        ("Y", "2021-05-01"),
        ("Y", "2021-06-01"),
        ("Y", None),
        ("Y", None),  # The date is impossible, but the subject has still died.
        (None, None),
        ("Y", "2021-07-01"),
    ]


def test_disposition_categories(tmp_path):
    ds = """
        SUBJECT,Status,Date
        1,informed_consent,2021-01-01
        1,Randomised,2021-01-02
        1,Pt withdrew consent,2021-01-03
        1,final_lab_visit,2021-01-04
        """
    assert map_study(tmp_path, {"disposition.csv": ds}).rows("DS", "DSDECOD", "DSCAT") == [
        ("INFORMED CONSENT OBTAINED", "PROTOCOL MILESTONE"),
        ("RANDOMIZED", "PROTOCOL MILESTONE"),
        ("WITHDRAWAL BY SUBJECT", "DISPOSITION EVENT"),
        ("FINAL LAB VISIT", "OTHER EVENT"),
    ]


def test_a_completion_form(tmp_path):
    ds = """
        SUBJECT,Did the participant finish the trial as planned?,"If no, main reason",Date
        1,Yes,,2021-06-01
        2,No,LTFU,2021-04-01
        3,No,Moved abroad,2021-05-01
        4,,,
        """
    mapped = map_study(tmp_path, {"end_of_study.csv": ds})
    assert mapped.rows("DS", "DSTERM", "DSDECOD", "DSSTDTC") == [
        ("COMPLETED", "COMPLETED", "2021-06-01"),
        ("LTFU", "LOST TO FOLLOW-UP", "2021-04-01"),
        ("Moved abroad", "OTHER", "2021-05-01"),
    ]
    assert mapped.unmapped["line"].tolist() == [5]


def test_one_flat_file_gives_dm_ds_and_vs(tmp_path):
    flat = """
        record_id,gender,height_cm,eos_date,eos_reason
        1,Male,180,2021-06-01,Completed
        2,Female,165,2021-04-01,Screen failure
        """
    mapped = map_study(tmp_path, {"export.csv": flat})
    assert mapped.rows("DM", "SEX", "ARMNRS") == [("M", None), ("F", "SCREEN FAILURE")]
    assert mapped.rows("DS", "DSDECOD", "DSSTDTC") == [("COMPLETED", "2021-06-01"), ("SCREEN FAILURE", "2021-04-01")]
    assert mapped.rows("VS", "VSSTRESN") == [180, 165]
