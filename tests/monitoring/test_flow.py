import pandas as pd
import pytest

from tests.adam.studies import write
from tests.monitoring.trials import ae, dm, ds, findings
from trialflow.errors import InputError
from trialflow.flows import monitor_study
from trialflow.records.alerts import AlertStore
from trialflow.records.runs import changed_outputs, load_manifest

HOSTILE = "<img src=x>"


def test_runs_build_a_trend_keep_alerts_and_survive_bad_input(server, tmp_path):
    subjects = dm(12, 12, 12)
    datasets = {
        "dm": subjects.replace({"SITEID": {"C": HOSTILE}}),
        "ae": ae(subjects, A=4, B=4),
        "ds": ds(subjects, subjects["USUBJID"][::6], "LOST TO FOLLOW-UP"),
        "vs": findings(subjects, "VS", PULSE=(70, 8, 5)),
    }
    write(tmp_path / "sdtm", {name: frame.to_csv(index=False) for name, frame in datasets.items()})
    first = monitor_study(tmp_path)
    assert (first.sites, first.signals, first.new_alerts) == ({"MEDIUM": 1, "LOW": 2}, 1, 3)
    page = first.report.read_text()
    assert HOSTILE not in page
    assert "the number of adverse events per subject-year is 0, against 14.6 at the other sites" in page
    assert monitor_study(tmp_path).reused == ["analyse sites"]

    (tmp_path / "sdtm/ds.csv").unlink()
    write(tmp_path / "sdtm", {"ae": ae(subjects, A=4, B=4, C=4).to_csv(index=False)})
    last = monitor_study(tmp_path)
    assert set(pd.read_parquet(last.results / "monitoring/site_risk.parquet")["trend"]) == {"steady"}
    # The site now reports its events. The limit cannot be assessed without DS, so its alert stays.
    assert [(each.kind, each.key) for each in AlertStore(last.results).alerts()] == [
        ("qtl_breach", "lost_to_follow_up")
    ]

    write(tmp_path / "operations", {"deviations": "subject,major\nA1,SECRET"})
    with pytest.raises(InputError) as raised:
        monitor_study(tmp_path)
    assert "SECRET" not in str(raised.value)
    assert changed_outputs(last.results, load_manifest(last.results, "monitoring")) == []
