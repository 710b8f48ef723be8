"""Rows and values that give nothing are listed."""

import pandas as pd

from tests.pipeline import map_study
from trialflow.sdtm.accounts import write_listing


def test_every_row_without_a_record_is_listed_with_its_line(study):
    files = {
        "mh.csv": "Medical history export\nSUBJECT,MHYN,MHTERM,MHSTDAT\nQ7001,Y,Asthma,2001\nQ7002,N,,\n,Y,Gout,2003",
        "notes.csv": "WHO,WHAT\nmonitor,call the site",
    }
    mapped = map_study(study, files)
    assert mapped.rows("MH", "MHTERM") == ["Asthma"]
    listed = mapped.unmapped
    assert listed[["file", "line"]].to_numpy().tolist() == [
        ["mh.csv", 1],
        ["mh.csv", 4],
        ["mh.csv", 5],
        ["notes.csv", 2],
    ]
    assert listed["reason"].str.len().min() > 10


def test_a_subject_outside_dm_and_a_blank_required_value_are_kept_and_listed(study):
    with (study / "raw/ae.csv").open("a") as export:
        export.write("Q9999,Rash,,Mild,2021-03-03,\n")
    mapped = map_study(study)
    assert len(mapped["AE"]) == 3
    assert mapped.problems.query("line == 4")[["column", "reason"]].to_numpy().tolist() == [
        ["AEDECOD", "A required variable is blank"],
        ["USUBJID", "The subject is not in DM"],
    ]


def test_a_listing_holds_no_formula(tmp_path):
    write_listing(pd.DataFrame({"line": [1, 2], "value": ["=SUM(A1)", "a=b"]}), tmp_path / "listing.csv")
    assert pd.read_csv(tmp_path / "listing.csv")["value"].tolist() == ["'=SUM(A1)", "a=b"]
