"""VS and LB: wide and long tables, units, ranges, baselines and visits."""

import pytest

from tests.pipeline import map_study
from trialflow.sdtm.builder.catalogue import Catalogue
from trialflow.standards.domains import load_domains

DOSED = {"dm.csv": "SUBJECT,SEX\n1,M\n2,F", "ex.csv": "SUBJECT,EXTRT,EXSTDAT\n1,Placebo,2021-03-01"}


def test_a_wide_row_gives_a_record_for_each_result(tmp_path):
    vs = """
        SUBJECT,BP,Position,Weight,Weight unit,Height (in),Pulse
        1,120/80,Seated,154,lbs,70,ND
        2,,,70,kg,,
        """
    mapped = map_study(tmp_path, {"vs.csv": vs})
    assert mapped.rows("VS", "VSTESTCD", "VSORRES", "VSORRESU", "VSSTRESN", "VSSTRESU", "VSPOS", "VSSTAT") == [
        ("DIABP", "80", "mmHg", 80, "mmHg", "SITTING", None),
        ("HEIGHT", "70", "in", 177.8, "cm", None, None),
        ("PULSE", None, None, None, None, "SITTING", "NOT DONE"),
        ("SYSBP", "120", "mmHg", 120, "mmHg", "SITTING", None),
        ("WEIGHT", "154", "LB", 69.85, "kg", None, None),
        ("WEIGHT", "70", "kg", 70, "kg", None, None),
    ]


@pytest.mark.parametrize("spelled", ["NO UNITS", "n/a", "-"])
def test_a_word_for_no_unit_is_not_taken_for_a_unit(tmp_path, spelled):
    mapped = map_study(tmp_path, {"lb.csv": f"SUBJECT,Test,Result,Unit\n1,pH,6,{spelled}\n1,Sodium,140,mmol/L"})
    assert mapped.rows("LB", "LBORRESU", "LBSTRESN", "LBSTRESU") == [(None, 6, None), ("mmol/L", 140, "mmol/L")]
    assert not [name for name in mapped.decisions if name.startswith("codes")]


def test_a_column_for_each_visit_gives_each_result_its_own_visit_and_date(tmp_path):
    vs = """
        SUBJECT,baseline_date,weight_kg_baseline,wk4_date,weight_kg_wk4
        1,2021-03-01,70,2021-03-29,71
        """
    assert map_study(tmp_path, {"vs.csv": vs}).rows("VS", "VISITNUM", "VISIT", "VSDTC", "VSORRES", "VSORRESU") == [
        (1, "BASELINE", "2021-03-01", "70", "kg"),
        (2, "WEEK 4", "2021-03-29", "71", "kg"),
    ]


def test_a_long_table_is_known_by_its_tests_and_a_rate_by_its_test(tmp_path):
    vitals = """
        SUBJECT,kind,value,unit
        1,systolicBp,120,mm[Hg]
        1,pulse,60,/min
        1,respiratoryRate,14,bpm
        1,bodyTemperature,98.6,[degF]
        """
    assert map_study(tmp_path, {"observations.csv": vitals}).rows("VS", "VSTESTCD", "VSORRESU", "VSSTRESN") == [
        ("PULSE", "beats/min", 60),
        ("RESP", "breaths/min", 14),
        ("SYSBP", "mmHg", 120),
        ("TEMP", "F", 37),
    ]


def test_standard_results_and_range_indicators(tmp_path):
    lb = """
        SUBJECT,Test,Result,Unit,Ref. interval
        1,Glucose,100,mg/dL,70 - 100
        2,Glucose,7.2,mmol/L,3.9 - 5.6
        3,Glucose,<20,mg/dL,70 - 100
        4,Glucose,5,furlongs,
        5,Neutrophils,55,%,40 - 75
        """
    mapped = map_study(tmp_path, {"lb.csv": lb})
    assert mapped.rows("LB", "LBTESTCD", "LBSTRESC", "LBSTRESN", "LBSTRESU", "LBSTNRHI", "LBNRIND") == [
        ("GLUC", "5.551", 5.551, "mmol/L", 5.551, "NORMAL"),  # The limit is inside the range.
        ("GLUC", "7.2", 7.2, "mmol/L", 5.6, "HIGH"),
        ("GLUC", "<1.1102", None, "mmol/L", 5.551, "LOW"),
        ("GLUC", None, None, None, None, None),  # Never passed off as standard.
        ("NEUTLE", "55", 55, "%", 75, "NORMAL"),
    ]
    assert 5 in set(mapped.problems["line"])


@pytest.mark.parametrize(
    "columns",
    [
        "CNVRSLT,CNVUNIT,SIRSLT,SIUNIT",
        "Result,Unit,Std Result,Std Unit",
        "LBORRES,LBORRESU,LBSTRESN,LBSTRESU",
    ],
)
def test_a_laboratorys_two_results_keep_their_own_units(tmp_path, columns):
    mapped = map_study(tmp_path, {"lb.csv": f"SUBJECT,TEST,{columns}\n1,Hemoglobin,14.0,g/dL,8.69,mmol/L"})
    assert mapped.rows("LB", "LBORRES", "LBORRESU", "LBSTRESN", "LBSTRESU") == [("14.0", "g/dL", 8.69, "mmol/L")]


def test_a_standard_unit_is_never_given_to_the_collected_result(tmp_path):
    mapped = map_study(tmp_path, {"lb.csv": "SUBJECT,TEST,Result,SI Unit\n1,Glucose,100,mmol/L"})
    assert mapped.rows("LB", "LBORRES", "LBORRESU", "LBSTRESU") == [("100", None, None)]


def test_study_yaml_chooses_the_standard_unit(tmp_path):
    files = {
        "lb.csv": "SUBJECT,TEST,RESULT,UNIT\n1,Albumin,40,g/L",
        "study.yaml": "sdtm: {standard_units: {ALB: g/dL}}",
    }
    assert map_study(tmp_path, files).rows("LB", "LBSTRESN", "LBSTRESU") == [(4, "g/dL")]


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("Cholesterol, Total", "CHOL"),
        ("Lymphocytes, Abs", "LYM"),
        ("ALT (SGPT)", "ALT"),
        ("AST/SGOT", "AST"),
        ("Glucose (Urine)", "GLUC"),
        ("Bilirubin (Direct)", "BILDIR"),
        ("Neutrophils (%)", "NEUTLE"),
        ("Calcium (ionized)", None),
        ("Creatinine/Albumin", None),
        ("AST/ALT", None),
    ],
)
def test_names_of_tests(name, code):
    test = Catalogue(load_domains()["LB"]).find(name)
    assert (test and test.code) == code


VISITS = """
        SUBJECT,Visit,Date,SBP,DBP
        1,Screening,2021-02-20,120,80
        1,Day 1,2021-03-01,122,
        1,Week 12,2021-05-24,124,84
        1,Week 4,2021-03-29,126,86
        1,Unscheduled,2021-04-02,128,88
        2,Screening,2021-02-21,130,90
        """


def test_the_baseline_is_the_last_result_up_to_the_first_dose(tmp_path):
    rows = map_study(tmp_path, DOSED | {"vs.csv": VISITS}).rows("VS", "VSLOBXFL", "VSBLFL", "VSORRES", "VSDY")
    assert [row for row in rows if row[0] or row[1]] == [("Y", "Y", "80", -9), ("Y", "Y", "122", 1)]


def test_each_position_on_the_form_has_its_own_baseline(tmp_path):
    vs = "SUBJECT,Date,sbp_supine,sbp_standing\n1,2021-02-20,120,115"
    rows = map_study(tmp_path, DOSED | {"vs.csv": vs}).rows("VS", "VSPOS", "VSORRES", "VSBLFL")
    assert rows == [("STANDING", "115", "Y"), ("SUPINE", "120", "Y")]


def test_visits_are_numbered_in_order_of_time_and_give_sv(tmp_path):
    mapped = map_study(tmp_path, DOSED | {"vs.csv": VISITS})
    assert mapped.rows("SV", "VISITNUM", "VISIT", "VISITDY", "SVSTDTC", "SVPRESP")[:5] == [
        (1, "SCREENING", None, "2021-02-20", "Y"),
        (2, "DAY 1", 1, "2021-03-01", "Y"),
        (3, "WEEK 4", None, "2021-03-29", "Y"),
        (4, "WEEK 12", None, "2021-05-24", "Y"),
        (99, "UNSCHEDULED", None, "2021-04-02", None),
    ]


def test_a_table_of_visits_gives_every_domain_its_numbers_and_days(tmp_path):
    visits = """
        SUBJECT,EventId,EventName,Planned day,Visit date,Visit done
        1,V10,Screening,-7,2021-02-20,Yes
        1,V30,Week 4,28,,No
        """
    mapped = map_study(tmp_path, {"visits.csv": visits, "vs.csv": "SUBJECT,Visit,Pulse\n1,SCREENING,60"})
    assert mapped.rows("SV", "VISITNUM", "VISITDY", "SVENDTC", "SVOCCUR") == [
        (10, -7, "2021-02-20", "Y"),
        (30, 28, None, "N"),
    ]
    assert mapped.rows("VS", "VISITNUM", "VISITDY") == [(10, -7)]


def test_a_visit_column_of_numbers_is_the_visit_number(tmp_path):
    lb = "PT,CPEVENT,VISIT,DCMDATE,DCMTIME,LPARM,LVALUE,LUNIT\n1,WEEK 4,30,20210329,0930,ALBUMIN,4.0,G/DL"
    rows = map_study(tmp_path, {"lab.csv": lb}).rows("LB", "VISITNUM", "VISIT", "LBDTC", "LBSTRESN")
    assert rows == [(30, "WEEK 4", "2021-03-29T09:30", 40)]
