"""Fields that no name gave away, told from the values of the columns that are left.

Each is below the confidence at which the spec reviewer points a mapping out.
"""

import re
from collections.abc import Callable

import pandas as pd

from trialflow.sdtm.builder.catalogue import Catalogue
from trialflow.sdtm.builder.columns import Column
from trialflow.sdtm.builder.fields import Fields, Match
from trialflow.sdtm.builder.matching import said_by
from trialflow.sdtm.builder.reading import Layout
from trialflow.sdtm.builder.spellings import date_evidence
from trialflow.sdtm.builder.words import vocabulary
from trialflow.sdtm.production.library.dates import day_number, iso_date

INFERRED = 0.6
_NO_TOPIC = {"comment", "reason", "specify", "site", "investigator", "form", "status", "category", "subject", "study"}


def infer_long_findings(layout: Layout, fields: Fields) -> None:
    name, catalogue = fields.domain.name, Catalogue(fields.domain)
    if not {f"{name}TEST", f"{name}TESTCD"} & layout.matches.keys():
        known = [(c.share(catalogue.find), c.name, c) for c in _open(layout, fields) if 1 < len(c.counts) < 500]
        share, _, column = max(known, default=(0, "", None))
        if not column or share < 0.5:
            return
        _take(layout, f"{name}TEST", column, "its values are names of tests")
    measured = sorted(filter(_is_measured, _open(layout, fields)), key=lambda column: -len(column.counts))
    # Results take far more values than the limits of their ranges do.
    if f"{name}ORRES" not in layout.matches and _stands_out(measured):
        _take(layout, f"{name}ORRES", measured[0], "of the other columns of numbers, it varies by far the most")


def infer_fields(layout: Layout, fields: Fields) -> None:
    domain = fields.domain
    if "VISIT" in domain.variables:
        _only(layout, fields, "VISIT", _is_visit, "its values are names of visits")
    if domain.name == "DM" and "ARMCD" not in layout.matches:
        _only(layout, fields, "ARM", lambda column: column.placebo > 0.1, "it is the only column that names a placebo")
    elif domain.name == "EX":
        _only(layout, fields, "EXTRT", lambda column: column.placebo > 0.1, "it is the only column naming a placebo")
    elif domain.name == "AE":
        _only(layout, fields, "AEREL", _is_causality, "its values are degrees of causality")
    elif domain.name == "DS" and not {"DSDECOD", "DSREASON"} & layout.matches.keys():
        # Beside a column of choices there may be one of the site's own words, which has fewer terms.
        for suits in (_is_disposition, lambda column: _is_disposition(column, share=0.99)):
            _only(layout, fields, "DSREASON", suits, "its values are disposition terms")
    if domain.name == "DS" and not {"DSTERM", "DSOTHER"} & layout.matches.keys():
        _only(layout, fields, "DSTERM", _is_verbatim, "it is the only other column with disposition terms")
    if f"{domain.name}TPT" in domain.variables:
        _only(layout, fields, f"{domain.name}TPT", _is_timepoint, "its values are time points")
    if layout.is_long and not {f"{domain.name}ORNRLO", f"{domain.name}ORNRHI"} & layout.matches.keys():
        _only(layout, fields, f"{domain.name}RANGE", _is_range, "its values are ranges of numbers")
    if domain.name == "DS" and (date := layout.column("DSSTDTC")) and date.on_every_form and not date.pinned:
        own = [column for column in _open(layout, fields) if _is_event_date(column) and not column.on_every_form]
        if len(own) == 1:
            _take(layout, "DSSTDTC", own[0], f"it is the form's own date, whereas every form has {date.name}")
    has_one_date = domain.kind == "findings" and len({wide.visit for wide in layout.tests}) < 2
    if has_one_date or domain.name in ("SV", "DS"):
        timing = domain.name + ("DTC" if domain.kind == "findings" else "STDTC")
        _only(layout, fields, timing, _is_event_date, "it is the table's only other date")
        if layout.has_date(timing):
            _only(layout, fields, f"{timing}:time", _is_time, "it is the table's only other time")


def infer_occurrence(layout: Layout, fields: Fields) -> None:
    """The term and dates of a table whose name says that it holds events or interventions."""
    domain, own = fields.domain, [column for column in _open(layout, fields) if not column.on_every_form]
    if domain.topic not in layout.matches and domain.name != "EX":
        worded = [c for c in own if c.is_prose and not said_by(c, fields.lexicon) & _NO_TOPIC]
        filled = [c for c in worded if sum(c.counts.values()) >= 0.9 * layout.table.info.rows and len(c.counts) > 1]
        filled.sort(key=lambda column: -len(column.counts))
        if _stands_out(filled):
            _take(layout, domain.topic, filled[0], "it is the table's one column of varied free text")
    start, end = f"{domain.name}STDTC", f"{domain.name}ENDTC"
    dated = [column for column in own if column.holds_dates]
    # A date that says what it is, such as a hospital's, is not the start or end for want of a better.
    dated = [c for c in dated if not said_by(c, fields.lexicon) & (vocabulary().safety - {"serious"} | {"visit"})]
    if len(dated) == 2 and not layout.has_date(start) and not layout.has_date(end):
        for first, second in (dated, dated[::-1]):
            if _precedes(layout, first, second):
                _take(layout, start, first, f"of the table's two other dates, it comes before {second.name}")
                _take(layout, end, second, f"of the table's two other dates, it comes after {first.name}")
    elif len(dated) == 1:
        began, ended = layout.column(start), layout.column(end)
        if began and not layout.has_date(end) and _precedes(layout, began, dated[0]) and _has_gaps(layout, dated[0]):
            _take(layout, end, dated[0], f"it is the table's only other date, and follows {began.name}")
        elif ended and not layout.has_date(start) and _precedes(layout, dated[0], ended):
            _take(layout, start, dated[0], f"it is the table's only other date, and precedes {ended.name}")


def _open(layout: Layout, fields: Fields) -> list[Column]:
    """The unclaimed columns that nobody has said anything else about."""
    columns = [c for c in layout.free if c.counts and not c.pinned and not (c.crf and c.crf.is_annotated)]
    return [column for column in columns if not said_by(column, fields.lexicon) & vocabulary().foreign]


def _only(layout: Layout, fields: Fields, field: str, suits: Callable[[Column], bool], reason: str) -> None:
    if not layout.has_date(field):
        suitable = [column for column in _open(layout, fields) if suits(column) and not layout.twin_of(column)]
        if len(suitable) == 1:
            _take(layout, field, suitable[0], reason)


def _stands_out(columns: list[Column]) -> bool:
    """Whether the first has at least twice as many distinct values as any other."""
    return bool(columns) and all(len(other.counts) * 2 <= len(columns[0].counts) for other in columns[1:])


def _take(layout: Layout, field: str, column: Column, reason: str) -> None:
    layout.matches[field] = Match(column, field, INFERRED, reason)


def _is_event_date(column: Column) -> bool:
    """One date in every one of many rows is the export's."""
    return column.holds_dates and (len(column.counts) > 1 or sum(column.counts.values()) < 20)


def _is_time(column: Column) -> bool:
    return column.times >= 0.9 and bool(re.search("(?i)tim|tm", column.name + column.label))


def _is_visit(column: Column) -> bool:
    return column.visits >= 0.8 and 1 < len(column.counts) < 100 and column.terms(["FREQ", "EPOCH"]) < 0.7


def _is_timepoint(column: Column) -> bool:
    timed = r"(?i)(pre|post)[- ]?(dose|infusion)|(after|before|post)\b.*\d ?(min|h)|\d ?(min|h)\w* (after|before|post)"
    return 1 < len(column.counts) < 40 and column.share(lambda value: re.search(timed, value)) >= 0.8


def _is_range(column: Column) -> bool:
    return not column.holds_dates and column.share(lambda text: re.fullmatch(r"[\d.,]+ ?(-|–|to) ?[\d.,]+", text)) > 0.6


def _is_measured(column: Column) -> bool:
    is_key = len(column.counts) == sum(column.counts.values()) and column.share(str.isdigit) == 1
    return not column.on_every_form and column.numbers >= 0.6 and len(column.counts) > 10 and not is_key


def _is_causality(column: Column) -> bool:
    return len(column.counts) > 1 and column.causality >= 0.9


def _is_disposition(column: Column, share: float = 0.6) -> bool:
    return len(column.counts) > 1 and column.terms(["NCOMPLT", "PROTMLST"]) >= share


def _is_verbatim(column: Column) -> bool:
    return not column.on_every_form and len(column.counts) > 2 and column.terms(["NCOMPLT", "PROTMLST"]) >= 0.3


def _has_gaps(layout: Layout, column: Column) -> bool:
    """Some events have not ended, whereas every row has a date of entry."""
    return sum(column.counts.values()) < layout.table.info.rows


def _precedes(layout: Layout, first: Column, second: Column) -> bool:
    elapsed = (_days(layout, second) - _days(layout, first)).dropna()
    return bool((elapsed > 0).sum() >= 3 and (elapsed >= 0).mean() >= 0.95)


def _days(layout: Layout, column: Column) -> pd.Series:
    order = date_evidence(column).order or "unknown"
    return day_number(iso_date(layout.table.frame[column.name], order, "keep", 2099))
