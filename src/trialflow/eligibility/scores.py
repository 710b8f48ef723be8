"""The five dimensions of quality, as for a protocol. They score the form of the output, not its truth."""

from collections.abc import Iterable

from trialflow.documents import Strict
from trialflow.eligibility.blocks import Block
from trialflow.protocol.values import is_placeholder
from trialflow.settings.protocol import ProtocolSettings

_MEANINGS = {
    "accuracy": "Clinical criteria that were fully understood.",
    "completeness": "Clinical criteria that can be queried in full.",
    "compliance": "1 less 0.1 for each schema or reference error in the merged USDM.",
    "provenance": "Atoms whose span lies in the text of their criterion.",
    "terminology": "Clinical terms that have a standard concept.",
}


class Dimension(Strict):
    name: str
    meaning: str
    score: float | None
    """None where there was nothing to score."""
    weight: float
    gate: float
    passed: bool | None


class Quality(Strict):
    format: int = 1
    overall: float
    dimensions: list[Dimension]
    usdm_errors: list[str]


def score(blocks: list[Block], usdm_errors: list[str], mapped: bool, settings: ProtocolSettings) -> Quality:
    clinical = [block for block in blocks if block.status != "NOT_APPLICABLE"]
    atoms = [(block, atom) for block in blocks for atom in block.atoms]
    terms = [atom for _, atom in atoms if atom.category not in ("age", "sex", "administrative", "judgement")]
    scores = {
        "accuracy": _share(block.understood and not is_placeholder(block.text) for block in clinical),
        "completeness": _share(not block.needs_review for block in clinical),
        "compliance": max(0.0, 1 - 0.1 * len(usdm_errors)),
        "provenance": _share(0 <= atom.span[0] < atom.span[1] <= len(block.text) for block, atom in atoms),
        "terminology": _share(bool(atom.concepts) for atom in terms) if mapped else None,
    }
    dimensions = [_dimension(name, value, settings) for name, value in scores.items()]
    scored = [(each.score, each.weight) for each in dimensions if each.score is not None]
    overall = sum(value * weight for value, weight in scored) / sum(weight for _, weight in scored)
    return Quality(overall=round(overall, 4), dimensions=dimensions, usdm_errors=usdm_errors)


def _dimension(name: str, value: float | None, settings: ProtocolSettings) -> Dimension:
    gate, weight = getattr(settings.gates, name), getattr(settings.weights, name)
    passed = None if value is None else value >= gate
    return Dimension(name=name, meaning=_MEANINGS[name], score=value, weight=weight, gate=gate, passed=passed)


def _share(checks: Iterable[bool]) -> float | None:
    results = list(checks)
    return round(sum(results) / len(results), 4) if results else None
