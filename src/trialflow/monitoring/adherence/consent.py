"""Procedures that came before consent."""

import re
from collections.abc import Iterator

import pandas as pd

from trialflow.monitoring.adherence.case import Case
from trialflow.monitoring.columns import column, day, days_between, number
from trialflow.monitoring.deviations import BEFORE_CONSENT

_DATES = {"EX": "EXSTDTC", "SV": "SVSTDTC"}
_MOST_EARLY = 0.5


def consent_deviations(case: Case) -> Iterator[pd.DataFrame]:
    """One for each subject and day. Screen failures count too."""
    parts = [
        _early(case, name, frame, dated)
        for name, frame in case.datasets.items()
        if (dated := f"{name}DTC" if f"{name}TESTCD" in frame else _DATES.get(name))
    ]
    if not parts or not (consented := case.subjects["consented_on"].count()):
        case.matches.append(("activity", "Informed consent", None, "DM has no RFICDTC, or there are no procedures."))
        return
    early = pd.concat(parts, ignore_index=True)
    days = early.assign(domains=early.groupby(["subject", "date"])["origin"].transform(", ".join))
    days = days.drop_duplicates(["subject", "date"]).sort_values(["subject", "date"])
    if (count := days["subject"].nunique()) > max(2, _MOST_EARLY * consented):
        why = f"{count} of {consented} have a procedure before it. All are listed, but check what RFICDTC holds."
        case.matches.append(("activity", "Informed consent", None, why))
    sentences = [f"{row.domains} is dated {row.early:.0f} day(s) before consent." for row in days.itertuples()]
    consent = next((a for a in case.protocol.schedule.activities if re.search("consent", a.name, re.I)), None)
    criterion = next((c for c in case.protocol.extraction.eligibility.inclusion if "consent" in c.text.lower()), None)
    source = (consent.source if consent else None) or (criterion.source if criterion else None)
    yield case.found(days.assign(description=pd.array(sentences, dtype="str")), BEFORE_CONSENT, True, source)


def _early(case: Case, name: str, frame: pd.DataFrame, dated: str) -> pd.DataFrame:
    """The first record of each subject and day before consent."""
    rows = frame.filter(["USUBJID", dated, f"{name}SEQ"])[column(frame, f"{name}STAT") != "NOT DONE"]
    rows = rows.drop_duplicates(rows.columns.intersection(["USUBJID", dated]))
    done = pd.DataFrame({"subject": column(rows, "USUBJID"), "date": day(column(rows, dated))})
    done = done.assign(origin=name, record=number(column(rows, f"{name}SEQ")), variable=dated)
    done["early"] = days_between(done["date"], done["subject"].map(case.subjects["consented_on"]))
    return done[done["early"] > 0].drop_duplicates(["subject", "date"])
