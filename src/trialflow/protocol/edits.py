"""A reviewer's corrections. One finds its value again by the text, since a new extraction may number it otherwise."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

from trialflow.documents import Strict, suggest
from trialflow.errors import InputError
from trialflow.protocol.extraction import Extraction
from trialflow.protocol.layout.pages import fold
from trialflow.protocol.standard_terms import has_terms, standard_term, takes_term_as_text
from trialflow.protocol.values import Value, field_of

MAX_TEXT = 10_000


class Edit(Strict):
    field: str
    owner: str = ""
    """The text of the value that holds this one, such as an endpoint's objective."""
    target: str | None = None
    """The text of the value. None for one that is added."""
    attribute: Literal["text", "term", "level"] = "text"
    old: str | None = None
    new: str | None = None
    """None removes the value."""


@dataclass(frozen=True)
class Slot:
    """A field that holds one value, a list of them, or none yet."""

    path: str
    holder: Strict
    name: str
    kind: type[Value]

    @property
    def owner(self) -> str:
        return self.holder.text if isinstance(self.holder, Value) else ""

    @property
    def is_list(self) -> bool:
        return isinstance(getattr(self.holder, self.name), list)

    @property
    def values(self) -> dict[str, Value]:
        content = getattr(self.holder, self.name)
        if self.is_list:
            return {f"{self.path}.{number}": value for number, value in enumerate(content, 1)}
        return {self.path: content} if content else {}

    def replace(self, old: Value | None, new: Value | None) -> None:
        values = [new if value is old else value for value in self.values.values()] + [new] * (old is None)
        kept = [value for value in values if value]
        setattr(self.holder, self.name, kept if self.is_list else next(iter(kept), None))


def slots(extraction: Extraction) -> Iterator[Slot]:
    waiting: list[tuple[str, Strict]] = list(extraction.modules.items())
    for path, holder in waiting:
        for name, field in type(holder).model_fields.items():
            kinds = [each for each in get_args(field.annotation) if isinstance(each, type) and issubclass(each, Value)]
            if kinds:
                slot = Slot(f"{path}.{name}", holder, name, kinds[0])
                waiting += slot.values.items()
                yield slot


def parse_assignments(given: list[str]) -> dict[str, str]:
    if any("=" not in each for each in given):
        raise InputError("a change is written as NAME=VALUE.", 'For example: metadata.sponsor="Example Pharma"')
    pairs = {each.partition("=")[0].strip(): each.partition("=")[2] for each in given}
    if len(pairs) < len(given):
        raise InputError("a name is given twice.", "Give each once. To add to a list again, number on from its end.")
    return pairs


def plan_edits(extraction: Extraction, given: Mapping[str, str]) -> list[Edit]:
    """`given` has new text by path. Empty text removes a value, and the number after a list's last adds one."""
    places: dict[str, tuple[Slot, Value | None]] = {}
    for slot in slots(extraction):
        ahead = range(len(slot.values) + 1, len(slot.values) + len(given) + 1) if slot.is_list else ()
        places |= {f"{slot.path}.{number}": (slot, None) for number in ahead}
        places |= {slot.path: (slot, None)} | {path: (slot, value) for path, value in slot.values.items()}
    edits = [_plan(places, path.strip(), text.strip()) for path, text in given.items()]
    # An edit to a text would hide its value, and those that it holds, from the edits after it.
    return sorted(edits, key=lambda edit: (edit.attribute == "text", not edit.owner))


def _plan(places: Mapping[str, tuple[Slot, Value | None]], path: str, text: str) -> Edit:
    place, attribute = re.sub(r"\.(term|level)$", "", path), path.rpartition(".")[2]
    if place not in places:
        raise InputError(f"there is no value {path}.{suggest(place, places)}", "The report has each value's path.")
    if len(text) > MAX_TEXT:
        raise InputError(f"the text for {path} has more than {MAX_TEXT:,} characters.")
    slot, value = places[place]
    field, attribute = field_of(place), "text" if place == path else attribute
    if (not value and not (text and attribute == "text")) or attribute not in slot.kind.model_fields:
        raise InputError(f"{path} has nothing to change.", "Give the path of a value in the report.")
    if attribute != "text" or (text and takes_term_as_text(field)):
        text = standard_term(f"{field}.level" if attribute == "level" else field, text)
    found: dict[str, Any] = {"target": value.text, "old": getattr(value, attribute)} if value else {}
    return Edit.model_validate(
        found | {"field": field, "owner": slot.owner, "attribute": attribute, "new": text or None}
    )


def apply_edit(extraction: Extraction, edit: Edit) -> bool:
    """Whether the extraction now has the edit. It does not if the protocol's own text has changed since."""
    own = [s for s in slots(extraction) if field_of(s.path) == edit.field and fold(s.owner) == fold(edit.owner)]
    held = [(slot, value) for slot in own for value in slot.values.values()]
    for slot, value in held:
        if edit.target is not None and fold(value.text) == fold(edit.target):
            slot.replace(value, _edited(value, edit))
            return True
    if edit.attribute == "text" and (not edit.new or any(fold(value.text) == fold(edit.new) for _, value in held)):
        return True
    if edit.target is None and own and (own[0].is_list or not held):
        own[0].replace(None, _edited(own[0].kind(text=""), edit))
        return True
    return False


def _edited(value: Value, edit: Edit) -> Value | None:
    if edit.new is None:
        return None
    # A term was read from the old text, and may not fit the new. An arm's kind outlasts a change of its name.
    term = {"term": edit.new} if takes_term_as_text(edit.field) else {} if has_terms(edit.field) else {"term": None}
    term = term if edit.attribute == "text" else {}
    return value.model_copy(update={edit.attribute: edit.new, "origin": "reviewer", "confidence": 1.0} | term)
