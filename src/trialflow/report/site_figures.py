"""Figures across sites: the map, and one laboratory test. A point's `customdata` names the page behind it."""

from typing import Any

import iso3166
import numpy as np
import pandas as pd

from trialflow.report import quality_figures
from trialflow.report.figures import BAD, BLUE, GOOD, LINE, SOFT, UNKNOWN, WARN, Figure, label

# In the order of drawing, so that the worst are on top.
_MARKS = {
    "no target": (UNKNOWN, "square"),
    "on track": (GOOD, "circle"),
    "at risk": (WARN, "diamond"),
    "behind": (BAD, "triangle-down"),
    "not started": (SOFT, "x"),
}
_COUNTRY_NAMES = {"UK": "GBR", "UNITED KINGDOM": "GBR", "UNITED STATES": "USA", "SOUTH KOREA": "KOR", "RUSSIA": "RUS"}
_MOST_TICKS, _MOST_BINS, _ROOMY_MAP = 15, 60, 150


def dqi_trend(trends: pd.DataFrame) -> Figure:
    """The report's trend, on an axis that does not count milliseconds when there is one run."""
    figure = quality_figures.trend(trends)
    figure["layout"]["xaxis"]["nticks"] = 3
    del figure["layout"]["legend"]  # Above the plot, it leaves the lines room on a narrow screen.
    if trends["time"].nunique() == 1:
        run = figure["data"][0]["x"][0]
        figure["layout"]["xaxis"] |= {"tickvals": [run], "tickformat": "%Y-%m-%d %H:%M"}
    return figure


def country_code(country: str | None) -> str | None:
    name = (country or "").strip().upper()
    known = iso3166.countries.get(name, None) if name else None
    return known.alpha3 if known else _COUNTRY_NAMES.get(name)


def site_map(places: list[dict[str, Any]]) -> Figure:
    """Each place has `text`, `enrolled`, `status` and `link`, and `latitude` and `longitude` or else `code`."""
    most, traces = max((place["enrolled"] or 0 for place in places), default=0) or 1, []
    scale = max(0.35, (_ROOMY_MAP / max(len(places), _ROOMY_MAP)) ** 0.5)  # Thousands of marks would hide the map.
    for status, (colour, symbol) in _MARKS.items():
        own = [place for place in places if place["status"] == status]
        located, by_country = [p for p in own if "code" not in p], [p for p in own if "code" in p]
        for group, where in (
            (located, {"lat": [p["latitude"] for p in located], "lon": [p["longitude"] for p in located]}),
            (by_country, {"locations": [p["code"] for p in by_country], "locationmode": "ISO-3"}),
        ):
            sizes = [round(scale * (11 + 19 * ((place["enrolled"] or 0) / most) ** 0.5), 1) for place in group]
            marker = {
                "color": colour,
                "symbol": symbol,
                "size": sizes,
                "opacity": 0.8,
                "line": {"color": "#fff", "width": 1},
            }
            about = {
                "text": [label(place["text"]) for place in group],
                "customdata": [place["link"] for place in group],
            }
            legend = {"name": status.capitalize(), "legendgroup": status, "showlegend": group is located or not located}
            traces += [
                {"type": "scattergeo", "hoverinfo": "text+name", "marker": marker, **where, **about, **legend}
            ] * bool(group)
    land = {"showland": True, "landcolor": "#eef1f5", "showcountries": True, "countrycolor": "#c9d1db"}
    frame = {"showframe": False, "coastlinecolor": LINE, "projection": {"type": "natural earth"}}
    geo = land | frame | {"lataxis": {"range": [-56, 78]}}
    layout = {"geo": geo, "showlegend": True, "legend": {"itemsizing": "constant"}, "margin": {"l": 0, "r": 0, "b": 0}}
    return {"data": traces, "layout": layout}


def labs_in_3d(results: pd.DataFrame, title: str, limits: dict[str, float]) -> Figure:
    """Site by subject by value. `results` has `site`, `subject`, `value` and `outlier`."""
    sites = _in_order(results["site"])
    site = sites.get_indexer(pd.Index(results["site"]))
    subject = pd.Series(pd.factorize(results["subject"])[0]).groupby(site).rank(method="dense").to_numpy(dtype=int)
    placed = results.assign(x=site, y=subject)
    traces = [trace | {"type": "scatter3d"} for trace in _points(placed, {"x": "x", "y": "y", "z": "value"}, 2.5)]
    for name, level in limits.items():
        corners = {"x": [-0.5, len(sites) - 0.5] * 2, "y": [0, 0, *[int(subject.max()) + 1] * 2], "z": [level] * 4}
        plane = {"type": "mesh3d", "i": [0, 1], "j": [1, 3], "k": [2, 2], "color": GOOD, "opacity": 0.18}
        traces.append(plane | corners | {"name": f"{name}, {level:.4g}", "showlegend": True, "hoverinfo": "skip"})
    ticks = list(range(0, len(sites), -(-len(sites) // _MOST_TICKS)))
    scene = {
        "xaxis": {"title": {"text": "Site"}, "tickvals": ticks, "ticktext": [label(sites[tick]) for tick in ticks]},
        "yaxis": {"title": {"text": "Subject within site"}},
        "zaxis": {"title": {"text": label(title)}},
        "aspectratio": {"x": 1.7, "y": 1.2, "z": 0.9},
        "camera": {"eye": {"x": 0.95, "y": -2.05, "z": 0.35}, "center": {"x": 0, "y": 0, "z": -0.2}},
    }
    layout = {"scene": scene, "legend": {"itemsizing": "constant"}, "margin": {"l": 0, "r": 0, "b": 0}}
    return {"data": traces, "layout": layout}


def labs_by_day(results: pd.DataFrame, title: str, limits: dict[str, float]) -> Figure:
    layout = _flat(title, limits) | {"xaxis": {"title": {"text": "Study day"}}}
    return {"data": _points(results, {"x": "day", "y": "value"}, 6), "layout": layout}


def labs_by_site(results: pd.DataFrame, title: str, limits: dict[str, float]) -> Figure:
    """Give it every result: the boxes are computed here, and only the outliers are drawn."""
    shares = {"lowerfence": 0.05, "q1": 0.25, "median": 0.5, "q3": 0.75, "upperfence": 0.95}
    named = results.assign(x=results["site"].map({site: label(site) for site in results["site"].unique()}))
    quantiles = named.groupby("x")["value"].quantile(np.array(list(shares.values()))).unstack()
    boxes = {name: quantiles[share].tolist() for name, share in shares.items()} | {"x": quantiles.index.tolist()}
    box = {"type": "box", "name": "Quartiles, and 5% to 95%", "line": {"color": BLUE, "width": 1.5}} | boxes
    order = [label(site) for site in _in_order(results["site"])]
    layout = _flat(title, limits) | {"xaxis": {"type": "category", "categoryarray": order, "title": {"text": "Site"}}}
    return {"data": [box, *_points(named[named["outlier"]], {"x": "x", "y": "value"}, 6)], "layout": layout}


def lab_distribution(results: pd.DataFrame, title: str, limits: dict[str, float]) -> Figure:
    counts, edges = np.histogram(results["value"], _bin_edges(results["value"].to_numpy()))
    bars = {
        "type": "bar",
        "x": ((edges[1:] + edges[:-1]) / 2).tolist(),
        "y": counts.tolist(),
        "marker": {"color": BLUE},
    }
    lines = [_limit_line(name, level, "x", "y") for name, level in limits.items()]
    axes = {"xaxis": {"title": {"text": label(title)}}, "yaxis": {"title": {"text": "Results"}}}
    return {"data": [bars | {"name": "Results"}], "layout": axes | {"shapes": lines, "bargap": 0.05}}


def _bin_edges(values: np.ndarray) -> np.ndarray:
    """Each bin holds as many of the values that can be reported. Otherwise rounded results would show false peaks."""
    distinct = np.unique(values)
    step = np.diff(distinct).min() if len(distinct) > 1 else 1
    steps = (distinct[-1] - distinct[0]) / step + 1
    width = step * np.ceil(steps / _MOST_BINS)
    edges = distinct[0] - step / 2 + width * np.arange(np.ceil(steps * step / width) + 1)
    return np.append(edges[:-1], max(edges[-1], distinct[-1]))  # Rounding must not lose the highest.


def _in_order(sites: pd.Series) -> pd.Index:
    """Site 2 before Site 10."""
    return pd.Index(sorted(sites.unique(), key=lambda site: (len(site), site)))


def _points(results: pd.DataFrame, axes: dict[str, str], size: float) -> list[dict[str, Any]]:
    # In 3D a mark is made of triangles, and a square takes the fewest.
    value, usual = ("%{z:.4~g}", "square") if "z" in axes else ("%{y:.4~g}", "circle")
    return [
        {axis: own[column].tolist() for axis, column in axes.items()}
        | {"name": name, "mode": "markers", "marker": {"color": colour, "symbol": symbol, "size": size, "opacity": 0.8}}
        | {"text": [label(subject) for subject in own["subject"].tolist()], "customdata": own["subject"].tolist()}
        | {"hovertemplate": f"%{{text}}<br>{value}<extra></extra>"}
        for outlier, name, colour, symbol in ((False, "Usual", UNKNOWN, usual), (True, "Outlier", BAD, "diamond"))
        if len(own := results[results["outlier"] == outlier])
    ]


def _flat(title: str, limits: dict[str, float]) -> dict[str, Any]:
    lines = [_limit_line(name, level, "y", "x") for name, level in limits.items()]
    return {"yaxis": {"title": {"text": label(title)}}, "shapes": lines, "showlegend": True}


def _limit_line(name: str, level: float, at: str, across: str) -> dict[str, Any]:
    place = {f"{at}0": level, f"{at}1": level, f"{across}ref": "paper", f"{across}0": 0, f"{across}1": 1}
    style = {"type": "line", "line": {"color": GOOD, "dash": "dash", "width": 1.5}}
    return place | style | {"name": f"{name}, {level:.4g}", "showlegend": True}
