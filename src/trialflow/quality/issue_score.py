"""The issue score, from 0 to 1, which ranks subjects, and through them sites, studies, countries and regions."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from trialflow.settings.quality import ISSUE_WEIGHTS, QualitySettings, RiskPercentiles

ISSUES = [name for name in ISSUE_WEIGHTS if name != "n_issue_types"]
# Equal sums of different terms must tie, at a percentile as in a ranking.
_DIGITS = 12


def count_issue_types(subjects: pd.DataFrame) -> pd.Series:
    return (subjects[ISSUES] > 0).sum(axis=1)


def find_references(subjects: pd.DataFrame, settings: QualitySettings, frozen: Mapping[str, float]) -> dict[str, float]:
    """The value at which each feature counts in full. One that is nowhere above 0 has none."""
    references = {}
    for name in ISSUE_WEIGHTS:
        values = subjects.loc[subjects[name] > 0, name].to_numpy(float)
        if len(values):
            few = len(values) < settings.reference_minimum_values
            references[name] = float(values.max() if few else np.percentile(values, settings.reference_percentile))
    return references | dict(frozen) | settings.references


def compute_components(subjects: pd.DataFrame, references: Mapping[str, float]) -> pd.DataFrame:
    """Half for having the issue, and half for its size."""
    values = subjects[list(ISSUE_WEIGHTS)].astype(float).fillna(0)
    return 0.5 * (values > 0) + 0.5 * (values / [references.get(name, 1) for name in values.columns]).clip(upper=1)


def weigh(components: pd.DataFrame, weights: Mapping[str, float]) -> pd.Series:
    shares = np.array([weights[name] for name in components.columns]) / sum(weights.values())
    return pd.Series(components.to_numpy() @ shares, components.index).round(_DIGITS)


def mean_score(scores: pd.Series, keys: list[pd.Series] | pd.Series) -> pd.Series:
    return scores.groupby(keys).mean().round(_DIGITS)


def rank_subjects(scores: pd.Series, pending_saes: pd.Series, percentiles: RiskPercentiles) -> pd.Series:
    high = (pending_saes > 0) | _reaches(scores, percentiles.subject_high)
    return _category(high, scores > 0)


def rank_groups(scores: pd.Series, pending_saes: pd.Series, percentiles: RiskPercentiles) -> pd.Series:
    """For sites, and likewise for studies, countries and regions."""
    medium = (pending_saes > 0) | _reaches(scores, percentiles.site_medium)
    return _category(_reaches(scores, percentiles.site_high), medium).where(scores.notna() | medium)


def roll_up_sites(sites: pd.DataFrame, key: str, percentiles: RiskPercentiles) -> pd.DataFrame:
    """One row for each country or region, over all studies. Sites that have none share a row with a null."""
    groups = sites.assign(high=sites["risk"] == "High").groupby(key, dropna=False)
    table = groups.agg(
        studies=("study", "nunique"),
        sites=("site", "size"),
        subjects=("subjects", "sum"),
        high_risk_sites=("high", "sum"),
        mean_site_dqi=("dqi", "mean"),
        issue_score=("issue_score", "mean"),
    ).round({"issue_score": _DIGITS})
    table["sae_pending_count"] = groups["sae_pending_count"].sum(min_count=1)
    return table.assign(risk=rank_groups(table["issue_score"], table["sae_pending_count"], percentiles)).reset_index()


def _reaches(scores: pd.Series, percentile: float) -> pd.Series:
    """Among the scores above 0."""
    above = scores[scores > 0]
    return scores >= (round(float(np.percentile(above, percentile)), _DIGITS) if len(above) else np.inf)


def _category(high: pd.Series, medium: pd.Series) -> pd.Series:
    names = pd.array(["Low", "Medium", "High"], dtype="str")
    return pd.Series(names.take(np.where(high, 2, medium.astype(int))), high.index)
