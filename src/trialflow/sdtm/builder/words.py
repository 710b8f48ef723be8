"""Cutting a column name or label into words with known meanings."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from trialflow.documents import Strict, load_document

_LONGEST_WORD = 40


class Vocabulary(Strict):
    meanings: dict[str, list[str]]
    filler: frozenset[str]
    foreign: frozenset[str]
    other_domains: frozenset[str]
    plain: frozenset[str]
    fields: dict[str, dict[str, list[str]]]
    by_values: list[str]


@cache
def vocabulary() -> Vocabulary:
    return load_document(Path(__file__).with_name("vocabulary.yaml"), Vocabulary)


@cache
def _meanings() -> dict[str, tuple[str, ...]]:
    known = vocabulary().meanings
    spelled = {spelling: tuple(meaning.split()) for meaning, spellings in known.items() for spelling in spellings}
    return {word: (word,) for meaning in known for word in meaning.split()} | spelled | {"u": ("unit",)}


def meaning(words: Iterable[str]) -> frozenset[str]:
    """What the words say, without filler."""
    said = (part for word in words for part in _meanings().get(word, (word,)))
    return frozenset(said) - vocabulary().filler


def is_general(word: str) -> bool:
    """Whether a word describes fields, and so may turn up in any domain."""
    return word in _meanings()


def pieces(text: str) -> list[str]:
    return re.findall(r"[^\W_]+|#", text.replace("%", " percent "))


def compact(text: str) -> str:
    return "".join(pieces(text)).lower()


@dataclass(frozen=True)
class Lexicon:
    """The words that run-together names, such as AESTDAT or SubjectNo, can be cut into."""

    known: frozenset[str]

    @classmethod
    def with_words(cls, words: Iterable[str]) -> "Lexicon":
        phrases = (phrase for fields in vocabulary().fields.values() for some in fields.values() for phrase in some)
        general = {word for phrase in phrases for word in phrase.split()}
        return cls(frozenset({*_meanings(), *general, *vocabulary().foreign, *words}))

    def words(self, text: str) -> list[str]:
        return [word for piece in pieces(text) for word in self._cut(piece)]

    def _cut(self, piece: str) -> list[str]:
        lower = piece.lower()
        if lower in self.known or lower in vocabulary().filler:
            return [lower]
        humps = [hump.lower() for hump in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+", piece)]
        if len(humps) > 1 and all(hump in self.known for hump in humps):
            return humps
        return self._segments(lower) or [word for hump in humps for word in self._segments(hump) or [hump]]

    def _segments(self, text: str) -> list[str] | None:
        """The fewest known words that spell the text. One spare letter may end it, as in WEIGHTU."""
        if len(text) > _LONGEST_WORD:
            return None
        best: dict[int, list[str]] = {0: []}
        for end in range(1, len(text) + 1):
            for start in sorted(best):
                word = text[start:end]
                usable = (word in self.known and len(word) > 1) or word in _GLUED or word.isdigit()
                if usable and (end not in best or len(best[start]) + 1 < len(best[end])):
                    best[end] = [*best[start], word]
        if len(text) in best:
            return best[len(text)]
        stem = best.get(len(text) - 1)
        return [*stem, text[-1]] if stem and (len(text) > 4 or text[-1] == "u") else None


# Filler that is common inside run-together names. Shorter filler would let almost any name be cut.
_GLUED = frozenset({"of", "yn", "txt", "text", "raw", "std", "label", "informed", "taken", "item"})
