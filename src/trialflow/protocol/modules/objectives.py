"""Objectives and their endpoints, from a table or from prose."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Literal

from pydantic import Field

from trialflow.protocol.layout.blocks import Block, to_blocks
from trialflow.protocol.layout.document import Document, split_sentences
from trialflow.protocol.layout.geometry import Line, Place
from trialflow.protocol.layout.pages import fold
from trialflow.protocol.layout.sections import MINOR, NUMBERED, Section
from trialflow.protocol.modules.estimands import Estimand, read_estimands
from trialflow.protocol.values import DOUBTFUL, Module, Value, cite

Level = Literal["primary", "secondary", "exploratory"]
Role = Literal["objective", "endpoint", "other"]

_LEVELS: dict[Level, str] = {
    "primary": r"primary|principal|\bmain\b",
    "secondary": r"secondary",
    "exploratory": r"explorator|tertiary|\bother\b|additional|correlative",
}
_OBJECTIVE = r"\bobjectives?\b(?! (?:response|tumou?r))|\baims?\b|\bpurpose\b|\bgoals?\b"
_ENDPOINT = r"\bend ?-?points?\b|\boutcomes?\b|\bvariables?\b"
_OTHER = r"estimand|hypothes|rationale|justification|background"
_LABEL = re.compile(
    r"(?:(?:co-?)?primary|secondary|exploratory|tertiary|other|key|main|additional|safety|efficacy"
    r"|pharmaco\w+|pk|pd|immunogenicity|biomarkers?|study|trial|specific"
    r"|objectives?|aims?|end ?points?|outcomes?|measures?|variables?|estimands?|and|tolerability|\(s\)|#?\d"
    r"|[\s/,&:.-])+",
    re.I,
)
_VERB = re.compile(
    r"(?:[\w -]{1,25}: )?(?:to \w+|(?:assess|evaluate|determine|compare|characteri[sz]e|describe"
    r"|demonstrate|explore|investigate|estimate|examine|establish|identify|test|confirm|measure)\b)",
    re.I,
)
_STATEMENT = re.compile(
    rf"(?:{_OBJECTIVE}).{{0,80}}?\b(?:is|are|was|will be):? to \w+|\b(?:study|trial|we) (?:aims?|seeks?"
    r"|is designed) to",
    re.I,
)
_ENDPOINT_STATEMENT = re.compile(
    rf"^the .{{0,40}}(?:{_ENDPOINT}).{{0,50}}?\b(?:is|are|will be)\b(?!:?$| as follows| listed| described| presented)",
    re.I,
)


class Endpoint(Value):
    level: Level = "secondary"


class Objective(Value):
    level: Level = "secondary"
    endpoints: list[Endpoint] = Field(default_factory=list)


class Objectives(Module):
    objectives: list[Objective] = Field(default_factory=list)
    estimands: list[Estimand] = Field(default_factory=list)


@dataclass
class _Reading:
    """What has been read of a section so far, and what its last heading or lead-in announced."""

    document: Document
    role: Role = "objective"
    level: Level | None = None
    objectives: list[Objective] = field(default_factory=list)
    unattached: list[Endpoint] = field(default_factory=list)
    attaches: bool = False
    """Whether endpoints now belong to the last objective, and not merely to their level."""
    last: tuple[Value, Block] | None = None

    def take(self, block: Block, column: Role | None) -> None:
        text = block.text
        if not text:
            return
        if not column and _is_label(block):
            self._announce(text)
        elif column and _LABEL.fullmatch(text):
            self.level = _level(text) or self.level if column == "objective" else self.level
        elif self._extends(block, column):
            assert self.last
            self.last[0].text += f"\n{block.marker.text.strip()} {text}" if block.marker else f" {text}"
        elif column:
            self._in_table(block, column)
        else:
            self._in_prose(block)

    def _announce(self, text: str) -> None:
        self.level, self.last = _level(text) or self.level, None
        self.role = _role(text) or self.role
        self.attaches = False

    def _extends(self, block: Block, column: Role | None) -> bool:
        if not self.last or (column and isinstance(self.last[0], Objective) != (column == "objective")):
            return False
        value, head = self.last
        if isinstance(value, Objective) and not column and (self.role == "endpoint" or _VERB.match(block.text)):
            return False
        if not block.marker:
            return block.text[0].islower()
        if head.marker:
            return block.left > head.left + 8
        return head.text.endswith(":") and head.lines[0].cell == block.lines[0].cell and not _VERB.match(block.text)

    def _in_table(self, block: Block, column: Role) -> None:
        self.attaches = True
        if column != "other" and not (block.text.endswith(":") and len(block.text.split()) < 5):
            self._add(block, self._unlabelled(block.text) if column == "objective" else block.text, column)

    def _unlabelled(self, text: str) -> str:
        label, colon, rest = text.partition(":")
        if colon and rest.strip() and _LABEL.fullmatch(label):
            self._announce(label)
            return rest.strip()
        return text

    def _in_prose(self, block: Block) -> None:
        text = self._unlabelled(block.text)
        statements = [s.text for s in split_sentences([block]) if _STATEMENT.search(s.text)]
        if statements and not block.marker and self.role != "other":
            for statement in statements:
                self.level = _level(statement.partition(" to ")[0]) or self.level
                self._add(block, statement, "objective")
            self.role = "endpoint" if text.endswith(":") and re.search(_ENDPOINT, text[-90:], re.I) else "objective"
            self.attaches = True
        elif (
            _VERB.match(text) and self.role != "other" and (self.role == "objective" or text.lower().startswith("to "))
        ):
            self.role = "objective"
            self._add(block, text, "objective")
        elif not block.marker and _ENDPOINT_STATEMENT.search(text) and not text.endswith(":"):
            self.level = _level(text[:50]) or self.level
            self._add(block, text, "endpoint")
        elif not block.marker and text.endswith(":") and _role(text[-120:]):
            self._announce(text[-120:])
        elif self.role == "endpoint" and (block.marker or text != block.text or (not self.last and len(text) < 250)):
            self._add(block, text, "endpoint")
        elif self.role == "objective" and (block.marker or text != block.text):
            self._add(block, text, "objective", DOUBTFUL)

    def _add(self, block: Block, text: str, role: Role, confidence: float = 1.0) -> None:
        source = cite(self.document, block.lines, text)
        if role == "objective":
            level = self.level or ("secondary" if self.objectives else "primary")
            objective = Objective(
                text=text, level=level, source=source, confidence=confidence if self.level else DOUBTFUL
            )
            self.objectives.append(objective)
            self.last = objective, block
            return
        endpoint = Endpoint(text=text, level=self.level or "primary", source=source, confidence=confidence)
        (self.objectives[-1].endpoints if self.objectives and self.attaches else self.unattached).append(endpoint)
        self.last = endpoint, block


def read_objectives(document: Document) -> Objectives:
    sections = document.titled(_OBJECTIVE, unless=r"analys|statistic|rationale")
    readings = (_read(document, _with_neighbours(section, sections)) for section in sections)
    reading = next((each for each in readings if each.objectives), None) or _from_statements(document)
    objectives = list({fold(objective.text): objective for objective in reading.objectives}.values())
    endpoints = reading.unattached
    if not endpoints and not any(objective.endpoints for objective in objectives):
        sections = document.titled(_ENDPOINT, unless=r"analys|statistic|adverse|reported|pregnan")
        endpoints = _read(document, _with_neighbours(sections[0], sections), "endpoint").unattached if sections else []
    for endpoint in endpoints if objectives else []:
        _owner(endpoint, objectives).endpoints.append(endpoint)
    return Objectives(objectives=objectives, estimands=read_estimands(document))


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
        later = (s for s in document.sections if s.start >= end and not (_role(s.title) or _LABEL.fullmatch(s.title)))
        end = next((s.start for s in later), len(document.lines))
    for block, column in _blocks(document, document.lines[sections[0].start : end]):
        reading.take(block, column)
    return reading


def _from_statements(document: Document) -> _Reading:
    reading = _Reading(document)
    for block in dict.fromkeys(
        s.block for s in document.prose if _STATEMENT.search(s.text) and "this" in s.text.lower()
    ):
        reading.take(block, None)
    for objective in reading.objectives:
        objective.confidence = DOUBTFUL
    return reading


def _blocks(document: Document, lines: list[Line]) -> Iterator[tuple[Block, Role | None]]:
    """Each block, with what its column holds if it is in a table of objectives beside endpoints."""
    columns: list[tuple[float, Role]] = []
    for cell, run in groupby(_split_columns(lines), key=lambda line: line.cell):
        blocks = to_blocks(list(run), document.headings)
        text = " ".join(block.text for block in blocks)
        if cell and len(text) < 70 and (role := _role(text)) and (_LABEL.fullmatch(text) or blocks[0].lines[0].bold):
            role = "endpoint" if role == "other" and re.search(_ENDPOINT, text, re.I) else role
            columns = [*(column for column in columns if column[0] < cell.left - 20), (cell.left, role)]
            if len(columns) == 1:
                yield blocks[0], None
            continue
        tabular = cell is not None and {"objective", "endpoint"} <= {role for _, role in columns}
        for block in blocks:
            if (
                cell
                and tabular
                and not (
                    cell.left < columns[0][0] - 20 or (_is_label(block) and block.lines[0].bold and cell.column == 0)
                )
            ):
                yield block, min(columns, key=lambda column: abs(column[0] - cell.left))[1]
            else:
                yield block, None


def _split_columns(lines: list[Line]) -> list[Line]:
    """Give cells to a table of objectives beside endpoints that has no vertical rules."""
    result: list[Line] = []
    right: list[Line] = []
    divide, row = None, 0
    for line in lines:
        starts = [b.left for a, b in zip(line.words, line.words[1:], strict=False) if b.left - a.right > 40]
        if (
            not line.cell
            and starts
            and _LABEL.fullmatch(line.text)
            and _role(line.words[0].text + " " + line.words[1].text)
        ):
            divide = _gutter(lines[lines.index(line) + 1 :][:8], starts[0])
        elif (
            line.cell
            or (divide and any(word.left < divide - 2 < word.right for word in line.words))
            or (NUMBERED.match(line.text) and line.bold)
        ):
            divide = None
        sides = (
            [tuple(w for w in line.words if (w.left >= divide - 2) == side) for side in (False, True)] if divide else []
        )
        if not divide or (
            sides[0]
            and re.match(r"[•A-Z]", sides[0][0].text)
            and (
                not result
                or result[-1].text.endswith(".")
                or _VERB.match(line.text.lstrip("• "))
                or _LABEL.fullmatch(result[-1].text)
                or _LABEL.fullmatch(Line(0, sides[0]).text)
            )
        ):
            result, right, row = result + right, [], row + 1
        if not divide:
            result.append(line)
            continue
        result += [Line(line.page, sides[0], Place(-1, row, 0, 0, divide))] if sides[0] else []
        right += [Line(line.page, sides[1], Place(-1, row, 1, divide, 2 * divide - 70))] if sides[1] else []
    return result + right


def _gutter(lines: list[Line], heading: float) -> float:
    """Where the second column starts. Its heading may be centred, so the lines below know better."""
    starts = [
        b.left
        for line in lines
        for a, b in zip(line.words, line.words[1:], strict=False)
        if b.left - a.right > 10 and heading - 120 < b.left <= heading
    ]
    clear = [x for x in starts if not any(word.left < x - 2 < word.right for line in lines[:4] for word in line.words)]
    return min(clear, default=heading)


def _is_label(block: Block) -> bool:
    return bool(_LABEL.fullmatch(block.text)) or (
        block.heading and not _VERB.match(block.text) and len(block.text) < 120 and not _STATEMENT.search(block.text)
    )


def _level(text: str) -> Level | None:
    found = [(match.start(), level) for level, pattern in _LEVELS.items() if (match := re.search(pattern, text, re.I))]
    if ranked := [each for each in found if each[1] == "secondary"] or found:
        return "primary" if len(found) > 1 and min(found)[1] == "primary" else min(ranked)[1]
    return "secondary" if re.match(r"(the )?(safety|pharmaco|pk|biomarker|immunogenicity)", text, re.I) else None


def _role(text: str) -> Role | None:
    roles: dict[Role, str] = {"objective": _OBJECTIVE, "other": _OTHER, "endpoint": _ENDPOINT}
    return next((role for role, pattern in roles.items() if re.search(pattern, text, re.I)), None)


def _owner(endpoint: Endpoint, objectives: list[Objective]) -> Objective:
    """USDM keeps an endpoint under an objective: take the one of its level that shares most words with it."""
    words = set(re.findall(r"\w{4,}", endpoint.text.lower()))
    return max(
        objectives, key=lambda o: (o.level == endpoint.level, len(words & set(re.findall(r"\w{4,}", o.text.lower()))))
    )
