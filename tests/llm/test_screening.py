import pandas as pd

from tests.pipeline import SMALL_STUDY, draft, write_files
from trialflow.llm.screening import describe_table, without_values


def categories(**columns):
    frame = pd.DataFrame({"SUBJECT": [f"Q70{number:02}" for number in range(12)]} | columns).astype("str")
    return {
        column["name"]: column.get("categories")
        for column in describe_table(frame)["columns"]
        if "categories" in column
    }


def test_only_a_category_that_five_subjects_share_is_told():
    told = categories(
        SEX=["M", "F"] * 6,
        RACE=["White"] * 11 + ["Martian"],
        SEEN=["2021-03-01"] * 12,
        WHEN=["UN-FEB-2021", "unknown"] * 6,
        SITEID="7",
        INVNAM="Example",
        AETERM="Headache",
        REMARK="She said that it began at home",
    )
    assert told == {"SEX": ["F", "M"], "RACE": ["White"], "WHEN": ["unknown"]}


def test_many_rows_of_one_subject_or_of_nobody_known_make_no_category():
    assert categories(SUBJECT=["Q7001"] * 12, DRUG="Xyzzymycin") == {}
    assert "categories" not in describe_table(pd.DataFrame({"DRUG": ["Xyzzymycin"] * 12}))["columns"][0]


def test_a_header_that_is_data_is_withheld():
    assert "2021" not in str(describe_table(pd.DataFrame({"01-701-1015": ["a"], "2021-03-01": ["b"]})))


def test_a_spec_keeps_its_mappings_and_loses_the_data(tmp_path):
    spec = draft(write_files(tmp_path, SMALL_STUDY)).spec.model_dump(mode="json")
    assert ("Martian" in str(spec), "Martian" in str(without_values(spec))) == (True, False)
    assert "raw.AESTDAT" in str(without_values(spec))
