"""Arms, epochs, blinding, model, randomisation and planned size."""

import re
from itertools import chain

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
_PEOPLE = r"(?:subjects|patients|participants|volunteers|adults|children|women|men|infants|individuals|people)"
_SIZE = re.compile(
    r"(?<![\w.,-])(?<!of the )(\d{1,3}(?:,\d{3})+|\d{1,6}) "
    rf"(?:(?!years|weeks|days|months|sites|cent|mg|(?:of|in|for|to)\b)[a-z-]+,? ){{0,3}}{_PEOPLE}"
    rf"|(?:sample size|number of {_PEOPLE}|accrual(?: goal)?|enrol?lment)(?: \(?\w+\)?)?(?::| of| is| will be)"
    r" (?:approximately |about |up to |n ?= ?)?(\d[\d,]*\d)\b(?! ?(?:%|weeks|months|years))",
    re.I,
)
_ALLOCATES = re.compile(
    r"(?:randomi[sz]ed|randomly (?:assigned|allocated)|assigned)\b.{0,90}?\bto (?:receive |treatment with "
    r"|one of [^:]{1,45}: )(?:either |blinded treatment (?:of|with) (?:either )?)?(?P<arms>.+)"
    r"|randomi[sz]ed.{0,40}? to (?:either )?(?P<bare>.+ or .+)",
    re.I,
)
_ARM_LABEL = re.compile(
    r"^(?:treatment )?(?:arm|group) (?P<label>[A-H]|\d)\b(?: \(.{1,20}\))?\s*[:–-]\s*(?P<name>[^.;]{3,80})", re.I
)
_LISTS_ARMS = re.compile(r"\b(?:arms|groups) (?:will |to )?(?:includes?|are|be|consists? of|comprises?)\b(.+)", re.I)
_CALLED_ARM = re.compile(r"\b(?:an?|the|one) ((?:(?!(?:an?|the|and|or)\b)[\w./%-]+ ){1,5})(?:arm|group)\b")
_AFTER_NAME = re.compile(
    r"\s(?:for|once|twice|thrice|daily|in a|in combination|in addition|as an?|on days?|administered|given|orally"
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
    rationale = next(document.sentences(document.titled(r"rationale", unless="amendment|dos|analys|sample")), None)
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
    """Labelled arms, or else the first list or sentence that says what people are assigned to."""
    labelled: dict[str, Value] = {}
    for sentence in sentences:
        if (match := _ARM_LABEL.match(sentence.text)) and match["label"] not in labelled:
            labelled[match["label"]] = _arm(document, sentence, match["name"].strip(), LIKELY)
    assigned = (
        _listed_arms(document, sentences[n : n + 12]) or _named_arms(document, s) for n, s in enumerate(sentences)
    )
    found = chain(assigned, (_described_arms(document, sentence) for sentence in sentences))
    arms = list(labelled.values()) if len(labelled) > 1 else next((each for each in found if 1 < len(each) <= 8), [])
    return list({arm.text: arm for arm in arms}.values())


def _listed_arms(document: Document, sentences: list[Sentence]) -> list[Value]:
    if not re.fullmatch(r"(?!.*(stratif|criteria)).*(randomi[sz]ed|assigned|arms|groups).*:", sentences[0].text, re.I):
        return []
    names = [(item, _AFTER_NAME.sub("", item.text.partition(":")[0])) for item in _listed(sentences[1:])]
    return [_arm(document, item, name, DOUBTFUL) for item, name in names if name]


def _named_arms(document: Document, sentence: Sentence) -> list[Value]:
    match = _ALLOCATES.search(sentence.text)
    if not match or not re.search(" or | versus |one of", sentence.text):
        return []
    listed = match["arms"] or match["bare"]
    if counted := re.match(r"(?:one|1) of [^(:]{1,40}[(:] ?([^)]+)", listed):
        listed = counted[1]
    parts = re.split(r",? or |, (?:and )?| versus ", re.sub(r" \([^()]*\)", "", listed))
    names = [re.sub(r"^(an? )?(matching )?", "", _AFTER_NAME.sub("", f" {part}").strip()) for part in parts]
    fitting = [name for name in names if name and len(name.split()) <= 7 and name in sentence.text]
    sure = bool(match["arms"]) and len(fitting) == len(list(filter(None, names)))
    return [_arm(document, sentence, name, LIKELY if sure else DOUBTFUL) for name in fitting]


def _described_arms(document: Document, sentence: Sentence) -> list[Value]:
    """As in: The groups are a placebo group, a 10 mg group and a 20 mg group."""
    listed = _LISTS_ARMS.search(sentence.text)
    names = _CALLED_ARM.findall(listed[1]) if listed else []
    return [_arm(document, sentence, name.strip(), DOUBTFUL) for name in names]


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
    source = arms[0].source if len(arms) > 1 else None
    return Value(text=source.quote, term="PARALLEL", source=source, confidence=DOUBTFUL) if source else None


def _ratio(document: Document, sentences: list[Sentence]) -> Value | None:
    for sentence in sentences:
        if re.search("ratio|randomi|allocat", sentence.text, re.I) and (
            match := re.search(r"\b[1-9](?::[1-9])+\b", sentence.text)
        ):
            return stated(document, sentence, match[0], match[0])
    return None


def _size(document: Document, sentences: list[Sentence]) -> Value | None:
    counts = [(_size_score(s.text, match), s, match) for s in sentences for match in _SIZE.finditer(s.text)]
    score, sentence, match = max(counts, key=lambda count: count[0], default=(0, None, None))
    if not sentence or not match or score < 1:
        return None
    contested = len({other[1] or other[2] for points, _, other in counts if points == score}) > 1
    return stated(
        document,
        sentence,
        match[0],
        (match[1] or match[2]).replace(",", ""),
        LIKELY if score > 2 and not contested else DOUBTFUL,
    )


def _size_score(text: str, match: re.Match[str]) -> int:
    """How much a count reads like the whole study's, and not like those screened, one group's or another study's."""
    before, after = text[: match.start()], text[match.end() :]
    signs = [
        (3, bool(match[2])),
        (1, re.search(r"(approximately|about|total of|up to|maximum of|at least) $", before, re.I)),
        (2, re.search(r"(enrol+|randomi[sz]e|recruit|include|accrue|plan to study|achieve)\b.{0,25}$", before, re.I)),
        (2, re.search(r"^.{0,110}?\b(will|to) be (enrolled|randomi[sz]ed|randomly|recruited|included|accrued)", after)),
        (
            -3,
            re.search(r"sub-?(study|population|set|group)|\b(cohort|part|stage) \w\b|screen (\w+ )?$", before, re.I),
        ),
        (-3, re.match(r"/| ?\(?(per|in each|each|to each)\b|.{0,12} (screened|complete)", after)),
        (2, re.match(r" randomly assigned| randomi[sz]ed", after)),
        (-3, re.search(r"\bsub-?(study|population)", after, re.I)),
        (-3, re.search(r"\b(were|was|showed|had been|previous)\b", text)),
    ]
    return sum(points for points, sign in signs if sign)
