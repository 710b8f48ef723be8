"""Looking through text for identifiers that no variable's name gave away."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pandas as pd

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_CERTAIN = {
    "an email address": r"[\w.+-]{1,64}@[\w-]+\.[a-z]{2,}",
    "a web address": r"https?://|\bwww\.",
    "an IP address": r"(?<![\d.])\d{2,3}(?:\.\d{1,3}){3}(?![\d.])",
    "a social security number": r"\b\d{3}-\d\d-\d{4}\b",
    "a telephone number": r"\+\d[\d ()-]{8,20}\d|(?:\(\d{3}\) ?|\b\d{3}[ .-])\d{3}[ .-]\d{4}\b",
    "a date": r"\b(?:19|20)\d\d[-/.]\d\d?[-/.]\d\d?|\b\d\d?[-/.]\d\d?[-/.](?:19|20)\d\d\b|\b\d\d?/\d\d?/\d\d\b"
    rf"|\b\d\d?[ -]?{_MONTH}[ -]?(?:19|20)?\d\d\b|\b{_MONTH}\.? (?:\d\d?,? )?(?:19|20)\d\d\b",
    "a subject's number": r"\b(?:subject|subj|patient|pt|participant|mrn)\.? ?(?:id|no|number)?[.:# ]*\d{3,}",
}
_DOUBTFUL = {"a title and a name": r"\b(?:Dr|Mr|Mrs|Ms|Prof)\.? [A-Z]", "a long number": r"(?<![\d.])\d{9,}"}
_NUMBER = re.compile(r"[<>=≤≥ ]*[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_LONG_TEXT = 100


@dataclass(frozen=True)
class Hit:
    """A certain one is removed. Any other is left for a person to look at."""

    dataset: str
    variable: str
    found: str
    cells: int
    certain: bool


class Scanner:
    def __init__(self, known: Iterable[str]) -> None:
        """`known` are the study's own identifiers: of subjects and investigators."""
        # A short number, such as subject 101, is as likely to be a dose or a day.
        telling = {each.casefold() for each in known if len(each) >= (6 if each.isdigit() else 4)}
        self._known = {length: {each for each in telling if len(each) == length} for length in set(map(len, telling))}
        self._certain = {name: re.compile(pattern, re.IGNORECASE) for name, pattern in _CERTAIN.items()}

    def find(self, text: str, about_subjects: bool = True) -> tuple[str, bool] | None:
        """What the text holds, and whether that is certain. A protocol's own dates and links identify nobody."""
        if any(self._known_in(text.casefold())):
            return "one of the study's identifiers", True
        if not about_subjects or (len(text) < 9 and is_number(text)):
            return None
        if found := next((name for name, pattern in self._certain.items() if pattern.search(text)), None):
            return found, True
        found = next((name for name, pattern in _DOUBTFUL.items() if re.search(pattern, text)), None)
        return (found or "long text", False) if found or len(text) > _LONG_TEXT else None

    def clean(self, dataset: str, values: pd.Series, about_subjects: bool) -> tuple[pd.Series, list[Hit]]:
        by_finding: dict[tuple[str, bool], list[str]] = {}
        for text in values.unique().tolist():
            if isinstance(text, str) and (finding := self.find(text, about_subjects)):
                by_finding.setdefault(finding, []).append(text)
        hits = []
        for (found, certain), texts in by_finding.items():
            cells = values.isin(texts)
            hits.append(Hit(dataset, str(values.name), found, int(cells.sum()), certain))
            values = values.mask(cells) if certain else values
        return values, hits

    def _known_in(self, text: str) -> Iterator[bool]:
        for length, known in self._known.items():
            for start in range(len(text) - length + 1):
                if (part := text[start : start + length]) in known:
                    around = text[max(start - 1, 0) : start] + text[start + length : start + length + 1]
                    yield not (part.isdigit() and re.search(r"[\d.]", around))


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))
