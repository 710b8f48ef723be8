import pandas as pd
import pytest
from prefect import get_client

from tests.quality import sheets as s
from tests.quality.scored import write
from trialflow.errors import CheckFailed, InputError
from trialflow.expectations.reports import report_suites
from trialflow.flows import score_portfolio
from trialflow.quality.layouts import LAYOUTS, REPORTS
from trialflow.records.runs import changed_outputs, load_manifest


def test_every_report_has_a_suite(tmp_path):
    assert {LAYOUTS[part].report for part in report_suites(tmp_path)} == set(REPORTS)


def test_only_a_changed_workbook_is_read_again_and_alerts_follow_it(server, tmp_path):
    files = s.worked_study()
    files["eSAE"]["SAE Dashboard_DM"] += [[5, "Site 2", "SECRET", "24MAR2025", "Odd status"]]
    study = s.write_study(tmp_path / "Study 1_CPID_Input" / "reports", files)
    (study / "locked.xlsx").write_bytes(b"nothing")
    with pytest.raises(InputError, match="none of the nine"):
        score_portfolio(write(tmp_path / ".other" / "budget.xlsx", [["Cost"]]).parent)
    first = score_portfolio(tmp_path)
    checks = pd.read_parquet(first.results / "quality/checks.parquet")
    assert checks.loc[checks["outcome"] == "failed", ["sheet", "rows"]].to_numpy().tolist() == [
        ["SAE Dashboard_DM", "4"]
    ]
    assert (first.summary.subjects, first.summary.unused[0][:29]) == (5, "STUDY_01, reports/locked.xlsx")
    assert (first.results / "quality/worklists/STUDY_01/Site 2.xlsx").is_file()
    with get_client(sync_client=True) as client:
        artifacts = [str(artifact.data) for artifact in client.read_artifacts() if "quality" in (artifact.key or "")]
    assert len(artifacts) >= 2 and "SECRET" not in "".join(artifacts)

    write(study / "eSAE.xlsx", [s.SAE, [1, "Site 1", "A", "01JAN2025", "Pending for Review"], [2, "-", "-", "x", None]])
    second = score_portfolio(tmp_path)
    assert second.executed == ["read STUDY_01/reports/eSAE.xlsx", "check sae", "score portfolio"]
    alerts = pd.read_parquet(second.results / "quality/alerts.parquet").query("kind == 'pending_sae'").fillna("")
    assert dict(alerts[["subject", "change"]].to_numpy()) == {"A": "worse", "SECRET": "resolved", "": "new"}
    assert pd.read_parquet(second.results / "quality/trends.parquet")["run"].nunique() == 2
    assert (second.results / "history" / first.summary.run / "quality/subjects.parquet").is_file()

    (tmp_path / "study.yaml").write_text("gates: {mode: strict}")
    with pytest.raises(CheckFailed, match="rows 3: Numbers and dates can be read"):
        score_portfolio(tmp_path)
    assert changed_outputs(second.results, load_manifest(second.results, "quality")) == []
