"""The study's numbers: the sponsor's, and those of registries and regulators."""

import re
from collections import Counter
from collections.abc import Iterator

from trialflow.protocol.layout.document import Document
from trialflow.protocol.layout.geometry import Line
from trialflow.protocol.modules.cover import labelled
from trialflow.protocol.values import DOUBTFUL, LIKELY, Value, cite

SPONSOR = "Sponsor"
REGULATOR = "US Food and Drug Administration"
ETHICS = "Ethics committee"

_REGISTRIES = {
    "ClinicalTrials.gov": r"NCT ?(?:#|(?i:no\.?|number|id|identifier))?[:-]? ?\d{8}",
    "EU Clinical Trials Information System": r"20\d\d-5\d{5}-\d\d(?:-\d\d)?",
    "EudraCT": r"20\d\d[-–]0\d{5}[-–]\d\d",
    "WHO": r"U1111-\d{4}-\d{4}",
    "ISRCTN": r"ISRCTN ?\d{8}",
    "ANZCTR": r"ACTRN\d{14}",
    "jRCT": r"jRCT\w?\d{9,10}",
    "ChiCTR": r"ChiCTR[\w-]{8,14}",
    "DRKS": r"DRKS\d{8}",
}
_NUMBER = r"(?: ?(?:number|no\.?|#|id|code|identifier|identification(?: number)?|reference))"
_CODE = re.compile(r"(?:[A-Z]{2,6} (?=\d{3}))?(?=[\w./-]*\d)[A-Za-z0-9][\w./-]{2,28}[A-Za-z0-9]")
_NOT_A_CODE = re.compile(
    r"\d\d?[-/.]?\w{1,3}[-/.]?\d{4}|(19|20)\d\d(-\d\d-\d\d)?|v?\d+(\.\d+)+|covid-19|\d+-[a-z]+|\d+/[a-z]+", re.I
)


class Identifier(Value):
    issuer: str = SPONSOR


def read_identifiers(document: Document, cover: list[Line]) -> list[Identifier]:
    found: dict[str, Identifier] = {}
    for issuer, text, lines, confidence in (
        *_registered(document, cover),
        *_labelled(cover),
        *_in_headers(document),
        *_unlabelled(cover),
    ):
        taken = any(each.issuer == issuer or text in each.text for each in found.values())
        if not taken:
            # Title pages put spaces and labels inside a registry's number.
            term = re.sub(r"^(NCT|ISRCTN)\D+", r"\1", text).replace("–", "-") if issuer in _REGISTRIES else None
            found[text] = Identifier(
                term=term, text=text, issuer=issuer, source=cite(document, lines, around=text), confidence=confidence
            )
    return sorted(found.values(), key=lambda identifier: identifier.issuer != SPONSOR)


_Found = Iterator[tuple[str, str, list[Line], float]]


def _registered(document: Document, cover: list[Line]) -> _Found:
    """Past the opening pages, a number is another study's unless it stands alone beside its label."""
    later = [line for line in document.lines if line.page <= 20 and len(line.words) <= 6 and ":" in line.text]
    for line in (*cover, *later):
        for issuer, pattern in _REGISTRIES.items():
            if (match := re.search(rf"(?<![\d-]){pattern}(?!\d)", line.text)) and (
                len(line.words) <= 12 or line.page == cover[0].page
            ):
                yield issuer, match[0], [line], 1.0


def _labelled(cover: list[Line]) -> _Found:
    labels = [
        (SPONSOR, rf"(?:protocol|study|trial){_NUMBER}+(?:\(s\))?", 1.0),
        (SPONSOR, r"protocol|study|trial", LIKELY),
        (REGULATOR, rf"\(?(?:IND|IDE)\)?{_NUMBER}?(?:\(s\))?", 1.0),
        (ETHICS, rf"(?:IRB|IRAS|REC)(?: protocol| application)?{_NUMBER}?", 1.0),
    ]
    for issuer, label, confidence in labels:
        for entry in labelled(cover, label, anywhere=True):
            match = re.match(r"\d{2,3},?\d{3}\b", entry.text) if issuer == REGULATOR else _CODE.match(entry.text)
            in_prose = confidence < 1 and (len(entry.lines[0].words) > 12 or entry.lines[0].page > cover[0].page + 3)
            if match and not in_prose and (issuer == REGULATOR or _is_code(match[0])):
                yield issuer, match[0], entry.lines, confidence


def _in_headers(document: Document) -> _Found:
    """With no label, the code that heads most pages."""
    places = [
        (match[0], line) for page in document.pages for line in page.running for match in _CODE.finditer(line.text)
    ]
    counts = Counter(code for code, _ in places if _is_code(code) and len(code) > 5)
    for code, count in counts.most_common(1):
        if count > len(document.pages) / 3:
            yield SPONSOR, code, [next(line for text, line in places if text == code)], DOUBTFUL


def _unlabelled(cover: list[Line]) -> _Found:
    """A code that has a line of the title page to itself, or opens the title."""
    for line in (line for line in cover if line.page == cover[0].page):
        if (match := _CODE.fullmatch(line.text.partition(": ")[0])) and _is_code(match[0]) and match[0][0].isalpha():
            yield SPONSOR, match[0], [line], DOUBTFUL


def _is_code(text: str) -> bool:
    return not _NOT_A_CODE.fullmatch(text) or (text.isdigit() and len(text) > 4)
