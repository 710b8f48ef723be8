"""The opening pages, where facts stand beside labels."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from trialflow.protocol.layout.blocks import to_blocks
from trialflow.protocol.layout.document import Document, Sentence, split_sentences
from trialflow.protocol.layout.geometry import Line, join_lines

_PAGES = 4
_ANY_LABEL = re.compile(r"[A-Z][\w ./()#’'-]{1,45}:(\s|$)")


@dataclass(frozen=True)
class Entry:
    text: str
    lines: list[Line]


def cover_lines(document: Document) -> list[Line]:
    """The first pages with text, their headers and footers, then the synopsis."""
    listings = {document.lines[index].page for index in document.contents} - {document.lines[0].page}
    pages = [page for page in document.pages if page.lines and page.number not in listings][:_PAGES]
    numbers = {page.number for page in pages if page.number < pages[0].number + 2 * _PAGES}
    wanted = [
        line
        for index, line in enumerate(document.lines)
        if (part := document.part_at(index)) == "synopsis"
        or (line.page in numbers and part != "contents" and (part != "history" or line.page == pages[0].number))
    ]
    opening, later = ([line for line in wanted if (line.page in numbers) == side] for side in (True, False))
    return [*opening, *(line for page in pages for line in page.running), *later[:300]]


def design_sentences(document: Document) -> list[Sentence]:
    """Where a protocol describes itself and not earlier studies: its title page, design sections and synopsis."""
    first = [line for line in document.lines[:60] if line.page == document.lines[0].page]
    designs = document.titled(
        r"design|investigational plan|(description|overview) of (the )?(study|trial)|^(\w+:? ){0,2}method(s|ology)?$",
        unless="rationale|statistic",
    )
    synopses = [
        section
        for section in document.sections
        if section.part == "synopsis" and not (section.parent and section.parent.part == "synopsis")
    ]
    return [
        *split_sentences(to_blocks(first)),
        *(list(document.sentences([*designs[:3], *synopses])) or document.prose),
    ]


def labelled(lines: list[Line], label: str, wraps: bool = False, anywhere: bool = False) -> Iterator[Entry]:
    """What follows each occurrence of a label: on its line, in the next cell, or below it."""
    pattern = re.compile(rf"{r'(?<![a-z])' if anywhere else '^'}(?:{label})(?![a-z])\s*(?P<colon>[:#]*)\s*", re.I)
    for index, line in enumerate(lines):
        if not (match := pattern.search(line.text)):
            continue
        rest, following = line.text[match.end() :], lines[index + 1 : index + 10]
        if rest and not (match["colon"] or anywhere or _tabbed(line, match.end())):
            continue
        if not rest and (
            not following or following[0].page != line.page or (_ANY_LABEL.match(following[0].text) and not wraps)
        ):
            continue
        own = [line] if rest else [line, following.pop(0)]
        texts = [rest or own[-1].text]
        for more in following if wraps else []:
            if not continues(own[-1], more):
                break
            own.append(more)
            texts.append(more.text)
        yield Entry(join_lines(texts), own)


def _tabbed(line: Line, offset: int) -> bool:
    count = len(line.text[:offset].split())
    return 0 < count < len(line.words) and line.words[count].left - line.words[count - 1].right > line.main.size


def continues(line: Line, following: Line) -> bool:
    """Whether a title goes on in the next line."""
    last, first = line.words[-1], following.main
    close = line.page == following.page and line.cell == following.cell and 0 < following.y - line.y < 2.1 * first.size
    alike = abs(line.main.size - first.size) < 0.8 and (
        last.bold == following.words[0].bold or line.bold == following.bold
    )
    unfinished = bool(re.search(r"(\b(of|in|with|and|to|the|for|an?)|[,-])$", line.text, re.I))
    is_label = re.match(
        r"(protocol|study|version|amendment|sponsor|short title|eudract|date|nct|ind)\b.{0,20}[\d:]|\S*\d{3}\S*$",
        following.text,
        re.I,
    )
    return close and alike and (unfinished or not (_ANY_LABEL.match(following.text) or is_label))
