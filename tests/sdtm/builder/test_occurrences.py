"""AE, MH, CM and EX."""

import pytest

from tests.pipeline import map_study


def test_a_list_of_seriousness_criteria_gives_each_flag(tmp_path):
    ae = """
        SUBJECT,AETERM,Serious,SAE criteria
        1,Sepsis,Yes,Hospitalisation; Death
        2,Rash,No,
        """
    mapped = map_study(tmp_path, {"ae.csv": ae})
    assert mapped.rows("AE", "AESER", "AESDTH", "AESHOSP", "AESLIFE") == [("Y", "Y", "Y", "N"), ("N", None, None, None)]
    assert mapped.rows("SUPPAE", "QVAL") == ["Hospitalisation; Death"]


@pytest.mark.parametrize(("column", "kept", "deleted"), [("DELETEDFORM", "N", "Y"), ("RecordActive", "1", "0")])
def test_a_deleted_row_gives_no_record_and_is_listed(tmp_path, column, kept, deleted):
    mapped = map_study(tmp_path, {"ae.csv": f"SUBJECT,AETERM,{column}\n1,Rash,{kept}\n1,Rsah,{deleted}"})
    assert mapped.rows("AE", "AETERM") == ["Rash"]
    assert mapped.unmapped["line"].tolist() == [3] and column in mapped.unmapped["reason"][0]


@pytest.mark.parametrize(
    ("column", "cell", "dose"),
    [
        ("dose_mg", "50", (50, "mg")),
        ("Daily Dose (mg)", "50", (50, "mg")),
        ("Dose", "50 mcg", (50, "ug")),
    ],
)
def test_the_unit_of_a_dose(tmp_path, column, cell, dose):
    mapped = map_study(tmp_path, {"dosing.csv": f"SUBJECT,Drug,{column}\n1,Fictamol,{cell}"})
    assert mapped.rows("EX", "EXDOSE", "EXDOSU") == [dose]


def test_dates_as_digits_alone_may_be_partial(tmp_path):
    mh = "SUBJECT,CONDTXT,ONSETD\n1,Asthma,20100315\n2,Gout,201203\n3,Acne,1999"
    assert map_study(tmp_path, {"mh.csv": mh}).rows("MH", "MHSTDTC") == ["2010-03-15", "2012-03", "1999"]


def test_an_ongoing_medicine_and_a_dose_that_is_no_number(tmp_path):
    cm = "SUBJECT,CMTRT,CMDOSE,CMONGO\n1,Aspirin,1-2,1\n2,Ibuprofen,200,0"
    rows = map_study(tmp_path, {"cm.csv": cm}).rows("CM", "CMDOSE", "CMDOSTXT", "CMENRTPT")
    assert rows == [(None, "1-2", "ONGOING"), (200, None, None)]


def test_files_of_one_domain_are_stacked_and_numbered_together(tmp_path):
    files = {
        "ae_site1.csv": "SUBJECT,AETERM,AESTDAT\n1,Rash,2021-03-05",
        "ae_late.csv": "Patient,Event,Onset\n1,Cough,01-Mar-2021",
    }
    assert map_study(tmp_path, files).rows("AE", "AESEQ", "AETERM") == [(1, "Cough"), (2, "Rash")]


def test_a_date_in_three_columns_keeps_what_their_shared_name_says(tmp_path):
    ae = "SUBJECT,AETERM,ONSDD,ONSMM,ONSYY\n1,Rash,5,3,2021\n2,Cough,,3,2021"
    assert map_study(tmp_path, {"ae.csv": ae}).rows("AE", "AESTDTC") == ["2021-03-05", "2021-03"]


def test_a_removed_patch_or_an_inactive_condition_is_not_a_deleted_row(tmp_path):
    files = {"ex.csv": "SUBJECT,EXTRT,Patch removed\n1,Placebo,Yes", "mh.csv": "SUBJECT,MHTERM,Inactive\n1,Gout,Yes"}
    assert map_study(tmp_path, files).unmapped.empty


def test_a_column_that_numbers_the_events_is_not_their_term(tmp_path):
    assert map_study(tmp_path, {"ae.csv": "SUBJECT,Event,AETXT\n1,1,Rash"}).rows("AE", "AETERM") == ["Rash"]
