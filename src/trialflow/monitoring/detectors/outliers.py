"""Values far from their test's others, and sets of results that are odd taken together."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from trialflow.monitoring.columns import spell
from trialflow.monitoring.detectors.anomaly import about_results
from trialflow.monitoring.detectors.measures import Compared, compare_test_shares, per_test
from trialflow.monitoring.peers import adjust
from trialflow.monitoring.results import Results
from trialflow.monitoring.trial import Trial
from trialflow.settings.monitoring import SignalSettings

_FEWEST_OCCASIONS = 50
_MOST_FITTED = 2000
_MOST_TESTS = 60
_NEIGHBOURS = 5
_GRUBBS_ROUNDS = 20


def test_sites(trial: Trial) -> Iterator[Compared]:
    for results in trial.results:
        records = _continuous(results)
        outlying = per_test(trial, results, records, records["z"].abs() > trial.settings.signals.modified_z)
        tested = per_test(trial, results, records, records["z"].notna())
        yield compare_test_shares(trial, results, "the share of {} results that are outliers", outlying, tested)


def find_anomalies(trial: Trial) -> Iterator[pd.DataFrame]:
    settings = trial.settings.signals
    for results in trial.results:
        records = _continuous(results)
        by_test = records["z"].groupby(records["test"])
        plain_z = (records["z"] - by_test.transform("mean")) / by_test.transform("std")
        votes = pd.DataFrame(
            {
                "z": plain_z.abs() > settings.z,
                "modified z": records["z"].abs() > settings.modified_z,
                "Grubbs": _grubbs(records, settings.grubbs_alpha),
            }
        ).join(_across_tests(records, results.occasions[records.index], settings))
        adjusted = pd.Series(adjust(2 * special.ndtr(-records["z"].abs().to_numpy())), records.index)
        votes = votes[votes.any(axis=1)]
        yield _describe(results, records.loc[votes.index], votes, adjusted[votes.index], settings)


def _continuous(results: Results) -> pd.DataFrame:
    return results.numeric[results.tests["continuous"].to_numpy()[results.numeric["test"]]]


def _describe(
    results: Results, records: pd.DataFrame, votes: pd.DataFrame, adjusted: pd.Series, settings: SignalSettings
) -> pd.DataFrame:
    methods = pd.Series("", votes.index, dtype="str")
    for method in votes:
        methods = methods.mask(votes[method], methods + f", {method}")
    methods, agreeing = methods.str[2:], votes.sum(axis=1)
    side = pd.Series(np.where(records["z"] > 0, " SD above", " SD below"), records.index, dtype="str")
    return about_results(
        results,
        records,
        "outlier",
        np.select([agreeing >= 4, agreeing == 3], ["HIGH", "MEDIUM"], "LOW"),
        "is " + spell(records["z"].abs().round(1)) + side + " the study's median, and an outlier by " + methods,
        expected_low=results.value_at(records["test"], -settings.z),
        expected_high=results.value_at(records["test"], settings.z),
        statistic=records["z"],
        adjusted_p=adjusted,
        methods=methods,
    )


def _grubbs(records: pd.DataFrame, alpha: float) -> pd.Series:
    """Grubbs's test, repeated while it finds the furthest value of a test to be an outlier."""
    rejected = []
    for _, values in records["z"].groupby(records["test"]):
        left = values.to_numpy().copy()
        for count in range(len(left), max(len(left) - _GRUBBS_ROUNDS, 6), -1):
            distance = np.abs(left - np.nanmean(left))
            t = special.stdtrit(count - 2, alpha / (2 * count))
            critical = (count - 1) * np.sqrt(t**2 / (count * (count - 2 + t**2)))
            if distance[furthest := int(np.nanargmax(distance))] <= critical * np.nanstd(left, ddof=1):
                break
            rejected.append(values.index[furthest])
            left[furthest] = np.nan
    return pd.Series(records.index.isin(rejected), records.index)


def _across_tests(records: pd.DataFrame, occasion: np.ndarray, settings: SignalSettings) -> pd.DataFrame:
    """An odd set of results is laid at the door of its most extreme one. Neither method flags a fixed share."""
    votes = pd.DataFrame(False, records.index, ["isolation forest", "DBSCAN"])
    counts = records["test"].value_counts().head(_MOST_TESTS)
    common = counts.index[counts >= counts.max() / 2]
    used = records["test"].isin(common).to_numpy()
    row, occasions = pd.factorize(occasion[used])
    if len(common) < 2 or len(occasions) < _FEWEST_OCCASIONS:
        return votes
    z = records.loc[used, "z"]
    points = np.zeros((len(occasions), len(common)), "float32")
    points[row, common.get_indexer(pd.Index(records.loc[used, "test"]))] = z.clip(-50, 50)
    sample = points[np.random.default_rng(0).permutation(len(points))[:_MOST_FITTED]]
    furthest = z.abs().groupby(row).idxmax().to_numpy()
    votes.loc[furthest[_isolated(points, sample, settings.isolation_score)], "isolation forest"] = True
    votes.loc[furthest[_noise(points, sample, settings.dbscan_fence)], "DBSCAN"] = True
    return votes


def _isolated(points: np.ndarray, sample: np.ndarray, score: float) -> np.ndarray:
    from sklearn.ensemble import IsolationForest

    return -IsolationForest(n_estimators=60, random_state=0).fit(sample).score_samples(points) > score


def _noise(points: np.ndarray, sample: np.ndarray, fence: float) -> np.ndarray:
    """DBSCAN's noise: what is beyond reach of every core point. Cores come from a sample, so that time stays linear."""
    from sklearn.neighbors import NearestNeighbors

    reach = NearestNeighbors(n_neighbors=_NEIGHBOURS).fit(sample).kneighbors(sample)[0][:, -1]
    low, high = np.quantile(reach, [0.25, 0.75])
    radius = max(high + fence * (high - low), 1.0)
    return NearestNeighbors(n_neighbors=1).fit(sample[reach <= radius]).kneighbors(points)[0][:, 0] > radius
