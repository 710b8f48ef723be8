"""Which field of a domain each column of a table holds, by what the column is called."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from rapidfuzz import fuzz

from trialflow.sdtm.builder.columns import Column
from trialflow.sdtm.builder.fields import DATE_PARTS, IDENTITY, YES_NO, Fields, Match
from trialflow.sdtm.builder.fit import suitability
from trialflow.sdtm.builder.words import Lexicon, compact, is_general, meaning, pieces, vocabulary

FIRM = 0.75
_LOOSE = 0.64
_ASIDES = re.compile(r"(?i)\([^()]*\)|\[[^\[\]]*\]|^if (yes|no)\b")
_CRITERIA = ("SDTH", "SLIFE", "SHOSP", "SDISAB", "SCONG", "SMIE")
_LAST = ("date", "time", "id", "code", "name", "unit", "term")
# Beside "subject number", "subject id" is usually the database's own key.
_PRINTED = frozenset({"number", "num", "no", "nbr", "mnemonic"})


@dataclass(frozen=True)
class _Reading:
    words: frozenset[str]
    confidence: float
    source: str


def match_fields(columns: list[Column], fields: Fields, minimum: float) -> dict[str, Match]:
    """Each field's best column, each column used once."""
    noise = table_noise(columns, fields.lexicon)
    candidates = [match for column in columns for match in _candidates(column, fields, noise)]
    matches: dict[str, Match] = {}
    taken: set[str] = set()
    for match in sorted(candidates, key=lambda match: (-match.confidence, match.column.name)):
        if match.confidence >= minimum and match.field not in matches and match.column.name not in taken:
            matches[match.field] = match
            taken.add(match.column.name)
    return matches


def table_noise(columns: list[Column], lexicon: Lexicon) -> frozenset[str]:
    """Words of no known meaning that an EDC system has put into many of a table's names."""
    seen = Counter(word for column in columns for word in set(lexicon.words(column.heading)) - lexicon.known)
    return frozenset(word for word, count in seen.items() if count >= max(3, len(columns) // 3))


def said_by(column: Column, lexicon: Lexicon) -> frozenset[str]:
    """The meanings of all the words in a column's name and label."""
    return meaning([*lexicon.words(column.heading), *lexicon.words(column.label)])


def _candidates(column: Column, fields: Fields, noise: frozenset[str]) -> Iterator[Match]:
    if column.pinned:
        if field := fields.named(column.pinned):
            yield Match(column, field, 1.0, "study.yaml says so")
        return
    named = dict(_by_words(column, fields, noise))
    yield from _annotated(column, fields, named)
    for field in _open_to(column, fields):
        confidence, reason = named.get(field) or _by_values(column, field, fields)
        if not confidence:
            continue
        share = suitability(column, field, fields)
        if column.counts and share < 0.3 and (confidence < 0.9 or field == "ARM"):
            continue
        is_visitor = field.partition(":")[0] in fields.subject_facts and fields.domain.name != "DM"
        if confidence >= FIRM or not is_visitor:
            yield Match(column, field, confidence + _bonus(column, share) - 0.05 * is_visitor, reason)


def _bonus(column: Column, share: float) -> float:
    return 0.03 * share if column.counts else -0.03


def _open_to(column: Column, fields: Fields) -> list[str]:
    crf = column.crf
    if column.on_every_form and not (crf and crf.is_annotated):
        shared = {*fields.general, *fields.subject_facts, "SVSTDTC", "DSSTDTC", "INVID", "INVNAM"}
        return [field for field in fields.phrases if field.partition(":")[0] in shared]
    if not crf or not (crf.not_submitted or crf.supplemental or crf.test):
        return list(fields.phrases)
    # What is not submitted may still say who, when or whether.
    wanted = [f for f in fields.phrases if crf.not_submitted and (f in IDENTITY or YES_NO.fullmatch(f))]
    return wanted + [name for name in ("RACEOTH", "DSOTHER", "RANDDTC") if name in fields.phrases and not crf.test]


def _annotated(column: Column, fields: Fields, named: dict[str, tuple[float, str]]) -> Iterator[Match]:
    crf, why = column.crf, "the annotated CRF says so"
    if not crf or not crf.variable or crf.supplemental or crf.test or not (field := fields.named(crf.variable)):
        return
    # Two columns may be annotated alike, as a date and its time are.
    parts = [name for name in named if name.startswith(f"{field}:") and suitability(column, name, fields) >= 0.3]
    parts += [f"{field}:time"] if field.endswith("DTC") and column.times > column.dates else []
    if parts:
        yield Match(column, parts[0], 0.99, why)
    yield Match(column, field, 0.95 + _bonus(column, suitability(column, field, fields)), why)


def _readings(column: Column, fields: Fields, noise: frozenset[str]) -> Iterator[_Reading]:
    for text, confidence, source in ((column.heading, 0.85, "name"), (column.label, 0.8, "label")):
        words = fields.lexicon.words(_ASIDES.sub(" ", text))
        said = meaning(words) - noise
        if fields.domain.kind == "findings" and "std" in words:
            said |= {"si"}
        if fields.domain.name == "DS" and {"std", "decode", "decoded"} & set(words):
            said |= {"coded"}
        if fields.domain.name == "DS" and {"text", "txt"} & set(words) and said == {"status"}:
            said |= {"term"}
        if column.holds_dates and said & {"year", "month"} and "date" not in said:
            said = said - {"year", "month"} | {"date"}  # "Year of onset" may hold months and days as well.
        if column.holds_dates and "to" in words and not said - fields.own_words - {"date"}:
            said |= {"end"}
        if words[-1:] == ["for"]:
            said = said - {"administered"} | {"reason"}  # "Taken for"
        confidence -= 0.015 * (column.on_every_form and column.holds_dates)  # The form's own date is nearer.
        if source == "name" and column.label and said & fields.lexicon.known <= {"date", *DATE_PARTS}:
            confidence -= 0.1  # The label may say which date it is.
        # Rave fills in partial dates, except in _RAW.
        confidence += 0.01 * (("raw" in words) - ("int" in words))
        if said & {"subject", "site"} and _PRINTED.intersection(words):
            confidence += 0.004
        if said:
            yield _Reading(said, confidence, source)
            if column.holds_dates and "date" not in said and said & fields.lexicon.known:
                yield _Reading(said - {"day", "time"} | {"date"}, confidence - 0.02, source)


def _by_words(column: Column, fields: Fields, noise: frozenset[str]) -> Iterator[tuple[str, tuple[float, str]]]:
    exact, readings = _exact_name(column.heading, fields), list(_readings(column, fields, noise))
    if exact == "VISIT" and column.numbers == 1:
        exact = "VISITNUM"
    for field, phrases in fields.phrases.items():
        found = [(0.92, "it has the standard name")] if field == exact else []
        if field == fields.domain.name + column.heading.upper() and len(column.heading) > 2:
            found.append((0.76, "it has the standard name, without the domain's prefix"))
        for reading in readings:
            for rank, phrase in enumerate(phrases):
                if not phrase or not phrase <= reading.words:
                    continue
                extra, words = reading.words - phrase, " ".join(sorted(phrase, key=lambda w: (w in _LAST, w)))
                if (loss := _loss(extra, phrase, field, fields)) is not None:
                    found.append((reading.confidence - loss - 0.001 * rank, f"its {reading.source} means '{words}'"))
                elif _fits_loosely(column, extra, phrase, field, fields):
                    reason = f"its {reading.source} includes '{words}' and its values fit"
                    found.append((_LOOSE + 0.01 * (len(phrase) - len(extra)), reason))
            if field == fields.domain.topic and reading.words <= fields.own_words:
                found.append((0.7, "it is named after the domain"))
        if found:
            yield field, max(found)


def _exact_name(name: str, fields: Fields) -> str | None:
    parts = [part.upper() for part in pieces(name)]
    if fields.domain.kind == "findings" and "STD" in parts:
        return None
    for index, part in enumerate(parts):
        rest = meaning(fields.lexicon.words(" ".join(parts[:index] + parts[index + 1 :])))
        rest -= fields.own_words - vocabulary().kinds
        field = fields.named(part)
        if field and field not in ("STUDY", "SITE", "SUBJECT", "DELETED", "LIVE") and not rest & fields.lexicon.known:
            return field if not rest or len(part) > 5 else None
    return None


def _loss(extra: frozenset[str], phrase: frozenset[str], field: str, fields: Fields) -> float | None:
    """How much the words beyond a phrase weaken a match, or None if they make it something else."""
    if field in IDENTITY:
        harmless = {word for word in fields.own_words if not is_general(word) and phrase != {"id"}}
    else:
        harmless = {*fields.own_words, *(() if field.startswith("VISIT") else ("subject", "study"))}
    if field == "VISIT" and "parent" in phrase:
        harmless |= {"repeat", "repeating"}  # Castor's name for the visit that a repeating form belongs to.
    if fields.codelists(field) == ["NY"]:
        harmless.add("flag")
    others = extra - harmless
    if others & fields.lexicon.known:
        return None
    unknown = [word for word in others if len(word) > 2 and not word.isdigit()]
    if unknown and (len(unknown) > 2 or (len(phrase) == 1 and phrase <= vocabulary().plain)):
        return None
    weak = 0.15 if phrase == {"id"} and field == "SUBJECT" else 0
    weak += 0.03 * ("serious" in extra)  # "SAE onset" gives way to "AE onset".
    return weak + 0.12 * len(unknown) + 0.02 * (len(others) - len(unknown)) + 0.004 * len(extra & harmless)


def _fits_loosely(column: Column, extra: frozenset[str], phrase: frozenset[str], field: str, fields: Fields) -> bool:
    """A long heading that holds a telling phrase, over values that bear it out."""
    words = vocabulary()
    if field in (*IDENTITY, "DELETED", "LIVE") or ":" in field or extra & words.foreign:
        return False
    if field == "AGE":
        return column.amounts > 0.9 and not extra & {"arm", "category", "range", "start", "condition", "death", "code"}
    if field == "DSCOMP":
        return column.yes_no > 0.9 and "completed" in phrase and not extra & {"form", "visit", "not"}
    is_criterion = field[2:] in _CRITERIA
    passable = {"criteria", "result", "reason", "significant", "birth"} if is_criterion else set()
    if extra & words.kinds - passable or (extra & words.safety and not is_criterion):
        return False
    if field.endswith("DTC"):
        return column.holds_dates and bool(phrase & {"start", "end", "first", "last", "birth", "death", "consent"})
    if phrase <= words.plain:
        return False
    if lists := fields.codelists(field):
        return (column.ticks if lists == ["NY"] else column.terms(lists)) >= 0.8
    return field.endswith("REL") and column.causality >= 0.8


def _by_values(column: Column, field: str, fields: Fields) -> tuple[float, str]:
    lists = fields.codelists(field)
    if not lists or not column.counts or len(column.counts) > 60:
        return 0, ""
    said = said_by(column, fields.lexicon)
    if column.codes > 0.9 and not column.decodes:
        letters = {value.upper() for value in column.counts}
        fits = (
            letters == {"M", "F"} if field == "SEX" else field.endswith("NRIND") and letters - {"N", "A"} == {"H", "L"}
        )
        reason = f"its letters are those of the codelist {lists[0]}"
        return (0.6, reason) if fits and not said & vocabulary().foreign else (0, "")
    telling = [name.replace("--", fields.domain.name) for name in vocabulary().by_values]
    if field in telling and column.terms(lists) >= 0.8 and column.yes_no < 0.5:
        if said & (vocabulary().foreign | {"si"}) or column.share(_says_nothing) > 0.9:
            return 0, ""
        return 0.6, f"its values are terms of the codelist {lists[0]}"
    last = compact(column.name.rpartition(".")[2]).upper()
    if field in fields.domain.variables and last[:2] == field[:2] and fuzz.ratio(last, field) >= 76:
        understood = set(fields.lexicon.words(last.lower())) <= fields.lexicon.known
        if column.terms(lists) == 1 and not understood:
            return 0.5, f"its name is close to {field}, and its values are terms of the codelist {lists[0]}"
    return 0, ""


def _says_nothing(value: str) -> bool:
    """Terms that many codelists share, or that a form's own status may use."""
    return compact(value) in ("unknown", "unk", "none", "other", "na", "notapplicable", "ongoing", "normal")
