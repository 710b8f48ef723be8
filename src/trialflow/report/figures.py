"""Plotly figures in pages that need no network.

A figure is Plotly's plain description, `{"data": [...], "layout": {...}}`. Building it as dicts is many times quicker
than through `plotly.graph_objects`.
"""

import html
from functools import cache
from pathlib import Path
from typing import Any

from markupsafe import Markup

Figure = dict[str, Any]

INK, SOFT, LINE, BLUE = "#1c2733", "#55616e", "#dbe1e8", "#0b5cad"
GOOD, WARN, ALERT, BAD, UNKNOWN = "#17663a", "#b77900", "#c2500a", "#a11d1d", "#9aa5b1"
# For lines that are told apart by a legend: no two of one hue, and each with a mark of its own.
SERIES = (
    (BLUE, "circle"),
    (ALERT, "square"),
    (GOOD, "diamond"),
    ("#c0308f", "triangle-up"),
    (INK, "x"),
    ("#0097b2", "triangle-down"),
    ("#7a4fd0", "cross"),
    ("#8a8f00", "star"),
)

_TITLE = {"standoff": 8, "font": {"size": 13, "color": SOFT}}
_AXIS = {"gridcolor": "#edf0f4", "linecolor": LINE, "zerolinecolor": LINE, "automargin": True, "title": _TITLE}
_TEMPLATE = {
    "layout": {
        "font": {"family": 'system-ui, -apple-system, "Segoe UI", sans-serif', "size": 13, "color": INK},
        "colorway": [colour for colour, _ in SERIES],
        "margin": {"l": 50, "r": 20, "t": 30, "b": 40},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "hoverlabel": {"align": "left"},
        "xaxis": _AXIS | {"autotickangles": [0, -90]},
        "yaxis": _AXIS,
    }
}


def label(text: object) -> str:
    """A user's text for a tick, legend or tooltip, where Plotly would read tags and %{fields}."""
    return html.escape(str(text), quote=False).replace("%{", "%&#123;")


def embed(figure: Figure, description: str, height: int = 340) -> Markup:
    """`description` says what the figure shows, to someone who cannot see it. The page needs `plot_scripts()`."""
    from plotly.io.json import to_json_plotly

    content = to_json_plotly({"data": figure["data"], "layout": {"template": _TEMPLATE} | figure.get("layout", {})})
    place = '<div class="plot" role="img" aria-label="{}" style="height:{}px" data-figure="{}"></div>'
    return Markup(place).format(description, height, content)


@cache
def plot_scripts() -> tuple[str, ...]:
    from plotly.offline import get_plotlyjs

    return get_plotlyjs(), Path(__file__).with_name("templates").joinpath("plots.js").read_text(encoding="utf-8")
