"""Bayesian monitoring of a share: a beta prior, its posterior, and what the end of the study is likely to show."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from trialflow.errors import InputError
from trialflow.monitoring.exact import log_beta_binomial
from trialflow.monitoring.indicators import NoData, declared, tally
from trialflow.monitoring.trial import Trial
from trialflow.sdtm.notes import Note
from trialflow.settings.monitoring_indicators import MonitoredRate

_FIGURES = "events subjects planned prior_a prior_b threshold mean low high probability predictive"
_COLUMNS = (
    dict.fromkeys(["rate", "label", "site"], "str") | dict.fromkeys(_FIGURES.split(), "float64") | {"decision": "str"}
)


def monitor_rates(trial: Trial, target: int | None) -> pd.DataFrame:
    """For each rate, a row for the study, whose `site` is null, and one for each site. `target` is the study's size."""
    rows = []
    for name, rate in declared("rates", trial.settings.rates).items():
        try:
            sites = tally(trial, rate, "rates", name).groupby("site")[["numerator", "denominator"]].sum()
        except NoData as lack:
            trial.note(Note("Rates", f"{name} is not assessed: {lack}."))
            continue
        if rate.threshold is None or (sites["numerator"] > sites["denominator"]).any():
            remedy = "Give it a threshold, and count distinct subjects in its numerator."
            raise InputError(f"monitoring.rates.{name} has no threshold, or is not a share.", remedy)
        of_subjects = (
            rate.denominator is not None and rate.denominator.table == "subjects" and not rate.denominator.where
        )
        planned = rate.planned_subjects or (target if of_subjects else None)
        about = {"rate": name, "label": rate.label}
        rows.append(about | update(rate, sites["numerator"].sum(), sites["denominator"].sum(), planned))
        for site, (events, subjects) in zip(trial.sites.index[sites.index], sites.to_numpy(), strict=True):
            row = about | update(rate, events, subjects) | {"site": site}
            rows.append(row if subjects >= trial.settings.min_subjects else row | {"decision": "not assessed"})
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def update(rate: MonitoredRate, events: float, subjects: float, planned: int | None = None) -> dict[str, Any]:
    """`probability` is that the share is above the threshold. `predictive` is that `stop_above` is met at `planned`."""
    a, b = rate.prior[0] + events, rate.prior[1] + subjects - events
    probability = float(special.betaincc(a, b, rate.threshold))
    predictive = None
    if planned is not None:
        left = max(planned - round(subjects), 0)
        more = np.arange(left + 1)
        stops = special.betaincc(a + more, b + left - more, rate.threshold) >= rate.stop_above
        predictive = min(float(np.exp(log_beta_binomial(more, left, a, b)) @ stops), 1)
    decisions = {
        "not assessed": not subjects,
        "stop": probability >= rate.stop_above,
        "warn": probability >= rate.warn_above,
        "reassured": probability <= rate.reassured_below,
    }
    low, high = special.betaincinv(a, b, [0.025, 0.975])
    return {
        **{"events": events, "subjects": subjects, "planned": planned, "threshold": rate.threshold},
        **{"prior_a": rate.prior[0], "prior_b": rate.prior[1], "mean": a / (a + b), "low": low, "high": high},
        **{"probability": probability, "predictive": predictive},
        "decision": next((name for name, holds in decisions.items() if holds), "continue"),
    }
