"""The `@` columns of a suite, which name a raw column by what it holds and so fit any export."""

import pandas as pd

from trialflow.sdtm.builder.columns import Column
from trialflow.sdtm.builder.layout import Layout
from trialflow.sdtm.builder.spellings import date_evidence, decimal_evidence
from trialflow.sdtm.production.library.columns import concat, extract
from trialflow.sdtm.production.library.dates import day_number, iso_date
from trialflow.sdtm.production.library.measures import number

UNREADABLE = "UNREADABLE"
_ANY_CENTURY = 2060


def raw_field(layouts: list[Layout], name: str) -> pd.Series | None:
    """`AESTDTC`, a wide test such as `SYSBP`, or a raw column; optionally read as `:number`, `:date` or `:day`."""
    main, frame = layouts[0], layouts[0].table.frame
    if name == "SITE_AND_SUBJECT" and main.subject:
        return concat([frame[column.name] for column in (main.column("SITE"), main.subject) if column], " ")
    field, _, view = name.rpartition(":") if name.endswith((":number", ":date", ":day")) else (name, "", "")
    column, part = _find(layouts, field)
    if not column:
        return None
    values = extract(frame[column.name], part) if part else frame[column.name]
    if view == "number":
        return number(values, decimal_evidence(column.counts)[0], result=True)
    if not view:
        return values
    dates = iso_date(values, date_evidence(column).order or "unknown", "keep", _ANY_CENTURY)
    if view == "day":
        return day_number(dates)
    # Which way round a date goes is a decision, not a fault of the file.
    either = iso_date(values, "dmy", "keep", _ANY_CENTURY).fillna(iso_date(values, "mdy", "keep", _ANY_CENTURY))
    return dates.mask(values.notna() & either.isna(), UNREADABLE)


def _find(layouts: list[Layout], field: str) -> tuple[Column | None, str | None]:
    for layout in layouts:
        if column := layout.subject if field == "SUBJECT" else layout.column(field) if layout.domain else None:
            return column, None
        for wide in layout.tests:
            if wide.test.code == field:
                return wide.columns["ORRES"], wide.part
    return next((column for column in layouts[0].columns if column.name == field), None), None
