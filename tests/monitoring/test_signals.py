import numpy as np
import pandas as pd
import pytest

from benchmarks.monitoring_faults import FAULTS, make_study, signals
from tests.monitoring.trials import ae, dm, findings
from trialflow.errors import InputError
from trialflow.monitoring import find_site_signals
from trialflow.monitoring.detectors.catalogue import DETECTORS
from trialflow.monitoring.detectors.digits import read_digits
from trialflow.study_data.diabetes import true_sdtm

SUBJECTS = dm(20, 20, 20, 2)


def flags(found):
    return set(found.loc[found["flagged"], ["site", "detector"]].itertuples(index=False, name=None))


@pytest.fixture(scope="module")
def clean():
    return make_study(seed=7, sites=24, subjects=1200)


def test_a_clean_study_has_no_flag_and_every_detector_has_its_say(clean):
    found = signals(clean)
    assert flags(found) == set()
    assert set(found.loc[found["status"] == "clear", "detector"]) == set(DETECTORS) == set(FAULTS)


def test_each_planted_fault_is_found_by_its_detector_and_good_sites_are_left_alone(clean):
    rng, study, planted = np.random.default_rng(0), clean, set()
    faults = [(detector, fault) for detector, each in FAULTS.items() for fault in each]
    for site, (detector, fault) in zip(clean["sites"]["site"], faults, strict=False):
        study = fault(study, clean["DM"].loc[clean["DM"]["SITEID"] == site, "USUBJID"], rng)
        planted.add((site, detector))
    found = flags(signals(study))
    assert planted - found == set()
    assert {site for site, _ in found} == {site for site, _ in planted}


def test_the_demos_bad_sites_are_found():
    expected = {("102", "digit_preference"), ("102", "site_effect"), ("104", "event_reporting"), ("105", "duplicates")}
    assert flags(find_site_signals(true_sdtm())) == expected


def test_any_findings_domain_is_covered_however_the_frames_are_typed():
    eg = findings(SUBJECTS, "EG", QTCF=(400, 15, 8))
    eg["EGSTRESN"] += 40 * eg["USUBJID"].str.startswith(("B", "D"))
    numbered = SUBJECTS.assign(SITEID=SUBJECTS["SITEID"].map({"A": 1, "B": 2, "C": 3, "D": 4}))
    found = find_site_signals({"DM": numbered, "EG": eg})
    assert flags(found) == {("2", "site_effect")}
    assert found.query("flagged")["sentence"].item().startswith("At site 2, mean QTCF is 44")
    assert set(found.loc[found["site"] == "4", "status"]) == {"not assessed"}
    as_text = {"dm": numbered.astype(str).rename(columns=str.lower), "eg": eg.astype(str).astype("category")[::-1]}
    as_objects = {"DM": numbered.astype(object), "EG": eg.assign(EGDTC=pd.to_datetime(eg["EGDTC"])).astype(object)}
    for datasets in (as_text, as_objects):
        pd.testing.assert_frame_equal(find_site_signals(datasets), found)


@pytest.mark.parametrize(
    "datasets",
    [
        {"DM": SUBJECTS[["USUBJID", "SITEID"]]},
        {"DM": dm(30), "AE": ae(dm(30), A=2), "VS": findings(dm(30), "VS", PULSE=(70, 8, 5))},
        {
            "DM": SUBJECTS[["USUBJID", "SITEID"]],
            "LB": pd.DataFrame(columns=["USUBJID", "LBTESTCD"]),
            "TS": pd.DataFrame(),
        },
    ],
    ids=["only DM", "one site", "empty domains"],
)
def test_too_little_data_is_not_assessed(datasets):
    found = find_site_signals(datasets)
    assert len(found) == datasets["DM"]["SITEID"].nunique() * 13
    assert set(found["status"]) == {"not assessed"}


def test_results_with_no_dates_visits_or_numbers_are_used_as_far_as_they_go():
    lb = findings(SUBJECTS, "LB", ALT=(30, 5, 3))[["USUBJID", "LBTESTCD", "LBSTRESN"]]
    lb["LBORRES"] = (lb.pop("LBSTRESN") + 20 * lb["USUBJID"].str.startswith("C")).round(1).astype(str)
    pe = SUBJECTS[["USUBJID"]].assign(PETESTCD="SKIN", PEORRES="NORMAL")
    assert ("C", "site_effect") in flags(find_site_signals({"DM": SUBJECTS, "LB": lb, "PE": pe}))


@pytest.mark.parametrize("events", [{}, dict.fromkeys("ABCD", 2)])
def test_no_events_or_the_same_rate_everywhere_scores_0(events):
    found = find_site_signals({"DM": SUBJECTS, "AE": ae(SUBJECTS, **events)}).query("detector == 'event_reporting'")
    assert found["statistic"].tolist()[:3] == [0, 0, 0]


def test_with_one_event_in_the_study_nobody_over_reports():
    assert not find_site_signals({"DM": dm(3, 900, 900), "AE": pd.DataFrame({"USUBJID": ["A1"]})})["flagged"].any()


def test_a_site_with_less_time_on_study_does_not_under_report():
    late = SUBJECTS.assign(RFSTDTC=SUBJECTS["RFSTDTC"].mask(SUBJECTS["SITEID"] == "A", "2024-03-21"))
    events = ae(SUBJECTS, A=1, B=5, C=5)
    assert flags(find_site_signals({"DM": late, "AE": events})) == set()
    assert flags(find_site_signals({"DM": SUBJECTS, "AE": events})) == {("A", "event_reporting")}


def test_digits_come_from_the_text_in_the_usual_last_place():
    reported = pd.Series(["036.6", "37", "36,50", "-0.4", "<3", None, "120", "85.0", "72", "9"])
    last, first = read_digits(reported, np.array([0] * 6 + [1] * 4))
    assert last.tolist() == [6, 0, 5, 4, -1, -1, 0, 5, 2, 9]
    assert first.tolist() == [3, 3, 3, 4, -1, -1, 1, 8, 7, 9]


@pytest.mark.parametrize(
    ("datasets", "message"),
    [
        ({"AE": ae(SUBJECTS, A=1)}, "There is no DM"),
        ({"DM": SUBJECTS.drop(columns="SITEID")}, "DM has no SITEID"),
        ({"DM": SUBJECTS.assign(SITEID=None)}, "No subject has a site"),
        ({"DM": SUBJECTS.assign(USUBJID="A1")}, "places at another site"),
        ({"DM": "dm.csv"}, "not a DataFrame"),
    ],
)
def test_unusable_input_is_named(datasets, message):
    with pytest.raises(InputError, match=message):
        find_site_signals(datasets)


def test_the_pilot(shared):
    names = ("dm", "ae", "ds", "ex", "lb", "sv", "vs")
    found = find_site_signals({name: pd.read_parquet(shared / f"data/pilot/sdtm/{name}.parquet") for name in names})
    # Site 710 writes the same temperature at three visits in four.
    assert ("710", "duplicates") in flags(found)
    assert len({site for site, _ in flags(found)}) <= 6
