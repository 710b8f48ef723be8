from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from trialflow.monitoring.exact import compare_counts
from trialflow.monitoring.peers import adjust
from trialflow.monitoring.permutation import compare_scores, normal_scores, saddlepoint_z


@given(st.lists(st.floats(0, 1), min_size=1, max_size=30))
def test_adjusted_p_values_are_those_of_benjamini_and_hochberg(p):
    adjusted = adjust(np.array([*p, np.nan]))
    assert np.isnan(adjusted[-1])
    assert adjusted[:-1] == pytest.approx(stats.false_discovery_control(p))


@pytest.mark.parametrize(
    ("everyone", "concerned", "size", "here"), [(250, 5, 20, 4), (250, 5, 20, 5), (90, 30, 3, 3), (50_000, 100, 50, 4)]
)
def test_the_saddlepoint_is_just_below_fishers_test_for_rare_events(everyone, concerned, size, here):
    scores = (np.arange(everyone) < concerned) - concerned / everyone
    z = saddlepoint_z(scores[:, None], np.array([0]), np.array([here - size * concerned / everyone]), np.array([size]))
    assert 0 <= stats.norm.isf(stats.hypergeom.sf(here - 1, everyone, concerned, size)) - z[0] < 0.2


def test_the_saddlepoint_is_no_bolder_than_the_permutation_test():
    scores = normal_scores(np.arange(30.0)[:, None])
    totals = np.sort([sum(each) for each in combinations(scores[:, 0], 4)])
    z = saddlepoint_z(scores, np.array([0]), totals[-27:-26], np.array([4]))[0]
    assert 0 <= stats.norm.isf(27 / len(totals)) - z < 0.2


@pytest.mark.parametrize("sign", [1, -1])
def test_pooling_the_scores_of_a_large_study_leaves_the_saddlepoint_as_it_was(sign, monkeypatch):
    scores = sign * np.random.default_rng(0).lognormal(size=(20_000, 2))
    scores[::3, 1] = np.nan
    drawn = scores - np.nanmean(scores, axis=0), np.array([0, 1]), sign * np.array([150.0, 120]), np.array([50, 30])
    pooled = saddlepoint_z(*drawn)
    monkeypatch.setattr("trialflow.monitoring.permutation._MOST_SCORES", 20_000)
    assert pooled.min() > 2.5
    assert pooled == pytest.approx(saddlepoint_z(*drawn), abs=1e-3)


def test_without_clustering_counts_get_the_exact_tests():
    site, both = np.array([0, 1]), np.array([True, True])
    rate = compare_counts(np.array([12.0, 20]), np.array([100.0, 700]), site, both, binary=False).z[0]
    share = compare_counts(np.array([12.0, 20]), np.array([100.0, 700]), site, both, binary=True).z[0]
    # Two sites that differ are also taken to show some honest difference, which can only lower the score.
    assert 0 < rate <= stats.norm.isf(stats.binom.sf(11, 32, 1 / 8)) + 1e-9
    assert 0 < share <= stats.norm.isf(stats.hypergeom.sf(11, 800, 32, 100)) + 1e-9


@given(
    st.lists(st.tuples(st.integers(1, 3000), st.floats(0, 1), st.integers(0, 3)), min_size=2, max_size=25),
    st.booleans(),
)
def test_a_count_score_is_finite_and_has_the_sign_of_the_difference(subjects, binary):
    size, share, site = (np.array(each) for each in zip(*subjects, strict=True))
    count = (size * share).round()
    z = compare_counts(count, size.astype(float), site, np.ones(4, bool), binary=binary).z
    for at in np.unique(site) if len(set(site)) > 1 else []:
        difference = count[site == at].sum() / size[site == at].sum() - count[site != at].sum() / size[site != at].sum()
        assert np.isfinite(z[at])
        assert z[at] * difference >= 0


def test_sites_that_all_differ_honestly_are_seldom_extreme():
    rng, site = np.random.default_rng(0), np.repeat(np.arange(20), 40)
    scores = rng.normal(size=(800, 100)) + rng.normal(0, 0.4, (20, 100))[site]
    z, effect = compare_scores(scores, site, 20, 3)
    assert (np.abs(effect) * 38**0.5 > 4).mean() > 0.08
    assert (np.abs(z) > 4).mean() < 0.002


def test_two_bad_sites_hide_neither_each_other_nor_taint_the_rest():
    rng, site = np.random.default_rng(0), np.repeat(np.arange(8), 40)
    z, _ = compare_scores(normal_scores((rng.normal(size=320) + 2 * (site < 2))[:, None]), site, 8, 3)
    assert (np.abs(z[:, 0]) > 3.5).tolist() == [True] * 2 + [False] * 6
