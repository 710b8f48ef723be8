"""Cutting a column name or label into words with known meanings."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from trialflow.documents import Strict, load_document

_LONGEST_WORD = 40
_INITIALS = re.compile(r"(?<![^\s(])(?:[A-Za-z]\.)+[A-Za-z]\b|^[Mm]/[Ff]\b")  # D.O.B.
# Filler and units that are common inside run-together names. Shorter filler would let almost any name be cut.
_GLUED = frozenset(
    {"of", "yn", "txt", "text", "raw", "std", "str", "label", "informed", "taken", "item", "itm", "fld"}
    | {"mg", "mcg", "kg", "lbs", "cm", "bpm", "mmhg"}
)


class Vocabulary(Strict):
    meanings: dict[str, list[str]]
    filler: frozenset[str]
    foreign: frozenset[str]
    other_domains: frozenset[str]
    plain: frozenset[str]
    kinds: frozenset[str]
    safety: frozenset[str]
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
    return re.findall(r"[^\W_]+|#(?!\w)", text.replace("%", " percent "))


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
        if text not in self._cuts:
            undotted = _INITIALS.sub(lambda initials: re.sub("[./]", "", initials[0]) + " ", text)
            self._cuts[text] = [word for piece in pieces(undotted) for word in self._cut(piece)]
        return list(self._cuts[text])

    def spells(self, text: str) -> bool:
        """Whether the text is made of known words and nothing else."""
        words = _segments(text.lower(), self._whole)
        return bool(words) and all(len(word) > 1 for word in words or ())

    @cached_property
    def _cuts(self) -> dict[str, list[str]]:
        return {}

    @cached_property
    def _whole(self) -> dict[str, str]:
        return {word: word for word in (*self.known, *_GLUED) if len(word) > 1}

    @cached_property
    def _shortened(self) -> dict[str, str]:
        """Words cut short or written without vowels, as INTENS or SVRTY, where only one meaning is possible."""
        longer: dict[str, list[str]] = {}
        for word in sorted(self.known, key=lambda word: (len(word), word)):
            if word.isalpha():
                bare = word[0] + re.sub("[aeiou]", "", word[1:])
                for short in {word[:size] for size in range(4, len(word))} | ({bare} if len(bare) > 3 else set()):
                    longer.setdefault(short, []).append(word)
        clear = {short: words[0] for short, words in longer.items() if len({meaning([w]) for w in words}) == 1}
        return clear | self._whole

    def _cut(self, piece: str) -> list[str]:
        lower = piece.lower()
        if lower in self.known or lower in vocabulary().filler:
            return [lower]
        humps = [hump.lower() for hump in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+", piece)]
        if len(humps) > 1 and all(hump in self.known or hump in vocabulary().filler for hump in humps):
            return humps
        return _segments(lower, self._whole) or [word for hump in humps for word in self._cut_hump(hump)]

    def _cut_hump(self, hump: str) -> list[str]:
        if hump in vocabulary().filler:
            return [hump]
        if words := _segments(hump, self._whole) or _segments(hump, self._shortened):
            return words
        # A system's or form's own prefix, as in ZQSEVERITY. What is left must be long enough not to be chance.
        for size in range(1, min(5, len(hump) - 3)):
            if (words := _segments(hump[size:], self._whole)) and min(map(len, words)) > 1 and len(words) < 4:
                return [hump[:size], *words]
        return [hump]


def _segments(text: str, known: dict[str, str]) -> list[str] | None:
    """The fewest known words that spell the text. One spare letter may end it, as in WEIGHTU."""
    if len(text) > _LONGEST_WORD:
        return None
    best: dict[int, list[str]] = {0: []}
    for end in range(1, len(text) + 1):
        for start in sorted(best):
            part = text[start:end]
            if (part in known or part.isdigit()) and (end not in best or len(best[start]) + 1 < len(best[end])):
                best[end] = [*best[start], known.get(part, part)]
    if len(text) in best:
        return best[len(text)]
    stem = best.get(len(text) - 1)
    return [*stem, text[-1]] if stem and (len(text) > 4 or text[-1] == "u") else None
