"""From the printed tables to time points, activities and their occurrences, before any stage has added to them."""

import re
from dataclasses import dataclass

from trialflow.protocol.layout.pages import fold
from trialflow.protocol.schedule.headers import Header, line_labels, read_header
from trialflow.protocol.schedule.model import MAIN, Activity, Occurrence, Schedule, Timepoint
from trialflow.protocol.schedule.printed import ARROW, Printed, Table


@dataclass(frozen=True)
class Placed:
    """A printed table, with the id of each of its rows and columns."""

    table: Table
    rows: list[str]
    columns: list[str]


def read_tables(printed: Printed) -> tuple[Schedule, list[Placed]]:
    headers = [
        [read_header(column, line_labels(t.header_labels, t.columns)) for column in t.columns] for t in printed.tables
    ]
    days = [header.days for own in headers for header in own if header.days]
    schedule, placed = Schedule(), []
    for number, (table, own) in enumerate(zip(printed.tables, headers, strict=True), 1):
        points = [_timepoint(f"T{number}.{n + 1}", header, table, n, days) for n, header in enumerate(own)]
        _relate(points, own)
        columns = _add_timepoints(schedule, points, table, number)
        rows = [_add_activity(schedule, f"A{number}.{n + 1}", table, n) for n in range(len(table.activities))]
        placed.append(Placed(table, rows, columns))
        known = {each.id for each in schedule.occurrences}
        for row, column, text, *span in table.cells:
            if (name := f"{rows[row]}@{columns[column]}") not in known:
                known.add(name)
                place = {
                    "activity": rows[row],
                    "timepoint": columns[column],
                    "continuous": bool(span or ARROW.search(text)),
                }
                schedule.occurrences.append(Occurrence.model_validate({"id": name, "text": text} | place))
    used = {each.timepoint for each in schedule.occurrences}
    schedule.timepoints = [point for point in schedule.timepoints if point.aliases or point.cycles or point.id in used]
    return schedule, placed


def days_from_anchor(day: float, printed: list[tuple[float, float]]) -> float:
    """The anchor is Day 1, or Day 0 where a visit is on that day. Most protocols go from Day -1 straight to Day 1."""
    if (0, 0) in printed:
        return day
    return day - 1 if day > 0 or any(0 in ends for ends in printed) else day


def _timepoint(name: str, header: Header, table: Table, column: int, printed: list[tuple[float, float]]) -> Timepoint:
    ends = tuple(days_from_anchor(day, printed) for day in header.days) if header.days else header.elapsed
    window, text = header.window, header.window_text
    if ends and ends[1] > ends[0]:
        before, after = window or (0, 0)
        window, text = (before, ends[1] - ends[0] + after), " ".join(filter(None, (header.timing, text)))
    # Of a period's name and the visit's own, the last is the visit's.
    words = [each for each in header.aliases if not re.match(r"(Visit|Day|Week|Month|Year|Hour|Minute) [-\d]", each)]
    alone = [each for each in words[-1:] if sum(each in other for other in table.columns) <= 1 or not ends]
    parts = [header.cycles, *alone, *(each for each in header.aliases if each not in words), header.time]
    return Timepoint.model_validate(
        {
            "id": name,
            "name": ", ".join(filter(None, parts)) or header.timing or f"Column {column + 1}",
            "aliases": [each for each in header.aliases if each not in words or each in alone],
            "offset": ends[0] if ends else None,
            "window": window,
            "window_text": text,
            "source": next(iter(table.column_sources[column:]), None),
        }
        | {key: getattr(header, key) for key in ("kind", "epoch", "remote", "timing", "time", "cycles")}
    )


def _relate(points: list[Timepoint], headers: list[Header]) -> None:
    """A time after another visit counts from that. One after any other event, such as the last dose, has no day."""
    for point, header in zip(points, headers, strict=True):
        if header.event and not re.match(
            r"(?i)(the )?(randomi[sz]ation|baseline|first (dose|dosing)|day 1)\b", header.event
        ):
            named = (p.id for p in points if p is not point and fold(header.event) in map(fold, p.aliases))
            point.after = next(named, None)
            if not point.after:
                point.offset, point.window = None, None


def _add_timepoints(schedule: Schedule, points: list[Timepoint], table: Table, number: int) -> list[str]:
    """A table shares the visits of an earlier one, goes on from them, or is a timeline of its own, as for a cohort."""
    main = [point for point in schedule.timepoints if point.timeline == MAIN]
    same = {(fold(point.name), point.offset): point.id for point in main}
    if all((fold(point.name), point.offset) in same for point in points):
        return [same[fold(point.name), point.offset] for point in points]
    offsets = [point.offset for point in points if point.offset is not None]
    in_hours = bool(offsets) and all(point.timing.startswith(("Hour", "Minute")) for point in points if point.timing)
    if main and (in_hours or {point.offset for point in main}.intersection(offsets)):
        for point in points:
            point.timeline = f"Table {number}: {table.title}"[:120]
    schedule.timepoints += points
    return [point.id for point in points]


def _add_activity(schedule: Schedule, name: str, table: Table, row: int) -> str:
    """A row that an earlier table has too is the same activity."""
    printed = re.sub(r"\s+([,)])", r"\1", table.activities[row]).strip(" :") or "(no name)"
    earlier = (each for each in schedule.activities if not each.id.startswith(name.partition(".")[0] + "."))
    if known := next((each for each in earlier if fold(each.name) == fold(printed)), None):
        return known.id
    schedule.activities.append(Activity(id=name, name=printed, source=next(iter(table.activity_sources[row:]), None)))
    return name
