"""How far the issue score's rankings depend on its weights."""

import numpy as np
import pandas as pd

from trialflow.quality.issue_score import rank_groups, rank_subjects, weigh
from trialflow.settings.quality import ISSUE_WEIGHTS, QualitySettings

_NAMES = list(ISSUE_WEIGHTS)
_TIERS = {"safety tier": _NAMES[:2], "completeness tier": _NAMES[2:5]}
_DRAW_SPREAD = 0.3


def list_scenarios(weights: dict[str, float], seed: int) -> dict[str, dict[str, float]]:
    def scaled(names: list[str], percent: int) -> dict[str, float]:
        return weights | {name: weights[name] * (1 + percent / 100) for name in names}

    drawn = np.random.default_rng(seed).uniform(0.05, 1, len(_NAMES)).tolist()
    return {
        "baseline": weights,
        **{f"all {s * p:+}%": scaled(_NAMES, s * p) for p in (5, 10, 15, 20, 30) for s in (1, -1)},
        **{f"{tier} {p:+}%": scaled(names, p) for tier, names in _TIERS.items() for p in (20, -20)},
        "equal": dict.fromkeys(_NAMES, 1.0),
        "random": dict(zip(_NAMES, drawn, strict=True)),
        "inverted": {name: 1 / weight for name, weight in weights.items()},
    }


def run_scenarios(
    subjects: pd.DataFrame,
    components: pd.DataFrame,
    sites: pd.DataFrame,
    profiles: pd.DataFrame,
    settings: QualitySettings,
) -> pd.DataFrame:
    """`profiles` are the sites' mean `components`."""
    pending, percentiles, rows = subjects["sae_pending_count"], settings.risk_percentiles, []
    baseline = weigh(profiles, settings.issue_weights).rank()
    for name, weights in list_scenarios(settings.issue_weights, settings.seed).items():
        risk, scores = rank_subjects(weigh(components, weights), pending, percentiles), weigh(profiles, weights)
        site_risk = rank_groups(scores, sites["sae_pending_count"], percentiles)
        ranks = scores.rank()
        rows.append(
            {
                "scenario": name,
                "uniform": name.startswith("all "),
                "subjects_shifted": int((risk != subjects["risk"]).sum()),
                "sites_shifted": int((site_risk.fillna("") != sites["risk"].fillna("")).sum()),
                "sae_capture_pct": 100 * (risk[pending > 0] == "High").astype(float).mean(),
                "site_rank_correlation": ranks.corr(baseline)
                if min(ranks.nunique(), baseline.nunique()) > 1
                else np.nan,
            }
        )
    return pd.DataFrame(rows)


def rank_intervals(profiles: pd.DataFrame, settings: QualitySettings) -> pd.DataFrame:
    """Each site's rank, with 1 the worst, and its 5th and 95th percentile when each weight varies on its own."""
    weights = np.array([settings.issue_weights[name] for name in _NAMES])
    rng = np.random.default_rng(settings.seed)
    factors = rng.uniform(1 - _DRAW_SPREAD, 1 + _DRAW_SPREAD, (settings.sensitivity_draws, len(weights)))
    scored = profiles.dropna()
    ranks = (scored @ (factors * weights).T).round(9).rank(ascending=False, method="min")
    best, worst = (np.percentile(ranks, p, axis=1, method="nearest") for p in (5, 95))
    rank = weigh(scored, settings.issue_weights).rank(ascending=False, method="min")
    table = pd.DataFrame({"rank": rank, "rank_from": np.minimum(best, rank), "rank_to": np.maximum(worst, rank)})
    return table.reindex(profiles.index).astype("Int64")
