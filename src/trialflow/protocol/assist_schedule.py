"""A model reads the schedules that geometry could not, and proposes what the interpretation stages missed."""

import re
from typing import Any, Literal

from pydantic import BaseModel

from trialflow.files import hash_content
from trialflow.llm.client import Assistant
from trialflow.llm.text import numbers_in
from trialflow.protocol.advice import UNVERIFIED, Advice
from trialflow.protocol.assist import CONFIDENCE, MAX_IMAGES, Shown, read_modules
from trialflow.protocol.extraction import Extraction
from trialflow.protocol.layout.document import Document
from trialflow.protocol.layout.pages import fold
from trialflow.protocol.schedule.model import Change, Schedule
from trialflow.protocol.schedule.printed import Printed, Table
from trialflow.protocol.schedule.stages import interpret
from trialflow.protocol.values import locate
from trialflow.standards import built_in

_TITLE = re.compile(r"(?im)^.{0,30}(schedule of (activities|events|assessments|procedures)|flow ?chart|study calendar)")


class _Mark(BaseModel):
    activity: int
    column: int
    text: str


class _Table(BaseModel):
    page: int
    title: str
    columns: list[list[str]]
    activities: list[str]
    marks: list[_Mark]


class _Tables(BaseModel):
    tables: list[_Table]


class _Proposal(BaseModel):
    kind: Literal["domain", "day", "window", "condition"]
    target: str
    value: str
    page: int
    quote: str


class _Proposals(BaseModel):
    proposals: list[_Proposal]


def advise(
    assistant: Assistant, document: Document, rules: Extraction, printed: Printed, apply_from: float
) -> tuple[Extraction, Advice]:
    """All that models add to one protocol."""
    shown = Shown(document)
    extraction, disputes = read_modules(assistant, shown, rules)
    tables = _read_images(assistant, shown, printed)
    schedule, _ = interpret(document, extraction, printed, {}, apply_from)
    return extraction, Advice(disputes=disputes, tables=tables, changes=_propose(assistant, shown, schedule))


def _read_images(assistant: Assistant, shown: Shown, printed: Printed) -> list[Table]:
    read = {page for table in printed.tables if table.cells for page in table.pages}
    titled = [] if read else [n + step for n, text in shown.pages.items() if _TITLE.search(text) for step in (0, 1, 2)]
    pages = sorted(n for n in {*titled, *shown.scans} - read if n <= len(shown.document.pages))[:MAX_IMAGES]
    topic, images = "Schedules in images", list(shown.images(pages).values())
    if not (answer := images and assistant.ask("protocol", topic, "protocol_tables", {}, _Tables, images)):
        return []
    sound = [
        Table(
            title=f"{table.title[:120]} ({UNVERIFIED})",
            pages=[table.page],
            columns=table.columns,
            activities=table.activities,
            cells=[(mark.activity, mark.column, mark.text) for mark in table.marks],
        )
        for table in answer.content.tables
        if table.page in pages
        and table.marks
        and all(table.columns)
        and all(0 <= m.activity < len(table.activities) and 0 <= m.column < len(table.columns) for m in table.marks)
    ]
    assistant.note(topic, [f"{len(sound)} of {len(answer.content.tables)} table(s) are well formed, but unverified."])
    return sound


def _propose(assistant: Assistant, shown: Shown, schedule: Schedule) -> list[Change]:
    topic = "The schedule's interpretation"
    data = {
        "pages": shown.pages,
        "domains": sorted(name for name in built_in.datasets() if len(name) == 2),
        "activities": [each.model_dump(include={"id", "name", "domains"}) for each in schedule.activities],
        "timepoints": [each.model_dump(include={"id", "name", "offset", "window"}) for each in schedule.timepoints],
        "conditions": [each.model_dump(include={"text", "activities"}) for each in schedule.conditions],
    }
    if not (answer := schedule.activities and assistant.ask("protocol", topic, "protocol_schedule", data, _Proposals)):
        return []
    changes = [change for each in answer.content.proposals if (change := _change(shown.document, schedule, each))]
    assistant.note(topic, [f"{len(changes)} of {len(answer.content.proposals)} proposal(s) passed and went to review."])
    return changes


def _change(document: Document, schedule: Schedule, proposal: _Proposal) -> Change | None:
    parts: list[Any] = schedule.activities if proposal.kind in ("domain", "condition") else schedule.timepoints
    name = next((each.name for each in parts if each.id == proposal.target), None)
    source = locate(document, proposal.page, proposal.quote)
    if not name or not source or not (fields := _fields(proposal, source.quote)):
        return None
    is_new = proposal.kind == "condition"
    return Change(
        action="add condition" if is_new else "set",
        target=f"M{hash_content(fields)[:6]}" if is_new else proposal.target,
        fields=fields,
        reason=f"A model gives {name} the {proposal.kind} “{proposal.value}”.",
        confidence=CONFIDENCE,
        source=source,
        origin="model",
    )


def _fields(proposal: _Proposal, quote: str) -> dict[str, Any] | None:
    """None unless the standard or the quote bears the value out."""
    value, stated = proposal.value.strip(), numbers_in(quote)
    if proposal.kind == "domain":
        return {"domains": [value]} if value in built_in.datasets() else None
    if proposal.kind == "condition":
        quoted = value and fold(value) in fold(quote)
        return {"text": value, "activities": [proposal.target], "restricts": True} if quoted else None
    if proposal.kind == "day":
        day = int(value) if re.fullmatch(r"-?\d{1,5}", value) else None
        return {"offset": day - (day > 0)} if day is not None and day in stated else None
    sides = [int(side) for side in value.split(",")] if re.fullmatch(r"\d{1,3}, ?\d{1,3}", value) else []
    return {"window": sides} if any(sides) and all(n == 0 or n in stated or -n in stated for n in sides) else None
