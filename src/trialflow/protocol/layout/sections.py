"""The section tree, from bookmarks, the table of contents and the look of headings."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from trialflow.protocol.layout.geometry import Line, Word, join_lines
from trialflow.protocol.layout.pdf import Bookmark

Part = Literal["body", "synopsis", "appendix", "front", "history", "analysis plan", "contents"]
MINOR = 9
"""The level of a heading that has no number and is listed nowhere."""

NUMBERED = re.compile(
    r"(?:section\s+)?(\d{1,2}(?:\.\d{1,2}){0,5}|(?-i:[IVX]{1,4}|[A-Z])(?=\.\s))[.:]?\s+(?=[^\W\d_]|\d+-)", re.I
)
_APPENDIX = re.compile(r"(protocol\s+)?(appendix|attachment|annex)\s+[\w.]{1,8}\b", re.I)
_CAPTION = re.compile(r"(table|figure)\s+[\dA-Z]", re.I)
_ENTRY = re.compile(r"(.*?)(?:[.·…_] ?){4,}\s*(?:\d{1,4}|[ivx]+|error.*)?$", re.I)
_PARTS: dict[Part, re.Pattern[str]] = {
    "contents": re.compile(r"^(table of )?contents$|^list of (tables|figures|appendices)", re.I),
    "history": re.compile(
        r"summary of (\w+ )?changes|(amendment|document|revision|protocol|version) history|amendment.{0,25}"
        r"(summary|rationale)"
        r"|(rationale|reasons?) for (the )?amendment|^(protocol )?amendment,? (no|version|\d)|history of changes",
        re.I,
    ),
    "synopsis": re.compile(r"synopsis|^((protocol|study|trial|executive) )?summary$|^abstract$|^pr[eé]cis", re.I),
    "appendix": re.compile(r"^(protocol )?(appendi|attachment|annex)", re.I),
}
_CRITERIA = re.compile(r"\b(in|ex)clusion|eligib", re.I)
_PLAN = re.compile(r"statistical analysis plan|reporting and analysis plan", re.I)


@dataclass(eq=False)
class Section:
    number: str
    title: str
    level: int
    start: int
    """The index of its heading among the document's lines. `end` is past its last subsection."""
    size: int = 1
    end: int = 0
    part: Part = "body"
    parent: "Section | None" = None

    @property
    def name(self) -> str:
        return f"{self.number} {self.title}".strip()


def key(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.lower())


def contents_lines(lines: list[Line]) -> dict[int, str]:
    """The lines of tables of contents, each with its entry. Between two close entries is a wrapped one."""
    by_page: dict[int, dict[int, str]] = defaultdict(dict)
    for index, line in enumerate(lines):
        words = line.words
        if match := _ENTRY.match(line.text) if re.search(r"\.\s?\.|[·…]|__\s*\d+$", line.text) else None:
            by_page[line.page][index] = match[1]
        elif (
            len(words) > 1
            and words[-1].text.isdigit()
            and words[-1].left - words[-2].right > 60
            and NUMBERED.match(line.text)
        ):
            by_page[line.page][index] = line.text.rpartition(" ")[0]
    entries: dict[int, str] = {}
    for page, found in by_page.items():
        if len(found) >= 4 or (entries and lines[max(entries)].page == page - 1):
            entries |= {
                before: lines[before].text
                for i in found
                for before in (i - 2, i - 1)
                if {i - 2, i - 3} & {*found} and before > min(found)
            }
            entries |= found
    return entries


def find_sections(lines: list[Line], bookmarks: list[Bookmark], contents: dict[int, str]) -> list[Section]:
    body = _body_font(lines)
    listed = {key(entry) for entry in contents.values()}
    marked = {(mark.page, key(mark.title)): mark.level for mark in bookmarks}
    sections: list[Section] = []
    for index, line in enumerate(lines):
        if index in contents or len(line.text) > 130 or (sections and index < sections[-1].start + sections[-1].size):
            continue
        if section := _heading(lines, index, body, listed, marked):
            sections.append(section)
    sections = _in_sequence(sections, lines, listed | {title for _, title in marked})
    if sum(bool(section.number) for section in sections) < 3:  # Then capitals alone mark a chapter.
        for section in sections:
            section.level -= section.level == MINOR and section.title.isupper()
    _nest(sections, len(lines))
    _assign_parts(sections, lines)
    _mark_appended(sections)
    return sections


def _body_font(lines: list[Line]) -> tuple[str, float]:
    fonts: Counter[tuple[str, float]] = Counter()
    for line in lines:
        fonts[line.main.font, line.main.size] += len(line.words)
    return fonts.most_common(1)[0][0]


def _heading(
    lines: list[Line], index: int, body: tuple[str, float], listed: set[str], marked: dict[tuple[int, str], int]
) -> Section | None:
    line, size = lines[index], 1
    text, prominent = line.text, line.bold or line.main.size > body[1] + 0.9
    if (
        _CAPTION.match(text)
        or not re.search(r"[^\W\d_]{2}", text)
        or (line.cell and line.cell.right - line.cell.left < 350)
    ):
        return None
    numbered, appendix = NUMBERED.match(text), _APPENDIX.match(text)
    if (
        prominent
        and (numbered or appendix)
        and index + 1 < len(lines)
        and _wraps(line, lines[index + 1], bool(appendix))
    ):
        text, size = join_lines([text, lines[index + 1].text]), 2
    marked_level = marked.get((line.page, key(text))) or marked.get((line.page, key(line.text)))
    known = bool(marked_level) or key(line.text) in listed or key(text) in listed
    if numbered:
        number, title = numbered[1].removesuffix(".0"), text[numbered.end() :].strip()
        titled = len(line.words) <= 9 and all(word[0].isupper() for word in re.findall(r"[a-zA-Z]{5,}", title) or "x")
        other_font = line.main.font != body[0] and len(line.words) <= 9
        plain = (
            "." in numbered[1] and (titled or other_font) and title[0].isupper() and not title.endswith((".", ",", ";"))
        )
        if known or plain or (prominent and not title.split()[0].islower()) or (title.isupper() and len(title) > 6):
            return Section(
                number, title, 2 if number.isalpha() and number[0] not in "IVX" else number.count(".") + 1, index, size
            )
    elif (appendix and prominent) or (known and (prominent or marked_level or text.isupper())):
        return Section(
            "", text, marked_level or (1 if appendix or _part(text) else MINOR - text.isupper()), index, size
        )
    elif (
        (prominent or text.isupper()) and len(line.words) <= 12 and text[0].isupper() and not text.endswith((".", ","))
    ):
        return Section("", text, MINOR - 1 if _part(text) else MINOR, index)
    return None


def _wraps(line: Line, following: Line, appendix: bool) -> bool:
    close = following.page == line.page and 0 < following.y - line.y < 1.5 * line.main.size
    cut = appendix or line.right - line.left > 280
    return close and cut and _look(following.main) == _look(line.main) and not NUMBERED.match(following.text)


def _look(word: Word) -> tuple[str, int]:
    return word.font, round(word.size)


def _in_sequence(sections: list[Section], lines: list[Line], listed: set[str]) -> list[Section]:
    """Drop the bold items of numbered lists, which look like chapters but do not count on from the last one."""
    kept, chapter, look = [], 0, None
    numbered = [section for section in sections if section.number[:1].isdigit()]
    following = dict(pairwise(numbered))
    for section in sections:
        line = lines[section.start]
        known = key(line.text) in listed or key(section.name) in listed
        if section.number.isdigit():
            opens = section in following and following[section].number.startswith(f"{section.number}.")
            opens = opens and int(section.number) != chapter
            counts_on = 0 < int(section.number) - chapter <= 2 and look in (
                None,
                (_look(line.main), line.text.isupper()),
            )
            if not (known or opens or counts_on):
                continue
            look = _look(line.main), line.text.isupper()
        elif section.number.isalpha() and chapter and not known:
            section.level = MINOR
        if section.number[:1].isdigit():
            chapter = int(section.number.partition(".")[0])
        kept.append(section)
    return kept


def _nest(sections: list[Section], end: int) -> None:
    open_sections: list[Section] = []
    for section in sections:
        while open_sections and open_sections[-1].level >= section.level:
            open_sections.pop().end = section.start
        section.parent, section.end = open_sections[-1] if open_sections else None, end
        open_sections.append(section)


def _part(title: str) -> Part | None:
    return next((part for part, pattern in _PARTS.items() if pattern.search(title.strip(" :"))), None)


def _assign_parts(sections: list[Section], lines: list[Line]) -> None:
    first = next((section.start for section in sections if section.number), 0)
    plan = _plan_start(lines, sections)
    for section in sections:
        own, parent = _part(section.title), section.parent
        inherited = parent.part if parent and parent.part not in ("front", "contents") else None
        if section.start >= plan:
            section.part = "analysis plan"
        elif own in ("history", "synopsis") or (own and not inherited):
            section.part = own or "body"
        else:
            section.part = inherited or ("front" if section.start < first else "body")


def _mark_appended(sections: list[Section]) -> None:
    """Numbering that starts again after the body belongs to an attachment, or to an amendment that quotes old text."""
    chapter, has_criteria = 0, False
    appended: Part | None = None
    for section in sections:
        if section.number.isdigit():
            if int(section.number) == 1 and chapter >= 5 and has_criteria:
                appended = "history" if "amendment" in section.title.lower() else "appendix"
            chapter = int(section.number)
        has_criteria |= bool(section.number and section.part == "body" and _CRITERIA.search(section.title))
        if appended and section.part in ("body", "synopsis"):
            section.part = appended


def _plan_start(lines: list[Line], sections: list[Section]) -> int:
    """An appended analysis plan has a title page of its own: a short one, after the protocol's criteria."""
    criteria = next((s.start for s in sections if s.number and _CRITERIA.search(s.title)), len(lines))
    lengths = Counter(line.page for line in lines)
    for section in sections:
        page = lines[section.start].page
        titled = not section.number and _PLAN.match(section.title) and lengths[page] < 35
        if titled and section.start > criteria and lines[max(section.start - 8, 0)].page < page:
            return section.start
    return len(lines)
