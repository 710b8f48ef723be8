"""Kinds of site, and whether a site's problem is its own."""

import warnings

import numpy as np
import pandas as pd

from trialflow.quality.catalogue import FEATURES
from trialflow.quality.issue_score import ISSUES
from trialflow.settings.quality import QualitySettings

NO_ISSUES = "No issues"
_MOST_CLUSTERS = 6
_SITES_PER_CLUSTER = 3
# Most sites lack most issues. Without a floor under the variance, the mixture would split on those zeros alone.
_LEAST_VARIANCE = 0.002


def cluster_sites(profiles: pd.DataFrame, settings: QualitySettings) -> pd.DataFrame:
    """`cluster` is 0 for sites without issues, and otherwise counts from the worst. `profiles` are mean components."""
    weighted = profiles[ISSUES] * [settings.issue_weights[name] for name in ISSUES]
    troubled = weighted[weighted.sum(axis=1) > 0]
    groups = pd.Series(_mixture(profiles.loc[troubled.index, ISSUES].to_numpy(), settings.seed), troubled.index)
    centres = troubled.groupby(groups).mean()
    numbers = centres.sum(axis=1).rank(ascending=False, method="first")
    labels = {name: FEATURES[name].label for name in ISSUES}
    found = {
        "main_issue": troubled.idxmax(axis=1).map(labels).astype("str"),
        "cluster": groups.map(numbers),
        "cluster_name": groups.map(centres.idxmax(axis=1).map(labels)).astype("str"),
    }
    table = pd.DataFrame(found).reindex(profiles.index)
    return table.fillna({"cluster": 0, "cluster_name": NO_ISSUES}).astype({"cluster": "int64"})


def _mixture(points: np.ndarray, seed: int) -> np.ndarray:
    """A Gaussian mixture, with the number of components that has the best BIC."""
    most = min(_MOST_CLUSTERS, len(points) // _SITES_PER_CLUSTER, len(np.unique(points, axis=0)))
    if most < 2:
        return np.zeros(len(points), int)
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    options = {"covariance_type": "spherical", "reg_covar": _LEAST_VARIANCE, "random_state": seed}
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        fits = [GaussianMixture(size, **options).fit(points) for size in range(1, most + 1)]
    return min(fits, key=lambda fit: fit.bic(points)).predict(points)


def split_variance(subjects: pd.DataFrame) -> pd.DataFrame:
    """Nested sums of squares of subjects' scores: study, country within study, site within country, and the rest."""
    scores, levels = subjects["issue_score"], ["study", "country", "site"]
    means = [subjects.groupby(levels[:depth], dropna=False)["issue_score"].transform("mean") for depth in (1, 2, 3)]
    steps = zip([scores.mean(), *means], [*means, scores], strict=True)
    squares = pd.Series([((inner - outer) ** 2).sum() for outer, inner in steps])
    return pd.DataFrame(
        {"level": [*levels, "subject"], "share": squares / squares.sum() if scores.nunique() > 1 else np.nan}
    )


def find_root_causes(sites: pd.DataFrame) -> pd.Series:
    """For a Medium or High site, the largest part of its score.

    The parts are the mean of the study's other sites, what the country's other sites have above that, and the rest.
    """

    def others(keys: list[str]) -> pd.Series:
        groups = sites.groupby(keys)["issue_score"]
        peers = groups.transform("count") - 1
        return (groups.transform("sum") - sites["issue_score"]) / peers.where(peers > 0)

    study = others(["study"])
    country = np.fmax(others(["study", "country"]), study)
    parts = pd.DataFrame({"study-wide": study, "country-wide": country - study, "site": sites["issue_score"] - country})
    explained = parts[sites["risk"].isin(["Medium", "High"]) & (sites["issue_score"] > 0) & study.notna()]
    return explained.round(9).idxmax(axis=1).reindex(sites.index).astype("str")
