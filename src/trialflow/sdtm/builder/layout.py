"""Which domain each raw table feeds, and with which columns."""

import re
from dataclasses import dataclass, field, replace

from trialflow.documents import suggest
from trialflow.errors import InputError
from trialflow.sdtm.acrf import CrfField
from trialflow.sdtm.builder.catalogue import Catalogue, WideTest, wide_tests
from trialflow.sdtm.builder.columns import Column, describe_columns
from trialflow.sdtm.builder.fields import IDENTITY, Fields, Match, match_fields
from trialflow.sdtm.builder.words import compact, is_general, pieces, vocabulary
from trialflow.sdtm.raw import RawTable
from trialflow.settings import SETTINGS_FILE, SdtmSettings, TableSettings
from trialflow.standards.domains import Domain

UNUSED = "unused"
_FORM_COLUMNS = ("form", "forml", "formname", "formoid", "datapagename", "domain", "crfname", "redcaprepeatinstrument")
_STANDARD_NAME = re.compile(r"(?<![a-z])([a-z]{2})(test|testcd|orres|orresu|term|trt|s?cat|perf|(st|en)?(dat|dtc))$")
_FEW_TREATMENTS = 6
_CLEAR_LEAD = 0.4


@dataclass(eq=False)
class Layout:
    """One table as a source of one domain. With no domain, `why_not` says why."""

    table: RawTable
    columns: list[Column]
    domain: Domain | None = None
    matches: dict[str, Match] = field(default_factory=dict)
    tests: list[WideTest] = field(default_factory=list)
    why_not: str = ""

    @property
    def name(self) -> str:
        return self.table.name

    def column(self, field: str) -> Column | None:
        return self.matches[field].column if field in self.matches else None

    @property
    def subject(self) -> Column | None:
        return self.column("SUBJECT") or self.column("USUBJID")

    def has_date(self, field: str) -> bool:
        return field in self.matches or f"{field}:year" in self.matches

    @property
    def has_one_row_each(self) -> bool:
        names = [column.name for column in (self.column("SITE"), self.subject) if column]
        return not self.table.frame[names].dropna(how="all").duplicated().any()

    @property
    def free(self) -> list[Column]:
        """The columns that nothing has claimed."""
        claimed = {match.column.name for match in self.matches.values()}
        claimed |= {column.name for test in self.tests for column in test.columns.values()}
        return [column for column in self.columns if column.name not in claimed and column.pinned != UNUSED]


def recognise(
    tables: list[RawTable], domains: dict[str, Domain], crf: list[CrfField], settings: SdtmSettings
) -> list[Layout]:
    _check_settings(tables, domains, settings)
    words = frozenset(w for d in domains.values() for text in (d.name.lower(), *d.spellings) for w in text.split())
    fields = {name: Fields(domain, domains["DM"], words - vocabulary().filler) for name, domain in domains.items()}
    layouts = []
    for table in tables:
        told = settings.tables.get(table.name, TableSettings())
        columns = describe_columns(table, crf, told)
        readings = {name: _read(table, columns, some, settings.min_confidence) for name, some in fields.items()}
        layout = _choose(readings, fields, told.domain)
        layouts += [layout, *_further_findings(layout, readings, fields)]
        _check_pins([other for other in layouts if other.table is table])
    _find_subjects_by_value(layouts)
    return layouts


def _read(table: RawTable, columns: list[Column], fields: Fields, minimum: float) -> Layout:
    domain = fields.domain
    layout = Layout(table, columns, domain, match_fields(columns, fields, minimum))
    if domain.kind == "findings" and not _is_long(layout):
        # A weak match gives way to a test: TEMP_LOC is the temperature's location before it is the form's.
        firm = {name: match for name, match in layout.matches.items() if match.confidence >= 0.75 or name in IDENTITY}
        layout.tests = wide_tests(replace(layout, matches=firm).free, fields, columns)
        claimed = {column.name for test in layout.tests for column in test.columns.values()}
        layout.matches = {name: match for name, match in layout.matches.items() if match.column.name not in claimed}
    timing = {"findings": f"{domain.name}DTC"}.get(domain.kind) or {"SV": "SVSTDTC", "DS": "DSSTDTC"}.get(domain.name)
    if timing and not layout.has_date(timing):
        dated = [column for column in layout.free if column.holds_dates]
        dated = [column for column in dated if not vocabulary().foreign & set(fields.lexicon.words(column.name))]
        if len(dated) == 1:
            layout.matches[timing] = Match(dated[0], timing, 0.6, "it is the table's only other date")
    return layout


def _is_long(layout: Layout) -> bool:
    name = layout.domain.name if layout.domain else ""
    return f"{name}ORRES" in layout.matches and bool({f"{name}TEST", f"{name}TESTCD"} & layout.matches.keys())


def _choose(readings: dict[str, Layout], fields: dict[str, Fields], told: str | None) -> Layout:
    nothing = replace(readings["DM"], domain=None, tests=[])
    if told:
        return readings.get(told) or replace(nothing, matches={}, why_not="study.yaml says that this table is unused")
    titles = _titles(nothing)
    named = {name: _named(titles, fields[name].domain) for name in readings}
    codes = {name.lower() for name in readings}
    foreign = vocabulary().other_domains - codes - {word for some in fields.values() for word in some.domain.spellings}
    prefixes = [found[1] for column in nothing.columns if (found := _STANDARD_NAME.search(column.name.lower()))]
    by_prefix = any(prefixes.count(code) >= 2 for code in foreign) and not any(named.values())
    if by_prefix or (foreign & {word for title in titles for word in title} and max(named.values()) < 3.5):
        return replace(nothing, why_not="this table belongs to a domain that is not built in")
    scores = {name: _score(layout, fields[name], named[name]) for name, layout in readings.items()}
    first, second = sorted(scores, key=lambda name: -scores[name])[:2]
    if not scores[first]:
        return replace(nothing, why_not="no domain was recognised in this table")
    if scores[first] - scores[second] < _CLEAR_LEAD:
        return replace(nothing, why_not=f"this table could be {first} or {second}")
    return readings[first]


def _titles(layout: Layout) -> list[list[str]]:
    """The words of the table's name, its label, and the name of its form."""
    info = layout.table.info
    texts = [info.sheet if info.sheet and layout.name.endswith(compact(info.sheet)[-4:]) else layout.name, info.label]
    texts += [next(iter(c.counts)) for c in layout.columns if compact(c.name) in _FORM_COLUMNS and len(c.counts) == 1]
    spaced = (re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", text) for text in texts)
    return [[word.lower() for word in pieces(text)] for text in spaced]


def _named(titles: list[list[str]], domain: Domain) -> float:
    """Evidence from the table's name. A phrase counts for more than a word: "study medication" is not CM."""
    runs = {
        "".join(words[start : start + size]) for words in titles for start in range(len(words)) for size in (1, 2, 3)
    }
    hits = [text for text in (domain.name.lower(), *domain.spellings) if compact(text) in runs]
    return max((3.0 + 0.5 * text.count(" ") for text in hits), default=0.0)


def _score(layout: Layout, fields: Fields, named: float) -> float:
    domain, matches = fields.domain, layout.matches
    general = (*IDENTITY, "VISIT", "VISITNUM", f"{domain.name}DTC", f"{domain.name}SPID")
    own = {
        name: match
        for name, match in matches.items()
        if name not in general and ":" not in name and (domain.name == "DM" or name not in fields.subject_facts)
    }
    spoken = sum(match.confidence >= 0.94 or _names_domain(match.column, fields) for match in own.values())
    if domain.kind == "findings":
        evidence = _test_evidence(layout, domain)
        essential = evidence > 0 or (named > 0 and (_is_long(layout) or bool(layout.tests)))
    else:
        evidence, essential = _treatment_evidence(layout, domain), _has_essentials(layout, own, bool(named or spoken))
    return named + evidence + spoken + sum(match.confidence for match in own.values()) if essential else 0.0


def _names_domain(column: Column, fields: Fields) -> bool:
    """As AE_TERM and "Study drug" do, but not "Dose", which a column of another domain may be called too."""
    words = fields.lexicon.words(f"{column.name} {column.label}")
    spellings = (text.split() for text in (fields.domain.name.lower(), *fields.domain.spellings))
    return any(set(parts) <= set(words) and (len(parts) > 1 or not is_general(parts[0])) for parts in spellings)


def _treatment_evidence(layout: Layout, domain: Domain) -> float:
    """A study has few treatments, and perhaps a placebo. Its subjects take many other medicines."""
    if domain.name not in ("EX", "CM") or not (column := layout.column(domain.topic)):
        return 0.0
    placebo = any("placebo" in column.decoded(text).lower() for text in column.counts)
    repeated = len(column.counts) <= _FEW_TREATMENTS and sum(column.counts.values()) >= 5 * len(column.counts)
    if placebo or repeated:
        return 2.0 * (domain.name == "EX")
    return 2.0 * (domain.name == "CM" and (len(column.counts) > 2 * _FEW_TREATMENTS or "CMINDC" in layout.matches))


def _test_evidence(layout: Layout, domain: Domain) -> float:
    if _is_long(layout):
        catalogue = Catalogue(domain)
        columns = [layout.column(f"{domain.name}{suffix}") for suffix in ("TEST", "TESTCD")]
        known = max(column.share(catalogue.find) for column in columns if column)
        return 4 * known if known >= 0.3 else 0.0
    standard = sum(wide.test.standard or wide.confidence > 0.9 for wide in layout.tests)
    return 0.8 * standard


def _has_essentials(layout: Layout, own: dict[str, Match], spoken: bool) -> bool:
    assert layout.domain
    match layout.domain.name:
        case "DM":
            return any(match.confidence >= 0.75 for match in own.values()) or spoken
        case "SV":
            visit = "VISIT" in layout.matches or "VISITNUM" in layout.matches
            return visit and layout.has_date("SVSTDTC") and (spoken or not layout.free)
        case "DS":
            said = [own[name].column for name in ("DSTERM", "DSDECOD", "DSREASON") if name in own]
            known = any(column.terms(["NCOMPLT", "PROTMLST"]) >= 0.3 for column in said)
            return known or (spoken and (bool(said) or "DSCOMP" in own))
        case "EX":
            return bool({"EXTRT", "EXDOSE"} & own.keys()) and (spoken or len(own) >= 3)
    return layout.domain.topic in own and (spoken or len(own) >= 3)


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
            shared = (*IDENTITY, "VISIT", "VISITNUM", f"{name}DTC", f"{name}DTC:time")
            matches = {f: m for f, m in reading.matches.items() if f in shared or m.column.name in free}
            matches = {f: m for f, m in matches.items() if f not in fields[name].subject_facts}
            further.append(replace(reading, matches=matches, tests=tests))
    if further and main.domain.name == "DM":
        # In a file with a row for each visit, the date is the measurements' and not the demographics'.
        if not main.has_one_row_each:
            main.matches.pop("DMDTC", None)
    return further


def _find_subjects_by_value(layouts: list[Layout]) -> None:
    """A subject column of an unknown name holds the same values as the others."""
    known = {value for layout in layouts if layout.subject for value in layout.subject.counts}
    for layout in layouts:
        if layout.domain and not layout.subject:
            alike = [
                c for c in layout.free if len(c.counts) > 1 and c.share(lambda v: v in known and len(v) > 2) >= 0.8
            ]
            if len(alike) == 1:
                layout.matches["SUBJECT"] = Match(alike[0], "SUBJECT", 0.7, "it holds the other tables' subjects")
            else:
                layout.domain, layout.tests, layout.why_not = None, [], "no subject column was recognised in this table"


def _check_settings(tables: list[RawTable], domains: dict[str, Domain], settings: SdtmSettings) -> None:
    columns = {table.name: table.info.columns for table in tables}
    for name, told in settings.tables.items():
        wrong = None
        if name not in columns:
            wrong = f"there is no table {name}.{suggest(name, columns)} The tables are {', '.join(columns)}."
        elif told.domain not in (None, UNUSED, *domains):
            wrong = f"{told.domain} is not one of {', '.join(domains)} or {UNUSED}."
        elif missing := [column for column in (*told.columns, *told.decodes) if column not in columns[name]]:
            wrong = f"{name} has no column {missing[0]}.{suggest(missing[0], columns[name])}"
        if wrong:
            raise InputError(f"sdtm.tables: {wrong}", "Correct it and run again.", file=SETTINGS_FILE)


def _check_pins(layouts: list[Layout]) -> None:
    main = layouts[0]
    for column in main.columns:
        unclaimed = all(column in layout.free for layout in layouts)
        if main.domain and column.pinned and unclaimed and not column.pinned.startswith("SUPP"):
            hint = suggest(column.pinned, main.domain.variables)
            cause = f"sdtm.tables.{main.name}: {column.name} cannot be {column.pinned} of {main.domain.name}.{hint}"
            remedy = "Name a collected variable that no other column has, and set the table's domain if it is wrong."
            raise InputError(cause, remedy, file=SETTINGS_FILE)
