"""Each site's risk: a weighted score of what is known, lifted by flags, with its trend over runs."""

import numpy as np
import pandas as pd

from trialflow.monitoring.indicators import built_in, by_site
from trialflow.monitoring.trial import Trial
from trialflow.settings.monitoring import RiskSettings
from trialflow.settings.monitoring_indicators import Count

NOT_ASSESSED = "NOT ASSESSED"
LEVELS = ["HIGH", "MEDIUM", NOT_ASSESSED, "LOW"]
COMPONENTS = {
    "data_quality": ["query_rate", "missing_share", "entry_lag"],
    "enrolment": ["enrolment_shortfall"],
    "compliance": ["deviation_rate", "major_deviations"],
    "safety_reporting": ["hours_to_report", "unreported_saes"],
    "monitoring_findings": ["major_findings", "minor_findings", "open_capas"],
}
_FEWEST_RUNS = 3


def assess_sites(trial: Trial, kris: pd.DataFrame, signals: pd.DataFrame) -> pd.DataFrame:
    """The highest risk first."""
    settings, parts = trial.settings.risk, measure_parts(trial)
    risk = score_parts(parts, settings).join(_flags(trial, kris, signals))
    by_score = np.select([risk["score"] >= settings.high, risk["score"] >= settings.medium], ["HIGH", "MEDIUM"], "LOW")
    has_subjects = trial.sites["enrolled"] >= trial.settings.min_subjects
    assessed = has_subjects & ((trial.sites["enrolled"] > 0).sum() > 1) & risk["score"].notna()
    level = pd.Series(by_score, risk.index, dtype="str")
    # A site with no peers can be seen to be at risk, but not to be safe.
    level = level.where(assessed | has_subjects & (level != "LOW"), NOT_ASSESSED)
    lifted = (risk["red_kris"] + risk["signals"] > 0) & level.isin(["LOW", NOT_ASSESSED])
    risk = risk.assign(level=level.mask(lifted, "MEDIUM"), lifted=lifted, subjects=trial.sites["enrolled"]).join(parts)
    order = risk.assign(rank=risk["level"].map(LEVELS.index)).sort_values(["rank", "score"], ascending=[True, False])
    first = ["level", "score", "coverage", "subjects"]
    return risk.loc[order.index, [*first, *risk.columns.drop(first)]].reset_index()


def measure_parts(trial: Trial) -> pd.DataFrame:
    """Each part in its own unit. Null where the study has no data on it."""

    def total(table: str, column: str | None = None, **where: object) -> pd.Series:
        asked = {"table": table, "sum": column, "where": where, "population": "screened"}
        return by_site(trial, Count.model_validate(asked))

    def per(numerator: pd.Series, denominator: pd.Series) -> pd.Series:
        return numerator / denominator.where(denominator > 0)

    def mean(table: str, column: str) -> pd.Series:
        known = {column: {"at_least": 0}}
        return per(total(table, column, **known), total(table, None, **known))

    sites, queries = trial.sites, built_in().kris["query_rate"]
    assert queries.numerator and queries.denominator
    parts = {
        "query_rate": 100 * per(by_site(trial, queries.numerator), by_site(trial, queries.denominator)),
        "missing_share": per(total("expected_values", "missing"), total("expected_values", "expected")),
        "entry_lag": mean("data_entry", "lag_days"),
        "enrolment_shortfall": (1 - per(sites["enrolled"], sites["expected"])).clip(lower=0),
        "deviation_rate": per(total("deviations"), sites["enrolled"]),
        "major_deviations": total("deviations", major="Y"),
        "hours_to_report": mean("sae_reports", "hours"),
        "unreported_saes": total("sae_reports", unreported="Y"),
        "major_findings": total("findings", severity=["MAJOR", "CRITICAL"]),
        "minor_findings": total("findings", severity="MINOR"),
        "open_capas": total("findings", capa_open="Y"),
    }
    return pd.DataFrame(parts)


def score_parts(parts: pd.DataFrame, settings: RiskSettings) -> pd.DataFrame:
    """The components, their weighted mean as `score`, and as `coverage` the share of the weight that is known."""
    stated = pd.DataFrame(settings.parts.model_dump()).astype(float)
    weights = pd.Series(settings.weights.model_dump())
    capped = (parts / stated.loc["full_at"]).clip(0, 1)
    components, known = pd.DataFrame(index=parts.index), pd.DataFrame(index=parts.index)
    for component, names in COMPONENTS.items():
        own = stated.T["weight"].reindex(names)
        components[component] = _weighted_mean(capped[names], own)
        known[component] = _weighted_mean(capped[names].notna().astype(float), own)
    score = _weighted_mean(components, weights).round(12)
    return components.assign(score=score, coverage=_weighted_mean(known, weights))


def _weighted_mean(values: pd.DataFrame, weights: pd.Series) -> pd.Series:
    return (values * weights).sum(axis=1) / (values.notna() * weights).sum(axis=1).where(lambda total: total > 0)


def _flags(trial: Trial, kris: pd.DataFrame, signals: pd.DataFrame) -> pd.DataFrame:
    """`kri_score` is gsm's site risk score. Under gsm's method a KRI that is not assessed counts as green."""
    status = pd.crosstab(kris["site"], kris["status"]).reindex(columns=["red", "amber", "green"], fill_value=0)
    counts = pd.DataFrame(
        {
            "red_kris": status["red"],
            "amber_kris": status["amber"],
            "kris_assessed": status.sum(axis=1),
            "signals": signals.groupby("site")["flagged"].sum(),
        }
    )
    compared = kris[kris["method"] != "limit"]
    if trial.settings.method == "gsm":
        most = pd.Series(compared.groupby("kri")["most_weight"].first().sum(), trial.sites.index)
    else:
        most = compared[compared["flag"].notna()].groupby("site")["most_weight"].sum()
    score = 100 * compared.groupby("site")["weight"].sum() / most.where(most > 0)
    return counts.reindex(trial.sites.index).fillna(0).astype(int).assign(kri_score=score)


def extend_history(history: pd.DataFrame | None, risk: pd.DataFrame, run: str, as_of: str | None) -> pd.DataFrame:
    latest = risk[["site", "score", "level"]].assign(run=run, as_of=pd.Series(as_of, risk.index, dtype="str"))
    return pd.concat([latest] if history is None else [history, latest], ignore_index=True)


def with_trend(risk: pd.DataFrame, history: pd.DataFrame, settings: RiskSettings) -> pd.DataFrame:
    """`slope` is the least-squares change of the score from one run to the next. `history` is in order of run."""
    number = pd.Series(pd.factorize(history["run"])[0], history.index)
    recent = history.assign(number=number)[number > number.max() - settings.trend_runs].dropna(subset="score")
    terms = recent[["number", "score"]] - recent.groupby("site")[["number", "score"]].transform("mean")
    products = pd.DataFrame({"runs": 1, "xy": terms["number"] * terms["score"], "xx": terms["number"] ** 2})
    sums = products.groupby(recent["site"]).sum()
    slope = risk["site"].map((sums["xy"] / sums["xx"]).where(sums["runs"] >= _FEWEST_RUNS).round(12)).astype(float)
    moves = [slope.isna(), slope > settings.steady_slope, slope < -settings.steady_slope]
    return risk.assign(slope=slope, trend=np.select(moves, ["too few runs", "worsening", "improving"], "steady"))
