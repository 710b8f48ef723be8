"""What may be told to a model about data: its columns, and values only if they are categories that many share."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from trialflow.tables.profile import ColumnProfile, profile_column

MIN_SUBJECTS, MAX_CATEGORIES, MAX_LENGTH = 5, 20, 40
WITHHELD = "(withheld)"
_SUBJECT = re.compile(r"u?subj|patient|participant|^pt|^pat(no|num|id)|record.?id|screen(ing)?.?(no|num|id)|^id$", re.I)
_PERSONAL = re.compile(
    r"(?<![a-z])(id|no|nr|dob|mrn|ssn|zip|age|by)(?![a-z])|(id|num|nam|dat|dt|dtc|tim|init)$|subj|patient|name|initial|birth|brth"
    r"|date|time|year|site|cent(er|re)|invest|user|mail|phone|address|city|postal|comment|note|verbatim|specify|narrative"
    r"|descri|text|term$|other|rand|kit|barcode",
    re.I,
)
# A long number, a date, an address or a sentence is no category.
_NO_CATEGORY = re.compile(r"\d{3}|\d[-/.:]\d+[-/.:]\d|\d:\d\d|@|https?:|(?:\S+\s+){5}|\b(?:Dr|Mrs?|Ms)\b")


def describe_table(frame: pd.DataFrame, labels: Mapping[str, str] = {}) -> dict[str, Any]:
    """A header that is itself a value, as in a file without one, is withheld too."""
    names = [str(name) for name in frame.columns]
    subject = max(
        (n for n in names if _SUBJECT.search(f"{n} {labels.get(n, '')}".strip())),
        key=lambda n: frame[n].nunique(),
        default=None,
    )
    subjects = frame[subject] if subject else None
    columns = [
        _describe(profile_column(name, labels.get(name, ""), frame[name]), frame[name], subjects) for name in names
    ]
    return {"rows": len(frame), "columns": columns}


def _describe(profile: ColumnProfile, values: pd.Series, subjects: pd.Series | None) -> dict[str, Any]:
    described = profile.model_dump(include={"type", "distinct", "missing"})
    described |= {
        key: WITHHELD if is_value(text) else text for key, text in (("name", profile.name), ("label", profile.label))
    }
    described |= {"date_spellings": list(profile.date_spellings)} if profile.date_spellings else {}
    # Without a subject column, rows cannot be told to be of different people.
    if subjects is not None and profile.type in ("text", "integer") and profile.distinct <= MAX_CATEGORIES:
        personal = any(_PERSONAL.search(text) for text in (profile.name, profile.label))
        shared = subjects.groupby(values).nunique()
        common = [] if personal else [str(each) for each in shared.index[shared >= MIN_SUBJECTS]]
        if categories := [text for text in common if len(text) <= MAX_LENGTH and not _NO_CATEGORY.search(text)]:
            described["categories"] = categories
    return described


def is_value(text: str) -> bool:
    """Whether a name or label looks like a subject's id, a date or an address."""
    return bool(re.search(r"\d{4}|\d[-/.]\d+[-/.]\d|\d-[A-Za-z]{3}-\d|@", text))


def without_values(content: Any) -> Any:
    """A spec, or a part of one, as JSON. Its look-up tables and conditions quote the data, so only their sizes stay."""
    if isinstance(content, list):
        return [without_values(each) for each in content]
    if not isinstance(content, dict):
        return content
    return {key: _screened(key, value) for key, value in content.items()}


def _screened(key: str, value: Any) -> Any:
    if key == "values" and isinstance(value, list | dict):
        return f"{WITHHELD}: {len(value)} value(s)"
    if (
        key in ("value", "pattern")
        and isinstance(value, str | float | int)
        and re.search(r"\d{3}|@|(?:\S+\s+){5}", str(value))
    ):
        return WITHHELD
    return without_values(value)
