"""The date that the data reaches, worked out so that a mistyped date cannot move it."""

from collections.abc import Mapping

import pandas as pd

from trialflow.monitoring.columns import column, day, days_between
from trialflow.sdtm.notes import MOST_LISTED, Note

_CONTACT_DATES = {"AE": "AESTDTC", "EX": "EXSTDTC", "SV": "SVSTDTC"}
# A date this long after nearly all the others is a mistyped year.
_STRAY_DAYS = 180
# While many are on study, someone is seen every few weeks.
_LONGEST_SILENCE, _MANY = 30, 20
_FEWEST_WITNESSES = 3


def list_contacts(datasets: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The `subject` and `date` of everything that happened to one."""
    parts = [pd.DataFrame({"subject": pd.Series(dtype="str"), "date": pd.Series(dtype="datetime64[us]")})]
    for name, frame in datasets.items():
        if name in _CONTACT_DATES or f"{name}TESTCD" in frame:
            dated = _CONTACT_DATES.get(name, f"{name}DTC")
            rows = frame.filter(["USUBJID", dated]).drop_duplicates()
            contacts = pd.DataFrame({"subject": column(rows, "USUBJID"), "date": day(column(rows, dated))})
            parts.append(contacts.dropna().drop_duplicates())
    contacts = pd.concat(parts, ignore_index=True)
    return contacts[_credible(contacts["date"])]


def date_of_data(
    contacts: pd.DataFrame, subjects: pd.DataFrame, notes: list[Note]
) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
    """The latest date that can be believed, and the latest that several subjects have reached."""
    last_days = subjects["start"] + pd.to_timedelta((subjects["days"] - 1).clip(0, 36_500), unit="D")
    dates = pd.concat([contacts.set_index("subject")["date"], subjects["enrolled_on"], last_days]).dropna()
    if dates.empty:
        return None, None
    dates = dates[_credible(dates)].dt.normalize()
    latest = dates.groupby(level=0, dropna=False).max()
    witnesses = min(max(_FEWEST_WITNESSES, len(latest) // 100), (len(latest) + 1) // 2)
    settled = latest.nlargest(witnesses).min()
    stray = (days_between(settled, dates) > _LONGEST_SILENCE) & (subjects["ongoing"].sum() >= _MANY)
    if names := list(dates.index[stray].unique()):
        text = "The subject has a date long after those of all others, which is not taken as the date of the data."
        notes.append(Note("", text, len(names), names[:MOST_LISTED]))
    return dates[~stray].max(), settled


def _credible(dates: pd.Series) -> pd.Series:
    return days_between(dates.quantile(0.99), dates) <= _STRAY_DAYS
