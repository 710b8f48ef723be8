"""Wording that gives a well-formed tree which need not be what the writer meant."""

import re
from collections.abc import Iterator
from itertools import permutations

from trialflow.eligibility.tree import Atom, Kind, Tree, atoms_in

_AGAINST_ITS_HEADING: dict[Kind, re.Pattern[str]] = {
    "inclusion": re.compile(r"\b(?:(?:are|is|be|were) (?:excluded|ineligible|not eligible)|exclusionary)\b", re.I),
    "exclusion": re.compile(r"\b(?:must|should|shall) (?:not|have|be)\b", re.I),
}
_COMPARES = r"(?:(?:less|lower|more|greater|higher) than|below|under|above|over|exceed\w*|[<>])"
_DENIED_CHOICE = re.compile(
    rf"\bnot? (?:be |to )?{_COMPARES}[^;\n]{{0,80}}\bn?or\b(?! equal)(?:(?!\bnot?\b)[^;\n]){{0,80}}{_COMPARES}", re.I
)
_EARLIER_AGE = re.compile(
    r"\b(?:at|before|after|since|by) (?:the |an )?age\b|\bage (?:at|of) (?:\w+ )?(?:onset|diagnosis)"
    r"|\b(?:onset|diagnosed) (?:at|before|after) [^,;\n]{0,20}\b(?:of age|old)\b",
    re.I,
)
_DEFINED_BY_MEASURE = re.compile(
    r"tensi|obes|weight|emia|penia|cardia\b|uria|function|impair|insufficien|control|abnormal|prolong"
    r"|renal|kidney|hepatic|liver",
    re.I,
)


def ambiguities(text: str, tree: Tree, kind: Kind) -> Iterator[str]:
    if all(atom.category in ("administrative", "judgement") for atom in atoms_in(tree)):
        return
    if wording := _AGAINST_ITS_HEADING[kind].search(text):
        yield f'"{wording[0]}" may reverse what it means as an {kind} criterion.'
    if _DENIED_CHOICE.search(text):
        yield "It is not clear how many of its thresholds are denied."
    if _EARLIER_AGE.search(text):
        yield "It may mean the age at an earlier event."
    if _is_impossible(tree):
        yield "Nobody can meet all that it joins with and, which may mean or."


def is_defined_by_measure(name: Atom, thresholds: Tree) -> bool:
    """Whether thresholds can stand for the name: a BMI for obesity, but not for diabetes."""
    if any(atom.category in ("age", "sex") for atom in (name, *atoms_in(thresholds))):
        return False
    return name.category not in ("condition", "drug", "procedure") or bool(_DEFINED_BY_MEASURE.search(name.term))


def _is_impossible(tree: Tree) -> bool:
    if isinstance(tree, Atom):
        return _are_disjoint(tree, tree)
    atoms = [each for each in tree.operands if isinstance(each, Atom) and tree.operator == "AND"]
    return (
        {"male", "female"} <= {atom.term for atom in atoms}
        or any(_are_disjoint(*pair) for pair in permutations(atoms, 2))
        or any(map(_is_impossible, tree.operands))
    )


def _are_disjoint(first: Atom, second: Atom) -> bool:
    return (first.term, first.window) == (second.term, second.window) and any(
        (upper.comparator[0], lower.comparator[0]) == ("<", ">")
        and upper.times == lower.times
        and (upper.unit == lower.unit or "" in (upper.unit, lower.unit))
        and upper.value < lower.value
        for upper in first.limits
        for lower in second.limits
    )
