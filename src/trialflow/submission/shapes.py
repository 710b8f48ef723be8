"""The data type, length and keys that a dataset's values really have."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from trialflow.errors import CheckFailed
from trialflow.submission.metadata import Shape

# A number takes 8 bytes in XPT, and checkers that compare the two lengths expect no less.
_NUMBER_LENGTH = 8
_DATE, _ZONE = r"\d{4}-\d\d-\d\d", r"(Z|[+-]\d\d:\d\d)?"
_GAPS = rf"(\d{{4}}|-)(-(\d\d|-)){{0,2}}(T(\d\d|-)(:(\d\d|-)){{0,2}}(\.\d+)?{_ZONE})?"
_DURATION = r"-?P(?=.)([\d.]+[YMWD])*(T([\d.]+[HMS])+)?"
# Within each family, the narrowest type comes first.
_NUMBERS = {"integer": r"-?(0|[1-9]\d*)", "float": r"-?(0|[1-9]\d*)(\.\d+)?"}
_DATES = {
    "date": _DATE,
    "datetime": rf"{_DATE}T\d\d:\d\d:\d\d(\.\d+)?{_ZONE}",
    "partialDate": r"\d{4}(-\d\d){0,2}",
    "partialDatetime": rf"\d{{4}}(-\d\d)?|{_DATE}(T\d\d(:\d\d(:\d\d(\.\d+)?)?)?{_ZONE})?",
    "incompleteDatetime": _GAPS,
    "intervalDatetime": rf"({_GAPS}|{_DURATION})/({_GAPS}|{_DURATION})",
}
_DURATIONS = {"durationDatetime": _DURATION}
FORMS = {name: re.compile(form, re.ASCII) for name, form in (_NUMBERS | _DATES | _DURATIONS).items()}

# What tells apart records that share the spec's keys, in order of preference.
_TIMING_KEYS = ("VISITNUM", "--TPTNUM", "--DTC", "--ENDTC")
_QUALIFIER_KEYS = ("--CAT", "--SCAT", "--SPEC", "--METHOD", "--POS", "--LOC", "--LAT", "--DECOD", "--SPID")


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else np.format_float_positional(float(value) + 0.0, trim="-")


def distinct(column: pd.Series) -> list[str]:
    """The values that are present, in order, as define.xml spells them."""
    return [as_text(value) for value in sorted(column.dropna().unique().tolist()) if value != ""]


def shape_of(name: str, numeric: bool, values: Sequence[str], result: bool = False) -> Shape:
    """A `result` is held as text, but is a number if all its values are."""
    family = _NUMBERS if numeric or (result and values) else {}
    if not numeric and name.endswith("DTC"):
        family = _DATES
    elif not numeric and name.endswith(("DUR", "ELTM", "EVLINT")):
        family = _DURATIONS
    kind = next((kind for kind in family if all(map(FORMS[kind].fullmatch, values))), "text")
    if kind not in ("text", *_NUMBERS):
        return Shape(kind)
    length = max([_NUMBER_LENGTH if numeric else 1, *(len(value.encode()) for value in values)])
    return Shape(kind, length, max(len(value.partition(".")[2]) for value in values) if kind == "float" else None)


def unique_keys(name: str, frame: pd.DataFrame, natural: list[str]) -> list[str]:
    """`natural`, with what else it takes for no two records to agree in all of them."""
    shared = _sharing(frame, natural)
    keys, left = list(natural), shared
    sequence = f"{name}SEQ"
    preferred = [key.replace("--", name) for key in (*_TIMING_KEYS, *_QUALIFIER_KEYS)]
    for key in preferred if sequence in frame else [*preferred, *frame.columns]:
        if len(left) and key in frame and left.duplicated([*keys, key]).sum() < left.duplicated(keys).sum():
            keys.append(key)
            left = _sharing(left, keys)
    if len(left) and sequence in frame:
        keys = list(dict.fromkeys([*natural, sequence]))
        left = _sharing(shared, keys)
    if len(left):
        raise CheckFailed(
            f"Dataset {name}, row {left.index[0] + 1}: {len(left):,} records cannot be told apart, so it has no keys.",
            "Remove the repeats from the export, or set `distinct` for this dataset in the spec.",
        )
    return keys


def _sharing(frame: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    return frame[frame.duplicated(keys, keep=False)]
