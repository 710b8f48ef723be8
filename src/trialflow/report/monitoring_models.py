"""Figures of enrolment and the models, each made from the files in `monitoring/` alone."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from trialflow.report.figures import ALERT, BAD, BLUE, SOFT, UNKNOWN, Figure, label

_BAND = "rgba(11,92,173,0.15)"
_MOST_NAMED = 6


def _titled(x: str, y: str, **layout: object) -> dict[str, object]:
    return {"xaxis": {"title": {"text": x}}, "yaxis": {"title": {"text": y}}, "showlegend": False, **layout}


def _line(x: Any, y: Any, name: str, **style: object) -> dict[str, object]:
    return {"x": list(x), "y": list(y), "name": name, "mode": "lines", "line": style}


def study_enrolment(enrolment: pd.DataFrame, forecast: dict[str, Any]) -> Figure:
    """From enrolment.parquet and the summary's forecast."""
    total = enrolment.groupby("date")["enrolled"].sum().cumsum()
    dates = pd.DatetimeIndex(total.index).strftime("%Y-%m-%d").tolist()
    traces = [_line(dates, total, "Enrolled", color=BLUE, shape="hv")]
    if forecast["curve"]:
        curve = pd.DataFrame(forecast["curve"])
        around = [*curve["date"], *curve["date"][::-1]], [*curve["high"], *curve["low"][::-1]]
        traces.append(
            _line(*around, f"{forecast['interval']:.0%} interval", width=0) | {"fill": "toself", "fillcolor": _BAND}
        )
        traces.append(_line(curve["date"], curve["median"], "Forecast", color=BLUE, dash="dash"))
        dates.append(curve["date"].iloc[-1])
    if target := forecast["target"]:
        traces.append(_line([dates[0], dates[-1]], [target, target], "Target", color=SOFT, dash="dot"))
    return {"data": traces, "layout": _titled("", "Subjects", showlegend=True)}


def site_enrolment(enrolment: pd.DataFrame, highlighted: Collection[str] = ()) -> Figure:
    """A few sites all get a colour. Of many, only the highlighted do."""
    few, end = enrolment["site"].nunique() <= _MOST_NAMED, f"{enrolment['date'].max():%Y-%m-%d}"
    named, traces = sorted(highlighted)[:_MOST_NAMED], []
    for site, rows in enrolment.groupby("site"):
        style = {} if few or site in named else {"color": UNKNOWN, "width": 1}
        dates, totals = [*rows["date"].dt.strftime("%Y-%m-%d"), end], [*rows["cumulative"], rows["cumulative"].max()]
        traces.append(_line(dates, totals, label(site), shape="hv", **style) | {"showlegend": not style})
    return {"data": traces, "layout": _titled("", "Subjects by site", showlegend=True)}


def site_effects(model: dict[str, Any]) -> Figure:
    """From the summary's mixed model."""
    sites = pd.DataFrame(model["sites"]).sort_values("effect")
    apart = (sites["low"] > 0) | (sites["high"] < 0)
    trace = {
        "x": [label(site) for site in sites["site"]],
        "y": sites["effect"].tolist(),
        "error_y": {"array": (sites["high"] - sites["effect"]).tolist(), "color": UNKNOWN, "thickness": 1, "width": 0},
        "mode": "markers",
        "marker": {
            "color": np.where(apart, ALERT, BLUE).tolist(),
            "symbol": np.where(apart, "diamond", "circle").tolist(),
            "size": 8,
        },
    }
    layout = _titled("", "Site effect, 95% interval", xaxis={"type": "category", "title": {"text": "Site"}})
    return {"data": [trace], "layout": layout}


def residuals_by_fit(model: dict[str, Any]) -> Figure:
    points = _points(model["residuals"]["fitted"], model["residuals"]["residual"])
    return {"data": [points], "layout": _titled("Fitted value", "Residual")}


def residual_quantiles(model: dict[str, Any]) -> Figure:
    quantiles, residuals = model["residuals"]["normal_quantile"], model["residuals"]["residual"]
    ends = np.array([min(quantiles), max(quantiles)])
    normal = _line(ends.tolist(), (ends * np.std(residuals)).tolist(), "Normal", color=SOFT, dash="dot")
    return {"data": [normal, _points(quantiles, residuals)], "layout": _titled("Normal quantile", "Residual")}


def _points(x: list[float], y: list[float]) -> dict[str, object]:
    return {"x": x, "y": y, "mode": "markers", "marker": {"color": BLUE, "size": 5, "opacity": 0.5}, "name": ""}


def posterior(rate: dict[str, Any]) -> Figure:
    """From a row of rates.parquet."""
    shares = np.linspace(0, min(1, 1.6 * max(rate["high"], rate["threshold"])), 202)[1:-1]

    def density(a: float, b: float) -> list[float]:
        return np.exp((a - 1) * np.log(shares) + (b - 1) * np.log1p(-shares) - special.betaln(a, b)).tolist()

    after = density(rate["prior_a"] + rate["events"], rate["prior_b"] + rate["subjects"] - rate["events"])
    traces = [
        _line(shares.tolist(), density(rate["prior_a"], rate["prior_b"]), "Prior", color=SOFT, dash="dot"),
        _line(shares.tolist(), after, "Posterior", color=BLUE) | {"fill": "tozeroy", "fillcolor": _BAND},
        _line([rate["threshold"]] * 2, [0, max(after)], "Threshold", color=BAD, dash="dash"),
    ]
    return {"data": traces, "layout": _titled("", "Density", showlegend=True, xaxis={"tickformat": ".1~%"})}
