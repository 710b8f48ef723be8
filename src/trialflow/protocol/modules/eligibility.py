"""Inclusion and exclusion criteria."""

import re
from itertools import takewhile, zip_longest

from pydantic import Field

from trialflow.protocol.layout.blocks import Block, to_blocks
from trialflow.protocol.layout.document import Document
from trialflow.protocol.layout.geometry import Line
from trialflow.protocol.layout.sections import MINOR
from trialflow.protocol.modules.criteria_titles import LEAD_INS, Opening, find_openings
from trialflow.protocol.modules.lists import Item, is_subheading, to_items
from trialflow.protocol.values import DOUBTFUL, Module, Value, cite

_MAX_LINES = 600
_AMENDED = r"\W*(?:(?:this )?criterion (?:was |has been )?)?(?:{})(?: (?:per|in|by|with) [\w .-]{{0,25}}\d)?\W*"
_DELETED = re.compile(_AMENDED.format("deleted|removed"), re.I)
_MODIFIED = re.compile(_AMENDED.format("modified|revised|changed"), re.I)
_NEXT_TOPIC = re.compile(
    r"\b(procedures?|design|methods?|endpoints?|outcomes?|objectives?|recruitment|withdrawal|statistic\w+"
    r"|sample size|duration|randomi[sz]ation"
    r"|discontinuation|restrictions|lifestyle|screen failures|number of|(study|investigational|test) "
    r"(treatments?|drugs?|products?|plan)|end of study|interventions?)\b",
    re.I,
)


class Criterion(Value):
    """`text` is the whole criterion, with each sub-item on a line of its own."""

    number: str = ""
    group: str = ""
    sub_items: list[str] = Field(default_factory=list)


class Eligibility(Module):
    inclusion: list[Criterion] = Field(default_factory=list)
    exclusion: list[Criterion] = Field(default_factory=list)
    notes: list[Value] = Field(default_factory=list)
    """Text among the criteria that is part of none."""


def read_eligibility(document: Document) -> Eligibility:
    openings = find_openings(document)
    found = Eligibility()
    for kind in ("inclusion", "exclusion"):
        lists = [(opening, *_read_list(document, opening, openings)) for opening in openings if opening.kind == kind]
        for criteria, notes in _best([each for each in lists if each[1]]):
            getattr(found, kind).extend(criteria)
            found.notes += notes
    return found


_List = tuple[Opening, list[Criterion], list[Value]]


def _best(lists: list[_List]) -> list[tuple[list[Criterion], list[Value]]]:
    """The best-placed list, with those of the study's other parts or cohorts that follow it."""
    if not lists:
        return []
    longest = max(len(criteria) for _, criteria, _ in lists)
    # A body section may only refer to the synopsis or an appendix, and then reads as one doubtful item.
    lists = [each for each in lists if len(each[1]) > 1 or each[1][0].confidence > DOUBTFUL or longest < 3]
    rank = min(opening.rank for opening, _, _ in lists)
    runs: list[list[_List]] = []
    for each in (each for each in lists if each[0].rank == rank):
        near = bool(runs) and _page(each[1][0]) - _page(runs[-1][-1][1][-1]) <= 3
        repeats = bool(runs) and rank[1] > 0 and each[1][0].text[:30] == runs[-1][0][1][0].text[:30]
        if near and not repeats:
            runs[-1].append(each)
        else:
            runs.append([each])
    chosen = runs[0] if rank[1] == 0 else max(runs, key=lambda run: sum(len(each[1]) for each in run))
    return [(criteria, notes) for _, criteria, notes in chosen]


def _page(criterion: Criterion) -> int:
    return criterion.source.page if criterion.source else 0


def _read_list(document: Document, opening: Opening, openings: list[Opening]) -> tuple[list[Criterion], list[Value]]:
    later = (
        o.index for o in openings if o.index > opening.index and (o.kind != opening.kind or o.rank == opening.rank)
    )
    end = min(next(later, len(document.lines)), _section_end(document, opening), opening.index + _MAX_LINES)
    first, following = document.lines[opening.index], document.lines[opening.index + 1 : end]
    blocks = document.blocks(opening.index + 1, _cell_end(first, following, opening.index + 1))
    if column := _own_column(document, opening, openings):
        blocks = to_blocks(column)
    elif opening.rank[1]:
        blocks = _before_next_topic(blocks)
    items, loose = to_items(_within(first, blocks))
    if items and _only_leads_in(items):
        items, loose = to_items([block for block in _within(first, blocks) if block is not items[0].head])
    deleted = [item for item in items if _DELETED.fullmatch(item.head.text) and not item.children]
    items, loose = [item for item in items if item not in deleted], loose + [item.head for item in deleted]
    if not items:
        return _from_prose(document, opening, blocks), []
    notes = [
        block
        for block in loose
        if (block.marker or not is_subheading(block))
        and document.index[block.lines[0]] > document.index[items[0].head.lines[0]]
    ]
    criteria = [
        _criterion(document, item, 1.0 if opening.rank[1] < 2 else DOUBTFUL)
        for item in items
        if item.head.text or item.children
    ]
    return criteria, [Value(text=block.text, source=cite(document, block.lines)) for block in notes]


def _own_column(document: Document, opening: Opening, openings: list[Opening]) -> list[Line]:
    """Where the two lists stand side by side under their titles, the lines of this one."""
    title = document.lines[opening.index]
    others = [document.lines[o.index] for o in openings if abs(o.index - opening.index) == 1 and o.kind != opening.kind]
    if not (cell := title.cell) or not any(other.cell and other.cell.row == cell.row for other in others):
        return []
    table = takewhile(lambda line: line.cell, document.lines[opening.index + 1 : opening.index + _MAX_LINES])
    return [line for line in table if line.cell and line.cell.column == cell.column and line.text != title.text]


def _within(title: Line, blocks: list[Block]) -> list[Block]:
    """A title that is itself an item of a list ends at that list's next item."""
    own, marked = to_blocks([title])[0].marker, [block for block in blocks if block.marker]
    if not own or not marked or marked[0].left < title.left + 9:
        return blocks
    return list(takewhile(lambda b: not (b.marker and b.marker.style == own.style and b.left < title.left + 3), blocks))


def _only_leads_in(items: list[Item]) -> bool:
    """Whether the first item is "Subjects must meet all of the following:", which some templates number too."""
    announces = any(pattern.search(items[0].head.text) for pattern in LEAD_INS.values())
    return announces and items[0].head.text.endswith(":") and (len(items) == 1 or not items[0].children)


def _section_end(document: Document, opening: Opening) -> int:
    section = document.section_at(opening.index)
    if section and opening.rank[1] == 0:
        return section.end
    return next(
        (
            s.start
            for s in document.sections
            if s.start > opening.index
            and s.level < MINOR - 1
            and not _counts_items(s.number, section.number if section else None)
        ),
        len(document.lines),
    )


def _counts_items(number: str, parent: str | None) -> bool:
    return bool(parent) and number.startswith(f"{parent}.")


def _cell_end(title: Line, lines: list[Line], start: int) -> int:
    """In a synopsis table, the list ends with its row."""
    beside = bool(title.cell and lines and lines[0].cell and lines[0].cell.column > 0)
    ends = (n for n, line in enumerate(lines) if beside and (not line.cell or line.cell.column == 0))
    return start + next(ends, len(lines))


def _before_next_topic(blocks: list[Block]) -> list[Block]:
    """Without numbered sections, a list ends at the next title that does not merely group its items."""
    last = None
    for index, (block, following) in enumerate(zip_longest(blocks, blocks[1:])):
        titled = block.heading or (block.lines[0].words[0].bold and ":" in block.text[:40])
        if index and not block.marker and (titled or is_subheading(block)):
            marker = following.marker if following else None
            counts_on = bool(marker and last and marker.count and last.count and marker.count == last.count + 1)
            if not counts_on and (_NEXT_TOPIC.search(block.text.partition(":")[0]) or (titled and not marker)):
                return blocks[:index]
        last = (
            block.marker
            if block.marker and block.marker.count and (not last or block.marker.style == last.style)
            else last
        )
    return blocks


def _criterion(document: Document, item: Item, confidence: float) -> Criterion:
    if _MODIFIED.fullmatch(item.head.text) and item.children:  # The criterion as amended follows.
        item = Item(item.children[0], item.group, item.children[1:])
    head, marker = item.head, item.head.marker
    parts = [f"{child.marker.text.strip()} {child.text}" if child.marker else child.text for child in item.children]
    lines = [line for block in (head, *item.children) for line in block.lines]
    opening = head.text if len(head.text) > 20 else ""
    return Criterion(
        text="\n".join(filter(None, [head.text, *parts])),
        number=marker.text.strip(" ([.)]:") if marker and marker.count is not None else "",
        group=item.group,
        sub_items=[child.text for child in item.children if child.marker],
        source=cite(document, lines, opening),
        confidence=confidence,
    )


def _from_prose(document: Document, opening: Opening, blocks: list[Block]) -> list[Criterion]:
    """With no markers, each paragraph is a criterion. A lone paragraph is split at its numbers or semicolons."""
    if document.lines[opening.index].text.partition(":")[2].strip():
        blocks = document.blocks(
            opening.index, document.index[blocks[0].lines[-1]] + 1 if blocks else opening.index + 1
        )[:1]
        texts = [(blocks[0].text.partition(":")[2].strip(), blocks[0])]
    else:
        texts = [(block.text, block) for block in blocks if not block.heading and not block.text.endswith(":")]
    if len(texts) == 1:
        text, block = texts[0]
        numbered = re.split(r"(?:^|(?<=\s))\(?(?:\d{1,2}|[a-z])\)\s+", text)
        texts = [(part.strip(" ;,"), block) for part in (numbered[1:] if len(numbered) > 2 else text.split("; "))]
    return [
        Criterion(text=text, source=cite(document, block.lines, text), confidence=DOUBTFUL)
        for text, block in texts
        if text
    ]
