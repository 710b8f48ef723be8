"""One name and number for each visit, across all tables."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from trialflow.sdtm.builder.collect import Collector, Input, lookup_params
from trialflow.sdtm.builder.columns import Column
from trialflow.sdtm.builder.context import Context
from trialflow.sdtm.builder.fit import NUMBERED_VISIT
from trialflow.sdtm.builder.layout import Layout
from trialflow.sdtm.builder.spellings import date_evidence
from trialflow.sdtm.builder.words import compact
from trialflow.sdtm.production.library.dates import day_number, iso_date
from trialflow.sdtm.production.library.measures import parse_number
from trialflow.settings.sdtm import Visit

UNSCHEDULED = r"(?i)^uns|unsched|unplanned"
_DAYS_IN = {"DAY": 1, "WEEK": 7, "MONTH": 30, "YEAR": 365}
_SHORT = {"W": "WEEK", "WK": "WEEK", "D": "DAY", "M": "MONTH", "V": "VISIT", "VIS": "VISIT"}


def tidy(text: str) -> str:
    """A visit's name without what the EDC system added, as in week_4_arm_1 or `Week 4 (1)`."""
    text = re.sub(r"(?i)_arm_\d+$|\s*\(\d+\)$|^SE_", "", text)
    text = " ".join(text.replace("_", " ").upper().split()) or text
    short = re.fullmatch(r"([A-Z]+) ?(-?\d+)", text)
    if short and (word := _SHORT.get(short[1], short[1])) in (*_DAYS_IN, "VISIT"):
        return f"{word} {int(short[2])}"
    return text


def visit_key(text: str) -> str:
    return re.sub(r"(?<=\d)\.(?=\d)|(?<=\s)-(?=\d)|([^\w])", lambda match: "" if match[1] else match[0], tidy(text))


@dataclass
class Schedule:
    context: Context

    @cached_property
    def planned(self) -> list[Visit]:
        """From study.yaml, or else from a raw table of visits without subjects, or else from the protocol."""
        if self.context.settings.visits:
            return self.context.settings.visits
        for layout in self.context.layouts:
            names = {compact(column.name): column.name for column in layout.columns}
            if not layout.subject and {"visit", "visitnum"} <= names.keys():
                rows = layout.table.frame.reindex(columns=[names.get(n, n) for n in ("visit", "visitnum", "visitdy")])
                layout.why_not = "this table gave the spec its visits"
                return [
                    Visit(name=name, number=number, day=None if (day := _number(day_text)) is None else round(day))
                    for name, text, day_text in rows.dropna(subset=names["visit"]).itertuples(index=False)
                    if (number := _number(text)) is not None
                ]
        return self._from_protocol()

    def _from_protocol(self) -> list[Visit]:
        """Only if it accounts for every scheduled visit of the exports. Two numberings must not be mixed."""
        known = {
            visit_key(text) for visit in self.context.protocol.visits for text in (visit.name, *visit.collected_as)
        }
        scheduled = {visit_key(text) for text in self._seen if not re.search(UNSCHEDULED, text)}
        return self.context.protocol.visits if scheduled and scheduled <= known else []

    @cached_property
    def _seen(self) -> list[str]:
        in_cells = {_named(layout).decoded(text) for layout in self._layouts for text in _named(layout).counts}
        return sorted(in_cells | {wide.visit for layout in self.context.layouts for wide in layout.tests if wide.visit})

    @cached_property
    def _layouts(self) -> list[Layout]:
        return [
            layout
            for layout in self.context.layouts
            if layout.domain and "VISIT" in layout.domain.variables and layout.column("VISIT")
        ]

    @cached_property
    def _names(self) -> dict[str, str]:
        """The name for each key: as planned, or else its first spelling in alphabetical order."""
        names = {visit_key(text): tidy(text) for text in reversed(self._seen)}
        return names | {visit_key(text): v.name for v in self.planned for text in (*v.collected_as, v.name)}

    def name(self, column: Column, text: str) -> str:
        return self._names[visit_key(column.decoded(text))]

    @cached_property
    def numbers(self) -> dict[str, float]:
        numbers = self._collected("VISITNUM") | {visit.name: visit.number for visit in self.planned}
        unnumbered = sorted(set(self._names.values()) - numbers.keys())
        unscheduled = [name for name in unnumbered if re.search(UNSCHEDULED, name)]
        scheduled = [name for name in unnumbered if name not in unscheduled]
        own = {name: float(match[1]) for name in scheduled if (match := re.match(r"VISIT (\d+(?:\.\d+)?)\b", name))}
        if len(set(own.values())) == len(scheduled) and not set(own.values()) & set(numbers.values()):
            numbers |= own
        else:
            last = int(max(numbers.values(), default=0))
            numbers |= {name: float(last + n) for n, name in enumerate(sorted(scheduled, key=self._when), 1)}
        spare = 99.0 if max(numbers.values(), default=0) < 99 else 9999.0
        for index, name in enumerate(unscheduled):
            decimal = re.search(r"\d+\.\d+", name)
            taken = decimal is None or float(decimal[0]) in numbers.values()
            numbers[name] = float(decimal[0]) if decimal and not taken else round(spare + index / 100, 2)
        return dict(sorted(numbers.items(), key=lambda pair: pair[1]))

    @cached_property
    def days(self) -> dict[str, float]:
        """Each visit's planned day: from the plan, or else from a raw column, or else from a name such as DAY 15."""
        named = {name: int(found[1]) for name in self._names.values() if (found := re.fullmatch(r"DAY (-?\d+)", name))}
        days: dict[str, float] = {} if 0 in named.values() else dict(named)  # With a day 0, they count otherwise.
        days |= self._collected("VISITDY")
        return days | {visit.name: visit.day for visit in self.planned if visit.day is not None}

    def collect(self, collector: Collector) -> None:
        if not collector.draft.allows("VISITNUM"):
            return
        name, number = collector.input("VISIT"), collector.input("VISITNUM")
        if name:
            self._by_name(collector, name, None if self.planned else number)
        elif number:
            self._by_number(collector, number)
        epochs = {visit.name: visit.epoch for visit in self.planned if visit.epoch}
        if epochs and collector.mapped("VISIT") and collector.draft.allows("EPOCH") and not collector.input("EPOCH"):
            why = "The epoch in which the visit is planned."
            collector.add("EPOCH", "lookup", why, 0.85, **lookup_params("VISIT", epochs), list_unmatched=False)
        if not collector.draft.allows("VISITDY"):
            return
        if collector.input("VISITDY") and not (self.planned and name):
            collector.collect("VISITDY")
        elif self.days and collector.mapped("VISIT"):
            why = "The planned day of the visit."
            collector.add("VISITDY", "lookup", why, 0.9, **lookup_params("VISIT", self.days), list_unmatched=False)

    def _by_name(self, collector: Collector, name: Input, number: Input | None) -> None:
        values = {text: self.name(name.column, text) for text in name.column.counts}
        seen = {text.upper() for text in values}
        values = {visit.name: visit.name for visit in self.planned if visit.name.upper() not in seen} | values
        params = lookup_params(name.ref, values)
        collector.add("VISIT", "lookup", name.why, name.confidence, **params, otherwise=name.ref)
        by_name = lookup_params("VISIT", self.numbers)
        if number and number.column.numbers == 1:
            collector.number("VISITNUM", number)
        elif self.planned:
            why = "The planned visit's number. Other visits are numbered after these."
            collector.add("VISITNUM", "lookup", why, 0.98, **by_name)
        elif self._collected("VISITNUM").keys() >= set(values.values()):
            collector.add("VISITNUM", "lookup", "The number that the exports give a visit of this name.", **by_name)
        else:
            why = "Visits numbered in order of time. List sdtm.visits in study.yaml to fix them."
            collector.add("VISITNUM", "lookup", why, 0.6, **by_name)

    def _by_number(self, collector: Collector, number: Input) -> None:
        if number.column.numbers < 0.5:
            bare = collector.add("_VISIT_NUMBER", "extract", number.why, source=number.ref, pattern=NUMBERED_VISIT)
            collector.number("VISITNUM", replace(number, ref=bare))
        else:
            collector.number("VISITNUM", number)
        visits = {planned: visit for visit, planned in self.numbers.items()}
        names = {text: visits[n] for text in number.column.counts if (n := _number(text)) in visits}
        names |= {text: tidy(number.column.decodes[text]) for text in number.column.decodes.keys() - names.keys()}
        if names:
            why = f"The name of the visit with the number in {number.column.name}."
            collector.add("VISIT", "lookup", why, 0.85, source=number.ref, values=dict(sorted(names.items())))

    def _collected(self, field: str) -> dict[str, float]:
        """The number or day that the exports give each visit, where they give it only one."""
        found: dict[str, float] = {}
        for layout in self._layouts:
            if column := layout.column(field):
                pairs = layout.table.frame[[_named(layout).name, column.name]].dropna().drop_duplicates()
                for text, number in pairs.drop_duplicates(_named(layout).name, keep=False).itertuples(index=False):
                    if (parsed := _number(number)) is not None:
                        found.setdefault(self.name(_named(layout), text), parsed)
        return dict(sorted(found.items()))

    def _when(self, name: str) -> tuple[float, float, str]:
        counted = re.search(r"(DAY|WEEK|MONTH|YEAR) (-?\d+)", name)
        by_name = _DAYS_IN[counted[1]] * int(counted[2]) if counted else 1e6
        by_name = -1e6 if name.startswith("SCR") else 0 if re.match("BASE|RAND", name) else by_name
        return self._typical_days.get(name, 1e6), by_name, name

    @cached_property
    def _typical_days(self) -> dict[str, float]:
        """The median number of days from a subject's first visit to each visit."""
        frames = []
        for layout in self._layouts:
            assert layout.domain and layout.subject
            prefix, visit, frame = layout.domain.name, _named(layout), layout.table.frame
            date = layout.column(f"{prefix}DTC") or layout.column(f"{prefix}STDTC")
            if date and (layout.domain.kind == "findings" or prefix in ("SV", "DS", "EX")):
                rows = frame.drop_duplicates([layout.subject.name, visit.name, date.name])
                site = layout.column("SITE") if all(each.column("SITE") for each in self._layouts) else None
                subjects = rows[layout.subject.name] + (" " + rows[site.name].fillna("") if site else "")
                days = day_number(iso_date(rows[date.name], date_evidence(date).order or "unknown", "keep", 2099))
                names = rows[visit.name].map({text: self.name(visit, text) for text in visit.counts})
                frames.append(pd.DataFrame({"subject": subjects, "visit": names, "day": days}))
        if not frames:
            return {}
        dated = pd.concat(frames, ignore_index=True).dropna()
        elapsed = dated["day"] - dated.groupby("subject")["day"].transform("min")
        return {str(name): float(days) for name, days in elapsed.groupby(dated["visit"]).median().items()}


def _named(layout: Layout) -> Column:
    return layout.matches["VISIT"].column


def _number(text: object) -> float | None:
    if not isinstance(text, str):
        return None
    return parse_number(re.sub(NUMBERED_VISIT, r"\1", text), "unknown", False)
