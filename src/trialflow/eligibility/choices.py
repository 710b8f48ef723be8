"""What reviewers have decided, kept beside the results so that every later run uses it."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from trialflow.documents import Strict, load_document
from trialflow.eligibility.terms import fold
from trialflow.eligibility.tree import Parsed
from trialflow.eligibility.vocabulary import Vocabulary
from trialflow.errors import InputError
from trialflow.files import write_json
from trialflow.records.audit import AuditTrail

FILE_NAME = "eligibility_choices.json"


class Choice(Strict):
    term: str
    concept_ids: list[int]
    """None means that the term is not to be queried."""
    by: str


class Choices(Strict):
    """The one place where trees and synonyms that the rules did not make are merged in."""

    format: Literal[1] = 1
    concepts: dict[str, Choice] = Field(default_factory=dict)
    """By folded term."""
    trees: list[Parsed] = Field(default_factory=list)
    synonyms: dict[str, str] = Field(default_factory=dict)


class Advice(Strict):
    """A model's checked proposals for one run. `names` are by a criterion's text. Reviewers' choices overrule them."""

    trees: list[Parsed] = Field(default_factory=list)
    names: dict[str, str] = Field(default_factory=dict)
    synonyms: dict[str, str] = Field(default_factory=dict)


def load_choices(results: Path) -> Choices:
    path = results / FILE_NAME
    return load_document(path, Choices) if path.exists() else Choices()


def choose_concepts(results: Path, wanted: dict[str, list[int]], vocabulary: Vocabulary, reviewer: str) -> None:
    """Save and audit all of the choices, or none."""
    choices = load_choices(results)
    for term, ids in wanted.items():
        known = vocabulary.concepts(ids)
        if unknown := set(ids) - {row["concept_id"] for row in known}:
            raise InputError(f"concept {min(unknown)} is not in the vocabulary.", "Choose one from review.csv.")
        if len({row["domain_id"] for row in known}) > 1:
            raise InputError(f"the concepts for {term} are of several domains.", "Choose concepts of one domain.")
        choices.concepts[fold(term)] = Choice(term=term, concept_ids=sorted(set(ids)), by=reviewer)
    for term, ids in wanted.items():
        AuditTrail(results).append("eligibility.mapped", reviewer, term=term, concept_ids=ids)
    write_json(results / FILE_NAME, choices.model_dump(mode="json"))
