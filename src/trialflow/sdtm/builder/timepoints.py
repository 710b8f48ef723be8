"""The number, elapsed time and reference of planned time points, read from their names."""

import re

import pandas as pd

from trialflow.sdtm.builder.collect import lookup_params
from trialflow.sdtm.builder.context import Context
from trialflow.sdtm.builder.draft import Draft

_DURATION = re.compile(r"(?<![\d.-])(\d+(?:\.\d+)?) ?(H|HRS?|HOURS?|MINS?|MINUTES?)\b")
_LINKS = re.compile(r"\b(AFTER|BEFORE|FOR|POST|PRE)-?")


def derive_timepoints(context: Context, draft: Draft) -> None:
    if "--TPT" not in draft:
        return
    source, names = draft.named("--TPT"), _in_collected_order(context, draft)
    if "--TPTNUM" not in draft and draft.allows("--TPTNUM"):
        numbers = {name: number for number, name in enumerate(names, 1)}
        why = "Time points numbered in the order in which a visit collects them."
        draft.add("--TPTNUM", "lookup", why, 0.6, **lookup_params(source, numbers))
    elapsed, references = {}, {}
    for name in names:
        durations = _DURATION.findall(name)
        reference = " ".join(_LINKS.sub(" ", _DURATION.sub(" ", name)).split())
        if len(durations) == 1 and reference and _LINKS.search(name):
            sign = "-" if re.search(r"\b(BEFORE|PRE)", name) else ""
            elapsed[name], references[name] = f"{sign}PT{durations[0][0]}{durations[0][1][0]}", reference
    for variable, values in (("--ELTM", elapsed), ("--TPTREF", references)):
        if values and variable not in draft and draft.allows(variable):
            why = "Read from the time point's name."
            draft.add(variable, "lookup", why, 0.75, **lookup_params(source, values), list_unmatched=False)


def _in_collected_order(context: Context, draft: Draft) -> list[str]:
    places = []
    for layout in context.of(draft.name):
        if column := layout.column(draft.named("--TPT")):
            occasion = [
                c.name for c in (layout.subject, layout.column("VISIT"), layout.column(draft.named("--DTC"))) if c
            ]
            rows = layout.table.frame[[*occasion, column.name]].dropna(subset=column.name).drop_duplicates()
            names = rows[column.name].map({text: column.decoded(text).upper() for text in column.counts})
            places.append(pd.DataFrame({"name": names, "place": rows.groupby(occasion, dropna=False).cumcount()}))
    typical = pd.concat(places).groupby("name")["place"].mean()
    return [str(name) for name in typical.sort_values(kind="stable").index]
