"""What a column's values show about how its dates and numbers are written."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

from trialflow.sdtm.builder.columns import Column
from trialflow.sdtm.production.library.dates import parse_date

_FAR_FUTURE = 2099


@dataclass(frozen=True)
class DateEvidence:
    """Counts of rows."""

    day_first: int
    month_first: int
    doubtful: int
    partial: int
    short_years: int
    last_year: int
    marks: frozenset[str]

    @property
    def order(self) -> str | None:
        if bool(self.day_first) == bool(self.month_first):
            return None
        return "dmy" if self.day_first else "mdy"


@lru_cache(maxsize=512)
def date_evidence(column: Column) -> DateEvidence:
    seen: Counter[str] = Counter()
    years, marks = [0], set()
    for text, rows in column.counts.items():
        text = f"{text[:4]}-{text[4:]}" if len(text) == 6 and column.has_compact_dates else text.upper()
        day_first = parse_date(text, "dmy", "keep", _FAR_FUTURE)
        numeric = re.match(r"(?:\d\d?|[A-Z?]+)([-./ ])(?:\d\d?|[A-Z?]+)[-./ ]", text)
        month_first = parse_date(text, "mdy", "keep", _FAR_FUTURE) if numeric else day_first
        if not (date := day_first or month_first):
            continue
        if numeric and day_first != month_first:
            marks.add(numeric[1])
            seen["doubtful" if day_first and month_first else "dmy" if day_first else "mdy"] += rows
        seen["partial"] += rows * (len(date) < 10)
        if date[:4] in text:
            years.append(int(date[:4]))
        else:
            seen["short"] += rows
    return DateEvidence(
        seen["dmy"], seen["mdy"], seen["doubtful"], seen["partial"], seen["short"], max(years), frozenset(marks)
    )


def stated_order(column: Column) -> str | None:
    """The order that the column's heading or the CRF states, as in `Start (DD/MM/YYYY)`."""
    text = " ".join([column.name, column.label, column.crf.format if column.crf else ""]).lower()
    if re.search(r"(?<![-/.a-z])dd?[-/. ]?mm?[-/. ]?yy|\bdmy|_dmy", text):
        return "dmy"
    return "mdy" if re.search(r"(?<![-/.a-z])mm?[-/. ]?dd?[-/. ]?yy|\bmdy|_mdy", text) else None


def likely_order(column: Column, others: list[Column]) -> str:
    """What to recommend for a column that does not settle its own order."""
    own = date_evidence(column)
    if own.day_first and own.month_first:
        share = own.day_first / (own.day_first + own.month_first)
        return "dmy" if share >= 0.98 else "mdy" if share <= 0.02 else "unknown"
    alike = [other for other in others if date_evidence(other).marks & own.marks]
    for group in ([other for other in alike if other.table == column.table], alike):
        day_first = sum(date_evidence(other).day_first for other in group)
        month_first = sum(date_evidence(other).month_first for other in group)
        if day_first or month_first:
            return "unknown" if day_first and month_first else "dmy" if day_first else "mdy"
    return "unknown"


def decimal_evidence(counts: dict[str, int]) -> tuple[str, int]:
    """The decimal mark that the clear values use, and the rows that it would turn from a fraction into thousands."""
    clear: set[str] = set()
    doubtful: Counter[str] = Counter()
    for text, rows in counts.items():
        if either := re.search(r"(?<![\d.,])[1-9]\d{0,2}([.,])\d{3}(?![\d.,])", text):
            doubtful[either[1]] += rows
        elif fraction := re.search(r"([.,])\d+(?![\d.,])", text):
            grouped = text.count(fraction[1]) > 1
            clear.add({".": ",", ",": "."}[fraction[1]] if grouped else fraction[1])
    mark = {frozenset("."): "point", frozenset(","): "comma"}.get(frozenset(clear), "unknown")
    return mark, doubtful["."] if mark == "comma" else doubtful[","]
