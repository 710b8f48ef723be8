"""The notes under a schedule, which may run on over the next pages."""

import re
from itertools import takewhile

from trialflow.protocol.layout.document import Document
from trialflow.protocol.layout.geometry import Line, join_lines
from trialflow.protocol.layout.sections import MINOR
from trialflow.protocol.schedule.fragments import Fragment
from trialflow.protocol.schedule.printed import Footnote
from trialflow.protocol.schedule.unruled import CAPTION
from trialflow.protocol.values import cite

_MAX_PAGES = 4
_OPENING = re.compile(
    r"(?:X(?=[a-z]\b))?[(\[]?([a-zA-Z]|([a-z])\2|\d{1,2}|[*†‡§¶#]+)(?:([.):\]]| ?=)\s*|\s+|(?<=[*†‡§¶#]))(?=\S)"
)
_GENERAL = re.compile(r"(abbreviations?|notes?|key)\b.{0,3}:", re.I)


def read_footnotes(
    document: Document, fragments: list[tuple[int, Fragment]], starts: list[int], used: set[str]
) -> list[Footnote]:
    """`fragments` come with the index of their first line, and `starts` holds that of every table."""
    notes: list[tuple[str, list[Line], list[str]]] = []
    for (start, fragment), stop in zip(fragments, [*(start for start, _ in fragments[1:]), None], strict=True):
        end = stop or next((other for other in starts if other > start), len(document.lines))
        is_open = False
        for line in [*fragment.notes, *_below(document, fragment, start, end)]:
            opening = _opening(line, used, {marker for marker, _, _ in notes})
            if opening and opening[0].isdigit() and opening[0] not in used and line.page > fragment.grid.page:
                break  # A numbered list of whatever follows the table.
            if opening:
                notes.append((opening[0], [line], [opening[1]]))
                is_open = True
            elif is_open and _runs_on(notes[-1][1], line):
                notes[-1][1].append(line)
                notes[-1][2].append(line.text)
            else:
                is_open = False
    distinct = {(marker, join_lines(texts)): lines for marker, lines, texts in notes}
    return [
        Footnote(marker=marker, text=text, source=cite(document, lines, text))
        for (marker, text), lines in distinct.items()
        if text
    ]


def _below(document: Document, fragment: Fragment, start: int, end: int) -> list[Line]:
    page = fragment.grid.page
    lines = [line for line in document.lines[start:end] if line.page > page or line.y > fragment.grid.ys[-1]]

    def is_repeated_title(line: Line) -> bool:
        return bool(re.search(r"\bcont(inued|[’']?d)?\b", line.text, re.I)) and line in document.headings

    def belongs(line: Line) -> bool:
        section = document.section_at(document.index[line])
        titled = line in document.headings and bool(section and section.level < MINOR)
        return line.page <= page + _MAX_PAGES and not titled and not (CAPTION.match(line.text) and line.bold)

    return list(takewhile(belongs, (line for line in lines if not is_repeated_title(line))))


def _opening(line: Line, used: set[str], known: set[str]) -> tuple[str, str] | None:
    first = line.words[0]
    if first in line.raised and len(first.text) <= 3:
        return first.text.strip(".)("), line.text[len(first.text) :].strip()
    if _GENERAL.match(line.text):
        return "", line.text
    if match := _OPENING.match(line.text):
        rest = line.text[match.end() :]
        tabbed = len(line.words) > 1 and line.words[1].left - first.right > 0.6 * line.main.size
        if (match[1] in used - known and (match[3] or tabbed or not rest[0].islower())) or (
            match[3] and rest[0].isupper() and match[1] not in known
        ):
            return match[1], rest
    return None


def _runs_on(note: list[Line], line: Line) -> bool:
    last = note[-1]
    if line.page != last.page:
        return abs(line.main.size - last.main.size) < 0.6 and (
            line.left > note[0].left + 3 or not last.text.endswith(".")
        )
    return line.y - last.y < 1.6 * line.main.size or (
        line.left > note[0].left + 3 and line.y - last.y < 2.5 * line.main.size
    )
