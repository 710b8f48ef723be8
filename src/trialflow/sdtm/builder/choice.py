"""Weighing the readings of a table against each other."""

import re
from dataclasses import replace
from pathlib import PurePath

from trialflow.sdtm.builder.catalogue import Catalogue
from trialflow.sdtm.builder.columns import Column
from trialflow.sdtm.builder.fields import Fields, Match
from trialflow.sdtm.builder.matching import FIRM, said_by
from trialflow.sdtm.builder.reading import Layout
from trialflow.sdtm.builder.words import compact, is_general, pieces, vocabulary
from trialflow.standards.domains import Domain

Titles = list[list[str]]

_FORM_COLUMNS = re.compile(
    r"form(l|name|oid|label|mnemonic)?|(data)?page(name)?|domain|(crf|dcm|module)(name)?|redcaprepeatinstrument"
)
_STANDARD_NAME = re.compile(r"(?<![a-z])([a-z]{2})(test|testcd|orres|orresu|term|trt|s?cat|perf|(st|en)?(dat|dtc))$")
_AFFIXES = re.compile(r"^(?:frm|tbl|crf|raw|form|central|local)(?=..)|(?<=..)(?:log|raw|data|form|results)$")
_ONLY_ADVERSE = ("AESER", "AEREL", "AEACN", "AESDTH", "AESLIFE", "AESCRIT")
_ONLY_CONCOMITANT = ("CMINDC", "CMCLAS", "CMCLASCD")
_NAMED = 3.0
_FEW_TREATMENTS = 6
_CLEAR_LEAD = 0.4


def choose(readings: dict[str, Layout], fields: dict[str, Fields], named: dict[str, float], titles: Titles) -> Layout:
    nothing = replace(readings["DM"], domain=None, tests=[])
    if _is_foreign(nothing, fields, named, titles):
        return replace(nothing, why_not="this table belongs to a domain that is not built in")
    scores = {name: _score(layout, fields[name], named[name]) for name, layout in readings.items()}
    first, second = sorted(scores, key=lambda name: -scores[name])[:2]
    if not scores[first]:
        return replace(nothing, why_not="no domain was recognised in this table")
    if scores[first] - scores[second] < _CLEAR_LEAD:
        return replace(nothing, why_not=f"this table could be {first} or {second}")
    if rival := _not_ruled_out(readings[first], fields[first], named[first]):
        return replace(nothing, why_not=f"this table could be {first} or {rival}")
    return readings[first]


def table_titles(layout: Layout) -> Titles:
    """The words of the table's name, its label, and the name of its form."""
    info = layout.table.info
    stem = PurePath(info.file).stem
    is_one_of_several = bool(info.sheet) and not compact(stem).startswith(compact(layout.name))
    texts = [info.sheet or "", info.label] if is_one_of_several else [stem, layout.name, info.sheet or "", info.label]
    for column in layout.columns:
        if _FORM_COLUMNS.fullmatch(compact(column.name)) and len(column.counts) == 1:
            texts += column.counts
    spaced = [*texts, *(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", text) for text in texts)]
    whole = [[word.lower() for word in pieces(text)] for text in spaced]
    return whole + [[_AFFIXES.sub("", word) for word in words] for words in whole]


def naming(titles: Titles, domain: Domain) -> float:
    """Evidence from the table's name. A phrase counts for more than a word: "study medication" is not CM."""
    runs = {"".join(words[at : at + size]) for words in titles for at in range(len(words)) for size in (1, 2, 3)}
    spellings = (domain.name.lower(), *domain.spellings)
    hits = [text for text in spellings if any(_spells(run, compact(text)) for run in runs)]
    return max((_NAMED + 0.5 * text.count(" ") for text in hits), default=0.0)


def _spells(run: str, spelling: str) -> bool:
    """Whole, in the plural, or cut short as STUDYCOMP is."""
    return (
        run == spelling or (len(spelling) > 3 and run == f"{spelling}s") or (len(run) > 7 and spelling.startswith(run))
    )


def _is_foreign(layout: Layout, fields: dict[str, Fields], named: dict[str, float], titles: Titles) -> bool:
    own = {word for name, some in fields.items() for word in (name.lower(), *some.domain.spellings)}
    foreign = (vocabulary().other_domains | {"da"}) - own
    prefixes = [found[1] for column in layout.columns if (found := _STANDARD_NAME.search(column.name.lower()))]
    if any(prefixes.count(code) >= 2 for code in foreign) and not any(named.values()):
        return True
    words = {word for title in titles for word in title} & foreign
    # DA is drug administration for some and drug accountability for others.
    if not any(re.search("(?i)return|dispens|ret|disp", column.name + column.label) for column in layout.columns):
        words -= {"da"}
    # "Family history" is not the subject's, however well "medical history" is spelled.
    return "family" in words or (bool(words - _form_codes(layout, named)) and max(named.values()) <= _NAMED)


def _form_codes(layout: Layout, named: dict[str, float]) -> set[str]:
    """A form's short code, such as SC for study completion, counts for less than a name that says a domain."""
    columns = [column for column in layout.columns if _FORM_COLUMNS.fullmatch(compact(column.name))]
    return {text.lower() for c in columns for text in c.counts if len(text) == 2} if any(named.values()) else set()


def _own(layout: Layout, fields: Fields) -> dict[str, Match]:
    """The matches that say something about which domain this is."""
    general = fields.general | (set() if fields.domain.name == "DM" else {*fields.subject_facts, "DTHFL"})
    own = {field: match for field, match in layout.matches.items() if field not in general and ":" not in field}
    # The demographics' own columns may be repeated on every form.
    is_exempt = fields.domain.name != "DM" or ("SEX" in own and layout.has_one_row_each)
    return {field: match for field, match in own.items() if is_exempt or not match.column.on_every_form}


def _spoken(layout: Layout, fields: Fields) -> int:
    own = _own(layout, fields).values()
    return sum(match.confidence >= 0.94 or names_domain(match.column, fields) for match in own)


def _score(layout: Layout, fields: Fields, named: float) -> float:
    own, spoken = _own(layout, fields), _spoken(layout, fields)
    if fields.domain.kind == "findings":
        evidence = _test_evidence(layout, fields.domain)
        essential = (evidence > 0 or named > 0) and (layout.is_long or bool(layout.tests))
    else:
        evidence = _treatment_evidence(layout, fields.domain)
        essential = _has_essentials(layout, fields, bool(named or spoken))
    return named + evidence + spoken + sum(match.confidence for match in own.values()) if essential else 0.0


def _not_ruled_out(layout: Layout, fields: Fields, named: float) -> str | None:
    """Having more fields than its look-alike is not enough to make a table adverse events or study treatment."""
    if named or _spoken(layout, fields):
        return None
    if fields.domain.name == "AE" and not any(field in layout.matches for field in _ONLY_ADVERSE):
        return "MH"
    treatment = layout.column("EXTRT")
    return "CM" if fields.domain.name == "EX" and not (treatment and treatment.placebo) else None


def names_domain(column: Column, fields: Fields) -> bool:
    """As AE_TERM and "Study drug" do, but not "Dose", which a column of another domain may be called too."""
    words = {*fields.lexicon.words(column.heading), *fields.lexicon.words(column.label)}
    spellings = (text.split() for text in (fields.domain.name.lower(), *fields.domain.spellings))
    telling = (parts for parts in spellings if len(parts) > 1 or not is_general(parts[0]))
    return any(set(parts) <= words for parts in telling)


def _treatment_evidence(layout: Layout, domain: Domain) -> float:
    """A study has few treatments, and perhaps a placebo. Its subjects take many other medicines, each for a reason."""
    if domain.name not in ("EX", "CM") or not (column := layout.column(domain.topic)):
        return 0.0
    if column.placebo >= 0.1:
        return 4.0 * (domain.name == "EX")
    if domain.name == "CM":
        varied = len(column.counts) > 2 * _FEW_TREATMENTS
        return 2.0 * (varied + any(field in layout.matches for field in _ONLY_CONCOMITANT))
    return 2.0 * (len(column.counts) <= _FEW_TREATMENTS and sum(column.counts.values()) >= 5 * len(column.counts))


def _test_evidence(layout: Layout, domain: Domain) -> float:
    if layout.is_long:
        catalogue = Catalogue(domain)
        columns = [layout.column(f"{domain.name}{suffix}") for suffix in ("TEST", "TESTCD")]
        known = max(column.share(catalogue.find) for column in columns if column)
        return 4 * known if known >= 0.3 else 0.0
    return 0.8 * sum(wide.test.standard or wide.confidence > 0.9 for wide in layout.tests)


def _has_essentials(layout: Layout, fields: Fields, spoken: bool) -> bool:
    own = _own(layout, fields)
    match fields.domain.name:
        case "DM":
            return any(match.confidence >= FIRM for match in own.values()) or (spoken and bool(own))
        case "SV":
            visit = "VISIT" in layout.matches or "VISITNUM" in layout.matches
            others = [
                c for c in layout.free if not c.on_every_form and not said_by(c, fields.lexicon) & vocabulary().foreign
            ]
            return visit and layout.has_date("SVSTDTC") and (spoken or not others)
        case "DS":
            said = [own[name].column for name in ("DSTERM", "DSDECOD", "DSREASON") if name in own]
            # One status throughout, such as Enrolled, is the EDC system's.
            known = any(column.terms(["NCOMPLT", "PROTMLST"]) >= 0.3 and len(column.counts) > 1 for column in said)
            return known or (spoken and (bool(said) or "DSCOMP" in own))
        case "EX":
            dosed = {"EXTRT", "EXDOSE"} & own.keys() or (spoken and {"EXSTDTC", "EXENDTC"} <= own.keys())
            return bool(dosed) and (spoken or len(own) >= 3)
    return fields.domain.topic in own and (spoken or len(own) >= 3)
