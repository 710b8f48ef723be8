import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.monitoring.trials import ae, dm, ds, kri, noted, trial
from trialflow.errors import InputError
from trialflow.monitoring.analysis import find_sources, load_trial
from trialflow.monitoring.kri_scores import flag_by_limits, flag_by_thresholds
from trialflow.monitoring.kris import compute_kris
from trialflow.monitoring.qtls import compute_qtls
from trialflow.sdtm.study import open_study

THREE = dm(10, 10, 10)


@pytest.mark.parametrize("method", ["exact", "gsm", "poisson"])
@pytest.mark.parametrize("each", [0, 3])
def test_no_events_or_the_same_rate_everywhere_scores_0(method, each):
    subjects = dm(4, 7, 11)
    sites = kri(trial({}, {"method": method}, DM=subjects, AE=ae(subjects, A=each, B=each, C=each)), "adverse_events")
    assert (sites["score"].tolist(), sites["flag"].tolist()) == ([0, 0, 0], [0, 0, 0])


def test_the_default_flags_the_one_bad_site_of_three_which_gsm_cannot():
    events = ae(THREE, A=2, B=2, C=9)
    assert kri(trial(DM=THREE, AE=events), "adverse_events")["flag"].tolist() == [0, 0, 2]
    by_gsm = kri(trial({}, {"method": "gsm"}, DM=THREE, AE=events), "adverse_events")
    assert by_gsm["score"].tolist() == pytest.approx([-(0.5**0.5), -(0.5**0.5), 2**0.5])
    assert by_gsm["flag"].tolist() == [0, 0, 0]


@pytest.mark.parametrize(("sizes", "unassessed"), [((20,), ["A"]), ((10, 10, 2), ["C"])])
def test_a_single_site_or_one_with_two_subjects_is_not_assessed(sizes, unassessed):
    subjects = dm(*sizes)
    sites = kri(trial(DM=subjects, AE=ae(subjects, A=1, B=1, C=30)), "adverse_events")
    assert sites.index[sites["status"] == "not assessed"].tolist() == unassessed
    assert sites.loc[unassessed, ["score", "flag"]].isna().all(axis=None)


def test_a_subject_with_no_exposure_is_left_out_with_a_note():
    subjects = THREE.assign(RFENDTC=THREE["RFENDTC"].mask(THREE["USUBJID"] == "A1", "2023-12-01"))
    made = trial(DM=subjects, AE=ae(subjects, A=2, B=2, C=2))
    assert kri(made, "adverse_events").loc["A", ["numerator", "denominator", "score"]].tolist() == [18, 900, 0]
    assert noted(made.notes, "no exposure").records == ["A1"]


def test_with_one_event_in_the_study_nobody_over_reports():
    made = trial(DM=dm(3, 2000), AE=pd.DataFrame({"USUBJID": ["A1"], "AESER": ["Y"]}))
    assert kri(made, "adverse_events")["flag"].tolist() == [0, 0]


def test_one_subjects_many_events_do_not_flag_the_site():
    events = pd.concat([ae(THREE, A=2, B=2, C=2), pd.DataFrame({"USUBJID": ["C1"] * 40})])
    assert kri(trial(DM=THREE, AE=events), "adverse_events")["flag"].tolist() == [0, 0, 0]


@pytest.mark.parametrize("sizes", [(50,), (25, 25), (5,) * 10])
def test_five_of_50_leaving_is_10_percent_whatever_the_sites(sizes):
    subjects = dm(*sizes)
    made = trial(DM=subjects, DS=ds(subjects, subjects["USUBJID"][:5], "LOST TO FOLLOW-UP"))
    qtls = compute_qtls(made).set_index("qtl")
    assert qtls.loc["lost_to_follow_up", ["metric", "status"]].tolist() == [0.1, "action level"]
    error = (0.07 * 0.93 / 50) ** 0.5
    expected = [0.1, 0.07 + 3 * error, 0.03 / error, 1]
    assert qtls.loc["study_discontinuation", ["metric", "limit", "score", "flag"]].tolist() == pytest.approx(expected)
    assert qtls.loc["major_deviations", "status"] == "not assessed"


def test_poisson_and_fisher_follow_their_formulas():
    leaving = ["A1", *(f"C{number}" for number in range(1, 8))]
    made = trial({}, {"method": "poisson"}, DM=THREE, AE=ae(THREE, B=1, C=5), DS=ds(THREE, leaving))
    deviance = [-(40**0.5), -((2 * (10 * np.log(0.5) + 10)) ** 0.5), (2 * (50 * np.log(2.5) - 30)) ** 0.5]
    events, left = kri(made, "adverse_events"), kri(made, "study_discontinuation")
    assert (events["score"].tolist(), events["flag"].tolist()) == (pytest.approx(deviance), [-1, 0, 1])
    assert left.loc["C", "score"] == pytest.approx(stats.fisher_exact([[7, 3], [1, 19]]).pvalue)
    assert left["flag"].tolist() == [0, -1, 2]


def test_thresholds_are_closed_on_the_left():
    scores = np.array([-3.1, -3, -2, 1.9, 2, 3])
    assert flag_by_thresholds(scores, [-3, -2, 2, 3]).tolist() == [-2, -1, 0, 0, 1, 2]
    assert flag_by_thresholds(scores, [2, 3]).tolist() == [0, 0, 0, 0, 1, 2]
    assert flag_by_thresholds(scores, [-3, -2]).tolist() == [-2, -1, 0, 0, 0, 0]


def test_a_fixed_limit_is_red_only_when_passed_beyond_doubt():
    assert flag_by_limits(np.array([0, 2, 3, 6.0]), np.full(4, 10.0), True, None, 0.2).tolist() == [0, 0, 1, 2]
    assert flag_by_limits(np.array([2, 13, 14, 27, 40.0]), np.full(5, 20.0), False, 0.7, 1.3).tolist() == [
        -2,
        -1,
        0,
        1,
        2,
    ]
    assert flag_by_limits(np.array([0, 1.0]), np.full(2, 5.0), True, None, 0).tolist() == [0, 2]


def declare(**numerator):
    own = {"numerator": {"table": "AE"} | numerator, "denominator": {"table": "subjects"}, "type": "binary"}
    return {"kris": {"severe": own, "adverse_events": {"enabled": False}}}


def test_a_study_declares_its_own_kri_and_drops_a_built_in_one():
    events = ae(THREE, A=2, B=2, C=2).assign(AESEV=lambda rows: np.where(rows["USUBJID"] >= "C", "Severe", "MILD"))
    made = trial({}, declare(where={"aesev": "SEVERE"}, distinct="subject"), DM=THREE, AE=events)
    assert kri(made, "severe")[["numerator", "flag"]].to_numpy().tolist() == [[0, 0], [0, 0], [10, 2]]
    assert kri(made, "adverse_events").empty


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (declare(table="advers_events"), "there is no table advers_events. Did you mean adverse_events?"),
        (declare(where={"AESERR": "Y"}), "has no column AESERR. Did you mean AESER?"),
        (declare(), "numerator is above its denominator"),
        ({"kris": {"advers_events": {"thresholds": [1, 2]}}}, "Did you mean adverse_events?"),
        ({"kris": {"adverse_events": {"method": "limit"}}}, "needs low or high"),
    ],
)
def test_a_mistaken_declaration_is_named(settings, message):
    with pytest.raises(InputError) as raised:
        compute_kris(trial({}, settings, DM=THREE, AE=ae(THREE, A=2)))
    assert message in str(raised.value)


def test_gsms_published_results(shared, request, tmp_path):
    study = shutil.copytree(request.config.rootpath / "study_data/examples/gsm", tmp_path / "gsm")
    shutil.copytree(shared / "data/gsm/source", study / "raw")
    ours = compute_kris(load_trial(find_sources(open_study(study)))).results.dropna(subset="gsm_id")
    published = pd.read_csv(shared / "data/gsm/expected/reportingResults.csv", dtype={"GroupID": str})
    published = published.query("SnapshotDate == '2025-04-01' and MetricID != 'Analysis_kri0013'")
    both = published.assign(gsm_id=published["MetricID"].str[9:], site=published["GroupID"]).merge(ours, how="outer")
    assert len(both) == 1684
    for name in ("Numerator", "Denominator", "Metric", "Score", "Flag"):
        np.testing.assert_allclose(both[name.lower()].astype(float), both[name], atol=1e-9)
