"""A model reads each module: values first, then their quotes. Only what passes the checks is kept."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, get_args

from pydantic import BaseModel

from trialflow.documents import Strict
from trialflow.llm.client import Assistant
from trialflow.llm.request import Attachment
from trialflow.llm.text import numbers_in
from trialflow.protocol.advice import UNVERIFIED, Dispute, find_slot, is_same_text
from trialflow.protocol.edits import Slot
from trialflow.protocol.extraction import Extraction
from trialflow.protocol.layout.document import Document
from trialflow.protocol.layout.geometry import join_lines
from trialflow.protocol.layout.pages import fold
from trialflow.protocol.layout.pdf import render_pages
from trialflow.protocol.standard_terms import has_terms, is_standard, takes_term_as_text, term_rule
from trialflow.protocol.values import MAX_QUOTE, Source, Value, is_placeholder, locate

TRIES, MAX_IMAGES = 3, 100
CONFIDENCE, UNVERIFIED_CONFIDENCE = 0.6, 0.3
_MOST_VALUES = 500
_MOSTLY = 0.8


class _Found(BaseModel):
    field: str
    owner: str = ""
    text: str
    term: str = ""
    level: Literal["primary", "secondary", "exploratory"] = "secondary"


class _Values(BaseModel):
    values: list[_Found]


class _Quote(BaseModel):
    id: int
    page: int
    quote: str


class _Quotes(BaseModel):
    quotes: list[_Quote]


@dataclass(frozen=True)
class Shown:
    """A protocol as a model is given it."""

    document: Document

    @cached_property
    def pages(self) -> dict[int, str]:
        shown = (page for page in self.document.pages if page.lines)
        return {page.number: "\n".join(line.text for line in page.lines) for page in shown}

    @cached_property
    def scans(self) -> dict[int, Attachment]:
        return self.images(self.document.pages_without_text[:MAX_IMAGES])

    def images(self, pages: list[int]) -> dict[int, Attachment]:
        rendered = render_pages(self.document.path, (self.document.pages[page - 1].sheet for page in pages))
        return {page: Attachment(f"page {page}", "image/webp", image) for page, image in rendered.items()}


def read_modules(assistant: Assistant, shown: Shown, rules: Extraction) -> tuple[Extraction, list[Dispute]]:
    """A model's value fills a field that the rules left empty, for review. Any other difference is a dispute."""
    merged, disputes = rules.model_copy(deep=True), []
    for name, module in rules.modules.items():
        topic = f"The {name.replace('_', ' ')} module"
        found, notes = _read_module(assistant, shown, topic, _fields(type(module), name))
        groups: dict[tuple[str, str], list[tuple[_Found, Source]]] = {}
        for each, source in sorted(found, key=lambda pair: pair[0].field.count(".")):
            groups.setdefault((each.field, each.owner), []).append((each, source))
        for (field, owner), group in groups.items():
            if slot := find_slot(merged, field, owner):
                disputes += _merge(slot, field, [_value(slot, *pair) for pair in group])
            else:
                notes.append(f"{field} was left out: it belongs to “{owner[:80]}”, which the extraction lacks.")
        assistant.note(topic, [f"{len(found)} value(s) passed the checks."] * bool(found) + notes)
    if len(shown.document.pages_without_text) > MAX_IMAGES:
        assistant.note("Scanned pages", [f"Only the first {MAX_IMAGES} were shown to a model."])
    return merged, disputes


def _fields(holder: type[Strict], path: str) -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {}
    for name, field in holder.model_fields.items():
        for kind in (each for each in get_args(field.annotation) if isinstance(each, type) and issubclass(each, Value)):
            place = f"{path}.{name}"
            found[place] = {"several": field.default is not None} | (
                {"term": term_rule(place)} if has_terms(place) else {}
            )
            found |= _fields(kind, place)
    return found


def _read_module(
    assistant: Assistant, shown: Shown, topic: str, fields: dict[str, dict[str, Any]]
) -> tuple[list[tuple[_Found, Source]], list[str]]:
    passed: dict[str, list[tuple[_Found, Source]]] = {}
    findings: list[str] = []
    scans = list(shown.scans.values())
    for attempt in range(1, TRIES + 1):
        about = {"pages": shown.pages, "findings": findings, "try": attempt}
        if not (
            values := assistant.ask("protocol", topic, "protocol_values", about | {"fields": fields}, _Values, scans)
        ):
            break
        asked = [each for each in values.content.values if each.field in fields][:_MOST_VALUES]
        listed = [{"id": number, "field": each.field, "text": each.text} for number, each in enumerate(asked)]
        data = about | {"values": listed}
        if not (quotes := asked and assistant.ask("protocol", topic, "protocol_quotes", data, _Quotes, scans)):
            break
        by_id, findings, failed = {each.id: each for each in quotes.content.quotes}, [], set()
        latest: dict[str, list[tuple[_Found, Source]]] = {}
        for number, each in enumerate(asked):
            checked = _check(shown, each, by_id.get(number))
            if isinstance(checked, Source):
                latest.setdefault(each.field, []).append((each, checked))
            else:
                findings.append(f"{each.field}, “{each.text[:80]}”, was rejected: {checked}.")
                failed.add(each.field)
        for field, pairs in latest.items():
            earlier = [old for old in passed.get(field, []) if all(old[0] != new for new, _ in pairs)]
            passed[field] = pairs + earlier
        if not (fields := {name: rule for name, rule in fields.items() if name in failed}):
            break
    return [pair for pairs in passed.values() for pair in pairs], findings


def _check(shown: Shown, found: _Found, quote: _Quote | None) -> Source | str:
    """The value's source, or why it has none."""
    if is_placeholder(found.text):
        return "it is a placeholder"
    if has_terms(found.field) and (found.term or takes_term_as_text(found.field)):
        if not is_standard(found.field, found.term):
            return f"“{found.term[:40]}” is no standard term"
        counted = found.field.endswith(("_age", "planned_size", "doses", "duration", "ratio"))
        if counted and not numbers_in(found.term) <= {abs(each) for each in numbers_in(found.text)}:
            return "its term has a number that its text lacks"
    if not quote:
        return "it has no quote"
    if quote.page in shown.scans:
        return Source(page=quote.page, section=UNVERIFIED, quote=quote.quote[:MAX_QUOTE])
    if not (source := locate(shown.document, quote.page, quote.quote)):
        return f"its quote is not on page {quote.page}"
    text, quoted = fold(found.text), fold(source.quote)
    pages = shown.document.pages[quote.page - 1 : quote.page + 1]
    running_on = fold(join_lines(line.text for page in pages for line in page.lines))
    return source if text in quoted or (quoted in text and text in running_on) else "its quote does not support it"


def _value(slot: Slot, found: _Found, source: Source) -> Value:
    return slot.kind.model_validate(
        {
            "text": found.text,
            "term": found.term if found.term and has_terms(found.field) else None,
            "source": source,
            "confidence": UNVERIFIED_CONFIDENCE if source.section == UNVERIFIED else CONFIDENCE,
            "origin": "model",
        }
        | ({"level": found.level} if "level" in slot.kind.model_fields else {})
    )


def _merge(slot: Slot, field: str, theirs: list[Value]) -> list[Dispute]:
    ours, theirs = list(slot.values.values()), theirs if slot.is_list else theirs[:1]
    if not ours:
        for value in {fold(each.text): each for each in theirs}.values():
            slot.replace(None, value)
        return []
    pairs: list[tuple[Value | None, Value | None]] = []
    unmatched = list(ours)
    for value in theirs:
        twin = next((each for each in ours if _is_twin(field, each, value)), None if slot.is_list else ours[0])
        unmatched = [each for each in unmatched if each is not twin]
        pairs += [(twin, value)] * (not twin or not _agree(field, twin, value))
    return [
        Dispute(
            field=field,
            owner=slot.owner,
            ours=old.text if old else None,
            theirs=new.model_dump(mode="json") if new else None,
        )
        for old, new in [*pairs, *((each, None) for each in unmatched)]
    ]


def _is_twin(field: str, ours: Value, theirs: Value) -> bool:
    if takes_term_as_text(field):
        return ours.term == theirs.term
    shorter, longer = sorted((fold(ours.text), fold(theirs.text)), key=len)
    return shorter in longer and len(shorter) >= _MOSTLY * len(longer)


def _agree(field: str, ours: Value, theirs: Value) -> bool:
    if takes_term_as_text(field):
        return ours.term == theirs.term
    same_term = not (ours.term and theirs.term) or ours.term == theirs.term
    return is_same_text(ours.text, theirs.text) and same_term and vars(ours).get("level") == vars(theirs).get("level")
