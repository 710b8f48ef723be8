"""Which column of a sheet is which field: by exact name, then alias, then an unambiguous near miss."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal
from unicodedata import normalize

from rapidfuzz.distance import OSA

from trialflow.documents import suggest
from trialflow.errors import InputError
from trialflow.quality.layouts import FIELDS, LAYOUTS, OTHER_COLUMNS, REPORTS, SPELLINGS
from trialflow.settings.quality import QualitySettings

How = Literal["exact", "alias", "fuzzy"]
_HOWS: tuple[How, ...] = ("exact", "alias", "fuzzy")
_SOURCE = re.compile(r"\(\s*(source|rave)\b.*", re.DOTALL)
_MEANING = re.compile(r"\d+|%|un|non|not")
_LONGEST_NAME = 300


@lru_cache(maxsize=2**14)
def plain(name: str) -> str:
    """A name without its case, spacing, punctuation and note of the source."""
    folded = normalize("NFKC", name[:_LONGEST_NAME]).casefold().replace("_x000d_", "")
    return re.sub(r"[^\w%]|_", "", _SOURCE.sub("", folded))


def loosely(text: str) -> str:
    """An ID or a form's name, without the differences that a reader would not notice. Punctuation still counts."""
    return " ".join(normalize("NFKC", text).casefold().split())


_NAMED = {plain(name): field for field, spec in FIELDS.items() for name in spec.names}
_KNOWN = dict.fromkeys(map(plain, OTHER_COLUMNS), "") | _NAMED
_TERMS = {plain(term): term for spec in FIELDS.values() for term in spec.terms}


@dataclass(frozen=True)
class Match:
    position: int
    column: str
    how: How


class Vocabulary:
    """The built-in names together with a study's aliases."""

    def __init__(self, settings: QualitySettings) -> None:
        self._aliases = {plain(alias): _target(name) for name, given in settings.aliases.items() for alias in given}
        self._sheets = {part: {plain(name) for name in layout.sheets} for part, layout in LAYOUTS.items()}
        self._spellings = {term: list(spellings) for term, spellings in SPELLINGS.items()}
        for part, names in settings.sheets.items():
            self._sheets[_one_of(part, LAYOUTS, "sheets")] |= set(map(plain, names))
        for term, spellings in settings.values.items():
            known = _TERMS.get(plain(term)) or _one_of(term, _TERMS.values(), "values")
            self._spellings.setdefault(known, []).extend(spellings)
        for report in settings.files:
            _one_of(report, REPORTS, "files")

    def knows(self, name: str | None) -> bool:
        return name is not None and (plain(name) in _KNOWN or plain(name) in self._aliases)

    def part_named(self, sheet: str) -> str | None:
        return next((part for part, names in self._sheets.items() if plain(sheet) in names), None)

    def terms(self, field: str) -> dict[str, str]:
        """From each plain spelling to its term."""
        terms = FIELDS[field].terms
        return {plain(spelling): term for term in terms for spelling in (term, *self._spellings.get(term, ()))}

    def match(self, header: Sequence[str | None]) -> dict[str, list[Match]]:
        """For each field, the columns that have its best name. There are several only if that name is repeated."""
        found: dict[str, list[tuple[tuple[int, int], Match]]] = {}
        for position, column in enumerate(header):
            if column and (named := self._identify(plain(column))):
                field, how = named
                names = [plain(name) for name in FIELDS[field].names]
                rank = (_HOWS.index(how), names.index(plain(column)) if how == "exact" else 0)
                found.setdefault(field, []).append((rank, Match(position, column, how)))
        best = {field: [m for rank, m in each if rank == min(r for r, _ in each)] for field, each in found.items()}
        return {field: matches for field, matches in best.items() if not _is_doubtful(matches)}

    def _identify(self, name: str) -> tuple[str, How] | None:
        if name in self._aliases and self._aliases[name] != _NAMED.get(name):
            return self._aliases[name], "alias"
        if name in _KNOWN:
            return (_KNOWN[name], "exact") if _KNOWN[name] else None
        near = {field for known, field in (_KNOWN | self._aliases).items() if _is_misspelling(name, known)}
        return (near.pop(), "fuzzy") if len(near) == 1 and "" not in near else None


def _is_misspelling(name: str, known: str) -> bool:
    """One slip of the hand, or two in a long name, that changes no number and adds no negation."""
    allowed = 0 if len(known) < 6 else 1 if len(known) < 14 else 2
    distance = OSA.distance(name, known, score_cutoff=allowed)
    if distance > allowed or re.findall(r"\d+|%", name) != re.findall(r"\d+|%", known):
        return False
    return distance < 2 or _MEANING.sub("", name) != _MEANING.sub("", known)


def _is_doubtful(matches: list[Match]) -> bool:
    return matches[0].how == "fuzzy" and len({plain(match.column) for match in matches}) > 1


def _target(name: str) -> str:
    """An alias is listed under a field, or under any of the field's own column names."""
    return name if name in FIELDS else _NAMED.get(plain(name)) or _one_of(name, FIELDS, "aliases")


def _one_of(name: str, known: Iterable[str], setting: str) -> str:
    options = list(known)
    if name not in options:
        raise InputError(
            f"unknown key quality.{setting}.{name}.{suggest(name, options)}", f"Use: {', '.join(options)}."
        )
    return name
