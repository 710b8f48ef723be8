"""Each open choice: its options, its rows, and what each answer does."""

import pytest

from tests.pipeline import draft, map_study, write_files
from trialflow.errors import InputError

DM = """
        SUBJECT,SEX,ARM,ICDAT,RANDDAT,BRTHDAT
        1,M,Placebo,2021-02-20,2021-02-25,1960-02-29
        2,F,Active,2021-02-21,2021-02-26,1960-02-29
        """
EX = """
        SUBJECT,EXTRT,EXSTDAT
        1,Placebo,2021-02-28
        2,Fictamol,2021-03-01
        """


def answered(folder, files, decision, answer):
    return map_study(folder, files | {"decisions.yaml": f'"{decision}": "{answer}"'})


def offer(mapped, name):
    decision = mapped.decisions[name]
    assert all(option.label and option.pros and option.cons for option in decision.options)
    return [option.id for option in decision.options], decision.recommended, decision.rows


RACES = {"dm.csv": "SUBJECT,SEX,RACE\n1,M,Caucasian\n2,F,Japanese\n3,F,Martian\n4,M,White; Asian"}


@pytest.mark.parametrize(("answer", "races"), [("other_supp", ["OTHER", "OTHER"]), ("closest", ["ASIAN", "OTHER"])])
def test_other_races(tmp_path, answer, races):
    mapped = answered(tmp_path, RACES, "race_other", answer)
    assert offer(mapped, "race_other") == (["other_supp", "closest"], "other_supp", 2)
    assert mapped.rows("DM", "RACE")[:3] == ["WHITE", *races]
    assert mapped.rows("SUPPDM", "QNAM", "QVAL")[:2] == [("RACEOTH", "Japanese"), ("RACEOTH", "Martian")]


@pytest.mark.parametrize(
    ("answer", "race"), [("multiple_supp", "MULTIPLE"), ("other_supp", "OTHER"), ("closest", "WHITE")]
)
def test_several_races(tmp_path, answer, race):
    mapped = answered(tmp_path, RACES, "race_multiple", answer)
    assert offer(mapped, "race_multiple") == (["multiple_supp", "other_supp", "closest"], "multiple_supp", 1)
    assert mapped.rows("DM", "RACE")[3] == race
    assert mapped.rows("SUPPDM", "QNAM", "QVAL")[2:] == [("RACE1", "WHITE"), ("RACE2", "ASIAN")]


@pytest.mark.parametrize(
    ("answer", "start", "day"),
    [("first_dose", "2021-02-28", 1), ("randomization", "2021-02-25", 4), ("consent", "2021-02-20", 9)],
)
def test_the_reference_start(tmp_path, answer, start, day):
    mapped = answered(tmp_path, {"dm.csv": DM, "ex.csv": EX}, "rfstdtc", answer)
    assert offer(mapped, "rfstdtc") == (["first_dose", "randomization", "consent"], "first_dose", 2)
    assert (mapped.rows("DM", "RFSTDTC")[0], mapped.rows("EX", "EXSTDY")[0]) == (start, day)


@pytest.mark.parametrize(("answer", "ages"), [("reference_start", [60, 61]), ("consent", [60, 60])])
def test_a_29_february_birthday_falls_on_1_march(tmp_path, answer, ages):
    mapped = answered(tmp_path, {"dm.csv": DM, "ex.csv": EX}, "age_reference", answer)
    assert offer(mapped, "age_reference") == (["reference_start", "consent"], "reference_start", 2)
    assert mapped.rows("DM", "AGE") == ages


@pytest.mark.parametrize(
    ("answer", "start"), [("keep", ("2021-02", None)), ("first", ("2021-02-01", -27)), ("blank", (None, None))]
)
def test_partial_dates(tmp_path, answer, start):
    files = {"dm.csv": DM, "ex.csv": EX, "ae.csv": "SUBJECT,AETERM,AESTDAT\n1,Rash,UN-FEB-2021\n2,Cough,01-MAR-2021"}
    mapped = answered(tmp_path, files, "partial_dates", answer)
    assert offer(mapped, "partial_dates") == (["keep", "first", "blank"], "keep", 1)
    assert mapped.rows("AE", "AESTDTC", "AESTDY") == [start, ("2021-03-01", 1)]
    assert ("UN-FEB-2021" in set(mapped.problems["value"])) == (answer == "blank")


@pytest.mark.parametrize(("answer", "arm"), [("exposure", "Placebo"), ("planned", "Active"), ("blank", None)])
def test_a_subject_who_got_the_other_arms_treatment(tmp_path, answer, arm):
    arms, given = ["Placebo"] * 4 + ["Active"] * 2, ["Placebo"] * 5 + ["Fictamol"]
    files = {
        "dm.csv": "SUBJECT,SEX,ARM\n" + "".join(f"{n},F,{name}\n" for n, name in enumerate(arms)),
        "ex.csv": "SUBJECT,EXTRT,EXSTDAT\n" + "".join(f"{n},{name},2021-03-01\n" for n, name in enumerate(given)),
    }
    mapped = answered(tmp_path, files, "actual_arm", answer)
    assert offer(mapped, "actual_arm") == (["exposure", "planned", "blank"], "exposure", 1)
    assert mapped.rows("DM", "ARM", "ACTARM")[4] == ("Active", arm)


@pytest.mark.parametrize(("answer", "date"), [("dmy", "2021-04-03"), ("mdy", "2021-03-04"), ("unknown", None)])
def test_day_and_month_that_the_column_cannot_settle(tmp_path, answer, date):
    files = {"ae.csv": "SUBJECT,AETERM,AESTDAT\n1,Rash,03/04/2021\n2,Cough,05/05/2021"}
    mapped = answered(tmp_path, files, "date_order.ae.AESTDAT", answer)
    assert offer(mapped, "date_order.ae.AESTDAT") == (["dmy", "mdy", "unknown"], "unknown", 1)
    assert mapped.rows("AE", "AESTDTC") == [date, "2021-05-05"]


def test_another_date_of_the_table_only_recommends_an_order(tmp_path):
    mapped = draft(write_files(tmp_path, {"ae.csv": "SUBJECT,AETERM,AESTDAT,AEENDAT\n1,Rash,03/04/2021,25/04/2021"}))
    assert {name: each.recommended for name, each in mapped.decisions.items()} == {"date_order.ae.AESTDAT": "dmy"}


@pytest.mark.parametrize(
    ("answer", "sexes"), [("blank", [None, None]), ("unknown", ["U", "U"]), ("convention", ["M", "F"])]
)
def test_codes_with_no_decode(tmp_path, answer, sexes):
    mapped = answered(tmp_path, {"dm.csv": "SUBJECT,SEX\n1,1\n2,2\n3,Female"}, "codes.dm.SEX", answer)
    assert offer(mapped, "codes.dm.SEX") == (["blank", "unknown", "convention"], "blank", 2)
    assert mapped.rows("DM", "SEX") == [*sexes, "F"]


def test_codes_of_causality_are_not_passed_off_as_terms(tmp_path):
    mapped = map_study(tmp_path, {"ae.csv": "SUBJECT,AETERM,AEREL,AESER\n1,Rash,3,-1\n2,Cough,1,0"})
    assert offer(mapped, "codes.ae.AEREL") == (["blank", "keep"], "blank", 2)
    assert mapped.rows("AE", "AEREL", "AESER") == [(None, "Y"), (None, "N")]  # Access stores yes as -1.
    assert {"1", "3"} <= set(mapped.problems["value"])


@pytest.mark.parametrize(
    ("answer", "results"),
    [("by_value", [("C", 37), ("F", 37)]), ("C", [("C", 37), ("C", 98.6)]), ("blank", [(None, None)] * 2)],
)
def test_results_with_no_unit(tmp_path, answer, results):
    mapped = answered(tmp_path, {"vs.csv": "SUBJECT,TEMP\n1,37.0\n2,98.6"}, "units.TEMP", answer)
    assert offer(mapped, "units.TEMP") == (["by_value", "C", "F", "blank"], "by_value", 2)
    if answer == "blank":
        assert mapped.rows("VS", "VSORRES", "VSORRESU") == [("37.0", None), ("98.6", None)]
    assert mapped.rows("VS", "VSORRESU", "VSSTRESN") == results


@pytest.mark.parametrize(("answer", "records"), [("leave_out", 3), ("both", 5)])
def test_two_versions_of_one_export(tmp_path, answer, records):
    may = "SUBJECT,AETERM,AESTDAT\n1,Rash,2021-03-01\n2,Cough,2021-03-02"
    files = {"ae_may.csv": may, "ae_june.csv": may + "\n2,Fever,2021-06-01"}
    mapped = answered(tmp_path, files, "overlap.ae_may", answer)
    assert offer(mapped, "overlap.ae_may") == (["leave_out", "both"], "leave_out", 2)
    assert (len(mapped["AE"]), len(mapped.unmapped)) == (records, 5 - records)


@pytest.mark.parametrize("answer", ["supplemental", "leave_out"])
def test_a_safety_column_is_never_dropped_without_a_decision(tmp_path, answer):
    files = {"ae.csv": "SUBJECT,AETERM,Cause of death per coroner\n1,Fall,Head injury\n2,Rash,"}
    name = "safety.ae.Cause of death per coroner"
    mapped = answered(tmp_path, files, name, answer)
    assert offer(mapped, name) == (["supplemental", "leave_out"], "supplemental", 1)
    if answer == "supplemental":
        assert mapped.rows("SUPPAE", "QLABEL", "QVAL") == [("Cause of death per coroner", "Head injury")]
    else:
        assert [unused.column for unused in mapped.spec.unused] == ["Cause of death per coroner"]


@pytest.mark.parametrize(
    ("answer", "events"),
    [("add", ["INFORMED CONSENT OBTAINED", "RANDOMIZED", "COMPLETED"]), ("omit", ["COMPLETED"])],
)
def test_milestones_from_other_forms(tmp_path, answer, events):
    files = {"dm.csv": DM, "ds.csv": "SUBJECT,DSDECOD,DSSTDAT\n1,Completed,2021-06-01"}
    mapped = answered(tmp_path, files, "milestones", answer)
    assert offer(mapped, "milestones") == (["add", "omit"], "add", 4)
    assert [event for subject, event in mapped.rows("DS", "USUBJID", "DSDECOD") if subject.endswith("1")] == events


def test_no_question_or_reason_quotes_a_cell(tmp_path):
    spec = draft(write_files(tmp_path, RACES | {"cm.csv": "SUBJECT,CMTRT,CMROUTE\n1,Zorbex,By pigeon"})).spec
    texts = [decision.model_dump_json() for decision in spec.decisions]
    texts += [mapping.reason for dataset in spec.datasets for mapping in dataset.mappings]
    assert not [text for text in texts for cell in ("martian", "zorbex", "pigeon") if cell in text.lower()]


@pytest.mark.parametrize(("answers", "said"), [("race_other: nearest", "other_supp"), ("race_othr: x", "race_other")])
def test_a_wrong_answer_is_refused_with_the_right_ones(tmp_path, answers, said):
    with pytest.raises(InputError, match=said):
        draft(write_files(tmp_path, RACES | {"decisions.yaml": answers}))
