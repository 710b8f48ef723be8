"""Figures of sites and their flags, each made from the tables in `monitoring/` alone."""

import numpy as np
import pandas as pd

from trialflow.report.figures import ALERT, BAD, BLUE, SOFT, UNKNOWN, WARN, Figure, label

_STATUS = {"not assessed": UNKNOWN, "green": BLUE, "amber": WARN, "red": BAD}
_MARKS = {"not assessed": "circle-open", "green": "circle", "amber": "diamond", "red": "square"}
_LINES = {0: (SOFT, "solid"), 1: (WARN, "dot"), 2: (BAD, "dash")}
_CELLS = {"not assessed": "#e4e7eb", "no flag": "#cfe8d7", "amber": "#f0c14b", "red or flagged": BAD}
_KEY = {"lenmode": "pixels", "y": 1, "yanchor": "top", "thickness": 14, "outlinewidth": 0}
_MOST_NAMED = 6
_CELL_OF = {"green": 1, "clear": 1, "amber": 2, "red": 3, "flagged": 3}


def funnel(sites: pd.DataFrame, limits: pd.DataFrame, highlighted: str | None = None) -> Figure:
    """One KRI's rows of kri.parquet and kri_funnels.parquet."""
    sites = sites.dropna(subset="metric")
    lines = [
        {
            "x": line["denominator"].tolist(),
            "y": line["limit"].tolist(),
            "mode": "lines",
            "line": dict(zip(("color", "dash"), _LINES[abs(line["level"].iloc[0])], strict=True), width=1.2),
            "hoverinfo": "skip",
            "showlegend": False,
        }
        for _, line in limits.groupby("level")
    ]
    points = [_funnel_points(rows, status) for status in _STATUS if len(rows := sites[sites["status"] == status])]
    named = sites[sites["site"] == highlighted] if highlighted else sites[sites["status"] == "red"]
    named = named if len(named) <= _MOST_NAMED else named[:0]
    names = [
        {"x": x, "y": y, "text": label(site), "ax": 22, "ay": -16, "arrowhead": 0, "arrowcolor": SOFT}
        for site, x, y in named[["site", "denominator", "metric"]].to_numpy()
    ]
    # The limits flare towards small sites, and would flatten the points if they set the scale.
    top = 1.2 * max(sites["metric"].max(), limits.groupby("level")["limit"].min().max() if len(limits) else 0) or 1
    shares = {"tickformat": ".1~%"} if (sites["type"] == "binary").all() else {"exponentformat": "none"}
    layout = {
        "xaxis": {
            "title": {"text": label(f"Denominator: {sites['per'].iloc[0]}".replace("_", " "))},
            "rangemode": "tozero",
        },
        "yaxis": {"range": [-0.04 * top, top], **shares},
        "annotations": names,
        "showlegend": True,
    }
    return {"data": [*lines, *points], "layout": layout}


def _funnel_points(sites: pd.DataFrame, status: str) -> dict:
    return {
        "x": sites["denominator"].tolist(),
        "y": sites["metric"].tolist(),
        "text": [f"Site {label(site)}: {count:,.6g}" for site, count in sites[["site", "numerator"]].to_numpy()],
        "name": "no flag" if status == "green" else status,
        "mode": "markers",
        "marker": {"color": _STATUS[status], "symbol": _MARKS[status], "size": 8, "opacity": 0.8},
        "hovertemplate": "%{text} / %{x:,.6~g}<extra></extra>",
    }


def heat_map(kris: pd.DataFrame, signals: pd.DataFrame, sites: list[str]) -> Figure:
    """Sites, in the given order, by KRIs and detectors. One that no site could be assessed on is left out."""
    parts = []
    for rows, key, kind in ((kris, "kri", "KRI"), (signals, "detector", "Signal")):
        cells = rows.assign(cell=rows["status"].map(_CELL_OF).astype(float)).pivot(
            index="site", columns=key, values="cell"
        )
        cells = cells[rows[key].unique()].dropna(axis=1, how="all")
        parts.append(cells.set_axis([f"{kind}: {label(name).replace('_', ' ')}" for name in cells], axis=1))
    cells = pd.concat(parts, axis=1).reindex(sites).fillna(0).astype(int)
    steps = [[(at + edge) / len(_CELLS), colour] for at, colour in enumerate(_CELLS.values()) for edge in (0, 1)]
    trace = {
        "type": "heatmap",
        "x": list(cells),
        "y": [label(site) for site in sites],
        "z": cells.to_numpy().tolist(),
        "text": np.array(list(_CELLS))[cells.to_numpy(dtype=int)].tolist(),
        "hovertemplate": "Site %{y}<br>%{x}<br>%{text}<extra></extra>",
        **{"zmin": -0.5, "zmax": 3.5, "colorscale": steps, "xgap": 2, "ygap": 2},
        "colorbar": {"tickvals": [0, 1, 2, 3], "ticktext": list(_CELLS), "len": 120, **_KEY},
    }
    axis = {"type": "category", "showgrid": False, "dtick": 1}
    layout = {"xaxis": axis | {"side": "top", "tickangle": -45}, "yaxis": axis | {"autorange": "reversed"}}
    return {"data": [trace], "layout": layout}


def site_against_rest(points: pd.DataFrame) -> Figure:
    """One flag's rows of signal_points.parquet."""
    site, unit, percent = points.iloc[0][["site", "of", "percent"]]
    groups = ((False, "Other sites", UNKNOWN), (True, f"Site {label(site)}", ALERT))
    traces = [
        {
            "type": "box",
            "x": points.loc[points["here"] == here, "value"].tolist(),
            "name": name,
            **{"boxpoints": "all", "jitter": 0.7, "pointpos": 0, "hoveron": "points", "hoverinfo": "x"},
            "marker": {"color": colour, "size": 5 if unit == "subject" else 10, "opacity": 0.65},
            "line": {"color": colour, "width": 1.3},
            "fillcolor": "rgba(0,0,0,0)",
        }
        for here, name, colour in groups
    ]
    axis = {"title": {"text": f"A point is a {unit}"}, **({"tickformat": ".1~%"} if percent else {})}
    return {"data": traces, "layout": {"xaxis": axis, "showlegend": False, "margin": {"t": 5}}}


def risk_trends(history: pd.DataFrame, sites: list[str]) -> Figure:
    """From risk_history.parquet."""
    numbered = history.assign(number=pd.factorize(history["run"])[0] + 1)
    traces = [
        {"x": rows["number"].tolist(), "y": rows["score"].tolist(), "name": label(site), "mode": "lines+markers"}
        for site, rows in numbered[numbered["site"].isin(sites)].groupby("site")
    ]
    layout = {"xaxis": {"title": {"text": "Run"}, "dtick": 1}, "yaxis": {"title": {"text": "Risk"}, "range": [0, 1.02]}}
    return {"data": traces, "layout": layout}
