"""Quality tolerance limits: shares of the whole study, pooled over its sites."""

import math
from typing import Any

import pandas as pd

from trialflow.errors import InputError
from trialflow.monitoring.indicators import NoData, declared, tally
from trialflow.monitoring.trial import Trial
from trialflow.settings.monitoring_indicators import Qtl

_COLUMNS = {
    **dict.fromkeys(["qtl", "label"], "str"),
    **dict.fromkeys(["numerator", "denominator", "metric", "action_level", "limit", "score"], "float64"),
    "flag": "Int64",
    **dict.fromkeys(["status", "sentence"], "str"),
}
_STATUS = ["within limits", "action level", "breached"]
_STANDARD_ERRORS = 3


def compute_qtls(trial: Trial) -> pd.DataFrame:
    rows = [_compute(trial, name, qtl) for name, qtl in declared("qtls", trial.settings.qtls).items()]
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def _compute(trial: Trial, name: str, qtl: Qtl) -> dict[str, Any]:
    if not (qtl.limit or qtl.historical_rate) or (qtl.limit and (qtl.action_level or 0) > qtl.limit):
        remedy = "Give it a limit and an action_level that is no higher, or a historical_rate."
        raise InputError(f"monitoring.qtls.{name} has no limit, or an action level above it.", remedy)
    row = {"qtl": name, "label": qtl.label, "action_level": qtl.action_level, "limit": qtl.limit}
    try:
        count, size = tally(trial, qtl, "qtls", name)[["numerator", "denominator"]].sum()
        if not size:
            raise NoData("its denominator is 0")
    except NoData as lack:
        return row | {"status": "not assessed", "sentence": f"{qtl.label} is not assessed: {lack}."}
    metric = count / size
    stated = trial.settings.qtls.get(name, Qtl())
    if (usual := qtl.historical_rate) and (stated.historical_rate or not qtl.limit):
        error = math.sqrt(usual * (1 - usual) / size)
        limit = usual + _STANDARD_ERRORS * error
        row |= {"action_level": usual, "limit": limit, "score": (metric - usual) / error}
        flag = (metric >= usual) + (metric >= limit)
    else:
        limit = qtl.limit or math.nan
        flag = (metric >= (qtl.action_level or limit)) + (metric > limit)
    sentence = f"{qtl.label}: {metric:.1%} ({count:,.0f} of {size:,.0f}), against a limit of {limit:.1%}."
    figures = {"numerator": count, "denominator": size, "metric": metric, "flag": flag}
    return row | figures | {"status": _STATUS[flag], "sentence": sentence}
