"""Titles, identifiers, sponsor, phase, type, indication, version and dates."""

import datetime
import re
from collections.abc import Iterator

from pydantic import Field

from trialflow.protocol.layout.document import Document
from trialflow.protocol.layout.geometry import Line, join_lines
from trialflow.protocol.modules.cover import Entry, continues, cover_lines, design_sentences, labelled
from trialflow.protocol.modules.identifiers import Identifier, read_identifiers
from trialflow.protocol.values import DOUBTFUL, LIKELY, Module, Value, cite, first_stated

_TITLE = (
    r"(?:(?:official|full|scientific|protocol|study|trial|project|clinical|research) )*title"
    r"(?: of (?:the )?(?:study|trial|protocol|project))?"
)
_TITLE_WORDS = re.compile(
    r"\b(study|trial|phase|randomi[sz]ed|blind|label|controlled|efficacy|safety|effects?|patients|subjects"
    r"|participants|adults|children|versus|evaluat\w+|treatment|in|of|with)\b",
    re.I,
)
_NUMBER_FIRST = re.compile(r"^(?:Protocol )?[A-Z][\w/-]*\d[\w/-]{2,}: (?=An? |Phase )")
_NOT_A_TITLE = re.compile(
    r"confidential|copyright|property of|this (document|protocol|study)|\bwill\b|\bmust\b|\bI (have|agree)"
    r"|table of contents|department of|university of",
    re.I,
)
_COMPANY = re.compile(
    r"(?:(?:[A-Z][\w.&’'-]*|and|&),? ){1,5}(?:Inc|INC|Ltd|LTD|Limited|LLC|GmbH|AG|AB|A/S|S\.A|B\.V|N\.V|plc"
    r"|Corporation|Corp|Company|Co|Pharmaceuticals?|Pharma|Therapeutics)\b\.?"
)
INSTITUTION = re.compile(
    r"(?:[A-Z][\w.’'-]* ){0,4}(?:University|Hospital|Clinic|Institutes?|Foundation|Medical Cent(?:er|re)"
    r"|Cancer Cent(?:er|re)|College)\b(?: (?:of|for)(?: [A-Z][\w-]*)+)?"
)
_OWNER = re.compile(
    r"(?i:sponsored (?:\w+ )?by|property of|belonging to|proprietary to|©\s*(?:\d{4})?)\s*(?:the )?"
    r"((?:(?:[A-Z]\.|[A-Z][\w&’'/-]*|and|&),? ?){1,6})"
)
_STAMP = re.compile(r"^((?:[A-Z][\w&-]+ ){1,3})(?i:confidential)$")
_NUMERAL = r"(?:[1-4]|iv|i{1,3})"
_PHASE = (
    rf"(?P<first>{_NUMERAL}|0) ?(?P<letter>[ab])?\b(?:\s*(?:/|-|–|and)\s*(?:phase )?(?P<second>{_NUMERAL})[ab]?\b)?"
)
_ROMAN = {"1": "I", "2": "II", "3": "III", "4": "IV"}
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_DATES = [
    re.compile(rf"\b(?P<day>\d\d?)(?:st|nd|rd|th)?[ -]?{_MONTH},?[ -]?(?P<year>(?:19|20)\d\d)", re.I),
    re.compile(rf"\b{_MONTH} (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>(?:19|20)\d\d)", re.I),
    re.compile(r"\b(?P<year>(?:19|20)\d\d)-(?P<month>\d\d)-(?P<day>\d\d)\b"),
    # All-number dates count only where day and month cannot be swapped.
    re.compile(r"\b(?P<month>0?[1-9]|1[0-2])/(?P<day>1[3-9]|[23]\d)/(?P<year>(?:19|20)\d\d)"),
    re.compile(r"\b(?P<day>1[3-9]|[23]\d)[/.](?P<month>0?[1-9]|1[0-2])[/.](?P<year>(?:19|20)\d\d)"),
]
_TYPES = {
    "OBSERVATIONAL": r"\b(observational|non-?interventional)\b(?! period| phase)|case.control study|registry study",
    "EXPANDED ACCESS": r"expanded access (study|program|protocol)",
    "INTERVENTIONAL": (
        r"\binterventional\b|randomi[sz]ed|(double|single).blind|open.label|placebo|single.arm|\bphase [1-4i]"
        r"|study (drug|intervention|treatment)"
    ),
}


class Metadata(Module):
    title: Value | None = None
    short_title: Value | None = None
    acronym: Value | None = None
    identifiers: list[Identifier] = Field(default_factory=list)
    sponsor: Value | None = None
    phase: Value | None = None
    study_type: Value | None = None
    indication: Value | None = None
    version: Value | None = None
    amendment: Value | None = None
    dates: list[Value] = Field(default_factory=list)
    """Those on the title page, the latest last."""


def read_metadata(document: Document) -> Metadata:
    cover = cover_lines(document)
    title = next(_titles(document, cover), None)
    return Metadata(
        title=title,
        short_title=_first(
            document, labelled(cover, r"(?:short|brief|abbreviated|lay|public) (?:study )?title", wraps=True)
        ),
        acronym=_first(document, labelled(cover, r"(?:study |trial )?acronym")),
        identifiers=read_identifiers(document, cover),
        sponsor=next(_sponsors(document, cover), None),
        phase=next(_phases(document, cover, title), None),
        study_type=first_stated(document, design_sentences(document), _TYPES),
        indication=_first(document, labelled(cover, r"indications?|conditions?(?: studied)?|disease", wraps=True))
        or _indication(title),
        version=_numbered(document, cover, r"vers(?:ion|\.)?(?: number| no\.?)?"),
        amendment=_numbered(document, cover, r"amendment(?: number| no\.?)?"),
        dates=_dates(document, cover),
    )


def _value(document: Document, text: str, lines: list[Line], confidence: float = 1.0, term: str | None = None) -> Value:
    return Value(text=text, term=term, source=cite(document, lines, around=text), confidence=confidence)


def _first(document: Document, entries: Iterator[Entry]) -> Value | None:
    return next(
        (
            _value(document, entry.text, entry.lines)
            for entry in entries
            if entry.text.upper() not in ("N/A", "NA", "TBD", "NOT APPLICABLE", "NONE")
        ),
        None,
    )


def _titles(document: Document, cover: list[Line]) -> Iterator[Value]:
    """A labelled title on the first pages, or else the passage there that reads most like one."""
    entries = [
        entry
        for entry in labelled(cover, _TITLE, wraps=True)
        if len(entry.text.split()) >= 4 and not entry.text.startswith("_")
    ]
    passages: list[list[Line]] = []
    for line in (line for line in cover if line in document.index and line.page <= cover[0].page + 2):
        if (
            passages
            and continues(passages[-1][-1], line)
            and not re.fullmatch(r"(clinical |study |trial |research )*protocol( \S+)?", passages[-1][-1].text, re.I)
        ):
            passages[-1].append(line)
        else:
            passages.append([line])
    best = max(passages, key=lambda lines: _title_score(lines) - 3 * (lines[0].page - cover[0].page))
    fits = _title_score(best) >= 6
    if entries and not (fits and entries[0].lines[0].page > best[0].page + 1):
        yield _value(document, entries[0].text.strip('“”"'), entries[0].lines)
    if _title_score(best) >= 3:
        text = _NUMBER_FIRST.sub("", join_lines(line.text for line in best)).strip('“”"')
        yield _value(document, text, best, LIKELY if fits else DOUBTFUL)


def _title_score(lines: list[Line]) -> float:
    text = join_lines(line.text for line in lines)
    if not 4 <= len(text.split()) <= 80 or _NOT_A_TITLE.search(text):
        return -20
    words = {word.lower() for word in _TITLE_WORDS.findall(text)}
    return min(len(words), 6) + 2 * lines[0].bold + min(lines[0].main.size - 11, 5) / 2


def _sponsors(document: Document, cover: list[Line]) -> Iterator[Value]:
    for entry in labelled(
        cover,
        r"(?:name of |study |trial |ind |regulatory )?sponsor(?:ed by|[’']s name| name|/company| name and "
        r"(?:legal registered )?address)?",
    ):
        company = _COMPANY.match(entry.text)
        name = (
            company[0]
            if company and not entry.text[company.end() :].strip()[:1].isalpha()
            else re.split(r",|\s\d| on behalf| \(", entry.text)[0]
        )
        if (
            name[:1].isupper()
            and ":" not in name
            and not re.match(r"(sponsor|signat|name|address|protocol|legal|the sponsor)", name, re.I)
        ):
            yield _value(document, name, entry.lines)
    pairs = [cover[n : n + 2] for n in range(len(cover)) if cover[n].page <= cover[0].page + 3]
    running = [[line] for page in document.pages[:12] for line in page.running]
    for pattern, places, confidence in (
        (_OWNER, pairs, LIKELY),
        (_COMPANY, pairs + running, DOUBTFUL),
        (_STAMP, running, DOUBTFUL),
        (INSTITUTION, pairs + running, DOUBTFUL),
    ):
        for lines in places:
            text = join_lines(line.text for line in lines) if pattern is _OWNER else lines[0].text
            if (match := pattern.search(text)) and match.start() < len(lines[0].text):
                company = _COMPANY.match(text, match.start(match.lastindex or 0))
                name = (company[0] if company else match[match.lastindex or 0]).removesuffix(" and ").strip(" ,")
                if not re.fullmatch(r"(the )?(sponsor|company|strictly|highly)", name, re.I):
                    yield _value(document, name, lines, confidence)


def _phases(document: Document, cover: list[Line], title: Value | None) -> Iterator[Value]:
    for entry in labelled(
        cover, r"(?:study |trial |clinical |development |protocol )*phase(?: of (?:development|study|trial))?"
    ):
        if (match := re.match(rf"(?:phase )?{_PHASE}", entry.text, re.I)) and (term := _phase_term(match)):
            yield _value(document, match[0], entry.lines, term=term)
    named = re.compile(rf"\bphase[ -]?{_PHASE}", re.I)
    if title and (match := named.search(title.text)) and (term := _phase_term(match)):
        yield Value(text=match[0], term=term, source=title.source)
    # Other studies' phases fill the introduction, so prose counts only where it speaks of this one.
    own = re.compile(
        rf"\b(?:this|the present) (?:\w+ ){{0,2}}?(?:is an? (?:[\w-]+,? ){{0,7}}?)?(?P<named>{named.pattern})", re.I
    )
    places = [(named.match(line.text), [line]) for line in cover if line.page == cover[0].page]
    for match, lines in places + [(own.search(sentence.text), sentence.block.lines) for sentence in document.prose]:
        if match and (term := _phase_term(match)):
            yield _value(document, match.groupdict().get("named") or match[0], lines, LIKELY, term)


def _phase_term(match: re.Match[str]) -> str | None:
    first, second = (_ROMAN.get(numeral, numeral.upper()) for numeral in (match["first"], match["second"] or ""))
    if first == "0":
        return "EARLY PHASE I"
    if second and second != first:
        return (
            f"PHASE {first}/{second} TRIAL" if (first, second) in (("I", "II"), ("II", "III"), ("I", "III")) else None
        )
    return f"PHASE {first}{'' if second or first == 'IV' else (match['letter'] or '').upper()} TRIAL"


def _indication(title: Value | None) -> Value | None:
    pattern = (
        r"(?:(?:patients|subjects|participants|adults|children|women|men|people) with|treatment of"
        r"|prevention of) (.+?)(?= (?:who|treated|receiving|and|following|after|inadequately|in)\b|[,:(.]|$)"
    )
    match = re.search(pattern, title.text, re.I) if title else None
    return Value(text=match[1].strip(), source=title.source, confidence=LIKELY) if title and match else None


def _numbered(document: Document, cover: list[Line], label: str) -> Value | None:
    """The highest on the first page that has one, since a title page may list the earlier ones too."""
    entries = labelled([line for line in cover if line.page <= cover[0].page + 3], label, anywhere=True)
    found = [
        (match[1], entry.lines)
        for entry in entries
        if (match := re.match(r"[v(]?(\d{1,2}(?:\.\d+)*|[a-z](?=\)))(?![\w/-])", entry.text, re.I))
        and not _DATES[0].match(entry.text)
    ]
    if not found:
        return None
    text, lines = max(
        (each for each in found if each[1][0].page == found[0][1][0].page),
        key=lambda each: [part.zfill(3) for part in each[0].split(".")],
    )
    return _value(document, text, lines)


def _dates(document: Document, cover: list[Line]) -> list[Value]:
    found: dict[str, Value] = {}
    for line in sorted((line for line in cover if line.page <= cover[0].page + 3), key=lambda line: line.page):
        if any(value.source and value.source.page < line.page for value in found.values()):
            break
        for match in (match for pattern in _DATES for match in pattern.finditer(line.text)):
            month = int(match["month"]) if match["month"].isdigit() else _MONTHS.index(match["month"].lower()) + 1
            try:
                day = datetime.date(int(match["year"]), month, int(match["day"])).isoformat()
            except ValueError:
                continue
            found.setdefault(day, _value(document, match[0], [line], term=day))
    return [found[day] for day in sorted(found)]
