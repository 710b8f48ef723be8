"""Which domain each raw table feeds, and with which columns."""

import re
from dataclasses import replace
from functools import lru_cache

from trialflow.sdtm.acrf import CrfField
from trialflow.sdtm.builder.catalogue import visit_in, wide_tests
from trialflow.sdtm.builder.choice import choose, names_domain, naming, table_titles
from trialflow.sdtm.builder.columns import Column, describe_columns
from trialflow.sdtm.builder.conventions import system_columns, with_conventions
from trialflow.sdtm.builder.fields import CONVERTED, IDENTITY, Fields
from trialflow.sdtm.builder.inference import INFERRED, infer_fields, infer_long_findings, infer_occurrence
from trialflow.sdtm.builder.links import link_tables
from trialflow.sdtm.builder.matching import FIRM, match_fields
from trialflow.sdtm.builder.pins import check_pins, check_settings
from trialflow.sdtm.builder.reading import UNUSED, Layout
from trialflow.sdtm.builder.words import Lexicon, meaning, vocabulary
from trialflow.sdtm.raw import RawTable
from trialflow.settings.sdtm import SdtmSettings, TableSettings
from trialflow.standards.domains import Domain

__all__ = ["UNUSED", "Layout", "recognise"]

_SHARED = (*IDENTITY, "DELETED", "LIVE")


def recognise(
    tables: list[RawTable], domains: dict[str, Domain], crf: list[CrfField], settings: SdtmSettings
) -> list[Layout]:
    check_settings(tables, domains, settings)
    fields, lexicon = _vocabularies(tuple(domain.model_dump_json(by_alias=True) for domain in domains.values()))
    system = system_columns(tables, lexicon)
    layouts = []
    for table in sorted(tables, key=lambda table: table.name):
        told = settings.tables.get(table.name, TableSettings())
        unread = Layout(table, with_conventions(describe_columns(table, crf, told), system, lexicon))
        layouts += _layouts(unread, fields, told.domain, settings.min_confidence)
    if not any(layout.domain and layout.domain.name == "DM" for layout in layouts):
        layouts += _demographics_elsewhere(layouts, fields, settings.min_confidence)
    link_tables(layouts)
    return layouts


@lru_cache(maxsize=4)
def _vocabularies(described: tuple[str, ...]) -> tuple[dict[str, Fields], Lexicon]:
    """Each domain's fields, and the words of them all. The gates ask for these once for every table."""
    domains = {domain.name: domain for domain in map(Domain.model_validate_json, described)}
    words = frozenset(w for d in domains.values() for text in (d.name.lower(), *d.spellings) for w in text.split())
    fields = {name: Fields(domain, domains["DM"], words - vocabulary().filler) for name, domain in domains.items()}
    return fields, Lexicon(frozenset().union(*(some.lexicon.known for some in fields.values())))


def _layouts(unread: Layout, fields: dict[str, Fields], told: str | None, minimum: float) -> list[Layout]:
    """The table's own domain first, and then any other that stands on the same form."""
    if told == UNUSED:
        return [replace(unread, why_not="study.yaml says that this table is unused")]
    if not unread.table.info.rows and not told:
        return [replace(unread, why_not="this table has no rows")]
    titles = table_titles(unread)
    named = {name: naming(titles, some.domain) for name, some in fields.items()}
    readings = {name: _read(unread, some, minimum, bool(named[name]) or name == told) for name, some in fields.items()}
    main = readings[told] if told else choose(readings, fields, named, titles)
    if main.domain and main.domain.kind == "findings" and not main.is_long and not main.tests:
        main = replace(main, domain=None, why_not=f"no test with a result was recognised in this {told} table")
    layouts = [main, *_further_findings(main, readings, fields)]
    layouts += _further_disposition(layouts, fields["DS"], minimum)
    check_pins(layouts)
    return layouts


def _read(unread: Layout, fields: Fields, minimum: float, is_named: bool) -> Layout:
    domain, infers = fields.domain, minimum <= INFERRED
    layout = replace(unread, domain=domain, matches=match_fields(unread.columns, fields, minimum))
    if domain.name != "DM" and _varies_within_subject(layout, "ARM"):
        del layout.matches["ARM"]  # A group of tests or of doses.
    if domain.kind == "findings":
        _prefer_collected(layout, domain.name)
        if infers:
            infer_long_findings(layout, fields)
        if not layout.is_long:
            _read_wide(layout, fields)
    if infers:
        infer_fields(layout, fields)
        if is_named and domain.kind in ("events", "interventions") and domain.name != "DS":
            infer_occurrence(layout, fields)
    if domain.kind in ("events", "interventions"):
        _doubt_slots(layout, domain.topic)
    return layout


def _varies_within_subject(layout: Layout, field: str) -> bool:
    column, site = layout.column(field), layout.column("SITE")
    if not column or not layout.subject or column.pinned:
        return False
    keys = [layout.subject.name, *([site.name] if site else [])]
    return bool((layout.table.frame.groupby(keys)[column.name].nunique() > 1).mean() > 0.2)


def _doubt_slots(layout: Layout, topic: str) -> None:
    """A row with TERM1, TERM2 and so on holds several records, and only one is mapped. A reviewer must see that."""
    if match := layout.matches.get(topic):
        stem = re.sub(r"\d+", "#", match.column.name)
        others = sorted(c.name for c in layout.free if c.counts and c.is_prose and re.sub(r"\d+", "#", c.name) == stem)
        if others and not match.column.label:
            reason = f"{match.reason}. Any records in {', '.join(others)} are NOT mapped: export a row for each"
            layout.matches[topic] = replace(match, confidence=INFERRED, reason=reason)


def _prefer_collected(layout: Layout, name: str) -> None:
    """A result that is given only in standard units is the collected result, with its own unit and range."""
    if f"{name}SIRES" in layout.matches and f"{name}ORRES" not in layout.matches:
        for converted, collected in CONVERTED.items():
            if match := layout.matches.pop(name + converted, None):
                layout.matches[name + collected] = replace(match, field=name + collected)


def _read_wide(layout: Layout, fields: Fields) -> None:
    # A weak match gives way to a test: TEMP_LOC is the temperature's location before it is the form's.
    firm = {name: match for name, match in layout.matches.items() if match.confidence >= FIRM or name in IDENTITY}
    layout.tests = wide_tests(replace(layout, matches=firm).free, fields, layout.columns)
    if "VISIT" in firm:
        # Beside a column of visits and one of weights, "baseline weight" is a copy of an earlier row's result.
        plain = {wide.test.code for wide in layout.tests if not wide.visit}
        layout.tests = [replace(w, visit=None) for w in layout.tests if not (w.visit and w.test.code in plain)]
    elif any(wide.visit for wide in layout.tests):
        _date_each_visit(layout, fields)
    claimed = {column.name for test in layout.tests for column in test.columns.values()}
    layout.matches = {name: match for name, match in layout.matches.items() if match.column.name not in claimed}
    # A unit that is known only by its values may belong to any one of the tests.
    unit = f"{fields.domain.name}ORRESU"
    if unit not in firm and layout.tests:
        layout.matches.pop(unit, None)


def _date_each_visit(layout: Layout, fields: Fields) -> None:
    """With a column for each visit, no one date of the row is the date of every result."""
    dates: dict[str | None, list[Column]] = {}
    for column in layout.columns:
        visit, rest = visit_in(fields.lexicon.words(column.heading))
        if visit and column.holds_dates and meaning(rest) <= {"date", "visit", "collection", *fields.own_words}:
            dates.setdefault(visit, []).append(column)
    if len({wide.visit for wide in layout.tests}) > 1:
        layout.matches = {
            name: m for name, m in layout.matches.items() if not name.startswith(f"{fields.domain.name}DTC")
        }
    for wide in layout.tests:
        if len(dates.get(wide.visit, [])) == 1:
            wide.columns.setdefault("DTC", dates[wide.visit][0])


def _demographics_elsewhere(layouts: list[Layout], fields: dict[str, Fields], minimum: float) -> list[Layout]:
    """A flat export may be mostly another domain, and still be the only list of the subjects and their sex."""
    for layout in layouts:
        is_told = any(column.pinned for column in layout.columns)
        if layout.domain and layout.subject and layout.column("SEX") and layout.has_one_row_each and not is_told:
            found = {other.domain.name for other in layouts if other.domain and other.table is layout.table}
            readings = _layouts(Layout(layout.table, layout.columns), fields, "DM", minimum)
            return [reading for reading in readings if reading.domain and reading.domain.name not in found]
    return []


def _further_findings(main: Layout, readings: dict[str, Layout], fields: dict[str, Fields]) -> list[Layout]:
    """Measurements that stand on another domain's form, such as height among the demographics."""
    if not main.domain or main.domain.kind not in ("special purpose", "findings"):
        return []
    further = []
    free = {column.name for column in main.free}
    for name, reading in readings.items():
        tests = [wide for wide in reading.tests if wide.test.standard and wide.columns["ORRES"].name in free]
        if tests and reading is not main:
            free -= {wide.columns["ORRES"].name for wide in tests}
            shared = (*_SHARED, "VISIT", "VISITNUM", f"{name}DTC", f"{name}DTC:time")
            matches = {f: m for f, m in reading.matches.items() if f in shared or m.column.name in free}
            matches = {f: m for f, m in matches.items() if f not in fields[name].subject_facts}
            further.append(replace(reading, matches=matches, tests=tests))
    if further and main.domain.name == "DM" and not main.has_one_row_each:
        # In a file with a row for each visit, the date is the measurements' and not the demographics'.
        main.matches.pop("DMDTC", None)
    return further


def _further_disposition(layouts: list[Layout], fields: Fields, minimum: float) -> list[Layout]:
    """How each subject left the study, where the list of subjects says so too."""
    main = layouts[0]
    if not main.domain or main.domain.name != "DM" or not main.has_one_row_each:
        return []
    free = [column for column in main.columns if all(column in layout.free for layout in layouts)]
    found = match_fields(free, fields, max(minimum, FIRM))
    lists = ["NCOMPLT", "PROTMLST"]
    # "Status: Completed" may be the form's status, so the column must also know a way to leave early.
    said = {
        name: match
        for name, match in found.items()
        if name in ("DSDECOD", "DSREASON", "DSTERM")
        and match.column.terms(lists) >= 0.3
        and (name == "DSREASON" or names_domain(match.column, fields) or len(match.column.counts) > 2)
    }
    if not said:
        return []
    wanted = ("DSCOMP", "DSOTHER", "DSST", "DSDTC")
    beside = {name: match for name, match in found.items() if name.startswith(wanted)}
    shared = {name: match for name, match in main.matches.items() if name in _SHARED}
    return [replace(main, domain=fields.domain, matches=shared | said | beside, tests=[])]
