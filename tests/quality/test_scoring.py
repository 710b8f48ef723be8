import datetime as dt
import random

import pandas as pd
import pytest
from openpyxl import load_workbook

from tests.quality import sheets as s
from tests.quality.scored import score
from trialflow.quality import Signal, agents, register_agent
from trialflow.quality.summary import summarise
from trialflow.quality.worklists import write_worklists
from trialflow.report.quality import write_report
from trialflow.study_data.portfolio import write_portfolio


def row(scores, table, **keys):
    frame = scores.tables[table]
    [found] = frame[(frame[list(keys)] == pd.Series(keys, dtype=object)).all(axis=1)].to_dict("records")
    return {name: None if pd.isna(value) else value for name, value in found.items()}


def has(found, **expected):
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def events(scores):
    log = scores.tables["guardian"]
    return dict(log.loc[log["run"] == scores.tables["trends"]["run"].iloc[-1], ["kind", "severity"]].to_numpy())


@pytest.fixture(scope="module")
def worked(tmp_path_factory):
    return score(s.write_study(tmp_path_factory.mktemp("worked") / "S", s.worked_study()))


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "S"


def test_worked_features(worked):
    has(
        row(worked, "studies"),
        sae_mean_age_days=(4 + 6) / 2,
        sae_overdue_count=0,
        fatal_sae_count=None,
        form_completion_pct=100 * 200 / 203,
        missing_pages_pct=100 * 3 / 203,
        visit_completion_pct=100 * 19 / 21,
        visit_adherence_pct=100 * 19 / 21,
        visit_delay_days=15,
        open_queries_per_100_pages=2.5,
        query_mean_age_days=20,
        coded_pct=85,
        entry_lag_days=15,
        verified_pct=70,
        non_conformant_pct=1.5,
        dropout_pct=100 / 3,
        enrolment_per_month=3 / (60 / 30.4375),
        site_activation_pct=None,
    )
    has(row(worked, "sites", site="Site 2"), sae_mean_age_days=0, coded_pct=100, entry_lag_days=0, dqi=90, band="green")
    assert row(worked, "studies")["as_of"] == pd.Timestamp("2025-03-25")


def test_worked_issue_scores(worked):
    # A has the maximum of each of its six issues. B has half of A's uncoded terms and kinds of issue.
    a, b = (20 + 15 + 12 + 10 + 8 + 6 + 5) / 100, (15 * 0.75 + 10 + 5 + 5 * 0.75) / 100
    has(row(worked, "subjects", subject="A"), issue_score=a, risk="High", n_issue_types=6, max_days_page_missing=20)
    has(row(worked, "subjects", subject="B"), issue_score=b, risk="Medium", edrr_open_issues=3, clean=False)
    has(row(worked, "subjects", subject="C"), issue_score=0, risk="Low", clean=True, inactivated_forms_count=0)
    has(row(worked, "sites", site="Site 1"), issue_score=(a + b) / 2, risk="High", rank=1)
    for table in ("studies", "countries", "regions"):
        has(row(worked, table), issue_score=(a + b) / 4)
    blockers = "Open queries: 1; Uncoded MedDRA terms: 1; Lab issues: 1; Open reconciliation issues: 3"
    assert row(worked, "subjects", subject="B")["blockers"] == blockers


def test_features_are_traceable_to_rows_and_evidence_to_files(worked):
    has(row(worked, "rows", feature="lab_issues_count"), subject="B", file="Missing_Lab.xlsx", sheet="Sheet1", row=2)
    has(row(worked, "evidence", site="Site 1", feature="sae_mean_age_days"), value=5, threshold=3, source="eSAE.xlsx")


def test_sensitivity(worked):
    table = worked.tables["sensitivity"]
    assert (len(table), table["uniform"].sum(), set(table["sae_capture_pct"])) == (18, 10, {100})
    assert not table.loc[table["uniform"], ["subjects_shifted", "sites_shifted"]].to_numpy().any()


@pytest.mark.parametrize("seed", range(3))
def test_row_column_sheet_and_file_order_change_nothing(worked, folder, seed):
    rng, files = random.Random(seed), {}
    for sheets in rng.sample(list(s.worked_study().values()), 9):
        for name, rows in sheets.items():
            top, width = 4 if name == "Subject Level Metrics" else 1, max(map(len, rows))
            order, rows = rng.sample(range(width), width), rows[:top] + rng.sample(rows[top:], len(rows) - top)
            sheets[name] = [[[*cells, *[None] * width][place] for place in order] for cells in rows]
        files[f"file {len(files)}"] = dict(rng.sample(list(sheets.items()), len(sheets)))
    shuffled = score(s.write_study(folder, files))
    for name in ("subjects", "sites", "studies", "signals", "sensitivity"):
        one, other = (each.tables[name].drop(columns=["file", "row"], errors="ignore") for each in (worked, shuffled))
        pd.testing.assert_frame_equal(one, other, check_exact=True)
    assert worked.alerts == shuffled.alerts


def test_planted_problems_are_found_in_every_variant_of_the_layouts(tmp_path):
    planted = write_portfolio(tmp_path, studies=3, subjects=150, as_of=dt.date(2025, 3, 25))
    scores = score(tmp_path)
    for study in planted:
        subjects = scores.tables["subjects"][scores.tables["subjects"]["study"] == study.name]
        found, truth = (each.set_index("subject").sort_index() for each in (subjects[study.truth.columns], study.truth))
        pd.testing.assert_frame_equal(found, truth, check_dtype=False)
        for site in filter(None, study.problems):
            assert row(scores, "sites", study=study.name, site=site)["risk"] == "High"


def test_a_missing_or_damaged_report_is_unknown_and_stops_nothing(folder):
    s.write_study(folder, {name: sheets for name, sheets in s.worked_study().items() if name != "MedDRA"})
    (folder / "eSAE.xlsx").write_bytes(b"PK\x03\x04")
    scores = score(folder)
    has(row(scores, "subjects", subject="C"), sae_pending_count=None, uncoded_meddra_count=None, clean=None, risk="Low")
    has(row(scores, "signals", site="Site 2", agent="safety"), status="abstained")
    has(row(scores, "sites", site="Site 2"), band="amber", coverage=0.65)
    assert (events(scores)["file_not_used"], row(scores, "studies")["health"]) == ("error", "unhealthy")


def test_subjects_outside_edc_metrics_and_rows_without_one_are_kept(folder):
    files = s.worked_study()
    files["Visit tracker"]["Missing Visits"] += [
        ["GERMANY", "Site 9", "Z", "Week 1", None, None],
        ["FRA", "Site 7", "c ", "Week 1", None, 4],
    ]
    files["MedDRA"]["Sheet1"] = s.coding("MedDRA", ("Y", False))
    files["eSAE"]["SAE Dashboard_DM"] += [[3, "Site 2", "-", "01JAN2025", "Closed?"], [4, "-", "-", None, None]]
    files["EDRR"]["OpenIssuesSummary"] += [["Study 1", "All-metadata issue", 10]]
    scores = score(s.write_study(folder, files))
    assert list(scores.tables["subjects"]["subject"]) == list("ABCDYZ")
    has(
        row(scores, "subjects", subject="Z"),
        site="Site 9",
        country="DEU",
        in_edc_metrics=False,
        max_days_outstanding=None,
    )
    has(row(scores, "subjects", subject="C"), site="Site 2", country="DEU", missing_visit_count=1, sae_pending_count=0)
    has(row(scores, "subjects", subject="Y"), site=None, uncoded_meddra_count=1)
    has(row(scores, "sites", site="Site 2"), sae_pending_count=1, risk="Medium", consensus="HIGH")
    has(row(scores, "studies"), sae_pending_count=4, edrr_open_issues=13)
    assert scores.tables["notes"]["text"].str.contains("not in EDC Metrics").sum() == 2


def test_other_sheets_stand_in_for_empty_columns_and_a_repeated_subject_counts_once(folder):
    empty = s.subject("A", counts=(10, 100))
    sdv = [["Subject Name", "Verification Status"], *[["A", "Verifed"]] * 3, ["A", "Require Verification"]]
    scores = score(s.write_study(folder, {"edc": {"Subject Level Metrics": s.metrics(empty, empty), "SDV": sdv}}))
    has(
        row(scores, "studies"),
        subjects=1,
        pages_entered=100,
        verified_pct=75,
        non_conformant_pct=None,
        open_queries=None,
    )


@pytest.mark.parametrize(
    ("as_of", "age", "overdue", "consensus"),
    [
        (None, None, None, "insufficient data"),
        (dt.date(2025, 4, 3), 14, 0, "HIGH"),
        (dt.date(2025, 4, 4), 15, 1, "HIGH"),
    ],
)
def test_sae_ages_need_an_as_of_day(folder, as_of, age, overdue, consensus):
    scores = score(s.write_study(folder, {"eSAE": s.worked_study()["eSAE"]}), as_of)
    has(row(scores, "studies"), sae_mean_age_days=age, sae_overdue_count=overdue, consensus=consensus)
    assert ("no_as_of" in events(scores)) == (as_of is None)


def test_a_fatal_sae_is_critical_until_it_is_acknowledged(folder):
    first = score(s.write_sdtm(s.write_study(folder, s.worked_study())))
    has(row(first, "sites", site="Site 2"), consensus="CRITICAL", fatal_sae_count=1)
    has(row(first, "studies"), consensus="CRITICAL", subjects=4, sae_agreement_pct=100 / 3)
    [death] = [alert for alert in first.alerts if alert.kind == "fatal_sae"]
    second = score(folder, after=first, acknowledged={death.id})
    has(row(second, "sites", site="Site 2"), consensus="LOW", fatal_sae_count=1, previous_consensus="CRITICAL")
    assert (death.subject, death in second.alerts, events(second)["scores_changed_only"]) == ("C", True, "info")
    (folder / "sdtm/ae.csv").write_bytes(b"")
    assert not score(folder, after=second).assessed(death)


def test_sdtm_alone_lets_safety_vote(folder):
    has(row(score(s.write_sdtm(folder)), "studies"), consensus="CRITICAL", votes=1, subjects=3, sites=2)


def test_trends_and_frozen_references(worked, folder):
    files = s.worked_study()
    files["Missing_Pages"] = {"Sheet1": [s.PAGES, ["Site 1", "A", "Week 1", "01JAN2025", "AE", 40]]}
    (s.write_study(folder, files) / "study.yaml").write_text("quality: {freeze_references: true}")
    second = score(folder, after=worked)
    third = score(folder, after=second)
    has(row(second, "references", feature="max_days_page_missing"), reference=20, frozen=True)
    has(row(third, "studies"), entry_lag_rise_days=25, dqi=row(second, "studies")["dqi"])
    assert (len(third.tables["trends"]), "scores_changed_only" in events(third)) == (9, False)
    assert {"mixed_dates", "stale_reports", "agents_contradict"} <= events(third).keys()


def test_new_files_that_change_nothing_are_noticed(worked, folder):
    files = s.worked_study()
    files["EDRR"]["OpenIssuesSummary"].insert(0, ["Exported again"])
    assert events(score(s.write_study(folder, files), after=worked))["inputs_changed_only"] == "warning"


def test_a_user_s_agents_vote_and_a_failure_stops_no_other(folder, monkeypatch):
    monkeypatch.setattr(agents, "_registered", {})
    register_agent("size", lambda features: Signal("HIGH", features["subjects"] / 10), weight=1, dimension="accuracy")
    register_agent("writer", lambda features: features.__setitem__("subjects", 0), weight=1, dimension="accuracy")
    own = "quality: {agents: {signing: {weight: 1, dimension: conformance, features: {unsigned_forms: {high: 3}}}}}"
    (s.write_study(folder, s.worked_study()) / "study.yaml").write_text(own)
    scores = score(folder)
    has(row(scores, "studies"), votes=9, agents=10)
    has(row(scores, "signals", site="Site 1", agent="signing"), level="HIGH")
    assert events(scores)["agent_failed"] == "error"


def publish(scores, results):
    """The worklists' paths and the report's text."""
    tables = dict(scores.tables)
    paths = write_worklists(results / "quality", tables)
    tables["sites"] = tables["sites"].merge(paths, how="left")
    tables["alerts"] = pd.DataFrame(columns=["change", "kind", "status"])
    tables["checks"] = tables["columns"] = pd.DataFrame(columns=["study", "outcome", "how"])
    return list(paths["worklist"]), write_report(results, "P", tables, summarise(tables, "run 1")).read_text()


def test_a_worklist_has_its_site_s_items_in_order_of_urgency(worked, tmp_path):
    assert publish(worked, tmp_path)[0] == ["worklists/S/Site 1.xlsx", "worklists/S/Site 2.xlsx"]
    items = pd.read_excel(tmp_path / "quality/worklists/S/Site 1.xlsx", engine="openpyxl")
    assert items[["Item", "Days"]][:3].to_numpy().tolist() == [
        ["SAE discrepancy to review", 6],
        ["SAE discrepancy to review", 4],
        ["Overdue visit", 20],
    ]
    assert len(items) == 2 + 2 + 3 + 2 + 1 + 3 + 2


def test_a_site_with_a_death_heads_the_report_whatever_its_issue_score(folder, tmp_path):
    page = publish(score(s.write_sdtm(s.write_study(folder, s.worked_study()))), tmp_path)[1]
    assert page.index("Site%202.xlsx") < page.index("Site%201.xlsx")


def test_ids_stay_text_in_paths_cells_and_pages(folder, tmp_path):
    names = ["../up", "<script>alert(1)</script>", "a", "A", "CON"]
    rows = [["DEU", site, f"+SUM({n})", "Week 1", None, 3] for n, site in enumerate(names)]
    paths, page = publish(score(s.write_study(folder, {"v": {"Sheet1": [s.VISITS, *rows]}})), tmp_path)
    assert len({path.casefold() for path in paths}) == len(list(tmp_path.glob("quality/worklists/S/*.xlsx"))) == 5
    assert load_workbook(tmp_path / "quality" / paths[0])["Items"]["A2"].data_type == "s"
    assert "<script>alert" not in page


@pytest.mark.parametrize("only", ["MedDRA", "Inactivated", "EDC_Metrics", "Budget"])
def test_a_study_with_almost_nothing_is_still_reported(folder, tmp_path, only):
    scores = score(s.write_study(folder, {only: s.worked_study().get(only, {"Sheet1": [["Cost"]]})}))
    assert row(scores, "studies")["band"] != "green"
    assert "Guardian" in publish(scores, tmp_path)[1]
