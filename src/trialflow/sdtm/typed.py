"""Giving a table the types that the standard names, whatever its file could hold."""

import numpy as np
import pandas as pd

from trialflow.errors import InputError
from trialflow.sdtm.notes import Note, note_records
from trialflow.standards.catalogue import Standards
from trialflow.tables.cells import spell_number

# What SAS, R and pandas write for a missing number.
_NO_NUMBER = [".", "NA", "NaN", "nan", "NULL"]
_DECIMAL_COMMA = r"[+-]?(\d*|[1-9]\d{0,2}([. ]\d{3})+),\d+([eE][+-]?\d+)?"
_THOUSANDS = r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?"


def type_by_standard(
    frame: pd.DataFrame, name: str, file: str, standards: Standards
) -> tuple[pd.DataFrame, list[Note]]:
    """Num variables as float64 and Char ones as text. A variable that the standard lacks stays as it is."""
    types = {column: known.type for column in frame if (known := standards.variable(name, str(column)))}
    is_text = {column: not pd.api.types.is_float_dtype(frame[column]) for column in frame}
    numeric = [column for column, kind in types.items() if kind == "Num" and is_text[column]]
    frame, notes = _without_na(frame, [*numeric, *(c for c in types if str(c).endswith("DTC"))], name, file)
    comma_is_decimal = _comma_is_decimal(frame[numeric], file)
    typed = frame.copy(deep=False)
    for column in numeric:
        typed[column] = _numbers(frame[column], comma_is_decimal)
    for column in (column for column, kind in types.items() if kind == "Char" and not is_text[column]):
        typed[column] = as_text(frame[column])
    for column in numeric:
        unread = typed[column].isna() & frame[column].notna() & ~frame[column].isin(_NO_NUMBER)
        notes += note_records(name, f"{column} is not a number, and is taken as missing.", typed, unread)
    return typed, notes


def as_text(values: pd.Series) -> pd.Series:
    if not pd.api.types.is_float_dtype(values):
        return values
    return values.map({number: spell_number(float(number)) for number in values.dropna().unique()}).astype("str")


def _without_na(frame: pd.DataFrame, telling: list, name: str, file: str) -> tuple[pd.DataFrame, list[Note]]:
    """R writes NA for every missing value. It is also a term, so only a file with no empty cell is taken for R's."""
    if not any((frame[column] == "NA").any() for column in telling) or frame.isna().any(axis=None):
        return frame, []
    return frame.mask(frame == "NA"), [
        Note(name, f"{file} writes missing values as NA, so every NA is taken as missing.")
    ]


def _comma_is_decimal(numeric: pd.DataFrame, file: str) -> bool:
    distinct = pd.Series([value for column in numeric for value in numeric[column].dropna().unique()], dtype="str")
    decimal, grouped = distinct.str.fullmatch(_DECIMAL_COMMA), distinct.str.fullmatch(_THOUSANDS)
    has_points = distinct.str.fullmatch(r"[+-]?[\d,]*\.\d+").any()
    if not (decimal | grouped).any():
        return False
    if (decimal & ~grouped).any() == has_points:
        cause = "its numbers do not show whether a comma marks decimals or thousands."
        raise InputError(cause, "Save it with decimal points and no thousands separator.", file=file)
    return not has_points


def _numbers(text: pd.Series, comma_is_decimal: bool) -> pd.Series:
    codes, uniques = pd.factorize(text)
    distinct = pd.Series(uniques, dtype="str")
    if comma_is_decimal:
        respelled = distinct.str.replace("[. ]", "", regex=True).str.replace(",", ".")
        plain = distinct.mask(distinct.str.fullmatch(_DECIMAL_COMMA), respelled)
    else:
        plain = distinct.mask(distinct.str.fullmatch(_THOUSANDS), distinct.str.replace(",", ""))
    # Not to_numeric, whose quick parser can be wrong in the last digit.
    numbers = plain.where(plain.str.fullmatch(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,2})?")).astype(float)
    return pd.Series(np.append(numbers.to_numpy(), np.nan)[codes], index=text.index)
