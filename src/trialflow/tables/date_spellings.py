"""Name the ways in which a column spells its dates and times, such as DD-MON-YYYY."""

import calendar
import re
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache

_MONTHS = ["january", "february", "march", "april", "may", "june", "july", "august", "september", "october"]
_MONTHS += ["november", "december"]
_MONTH_NUMBERS = {name: number for number, month in enumerate(_MONTHS, 1) for name in (month, month[:3])} | {"sept": 9}

_UNKNOWN = r"unkn?|un|uk|nk|xx|--"
_DAY = rf"(?P<DD>\d\d?|{_UNKNOWN})"
_MONTH = rf"(?P<MM>\d\d?|{_UNKNOWN})"
_NAME = rf"(?P<MON>{'|'.join(_MONTH_NUMBERS)}|unk|xxx)"
_YEAR = r"(?P<YYYY>(?:18|19|20)\d\d)"
_ANY_YEAR = rf"(?:{_YEAR}|(?P<YY>\d\d))"
_LAYOUTS = [
    re.compile(layout, re.IGNORECASE | re.ASCII)
    for layout in (
        rf"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}",
        rf"{_YEAR}-(?P<MM>-)-{_DAY}",
        rf"{_YEAR}[-/](?P<MM>\d\d|{_UNKNOWN})",
        rf"{_YEAR}[-/ ]{_NAME}(?:[-/ ]{_DAY})?",
        rf"{_DAY}[-/. ]?{_NAME}[-/. ]?{_ANY_YEAR}",
        rf"{_NAME}[-/. ]?{_YEAR}",
        rf"{_NAME} {_DAY},? {_YEAR}",
        rf"(?P<first>\d\d?|{_UNKNOWN})[-/.](?P<second>\d\d?|{_UNKNOWN})[-/.]{_ANY_YEAR}",
        rf"{_MONTH}[-/]{_YEAR}",
        rf"{_YEAR}(?P<MM>\d\d)(?P<DD>\d\d)",
        _YEAR,
    )
]
_TIME = re.compile(
    r"(?P<joint>^|[T :])(?:[01]?\d|2[0-3]):[0-5]\d(?P<seconds>:[0-5]\d)?(?P<fraction>\.\d+)?"
    r"(?P<half> ?[AaPp][Mm])?(?P<zone>Z|[+-]\d\d:?\d\d)?$"
)
_LONGEST = 48
# These are also plain integers, so they say nothing by themselves.
BARE_SPELLINGS = frozenset({"YYYY", "YYYYMMDD"})


def count_spellings(counts: Mapping[str, int]) -> dict[str, int]:
    """From the count of each distinct value to the count of each spelling. Values that are no date are left out.

    Where day and month could be either way round they are NN, unless the column's other values all agree on an order.
    """
    found: Counter[str] = Counter()
    for value, count in counts.items():
        if len(value) <= _LONGEST and (spelling := _spell(value)):
            found[spelling] += count
    settled: Counter[str] = Counter()
    for spelling, count in found.items():
        settled[_settle(spelling, found)] += count
    return dict(settled.most_common())


def _settle(spelling: str, found: Mapping[str, int]) -> str:
    if "NN" not in spelling:
        return spelling
    separator = re.escape(re.findall(r"[/.]|(?<=\w)-", spelling)[0])
    day_first = any(re.match(rf"DD{separator}(?!MON|UNK)", other) for other in found)
    month_first = any(re.match(rf"(MM|U[NK]+|NK|XX){separator}DD{separator}Y", other) for other in found)
    if day_first == month_first:
        return spelling
    first, second = ("DD", "MM") if day_first else ("MM", "DD")
    return re.sub("^NN", first, spelling).replace("NN", second)


def _spell(value: str) -> str | None:
    time = _TIME.search(value) if ":" in value else None
    if time is None:
        return _spell_date(value)
    parts = {"seconds": ":ss", "fraction": ".s", "half": " AM/PM", "zone": "Z"}
    clock = "hh:mm" + "".join(spelled for part, spelled in parts.items() if time[part])
    if not time["joint"]:
        return clock
    date = _spell_date(value[: time.start()])
    return date and date + time["joint"] + clock


@lru_cache(maxsize=2**16)
def _spell_date(value: str) -> str | None:
    match = next(filter(None, (layout.fullmatch(value) for layout in _LAYOUTS)), None)
    if match is None:
        return None
    parts = {part: text for part, text in match.groupdict().items() if text}
    year = int(parts.get("YYYY") or f"20{parts['YY']}")
    symbols = {part: part for part in parts}
    if "first" in parts:
        day_first = _exists(year, parts["second"], parts["first"])
        month_first = _exists(year, parts["first"], parts["second"])
        if not (day_first or month_first):
            return None
        order = ("NN", "NN") if day_first and month_first else ("DD", "MM") if day_first else ("MM", "DD")
        symbols["first"], symbols["second"] = order
    elif not _exists(year, parts.get("MM") or parts.get("MON", ""), parts.get("DD", "")):
        return None
    for part in sorted(parts, key=match.start, reverse=True):
        text = parts[part]
        known = text.isdigit() or text.lower() in _MONTH_NUMBERS
        symbol = "MONTH" if part == "MON" and len(text) > 4 else symbols[part]
        value = value[: match.start(part)] + (symbol if known else text.upper()) + value[match.end(part) :]
    return value


def _exists(year: int, month: str, day: str) -> bool:
    """An unknown month or day could be any."""
    number = int(month) if month.isdigit() else _MONTH_NUMBERS.get(month.lower(), 1)
    return 1 <= number <= 12 and (not day.isdigit() or 1 <= int(day) <= calendar.monthrange(year, number)[1])
