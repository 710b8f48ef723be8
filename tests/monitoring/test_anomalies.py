import pandas as pd
import pytest

from tests.monitoring.trials import dm, findings, frame, trial
from trialflow.monitoring.anomalies import find_anomalies

SUBJECTS = dm(30, 30, 30, AGE=50, RFENDTC="2024-04-22")
CHANGES = [
    ("A1", "SYSBP", 3, 215),  # an outlier
    ("A2", "DIABP", 2, 160),  # above the systolic
    ("A3", "PULSE", 2, 400),  # impossible
    ("A4", "WEIGHT", 3, 176),  # in pounds
    ("A5", "HEIGHT", 5, 140),  # shrinks
    ("B1", "ALT", 2, 130),  # a spike alone
    ("B2", "ALT", 3, 200),  # a spike with bilirubin
    ("B2", "BILI", 3, 50),
    ("B3", "ALT", 3, 120),  # exactly three times the limit
    ("B4", "GLUC", 2, 99),  # in mg/dL
    *(("B5", "GLUC", visit, 4 + 0.8 * visit) for visit in range(1, 6)),  # drifts
]


@pytest.fixture(scope="module")
def anomalies():
    vs = findings(
        SUBJECTS, "VS", SYSBP=(125, 8, 5), DIABP=(75, 5, 4), PULSE=(70, 7, 5), WEIGHT=(80, 3, 0.5), HEIGHT=(170, 6, 0.3)
    )
    lb = findings(SUBJECTS, "LB", seed=1, ALT=(25, 4, 2), BILI=(10, 1.5, 1), GLUC=(5.5, 0.4, 0.2))
    for subject, test, visit, value in CHANGES:
        for name, rows in (("VS", vs), ("LB", lb)):
            at = (rows["USUBJID"] == subject) & (rows[f"{name}TESTCD"] == test) & (rows["VISITNUM"] == visit)
            rows.loc[at, f"{name}STRESN"] = value
    own = vs["USUBJID"]
    vs.loc[(own == "C1") & (vs["VISITNUM"] == 3), "VSSTRESN"] = vs.query("USUBJID == 'C1' and VISITNUM == 2")[
        "VSSTRESN"
    ].to_numpy()
    vs.loc[own == "C2", "VSSTRESN"] = vs.loc[own == "C3", "VSSTRESN"].to_numpy()
    lb = pd.concat([lb.query("USUBJID != 'C7' or VISITNUM != 2"), lb.query("USUBJID == 'C8'").head(1)])
    lb["LBSTNRHI"] = lb["LBTESTCD"].map({"ALT": 40, "BILI": 20, "GLUC": 60})
    subjects = SUBJECTS.assign(DTHDTC=SUBJECTS["USUBJID"].map({"C4": "2024-04-20"}), RFICDTC="2023-12-20")
    ae = frame(
        "USUBJID,AESEQ,AETERM,AESTDTC,AEENDTC\nC9,1,Rash,2024-02-02,2024-02-01\nC9,2,Flu,2024-03,\nC9,3,Flu,2024-03,"
    )
    sv = frame("USUBJID,VISIT,VISITNUM,SVSTDTC\nC5,V2,2,2024-01-28\nC6,V4,4,2024-02-05")
    ex = frame("USUBJID,EXSTDTC\nC10,2023-12-19")
    return find_anomalies(trial(DM=subjects, VS=vs, LB=lb, AE=ae, EX=ex, SV=sv))


@pytest.mark.parametrize(
    ("check", "subjects"),
    [
        ("diastolic over systolic", "A2"),
        ("impossible value", "A3"),
        ("unit slip", "A4 B4"),
        ("impossible progression", "A4 A5"),
        ("lab spike", "B1"),
        ("possible Hy's law", "B2"),
        ("drift", "B5"),
        ("carried forward", "C1"),
        ("near-identical subject", "C2 C3"),
        ("after death", "C4"),
        ("unusual weekday", "C5"),
        ("visits out of order", "C6"),
        ("missing results", "C7"),
        ("repeated record", "C8 C9"),
        ("end before start", "C9"),
        ("dose before consent", "C10"),
    ],
)
def test_each_check_finds_its_records_and_no_others(anomalies, check, subjects):
    assert sorted(set(anomalies.loc[anomalies["check"] == check, "subject"])) == subjects.split()


def test_an_outlier_has_one_row_with_its_range_and_the_methods_that_agree(anomalies):
    [row] = anomalies.query("subject == 'A1' and check == 'outlier'").to_dict("records")
    assert (row["site"], row["visit"], row["test"], row["value"]) == ("A", "V3", "VS.SYSBP", 215)
    assert row["methods"].startswith("z, modified z, Grubbs")
    assert (row["expected_low"], row["expected_high"]) == pytest.approx((97, 153), abs=6)
    assert row["deviation"] == pytest.approx(215 - row["expected_high"])
    assert len(anomalies.query("subject == 'A1' and check == 'sudden change' and visit == 'V3'")) == 1
    assert anomalies.loc[0, "severity"] == "CRITICAL"


def test_the_methods_across_tests_flag_no_fixed_share_but_find_an_odd_combination():
    subjects = dm(100, 100)
    lb = findings(subjects, "LB", HGB=(140, 10, 3))
    lb = pd.concat([lb, lb.assign(LBTESTCD="HCT", LBSTRESN=lb["LBSTRESN"] * 0.3)], ignore_index=True)
    lb.loc[[0, 1000], "LBSTRESN"] = 160, 36
    found = find_anomalies(trial(DM=subjects, LB=lb))
    assert found.loc[found["methods"].str.contains("DBSCAN"), ["subject", "visit"]].to_numpy().tolist() == [
        ["A1", "V1"]
    ]
    assert found["methods"].str.contains("isolation forest").sum() < 20
