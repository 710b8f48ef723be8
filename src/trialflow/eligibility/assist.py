"""A model writes trees for the criteria that the parser left, with their names, and synonyms for unmapped terms."""

from decimal import Decimal
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field

from trialflow.eligibility.assessment import open_planner
from trialflow.eligibility.choices import Advice
from trialflow.eligibility.mapping import Mapper
from trialflow.eligibility.parse import parse_criterion
from trialflow.eligibility.sources import Written
from trialflow.eligibility.tree import Atom, Category, Limit, Node, Operator, Parsed, Tree, Window
from trialflow.llm.client import Assistant
from trialflow.llm.text import numbers_in, text_faults
from trialflow.settings.eligibility import EligibilitySettings

_BATCH, _MOST_NODES, _NAMES = 20, 100, 3
_CLINICAL = ("condition", "drug", "measurement", "procedure", "unknown")


class _Node(BaseModel):
    """Flat, since structured output takes no recursive schema."""

    operator: Literal[Operator, "ATOM"]
    operands: list[int] = Field(default_factory=list)
    words: str = ""
    term: str = ""
    category: Category = "unknown"
    limits: list[Limit] = Field(default_factory=list)
    window: Window | None = None


class _Tree(BaseModel):
    id: int
    name: str
    nodes: list[_Node]


class _Trees(BaseModel):
    trees: list[_Tree]


class _Synonym(BaseModel):
    term: str
    names: list[str]


class _Synonyms(BaseModel):
    synonyms: list[_Synonym]


def advise(assistant: Assistant, criteria: list[Written], settings: EligibilitySettings, results: Path) -> Advice:
    """Only the criteria's own words are sent, and nothing from the database."""
    advice, parsed = Advice(), [parse_criterion(each.text, each.kind) for each in criteria]
    left = [written for written, each in zip(criteria, parsed, strict=True) if not each.understood]
    for start in range(0, len(left), _BATCH):
        _write_trees(assistant, f"Trees, part {start // _BATCH + 1}", left[start : start + _BATCH], advice)
    with open_planner(settings, results) as planner:
        if planner.mapper:
            atoms = [atom for each in (*parsed, *advice.trees) for atom in each.atoms if not atom.doubts]
            advice.synonyms = _find_synonyms(assistant, atoms, planner.mapper)
    return advice


def _write_trees(assistant: Assistant, topic: str, criteria: list[Written], advice: Advice) -> None:
    texts = {number: each.text for number, each in enumerate(criteria)}
    data = {"criteria": [{"id": n, "kind": each.kind, "text": each.text} for n, each in enumerate(criteria)]}
    answer, notes = assistant.ask("eligibility", topic, "eligibility_trees", data, _Trees), []
    for each in answer.content.trees if answer else []:
        if (text := texts.pop(each.id, None)) is None:
            continue
        try:
            tree = _checked(each.nodes, text)
        except ValueError as fault:
            notes.append(f"“{text[:80]}” was left to the rules: {str(fault).splitlines()[0]}.")
            continue
        advice.trees.append(Parsed(text=text, tree=tree, origin="model"))
        notes.append(f"“{text[:80]}” is read as: {tree}")
        if not text_faults(each.name, {"text": text}):
            advice.names[text] = " ".join(each.name.split())[:60]
    assistant.note(topic, notes)


def _checked(nodes: list[_Node], text: str) -> Tree:
    used = sorted(place for node in nodes if node.operator != "ATOM" for place in node.operands)
    forward = all(place > own for own, node in enumerate(nodes) for place in node.operands)
    if not 0 < len(nodes) <= _MOST_NODES or used != list(range(1, len(nodes))) or not forward:
        raise ValueError("its nodes are no tree")
    atoms = [node for node in nodes if node.operator == "ATOM"]
    given = {abs(Decimal(str(limit.value))) for node in atoms for limit in node.limits}
    given |= {Decimal(node.window.amount) for node in atoms if node.window and node.window.kind != "current"}
    stated = {abs(number) for number in numbers_in(text)}
    if given - stated:
        raise ValueError("it has a number that the criterion lacks")
    if stated - given - {abs(number) for node in atoms for number in numbers_in(node.term)}:
        raise ValueError("it leaves out a number of the criterion")
    return _build(nodes, nodes[0], text)


def _build(nodes: list[_Node], node: _Node, text: str) -> Tree:
    if node.operator != "ATOM":
        return Node(operator=node.operator, operands=[_build(nodes, nodes[place], text) for place in node.operands])
    if not node.words.strip() or (start := text.find(node.words)) < 0:
        raise ValueError("it has words that the criterion lacks")
    if node.category == "sex" and node.term not in ("male", "female", "any"):
        raise ValueError("it names no known sex")
    span = (start, start + len(node.words))
    return Atom(term=node.term or node.words, span=span, category=node.category, limits=node.limits, window=node.window)


def _find_synonyms(assistant: Assistant, atoms: list[Atom], mapper: Mapper) -> dict[str, str]:
    """A name counts only if the vocabulary has it, so no concept id comes from a model."""
    unmapped = {atom.term: atom for atom in atoms if atom.category in _CLINICAL and not mapper.map(atom).concepts}
    data, found = {"terms": sorted(unmapped)}, {}
    if answer := unmapped and assistant.ask("eligibility", "Synonyms", "eligibility_synonyms", data, _Synonyms):
        for each in (each for each in answer.content.synonyms if each.term in unmapped):
            renamed = (unmapped[each.term].model_copy(update={"term": name}) for name in each.names[:_NAMES])
            if known := next((atom.term for atom in renamed if mapper.map(atom).concepts), None):
                found[each.term] = known
    assistant.note("Synonyms", [f"“{term}” is looked up as “{name}”." for term, name in found.items()])
    return found
