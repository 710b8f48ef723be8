"""ISO 8601 dates as the span of time that each could mean, and imputation within that span."""

import numpy as np
import pandas as pd

from trialflow.settings.adam import Imputation

DAY = pd.Timedelta(days=1)
_SECOND = pd.Timedelta(seconds=1)
# A hyphen stands for an unknown part. What follows it cannot narrow the span, so it is not used.
_ISO = (
    r"^(?P<year>[12][0-9]{3})(?:-(?P<month>[0-9]{2}|-)(?:-(?P<day>[0-9]{2}|-)"
    r"(?:[T ](?P<hour>[01][0-9]|2[0-3]|-)(?::(?P<minute>[0-5][0-9]|-)(?::(?P<second>[0-5][0-9])(?:\.[0-9]+)?)?)?"
    r"(?:Z|[+-][0-9]{2}(?::?[0-9]{2})?)?)?)?)?$"
)
_LOWEST = {"year": None, "month": 1, "day": 1, "hour": 0, "minute": 0, "second": 0}
# By the number of parts that are known: the span's length, and the flags for what is then imputed.
_SPANS = {
    1: (pd.DateOffset(years=1), "M", "H"),
    2: (pd.DateOffset(months=1), "D", "H"),
    3: (pd.DateOffset(days=1), None, "H"),
    4: (pd.DateOffset(hours=1), None, "M"),
    5: (pd.DateOffset(minutes=1), None, "S"),
    6: (pd.DateOffset(seconds=1), None, None),
}
_IMPUTED = {"none": [], "day": ["D"], "month and day": ["D", "M"]}


def parse_dates(text: pd.Series) -> pd.DataFrame:
    """`earliest`, `latest`, `date_flag` and `time_flag`. All are null for what is missing or not a date."""
    codes, distinct = pd.factorize(text)
    parts = pd.Series([*distinct, None], dtype="str").str.extract(_ISO).replace("-", None).astype(float)
    is_known = parts.notna().cummin(axis=1)
    filled = parts.where(is_known).fillna({part: low for part, low in _LOWEST.items() if low is not None})
    earliest = pd.to_datetime(filled, errors="coerce").dt.as_unit("us")
    known = is_known.sum(axis=1).where(earliest.notna(), 0)
    latest = earliest.copy()
    for count, (length, _, _) in _SPANS.items():
        latest[known == count] = earliest[known == count] + length - _SECOND
    spans = pd.DataFrame({"earliest": earliest, "latest": latest})
    spans["date_flag"] = known.map({count: span[1] for count, span in _SPANS.items()}).astype("str")
    spans["time_flag"] = known.map({count: span[2] for count, span in _SPANS.items()}).astype("str")
    return spans.take(codes).set_axis(text.index)


def impute(spans: pd.DataFrame, convention: Imputation) -> pd.DataFrame:
    """The spans with a `moment` in each. Where the convention imputes none, the flags are null too."""
    moment = spans["latest" if convention.to == "last" else "earliest"]
    if convention.to == "middle":
        start = spans["earliest"]
        moment = moment.mask(spans["date_flag"] == "D", start + 14 * DAY)
        moment = moment.mask(spans["date_flag"] == "M", start + pd.DateOffset(months=5, days=29))
    allowed = spans["date_flag"].isna() | spans["date_flag"].isin(_IMPUTED[convention.parts])
    flags = spans[["date_flag", "time_flag"]].where(allowed, axis=0)
    return spans.assign(moment=moment.where(allowed), date_flag=flags["date_flag"], time_flag=flags["time_flag"])


def not_before(dates: pd.DataFrame, limit: pd.Series) -> pd.DataFrame:
    """Move an imputed moment up to `limit`, if what was collected allows that."""
    moves = (dates["moment"] < limit) & (limit <= dates["latest"])
    return dates.assign(moment=dates["moment"].mask(moves, limit))


def not_after(dates: pd.DataFrame, limit: pd.Series) -> pd.DataFrame:
    moves = (dates["moment"] > limit) & (limit >= dates["earliest"])
    return dates.assign(moment=dates["moment"].mask(moves, limit))


def complete_date(spans: pd.DataFrame) -> pd.Series:
    return day_of(spans["earliest"]).where(spans["date_flag"].isna())


def day_of(moments: pd.Series) -> pd.Series:
    return moments.dt.normalize()


def end_of_day(days: pd.Series) -> pd.Series:
    return days + DAY - _SECOND


def days_spanned(first: pd.Series, last: pd.Series) -> pd.Series:
    """Both ends count. Null if the last day is before the first."""
    days = (last - first).dt.days.astype(float) + 1
    return days.where(days > 0)


def relative_day(days: pd.Series, first: pd.Series) -> pd.Series:
    """There is no day 0."""
    elapsed = (days - first).dt.days.astype(float)
    return elapsed + np.where(elapsed >= 0, 1, 0)


def describe(convention: Imputation) -> str:
    day, month = {"first": ("the 1st", "1 January"), "middle": ("the 15th", "30 June")}.get(
        convention.to, ("the month's last", "31 December")
    )
    partial = {
        "none": "A partial date is not imputed.",
        "day": f"A missing day is {day}. A missing month is not imputed.",
        "month and day": f"A missing day is {day}, and a missing month {month}.",
    }
    return f"{partial[convention.parts]} A missing date stays null."
