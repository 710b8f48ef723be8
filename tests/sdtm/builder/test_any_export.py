"""Any plausible export gives a sound spec or a clear error, and always the same one."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.pipeline import SMALL_STUDY, draft, map_study, write_files
from trialflow.errors import InputError
from trialflow.sdtm.builder.build import build_spec

STUDY = SMALL_STUDY | {
    "vs.csv": "SUBJECT,Visit,Date,SBP,DBP,Weight (kg),Nurse\nQ7001,Day 1,2021-02-28,120,80,70,AB\nQ7002,Day 1,,,,,AB",
    "lb.csv": "SUBJECT,Visit,Date,Test,Result,Unit,Low\nQ7001,Day 1,2021-02-28,Glucose,90,mg/dL,70\n,,,,91,,",
    "ds.csv": "SUBJECT,DSDECOD,DSSTDAT\nQ7001,Completed,2021-04-01\nQ7002,,",
    "ecg.csv": "SUBJECT,EGTEST,EGORRES\nQ7001,QT,400",
}


def rewrite(folder, change):
    for path in sorted((folder / "raw").iterdir()):
        change(pd.read_csv(path, dtype=str)).to_csv(path, index=False)
    return folder


def test_every_column_is_mapped_or_unused_and_every_row_used_or_listed(tmp_path):
    mapped = map_study(tmp_path, STUDY)  # The reviewer would block a column that is neither.
    assert [(each.table, each.column) for each in mapped.spec.unused] == [
        ("dm", "STUDY"),
        ("ecg", "EGORRES"),
        ("ecg", "EGTEST"),
        ("ecg", "SUBJECT"),
        ("vs", "Nurse"),
    ]
    listed = mapped.unmapped[["file", "line"]].to_numpy().tolist()
    assert listed == [["ds.csv", 3], ["ecg.csv", 2], ["lb.csv", 3], ["vs.csv", 3]]


def test_the_order_of_columns_and_files_changes_nothing(tmp_path):
    first = draft(write_files(tmp_path / "a", STUDY))
    second = draft(rewrite(write_files(tmp_path / "b", STUDY), lambda frame: frame.iloc[:, ::-1]))
    assert build_spec(second.study, second.tables[::-1], {}) == build_spec(first.study, first.tables, {})


def test_the_order_of_sets_changes_nothing(tmp_path):
    write_files(tmp_path, STUDY)
    script = "import sys; from tests.pipeline import draft; print(draft(sys.argv[1]).spec.model_dump_json())"
    run = {"cwd": Path(__file__).parents[3], "capture_output": True, "check": True}
    command = [sys.executable, "-c", script, tmp_path]
    first, second = (subprocess.run(command, env=os.environ | {"PYTHONHASHSEED": seed}, **run) for seed in "12")
    assert first.stdout == second.stdout


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda frame: frame.head(1), id="one subject"),
        pytest.param(lambda frame: pd.concat([frame, frame]), id="every row twice"),
        pytest.param(lambda frame: frame if "SEX" in frame else frame.head(0), id="only headers beside DM"),
        pytest.param(lambda frame: frame.head(0) if "SEX" in frame else frame, id="only a header for DM"),
        pytest.param(lambda frame: frame[["SUBJECT"]].reindex(columns=frame.columns), id="blank columns"),
        pytest.param(lambda frame: frame.drop(columns=["SITE", "STUDY"], errors="ignore"), id="no site"),
        pytest.param(lambda frame: frame.add_suffix(" \"'{é}\\;"), id="odd names"),
    ],
)
def test_a_damaged_export_still_gives_programs_that_agree(tmp_path, change):
    assert map_study(rewrite(write_files(tmp_path, STUDY), change)).spec.submitted


def test_without_dm_there_are_no_study_days(tmp_path):
    mapped = map_study(tmp_path, {"ae.csv": SMALL_STUDY["ae.csv"]})
    assert [dataset.name for dataset in mapped.spec.datasets] == ["AE"]
    assert "AESTDY" not in mapped["AE"]


@pytest.mark.parametrize("text", ["SUBJECT,AETERM", "AETERM,AESEV\nRash,Mild", "a,b\n1,2"])
def test_an_export_with_nothing_to_map_says_why_and_what_to_do(tmp_path, text):
    with pytest.raises(InputError, match=r"(?s)no table could be mapped\. ae: .*study\.yaml"):
        draft(write_files(tmp_path, {"ae.csv": text}))
