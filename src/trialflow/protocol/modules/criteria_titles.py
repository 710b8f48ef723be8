"""Where lists of inclusion and exclusion criteria start."""

import re
from dataclasses import dataclass
from itertools import pairwise

from trialflow.protocol.layout.document import RANK, Document
from trialflow.protocol.layout.sections import MINOR, NUMBERED, Section

_TITLE = (
    r"(?:[\w/-]+ ){{0,4}}?(?:{0} criteria|(?:criteria|conditions) for (?:\w+ )?{0})(?P<rest>.{{0,70}})"
    r"|(?:(?:subject|patient|participant) )?{0}s?:?"
)
_TITLES = {
    "inclusion": re.compile(_TITLE.format("inclusion"), re.I),
    "exclusion": re.compile(_TITLE.format("(?:exclusion|non-inclusion|ineligibility)"), re.I),
}
_GENERAL = re.compile(r"(\w+ ){0,3}(eligibility|entry|selection)( criteria| requirements)?( (of|for) \w+)?:?", re.I)
LEAD_INS = {
    "exclusion": re.compile(
        r"(be excluded|are excluded|not (be )?(eligible|enrolled|included)|ineligible).*(following|if\b.*:)"
        r"|any of the following.*exclu",
        re.I,
    ),
    "inclusion": re.compile(
        r"(eligible|included|enrolled).*(following|if\b.*:)|(meet|fulfill?|satisfy) all (of )?the following", re.I
    ),
}
_NOT_A_TITLE = re.compile(
    r"\b(and|or) (in|ex)clusion|clusion\s*/|rationale|justification|review|check|\bsee\b|\bmeets?\b"
    r"|\bnot?\b(?!-)|change|violat|randomi[sz]ation|section",
    re.I,
)


@dataclass(frozen=True)
class Opening:
    kind: str
    index: int
    rank: tuple[int, int]
    """Lower is better: the document's part, then a heading, a plain title, a lead-in or a general title."""


def find_openings(document: Document) -> list[Opening]:
    openings: list[Opening] = []
    for index, line in enumerate(document.lines):
        if (
            not re.search("clu|ligib|ntry|election|following", line.text, re.I)
            or (part := document.part_at(index)) not in RANK
        ):
            continue
        section = document.section_at(index)
        is_heading = bool(section and section.start == index and section.level < MINOR - 1)
        title = (
            line.text[number.end() :]
            if (number := NUMBERED.match(line.text))
            else re.sub(r"^(\(?\w[.)]|•)\s+", "", line.text)
        )
        place = RANK[part] if part != "front" else 1
        if kind := _kind(title, line in document.headings):
            openings.append(Opening(kind, index, (place, 0 if is_heading else 1)))
        elif line in document.headings and _GENERAL.fullmatch(title):
            openings.append(Opening("inclusion", index, (place + 2, 3)))
        elif section and re.search("eligib|population|selection|criteria", section.title, re.I):
            kind = next((kind for kind, pattern in LEAD_INS.items() if pattern.search(line.text)), None)
            titled = [o for o in openings[-1:] if o.index >= _chapter(section).start and o.rank[1] < 2]
            if kind and not any(o.kind == kind or o.index >= section.start for o in titled):
                openings.append(Opening(kind, index, (place, 2)))
    # "Eligibility criteria" just before "Exclusion criteria" are the inclusion criteria.
    for position, (general, following) in enumerate(pairwise(openings)):
        if general.rank[1] == 3 and following.kind == "exclusion" and following.rank[1] < 2:
            openings[position] = Opening("inclusion", general.index, following.rank)
    return openings


def _chapter(section: Section) -> Section:
    return _chapter(section.parent) if section.level == MINOR and section.parent else section


def _kind(title: str, is_heading: bool) -> str | None:
    label = title.partition(":")[0]
    for kind, pattern in _TITLES.items():
        match = pattern.fullmatch(label.strip(" ."))
        if match and title[0].isupper() and not _NOT_A_TITLE.search(label):
            rest = (match["rest"] or "").strip()
            if is_heading or not rest or rest.startswith(("(", "-", "–", "for ", "includ", "are")):
                return kind
    return None
