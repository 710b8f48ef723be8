"""SDTM against the protocol."""

from dataclasses import replace

import pandas as pd
import pytest

from trialflow.errors import InputError
from trialflow.monitoring.adherence.case import Case, Protocol
from trialflow.monitoring.adherence.checks import check_protocol
from trialflow.monitoring.trial import assemble_trial, type_frames
from trialflow.protocol.draft import make_draft
from trialflow.protocol.extraction import extract
from trialflow.protocol.layout.document import read_document
from trialflow.protocol.review import Decisions
from trialflow.settings.monitoring import MonitoringSettings
from trialflow.settings.protocol import ProtocolSettings
from trialflow.study_data.diabetes import true_deviations, true_sdtm
from trialflow.study_data.protocol import write_protocol


@pytest.fixture(scope="module")
def protocol(tmp_path_factory):
    pdf = write_protocol(tmp_path_factory.mktemp("protocol") / "protocol.pdf")
    draft = make_draft(read_document(pdf), extract(pdf), Decisions(), ProtocolSettings())
    return Protocol(draft.extraction, draft.schedule)


def check(protocol, frames, log=None, /, **settings):
    settings = MonitoringSettings(**settings)
    supplied = {} if log is None else {"deviations": log}
    trial = assemble_trial(
        type_frames(frames),
        settings,
        supplied,
        None,
        lambda *data: check_protocol(Case(protocol, *data, settings.protocol)),
    )
    return trial.tables["deviations"].query("source == 'protocol'"), trial.protocol_matches


def listed(found):
    return {(row.subject[-4:], row.category, row.visit if pd.notna(row.visit) else None) for row in found.itertuples()}


@pytest.mark.parametrize("seed", [2024, 7])
def test_every_planted_deviation_of_the_demo_is_found_and_no_other(protocol, seed):
    found, _ = check(protocol, true_sdtm(120, seed=seed))
    assert listed(found) == listed(true_deviations(120, seed=seed))
    assert found["category"].nunique() == 5
    assert found["page"].notna().all()
    assert found["quote"].str.len().min() > 0


def study(visits, left=None, names=("BASELINE", "WEEK 4", "WEEK 8")):
    """One subject with these dates of visits, beside two who keep to the schedule. Day 1 is 1 January."""
    dates = {"0001": visits, **dict.fromkeys(("0002", "0003"), ("2021-01-01", "2021-01-29", "2021-02-26"))}
    sv = [(s, name, date) for s, own in dates.items() for name, date in zip(names, own, strict=False) if date]
    ds = [("0001", "DISPOSITION EVENT", "ADVERSE EVENT", left)] * bool(left)
    return {
        "DM": pd.DataFrame(
            {"USUBJID": list(dates), "SITEID": "1", "ARM": "A", "RFSTDTC": "2021-01-01", "RFXSTDTC": "2021-01-01"}
        ),
        "SV": pd.DataFrame(sv, columns=["USUBJID", "VISIT", "SVSTDTC"]),
        "DS": pd.DataFrame(ds, columns=["USUBJID", "DSCAT", "DSDECOD", "DSSTDTC"]),
    }


@pytest.mark.parametrize(
    ("visits", "left", "as_of", "expected"),
    [
        (("2021-01-01", "2021-02-01", "2021-02-23"), None, "2021-03-10", []),  # on each edge of a window of 3 days
        (("2021-01-01", "2021-02-02", "2021-02-26"), None, "2021-03-10", [("Visit out of window", "WEEK 4")]),
        (("2021-01-01", None, "2021-02-26"), None, "2021-03-10", [("Visit missed", "WEEK 4")]),
        (("2021-01-01", "2021-01-29"), None, "2021-03-01", []),  # the window of week 8 is still open
        (("2021-01-01", "2021-01-29"), None, "2021-03-02", [("Visit missed", "WEEK 8")]),
        (("2021-01-01",), "2021-01-20", "2021-03-10", []),  # both fall after discontinuation
        (("2021-01-01", "2021-01-20"), "2021-01-20", "2021-03-10", []),  # the last visit, under the next one's name
        (("2021-01-01", "2021-02", "2021-02-26"), None, "2021-03-10", []),  # held, on a day that is not known
    ],
)
def test_a_visit(protocol, visits, left, as_of, expected):
    found, _ = check(protocol, study(visits, left), as_of=as_of)
    assert listed(found) == {("0001", *each) for each in expected}


def test_a_name_that_fits_nothing_goes_to_review_until_study_yaml_settles_it(protocol):
    frames = study(("2021-01-01", "2021-02-10", "2021-02-26"), names=("BASELINE", "MID", "WEEK 8"))
    found, matches = check(protocol, frames)
    assert (found.empty, "MID" in list(matches.loc[matches["matched"].isna(), "name"])) == (True, True)
    found, _ = check(protocol, frames, protocol={"visits": {"week 4": "MID"}})
    assert listed(found) == {("0001", "Visit out of window", "MID")}
    with pytest.raises(InputError, match="not a pair of visits"):
        check(protocol, frames, protocol={"visits": {"Week 4": "MIDD"}})


def test_what_a_site_has_reported_counts_once(protocol):
    log = pd.DataFrame({"subject": ["0001"], "visit": "Week 4", "description": "Outside the window"})
    assert check(protocol, study(("2021-01-01", "2021-02-10", "2021-02-26")), log)[0].empty


def test_a_test_that_nearly_every_visit_lacks_is_incomplete_data_and_no_deviation(protocol):
    frames = true_sdtm(40)
    frames["LB"] = frames["LB"].query("not (LBTESTCD == 'HGB' and VISIT == 'WEEK 4')")
    found, matches = check(protocol, frames)
    assert "WEEK 4" not in list(found["visit"])
    assert "Hemoglobin at WEEK 4" in list(matches["name"])


@pytest.mark.parametrize(
    ("test", "value", "expected"),
    [
        ("CREAT", 176.8, None),  # exactly 2.0 mg/dL
        ("CREAT", 180, "Exclusion criterion 4 applies: Serum creatinine 180 umol/L."),
        ("ALT", 135, None),  # exactly three times the limit
        ("ALT", 136, "Exclusion criterion 3 applies: Alanine aminotransferase 136 U/L"),
        ("HBA1C", 6.9, "Inclusion criterion 3 is not met: HbA1c 6.9 %."),
        ("HBA1C", None, None),  # unknown is no deviation
    ],
)
def test_a_criterion(protocol, test, value, expected):
    frames = true_sdtm(20)
    subject, lb = frames["DM"]["USUBJID"].iloc[0], frames["LB"]
    lb.loc[(lb["USUBJID"] == subject) & (lb["LBTESTCD"] == test) & (lb["VISIT"] == "SCREENING"), "LBSTRESN"] = value
    frames["LB"] = lb.assign(LBSTNRHI=45.0)
    found = check(protocol, frames)[0].query("subject == @subject and category.str.startswith('Eligibility')")
    assert [text[: len(expected or "")] for text in found["description"]] == [expected] * bool(expected)


@pytest.fixture(scope="module")
def twenty():
    return true_sdtm(20)


@pytest.fixture
def frames(twenty):
    return {name: frame.copy() for name, frame in twenty.items()}


def first(frames):
    """A completer with nothing planted."""
    return frames["DM"]["USUBJID"].iloc[0]


def results(frames, visit, test=None):
    lb = frames["LB"]
    return (lb["USUBJID"] == first(frames)) & (lb["VISIT"] == visit) & (lb["LBTESTCD"] == (test or lb["LBTESTCD"]))


def said(protocol, frames, log=None):
    found = check(protocol, frames, log)[0]
    return list(found.loc[found["subject"] == first(frames), "description"])


def moved(dates, days):
    return (pd.to_datetime(dates) + pd.Timedelta(days=days)).dt.strftime("%Y-%m-%d")


@pytest.mark.parametrize(("screening", "baseline", "count"), [(12.0, 8.0, 1), (8.0, 6.5, 0)])
def test_a_criterion_at_screening_is_not_judged_by_an_early_baseline(protocol, frames, screening, baseline, count):
    lb = frames["LB"]
    lb.loc[results(frames, "BASELINE"), "LBDTC"] = moved(lb.loc[results(frames, "BASELINE"), "LBDTC"], -1)
    for visit, value in (("SCREENING", screening), ("BASELINE", baseline)):
        lb.loc[results(frames, visit, "HBA1C"), "LBSTRESN"] = value
    assert len(said(protocol, frames)) == count


@pytest.mark.parametrize(
    ("result", "breaks"),
    [(">14.0", True), (">10.5", True), (">=10.5", False), (">9", False), ("<7", True), ("<8", False)],
)
def test_a_censored_result_counts_only_if_it_settles_the_criterion(protocol, frames, result, breaks):
    frames["LB"].loc[results(frames, "SCREENING", "HBA1C"), ["LBSTRESN", "LBSTRESC"]] = None, result
    wanted = f"Inclusion criterion 3 is not met: HbA1c {result.removesuffix('.0')} %."
    assert said(protocol, frames) == [wanted] * breaks


def test_a_broken_criterion_names_the_record_that_breaks_it(protocol, frames):
    ast = results(frames, "SCREENING", "AST")
    frames["LB"].loc[ast, "LBSTRESN"] = 900
    frames["LB"] = frames["LB"].assign(LBSEQ=frames["LB"].index + 1, LBSTNRHI=45.0)
    found = check(protocol, frames)[0].set_index("subject").loc[first(frames)]
    assert list(found[["origin", "record", "variable"]]) == ["LB", frames["LB"].loc[ast, "LBSEQ"].item(), "LBORRES"]


@pytest.mark.parametrize(
    ("visit", "logged", "left"),
    [
        ("WEEK 8", "Tablet count not done", 2),
        ("WEEK 8", "HbA1c not done", 1),
        ("WEEK 4", "HbA1c not done", 2),
        ("SCREENING", "Inclusion criterion 3 not met", 1),
        ("SCREENING", "Inclusion criterion 1 not met", 2),
    ],
)
def test_the_log_covers_only_the_same_deviation(protocol, frames, visit, logged, left):
    frames["LB"].loc[results(frames, "SCREENING", "HBA1C"), "LBSTRESN"] = 12
    frames["LB"] = frames["LB"][~results(frames, "WEEK 8", "HBA1C")]
    log = pd.DataFrame({"subject": [first(frames)], "visit": visit, "description": logged})
    assert len(said(protocol, frames, log)) == left


def test_a_test_with_its_own_row_does_not_stand_for_its_panel(protocol, frames):
    frames["LB"]["LBCAT"] = "CHEMISTRY"
    frames["LB"] = frames["LB"][~results(frames, "WEEK 8") | frames["LB"]["LBTESTCD"].isin(["HBA1C", "HGB"])]
    assert said(protocol, frames) == ["Chemistry is scheduled at WEEK 8, and has no result."]


@pytest.mark.parametrize(("has_results", "wanted"), [(True, "WEEK 8 was"), (False, "WEEK 8 has no date or result")])
def test_a_visit_with_no_date_is_judged_by_its_results(protocol, frames, has_results, wanted):
    for name, frame in ((name, frames[name]) for name in ("SV", "LB", "VS")):
        own = (frame["USUBJID"] == first(frames)) & (frame["VISIT"] == "WEEK 8")
        if name == "SV":
            frame.loc[own, frame.columns.intersection(["SVSTDTC", "SVOCCUR"])] = None
        elif has_results:
            frame.loc[own, f"{name}DTC"] = moved(frame.loc[own, f"{name}DTC"], 20)
        else:
            frames[name] = frame[~own]
    assert [text[: len(wanted)] for text in said(protocol, frames)] == [wanted]


def test_a_visit_counts_while_a_subject_who_stopped_the_drug_still_comes(protocol):
    frames = study(("2021-01-01", None, "2021-02-26"), left="2021-03-05")
    frames["DM"]["RFXENDTC"] = "2021-01-10"
    assert listed(check(protocol, frames, as_of="2021-03-10")[0]) == {("0001", "Visit missed", "WEEK 4")}


def test_a_visit_under_a_name_that_is_in_review_is_not_missed(protocol):
    frames = study(("2021-01-01", "2021-01-29", "2021-02-26"))
    frames["SV"].loc[1, "VISIT"] = "MONTH 1"
    found, matches = check(protocol, frames, as_of="2021-03-10")
    assert (found.empty, "MONTH 1" in list(matches.loc[matches["matched"].isna(), "name"])) == (True, True)


@pytest.mark.parametrize(("typed", "as_of"), [("2021-03-01", "2021-03-01"), ("2021-07-01", "2021-02-01")])
def test_one_mistyped_date_makes_no_visit_due(protocol, typed, as_of):
    ids = [f"{number:04}" for number in range(30)]
    visits = pd.DataFrame({"VISIT": ["BASELINE", "WEEK 4"], "SVSTDTC": ["2021-01-01", "2021-02-01"]})
    sv = pd.DataFrame({"USUBJID": ids}).merge(visits, how="cross")
    sv.loc[len(sv)] = ids[0], "WEEK 8", typed
    dm = pd.DataFrame({"USUBJID": ids, "SITEID": "1", "ARM": "A", "RFSTDTC": "2020-12-29", "RFXSTDTC": "2020-12-29"})
    ds = pd.DataFrame({"USUBJID": ids[-1:], "DSCAT": "DISPOSITION EVENT", "DSDECOD": "DEATH", "DSSTDTC": "2021-02-01"})
    frames = {"DM": dm, "SV": sv, "DS": ds}
    assert "Visit missed" not in set(check(protocol, frames)[0]["category"])
    assert assemble_trial(type_frames(frames), MonitoringSettings()).as_of == pd.Timestamp(as_of)


@pytest.mark.parametrize(("limit", "visit", "unmatched"), [(0.1, 3, []), (0.2, 4, ["tolerance limit", "trial design"])])
def test_a_limit_or_visit_number_that_differs_from_the_protocols_goes_to_review(protocol, limit, visit, unmatched):
    frames = study(("2021-01-01", "2021-01-29"), names=("BASELINE", "WEEK 4"))
    frames["SV"]["VISITNUM"] = frames["SV"]["VISIT"].map({"BASELINE": 2, "WEEK 4": visit})
    trial = assemble_trial(type_frames(frames), settings := MonitoringSettings())
    with_tv = replace(protocol, trial_visits=pd.DataFrame({"VISIT": ["BASELINE", "WEEK 4"], "VISITNUM": [2.0, 3.0]}))
    case = Case(with_tv, trial.datasets, trial.subjects, trial.as_of, settings.protocol)
    matches = check_protocol(case, {"study_discontinuation": limit})[1]
    assert list(matches.query("matched.isna() and kind in ('tolerance limit', 'trial design')")["kind"]) == unmatched
