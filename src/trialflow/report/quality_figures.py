"""The figures of the quality report. Each takes rows of one of the Parquet tables, so any page can draw it."""

import pandas as pd

from trialflow.quality.agents import DIMENSIONS
from trialflow.report.figures import ALERT, BAD, BLUE, GOOD, INK, SERIES, UNKNOWN, WARN, Figure, label

RISK_COLOURS = {"High": BAD, "Medium": WARN, "Low": GOOD}
_RISK_MARKS = {"High": "square", "Medium": "diamond", "Low": "circle"}
# Light enough for dark text. The stops are the scores of CRITICAL, HIGH, MEDIUM and LOW.
_SCALE = {0: "#e57373", 20: "#e57373", 40: "#f5a56b", 70: "#fbe3a1", 90: "#bfe3cb", 100: "#bfe3cb"}
_DQI_AXIS = {"range": [0, 100], "title": {"text": "Score, higher is better"}}


def heat_map(studies: pd.DataFrame, dimensions: pd.DataFrame) -> Figure:
    """The DQI and its dimensions for each study, in the order given."""
    own = dimensions[dimensions["site"].isna()].pivot(index="study", columns="dimension", values="score")
    scores = own.reindex(index=studies["study"], columns=list(DIMENSIONS))
    scores.insert(0, "DQI", studies["dqi"].to_numpy())
    axes = {"x": [name[0].upper() + name[1:] for name in scores.columns], "y": _labels(scores.index)}
    cells = {"type": "heatmap", "showscale": False, "xgap": 3, "ygap": 3, "hoverongaps": False} | axes
    text = {"textfont": {"color": INK, "size": 13}, "hovertemplate": "%{y}, %{x}: %{text}<extra></extra>"}
    written = scores.map(lambda score: "unknown" if pd.isna(score) else f"{score:.0f}").to_numpy().tolist()
    # Unknown is drawn as a value below the scale, so that it has a colour and a label of its own.
    scale = [[0, "#eceff3"], [0.005, "#eceff3"], *([(1 + score) / 101, colour] for score, colour in _SCALE.items())]
    values = {"z": scores.fillna(-1).to_numpy().tolist(), "zmin": -1, "zmax": 100, "colorscale": scale}
    layout = {
        "xaxis": {"side": "top", "showgrid": False, "ticks": ""},
        "yaxis": {
            "type": "category",
            "autorange": "reversed",
            "showgrid": False,
            "dtick": 1,
            "ticklen": 0,
            "ticksuffix": " ",
        },
        "margin": {"b": 5},
    }
    return {"data": [cells | text | values | {"text": written, "texttemplate": "%{text}"}], "layout": layout}


def dimension_bars(dimensions: pd.DataFrame) -> Figure:
    """For the rows of one study or one site."""
    scores = dimensions["score"]
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": scores.fillna(0).tolist(),
        "y": [f"{name.capitalize()} ({weight:g})" for name, weight in dimensions[["dimension", "weight"]].to_numpy()],
        "text": ["unknown" if pd.isna(score) else f"{score:.0f}" for score in scores],
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "skip",
        "marker": {"color": [GOOD if s >= 85 else WARN if s >= 65 else ALERT if s >= 40 else BAD for s in scores]},
    }
    yaxis = {"autorange": "reversed", "ticksuffix": " ", "title": {"text": "Dimension (weight)"}}
    return {"data": [bars], "layout": {"xaxis": _DQI_AXIS, "yaxis": yaxis}}


def trend(trends: pd.DataFrame, measure: str = "dqi") -> Figure:
    """A line for each study or site in these rows of `trends`. `measure` is `dqi` or `issue_score`."""
    lines = []
    for place, ((study, site), own) in enumerate(trends.fillna({"site": ""}).groupby(["study", "site"])):
        lines.append(
            {
                "type": "scatter",
                "mode": "lines+markers",
                "name": label(f"{study} {site}".strip()),
                "marker": {"symbol": SERIES[place % len(SERIES)][1], "size": 9},
                "x": own["time"].dt.strftime("%Y-%m-%d %H:%M:%S").tolist(),
                "y": own[measure].round(3).tolist(),
                "text": ("reports of " + own["as_of"].dt.strftime("%Y-%m-%d").fillna("an unknown day")).tolist(),
            }
        )
    titles = {
        "dqi": _DQI_AXIS | {"title": {"text": "DQI"}},
        "issue_score": {"title": {"text": "Issue score"}, "rangemode": "tozero"},
    }
    legend = {"orientation": "v", "x": 1.02, "y": 1, "yanchor": "top"}
    return {
        "data": lines,
        "layout": {"xaxis": {"title": {"text": "Run, UTC"}}, "yaxis": titles[measure], "legend": legend},
    }


def site_scatter(sites: pd.DataFrame) -> Figure:
    """The two scores against each other: the sites that need most work are at the lower right."""
    points = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": risk,
            "x": own["issue_score"].round(3).tolist(),
            "y": own["dqi"].round(1).tolist(),
            "text": _labels(own["study"] + ", " + own["site"]),
            "marker": {
                "color": colour,
                "symbol": _RISK_MARKS[risk],
                "opacity": 0.6,
                "size": (5 + own["subjects"].clip(upper=200) ** 0.5).round().tolist(),
            },
            "hovertemplate": "%{text}<br>Issue score %{x}<br>DQI %{y}<extra></extra>",
        }
        for risk, colour in RISK_COLOURS.items()
        if len(own := sites[sites["risk"] == risk])
    ]
    xaxis = {"title": {"text": "Issue score, higher is worse"}, "rangemode": "tozero"}
    return {
        "data": points,
        "layout": {"xaxis": xaxis, "yaxis": _DQI_AXIS | {"title": {"text": "DQI, higher is better"}}},
    }


def roll_up_bars(table: pd.DataFrame, key: str) -> Figure:
    """For `countries` or `regions`, the worst first."""
    table = table.sort_values("issue_score", ascending=False)
    bars = {
        "type": "bar",
        "x": _labels(table[key].fillna("unknown")),
        "y": table["issue_score"].round(3).tolist(),
        "customdata": table["sites"].tolist(),
        "marker": {"color": table["risk"].map(RISK_COLOURS).fillna(UNKNOWN).tolist()},
        "hovertemplate": "%{x}: %{y}, over %{customdata} sites<extra></extra>",
    }
    xaxis = {"type": "category", "title": {"text": key.capitalize()}}
    return {"data": [bars], "layout": {"xaxis": xaxis, "yaxis": {"title": {"text": "Mean issue score of sites"}}}}


def variance_bars(variance: pd.DataFrame) -> Figure:
    shares = (100 * variance["share"]).round(1).tolist()
    bars = {"type": "bar", "x": variance["level"].str.capitalize().tolist(), "y": shares, "marker": {"color": BLUE}}
    yaxis = {"range": [0, 105], "title": {"text": "Variance of issue scores, %"}}
    return {"data": [bars | {"texttemplate": "%{y}%", "textposition": "outside"}], "layout": {"yaxis": yaxis}}


def _labels(texts: pd.Series | pd.Index) -> list[str]:
    return [label(text) for text in texts]
