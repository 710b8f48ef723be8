"""What a column's header says: its names, its day, its window and its kind."""

import re
from dataclasses import dataclass, field

from trialflow.protocol.modules.design import epoch_of

DAYS_IN = {"min": 1 / 1440, "h": 1 / 24, "d": 1.0, "w": 7.0, "m": 30.4375, "y": 365.25}
_NAMES = {"d": "Day", "w": "Week", "m": "Month", "y": "Year", "h": "Hour"}
_NUMBER = r"[+-]?(?:\d{1,4}(?:\.\d+)?|\.\d+)"
_RANGE = rf"(?P<first>{_NUMBER})(?:\s*(?:to|through|thru|-|~)\s*(?:days?|d|weeks?|w)?\s*(?P<last>{_NUMBER}))?"
UNIT = r"(?P<unit>min(?:ute)?s?|h(?:ou)?rs?|h|days?|d|w(?:ee)?ks?|w|months?|mos?|years?|yrs?)\b"
_UNIT_FIRST = re.compile(rf"(?<![a-z])(?P<unit>days?|w(?:ee)?ks?|months?|years?|(?-i:[DWM]))\.?\s*{_RANGE}", re.I)
_UNIT_LAST = re.compile(rf"{_RANGE}[\s-]*{UNIT}(?P<after>\s+(?:after|post|following|from)[\s-]+(?P<event>.+))?", re.I)
_BARE = re.compile(rf"\W*?{_RANGE}(?![\d.]*\s*(?:min|h\b|hr|hour))")
_EITHER_WAY = re.compile(rf"[(\[]?\s*(?:±|\+\s*/\s*-)\s*(?P<both>\d+)\s*(?:{UNIT})?\s*[)\]]?", re.I)
_UNEVEN = re.compile(
    rf"[(\[]?\s*(?:(?P<before>-\s*\d+|0)\s*(?:d(?:ays?)?\s*)?(?:to|/|,)\s*)?(?P<then>[+-]?\s*\d+)\s*(?:{UNIT})?\s*[)\]]?",
    re.I,
)
_BRACKETED = re.compile(r"\(\s*[+-]\s*\d[^)]*\)")
_TIME = re.compile(
    r"\b(pre|post)[- ]?(dose|infusion)|\d\s*(min|h\b|hrs?\b|hours?)|\b(before|after) (dos|infus|end of)", re.I
)
_CYCLES = re.compile(
    r"(?:cycles?|(?-i:\bC))\s*(?:[≥>]=?\s*)?\d+(?:\s*(?:-|to|,|and|&)\s*C?\d+)*"
    r"(?:\s*(?:\+|onwards?|and (?:beyond|higher|subsequent|later)))?"
    r"|(?:subsequent|each|every|all|odd|even) cycles?",
    re.I,
)
_VISIT_NUMBER = re.compile(r"(?:visit(?: no\.?)?\s*|(?-i:[VPT]))(\d+[a-z]?(?:\.\d+)?)\b", re.I)
_KINDS = {
    "unscheduled": r"unsch|\bUNS\b|\bUSV\b|\bUV\b|unplanned|retrieval|\bRT\b",
    "discontinuation": r"early (term|disc|withdr)|discontinu|withdrawal|premature|\bE[TDW]\b|\bETV\b",
    "open-ended": r"\bevery\b|\bq\d+ ?[wm]|subsequent|thereafter|until",
}


@dataclass
class Header:
    """`days` are a first and a last, counted as the protocol prints them. `elapsed` ones count from 0."""

    aliases: list[str] = field(default_factory=list)
    days: tuple[float, float] | None = None
    elapsed: tuple[float, float] | None = None
    event: str = ""
    """What `elapsed` counts from, if not from the start."""
    timing: str = ""
    window: tuple[float, float] | None = None
    window_text: str = ""
    time: str = ""
    cycles: str = ""
    epoch: str | None = None
    kind: str = "planned"
    remote: bool = False


def unit_of(text: str) -> str:
    return "min" if text.lower().startswith("min") else text[0].lower()


def read_header(parts: list[str], labels: list[str]) -> Header:
    """`labels` say what each line is. A bare number takes its unit from its label, or else from the line above."""
    header, above = Header(), ""
    for printed, label in zip(parts, [*labels, *[""] * len(parts)], strict=False):
        text = re.sub("[−–—‐‑]", "-", printed).strip()
        if text and (text != above or text[-1].isdigit()):
            _read_part(header, _take_window(header, text, label), label, above)
            above = text
    whole = " ".join(parts)
    kinds = [kind for kind, pattern in _KINDS.items() if re.search(pattern, whole, re.I)]
    dated = bool(header.days or header.elapsed or header.cycles)
    header.kind = next((kind for kind in kinds if not dated or (kind == "open-ended" and not header.cycles)), "planned")
    header.remote = bool(re.search(r"phone|\bcall\b|remote|\bTC\b", whole, re.I) or _is_coded_remote(parts, labels))
    header.aliases = list(dict.fromkeys(header.aliases))
    return header


def line_labels(labels: list[str], columns: list[list[str]]) -> list[str]:
    """A unit that heads some columns, as in "Treatment (study days)", holds for the whole line below it."""
    completed = [*labels, *[""] * (max(map(len, columns), default=0) - len(labels))]
    for line in range(1, len(completed)):
        headings = (
            column[line - 1] for column in columns if len(column) > line and not re.search(r"\d", column[line - 1])
        )
        units = {unit_of(unit): unit for heading in headings if (unit := _unit_in(heading))}
        if (
            len(units) == 1
            and not re.search("(?i)visit|window|cycle", completed[line])
            and not _unit_in(completed[line])
        ):
            completed[line] = next(iter(units.values()))
    return completed


def _is_coded_remote(parts: list[str], labels: list[str]) -> bool:
    codes = re.findall(r"(?i:phone|call|contact)[^,(]*\(([A-Z])\)", " ".join(labels))
    return any(re.fullmatch(rf"{code}\d+", part) for code in codes for part in parts)


def _take_window(header: Header, text: str, label: str) -> str:
    """Returns what is left of the text."""
    is_window_line = "window" in label.lower() and not re.search(r"\(.*window", label, re.I)
    bracketed = _BRACKETED.search(text)
    match = _EITHER_WAY.search(text) or (_UNEVEN.fullmatch(text) if is_window_line else None)
    if not (match := match or (bracketed and _UNEVEN.fullmatch(bracketed[0]))):
        return text
    named = match["unit"] or (_unit_in(label) if is_window_line else None) or "d"
    size, found = (
        DAYS_IN[unit_of(named)],
        {name: float(v.replace(" ", "")) for name, v in match.groupdict().items() if v and name != "unit"},
    )
    ends = [-found["both"], found["both"]] if "both" in found else [found.get("before", 0), found["then"]]
    header.window, header.window_text = (max(0, -min(ends)) * size, max(0, *ends) * size), match[0].strip(" ()[]")
    return text.replace(match[0], " ").strip()


def _unit_in(text: str) -> str | None:
    match = re.search(r"\b(days?|w(?:ee)?ks?|months?|years?|hours?|hrs?|min(?:ute)?s?)\b", text, re.I)
    return match[0] if match else None


def _read_part(header: Header, text: str, label: str, above: str) -> None:
    header.epoch = epoch_of(text) or header.epoch
    if cycles := _CYCLES.search(text):
        header.cycles, text = cycles[0], text.replace(cycles[0], " ").strip(" ,:()")
    if not text:
        return
    inherits = not re.search(r"\d", above) and not re.match(r"(?i)visit ?(no|num|#|$)", label)
    bare, unit = _BARE.match(text), _unit_in(label) or (_unit_in(above) if inherits else None)
    if number := _VISIT_NUMBER.search(text):
        header.aliases.append(f"Visit {number[1]}")
    if _TIME.search(text) and (header.days or header.elapsed):
        header.time = text
    elif match := _UNIT_FIRST.search(text) or _UNIT_LAST.search(text):
        _set_time(header, match, match["unit"], text)
        header.aliases += _words_beside(text, match[0])
    elif bare and re.search("cycle", label, re.I) and not unit:
        header.cycles = f"Cycle {text}"
    elif bare and unit:
        _set_time(header, bare, unit, text)
    elif bare and re.search("visit", f"{label} {above}", re.I):
        header.aliases.append(f"Visit {bare['first']}")
    elif not number and not re.fullmatch(r"(?i)(clinic|site|study)? ?visits?( \(.*\))?|(tele)?phone( \w+)?", text):
        header.aliases.append(re.sub(r"\s*\((study )?days?\)", "", text, flags=re.I))


def _words_beside(text: str, timing: str) -> list[str]:
    rest = _VISIT_NUMBER.sub("", text.replace(timing, " ")).strip(" (),:/-")
    return [" ".join(rest.split())] if 2 < len(rest) < 40 else []


def _set_time(header: Header, match: re.Match[str], named: str, text: str) -> None:
    unit, first = unit_of(named), float(match["first"])
    last = float(match["last"]) if match["last"] else first
    ends, event = (min(first, last), max(first, last)), match.groupdict().get("event")
    # A heading over several columns, such as "Days 3-28", gives way to the column's own day.
    header.aliases = [each for each in header.aliases if not re.fullmatch(rf"{_NAMES.get(unit)} \S+ to \S+", each)]
    if unit == "d" and not event:
        header.days = ends
    elif not header.days or event:
        header.elapsed, header.event = (ends[0] * DAYS_IN[unit], ends[1] * DAYS_IN[unit]), event or ""
    spelled = f"{_NAMES.get(unit, 'Minute')} {ends[0]:g}" + f" to {ends[1]:g}" * (ends[1] > ends[0])
    header.aliases += [] if event else [spelled]
    header.timing = text if event else spelled if unit == "d" or not header.days else header.timing
