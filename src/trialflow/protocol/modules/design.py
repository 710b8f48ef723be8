"""Arms, epochs, blinding, model, randomisation and planned size."""

import re

from pydantic import Field

from trialflow.protocol.layout.document import Document, Sentence
from trialflow.protocol.modules.cover import design_sentences
from trialflow.protocol.values import DOUBTFUL, LIKELY, Module, Value, first_stated, stated

EPOCHS = {
    "PRE-SCREENING": r"pre-?screening",
    "SCREENING": r"screening",
    "RUN-IN": r"(?:run|lead)-?in",
    "WASHOUT": r"wash-?out",
    "BASELINE": r"baseline",
    "LONG-TERM FOLLOW-UP": r"(?:long-term|survival) follow.?up",
    "FOLLOW-UP": r"follow.?up|post-?treatment",
    "INDUCTION TREATMENT": r"induction",
    "CONTINUATION TREATMENT": r"extension|continuation",
    "TREATMENT": (
        r"treatment|intervention|dosing|maintenance|dose.escalation|titration|vaccination|inpatient|double-blind"
    ),
    "OBSERVATION": r"observation",
}
_BLINDING = {
    "DOUBLE BLIND": r"(double|triple|quadruple)[- ](blind|mask)(ed)?",
    "OBSERVER BLIND": r"(observer|assessor|rater)[- ]blind(ed)?",
    "SINGLE BLIND": r"single[- ](blind|mask)(ed)?",
    "OPEN LABEL": r"open[- ]label|unblinded (study|trial)",
}
_MODELS = {
    "CROSS-OVER": r"\bcross-?over\b",
    "FACTORIAL": r"\bfactorial\b",
    "PARALLEL": (
        r"\bparallel([- ](group|arm|design))|\bparallel(?=,| study| trial| \()|\b(two|three|four|[2-6])[- ]arm"
        r"(ed)?"
    ),
    "SINGLE GROUP": r"single[- ](arm|group)|fixed[- ]sequence",
    "SEQUENTIAL": r"ascending[- ]dose|dose[- ]escalation (study|trial|design)|sequential (cohort|group|design)",
}
_OBSERVATION = {"CASE CONTROL": r"case.control", "COHORT": r"cohort study", "CASE ONLY": r"case (series|only)"}
_PERSPECTIVES = {
    "PROSPECTIVE": r"\bprospective",
    "RETROSPECTIVE": r"retrospective",
    "CROSS SECTIONAL": r"cross.sectional",
}
_PEOPLE = r"(?:subjects|patients|participants|volunteers|adults|children|women|men|infants)"
_SIZE = re.compile(
    rf"(?<![\d.,-])(?<!of the )(\d{{1,3}}(?:,\d{{3}})+|\d{{1,6}}) (?:(?!years|weeks|days|months|sites|cent"
    rf"|mg|of\b)[a-z-]+,? ){{0,3}}{_PEOPLE}(?! (?:per|in each|each)|/)|(?:sample size|number of {_PEOPLE})"
    r"(?: \w+)?(?::| of| is| will be) (?:approximately )?(\d[\d,]*\d)\b",
    re.I,
)
_ALLOCATES = re.compile(
    r"(?:randomi[sz]ed|randomly (?:assigned|allocated)|assigned)\b.{0,90}?\bto (?:receive |treatment with "
    r"|one of [^:]{1,45}: )(?:either |blinded treatment (?:of|with) (?:either )?)?(?P<arms>.+)"
    r"|randomi[sz]ed.{0,40}? to (?:either )?(?P<bare>.+ or .+)",
    re.I,
)
_ARM_LABEL = re.compile(
    r"^(?:treatment )?(?:arm|group) (?:[A-H]|\d)\b(?: \(.{1,20}\))?\s*[:–-]\s*(?P<name>[^.;]{3,80})", re.I
)
_AFTER_NAME = re.compile(
    r"\s(?:for|once|twice|daily|in a|in combination|in addition|as an?|on days?|administered|given|orally"
    r"|by|at a|every|respectively|according|using)\b.*|\.$",
    re.I,
)


class Design(Module):
    arms: list[Value] = Field(default_factory=list)
    epochs: list[Value] = Field(default_factory=list)
    blinding: Value | None = None
    model: Value | None = None
    time_perspective: Value | None = None
    randomisation: Value | None = None
    """`term` is Y or N."""
    allocation_ratio: Value | None = None
    planned_size: Value | None = None
    rationale: Value | None = None


def read_design(document: Document) -> Design:
    sentences = design_sentences(document)
    wider = [
        *sentences,
        *document.sentences(
            document.titled(r"randomi[sz]ation|assignment|(treatments?|interventions?) administered|\barms\b")
        ),
    ]
    rationale = next(document.sentences(document.titled(r"rationale", unless="amendment|dos")), None)
    arms = _arms(document, wider)
    return Design(
        arms=arms,
        epochs=_epochs(document, sentences),
        blinding=first_stated(document, sentences, _BLINDING),
        model=first_stated(document, sentences, _MODELS | _OBSERVATION) or _implied_model(arms),
        time_perspective=first_stated(document, sentences, _PERSPECTIVES),
        randomisation=first_stated(
            document,
            sentences,
            {
                "N": r"non-?randomi[sz]ed|not (be )?randomi[sz]ed|single[- ]arm",
                "Y": r"randomi[sz]ed|randomly (assigned|allocated)",
            },
        ),
        allocation_ratio=_ratio(document, wider),
        planned_size=_size(
            document, [*sentences, *document.sentences(document.titled(r"sample size|number of|population|^patients$"))]
        ),
        rationale=stated(document, rationale) if rationale else None,
    )


def _arms(document: Document, sentences: list[Sentence]) -> list[Value]:
    labelled = {
        match["name"].strip(): sentence
        for sentence in reversed(sentences)
        if (match := _ARM_LABEL.match(sentence.text))
    }
    if len(labelled) > 1:
        return [
            _arm(document, sentence, name, LIKELY)
            for name, sentence in sorted(labelled.items(), key=lambda item: item[1].text)
        ]
    for index, sentence in enumerate(sentences):
        if (
            sentence.text.endswith(":")
            and re.search(r"randomi[sz]ed|assigned|(treatment|study) (arms|groups)", sentence.text, re.I)
            and not re.search("stratif|criteria", sentence.text, re.I)
        ):
            listed = _listed(sentences[index + 1 : index + 12])
            if 1 < len(listed) <= 8:
                return [
                    _arm(document, item, _AFTER_NAME.sub("", item.text.partition(":")[0]), DOUBTFUL) for item in listed
                ]
        if match := _ALLOCATES.search(sentence.text):
            names = [
                _AFTER_NAME.sub("", name).strip()
                for name in re.split(
                    r",? or |, (?:and )?| versus ",
                    re.sub(r" \([^()]*\)(?=,| or|\.?$)", "", match["arms"] or match["bare"]),
                )
            ]
            names = [name for name in names if name and len(name.split()) <= 7 and name in sentence.text]
            if 1 < len(names) <= 8 and re.search(" or | versus |one of", sentence.text):
                return [
                    _arm(document, sentence, name, LIKELY if match["arms"] else DOUBTFUL)
                    for name in dict.fromkeys(names)
                ]
    return []


def _listed(sentences: list[Sentence]) -> list[Sentence]:
    items: list[Sentence] = []
    for sentence in sentences:
        if not sentence.block.marker:
            break
        if not items or sentence.block is not items[-1].block:
            items.append(sentence)
    return items


def _arm(document: Document, sentence: Sentence, name: str, confidence: float) -> Value:
    kinds = {
        "Placebo Comparator Arm": r"^(\w+ )?(placebo|saline|vehicle)|placebo$",
        "Sham Comparator Arm": r"\bsham\b",
        "No Intervention Arm": r"no (treatment|intervention)|wait.?list",
        "Control Arm": r"^(control|usual care|standard (of )?care)",
        "Active Comparator Arm": r"comparator|active control",
    }
    kind = next((kind for kind, pattern in kinds.items() if re.search(pattern, name, re.I)), "Experimental Arm")
    return stated(document, sentence, name, kind, confidence)


def epoch_of(text: str) -> str | None:
    return next((term for term, pattern in EPOCHS.items() if re.search(pattern, text, re.I)), None)


def _epochs(document: Document, sentences: list[Sentence]) -> list[Value]:
    named = re.compile(rf"\b(?:{'|'.join(EPOCHS.values())}) (?:period|phase|epoch)\b", re.I)
    found: dict[str, Value] = {}
    for sentence in sentences:
        for match in named.finditer(sentence.text):
            if (term := epoch_of(match[0])) and term not in found:
                found[term] = stated(document, sentence, match[0], term)
    return sorted(found.values(), key=lambda epoch: epoch_order(epoch.term))


def epoch_order(term: str | None) -> int:
    before = ["PRE-SCREENING", "SCREENING", "RUN-IN", "BASELINE", "INDUCTION TREATMENT"]
    after = ["CONTINUATION TREATMENT", "FOLLOW-UP", "LONG-TERM FOLLOW-UP"]
    return before.index(term) - len(before) if term in before else after.index(term) + 1 if term in after else 0


def _implied_model(arms: list[Value]) -> Value | None:
    """Several arms, and no word of crossing over, suggest parallel groups."""
    return arms[0].model_copy(update={"term": "PARALLEL", "confidence": DOUBTFUL}) if len(arms) > 1 else None


def _ratio(document: Document, sentences: list[Sentence]) -> Value | None:
    for sentence in sentences:
        if re.search("ratio|randomi|allocat", sentence.text, re.I) and (
            match := re.search(r"\b[1-9](?::[1-9])+\b", sentence.text)
        ):
            return stated(document, sentence, match[0], match[0])
    return None


def _size(document: Document, sentences: list[Sentence]) -> Value | None:
    """The first count of people to be enrolled. Counts of those screened, or of one cohort, come second."""
    counts = [
        (sentence, match)
        for sentence in sentences
        if re.search(r"enrol|randomi[sz]|recruit|includ|sample size|total|planned|number of", sentence.text, re.I)
        for match in _SIZE.finditer(sentence.text)
    ]

    def is_partial(sentence: Sentence, match: re.Match[str]) -> bool:
        return bool(
            re.search(
                r"screened|cohort|sub-?(study|population|set)|complete",
                sentence.text[max(match.start() - 30, 0) : match.end() + 30],
                re.I,
            )
        )

    if not counts:
        return None
    sentence, match = min(counts, key=lambda count: is_partial(*count))
    number = (match[1] or match[2]).replace(",", "")
    return stated(document, sentence, match[0], number, DOUBTFUL if is_partial(sentence, match) else LIKELY)
