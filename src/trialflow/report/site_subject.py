"""One subject's course: the dated events, a narrative, and a timeline."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from trialflow.report.figures import ALERT, BAD, BLUE, GOOD, SOFT, WARN, Figure, label

Row = dict[str, Any]
_WHOLE_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_LANES = {
    "Milestone": (SOFT, "star"),
    "Visit": (BLUE, "circle"),
    "Dose": (GOOD, "square"),
    "Adverse event": (BAD, "triangle-up"),
    "Medication": ("#6b4c9a", "diamond"),
    "Lab out of range": (ALERT, "cross"),
    "Deviation": (WARN, "x"),
}
_LASTING = ("Adverse event", "Medication")
_MOST_IN_SENTENCE = 4
_SEXES = {"F": "female", "M": "male"}


@dataclass(frozen=True)
class Event:
    """Dates are as recorded, so they may be partial. `variable` and `sequence` say which cell it is."""

    kind: str
    text: str
    start: str | None
    end: str | None = None
    variable: str | None = None
    sequence: float | None = None
    visit: str | None = None

    @property
    def is_dated(self) -> bool:
        return bool(_WHOLE_DATE.match(self.start or ""))

    @property
    def when(self) -> str:
        start, end = (self.start or "date unknown")[:12].partition("T")[0], (self.end or "")[:10]
        return f"{start} to {end}" if end and end != start else start


@dataclass(frozen=True)
class Case:
    patient: Row
    arm: str | None
    history: list[str]
    events: list[Event]
    labs: list[Row]


def build_case(
    patient: Row, sdtm: Mapping[str, list[Row]], labs: list[Row], deviations: list[Row], unblinded: bool
) -> Case:
    arm = next((row["ACTARM"] or row["ARM"] for row in sdtm["dm"]), None) if unblinded else None
    events = [*_conduct(sdtm, unblinded), *_safety(sdtm, labs)]
    for row in deviations:
        text = _join(row["category"], (row["description"] or "").rstrip("."), row["major"] and "major")
        events.append(Event("Deviation", text, row["date"] and f"{row['date']:%Y-%m-%d}"))
    events.sort(key=lambda event: (not event.start, (event.start or "")[:10], list(_LANES).index(event.kind)))
    return Case(patient, arm, [row["MHTERM"] for row in sdtm["mh"] if row["MHTERM"]], events, labs)


def _conduct(sdtm: Mapping[str, list[Row]], unblinded: bool) -> Iterator[Event]:
    deaths = [row["DSSTDTC"] for row in sdtm["ds"] if row["DSDECOD"] == "DEATH"]
    for row in sdtm["ds"]:
        yield Event(
            "Milestone",
            (row["DSDECOD"] or row["DSTERM"] or "").capitalize(),
            row["DSSTDTC"],
            None,
            "DS.DSSTDTC",
            row["DSSEQ"],
        )
    for row in (each for each in sdtm["dm"] if each["DTHDTC"] and each["DTHDTC"] not in deaths):
        yield Event("Milestone", "Death", row["DTHDTC"], None, "DM.DTHDTC")
    for row in (each for each in sdtm["sv"] if each["SVOCCUR"] != "N"):
        yield Event("Visit", row["VISIT"] or "", row["SVSTDTC"], None, "SV.SVSTDTC", visit=row["VISIT"])
    for row in sdtm["ex"]:
        dose = None if row["EXDOSE"] is None else f"{row['EXDOSE']:g} {row['EXDOSU'] or ''}".strip()
        text = _join(row["EXTRT"], dose) if unblinded else "Study treatment (blinded)"
        yield Event("Dose", text, row["EXSTDTC"], row["EXENDTC"], "EX.EXSTDTC", row["EXSEQ"])


def _safety(sdtm: Mapping[str, list[Row]], labs: list[Row]) -> Iterator[Event]:
    for row in sdtm["ae"]:
        coded = (row["AEDECOD"] or "").casefold() not in ("", (row["AETERM"] or "").casefold())
        about = (
            row["AESEV"],
            row["AESER"] == "Y" and "serious",
            row["AEREL"] and f"causality {row['AEREL']}",
            row["AEOUT"],
        )
        text = _join(row["AETERM"], coded and f"coded as {row['AEDECOD']}", _join(*about).lower())
        yield Event("Adverse event", text, row["AESTDTC"], row["AEENDTC"], "AE.AETERM", row["AESEQ"])
    for row in sdtm["cm"]:
        text = _join(row["CMTRT"], row["CMINDC"] and f"for {row['CMINDC']}")
        yield Event("Medication", text, row["CMSTDTC"], row["CMENDTC"], "CM.CMTRT", row["CMSEQ"])
    for row in (each for each in labs if each["flag"] in ("high", "low")):
        side = "above" if row["flag"] == "high" else "below"
        text = f"{row['name']} {row['value']:.4g} {row['unit']}, {side} the limit of {row[row['flag']]:.4g}"
        yield Event("Lab out of range", text, row["date"], None, "LB.LBSTRESN", row["sequence"])


def _join(*parts: object) -> str:
    return ", ".join(str(part) for part in parts if part)


def narrative(case: Case) -> list[str]:
    """Paragraphs that say only what is recorded, as a draft for a medical writer."""
    patient = case.patient
    age = patient["age"] is not None and f"aged {patient['age']:g} {(patient['age_unit'] or '').lower()}".strip()
    about = _join(_SEXES.get(patient["sex"]), age)
    opening = [
        f"Subject {patient['subject']}{f' ({about})' * bool(about)} is in study {patient['study']}"
        + f" at site {patient['site']}" * bool(patient["site"])
        + ".",
        case.arm and f"The arm is {case.arm}.",
        patient["status"] and f"The status in the operational reports is: {patient['status']}.",
        case.history and f"The medical history lists {', '.join(case.history)}.",
    ]
    paragraphs = [" ".join(str(sentence) for sentence in opening if sentence)]
    for kind, heading in (
        ("Milestone", "Disposition"),
        ("Dose", "Dosing"),
        ("Adverse event", "Adverse events"),
        ("Medication", "Concomitant medication"),
        ("Lab out of range", "Laboratory results out of range"),
        ("Deviation", "Protocol deviations"),
    ):
        told = [f"{event.text.rstrip('.')} ({event.when})" for event in case.events if event.kind == kind]
        if len(told) > _MOST_IN_SENTENCE:
            paragraphs.append("\n- ".join([f"{heading}:", *told]))
        else:
            paragraphs.append(f"{heading}: {'; '.join(told) or 'none in the data available'}.")
    return paragraphs


def timeline(case: Case) -> Figure:
    """A lane for each kind of event. One with a partial date has no place on it."""
    traces, span = [], _time_on_study(case)
    for lane, (kind, (colour, symbol)) in enumerate(_LANES.items()):
        events = [event for event in case.events if event.kind == kind and event.is_dated]
        # Events that overlap in a lane are set a little apart.
        heights = [
            lane + 0.18 * ((place + 1) % 3 - 1) * (kind not in ("Visit", "Dose")) for place in range(len(events))
        ]
        placed = list(zip(events, heights, strict=True))
        ended = [(event.start, event.end, y) for event, y in placed if _WHOLE_DATE.match(event.end or "")]
        traces.append(_spans(ended, {"color": colour, "width": 4}))
        if span and kind in _LASTING:
            endless = [(event.start, span[1], y) for event, y in placed if not event.end]
            traces.append(_spans(endless, {"color": colour, "width": 3, "dash": "dot"}))
        points = {"x": [event.start for event in events], "y": heights, "mode": "markers", "hoverinfo": "text"}
        texts = [f"{label(event.text)}<br>{label(event.when)}" for event in events]
        traces.append(points | {"text": texts, "marker": {"color": colour, "symbol": symbol, "size": 10}})
    lanes = {"tickvals": list(range(len(_LANES))), "ticktext": list(_LANES), "range": [len(_LANES) - 0.5, -0.5]}
    xaxis = {"type": "date", "range": span}
    yaxis = lanes | {"fixedrange": True, "zeroline": False}
    return {"data": traces, "layout": {"xaxis": xaxis, "yaxis": yaxis, "showlegend": False, "margin": {"t": 10}}}


def _spans(spans: Sequence[tuple[str | None, str | None, float]], line: Row) -> Row:
    days = [day for start, end, _ in spans for day in (start, end, None)]
    heights = [height for _, _, y in spans for height in (y, y, None)]
    return {"x": days, "y": heights, "mode": "lines", "line": line, "opacity": 0.5, "hoverinfo": "skip"}


def _time_on_study(case: Case) -> list[str] | None:
    """A medication that began years before would squeeze the study into a corner."""
    ends = (day for event in case.events if event.kind != "Medication" for day in (event.start, event.end))
    days = pd.to_datetime([day[:10] for day in ends if day and _WHOLE_DATE.match(day)], errors="coerce").dropna()
    margin = pd.Timedelta(days=10)
    return [f"{days.min() - margin:%F}", f"{days.max() + margin:%F}"] if len(days) else None


def lab_courses(case: Case) -> dict[str, Figure]:
    """For each test, its results over time against the band of their normal range."""
    tests: dict[str, list[Row]] = {}
    for row in (each for each in case.labs if each["value"] is not None and _WHOLE_DATE.match(each["date"] or "")):
        tests.setdefault(_join(row["name"], row["unit"]), []).append(row)
    return {name: _lab_course(rows) for name, rows in sorted(tests.items())}


def _lab_course(rows: list[Row]) -> Figure:
    dates = [row["date"] for row in rows]
    limit = {"x": dates, "mode": "lines", "line": {"color": GOOD, "width": 1, "dash": "dot"}, "hoverinfo": "y"}
    banded = all(row["low"] is not None and row["high"] is not None for row in rows)
    band = {"fill": "tonexty", "fillcolor": "rgba(23,102,58,0.1)"} if banded else {}
    marks = [
        {"high": (BAD, "triangle-up"), "low": (BAD, "triangle-down")}.get(row["flag"], (BLUE, "circle")) for row in rows
    ]
    marker = {"color": [colour for colour, _ in marks], "symbol": [symbol for _, symbol in marks], "size": 9}
    results = {"x": dates, "y": [row["value"] for row in rows], "mode": "lines+markers", "marker": marker}
    traces = [
        limit | {"y": [row["low"] for row in rows]},
        limit | band | {"y": [row["high"] for row in rows]},
        results | {"line": {"color": BLUE, "width": 1.5}, "hoverinfo": "x+y"},
    ]
    axis = {"type": "date", "nticks": 3}
    return {"data": traces, "layout": {"showlegend": False, "xaxis": axis, "margin": {"t": 5, "b": 30}}}
