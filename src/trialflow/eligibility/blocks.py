"""One block per criterion: the schema of `criteria.json`."""

import textwrap
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from trialflow.eligibility.parse import parse_criterion
from trialflow.eligibility.queries import AtomQuery, Planner, prune
from trialflow.eligibility.sources import Written
from trialflow.eligibility.tree import Atom, Category, Parsed, Tree

Status = Literal["QUERYABLE", "SCREENING_ONLY", "NOT_APPLICABLE"]
Tier = Literal["critical", "major", "minor"]
_CATEGORIES: dict[str | None, Category] = {
    "condition_occurrence": "condition",
    "drug_exposure": "drug",
    "measurement": "measurement",
    "procedure_occurrence": "procedure",
}


class AtomBlock(Atom, AtomQuery):
    id: str


class Block(Written):
    id: str
    name: str
    category: Category
    tier: Tier
    status: Status
    understood: bool
    partial: bool
    """Only part of it is queried, and in such a way that nobody who might qualify is removed."""
    reasons: list[str]
    origin: str
    logic: str
    tree: Tree
    atoms: list[AtomBlock]
    sql: str | None
    """The persons whom the text describes: an inclusion keeps them and an exclusion removes them."""

    @property
    def needs_review(self) -> bool:
        return self.status != "NOT_APPLICABLE" and (
            self.partial or self.status != "QUERYABLE" or self.origin == "model"
        )


@dataclass(frozen=True)
class Planned:
    block: Block
    queried: Tree | None
    """The part of its tree that its SQL asks for."""


def plan_criteria(criteria: list[Written], planner: Planner, proposed: Mapping[str, Parsed]) -> list[Planned]:
    seen: Counter[str] = Counter()
    planned = []
    for written in criteria:
        seen[written.kind] += 1
        name = f"{written.kind[:3].upper()}{seen[written.kind]:02}"
        planned.append(_plan(name, written, parse_criterion(written.text, written.kind, proposed), planner))
    return planned


def _plan(name: str, written: Written, parsed: Parsed, planner: Planner) -> Planned:
    queries = [(atom, planner.atom(atom)) for atom in parsed.atoms]
    known = {id(atom) for atom, query in queries if query.sql and (planner.database or atom.category != "unknown")}
    if not all(id(atom) in known or _can_be_left_out(atom) for atom in parsed.atoms):
        known = set()
    pruned = prune(parsed.tree, known, assumed=written.kind == "inclusion")
    queried = None if isinstance(pruned, bool) else pruned
    atoms = [_atom_block(f"{name}_{n}", atom, query) for n, (atom, query) in enumerate(queries, 1)]
    clinical = [atom for atom in parsed.atoms if atom.category != "administrative" or atom.doubts]
    category = _category(atoms)
    block = Block(
        **written.model_dump(exclude={"cohort"}),
        cohort=written.cohort or parsed.cohort,
        id=name,
        name=_short_name(parsed),
        category=category,
        tier=_tier(written, category),
        status="QUERYABLE" if queried else "SCREENING_ONLY" if clinical else "NOT_APPLICABLE",
        understood=parsed.understood,
        partial=bool(queried) and any(id(atom) not in known for atom in clinical),
        reasons=list(dict.fromkeys(text for atom in atoms for text in (atom.reason, *atom.notes) if text)),
        origin=parsed.origin,
        logic=str(parsed.tree),
        tree=parsed.tree,
        atoms=atoms,
        sql=planner.tree(queried) if queried else None,
    )
    return Planned(block, queried)


def _can_be_left_out(atom: Atom) -> bool:
    """A name that is merely unmapped. Anything longer or doubtful may qualify the rest of the criterion."""
    return not atom.doubts and (atom.category in ("administrative", "judgement") or len(atom.term.split()) <= 4)


def _atom_block(name: str, atom: Atom, query: AtomQuery) -> AtomBlock:
    """The vocabulary knows a term's category better than its wording shows."""
    category = _CATEGORIES.get(query.table, atom.category) if query.concepts else atom.category
    return AtomBlock.model_validate(vars(atom) | vars(query) | {"category": category, "id": name})


def _category(atoms: list[AtomBlock]) -> Category:
    counts = Counter(atom.category for atom in atoms)
    return max(counts, key=lambda category: (category not in ("unknown", "administrative", "sex"), counts[category]))


def _tier(written: Written, category: Category) -> Tier:
    """Critical criteria say who the study is about, major ones narrow that on clinical grounds."""
    if category in ("age", "sex") or (category == "condition" and written.kind == "inclusion"):
        return "critical"
    return "minor" if category in ("administrative", "judgement") else "major"


def _short_name(parsed: Parsed) -> str:
    logic = str(parsed.tree).replace(" (current)", "") if parsed.understood else parsed.text
    short = textwrap.shorten(logic, 60, placeholder=" …", break_on_hyphens=False)
    return short[:1].upper() + short[1:] if short[1:2].islower() else short
