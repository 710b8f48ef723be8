import pytest

from tests.adam.studies import DOSED, derive, noted, rows

# start, end, then ASTDT, ASTDTF, ASTDY and TRTEMFL. Dosing ran from 09:00 on 10 March to 20 April.
EVENTS = [
    ("2021-03-09", "", "2021-03-09", None, -1, None),
    ("2021-03-10", "", "2021-03-10", None, 1, "Y"),
    ("2021-03-10T08:00", "", "2021-03-10", None, 1, None),  # an hour before the dose
    ("2021-03-10T09", "", "2021-03-10", None, 1, "Y"),
    ("2021-03", "", "2021-03-10", "D", 1, "Y"),  # could be on treatment
    ("2021", "", "2021-03-10", "M", 1, "Y"),
    ("2021-03", "2021-03-05", "2021-03-01", "D", -9, None),  # but it was over by then
    ("2021-02", "", "2021-02-01", "D", -37, None),
    ("2021-05-20", "", "2021-05-20", None, 72, "Y"),  # 30 days after the last dose
    ("2021-05-21", "", "2021-05-21", None, 73, None),
    ("", "", None, None, None, "Y"),  # a missing date stays null
    ("", "2021-03-01", None, None, None, None),
    ("soon", "", None, None, None, "Y"),
]
AE = "USUBJID,AESEQ,AESTDTC,AEENDTC\n" + "\n".join(f"A,{n},{row[0]},{row[1]}" for n, row in enumerate(EVENTS, 1))


def test_imputation_and_treatment_emergence(tmp_path):
    adam = derive(tmp_path, DOSED | {"ae": AE})
    assert rows(adam.datasets["ADAE"], "ASTDT", "ASTDTF", "ASTDY", "TRTEMFL") == [row[2:] for row in EVENTS]
    assert noted(adam, "AESTDTC is not an ISO 8601 date") == ["USUBJID A, AESEQ 13"]


@pytest.mark.parametrize("convention", [{"parts": "none"}, {"to": "middle"}, {"to": "last"}])
def test_no_convention_of_imputation_changes_what_is_emergent(tmp_path, convention):
    adae = derive(tmp_path, DOSED | {"ae": AE}, impute={"event_start": convention}).datasets["ADAE"]
    assert rows(adae, "TRTEMFL") == [row[-1:] for row in EVENTS]


@pytest.mark.parametrize(("days", "expected"), [(0, [None, None]), (31, ["Y", "Y"]), ("unlimited", ["Y", "Y"])])
def test_the_window_after_the_last_dose_is_a_setting(tmp_path, days, expected):
    adae = derive(tmp_path, DOSED | {"ae": AE}, emergence_days=days).datasets["ADAE"]
    assert rows(adae, "TRTEMFL")[8:10] == list(zip(expected))


def test_a_dose_with_no_end_keeps_the_window_open(tmp_path):
    tables = DOSED | {"ex": DOSED["ex"] + "\nA,DRUG,10,2021-04-21,", "ae": "USUBJID,AESTDTC\nA,2021-09-01"}
    assert rows(derive(tmp_path, tables).datasets["ADAE"], "TRTEMFL") == [("Y",)]


def test_ends_and_durations(tmp_path):
    ae = "USUBJID,AESTDTC,AEENDTC\nA,2021-04-01,2021-04\nA,2021-05-01,2021-05\nA,2021-05-01,\nA,2021-04-02,2021-04-01"
    adam = derive(tmp_path, DOSED | {"dm": "USUBJID,DTHDTC\nA,2021-05-03", "ae": ae})
    assert rows(adam.datasets["ADAE"], "AENDT", "AENDTF", "ADURN", "ADURU") == [
        ("2021-04-30", "D", 30, "DAYS"),
        ("2021-05-03", "D", 3, "DAYS"),  # not after death
        (None, None, None, None),
        ("2021-04-01", None, None, None),
    ]
    assert noted(adam, "ends before it starts") == ["USUBJID A"]


def test_first_occurrences_and_events_of_subjects_who_were_not_dosed(tmp_path):
    ae = """
        USUBJID,AEDECOD,AEBODSYS,AESEV,AESTDTC
        A,Rash,Skin,SEVERE,2021-03-01
        A,Rash,Skin,Moderate,2021-03-14
        A,Rash,Skin,MILD,2021-03-12
        A,Itch,Skin,MODERATE,2021-03-15
        B,Rash,Skin,MILD,2021-03-12
        Z,Rash,Skin,MILD,2021-03-12
        """
    adam = derive(tmp_path, DOSED | {"ae": ae})
    flags = rows(adam.datasets["ADAE"], "TRTEMFL", "AOCCFL", "AOCCSFL", "AOCCPFL", "AOCCIFL")
    assert ["".join(flag or "." for flag in row) for row in flags] == [
        ".....",
        "Y...Y",
        "YYYY.",
        "Y..Y.",
        ".....",
        ".....",
    ]
    assert noted(adam, "not in ADSL") == ["USUBJID Z"]
