"""SDTM against the protocol."""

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
