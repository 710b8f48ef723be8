"""Estimands, with the attributes of ICH E9(R1) that the protocol spells out."""

import re

from pydantic import Field

from trialflow.protocol.layout.document import Document, Sentence
from trialflow.protocol.values import Value, all_stated, stated

_STRATEGY = r"treatment.policy|hypothetical|composite|while.on.treatment|principal.strat\w+"
_DEFINES = re.compile(r"estimand.{0,80}\b(is|are|will|quantif\w+|defined|described by)\b|question of interest", re.I)
_ATTRIBUTES = {
    "population": r"^(target |analysis )?population\b|\bin all randomi[sz]ed",
    "treatment": r"^treatments?( conditions?)?:|^treatment condition",
    "variable": r"^(variable|endpoint)s?\b",
    "summary": r"^(population.level )?summary|average treatment effect|difference in mean|hazard ratio|odds ratio",
}


class Estimand(Value):
    population: Value | None = None
    treatment: Value | None = None
    variable: Value | None = None
    summary: Value | None = None
    intercurrent_events: list[Value] = Field(default_factory=list)
    """`term` is the strategy, where one is named."""


def read_estimands(document: Document) -> list[Estimand]:
    sections = document.titled("estimand", unless="analys")
    inner = [
        s
        for s in document.sections
        if "estimand" in s.title.lower()
        and any(o.start <= s.start < o.end for o in sections if o.part == sections[0].part)
    ]
    leaves = [s for s in inner if not any(other.parent is s for other in inner)]
    passages = [list(document.sentences([section])) for section in leaves]
    if not passages:
        starts = [n for n, sentence in enumerate(document.prose) if _DEFINES.search(sentence.text)]
        passages = [document.prose[start : start + 12] for start in starts[:1]]
    return [estimand for sentences in passages if (estimand := _estimand(document, sentences))]


def _estimand(document: Document, sentences: list[Sentence]) -> Estimand | None:
    definition = next((sentence for sentence in sentences if _DEFINES.search(sentence.text)), None)
    if not definition:
        return None
    attributes = {
        name: next(iter(all_stated(document, sentences, pattern, 1)), None) for name, pattern in _ATTRIBUTES.items()
    }
    events = all_stated(document, sentences, rf"intercurrent|regardless of|({_STRATEGY}) strategy")
    for event in events:
        event.term = strategy[0].lower() if (strategy := re.search(_STRATEGY, event.text, re.I)) else None
    return Estimand.model_validate(dict(stated(document, definition)) | attributes | {"intercurrent_events": events})
