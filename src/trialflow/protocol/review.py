"""What a person should look at, and what has been decided: the schema of `review.json`."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from trialflow.documents import Strict, load_document
from trialflow.errors import InputError
from trialflow.files import hash_content
from trialflow.protocol.edits import Edit, apply_edit, slots
from trialflow.protocol.extraction import Extraction
from trialflow.protocol.values import Source, Value, field_of

FILE_NAME = "review.json"
KEEP, REMOVE = "keep", "remove"


class ReviewItem(Strict):
    id: str
    """The same in every run for as long as the protocol says the same."""
    question: str
    options: list[str]
    """The first holds until someone answers."""
    path: str = ""
    source: Source | None = None


class Decisions(Strict):
    """Of all verdicts so far, in their order."""

    edits: list[Edit] = Field(default_factory=list)
    answers: dict[str, str] = Field(default_factory=dict)

    def hash_with(self, extracted: str) -> str:
        """What a verdict signs: the rules' result, by its hash, with these decisions."""
        return hash_content([extracted, self.model_dump()])


class Review(Strict):
    format: Literal[1] = 1
    hash: str
    extracted: str
    """The hash of the extraction before any decision."""
    items: list[ReviewItem]
    """Those still open."""
    edits: list[Edit]
    lapsed: list[Edit]
    """Edits to a value that the protocol no longer has."""


def load_review(results: Path) -> Review:
    path = results / "protocol" / FILE_NAME
    if not path.is_file():
        raise InputError("holds no extracted protocol.", "Run `trialflow protocol` first.", file=results)
    return load_document(path, Review)


def apply_decisions(extraction: Extraction, decisions: Decisions) -> tuple[Extraction, list[Edit]]:
    """The extraction as its reviewers left it, and the edits that have lapsed."""
    decided = extraction.model_copy(deep=True)
    lapsed = [edit for edit in decisions.edits if not apply_edit(decided, edit)]
    for slot in list(slots(decided)):
        for path, value in slot.values.items():
            answer = decisions.answers.get(_identity(path, value))
            if answer == REMOVE:
                slot.replace(value, None)
            elif answer == KEEP:
                value.confidence = 1.0
    return decided, lapsed


def doubtful_values(extraction: Extraction, below: float) -> list[ReviewItem]:
    items = {}
    for path, value in extraction.values():
        if value.confidence < below:
            meaning = f", read as {value.term}," if value.term and value.term != value.text else ""
            question = f"Is “{value.text[:200]}”{meaning} right for {path}?"
            name = _identity(path, value)
            items[name] = ReviewItem(id=name, question=question, options=[KEEP, REMOVE], path=path, source=value.source)
    return list(items.values())


def _identity(path: str, value: Value) -> str:
    content = [field_of(path), value.text, value.term, value.source and value.source.quote]
    return f"{field_of(path).rpartition('.')[2]}-{hash_content(content)[:6]}"
