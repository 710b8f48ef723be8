"""Which field of a domain each column of a table holds."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from rapidfuzz import fuzz

from trialflow.sdtm.builder.columns import Column
from trialflow.sdtm.builder.words import Lexicon, compact, is_general, meaning, pieces, vocabulary
from trialflow.standards.domains import Domain
from trialflow.standards.terminology import codelists

IDENTITY = ("STUDY", "SITE", "SUBJECT", "USUBJID")
DATE_PARTS = ("time", "day", "month", "year")
_ALIASES = {"STUDYID": "STUDY", "SITEID": "SITE", "SUBJID": "SUBJECT"}
_DERIVED = re.compile(r"DOMAIN|..SEQ|.*DY|..STRES[CNU]|..STNR(LO|HI|C)|..(LOBX|BL)FL|RFENDTC|RFPENDTC|ARMNRS|DTHFL")
_YES_NO = re.compile(r"..(ONGO|PERF|OCCUR)")


@dataclass(frozen=True)
class Match:
    column: Column
    field: str
    confidence: float
    reason: str


@dataclass(frozen=True)
class Fields:
    """The fields that a table of one domain can hold: its variables, and such things as a time or an ongoing box."""

    domain: Domain
    demographics: Domain
    domain_words: frozenset[str]  # of every domain

    @cached_property
    def lexicon(self) -> Lexicon:
        tests = [text for code, test in self.domain.tests.items() for text in (code, test.name, *test.spellings)]
        spelled = [*tests, *self.domain.pairs, *(phrase for some in self.domain.phrases.values() for phrase in some)]
        words = {word.lower() for text in spelled for word in (compact(text), *pieces(text))}
        return Lexicon.with_words((words - vocabulary().filler) | self.domain_words)

    @cached_property
    def own_words(self) -> frozenset[str]:
        return meaning(
            word for spelling in (self.domain.name, *self.domain.spellings) for word in spelling.lower().split()
        )

    @cached_property
    def subject_facts(self) -> set[str]:
        """Fields of DM, which any form may have collected."""
        return set(vocabulary().fields["subject"])

    @cached_property
    def phrases(self) -> dict[str, list[frozenset[str]]]:
        domain, groups = self.domain, vocabulary().fields
        listed: dict[str, list[str]] = {name: [] for name in ("USUBJID", *domain.variables) if self._collectable(name)}
        for name, phrases in domain.phrases.items():
            listed.setdefault(name, []).extend(phrases)
        for group in (domain.name, "any", "subject", *([domain.kind] if domain.name != "DS" else [])):
            for generic, phrases in groups.get(group, {}).items():
                name = generic.replace("--", domain.name)
                if name in listed or not generic.startswith("--") or generic[2:] in ("ONGO", "PERF", "RANGE", "SOC"):
                    listed.setdefault(name, []).extend(phrases)
        for name, variable in domain.variables.items():
            if name in listed and not name.endswith("DTC") and name not in IDENTITY:
                listed[name].append(variable.label)
        found = {name: [meaning(map(str.lower, pieces(p))) for p in phrases] for name, phrases in listed.items()}
        for name in [name for name in found if name.endswith("DTC")]:
            dated = [phrase - {"date"} for phrase in found[name] if "date" in phrase]
            found[name] += [phrase | {"date", "time"} for phrase in dated]
            for part in DATE_PARTS:
                found[f"{name}:{part}"] = [p | extra for p in dated for extra in ({part}, {part, "date"})]
        return found

    def codelists(self, field: str) -> list[str]:
        variable = self.domain.variables.get(field) or self.demographics.variables.get(field)
        return ["NY"] if _YES_NO.fullmatch(field) else variable.codelists if variable else []

    def named(self, target: str) -> str | None:
        """The field for a variable's name, as a user or an annotated CRF gives it."""
        target = _ALIASES.get(target, target)
        if self.domain.name == "EX" and target.startswith("EC"):
            target = "EX" + target[2:]
        return target if target in self.phrases else None

    def _collectable(self, name: str) -> bool:
        return name not in _ALIASES and not _DERIVED.fullmatch(name)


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
    seen = Counter(word for column in columns for word in set(lexicon.words(column.name)) - lexicon.known)
    return frozenset(word for word, count in seen.items() if count >= max(3, len(columns) // 3))


def _candidates(column: Column, fields: Fields, noise: frozenset[str]) -> Iterator[Match]:
    if column.pinned:
        if field := fields.named(column.pinned):
            yield Match(column, field, 1.0, "study.yaml says so")
        return
    crf = column.crf
    if crf and (crf.not_submitted or crf.supplemental or crf.test):
        # What is not submitted may still say who, when or whether.
        wanted = [f for f in fields.phrases if crf.not_submitted and (f in IDENTITY or _YES_NO.fullmatch(f))]
        wanted += [name for name in ("RACEOTH", "DSOTHER", "RANDDTC") if name in fields.phrases and not crf.test]
    else:
        wanted = list(fields.phrases)
    annotated = fields.named(crf.variable) if crf and crf.variable and not crf.supplemental and not crf.test else None
    named = dict(_by_words(column, fields, noise))
    if annotated:
        # Two columns may be annotated alike, as a date and its time are.
        related = [field for field in named if field.startswith(f"{annotated}:")]
        related += [f"{annotated}:time"] if annotated.endswith("DTC") and column.times > column.dates else []
        yield from (Match(column, field, 0.99, "the annotated CRF says so") for field in related[:1])
        fit = _fit(column, annotated, fields, certain=True)
        yield Match(column, annotated, 0.95 + (fit or 0), "the annotated CRF says so")
    for field in wanted:
        confidence, reason = named.get(field) or _by_values(column, field, fields)
        if confidence and (fit := _fit(column, field, fields, certain=confidence >= 0.9)) is not None:
            away = 0.05 if field.partition(":")[0] in fields.subject_facts and fields.domain.name != "DM" else 0
            if confidence >= 0.75 or not away:
                yield Match(column, field, confidence + fit - away, reason)


def _by_words(column: Column, fields: Fields, noise: frozenset[str]) -> Iterator[tuple[str, tuple[float, str]]]:
    lexicon = fields.lexicon
    name_words = lexicon.words(_without_brackets(column.name))
    label_words = lexicon.words(_without_brackets(column.label))
    readings = [(name_words, 0.85, "its name means this"), (label_words, 0.8, "its label means this")]
    twin = 0.01 * (("raw" in name_words) - ("int" in name_words))  # Rave fills in partial dates, except in _RAW.
    exact = _exact_name(column.name, fields)
    said = [(meaning(words) - noise, score, reason) for words, score, reason in readings if words]
    for field, phrases in fields.phrases.items():
        if field == exact:
            yield field, (0.92, "it has the standard name")
            continue
        best = max(
            (
                (score - loss - 0.001 * rank + twin, reason)
                for words, score, reason in said
                for rank, phrase in enumerate(phrases)
                if phrase <= words and (loss := _loss(words - phrase, phrase, field, fields)) is not None
            ),
            default=None,
        )
        if (
            not best
            and field == fields.domain.topic
            and any(words and words <= fields.own_words for words, _, _ in said)
        ):
            best = (0.7, "it is named after the domain")
        if best:
            yield field, best


def _without_brackets(text: str) -> str:
    return re.sub(r"\([^()]*\)|\[[^\[\]]*\]", " ", text)


def _exact_name(name: str, fields: Fields) -> str | None:
    parts = [part.upper() for part in pieces(name)]
    for index, part in enumerate(parts):
        rest = meaning(fields.lexicon.words(" ".join(parts[:index] + parts[index + 1 :]))) - fields.own_words
        if (
            (field := fields.named(part))
            and field not in ("STUDY", "SITE", "SUBJECT")
            and not rest & fields.lexicon.known
        ):
            return field if not rest or len(part) > 5 else None
    return None


def _loss(extra: frozenset[str], phrase: frozenset[str], field: str, fields: Fields) -> float | None:
    """How much the words beyond a phrase weaken a match, or None if they make it something else."""
    if not phrase:
        return None
    if field in IDENTITY:
        harmless = {word for word in fields.own_words if not is_general(word) and phrase != {"id"}}
    else:
        harmless = {*fields.own_words, *(() if field.startswith("VISIT") else ("subject", "study"))}
    others = extra - harmless
    if others & fields.lexicon.known:
        return None
    unknown = [word for word in others if len(word) > 2 and not word.isdigit()]
    if unknown and (len(unknown) > 2 or (len(phrase) == 1 and phrase <= vocabulary().plain)):
        return None
    weak = 0.15 if phrase == {"id"} and field == "SUBJECT" else 0
    return weak + 0.12 * len(unknown) + 0.02 * (len(others) - len(unknown)) + 0.004 * len(extra & harmless)


def _by_values(column: Column, field: str, fields: Fields) -> tuple[float, str]:
    lists = fields.codelists(field)
    if not lists or not column.counts or len(column.counts) > 60 or column.codes > 0.9 > len(column.decodes):
        return 0, ""
    telling = [name.replace("--", fields.domain.name) for name in vocabulary().by_values]
    if field in telling and column.terms(lists) >= 0.8 and column.yes_no < 0.5:
        return 0.6, f"its values are terms of {lists[0]}"
    last = compact(column.name.rpartition(".")[2]).upper()
    if field in fields.domain.variables and last[:2] == field[:2] and fuzz.ratio(last, field) >= 76:
        understood = set(fields.lexicon.words(last)) <= fields.lexicon.known
        if column.terms(lists) == 1 and not understood:
            return 0.5, "its name is close to the standard one, and its values fit"
    return 0, ""


def _fit(column: Column, field: str, fields: Fields, certain: bool) -> float | None:
    """A small bonus for values that suit the field, or None for values that rule it out."""
    if not column.counts:
        return -0.03
    share = _suitable(column, field, fields)
    return 0.03 * share if share >= 0.3 or certain else None


def _suitable(column: Column, field: str, fields: Fields) -> float:
    variable, _, part = field.partition(":")
    if part == "time":
        return column.times
    if part:
        return 0 if column.holds_dates else column.share(lambda value: len(value) <= (2 if part == "day" else 9))
    if field.endswith("DTC"):
        return column.dates
    if column.holds_dates:
        return 0
    if field == "DSCOMP":
        return max(column.yes_no, column.share(lambda value: value in ("0", "1")))
    if field == "STUDY":
        return 0 if len(column.counts) > 3 else 1 - 0.6 * column.numbers
    if field == "SUBJECT":
        return 1 - column.yes_no
    if field == "VISIT":
        plain = "visit" in meaning(fields.lexicon.words(column.name))
        return max(column.visits, 0.4 * plain * (1 - column.numbers - column.yes_no))
    if lists := fields.codelists(field):
        open_ended = any(codelists()[name].extensible for name in lists) or field in ("RACE", "COUNTRY")
        return max(column.terms(lists), 0.4 * column.codes, 0.4 * open_ended * (1 - column.yes_no))
    if field.endswith("DOSE"):
        return max(column.amounts, 0.4 * (1 - column.yes_no))
    standard = fields.domain.variables.get(variable) or fields.demographics.variables.get(variable)
    if standard and standard.type == "Num":
        return column.amounts if field == "AGE" else column.numbers
    if field.endswith(("ORRES", "ORNRLO", "ORNRHI", "ID", "CD", "SITE", "TOXGR", "LOT")):
        return 1
    if field.endswith(("TERM", "TRT")) and field != "DSTERM" and column.visits > 0.9:
        return 0  # OpenClinica and REDCap call a visit an event.
    if field.endswith("REL"):
        return 1 - 0.6 * column.numbers
    return (1 - column.yes_no) * (1 - 0.6 * column.numbers)
