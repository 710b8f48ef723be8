import statistics

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from trialflow.quality import issue_score, patterns, sensitivity
from trialflow.quality.agents import consult, list_agents
from trialflow.quality.consensus import compute_dqi, list_votes, reach_consensus
from trialflow.settings.quality import ISSUE_WEIGHTS, QualitySettings

SETTINGS = QualitySettings()
AGENTS = list_agents(SETTINGS)
LEVELS = ["LOW", "MEDIUM", "HIGH", "CRITICAL"]
# Each feature's agent, its best value, and where it becomes MEDIUM, HIGH and CRITICAL.
STEPS = {
    "sae_mean_age_days": ("safety", 0, 3, 7, 14),
    "form_completion_pct": ("completeness", 100, 80, 65, 50),
    "missing_pages_pct": ("completeness", 0, 10, 25, 40),
    "visit_completion_pct": ("completeness", 100, 90, 75, 60),
    "open_queries_per_100_pages": ("query_quality", 0, 2, 5, 10),
    "query_mean_age_days": ("query_quality", 0, 14, 30, 60),
    "coded_pct": ("coding", 100, 95, 85, 70),
    "entry_lag_days": ("temporal_drift", 0, 7, 14, 30),
    "entry_lag_rise_days": ("temporal_drift", 0, 7, 14, 30),
    "verified_pct": ("edc_quality", 100, 80, 60, 40),
    "non_conformant_pct": ("edc_quality", 0, 2, 5, 10),
    "visit_adherence_pct": ("stability", 100, 90, 75, 60),
    "dropout_pct": ("stability", 0, 20, 30, 40),
}
COUNTS = ["sae_overdue_count", "fatal_sae_unacknowledged", "uncoded_terms"]
BEST = {name: steps[1] for name, steps in STEPS.items()} | dict.fromkeys(COUNTS, 0)
FEATURES = st.fixed_dictionaries(
    {name: st.none() | st.floats(0, 100) for name in STEPS} | {name: st.none() | st.integers(0, 1) for name in COUNTS}
)


def judge(features):
    votes = list_votes(AGENTS, consult(AGENTS, features))
    consensus = reach_consensus(votes, len(AGENTS), bool(features.get("fatal_sae_unacknowledged")), SETTINGS)
    return consensus, compute_dqi(votes, consensus, SETTINGS)


@pytest.mark.parametrize("feature", STEPS)
def test_each_threshold_is_inclusive(feature):
    agent, best, *steps = STEPS[feature]
    for place, step in enumerate(steps):
        values = [step + (0.01 if best else -0.01), step]
        assert [consult(AGENTS, BEST | {feature: v})[agent].level for v in values] == LEVELS[place : place + 2]


@pytest.mark.parametrize(
    ("features", "agent", "level", "confidence"),
    [
        ({"form_completion_pct": 100}, "completeness", "LOW", 0.8),
        ({"form_completion_pct": 100, "missing_pages_pct": 0}, "completeness", "LOW", 0.9),
        ({"missing_pages_pct": 90, "visit_completion_pct": 0}, "completeness", None, 0),
        ({"fatal_sae_unacknowledged": 0}, "safety", "LOW", 0.1),
        ({"sae_mean_age_days": 1, "sae_overdue_count": 1}, "safety", "CRITICAL", 0.9),
        ({}, "safety", None, 0),
    ],
)
def test_confidence_and_abstention(features, agent, level, confidence):
    signal = consult(AGENTS, features)[agent]
    assert (signal.level, signal.confidence, bool(signal.reason)) == (level, confidence, level is None)


def test_a_worked_consensus_and_dqi():
    # Safety HIGH at 0.8, Completeness MEDIUM at 0.9, Query quality CRITICAL at 1, Temporal drift LOW at 0.8.
    features = {"sae_mean_age_days": 8, "form_completion_pct": 79, "missing_pages_pct": 21, "entry_lag_days": 0}
    consensus, dqi = judge(features | {"open_queries_per_100_pages": 12, "query_mean_age_days": 1})
    risk = (75 * 2.4 + 50 * 1.35 + 100 * 1.5 + 25 * 0.96) / (2.4 + 1.35 + 1.5 + 0.96)
    confidence = (0.4 * 3.5 / 4 + 0.4 * (1 - statistics.variance([75, 50, 100, 25]) / 1875) + 0.2) * 4 / 7
    base = (35 * 40 + 20 * 70 + 15 * (20 * 1 + 90 * 0.8) / 1.8) / 70
    assert (consensus.consensus, consensus.action, dqi.band) == ("HIGH", "human review", "orange")
    expected = (risk, confidence, base - 15 * confidence, 0.7)
    assert (consensus.risk_score, consensus.confidence, dqi.dqi, dqi.coverage) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("features", "level", "action", "band"),
    [
        (BEST, "LOW", "routine", "green"),
        (BEST | {"form_completion_pct": None}, "LOW", "routine", "amber"),
        (BEST | {"sae_overdue_count": 1}, "HIGH", "immediate escalation", "orange"),
        (BEST | {"fatal_sae_unacknowledged": 1}, "CRITICAL", "immediate escalation", "orange"),
        ({name: steps[2] for name, steps in STEPS.items()}, "MEDIUM", "prioritise", "orange"),
        ({"coded_pct": 95, "verified_pct": 80, "entry_lag_days": 7}, "MEDIUM", "monitor closely", "amber"),
        ({"sae_mean_age_days": 0, "form_completion_pct": 100}, "insufficient data", "obtain more data", "amber"),
        ({"sae_mean_age_days": 14}, "HIGH", "human review", "red"),
        ({}, "insufficient data", "obtain more data", None),
    ],
)
def test_floors_actions_and_bands(features, level, action, band):
    consensus, dqi = judge(features)
    assert (consensus.consensus, consensus.action, dqi.band) == (level, action, band)


@given(FEATURES)
def test_scores_stay_in_range(features):
    consensus, dqi = judge(features)
    assert consensus.risk_score is None or 25 <= consensus.risk_score <= 100
    assert 0 <= consensus.confidence <= 1 and 0 <= (dqi.dqi or 0) <= 100


@given(FEATURES, st.floats(0, 100))
def test_a_worse_feature_never_improves_the_consensus(features, amount):
    before, order = judge(features)[0], ["insufficient data", *LEVELS]
    for name in (name for name, value in features.items() if value is not None):
        after = judge(features | {name: features[name] + (-amount if BEST[name] else amount)})[0]
        assert (after.votes, order.index(after.consensus) >= order.index(before.consensus)) == (before.votes, True)
        assert (after.risk_score or 0) >= (before.risk_score or 0)


@given(FEATURES, st.integers(1, 9))
def test_an_unacknowledged_death_is_always_critical(features, deaths):
    assert judge(features | {"fatal_sae_unacknowledged": deaths})[0].consensus == "CRITICAL"


@pytest.mark.parametrize(
    "given",
    [
        {"agents": {"stability": {"weight": -1.5}}},
        {"agents": {"coding": {"features": {"coded_pct": {"high": 99}}}}},
        {"issue_weights": {"typo": 1}},
    ],
)
def test_settings_that_would_break_a_score_are_refused(given):
    with pytest.raises(ValidationError):
        QualitySettings(**given)


def subjects_with(**columns):
    return pd.DataFrame(columns, dtype=float).reindex(columns=list(ISSUE_WEIGHTS))


@pytest.mark.parametrize(("count", "reference"), [(19, 19), (20, 1 + 0.95 * 19)])
def test_the_reference_is_the_maximum_under_twenty_values(count, reference):
    subjects = subjects_with(lab_issues_count=[0] * 50 + list(range(1, count + 1)))
    assert issue_score.find_references(subjects, SETTINGS, {}) == {"lab_issues_count": pytest.approx(reference)}


@given(st.lists(st.lists(st.none() | st.integers(0, 10**6), min_size=11, max_size=11), min_size=1, max_size=25))
def test_issue_scores_stay_in_range_and_a_pending_sae_is_always_high(rows):
    subjects = pd.DataFrame(rows, columns=list(ISSUE_WEIGHTS), dtype=float)
    components = issue_score.compute_components(subjects, issue_score.find_references(subjects, SETTINGS, {}))
    scores, pending = issue_score.weigh(components, ISSUE_WEIGHTS), subjects["sae_pending_count"]
    risk = issue_score.rank_subjects(scores, pending, SETTINGS.risk_percentiles)
    assert scores.between(0, 1).all() and (risk[pending > 0] == "High").all()
    assert ((risk == "Low") == ~(subjects > 0).any(axis=1)).all()


def test_sites_are_ranked_among_those_above_zero():
    # Of 0.1 to 0.7, the median is 0.4 and the 85th percentile 0.61.
    scores, pending = pd.Series([0, 0, 0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]), pd.Series([0, 0, 0, 1, *[0] * 6])
    risks = issue_score.rank_groups(scores, pending, SETTINGS.risk_percentiles)
    assert "".join(risks.str[0]) == "LLLMLLMMMH"


def test_a_close_rank_has_a_wider_interval_than_a_clear_one():
    profiles = subjects_with(sae_pending_count=[1, 0, 0], missing_pages_count=[1, 1, 0], lab_issues_count=[1, 0, 0.99])
    assert sensitivity.rank_intervals(profiles.fillna(0), SETTINGS).to_numpy().tolist() == [
        [1, 1, 1],
        [2, 2, 3],
        [3, 2, 3],
    ]


def test_variance_is_split_by_level():
    # About a mean of 4: the studies are 2 away, their sites 1 more, and subjects 0.5 more.
    scores = [4 + study + site + own for study in (-2, 2) for site in (-1, 1) for own in (-0.5, 0.5)]
    subjects = pd.DataFrame(
        {"study": list("aaaabbbb"), "country": None, "site": list("11221122"), "issue_score": scores}
    )
    assert patterns.split_variance(subjects)["share"].tolist() == pytest.approx(np.array([4, 0, 1, 0.25]) / 5.25)


def test_a_problem_is_the_site_s_own_or_shared():
    scores = [0.5, 0.05, 0.05, 0.5, 0.4, 0.45, 0.5, 0.5, 0, 0, 0, 0.5]
    sites = pd.DataFrame({"study": list("aaabbbcccccd"), "country": list("xxxxxxxxyyyx"), "issue_score": scores})
    causes = patterns.find_root_causes(sites.assign(risk=np.where(sites["issue_score"] == 0.5, "High", "Low")))
    assert causes.dropna().to_dict() == {0: "site", 3: "study-wide", 6: "country-wide", 7: "country-wide"}


def test_clusters_are_named_by_their_dominant_issue():
    profiles = subjects_with(lab_issues_count=[0.9] * 6 + [0] * 7, uncoded_meddra_count=[0] * 6 + [0.8] * 6 + [0])
    names = patterns.cluster_sites(profiles.fillna(0), SETTINGS)["cluster_name"].tolist()
    assert names == ["Lab issues"] * 6 + ["Uncoded MedDRA terms"] * 6 + ["No issues"]
