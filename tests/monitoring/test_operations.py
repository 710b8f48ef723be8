"""Operational tables, from their files to KRIs, deviations, site risk and the plan."""

import pandas as pd
import pytest

from tests.adam.studies import write
from tests.monitoring.trials import dm, frame, kri, noted, trial
from trialflow.errors import InputError
from trialflow.monitoring.analysis import find_sources, load_trial, monitor
from trialflow.monitoring.risk import COMPONENTS, extend_history, score_parts, with_trend
from trialflow.sdtm.study import open_study
from trialflow.settings.monitoring import RiskSettings

DM = "USUBJID,SUBJID,SITEID,RFSTDTC,RFENDTC\n" + "\n".join(
    f"S-{site}-{n},00{n},{site},2024-01-01,2024-04-09" for site in ("01", "02") for n in range(1, 6)
)


def load(folder, settings="", sdtm={"dm": DM}, **tables):  # noqa: B006
    write(folder, {"study.yaml": f"monitoring: {{{settings}}}"})
    write(folder / "sdtm", sdtm)
    write(folder / "operations", tables)
    return load_trial(find_sources(open_study(folder)))


def test_site_risk_the_plan_and_escalations_follow_from_the_tables(tmp_path):
    made = load(
        tmp_path,
        "as_of: 2024-04-10",
        {"dm": DM, "ae": "USUBJID,AESER\nS-01-1,Y\nS-01-2,Y"},
        sites="site,target,opened,due\n1,20,2024-01-01,2024-07-19\n2,10,2024-01-01,2024-07-19\n3,8,2024-01-01,2024-07-19",
        queries="site,status\n" + "1,Open\n" * 5 + "1,Cancelled",
        data_points="site,count\n1,100\n2,100",
        data_entry="site,subject,visit_date,entered\n1,1,2024-01-01,2024-01-29\n2,1,2024-01-01,2024-01-01",
        deviations="USUBJID,major\nS-01-1,Major\nS-01-1,minor",
        sae_reports="subject,aware,reported\nS-01-1,2024-02-01 10:00,2024-02-02 22:00",
        findings="site,severity,kind,capa_open,opened,resolved\n"
        "1,Critical,On-site,Yes,2024-02-01,\n1,Minor,central,No,2024-02-01,2024-02-11",
        monitoring_visits="site,kind,hours\n1,on site,8\n2,on site,8\n1,Central,2",
    )
    tables = monitor(made).tables
    risk = tables["site_risk"].set_index("site")
    components = [(0.4 * 0.5 + 0.3) / 0.7, 0.5, 0.7 + 0.3 / 5, 0.6 * 0.5 + 0.4 / 3, 0.5 / 3 + 0.02 + 0.06]
    assert risk.loc["01", list(COMPONENTS)].tolist() == pytest.approx(components)
    score = sum(weight * each for weight, each in zip([0.25, 0.2, 0.25, 0.2, 0.1], components, strict=True))
    assert risk.loc["01", ["score", "coverage"]].tolist() == pytest.approx([score, 0.925])
    assert risk["level"].to_dict() == {"01": "MEDIUM", "02": "LOW", "3": "MEDIUM"}
    assert tables["plan"].set_index("site").loc["02", "plan":"source_verification"].tolist() == ["remote", 0.1, 30, 0.2]
    assert tables["sites"].loc[0, "projected_completion"] == pd.Timestamp("2025-02-04")
    assert set(
        tables["escalations"][["key", "site", "within_hours"]].fillna("").itertuples(index=False, name=None)
    ) == {
        ("non_compliant_sites", "", 24),
        ("sae_reporting_limit", "01", 48),
        ("critical_finding", "01", 168),
        ("unreported_sae", "01", 168),
        ("enrolment_lag", "01", 168),
        ("enrolment_lag", "3", 168),
    }
    yields = tables["monitoring_yield"].set_index("kind")
    assert yields.loc["central", ["issues_per_visit", "issues_per_hour", "days_to_resolve"]].tolist() == [1, 0.5, 10]
    assert yields.loc["on-site", ["issues_per_visit", "issues_per_hour"]].tolist() == [0.5, 1 / 16]


@pytest.mark.parametrize("sizes", [(20,), (10, 10, 2)])
def test_a_single_site_or_one_with_two_subjects_is_never_low_risk(sizes):
    made = trial(DM=dm(*sizes), DV=pd.DataFrame(columns=["USUBJID"]))
    assert monitor(made).tables["site_risk"].sort_values("site")["level"].iloc[-1] == "NOT ASSESSED"


def test_unknown_parts_are_left_out_and_the_rest_reweighted():
    parts = pd.DataFrame(float("nan"), ["A", "B"], [name for names in COMPONENTS.values() for name in names])
    parts.loc["A", ["entry_lag", "enrolment_shortfall"]] = 7, 0
    scored = score_parts(parts, RiskSettings.model_validate({"parts": {"entry_lag": {"full_at": 28}}}))
    assert scored.loc["A", ["score", "coverage"]].tolist() == pytest.approx([25 * 0.25 / 45, 0.275])
    assert scored.loc["B", ["score", "coverage"]].fillna(-1).tolist() == [-1, 0]


def test_the_trend_is_the_slope_of_the_last_five_runs_and_needs_three():
    history, trends = None, []
    for run, score in enumerate([0.9, 0.1, 0.2, 0.3, 0.4, 0.5]):
        risk = pd.DataFrame({"site": ["A", "B"], "score": [score, 0.2], "level": "LOW"})
        history = extend_history(history, risk, f"run {run}", None)
        trends.append(with_trend(risk, history, RiskSettings()))
    assert [each.loc[0, "trend"] for each in trends[:3]] == ["too few runs", "too few runs", "improving"]
    assert trends[-1][["slope", "trend"]].to_numpy().tolist() == [[0.1, "worsening"], [0, "steady"]]


def test_deviations_of_all_sources_are_one_table_and_count_once(tmp_path):
    sdtm = {
        "dm": DM,
        "dv": "USUBJID,DVSEQ,DVTERM,DVCAT,DVSTDTC\n"
        "S-01-1,1,Late visit,NON-IMPORTANT,2024-02-01\nS-02-1,1,Wrong kit,,\nS-02-1,2,Other,,",
        "suppdv": "RDOMAIN,USUBJID,IDVAR,IDVARVAL,QNAM,QVAL\nDV,S-02-1,DVSEQ,1,DVIMPORT,Y",
    }
    made = load(tmp_path, sdtm=sdtm, deviations="subject,date,description,major\nS-01-1,01-Feb-2024,late visit,N")
    deviations = monitor(made).tables["deviations"]
    assert deviations[["site", "source", "major"]].to_numpy().tolist() == [
        ["01", "log", False],
        ["02", "DV", True],
        ["02", "DV", pd.NA],
    ]
    assert {"page", "quote", "category"} <= set(deviations)
    assert kri(made, "major_deviations")["numerator"].tolist() == [0, 1]
    assert noted(made.notes, "whether the deviation is major").count == 1


def test_rows_that_name_only_their_site_can_flag_it():
    log = pd.DataFrame({"site": ["A"] * 5 + ["B"] * 6 + ["C"] * 50, "major": "N"})
    tables = monitor(trial({"deviations": log}, DM=dm(10, 10, 10))).tables
    assert tables["kri"].query("kri == 'minor_deviations'")["flag"].tolist() == [0, 0, 2]
    assert tables["signals"].query("flagged")[["site", "detector"]].to_numpy().tolist() == [["C", "protocol_deviation"]]


def test_an_sae_that_still_waits_for_its_report_is_late(tmp_path):
    made = load(tmp_path, sae_reports="site,aware,reported\n1,2024-02-01 10:00,2024-02-02 10:00\n2,2024-04-01,")
    assert kri(made, "sae_reporting_limit")["flag"].tolist() == [0, 2]


def test_mapped_columns_spellings_and_stray_rows(tmp_path):
    settings = (
        "tables: {data_entry: {file: log.csv, columns: {site: Centre, subject: Pt, lag_days: Verzug}},"
        " findings: {file: audit.csv, values: {severity: {High: major}}, date_order: mdy}}"
    )
    log = "Centre;Pt;Verzug\n1;1;10,5\n1;2;2\n1;3;late\n1;99;30\n7;1;30\n;;4"
    made = load(tmp_path, settings, log=log, audit="site,severity,opened\n2,High,01/02/2024", notes="a\n1")
    assert kri(made, "late_entry").loc["01", ["numerator", "denominator"]].tolist() == [2, 3]
    assert made.tables["findings"][["severity", "opened"]].to_numpy().tolist() == [
        ["MAJOR", pd.Timestamp("2024-01-02")]
    ]
    assert noted(made.notes, "Verzug is not a number").records == ["line 4"]
    assert noted(made.notes, "The site is not known").records == ["line 6"]
    assert noted(made.notes, "Neither subject nor site").records == ["line 7"]
    assert noted(made.notes, "notes.csv is not used")


@pytest.mark.parametrize(
    ("settings", "tables", "message"),
    [
        ("tables: {queries: {file: querys.csv}}", {"queries": "site\n1"}, "no such file. Did you mean queries.csv?"),
        ("tables: {sites: {file: sites.csv, columns: {target: gaol}}}", {"sites": "site,goal\n1,5"}, "mean goal?"),
        ("tables: {sites: {file: sites.csv, columns: {traget: goal}}}", {"sites": "site,goal\n1,5"}, "mean target?"),
        ("", {"sites": "site,opened\n1,01/02/2024"}, "whether day or month comes first"),
        ("", {"sites": "site,target\n1,many"}, "row 2: target is not a number"),
        ("", {"sites": "site,target\n1,-4"}, "row 2: target is negative"),
        ("", {"deviations": "site,major\n1,Y\n1,Y\n1,Perhaps"}, "row 4: major is not one of N, Y"),
        ("", {"sae_reports": "site,sent\n1,2024-02-01"}, "does not say when"),
        ("", {"queries": "patient,status\n1,Open"}, "has no subject or site"),
        ("", {"queries": "subject,status\nX9,Open"}, "No row of the table queries"),
        ("", {"queries": "site,status\nX9,Open"}, "No row of the table queries"),
    ],
)
def test_a_table_that_cannot_be_used_is_named(tmp_path, settings, tables, message):
    with pytest.raises(InputError) as raised:
        load(tmp_path, settings, **tables)
    assert message in str(raised.value)


def test_a_row_of_units_is_no_site_and_a_typeset_minus_is_a_minus(tmp_path):
    sites = load(tmp_path, sites="site,longitude\n-,-\n1.0,−91.5").sites
    assert sites["longitude"].fillna(0).to_dict() == {"01": -91.5, "02": 0}


def test_a_study_needs_no_sdtm(tmp_path):
    subjects = frame("subject,site,days\n" + "\n".join(f"{n},{'AB'[n % 2]},100" for n in range(20)))
    subjects.to_csv(tmp_path / "people.csv", index=False)
    write(tmp_path, {"study.yaml": "monitoring: {tables: {subjects: {file: people.csv}}}"})
    write(tmp_path / "operations", {"adverse_events": "subject,serious\n0,No\n1,Yes\n3,No"})
    results = monitor(load_trial(find_sources(open_study(tmp_path)))).tables["kri"].query("kri == 'adverse_events'")
    assert results["metric"].tolist() == [0.001, 0.002]
