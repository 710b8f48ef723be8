"""The stages that add to time: times within a day, cycles, and what other sections say."""

import re
from collections.abc import Iterator

from trialflow.protocol.layout.pages import fold
from trialflow.protocol.schedule.activities import Context, without_brackets
from trialflow.protocol.schedule.headers import DAYS_IN, UNIT, unit_of
from trialflow.protocol.schedule.model import MAIN, Change, Time, Timepoint
from trialflow.protocol.values import Source, stated

MAX_CYCLES = 200
_NAMED_TIMES = {
    r"P|pre(-? ?dose)?": "Pre-dose",
    r"post(-? ?dose)?": "Post-dose",
    r"BI|pre-? ?infusion|before infusion": "Before infusion",
    r"SOI": "Start of infusion",
    r"EOI|end of infusion": "End of infusion",
}
_WORDS = dict(zip(["one", "two", "three", "four", "five", "six", "seven"], range(1, 8), strict=True))
_COUNT = rf"(\d{{1,3}}|{'|'.join(_WORDS)})"
_CYCLE_LENGTH = re.compile(
    rf"{_COUNT}[- ](day|week)s? (?:treatment )?cycle|cycles? "
    rf"(?:is|are|of|=|lasts?|consists? of|(?:is|will be) defined as|will be|length is) {_COUNT} (day|week)s",
    re.I,
)
_MOST_CYCLES = re.compile(rf"(?:up to|maximum of|at most|total of) {_COUNT} (?:treatment )?cycles", re.I)
_WINDOW = re.compile(rf"(?:within|window of|±|\+/-|plus or minus)\s*(?:±\s*)?{_COUNT}[ -](?:calendar )?days?", re.I)
_LISTED = re.compile(r"\b(visit|week|day)s? ((?:\d+(?:\s*(?:,|and|through|to|-)\s*)*(?:and )?)+)", re.I)


def split_times(text: str) -> list[Time]:
    """ "P, 0.5, 2 h" or "BI/EOI". Nothing, unless every piece is a time. A unit holds for the numbers before it."""
    body = re.sub(r"(?i)(?<=[a-z])\s+(post|after)[- ]?(dose|dosing)$", "", text.strip().replace("−", "-"))
    times, unit = [], ""
    for piece in reversed(re.split(r"\s*(?:,\s*and|[,;/&]|\band\b)\s*", body)):
        number = re.fullmatch(rf"(?:\w+ ?\+ ?)?(-?\d+(?:\.\d+)?)\s*(?:{UNIT})?", piece, re.I)
        unit = unit_of(number["unit"]) if number and number["unit"] else unit
        if number and unit in ("h", "min"):
            times.append(Time(label=f"{number[1]} {unit}", hours=round(float(number[1]) * DAYS_IN[unit] * 24, 6)))
        elif label := next((name for words, name in _NAMED_TIMES.items() if re.fullmatch(words, piece, re.I)), None):
            times.append(Time(label=label))
        else:
            return []
    return times[::-1]


def split_timings(context: Context) -> Iterator[Change]:
    names = {activity.id: activity for activity in context.schedule.activities}
    beside = {placed.rows[row]: text for placed in context.tables for row, text in placed.table.groups.items()}
    # A letter that the table's legend explains means what the legend says.
    legend = {
        n.marker for placed in context.tables for n in placed.table.footnotes if not re.search("(?i)pre.?dose", n.text)
    }
    for each in (each for each in context.schedule.occurrences if each.text not in legend):
        if times := split_times(each.text) or split_times(beside.get(each.activity, "")):
            reason = f"{names[each.activity].name} is at {', '.join(time.label for time in times)}."
            fields = {"times": [time.model_dump() for time in times]}
            yield Change(
                target=each.id, fields=fields, reason=reason, confidence=0.9, source=names[each.activity].source
            )


def cycle_numbers(text: str) -> tuple[list[int], bool]:
    """The cycles that are named, and whether more follow without end."""
    numbers: list[int] = []
    for first, last in re.findall(r"(\d+)(?:\s*(?:-|to)\s*C?(\d+))?", text):
        numbers += range(int(first), min(int(last or first), MAX_CYCLES) + 1)
    is_open = not numbers or bool(re.search(r"[+≥>]|onward|beyond|higher|subsequent|later", text, re.I))
    return [number + bool(re.search(">(?!=)", text)) for number in numbers], is_open


def expand_cycles(context: Context) -> Iterator[Change]:
    points = [point for point in context.schedule.timepoints if point.cycles]
    if not points:
        return
    lengths = _stated_numbers(context, _CYCLE_LENGTH)
    length, most = (
        next(iter(found), None) if len(found) == 1 else None
        for found in (lengths, _stated_numbers(context, _MOST_CYCLES))
    )
    known = (
        f"A cycle has {length} days."
        if length
        else "The protocol gives no one length of a cycle, so later cycles have no day."
    )
    for point in points:
        numbers, is_open = cycle_numbers(point.cycles)
        last = most if is_open and most and numbers and numbers[-1] < most <= MAX_CYCLES else None
        numbers += range(numbers[-1] + 1, last + 1) if last else ()
        if is_open:
            fields = {"kind": "open-ended", "offset": None}
            yield Change(
                target=point.id, fields=fields, reason=f"{point.name} has no end.", confidence=1, source=point.source
            )
        visits = [_in_cycle(point, number, length) for number in numbers] or [
            point.model_copy(update={"kind": "open-ended", "offset": None})
        ]
        limit = f", as the protocol allows {last} cycles" if last else ""
        reason = f"{point.name} is {len(visits)} visit(s){limit}. {known}"
        source = (lengths[length] if length else None) or point.source
        yield Change(
            action="replace",
            target=point.id,
            replacements=visits,
            reason=reason,
            confidence=0.5 if is_open else 0.95,
            source=source,
        )


def _in_cycle(point: Timepoint, number: int, length: int | None) -> Timepoint:
    start = 0 if number == 1 else length and (number - 1) * length
    name = " ".join(filter(None, (f"Cycle {number}", point.timing)))
    offset = None if start is None or point.offset is None else start + point.offset
    return point.model_copy(
        update={
            "id": f"{point.id}.{number}",
            "name": name,
            "aliases": [name],
            "timing": name,
            "offset": offset,
            "cycles": "",
        }
    )


def _stated_numbers(context: Context, pattern: re.Pattern[str]) -> dict[int, Source | None]:
    """Each distinct number that the protocol gives, in days where it has a unit."""
    found: dict[int, Source | None] = {}
    for sentence in context.document.prose:
        if match := pattern.search(sentence.text):
            number, *unit = filter(None, match.groups())
            days = _number(number) * (7 if unit and unit[0].lower() == "week" else 1)
            found.setdefault(days, stated(context.document, sentence, match[0]).source)
    return found


def _number(text: str) -> int:
    return _WORDS.get(text.lower()) or int(text)


def add_details(context: Context) -> Iterator[Change]:
    yield from _descriptions(context)
    yield from _windows(context)


def _descriptions(context: Context) -> Iterator[Change]:
    document = context.document
    sections = {fold(section.title): section for section in reversed(document.sections) if section.part == "body"}
    for activity in context.marked:
        if section := sections.get(fold(without_brackets(activity.name))):
            for sentence in [each for each in document.sentences([section]) if len(each.text) > 30][:1]:
                reason, source = f"The section {section.name} has its name.", stated(document, sentence).source
                yield Change(
                    target=activity.id,
                    fields={"description": sentence.text},
                    reason=reason,
                    confidence=0.9,
                    source=source,
                )


def _windows(context: Context) -> Iterator[Change]:
    """A sentence that lists visits is believed. One about visits in general goes to review."""
    lacking = [
        p
        for p in context.schedule.timepoints
        if p.timeline == MAIN and not p.window and p.offset and p.kind == "planned"
    ]
    for sentence in context.document.prose if lacking else ():
        window = _WINDOW.search(sentence.text)
        if (
            not window
            or not re.search(r"(?i)\bvisits?\b", sentence.text)
            or not re.search(r"(?i)schedul|window|±|target", sentence.text)
        ):
            continue
        if re.match(
            r"(?i)\s*(before|prior|after|following|of (the )?(first|last|random|screen))", sentence.text[window.end() :]
        ):
            continue
        listed, days = _listed(sentence.text[: window.start()]), _number(window[1])
        general = not listed and re.search(r"(?i)\b(all|each|every|study|clinic) visits?\b", sentence.text)
        source = stated(context.document, sentence, window[0]).source
        for point in [p for p in lacking if listed.intersection(p.aliases) or (general and (p.offset or 0) > 0)]:
            lacking.remove(point)
            fields = {"window": [days, days], "window_text": window[0], "window_source": source and source.model_dump()}
            reason = f"{point.name} has a window of {days} day(s) either way."
            yield Change(
                target=point.id, fields=fields, reason=reason, confidence=0.7 if general else 0.9, source=source
            )


def _listed(text: str) -> set[str]:
    names = set()
    for unit, numbers in _LISTED.findall(text):
        for first, last in re.findall(r"(\d{1,3})(?:\s*(?:through|to|-)\s*(\d{1,3}))?", numbers):
            names |= {f"{unit.title()} {number}" for number in range(int(first), int(last or first) + 1)}
    return names
