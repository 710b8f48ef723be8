import pytest

from tests.adam.studies import DOSED, derive, noted, rows

ALT = """
    USUBJID,LBTESTCD,LBSTRESN,LBSTNRLO,LBSTNRHI,LBBLFL,VISIT,LBDTC
    A,ALT,10,5,40,Y,SCREENING,2021-03-01
    A,ALT,16,5,40,,UNSCHEDULED,2021-03-05
    A,ALT,20,5,40,,BASELINE,2021-03-10T08:00
    A,ALT,,5,40,,BASELINE,2021-03-10T08:30
    A,ALT,50,5,40,,BASELINE,2021-03-10T12:00
    A,ALT,4,5,40,,WEEK 2,2021-03-24
    B,ALT,30,5,40,,SCREENING,2021-03-01
    """


def adlb(folder, lb, **settings):
    return derive(folder, DOSED | {"lb": lb}, **settings).datasets["ADLB"]


def test_baseline_change_and_shift(tmp_path):
    assert rows(adlb(tmp_path, ALT), "ADY", "ABLFL", "BASE", "CHG", "PCHG", "SHIFT1", "ONTRTFL") == [
        (-9, None, 20, None, None, "NORMAL to NORMAL", None),
        (-5, None, 20, -4, -20, "NORMAL to NORMAL", None),
        (1, "Y", 20, None, None, "NORMAL to NORMAL", None),
        (1, None, 20, None, None, "NORMAL to NULL", None),  # no result
        (1, None, 20, 30, 150, "NORMAL to HIGH", "Y"),  # three hours after the dose
        (15, None, 20, -16, -80, "NORMAL to LOW", "Y"),
        (None, None, None, None, None, "NULL to NORMAL", None),  # never dosed
    ]


@pytest.mark.parametrize(("baseline", "base"), [("before first dose day", 16), ("sdtm flag", 10)])
def test_the_conventions_are_settings(tmp_path, baseline, base):
    found = rows(
        adlb(tmp_path, ALT, baseline=baseline, change="after first dose", missing_in_shift=""), "BASE", "CHG", "SHIFT1"
    )
    assert [row[:2] for row in found[:5]] == [(base, None)] * 4 + [(base, 50 - base)]
    assert found[3][2] is None


def test_a_sample_planned_after_the_dose_is_no_baseline(tmp_path):
    lb = "USUBJID,LBTESTCD,LBSTRESN,LBTPT,LBDTC\nA,K,0,PRE-DOSE,2021-03-10\nA,K,5,2 H POST-DOSE,2021-03-10"
    assert rows(adlb(tmp_path, lb), "ABLFL", "CHG", "PCHG") == [("Y", None, None), (None, 5, None)]


def test_results_that_cannot_be_compared_are_different_parameters(tmp_path):
    lb = """
        USUBJID,LBTESTCD,LBTEST,LBSPEC,LBSTRESC,LBSTRESN,LBSTRESU,LBDTC
        A,GLUC,Glucose,SERUM,5,5,mmol/L,2021-03-01
        A,GLUC,Glucose,URINE,NEGATIVE,,,2021-03-02
        A,GLUC,Glucose,SERUM,90,90,mg/dL,2021-03-20
        A,GLUC,Glucose,SERUM,6,6,mmol/L,2021-03-21
        A,K,Potassium,SERUM,4,4,mmol/L,2021-03-01
        A,K,Potassium,,,,,2021-03-21
        """
    assert rows(adlb(tmp_path, lb, baseline_text_results=True), "PARAMCD", "PARAM", "BASE", "BASEC", "CHG") == [
        ("GLUC2", "Glucose, Serum (mmol/L)", 5, None, None),
        ("GLUC3", "Glucose, Urine", None, "NEGATIVE", None),
        ("GLUC1", "Glucose, Serum (mg/dL)", None, None, None),
        ("GLUC2", "Glucose, Serum (mmol/L)", 5, None, 1),
        ("K", "Potassium (mmol/L)", 4, None, None),
        ("K", "Potassium (mmol/L)", 4, None, None),  # not done
    ]


RANGES = """
    USUBJID,LBTESTCD,LBSTRESC,LBSTRESN,LBSTNRLO,LBSTNRHI,LBNRIND
    A,X,,8.549999999999999,8.55,10,
    A,X,,10.000001,8.55,10,
    A,X,,3,,10,
    A,X,>500,,1,10,
    A,X,<1,,1,10,
    A,X,<=1,,1,10,
    A,X,<5,,1,10,
    A,X,,3,10,1,
    A,X,POSITIVE,,,,ABNORMAL
    """


def test_range_indicators(tmp_path):
    adam = derive(tmp_path, DOSED | {"lb": RANGES})
    expected = ["NORMAL", "HIGH", "NORMAL", "HIGH", "LOW", None, None, None, None]
    assert rows(adam.datasets["ADLB"], "ANRIND") == list(zip(expected))
    assert noted(adam, "LBNRIND is not normal") == ["USUBJID A"]
    assert rows(adlb(tmp_path, RANGES, range_indicator="computed or reported"), "ANRIND")[-1] == ("ABNORMAL",)


@pytest.mark.parametrize("records", ["", "\nS,A"])
def test_domains_with_no_variables_of_use_still_give_every_record(tmp_path, records):
    adam = derive(tmp_path, dict.fromkeys(("dm", "ex", "ds", "vs", "ae", "lb"), f"STUDYID,USUBJID{records}"))
    assert [len(each.frame) for each in adam.datasets.values()] == [len(records.split())] * 3
