"""Key risk indicators by site, and the limits of their funnel plots."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from trialflow.errors import InputError
from trialflow.monitoring.columns import spell_one
from trialflow.monitoring.exact import compare_counts
from trialflow.monitoring.indicators import NoData, declared, tally
from trialflow.monitoring.kri_scores import (
    fisher_scores,
    flag_by_limits,
    flag_by_thresholds,
    gsm_scores,
    poisson_scores,
)
from trialflow.monitoring.peers import adjust, sided_p
from trialflow.monitoring.trial import Trial
from trialflow.sdtm.notes import MOST_LISTED, Note
from trialflow.settings.monitoring_indicators import Kri

_COLUMNS = {
    **dict.fromkeys(["kri", "site"], "str"),
    **dict.fromkeys(["numerator", "denominator", "metric", "score"], "float64"),
    "flag": "Int64",
    **dict.fromkeys(["status", "label", "per", "type", "method", "gsm_id"], "str"),
    **dict.fromkeys(["others", "adjusted_p", "weight", "most_weight"], "float64"),
    "sentence": "str",
}
_FUNNEL = {"kri": "str", "level": "int64", "denominator": "float64", "limit": "float64"}
_THRESHOLDS = {"exact": (2.0, 3.0), "gsm": (2.0, 3.0), "poisson": (5.0, 7.0)}
_FISHER_THRESHOLDS = [0.01, 0.05]
_GSM_METHODS = ("gsm", "poisson", "fisher")
_FEWEST_EVENTS = 2
Curve = Callable[[float, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Kris:
    results: pd.DataFrame
    funnels: pd.DataFrame
    """`level` is the flag that a line leads to, and 0 for the centre."""


def compute_kris(trial: Trial) -> Kris:
    results, funnels = [pd.DataFrame(columns=list(_COLUMNS))], [pd.DataFrame(columns=list(_FUNNEL))]
    for name, kri in declared("kris", trial.settings.kris).items():
        try:
            sites, funnel = _compute(trial, name, kri)
        except NoData as lack:
            trial.note(Note("KRIs", f"{name} is not assessed: {lack}."))
            continue
        per = " in ".join(filter(None, [kri.denominator.sum, kri.denominator.table])) if kri.denominator else None
        results.append(sites.assign(kri=name, label=kri.label, per=per, type=kri.type, gsm_id=kri.gsm.id))
        funnels.append(funnel.assign(kri=name))
    return Kris(_joined(results, _COLUMNS), _joined(funnels, _FUNNEL))


def _joined(parts: list[pd.DataFrame], columns: dict[str, str]) -> pd.DataFrame:
    return pd.concat([part.reindex(columns=list(columns)).astype(columns) for part in parts], ignore_index=True)


def units_of(trial: Trial, name: str, kri: Kri) -> pd.DataFrame:
    """The subjects and sites that the KRI counts, as `tally` gives them."""
    units = tally(trial, kri, "kris", name)
    return units if _method(name, kri, trial.settings.method) in _GSM_METHODS else _with_exposure(trial, kri, units)


def _compute(trial: Trial, name: str, kri: Kri) -> tuple[pd.DataFrame, pd.DataFrame]:
    method = _method(name, kri, trial.settings.method)
    units = units_of(trial, name, kri)
    sites = units.groupby("site")[["numerator", "denominator"]].sum().reindex(range(len(trial.sites)), fill_value=0)
    measured = sites["denominator"] > 0
    if not measured.any():
        raise NoData("its denominator is 0 at every site")
    if kri.type == "binary" and (sites["numerator"] > sites["denominator"])[measured].any():
        remedy = "Count distinct subjects in its numerator, or give it type: rate."
        raise InputError(f"The KRI {name} is binary, but a site's numerator is above its denominator.", remedy)
    sites["metric"] = (sites["numerator"] / sites["denominator"]).where(measured)
    rest = sites[measured].sum() - sites[measured]
    sites["others"] = rest["numerator"] / rest["denominator"].where(rest["denominator"] > 0)
    assessed = _assessed(trial, kri, method, sites, units)
    scored, funnel = _score(trial, kri, method, sites[measured], units, assessed)
    sites = sites.join(scored[assessed[measured]]).assign(site=trial.sites.index, method=method)
    # gsm lists no site whose denominator is 0.
    return _described(sites[measured] if method in _GSM_METHODS else sites, kri), funnel


def _method(name: str, kri: Kri, default: str) -> str:
    """Poisson suits only rates and Fisher only shares, so as the study's method each brings the other along."""
    if default in ("poisson", "fisher"):
        default = "fisher" if kri.type == "binary" else "poisson"
    method = kri.method or (default if kri.low is None and kri.high is None else "limit")
    lacks = {
        "limit": kri.low is None and kri.high is None and "low or high",
        "identity": not kri.thresholds and "thresholds",
        "fisher": kri.type != "binary" and "type: binary",
    }
    if lack := lacks.get(method):
        raise InputError(f"monitoring.kris.{name} has the method {method}, which needs {lack}.", "Correct study.yaml.")
    return method


def _with_exposure(trial: Trial, kri: Kri, units: pd.DataFrame) -> pd.DataFrame:
    """A subject with no time on study can have no rate."""
    if kri.denominator is None or (kri.denominator.table, kri.denominator.sum) != ("subjects", "days"):
        return units
    unexposed = units.loc[units["subject"].notna() & (units["denominator"] == 0), "subject"]
    if 0 < len(unexposed) < units["subject"].count():
        text = "The subject has no exposure, so it and its events are left out of rates over time."
        trial.note(Note("KRIs", text, len(unexposed), unexposed.head(MOST_LISTED).tolist()))
    return units.drop(unexposed.index)


def _assessed(trial: Trial, kri: Kri, method: str, sites: pd.DataFrame, units: pd.DataFrame) -> pd.Series:
    counted = units[units["denominator"] > 0].groupby("site")["subject"]
    subjects = counted.count().reindex(sites.index, fill_value=0)
    # A denominator that is not by subject stands for all the site's subjects.
    unnamed = (counted.size() > counted.count()).reindex(sites.index, fill_value=False)
    population = "screened" if kri.denominator and kri.denominator.population == "screened" else "enrolled"
    subjects = subjects.mask(unnamed, trial.sites[population].reset_index(drop=True))
    default = {"gsm": 0, "poisson": 0}.get(method, trial.settings.min_subjects)
    assessed = (
        (sites["denominator"] > 0)
        & (subjects >= (default if kri.min_subjects is None else kri.min_subjects))
        & (sites["denominator"] >= kri.min_denominator)
        & (sites["numerator"] >= max(kri.min_numerator, kri.gsm.min_numerator * (method == "gsm")))
    )
    return assessed if method in ("limit", "identity") else assessed & sites["others"].notna()


def _thresholds(kri: Kri, method: str) -> list[float]:
    if stated := kri.thresholds or (method == "gsm" and kri.gsm.thresholds):
        return stated
    if method == "fisher":
        return _FISHER_THRESHOLDS
    amber, red = _THRESHOLDS[method]
    return [-red, -amber] * (kri.direction != "high") + [amber, red] * (kri.direction != "low")


def _score(
    trial: Trial, kri: Kri, method: str, sites: pd.DataFrame, units: pd.DataFrame, assessed: pd.Series
) -> tuple[pd.DataFrame, pd.DataFrame]:
    count, size, metric = (sites[name].to_numpy() for name in ("numerator", "denominator", "metric"))
    binary, mean = kri.type == "binary", count.sum() / size.sum()
    if method == "limit":
        scored = {"score": metric, "flag": flag_by_limits(count, size, binary, kri.low, kri.high)}
        limits = {level: limit for level, limit in ((-1, kri.low), (1, kri.high)) if limit is not None}
        return pd.DataFrame(scored, sites.index), _funnel(size, limits, _flat)
    thresholds = _thresholds(kri, method)
    flags = [-2, -1, 1, 2] if len(thresholds) == 4 else [-2, -1] if thresholds[-1] < 0 else [1, 2]
    levels = dict(zip(flags, thresholds, strict=True))
    if method == "exact":
        exact, curve = _exact(trial, kri, sites, units, assessed, thresholds)
        return exact, _funnel(size, levels | {0: 0}, curve)
    if method == "fisher":
        score = fisher_scores(count, size)
        flag = (2 - flag_by_thresholds(score, thresholds[:2])) * np.sign(metric - mean)
        return pd.DataFrame({"score": score, "flag": flag}, sites.index), _funnel(size, {0: mean}, _flat)
    if method == "identity":
        score, funnel = metric, _funnel(size, levels, _flat)
    elif method == "poisson":
        score = poisson_scores(count, size)
        # The square root of a Poisson count has a standard deviation of a half.
        funnel = _funnel(size, levels | {0: 0}, lambda t, sizes: np.maximum(mean**0.5 + t / 2 / sizes**0.5, 0) ** 2)
    else:
        score, factor = gsm_scores(count, size, binary)
        variance = factor * mean * (1 - mean * binary)
        funnel = _funnel(size, levels | {0: 0}, lambda t, sizes: mean + t * np.sqrt(variance / sizes))
    return pd.DataFrame({"score": score, "flag": flag_by_thresholds(score, thresholds)}, sites.index), funnel


def _exact(
    trial: Trial, kri: Kri, sites: pd.DataFrame, units: pd.DataFrame, assessed: pd.Series, thresholds: list[float]
) -> tuple[pd.DataFrame, Curve]:
    """Beyond a threshold, a flag must also survive the false discovery rate over the KRI's sites."""
    binary, settings = kri.type == "binary", trial.settings
    units = units[units["site"].isin(sites.index)]
    events, exposure, site = (units[name].to_numpy() for name in ("numerator", "denominator", "site"))
    test = compare_counts(events, exposure, site, assessed.to_numpy(), binary=binary)
    score = test.z[sites.index]
    high = 0.5 if len(thresholds) == 4 else float(thresholds[-1] > 0)
    adjusted = adjust(sided_p(score, high))
    flag = flag_by_thresholds(score, thresholds)
    allowed = (adjusted <= settings.amber_fdr).astype(int) + (adjusted <= settings.red_fdr)
    flag = np.clip(flag, -allowed, allowed * (sites["numerator"].to_numpy() >= _FEWEST_EVENTS))
    centre = test.centre

    def curve(threshold: float, sizes: np.ndarray) -> np.ndarray:
        """Quantiles of the beta or gamma distribution that has the mean and variance of a site of this size."""
        if not threshold or centre <= 0 or (binary and centre >= 1):
            return np.full(len(sizes), np.nan if threshold else centre)
        if binary:
            weight = np.maximum(1 / (test.design_effect / sizes + test.between) - 1, 0.1)
            return special.betaincinv(centre * weight, (1 - centre) * weight, special.ndtr(threshold))
        shape = 1 / (test.design_effect / (centre * sizes) + test.between)
        return special.gammaincinv(shape, special.ndtr(threshold)) * centre / shape

    return pd.DataFrame({"score": score, "flag": flag, "adjusted_p": adjusted}, sites.index), curve


def _flat(limit: float, sizes: np.ndarray) -> np.ndarray:
    return np.full(len(sizes), limit)


def _funnel(size: np.ndarray, levels: dict[int, float], curve: Curve) -> pd.DataFrame:
    sizes = np.geomspace(min(size.min(), size.max() / 6), size.max() * 1.05, 40)
    lines = (
        pd.DataFrame({"level": level, "denominator": sizes, "limit": curve(at, sizes)}) for level, at in levels.items()
    )
    return pd.concat(lines).query("limit >= 0")


def _described(sites: pd.DataFrame, kri: Kri) -> pd.DataFrame:
    flag = sites["flag"]
    return sites.assign(
        status=flag.abs().map({0: "green", 1: "amber", 2: "red"}).fillna("not assessed"),
        weight=flag.map(kri.weights).fillna(0).where(flag.notna()),
        most_weight=max(kri.weights.values(), default=0),
        sentence=pd.Series({at: _sentence(site, kri) for at, site in sites[flag.abs() > 0].iterrows()}, dtype="str"),
    )


def _sentence(site: pd.Series, kri: Kri) -> str:
    def figure(value: float) -> str:
        return f"{spell_one(round(100 * value, 1))}%" if kri.type == "binary" else spell_one(float(f"{value:.3g}"))

    limit = kri.high if site["flag"] > 0 else kri.low
    against = f"a limit of {figure(limit)}" if limit is not None else f"{figure(site['others'])} at the other sites"
    counts = f"{spell_one(site['numerator'])} / {spell_one(site['denominator'])}"
    return f"{kri.label}: {figure(site['metric'])} ({counts}) at site {site['site']}, against {against}."
