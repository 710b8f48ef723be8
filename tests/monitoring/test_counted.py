"""The rows behind a flagged indicator."""

import pandas as pd

from tests.monitoring.trials import ae, dm, trial
from trialflow.monitoring.analysis import find_sources, load_trial
from trialflow.monitoring.counted import list_counted
from trialflow.monitoring.kris import compute_kris
from trialflow.monitoring.qtls import compute_qtls
from trialflow.sdtm.study import open_study


def counted(made, indicator):
    return list_counted(made, compute_kris(made).results, compute_qtls(made)).query("indicator == @indicator")


def test_only_a_flagged_site_has_rows_and_they_are_those_of_its_numerator():
    # C1 has no time on study, so its events are in no rate.
    subjects = dm(10, 10, 10)
    subjects.loc[subjects["USUBJID"] == "C1", "RFENDTC"] = "2023-12-01"
    events = ae(subjects, A=2, B=2, C=9)
    events["AESEQ"] = events.groupby("USUBJID").cumcount() + 1
    rows = counted(trial(DM=subjects, AE=events), "adverse_events")
    wanted = events[events["USUBJID"].str.startswith("C") & (events["USUBJID"] != "C1")]
    assert len(rows) == 81
    assert set(rows["origin"]) == {"AE"}
    assert sorted(zip(rows["subject"], rows["record"], strict=True)) == sorted(
        zip(wanted["USUBJID"], wanted["AESEQ"], strict=True)
    )


def test_a_row_of_an_operational_table_is_named_by_its_file_and_line(tmp_path):
    (tmp_path / "operations").mkdir()
    subjects = pd.DataFrame({"subject": range(1, 11), "site": "A", "days": 100})
    subjects.to_csv(tmp_path / "operations/subjects.csv", index=False)
    (tmp_path / "operations/deviations.csv").write_text("Deviation log\n\nsubject,major\n1,N\n3,Y\n2,Y\n4,Y\n")
    made = load_trial(find_sources(open_study(tmp_path)))
    rows = counted(made, "major_deviations").query("kind == 'qtl'")
    deviations = made.tables["deviations"].iloc[rows["record"].astype(int) - 1]
    assert set(rows["origin"]) == {"deviations"}
    assert deviations[["subject", "origin", "record"]].to_numpy().tolist() == [
        ["2", "operations/deviations.csv", 6],
        ["3", "operations/deviations.csv", 5],
        ["4", "operations/deviations.csv", 7],
    ]
