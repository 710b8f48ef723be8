"""Where a model differs from the rules. The rules' reading holds until a reviewer answers."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from trialflow.documents import Strict
from trialflow.files import hash_content
from trialflow.protocol.edits import Slot, slots
from trialflow.protocol.extraction import Extraction
from trialflow.protocol.layout.pages import fold
from trialflow.protocol.review import KEEP, REMOVE, ReviewItem
from trialflow.protocol.schedule.model import Change
from trialflow.protocol.schedule.printed import Printed, Table
from trialflow.protocol.schedule.stages import APPLY, LEAVE
from trialflow.protocol.values import Value, field_of

UNVERIFIED = "Unverified: read by a model from the page's image"


class Dispute(Strict):
    """A model would put `theirs` in the place of `ours`. Either may be missing."""

    field: str
    owner: str = ""
    ours: str | None = None
    theirs: dict[str, Any] | None = None


class Advice(Strict):
    disputes: list[Dispute] = Field(default_factory=list)
    tables: list[Table] = Field(default_factory=list)
    changes: list[Change] = Field(default_factory=list)


def find_slot(extraction: Extraction, field: str, owner: str) -> Slot | None:
    fitting = (slot for slot in slots(extraction) if field_of(slot.path) == field)
    return next((slot for slot in fitting if is_same_text(slot.owner, owner)), None)


def is_same_text(one: str, other: str) -> bool:
    return fold(one).strip(".;,") == fold(other).strip(".;,")


def settle(
    extraction: Extraction, printed: Printed, advice: Advice, answers: Mapping[str, str]
) -> tuple[Extraction, Printed, list[ReviewItem]]:
    """Both with the advice that reviewers took, and the items that are still open."""
    settled, tables, items = extraction.model_copy(deep=True), list(printed.tables), []
    for dispute in advice.disputes:
        if not (slot := find_slot(settled, dispute.field, dispute.owner)):
            continue
        ours = next((value for value in slot.values.values() if value.text == dispute.ours), None)
        theirs = slot.kind.model_validate(dispute.theirs) if dispute.theirs else None
        name, shown = _identity(dispute), theirs or ours
        if answers.get(name) == APPLY and shown:
            slot.replace(ours, theirs and theirs.model_copy(update={"confidence": 1.0}))
        question = f"For {slot.path}, the rules read {_spoken(ours)} and a model {_spoken(theirs)}. Follow the model?"
        source = shown.source if shown else None
        items.append(ReviewItem(id=name, question=question, options=[LEAVE, APPLY], path=slot.path, source=source))
    for table in advice.tables:
        name = _identity(table)
        tables += [table] * (answers.get(name) != REMOVE)
        question = f"Is the schedule of page {table.pages[0]} right? {UNVERIFIED}."
        items.append(ReviewItem(id=name, question=question, options=[KEEP, REMOVE], path="schedule"))
    return settled, Printed(tables=tables), [item for item in items if item.id not in answers]


def _identity(proposal: Strict) -> str:
    return f"model-{hash_content(proposal.model_dump(mode='json'))[:6]}"


def _spoken(value: Value | None) -> str:
    if not value:
        return "nothing"
    unverified = value.source and value.source.section == UNVERIFIED
    return f"“{value.text[:200]}”" + (f" as {value.term}" if value.term else "") + " (unverified)" * bool(unverified)
