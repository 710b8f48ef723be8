"""Subjects and sites that no name gave away, told from the values that tables share."""

import re

from trialflow.sdtm.builder.columns import Column
from trialflow.sdtm.builder.fields import Match
from trialflow.sdtm.builder.matching import FIRM
from trialflow.sdtm.builder.reading import Layout


def link_tables(layouts: list[Layout]) -> None:
    _find_key(layouts)
    _find_subjects_by_value(layouts)
    _find_sites_by_value(layouts)


def _find_key(layouts: list[Layout]) -> None:
    """Where no table names its subjects, they are in the one column of the demographics that the others refer to."""
    mapped = [layout for layout in layouts if layout.domain]
    if any(layout.subject for layout in mapped):
        return
    for layout in (each for each in mapped if each.column("SEX")):
        others = [other for other in mapped if other.table is not layout.table]
        unique = [c for c in layout.free if len(c.counts) == layout.table.info.rows and not c.holds_dates]
        keys = [key for key in unique if others and all(_refers_to(other, key) for other in others)]
        if len(keys) == 1:
            why = "it is unique in the demographics, and the other tables repeat it"
            for each in mapped:
                if column := next((column for column in each.free if column.name == keys[0].name), None):
                    each.matches["SUBJECT"] = Match(column, "SUBJECT", 0.69, why)
            return


def _refers_to(layout: Layout, key: Column) -> bool:
    return any(column.name == key.name and _holds(column, set(key.counts)) for column in layout.free)


def _find_subjects_by_value(layouts: list[Layout]) -> None:
    """A subject column of an unknown name holds the same values as the others."""
    known = {
        part
        for layout in layouts
        if layout.subject and not _may_number_rows(layout)
        for value in layout.subject.counts
        for part in (value, re.split("[-_/]", value)[-1])
        if len(part) > 2
    }
    for layout in layouts:
        if not layout.domain or (layout.subject and not _may_number_rows(layout)):
            continue
        alike = [column for column in layout.free if _holds(column, known)]
        if len(alike) == 1:
            layout.matches["SUBJECT"] = Match(alike[0], "SUBJECT", 0.69, "it holds the other tables' subjects")
        elif not layout.subject:
            layout.domain, layout.tests, layout.why_not = None, [], "no subject column was recognised in this table"


def _find_sites_by_value(layouts: list[Layout]) -> None:
    """A laboratory may call the site anything, but uses the same numbers."""
    known: set[str] = set()
    for layout in layouts:
        if layout.domain and layout.domain.name == "DM" and layout.subject:
            known.update(site.counts if (site := layout.column("SITE")) else ())
            known.update(parts[-2] for text in layout.subject.counts if len(parts := re.split("[-_/]", text)) > 1)
    for layout in layouts:
        if layout.domain and "SITE" not in layout.matches:
            alike = [column for column in layout.free if _holds(column, {text for text in known if len(text) > 1})]
            if len(alike) == 1:
                layout.matches["SITE"] = Match(alike[0], "SITE", 0.69, "it holds the demographics' sites")


def _may_number_rows(layout: Layout) -> bool:
    """Whether the subject column is called just ID, which may as well be the row's."""
    match = layout.matches.get("SUBJECT")
    return bool(match and match.confidence < FIRM and layout.domain and layout.domain.name != "DM")


def _holds(column: Column, known: set[str]) -> bool:
    return len(column.counts) > 1 and column.share(lambda value: value in known) >= 0.8
