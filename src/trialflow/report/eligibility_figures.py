"""The figures of a patient funnel."""

from trialflow.eligibility.funnel import Funnel, Step
from trialflow.report.figures import ALERT, BLUE, INK, UNKNOWN, Figure, label

MAX_SITES = 25


def funnel_figure(funnel: Funnel) -> Figure:
    """Only the criteria that were queried: the others remove nobody."""
    steps = [step for step in funnel.steps if step.status == "QUERYABLE"]
    names = ["All persons", *map(_name, steps)]
    remaining, removed = [funnel.persons, *(each.remaining for each in steps)], [0, *(each.removed for each in steps)]
    # One label after both bars, since either can be too short to hold its own.
    text = [_left(left, gone) for left, gone in zip(remaining, removed, strict=True)]
    stays, goes = _bars("Remaining", names, remaining, BLUE), _bars("Removed", names, removed, ALERT)
    return _figure([stays | {"textposition": "none"}, goes | {"text": text}], "stack")


def cost_figure(funnel: Funnel) -> Figure:
    by_id = {step.criterion: step for step in funnel.steps}
    steps = [by_id[name] for name in funnel.key_criteria if by_id[name].status == "QUERYABLE"]
    names = [_name(step) for step in steps]
    alone = _bars("Removed if it were the only criterion", names, [step.removed_alone for step in steps], UNKNOWN)
    gained = _bars("Gained if it were dropped", names, [step.gained_without for step in steps], BLUE)
    return _figure([alone, gained], "group")


def site_figure(funnel: Funnel) -> Figure:
    sites = funnel.sites[:MAX_SITES]
    names = [label(f"{site.name} ({site.care_site_id})" if site.care_site_id else site.name) for site in sites]
    return _figure([_bars("Eligible", names, [site.eligible for site in sites], BLUE)], "stack")


def height(figure: Figure) -> int:
    return 110 + len(figure["data"][0]["y"]) * (44 if figure["layout"]["barmode"] == "group" else 28)


def _name(step: Step) -> str:
    return label(f"{step.criterion} {step.name}")


def _left(remaining: int | None, removed: int | None) -> str:
    """Without a database there are no counts."""
    return "" if remaining is None else f"{remaining:,} (\N{MINUS SIGN}{removed:,})" if removed else f"{remaining:,}"


def _bars(name: str, names: list[str], counts: list[int | None], colour: str) -> dict:
    text = [f"{count:,}" if count else "" for count in counts]
    bars = {"type": "bar", "orientation": "h", "textangle": 0, "cliponaxis": False, "marker": {"color": colour}}
    beside = {"textposition": "outside", "constraintext": "none", "textfont": {"color": INK, "size": 13}}
    return bars | beside | {"name": name, "y": names, "x": counts, "text": text}


def _figure(data: list[dict], mode: str) -> Figure:
    names = {"autorange": "reversed", "type": "category", "ticksuffix": " "}
    layout = {"barmode": mode, "yaxis": names, "xaxis": {"title": {"text": "Persons"}}}
    return {"data": data, "layout": layout | {"legend": {"traceorder": "normal"}, "margin": {"r": 110}}}
