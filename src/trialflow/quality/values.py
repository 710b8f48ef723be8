"""Cells of a report as text, numbers, dates and terms. Each distinct value is parsed once."""

import datetime as dt
import re
from collections.abc import Callable
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trialflow.quality.matching import plain
from trialflow.tables.cells import NO_TEXT, TEXT

_NO_VALUE = r"(?i)^([-–—]+|n/?a|not applicable|missing visit date|#(error|multivalue|n/a|uncalculated|[a-z/0]+[!?]))$"
_NUMBER = re.compile(r"\+?\d{1,12}([.,]\d+)?", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([, '’]\d{3}){1,3}(\.\d+)?", re.ASCII)
_CLOCK = r"(?i)[T :,]+\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|[a-z]{3,4}|[+-]\d\d:?\d\d)?$"
_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {spelled: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for spelled in (name, name[:3])}
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})[-/. ]?(?P<month>\d\d|[a-z]+|(?<=[-/.])\d(?=[-/.]))[-/. ]?(?P<day>\d\d?)")
_NAMED_MONTH = (
    re.compile(r"(?P<day>\d\d?)[-/. ]*(?P<month>[a-z]+)[-/., ]*(?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<month>[a-z]+)[-/. ]*(?P<day>\d\d?)[-/, ]+(?P<year>\d{4})"),
)
_EITHER_ORDER = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)")
_EXCEL_SERIAL = re.compile(r"[2-6]\d{4}(\.\d+)?")
_EXCEL_EPOCH = dt.date(1899, 12, 30)


def without_placeholders(cells: pa.Array) -> pa.Array:
    """Null where a cell says that it has no value."""
    distinct = pc.unique(cells)
    placeholders = distinct.filter(pc.match_substring_regex(distinct, _NO_VALUE))
    return pc.if_else(pc.is_in(cells, placeholders), NO_TEXT, cells) if len(placeholders) else cells


def read_numbers(cells: pa.Array, *, whole: bool) -> pa.Array:
    """Null where a cell is not a number of zero or more."""

    def parse(text: str) -> float | None:
        if _GROUPED.fullmatch(text):
            text = re.sub(r"[^\d.]", "", text)
        if not _NUMBER.fullmatch(text):
            return None
        number = float(text.replace(",", "."))
        return None if whole and not number.is_integer() else number

    return _each_distinct(cells, lambda texts: list(map(parse, texts)), pa.float64())


def read_dates(cells: pa.Array) -> pa.Array:
    """Calendar days. 03/04/2025 is null unless the column's other dates show which number is the month."""
    encoded = cells.dictionary_encode()
    days = pc.utf8_lower(pc.replace_substring_regex(pc.utf8_normalize(encoded.dictionary, "NFKC"), _CLOCK, ""))
    return _each_distinct(days, _parse_dates, pa.date32()).cast(pa.timestamp("ms")).take(encoded.indices)


def read_terms(cells: pa.Array, terms: dict[str, str]) -> pa.Array:
    """Known terms in their usual spelling, and others as they are."""
    return _each_distinct(cells, lambda texts: [terms.get(plain(text), text) for text in texts], TEXT)


def is_filled(cells: pa.Array) -> np.ndarray:
    return cells.is_valid().to_numpy(zero_copy_only=False)


def _each_distinct(cells: pa.Array, parse: Callable[[list[str]], list], kind: pa.DataType) -> pa.Array:
    encoded = cells.dictionary_encode()
    return pa.array(parse([normalize("NFKC", text) for text in encoded.dictionary.to_pylist()]), kind).take(
        encoded.indices
    )


def _parse_dates(texts: list[str]) -> list[dt.date | None]:
    numeric = [match for text in texts if (match := _EITHER_ORDER.fullmatch(text))]
    day_first, month_first = (any(12 < int(match[n]) <= 31 for match in numeric) for n in (1, 2))
    return [_parse_date(text, None if day_first == month_first else day_first) for text in texts]


def _parse_date(text: str, day_first: bool | None) -> dt.date | None:
    if _EXCEL_SERIAL.fullmatch(text):
        return _EXCEL_EPOCH + dt.timedelta(int(float(text)))
    if match := _EITHER_ORDER.fullmatch(text):
        first, second, year = match.groups()
        readings = {True: _date(year, second, first), False: _date(year, first, second)}
        possible = set(readings.values()) - {None}
        return possible.pop() if len(possible) == 1 else None if day_first is None else readings[day_first]
    match = next(filter(None, (layout.fullmatch(text) for layout in (_YEAR_FIRST, *_NAMED_MONTH))), None)
    return _date(match["year"], match["month"], match["day"]) if match else None


def _date(year: str, month: str, day: str) -> dt.date | None:
    number = int(month) if month.isdecimal() else _MONTHS.get("sep" if month == "sept" else month, 0)
    try:
        date = dt.date(int(year) + (2000 if len(year) == 2 else 0), number, int(day))
    except ValueError:
        return None
    # Systems write 1900 or 9999 for a date that they lack.
    return date if 1950 <= date.year < 2100 else None
