"""Terms as standard concepts. Every id comes from the vocabulary."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from trialflow.documents import Strict
from trialflow.eligibility.terms import fold, other_names
from trialflow.eligibility.tree import Atom
from trialflow.eligibility.vocabulary import Vocabulary

Method = Literal["reviewer", "exact", "synonym", "abbreviation", "component", "ingredient", "close"]
_CONFIDENCE: dict[Method, float] = {
    "reviewer": 1.0,
    "exact": 1.0,
    "synonym": 0.95,
    "abbreviation": 0.9,
    "component": 0.9,
    "ingredient": 0.9,
}
_DOMAINS = ["Condition", "Drug", "Procedure", "Observation", "Device", "Measurement"]
_VOCABULARIES = {
    "Condition": ["SNOMED", "ICD10CM"],
    "Drug": ["RxNorm"],
    "Measurement": ["LOINC"],
    "Procedure": ["SNOMED", "CPT4"],
}
_CANDIDATES = 5


class Candidate(Strict):
    concept_id: int
    concept_name: str
    domain_id: str
    vocabulary_id: str | None
    method: Method
    confidence: float


class Mapped(Strict):
    concepts: list[Candidate] = Field(default_factory=list)
    """Those that are queried, with their descendants. They are of one domain."""
    candidates: list[Candidate] = Field(default_factory=list)
    """The others, for a reviewer."""

    @property
    def ids(self) -> list[int]:
        return sorted(each.concept_id for each in self.concepts)


@dataclass(frozen=True)
class Mapper:
    vocabulary: Vocabulary
    chosen: Mapping[str, list[int]]
    """Reviewers' concepts, by folded term."""
    synonyms: Mapping[str, str]
    """By folded term, from the settings or a model."""
    close_match: float

    def map(self, atom: Atom) -> Mapped:
        if (ids := self.chosen.get(fold(atom.term))) is not None:
            known = self.vocabulary.concepts(ids)
            return Mapped(concepts=[_candidate(row, "reviewer") for row in known] if len(known) == len(ids) else [])
        found = self._named(atom.term)
        domains = ["Measurement", "Observation"] if atom.limits else [atom.category.capitalize(), *_DOMAINS]
        fitting = [each for each in found if each[0].domain_id in domains]
        if not fitting:
            close = self.vocabulary.close_to(atom.term, self.close_match, _CANDIDATES)
            return Mapped(candidates=[_candidate(row, "close") for row in close])
        domain = min((each.domain_id for each, _ in fitting), key=domains.index)
        ranked = sorted(
            ((_rank(each, source), each) for each, source in fitting if each.domain_id == domain), key=_first
        )
        # Laboratories record one test under several codes, and all of them count.
        every = domain == "Measurement" or (domain == "Drug" and not self.vocabulary.has_ancestors)
        taken = _distinct([each for rank, each in ranked if every or rank == ranked[0][0]])
        others = [each for each, _ in found if each.concept_id not in {one.concept_id for one in taken}]
        return Mapped(concepts=taken, candidates=_distinct(others)[:_CANDIDATES])

    def _named(self, term: str) -> list[tuple[Candidate, str]]:
        """Each concept with the vocabulary in which its name was found."""
        term = self.synonyms.get(fold(term), term)
        found = [(_candidate(row, row["how"]), row["found_in"]) for row in self.vocabulary.named(term)]
        # A short name of the lexicon, such as "MI", is only a way in: the vocabulary may use it for something else.
        names = [name for name in other_names(term) if len(name) > 4 and fold(name) != fold(term)]
        method: Method = "abbreviation" if len(term) <= 5 else "synonym"
        found += [(_candidate(row, method), row["found_in"]) for name in names for row in self.vocabulary.named(name)]
        if not self.vocabulary.has_ancestors:
            products = [row for name in (term, *names) if len(name) > 4 for row in self.vocabulary.products_of(name)]
            found += [(_candidate(row, "ingredient"), row["vocabulary_id"]) for row in products]
        return found


def _candidate(row: dict, method: Method) -> Candidate:
    confidence = round(row["score"] * 0.85, 2) if method == "close" else _CONFIDENCE[method]
    named = {name: row[name] for name in ("concept_id", "concept_name", "domain_id", "vocabulary_id")}
    return Candidate(**named, method=method, confidence=confidence)


def _rank(candidate: Candidate, source: str) -> tuple[float, int]:
    order = _VOCABULARIES.get(candidate.domain_id, [])
    return -candidate.confidence, order.index(source) if source in order else len(order)


def _first(pair: tuple[tuple[float, int], Candidate]) -> tuple[float, int]:
    return pair[0]


def _distinct(candidates: list[Candidate]) -> list[Candidate]:
    first: dict[int, Candidate] = {}
    for each in candidates:
        first.setdefault(each.concept_id, each)
    return list(first.values())
