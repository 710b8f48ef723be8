"""Dates, times, ages and study days."""

import datetime
import re

import pandas as pd

from trialflow.sdtm.production.library.columns import for_distinct, upper

MONTHS = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER".split()  # noqa: SIM905
UNKNOWN = {"UN", "UK", "UU", "UNK", "UNKN", "UUU", "NK", "XX", "XXX", "??", "???"}


def parse_time(value: str) -> str | None:
    pattern = r"(\d{1,2})(?::(\d\d)(?::(\d\d)(\.\d+)?)?)? ?(AM|PM)?(Z|[+-]\d\d:\d\d)?"
    if not (match := re.fullmatch(pattern, value, re.ASCII)):
        return None
    hours, minutes, seconds, fraction, half, zone = match.groups()
    hour = int(hours)
    if (minutes is None and half is None) or (half and not 1 <= hour <= 12):
        return None
    if half:
        hour = hour % 12 + (12 if half == "PM" else 0)
    if hour > 23 or int(minutes or 0) > 59 or int(seconds or 0) > 59:
        return None
    clock = ":".join(part for part in (f"{hour:02}", minutes, seconds) if part)
    return clock + (fraction or "").rstrip("0").rstrip(".") + (zone or "")


def month_number(word: str) -> int | None:
    """1 to 12, 0 for a month marked as unknown, and None for anything else."""
    if word in UNKNOWN:
        return 0
    if word.isdigit():
        return int(word) if len(word) <= 2 and 1 <= int(word) <= 12 else None
    return next((n for n, name in enumerate(MONTHS, 1) if word in (name, name[:3]) or (word, n) == ("SEPT", 9)), None)


def date_fields(value: str, order: str) -> tuple[str, str, str] | None:
    """The year, month and day as they were written, with UN for a part that is absent."""
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", value, re.ASCII):
        return compact[1], compact[2], compact[3]
    if gap := re.fullmatch(r"(\d{4})---(\d\d)", value, re.ASCII):
        return gap[1], "UN", gap[2]
    value = re.sub(r"([0-9])(ST|ND|RD|TH)\b", r"\1", value, flags=re.ASCII)
    value = re.sub(rf"^(UNK|UN|UK)(UNK|{'|'.join(name[:3] for name in MONTHS)})([0-9])", r"\1 \2 \3", value)
    if not re.fullmatch(r"[0-9A-Z?][0-9A-Z?,./ -]*", value):
        return None
    words = re.findall(r"[0-9]+|[A-Z?]+", value)
    if len(words) == 1 and len(words[0]) == 4:
        return words[0], "UN", "UN"
    if len(words) == 2:
        year, month = words if re.fullmatch("[0-9]{4}", words[0]) else words[::-1]
        return (year, month, "UN") if len(year) == 4 else None
    if len(words) != 3:
        return None
    first, second, last = words
    if re.fullmatch("[0-9]{4}", first):
        return first, second, last
    if second.isalpha() and second not in UNKNOWN:
        return last, second, first
    if first.isalpha() and first not in UNKNOWN:
        return last, first, second
    day_first, month_first = (last, second, first), (last, first, second)
    if order != "unknown":
        return day_first if order == "dmy" else month_first
    if first == second or (first.isdigit() and second.isdigit() and int(first) == int(second)):
        return day_first
    if (first in UNKNOWN and second in UNKNOWN) or month_number(first) is None:
        return day_first
    return month_first if month_number(second) is None else None


def parse_date(value: str, order: str, partial: str, latest_year: int | None) -> str | None:
    time = None
    if timed := re.fullmatch(r"(.*?[0-9])(?:T| +|:|, )([0-9]{1,2}:[0-9][0-9].*)", value):
        value, time = timed[1], parse_time(timed[2])
        if time is None:
            return None
    if not (fields := date_fields(value, order)):
        return None
    years, month, days = fields[0], month_number(fields[1]), fields[2]
    if latest_year and re.fullmatch("[0-9]{2}", years):
        years = str(latest_year - (latest_year - int(years)) % 100)
    if not re.fullmatch("(18|19|20|21)[0-9]{2}", years) or month is None:
        return None
    if days not in UNKNOWN and not re.fullmatch("0?[1-9]|[12][0-9]|3[01]", days):
        return None
    day = 0 if days in UNKNOWN else int(days)
    if month and day:
        try:
            date = datetime.date(int(years), month, day).isoformat()
        except ValueError:
            return None
        return f"{date}T{time}" if time else date
    if time or partial == "blank":
        return None
    if partial == "first":
        return f"{years}-{month or 1:02}-01"
    return f"{years}---{day:02}" if day else f"{years}-{month:02}" if month else years


def iso_date(
    source: pd.Series, order: str = "unknown", partial: str = "keep", latest_year: int | None = None
) -> pd.Series:
    return for_distinct(upper(source), lambda value: parse_date(value, order, partial, latest_year))


def separate_time(time: pd.Series) -> pd.Series:
    return for_distinct(upper(time), lambda value: parse_time(re.sub(r"^([0-9]{2})([0-9]{2})\Z", r"\1:\2", value)))


def takes_time(date: pd.Series, time: pd.Series) -> pd.Series:
    return (date.str.len() == 10) & separate_time(time).notna()


def add_time(date: pd.Series, time: pd.Series) -> pd.Series:
    return date.mask(takes_time(date, time), date + "T" + separate_time(time))


def day_number(iso: pd.Series) -> pd.Series:
    def ordinal(value: str) -> int | None:
        try:
            return datetime.date.fromisoformat(value).toordinal() if re.fullmatch(".{4}-..-..", value) else None
        except ValueError:
            return None

    return for_distinct(iso.str[:10], ordinal, "float64")


def study_day(date: pd.Series, reference: pd.Series) -> pd.Series:
    days = day_number(date) - day_number(reference)
    return days + (days >= 0)


def age(birth: pd.Series, reference: pd.Series) -> pd.Series:
    def as_digits(iso: pd.Series, month: int, day: int) -> pd.Series:
        def digits(value: str) -> int | None:
            known = re.match(r"([0-9]{4})(?:-([0-9]{2})(?:-([0-9]{2}))?)?", value)
            return known and int(known[1]) * 10000 + int(known[2] or month) * 100 + int(known[3] or day)

        return for_distinct(iso, digits, "float64")

    least = (as_digits(reference, 1, 1) - as_digits(birth, 12, 31)) // 10000
    most = (as_digits(reference, 12, 31) - as_digits(birth, 1, 1)) // 10000
    return least.where((least == most) & (least >= 0))


def latest(sources: list[pd.Series]) -> pd.Series:
    best = sources[0]
    for source in sources[1:]:
        best = source.where(best.isna() | (source > best), best)
    return best
