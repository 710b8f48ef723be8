import pytest

from tests.adam.studies import DOSED, derive, noted, rows
from trialflow.errors import InputError

DM = "USUBJID,ARM\n" + "\n".join(f"{subject},Drug" for subject in "ABCDE")
EX = """
    USUBJID,EXTRT,EXDOSE,EXSTDTC,EXENDTC
    A,DRUG,0,2021-03-01,2021-03-02
    A,DRUG,10,2021-03-03,2021-03-12
    B,Placebo,0,2021-03-01,2021-03-01
    C,BLINDED,,2021-02,2021-03
    D,DRUG,10,2021-03-01,2021-03-05
    D,DRUG,10,2021-03-20,
    E,DRUG,0,2021-03-01,2021-03-02
    """


def test_treatment_dates_and_the_safety_population(tmp_path):
    adsl = derive(tmp_path, {"dm": DM, "ex": EX}).datasets["ADSL"]
    assert rows(adsl, "SAFFL", "TRTSDT", "TRTSDTF", "TRTEDT", "TRTDURD", "TRTOPNFL") == [
        ("Y", "2021-03-03", None, "2021-03-12", 10, None),  # a dose of 0 is no dose
        ("Y", "2021-03-01", None, "2021-03-01", 1, None),  # unless it is placebo
        ("Y", "2021-02-01", "D", "2021-03-31", 59, None),  # an unknown amount, and partial dates
        ("Y", "2021-03-01", None, "2021-03-05", 5, "Y"),  # the last dose has no end
        ("N", None, None, None, None, None),
    ]


def test_an_open_exposure_can_end_on_its_start_date(tmp_path):
    adsl = derive(tmp_path, {"dm": DM, "ex": EX}, open_exposure="start date").datasets["ADSL"]
    assert rows(adsl, "TRTEDT")[3] == ("2021-03-20",)
    assert "ends on the day that it starts" in adsl.derivations["TRTEDT"].rule


def test_disposition(tmp_path):
    dm = "USUBJID,ARM,ARMNRS,DTHDTC\nA,Drug,,\nB,Drug,,2021-05\nC,,SCREEN FAILURE,\nD,,,\nE,Drug,,\nF,Not Assigned,,"
    ds = """
        USUBJID,DSTERM,DSDECOD,DSCAT,DSSCAT,EPOCH,DSSTDTC
        A,Rash,ADVERSE EVENT,DISPOSITION EVENT,STUDY TREATMENT,TREATMENT,2021-04-01
        A,Completed,COMPLETED,DISPOSITION EVENT,STUDY PARTICIPATION,FOLLOW-UP,2021-06-01
        B,Completed,COMPLETED,DISPOSITION EVENT,,TREATMENT,2021-04-01
        B,Stroke,DEATH,DISPOSITION EVENT,,FOLLOW-UP,2021-05-07
        C,Too young,FAILURE TO MEET RANDOMIZATION CRITERIA,DISPOSITION EVENT,,SCREENING,2021-02-01
        D,Randomized,RANDOMIZED,PROTOCOL MILESTONE,,,2021-03-01
        E,Completed,COMPLETED,DISPOSITION EVENT,,TREATMENT,2021-04-01
        """
    adsl = derive(tmp_path, {"dm": dm, "ds": ds}).datasets["ADSL"]
    assert rows(adsl, "ITTFL", "EOSSTT", "EOSDT", "DCSREAS", "DCSREASP", "DCTREAS") == [
        ("Y", "COMPLETED", "2021-06-01", None, None, "ADVERSE EVENT"),  # stopped treatment but finished the study
        ("Y", "DISCONTINUED", "2021-05-07", "DEATH", "Stroke", None),
        ("N", None, None, None, None, None),
        ("Y", "ONGOING", None, None, None, None),
        ("Y", "ONGOING", None, None, None, None),  # follow-up is still to come
        ("N", "ONGOING", None, None, None, None),
    ]
    assert rows(adsl, "DTHDT", "DTHDTF", "SCRFDT")[1:3] == [("2021-05-01", "D", None), (None, None, "2021-02-01")]
    chosen = derive(tmp_path, {}, itt="randomized", end_of_study={"EPOCH": ["Treatment"]}).datasets["ADSL"]
    assert rows(chosen, "ITTFL", "EOSSTT")[3:5] == [("Y", "ONGOING"), ("N", "COMPLETED")]


def test_bmi_is_from_the_last_measures_before_dosing_in_any_unit(tmp_path):
    vs = """
        USUBJID,VSTESTCD,VSSTRESN,VSSTRESU,VSDTC
        A,HEIGHT,2,m,2021-03-01
        A,WEIGHT,90,kg,2021-03-01
        A,WEIGHT,80,kg,2021-03-10
        A,WEIGHT,70,kg,2021-03-11
        B,HEIGHT,70,in,2021-03-01
        B,WEIGHT,11,stone,2021-03-01
        """
    adam = derive(tmp_path, DOSED | {"vs": vs})
    assert rows(adam.datasets["ADSL"], "HEIGHTBL", "WEIGHTBL", "BMIBL") == [(200, 80, 20), (177.8, None, None)]
    assert noted(adam, "known unit") == ["USUBJID B"]


def test_age_groups_follow_the_unit(tmp_path):
    adam = derive(tmp_path, {"dm": "USUBJID,AGE,AGEU\nA,64,YEARS\nB,65,YEARS\nC,70,MONTHS\nD,,"})
    assert rows(adam.datasets["ADSL"], "AGEGR1") == [("18-64",), (">64",), ("<18",), (None,)]


def test_with_dm_alone_what_is_unknown_is_null_and_explained(tmp_path):
    adam = derive(tmp_path, {"dm": "USUBJID,ARM\nA,Drug"})
    assert list(adam.datasets) == ["ADSL"]
    assert rows(adam.datasets["ADSL"], "SAFFL", "TRTSDT", "EOSSTT", "BMIBL") == [(None, None, None, None)]
    assert [noted(adam, f"There is no {name},") for name in ("EX", "DS", "VS", "AE", "LB")] == [[]] * 5


def test_without_ex_the_dates_of_dm_stand_in(tmp_path):
    adam = derive(tmp_path, {"dm": "USUBJID,RFXSTDTC,RFXENDTC\nA,2021-03-01,2021-03-02\nB,,"})
    assert rows(adam.datasets["ADSL"], "SAFFL", "TRTDURD") == [("Y", 2), ("N", None)]


def test_without_dm_the_subjects_are_those_of_the_other_domains(tmp_path):
    adam = derive(tmp_path, {"ex": DOSED["ex"], "ae": "USUBJID,AETERM\nB,Rash"})
    assert rows(adam.datasets["ADSL"], "USUBJID", "SAFFL") == [("A", "Y"), ("B", "N")]


def test_two_different_records_of_one_subject_are_refused(tmp_path):
    with pytest.raises(InputError, match="Record 2 of DM"):
        derive(tmp_path, {"dm": "USUBJID,AGE\nA,60\nA,61"})


def test_a_qualifier_does_not_replace_a_derived_variable(tmp_path):
    adam = derive(tmp_path, DOSED | {"suppdm": "RDOMAIN,USUBJID,QNAM,QVAL\nDM,B,SAFFL,Y"})
    assert rows(adam.datasets["ADSL"], "SAFFL") == [("Y",), ("N",)]
    assert noted(adam, "SAFFL is not carried over") == []
