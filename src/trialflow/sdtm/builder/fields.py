"""The fields that a domain's tables can hold, and the phrases that name them."""

import re
from dataclasses import dataclass
from functools import cached_property

from trialflow.sdtm.builder.columns import Column
from trialflow.sdtm.builder.words import Lexicon, compact, meaning, pieces, vocabulary
from trialflow.standards.domains import Domain

IDENTITY = ("STUDY", "SITE", "SUBJECT", "USUBJID")
DATE_PARTS = ("time", "day", "month", "year")
_ALIASES = {"STUDYID": "STUDY", "SITEID": "SITE", "SUBJID": "SUBJECT"}
_DERIVED = re.compile(r"DOMAIN|..SEQ|(?!VISIT).*DY|..STRES[CNU]|..STNR(LO|HI|C)|..(LOBX|BL)FL|RFENDTC|RFPENDTC|ARMNRS")
YES_NO = re.compile(r"..(ONGO|PERF|OCCUR)|DELETED|LIVE")
# A laboratory's own conversion of a result, and the collected variable that each part matches.
CONVERTED = {"SIRES": "ORRES", "SIUNIT": "ORRESU", "SILOW": "ORNRLO", "SIHIGH": "ORNRHI"}
_AS_CONVERTED = {"STRESC": "SIRES", "STRESN": "SIRES", "STRESU": "SIUNIT", "STNRLO": "SILOW", "STNRHI": "SIHIGH"}
_NO_VARIABLE = ("ONGO", "PERF", "RANGE", "SOC", "SCRIT", *CONVERTED)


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
                if (name, group) == ("DSDTC", "any"):
                    continue  # In DS, a plain date is that of the event.
                if name in listed or not generic.startswith("--") or generic[2:] in _NO_VARIABLE:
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

    @cached_property
    def general(self) -> set[str]:
        """Fields that say who and when, and so nothing about which domain a table is."""
        own = {f"{self.domain.name}{suffix}" for suffix in ("DTC", "SPID")}
        return {*IDENTITY, "VISIT", "VISITNUM", "VISITDY", "EPOCH", "DELETED", "LIVE", *own}

    def codelists(self, field: str) -> list[str]:
        variable = self.domain.variables.get(field) or self.demographics.variables.get(field)
        return ["NY"] if YES_NO.fullmatch(field) else variable.codelists if variable else []

    def named(self, target: str) -> str | None:
        """The field for a variable's name, as a user or an annotated CRF gives it."""
        target = _ALIASES.get(target, target)
        if self.domain.name == "EX" and target.startswith("EC"):
            target = "EX" + target[2:]
        if target[:2] == self.domain.name and target[2:] in _AS_CONVERTED:
            target = target[:2] + _AS_CONVERTED[target[2:]]
        return target if target in self.phrases else None

    def _collectable(self, name: str) -> bool:
        return name not in _ALIASES and not _DERIVED.fullmatch(name)
