"""A protocol as a document: pages, lines, sections and sentences."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import pairwise
from pathlib import Path

from trialflow.errors import InputError
from trialflow.protocol.layout.blocks import Block, to_blocks
from trialflow.protocol.layout.geometry import Line
from trialflow.protocol.layout.pages import Page, lay_out
from trialflow.protocol.layout.pdf import read_pdf
from trialflow.protocol.layout.sections import MINOR, Part, Section, contents_lines, find_sections

RANK: dict[Part, int] = {"body": 0, "synopsis": 1, "front": 2, "appendix": 3}
"""The parts that state what is current, best first. Histories and analysis plans repeat older or other wording."""

_SIGNS = [
    r"inclusion|eligib",
    r"exclusion",
    r"objective|\baims?\b",
    r"end ?point|outcome",
    r"consent",
    r"adverse",
    r"schedule of|flow ?chart|study calendar|visit",
    r"randomi[sz]|open.label|cohort",
]
_SENTENCE_END = re.compile(r"(?<!\be\.g)(?<!\bi\.e)(?<!\bvs)(?<!\bNo)(?<!\b[A-Z])(?<!\bDr)[.?]\s+(?=[A-Z])")


@dataclass(frozen=True)
class Sentence:
    text: str
    block: Block


@dataclass(eq=False)
class Document:
    path: Path
    pages: list[Page]
    lines: list[Line]
    sections: list[Section]
    contents: set[int]
    """The lines of tables of contents."""
    _sentences: dict[Section, list[Sentence]] = field(default_factory=dict)

    @cached_property
    def index(self) -> dict[Line, int]:
        return {line: index for index, line in enumerate(self.lines)}

    @cached_property
    def headings(self) -> frozenset[Line]:
        return frozenset(line for s in self.sections for line in self.lines[s.start : s.start + s.size])

    @property
    def pages_without_text(self) -> list[int]:
        return [page.number for page in self.pages if not page.lines]

    def section_at(self, index: int) -> Section | None:
        place = bisect_right(self.sections, index, key=lambda section: section.start)
        return self.sections[place - 1] if place else None

    def part_at(self, index: int) -> Part:
        section = self.section_at(index)
        if index in self.contents:
            return "contents"
        return section.part if section and section.part != "contents" else "front"

    def section_name(self, line: Line) -> str:
        if line not in self.index:  # It may have been cut from one of the page's lines.
            line = next((whole for whole in self.pages[line.page - 1].lines if line.words[0] in whole.words), line)
        section = self.section_at(self.index.get(line, -1))
        while section and section.level == MINOR and section.parent:
            section = section.parent
        return section.name if section and line.page > 1 else "Title page"

    def titled(self, pattern: str, unless: str = r"(?!)") -> list[Section]:
        """The sections with such a title, best first, without those that lie inside another of them."""
        found: list[Section] = []
        for section in self.sections:
            fits = re.search(pattern, section.title, re.I) and not re.search(unless, section.title, re.I)
            if fits and section.part in RANK and not (found and section.start < found[-1].end):
                found.append(section)
        return sorted(found, key=lambda section: (section.level == MINOR, RANK[section.part]))

    def blocks(self, start: int, end: int) -> list[Block]:
        return to_blocks([self.lines[i] for i in range(start, end) if i not in self.contents], self.headings)

    def sentences(self, sections: Sequence[Section]) -> Iterator[Sentence]:
        for section in sections:
            if section not in self._sentences:
                self._sentences[section] = split_sentences(self.blocks(section.start + section.size, section.end))
            yield from self._sentences[section]

    @cached_property
    def prose(self) -> list[Sentence]:
        """Every sentence of the parts that state what is current."""
        cuts = sorted({0, len(self.lines), *(section.start for section in self.sections)})
        spans = [(start, end) for start, end in pairwise(cuts) if self.part_at(start) in RANK]
        return [sentence for span in spans for sentence in split_sentences(self.blocks(*span))]


def split_sentences(blocks: Sequence[Block]) -> list[Sentence]:
    found = []
    for block in blocks:
        text = block.text
        cuts = [0, *(match.end() for match in _SENTENCE_END.finditer(text)), len(text)]
        found += [Sentence(text[a:b].strip(), block) for a, b in pairwise(cuts) if b > a and not block.heading]
    return found


def read_document(path: Path) -> Document:
    """Raises InputError for a file that is encrypted, damaged, scanned or no protocol."""
    stat = path.stat() if path.is_file() else None
    return _read(path, stat and (stat.st_mtime_ns, stat.st_ctime_ns, stat.st_size))


@lru_cache(maxsize=2)
def _read(path: Path, _stamp: object) -> Document:
    sheets, bookmarks = read_pdf(path)
    pages = lay_out(sheets)
    _require_protocol(path, pages)
    lines = [line for page in pages for line in page.lines]
    contents = contents_lines(lines)
    return Document(path, pages, lines, find_sections(lines, bookmarks, contents), set(contents))


def _require_protocol(path: Path, pages: list[Page]) -> None:
    text = " ".join(line.text for page in pages for line in page.lines).lower()
    signs = sum(bool(re.search(sign, text)) for sign in _SIGNS)
    if (
        signs >= 3
        and re.search(r"protocol|study|trial", text)
        and re.search(r"clusion criteri|eligib|objective|\baims?\b", text)
    ):
        return
    recognise = "Run text recognition (OCR) on it, or ask for a PDF exported from the word processor."
    if sum(page.sheet.has_image and len(page.lines) < 3 for page in pages) >= len(pages) / 2:
        raise InputError("is scanned: its pages are images with no text.", recognise, file=path)
    if not text:
        raise InputError("has no text on any page.", recognise, file=path)
    if len(text) > 2000 and " the " not in text:
        raise InputError(
            "has no readable English: it is in another language, or its fonts are scrambled.", recognise, file=path
        )
    cause = "is not a clinical study protocol: it has too little on objectives, eligibility, visits and consent."
    raise InputError(cause, "Check that this is the right file.", file=path)
