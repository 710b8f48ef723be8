"""An extracted value, and the checked quote that supports it."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

from pydantic import Field

from trialflow.documents import Strict
from trialflow.protocol.layout.document import Document, Sentence
from trialflow.protocol.layout.geometry import Box, Line, join_lines
from trialflow.protocol.layout.pages import fold

MAX_QUOTE = 500
LIKELY = 0.9
"""The confidence of a value that a label or a set phrase gives."""
DOUBTFUL = 0.7
"""The confidence of a value that only its position or its neighbours suggest."""


class Source(Strict):
    page: int
    section: str
    quote: str = Field(max_length=MAX_QUOTE)
    boxes: list[Box] = Field(default_factory=list)
    """Where the quote is, as fractions of the upright page."""


class Value(Strict):
    text: str
    """As printed."""
    term: str | None = None
    """What the text means, where it has a standard form: a CDISC submission value, a number or an ISO date."""
    source: Source | None = None
    confidence: float = 1.0
    origin: Literal["rules", "model", "reviewer"] = "rules"


class Module(Strict):
    """The result of one module. Each field is a value, None, or a list of values."""

    def not_found(self) -> list[str]:
        return [name for name, content in self if not content]


def values_in(model: Strict, path: str = "") -> Iterator[tuple[str, Value]]:
    """Every value under a model, with its path, such as `eligibility.inclusion.3`. Lists count from 1."""
    for name, content in model:
        places = (
            [(f"{name}.{n}", item) for n, item in enumerate(content, 1)]
            if isinstance(content, list)
            else [(name, content)]
        )
        for place, item in places:
            if isinstance(item, Value):
                yield path + place, item
            if isinstance(item, Strict):
                yield from values_in(item, f"{path}{place}.")


def field_of(path: str) -> str:
    """A path without its numbers."""
    return re.sub(r"\.\d+", "", path)


def is_placeholder(text: str) -> bool:
    return bool(
        re.fullmatch(r"\W*(tb[dc]|n/?a|string|none|null|not applicable|x{2,}|<[^>]*>|\[[^]]*]|)\W*", text, re.I)
    )


def is_supported(value: Value) -> bool:
    """Whether the value stands in its quote or, if it is too long for one or runs over the page, the quote in it."""
    text, quote = fold(value.text), fold(value.source.quote) if value.source else ""
    return bool(quote) and (text in quote or quote in text or text[:30] in quote)


def is_on_page(document: Document, page: int, quote: str) -> bool:
    return 1 <= page <= len(document.pages) and bool(quote.strip()) and fold(quote) in document.pages[page - 1].folded


def locate(document: Document, page: int, quote: str) -> Source | None:
    """The source of a quote that someone else proposes, or None if it is not on that page."""
    if not is_on_page(document, page, quote):
        return None
    shown = document.pages[page - 1]
    return cite(document, [*shown.lines, *shown.running], quote)


def cite(document: Document, lines: Sequence[Line], text: str = "", around: str = "") -> Source | None:
    """Quote `text` from these lines, or else all of them: as much as stands on one page, and holds `around`."""
    lines = _holding(lines, text) or lines
    focus = _holding(lines, around) or lines[:1]
    if not focus:
        return None
    on_page = [line for line in lines if line.page == focus[0].page]
    whole = text if text and _holding(on_page, text) else join_lines(line.text for line in on_page)
    start = whole.find(around)
    # Pages do not always draw their text in reading order, so a shorter quote may be the only one that is there.
    for candidate in (whole, whole[max(start, 0) :], whole.partition(" ")[2]):
        quote = _longest_start(document, focus[0].page, _cut(candidate))
        if quote and (len(quote) >= min(len(candidate), 12)) and (start < 0 or around in quote):
            return _source(document, on_page, quote)
    if start >= 0 and around and is_on_page(document, focus[0].page, _cut(around)):
        return _source(document, on_page, _cut(around))
    pieces = (
        _longest_start(document, line.page, _cut(line.text.split(" ", skip)[-1]))
        for line in on_page[:3]
        for skip in range(4)
    )
    return _source(document, on_page, quote) if (quote := max(pieces, key=len)) else None


def _source(document: Document, lines: Sequence[Line], quote: str) -> Source:
    quoted = _holding(lines, quote) or lines
    sheet = document.pages[quoted[0].page - 1].sheet
    scale = (sheet.width, sheet.height) * 2
    boxes = [
        tuple(round(side / size, 4) for side, size in zip(line.box, scale, strict=True))
        for line in quoted
        if not line.main.turn
    ]
    return Source.model_validate(
        {"page": sheet.number, "section": document.section_name(quoted[0]), "quote": quote, "boxes": boxes}
    )


def _holding(lines: Sequence[Line], text: str) -> list[Line]:
    folded = [fold(line.text) for line in lines] if text else []
    start = "".join(folded).find(fold(text))
    found, offset, end = [], 0, start + len(fold(text))
    for line, content in zip(lines, folded, strict=False):
        if start >= 0 and offset < end and offset + len(content) > start:
            found.append(line)
        offset += len(content)
    return found


def _cut(text: str) -> str:
    if len(text) <= MAX_QUOTE:
        return text
    sentence_end = text.rfind(". ", MAX_QUOTE // 2, MAX_QUOTE)
    return text[: sentence_end + 1] if sentence_end > 0 else text[:MAX_QUOTE].rpartition(" ")[0]


def _longest_start(document: Document, page: int, text: str) -> str:
    while text and not is_on_page(document, page, text):
        text = text.rpartition(" ")[0]
    return text


def stated(
    document: Document, sentence: Sentence, text: str = "", term: str | None = None, confidence: float = LIKELY
) -> Value:
    """A sentence as a value, or the words `text` of it."""
    source = cite(document, sentence.block.lines, sentence.text, around=text)
    return Value(text=text or sentence.text, term=term, source=source, confidence=confidence)


def first_stated(document: Document, sentences: Iterable[Sentence], terms: dict[str, str]) -> Value | None:
    """The earliest phrase that means one of the terms. `terms` maps each to a pattern."""
    patterns = {term: re.compile(pattern, re.I) for term, pattern in terms.items()}
    for sentence in sentences:
        matches = [(match, term) for term, pattern in patterns.items() if (match := pattern.search(sentence.text))]
        if matches:
            match, term = min(matches, key=lambda found: found[0].start())
            return stated(document, sentence, match[0], term or None)
    return None


def most_stated(document: Document, sentences: Sequence[Sentence], terms: dict[str, str]) -> Value | None:
    """The first phrase for the term that most sentences have. It is doubtful if another term comes close."""
    counts = Counter(term for term, pattern in terms.items() for s in sentences if re.search(pattern, s.text, re.I))
    ranked = counts.most_common(2)
    value = first_stated(document, sentences, {term: terms[term] for term, _ in ranked[:1]})
    if value and len(ranked) > 1 and ranked[0][1] < 2 * ranked[1][1]:
        value.confidence = DOUBTFUL
    return value


def all_stated(document: Document, sentences: Iterable[Sentence], pattern: str, limit: int = 8) -> list[Value]:
    """The first distinct sentences in which the pattern occurs."""
    found: dict[str, Value] = {}
    wanted = re.compile(pattern, re.I)
    for sentence in sentences:
        if len(found) == limit:
            break
        if 25 < len(sentence.text) < 700 and sentence.text not in found and wanted.search(sentence.text):
            found[sentence.text] = stated(document, sentence)
    return list(found.values())
