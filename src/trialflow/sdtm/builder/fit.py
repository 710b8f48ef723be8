"""Whether a column's values suit a field."""

import re

from trialflow.sdtm.builder.columns import Column
from trialflow.sdtm.builder.fields import Fields
from trialflow.sdtm.builder.words import meaning
from trialflow.standards.terminology import codelists, find_term

NUMBERED_VISIT = r"(?i)^(?:V|VIS|VISIT)[ _]?([0-9]+(?:\.[0-9]+)?)$"
_ANY_VALUE = ("ORRES", "SIRES", "ID", "CD", "SITE", "TOXGR", "LOT")
_LOG = r"(?i)\b(logs?|common|running records?)\b"
_WEAK = 0.4


def suitability(column: Column, field: str, fields: Fields) -> float:
    """From 0, for values that rule the field out, to 1."""
    variable, _, part = field.partition(":")
    if part == "time":
        return column.times
    if part:
        return 0 if column.holds_dates else column.share(lambda value: len(value) <= (2 if part == "day" else 9))
    if field.endswith("DTC"):
        return column.dates
    if column.holds_dates:
        return 0
    if field in ("DSCOMP", "DELETED", "LIVE"):
        return column.ticks
    if field == "STUDY":
        return 0 if len(column.counts) > 3 else 1 - 0.6 * column.numbers
    if field == "SUBJECT":
        return 1 - column.yes_no
    if field in ("VISIT", "VISITNUM"):
        return _as_visit(column, field, fields)
    if lists := fields.codelists(field):
        # A bare "form" or "status" is more often the EDC system's than the subject's.
        said = meaning(fields.lexicon.words(column.heading)) & fields.lexicon.known
        if said and said <= {"form", "status", "name", "id", "event"} and max(column.terms(lists), column.codes) < 0.1:
            return 0
        return _as_term(column, field, lists)
    if field.endswith("DOSE"):
        return max(column.amounts, _WEAK * (1 - column.yes_no))
    standard = fields.domain.variables.get(variable) or fields.demographics.variables.get(variable)
    if standard and standard.type == "Num":
        return column.amounts if field == "AGE" else column.numbers
    if field.endswith(("RANGE", "ORNRLO", "ORNRHI", "SILOW", "SIHIGH")):
        return column.share(lambda value: re.match(r"(?i)[<>=≤≥ -]*[.,]?\d|neg|norm", value))
    if field in ("ARM", "ACTARM") and _is_no_arm(column):
        return 0
    if field.endswith(_ANY_VALUE):
        return 1
    if field.endswith(("TERM", "TRT")) and field != "DSTERM" and _names_occasions(column, field, fields):
        return 0
    if field in ("AETERM", "MHTERM", "CMTRT") and column.numbers == 1:
        return 0  # "Event" may number the events.
    if field.endswith("SCRIT"):
        return 1 - column.ticks
    if field.endswith("REL"):
        return 1 - 0.6 * column.numbers
    return (1 - column.yes_no) * (1 - 0.6 * column.numbers)


def _as_visit(column: Column, field: str, fields: Fields) -> float:
    said = "visit" in meaning(fields.lexicon.words(f"{column.name} {column.label}"))
    if field == "VISITNUM":
        return max(column.numbers * said, 0.9 * column.share(lambda value: re.match(NUMBERED_VISIT, value)))
    is_log = column.share(lambda value: re.search(_LOG, value))
    return max(column.visits, _WEAK * said * (1 - column.numbers - column.yes_no - is_log))


def _as_term(column: Column, field: str, lists: list[str]) -> float:
    if field == "EPOCH":
        return column.terms(lists)
    if field == "ETHNIC" and column.yes_no > 0.8:
        return 0.8
    open_ended = any(codelists()[name].extensible for name in lists) or field in ("RACE", "COUNTRY")
    return max(column.terms(lists), _WEAK * column.codes, _WEAK * open_ended * (1 - column.yes_no))


def _is_no_arm(column: Column) -> bool:
    """The arm on which blood pressure was taken, or a group of visits."""
    limb = column.share(lambda value: re.match(r"(?i)(left|right)\b|[LR]$", value))
    return limb > 0.8 or column.share(lambda value: find_term(value, ["EPOCH"]) or re.match(_LOG, value)) > 0.8


def _names_occasions(column: Column, field: str, fields: Fields) -> bool:
    """Many EDC systems call a visit, or the log of a whole form, an event."""
    if column.visits > 0.9 and "event" in meaning(fields.lexicon.words(column.heading)):
        return True
    if field == "EXTRT" or len(column.counts) != 1:
        return False
    said = meaning(fields.lexicon.words(next(iter(column.counts))))
    return bool(said) and said - {"log", "logs", "common", "form", "forms"} <= fields.own_words
