"""ISO 8601 as SDTM uses it: the extended format, cut short on the right, with a hyphen for an unknown part."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_MOMENT = (
    r"^(?P<year>\d{4}|-)(?:-(?P<month>\d\d|-)(?:-(?P<day>\d\d|-)"
    r"(?:T(?P<hour>\d\d|-)(?::(?P<minute>\d\d|-)(?::(?P<second>\d\d)(?P<fraction>[.,]\d+)?)?)?"
    r"(?:Z|[+-](?:[01]\d|2[0-3])(?::[0-5]\d)?)?)?)?)?$"
)
_AMOUNT = r"\d+(?:[.,]\d+)?"
_DURATION = (
    rf"^-?P(?:{_AMOUNT}W|(?:{_AMOUNT}Y)?(?:{_AMOUNT}M)?(?:{_AMOUNT}D)?"
    rf"(?:T(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?)?)$"
)
_DAY = 86_400
_LEAP_YEAR = 2000


@dataclass(frozen=True)
class Moments:
    """Each text as the span that it may mean, in seconds from 1970: from `start` up to, but without, `end`.

    The span is NaN if the text is invalid or has no year. `day` counts days, and is NaN unless the date is complete.
    A time zone is accepted but not applied, since a study day follows the local calendar.
    """

    valid: np.ndarray
    start: np.ndarray
    end: np.ndarray
    day: np.ndarray


def matches(texts: pa.Array, pattern: str) -> np.ndarray:
    return np.asarray(pc.match_substring_regex(texts, pattern).fill_null(False))


def parse_moments(texts: pa.Array) -> Moments:
    parts = pc.extract_regex(texts, _MOMENT)
    year, month, day, hour, minute, second = (_number(part) for part in parts.flatten()[:6])
    months = ((np.nan_to_num(year, nan=_LEAP_YEAR) - 1970) * 12 + np.nan_to_num(month, nan=1) - 1).astype(np.int64)
    first, length = _first_day(months), _first_day(months + 1) - _first_day(months)
    real_date = ~((month < 1) | (month > 12) | (day < 1) | (day > length) | (year < 1))
    real_time = ~((hour > 23) | (minute > 59) | (second > 59))
    # A hyphen only stands in for an unknown part that a known one follows.
    valid = np.asarray(parts.is_valid()) & real_date & real_time & ~matches(texts, r"(^|[-T:])-(Z|[+-]\d\d:\d\d)?$")

    start = np.where(valid & ~np.isnan(year), first * float(_DAY), np.nan)
    span = np.where(np.isnan(month), _first_day(months + 12) - first, length) * float(_DAY)
    known = ~np.isnan(month)
    for part, seconds in ((day - 1, _DAY), (hour, 3600), (minute, 60), (second, 1)):
        known &= ~np.isnan(part)
        start += np.where(known, part * seconds, 0)
        span = np.where(known, seconds, span)
    days = np.where(span <= _DAY, np.floor(start / _DAY), np.nan)
    # A fault in the time leaves the date, and so the study day, as plain as it was.
    faulty = np.flatnonzero(~valid & matches(texts, r"^\d{4}-\d\d-\d\d[T ][^/]*$"))
    if len(faulty):
        days[faulty] = parse_moments(pc.utf8_slice_codeunits(texts.take(faulty), 0, 10)).day
    return Moments(valid, start, start + span, days)


def _number(digits: pa.Array) -> np.ndarray:
    known = pc.if_else(pc.utf8_is_digit(digits), digits, pa.scalar(None, digits.type))
    return np.asarray(known.cast(pa.float64()).fill_null(np.nan))


def _first_day(months: np.ndarray) -> np.ndarray:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def is_duration(texts: pa.Array) -> np.ndarray:
    """Such as P2W, PT1.5H or -P1Y6M. Only the last amount may have a fraction."""
    return matches(texts, _DURATION) & ~matches(texts, r"[PT]$|[.,]\d+[A-Z].")


def is_interval(texts: pa.Array) -> np.ndarray:
    """Two moments in order, or a moment and a duration either way round, with a slash between."""
    found = np.zeros(len(texts), bool)
    slashed = np.flatnonzero(matches(texts, r"^[^/-][^/]*/[^/-][^/]*$"))
    if len(slashed):
        left, right = pc.extract_regex(texts.take(slashed), r"(?P<left>.*)/(?P<right>.*)").flatten()
        start, end = parse_moments(left), parse_moments(right)
        ordered = start.valid & end.valid & ~(end.end <= start.start)
        found[slashed] = ordered | (start.valid & is_duration(right)) | (is_duration(left) & end.valid)
    return found
