"""Objectives and their endpoints, from a table or from prose."""

import re
from dataclasses import dataclass, field

from pydantic import Field

from trialflow.protocol.layout.blocks import Block
from trialflow.protocol.layout.document import Document, split_sentences
from trialflow.protocol.layout.pages import fold
from trialflow.protocol.layout.sections import MINOR, Section
from trialflow.protocol.modules import objective_wording as wording
from trialflow.protocol.modules.estimands import Estimand, read_estimands
from trialflow.protocol.modules.objective_tables import blocks_with_roles
from trialflow.protocol.modules.objective_wording import (
    ENDPOINT,
    LABEL,
    OBJECTIVE,
    STATEMENT,
    VERB,
    Level,
    Role,
    level_of,
    role_of,
)
from trialflow.protocol.values import DOUBTFUL, Module, Value, cite


class Endpoint(Value):
    level: Level = "secondary"


class Objective(Value):
    level: Level = "secondary"
    endpoints: list[Endpoint] = Field(default_factory=list)


class Objectives(Module):
    objectives: list[Objective] = Field(default_factory=list)
    estimands: list[Estimand] = Field(default_factory=list)


@dataclass
class _Group:
    """The objectives of one table row or under one heading, and the endpoints that follow them."""

    in_table: bool = False
    objectives: list[Objective] = field(default_factory=list)
    endpoints: list[Endpoint] = field(default_factory=list)


@dataclass
class _Reading:
    """What has been read of a section so far, and what its last heading or lead-in announced."""

    document: Document
    role: Role = "objective"
    level: Level | None = None
    groups: list[_Group] = field(default_factory=lambda: [_Group()])
    last: dict[Role | None, tuple[Value, Block]] = field(default_factory=dict)
    """By column, what the next block may continue."""
    row: object = None

    @property
    def objectives(self) -> list[Objective]:
        return [objective for group in self.groups for objective in group.objectives]

    def take(self, block: Block, column: Role | None) -> None:
        text = block.text
        if column == "other" or wording.NOT_AN_ITEM.match(text):
            return
        if not column and wording.is_label(block):
            self._announce(text)
        elif column and LABEL.fullmatch(text):
            self.level = level_of(text) or self.level if column == "objective" else self.level
        elif self._extends(block, column):
            self.last[column][0].text += f"\n{block.marker.text.strip()} {text}" if block.marker else f" {text}"
        elif column:
            self._in_table(block, column)
        else:
            self._in_prose(block)

    def _announce(self, text: str) -> None:
        self.level, self.role, self.last = level_of(text) or self.level, role_of(text) or self.role, {}
        group = self.groups[-1]
        is_closed = group.in_table or group.endpoints or any(each.level != self.level for each in group.objectives)
        if self.role == "objective" and is_closed:
            self.groups.append(_Group())

    def _extends(self, block: Block, column: Role | None) -> bool:
        if column not in self.last:
            return False
        value, head = self.last[column]
        first, start = block.lines[0], head.lines[0]
        if isinstance(value, Objective) and not column and (self.role == "endpoint" or VERB.match(block.text)):
            return False
        if column and first.cell != start.cell and first.page == start.page:
            return False
        if not block.marker:
            return block.text[0].islower() and not re.match(r"[a-z]\w*[A-Z]", block.text)
        if head.marker:
            return block.left > head.left + 8
        return head.text.endswith(":") and start.cell == first.cell and not VERB.match(block.text)

    def _in_table(self, block: Block, column: Role) -> None:
        if block.text.endswith(":") and len(block.text.split()) < 5:
            return
        text = self._unlabelled(block.text) if column == "objective" else block.text
        row = block.lines[0].page, block.lines[0].cell
        if column == "objective" and (row != self.row or not self.groups[-1].in_table):
            self.groups.append(_Group(in_table=True))
            self.row = row
        self._add(block, text, column, column=column)

    def _unlabelled(self, text: str) -> str:
        label, rest = wording.split_label(text)
        if label:
            self._announce(label)
        return rest

    def _in_prose(self, block: Block) -> None:
        text = self._unlabelled(block.text)
        is_item = bool(block.marker) or text != block.text
        statements = [sentence.text for sentence in split_sentences([block]) if STATEMENT.search(sentence.text)]
        opens_list = not block.marker and bool(wording.LEADS_IN.search(text))
        if statements and not block.marker and (self.role != "other" or level_of(statements[0][:30])):
            self._take_statements(block, statements)
        elif VERB.match(text) and self.role != "other" and (self.role == "objective" or text.lower().startswith("to ")):
            self.role = "objective"
            self._add(block, text, "objective")
        elif not block.marker and not opens_list and wording.ENDPOINT_STATEMENT.search(text):
            self.level = level_of(text[:50]) or self.level
            self._add(block, text, "endpoint")
        elif opens_list and role_of(text[-120:]):
            self._announce(text[-120:])
        elif self.role == "endpoint" and (is_item or (not self.last and len(text) < 250)):
            self._add(block, text, "endpoint")
        elif self.role == "objective" and (
            is_item or (self.level and not self.groups[-1].objectives and not opens_list)
        ):
            self._add(block, text, "objective", DOUBTFUL)

    def _take_statements(self, block: Block, statements: list[str]) -> None:
        names_endpoints = block.text.endswith(":") and re.search(ENDPOINT, block.text[-90:], re.I)
        for statement in statements:
            self._announce(f"{statement.partition(' to ')[0][:60]} objective")
            self.groups += [_Group()] if names_endpoints else []
            if names_endpoints or not wording.ONLY_LEADS_IN.search(statement):
                for part in wording.enumerated(statement):
                    self._add(block, part, "objective")
        self.role = "endpoint" if names_endpoints else "objective"

    def _add(self, block: Block, text: str, role: Role, confidence: float = 1.0, column: Role | None = None) -> None:
        source, group = cite(self.document, block.lines, text), self.groups[-1]
        if role == "objective":
            level = self.level or ("secondary" if self.objectives else "primary")
            confidence = confidence if self.level else DOUBTFUL
            group.objectives.append(Objective(text=text, level=level, source=source, confidence=confidence))
            self.last[column] = group.objectives[-1], block
        else:
            group.endpoints.append(Endpoint(text=text, level=self.level or "primary", source=source))
            self.last[column] = group.endpoints[-1], block


def read_objectives(document: Document) -> Objectives:
    sections = document.titled(OBJECTIVE, unless=r"analys|statistic|rationale")
    readings = (_read(document, _with_neighbours(section, sections)) for section in sections)
    reading = next((each for each in readings if each.objectives), None) or _from_statements(document)
    objectives, groups = reading.objectives, [group for group in reading.groups if group.endpoints]
    if not groups and (sections := document.titled(ENDPOINT, unless=r"analys|statistic|adverse|reported|pregnan")):
        groups = _read(document, _with_neighbours(sections[0], sections), "endpoint").groups
        groups = [_Group(endpoints=group.endpoints) for group in groups]
    for group in groups if objectives else []:
        _attach(group, objectives)
    distinct: dict[str, Objective] = {}
    for objective in objectives:
        if (first := distinct.setdefault(fold(objective.text), objective)) is not objective:
            first.endpoints += objective.endpoints
    return Objectives(objectives=list(distinct.values()), estimands=read_estimands(document))


def _attach(group: _Group, objectives: list[Objective]) -> None:
    """USDM keeps an endpoint under an objective. Endpoints of several levels together are a list for all objectives."""
    is_own = group.in_table or {each.level for each in group.endpoints} <= {each.level for each in group.objectives}
    candidates = group.objectives if is_own and group.objectives else objectives
    in_step = group.in_table and len(group.objectives) == len(group.endpoints)
    for index, endpoint in enumerate(group.endpoints):
        owner = group.objectives[index] if in_step else _most_alike(endpoint, candidates)
        endpoint.level = owner.level if group.in_table else endpoint.level
        owner.endpoints.append(endpoint)


def _most_alike(endpoint: Endpoint, objectives: list[Objective]) -> Objective:
    def words(value: Value) -> set[str]:
        return set(re.findall(r"\w{4,}", value.text.lower()))

    return max(objectives, key=lambda each: (each.level == endpoint.level, len(words(each) & words(endpoint))))


def _with_neighbours(section: Section, sections: list[Section]) -> list[Section]:
    """Primary and secondary objectives are often sections side by side."""
    run = [section]
    for other in sorted(sections, key=lambda each: each.start):
        if other.part == section.part and other.parent is section.parent and 0 <= other.start - run[-1].end < 60:
            run.append(other)
    return run


def _read(document: Document, sections: list[Section], role: Role = "objective") -> _Reading:
    reading = _Reading(document, role)
    end = sections[-1].end
    if sections[-1].level >= MINOR - 1:  # Its own labels look like headings of the same rank.
        later = (s for s in document.sections if s.start >= end and not (role_of(s.title) or LABEL.fullmatch(s.title)))
        end = next((s.start for s in later), len(document.lines))
    for block, column in blocks_with_roles(document, document.lines[sections[0].start : end]):
        reading.take(block, column)
    return reading


def _from_statements(document: Document) -> _Reading:
    """With no section for them, the labelled paragraphs and the sentences that state an aim."""
    reading = _Reading(document)
    for block in dict.fromkeys(sentence.block for sentence in document.prose):
        is_own = STATEMENT.search(block.text) and re.search(r"\b(this|our|we|present|primary)\b", block.text, re.I)
        if is_own or role_of(wording.split_label(block.text)[0]):
            reading.take(block, None)
    for objective in reading.objectives:
        objective.confidence = DOUBTFUL
    return reading
