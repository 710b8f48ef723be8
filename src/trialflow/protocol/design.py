"""The protocol's planned visits and arms, in the terms in which SDTM names them: the content of `design.json`."""

import re

from trialflow.protocol.extraction import Extraction
from trialflow.protocol.schedule.model import MAIN, Schedule, Timepoint
from trialflow.settings.sdtm import ProtocolDesign, Visit

_COUNTED = re.compile(r"(Visit|Day|Week|Month|Year) -?[\d.]+( to \S+)?")


def planned_visits(schedule: Schedule) -> dict[str, Visit]:
    """By the id of its time point. Several times of one day are one visit."""
    points: dict[object, Timepoint] = {}
    for point in schedule.timepoints:
        if point.timeline == MAIN and point.kind != "unscheduled":
            points.setdefault(point.offset if point.time else point.id, point)
    printed = [_number(point) for point in points.values()]
    own = [number for number in printed if number is not None]
    is_numbered = len(set(own)) == len(own) >= len(printed) / 2
    unnumbered = iter(range(int(max(own, default=0)) + 1, 10**6))
    visits: dict[str, Visit] = {}
    for place, (point, number) in enumerate(zip(points.values(), printed, strict=True), 1):
        name = _name(point)
        visits[point.id] = Visit(
            name=point.name.upper() if any(name == other.name for other in visits.values()) else name,
            number=(next(unnumbered) if number is None else number) if is_numbered else place,
            day=study_day(point),
            epoch=epoch_of(point, schedule),
            collected_as=point.aliases,
        )
    return visits


def describe_design(extraction: Extraction, schedule: Schedule) -> ProtocolDesign:
    return ProtocolDesign(
        visits=list(planned_visits(schedule).values()), arms=[arm.text for arm in extraction.design.arms]
    )


def study_day(point: Timepoint) -> int | None:
    """SDTM has no day 0. A visit that may fall anywhere in a span of days has no one planned day."""
    if point.offset is None or point.after or point.kind != "planned" or " to " in point.timing:
        return None
    return round(point.offset) + (round(point.offset) >= 0)


def epoch_of(point: Timepoint, schedule: Schedule) -> str | None:
    """As its header says. Failing that, a day before the anchor is screening, and one before follow-up is treatment."""
    if point.epoch or point.offset is None or point.after:
        return point.epoch
    later = [each.offset for each in schedule.timepoints if each.epoch == "FOLLOW-UP" and each.offset is not None]
    return "SCREENING" if point.offset < 0 else "TREATMENT" if later and point.offset < min(later) else None


def _number(point: Timepoint) -> float | None:
    return next((float(each[6:]) for each in point.aliases if re.fullmatch(r"Visit \d+(\.\d+)?", each)), None)


def _name(point: Timepoint) -> str:
    """A word before a week, a week before a day, and a day before a bare number."""
    order = ["Week", "Month", "Year", "Day", "Visit"]
    ranked = sorted(
        point.aliases, key=lambda each: order.index(match[1]) if (match := _COUNTED.fullmatch(each)) else -1
    )
    return next(iter(ranked), point.name).upper()
