"""Safety reporting, quality management and concomitant medication: the sentences that state each rule."""

import re

from pydantic import Field

from trialflow.protocol.layout.document import Document, Sentence
from trialflow.protocol.values import Module, Value, all_stated, first_stated, stated

_SAE = r"\bSAEs?\b|serious adverse"
_FORBIDS = (
    r"prohibit|not (be )?(permitted|allowed)|(must|should|may) not (be )?(use|take|receive|given|administer)"
    r"|disallowed|excluded med|forbidden|abstain"
)
_ALLOWS = r"\b(permitted|allowed|may (be )?(use|take|receive|given|continue))"


class Safety(Module):
    adverse_event_definition: Value | None = None
    serious_event_definition: Value | None = None
    seriousness_criteria: list[Value] = Field(default_factory=list)
    serious_event_deadline: Value | None = None
    collection_period: Value | None = None
    severity_scale: Value | None = None
    coding_dictionary: Value | None = None
    special_interest: list[Value] = Field(default_factory=list)
    pregnancy_reporting: Value | None = None
    oversight_committee: Value | None = None


class QualityManagement(Module):
    monitoring: list[Value] = Field(default_factory=list)
    source_verification: list[Value] = Field(default_factory=list)
    tolerance_limits: list[Value] = Field(default_factory=list)
    audits: list[Value] = Field(default_factory=list)
    deviations: list[Value] = Field(default_factory=list)
    record_retention: Value | None = None


class Concomitant(Module):
    prohibited: list[Value] = Field(default_factory=list)
    permitted: list[Value] = Field(default_factory=list)
    rescue: list[Value] = Field(default_factory=list)
    washout: list[Value] = Field(default_factory=list)


def _about(document: Document, title: str) -> list[Sentence]:
    """The sentences of sections with such a title. Without any, the whole protocol's."""
    return list(document.sentences(document.titled(title))) or document.prose


def _one(document: Document, sentences: list[Sentence], pattern: str) -> Value | None:
    return next(iter(all_stated(document, sentences, pattern, limit=1)), None)


def read_safety(document: Document) -> Safety:
    sentences = _about(document, r"adverse|safety|\bS?AEs?\b|pregnanc")
    serious = [sentence for sentence in sentences if re.search(_SAE, sentence.text, re.I)]
    grounds = [
        r"results? in death|is fatal|^death",
        r"life.threatening",
        r"(requires?|prolong\w+) .{0,25}hospitali[sz]ation",
        r"disability\W+(or )?incapacity",
        r"congenital anomaly",
        r"important medical event|medically (important|significant)",
    ]
    deadlines = (
        stated(document, s, match[0])
        for s in serious
        if re.search("report|notif|inform", s.text, re.I)
        and (
            match := re.search(
                r"(?:within|later than|more than|exceed) (?:\d+|one|two) (?:\w+ )?(?:hours?|days?)", s.text, re.I
            )
        )
    )
    return Safety(
        adverse_event_definition=_one(
            document,
            sentences,
            r"(?<!serious )(adverse event|\bAE\b).{0,40}\b(is|as)\b.{0,30}(untoward|undesirable|unfavou?rable)",
        ),
        serious_event_definition=_one(document, serious, rf"({_SAE}).{{0,30}}\b(is defined|is an[y ])"),
        seriousness_criteria=[
            value for ground in grounds if (value := first_stated(document, sentences, {"": ground}))
        ],
        serious_event_deadline=next(deadlines, None),
        collection_period=_one(
            document,
            sentences,
            r"(AEs?|adverse events?)\b.{0,80}(collected|recorded|reported).{0,80}\b(from|until|through)\b",
        ),
        severity_scale=first_stated(
            document, sentences, {"CTCAE": r"CTCAE\)?(,? (v|version ?)\d(\.\d+)?)?", "DAIDS": r"DAIDS"}
        )
        or first_stated(document, sentences, {"": r"mild, moderate,? (or|and) severe"}),
        coding_dictionary=first_stated(
            document, document.prose, {"MedDRA": r"MedDRA|Medical Dictionary for Regulatory Activities"}
        ),
        special_interest=all_stated(document, sentences, r"special interest|\bAESIs?\b", 4),
        pregnancy_reporting=_one(
            document, sentences, r"pregnan.{0,160}(report|notif|inform).{0,80}(within|immediately)"
        ),
        oversight_committee=_one(
            document,
            document.prose,
            r"(data|safety) (and safety |safety )?monitoring (committee|board).{0,80}\b(will|is|has)\b",
        ),
    )


def read_quality_management(document: Document) -> QualityManagement:
    sentences = _about(
        document,
        r"quality|(study|site|clinical|trial) monitoring|^monitoring|audit|inspection|source d|record"
        r"|data (handling|management)|deviation|governance|oversight",
    )
    return QualityManagement(
        monitoring=all_stated(
            document,
            sentences,
            r"risk.based|central(i[sz]ed)? monitoring|monitoring (plan|visit)|\bmonitors? (will|must)"
            r"|on-?site monitoring",
            5,
        ),
        source_verification=all_stated(
            document, sentences, r"source data (verification|review)|verif.{0,80}source|\bSDV\b", 3
        ),
        tolerance_limits=all_stated(
            document, document.prose, r"tolerance limit|\bQTLs?\b|key risk indicator|critical.to.quality", 5
        ),
        audits=all_stated(document, sentences, r"\baudit(s|ed)?\b(?! trail)|inspections?\b", 3),
        deviations=all_stated(document, sentences, r"deviations?\b", 3),
        record_retention=_one(document, sentences, r"(retain|kept|archiv|stored).{0,160}\d+\)? years"),
    )


def read_concomitant(document: Document) -> Concomitant:
    found = Concomitant()
    sections = document.titled(
        r"concomitant|concurrent (med|ther)|(prohibited|permitted|rescue|excluded|allowed|restricted) "
        r"(\w+ )?(med|ther|treat|drug)"
    )
    lead_in = ""
    for sentence in document.sentences(sections):
        # A list's items take their sense from the sentence or heading that introduces them.
        heading = document.section_name(sentence.block.lines[0])
        context = f"{lead_in} {heading}" if sentence.block.marker else ""
        lead_in = lead_in if sentence.block.marker else sentence.text if sentence.text.endswith(":") else ""
        kinds = [(found.rescue, "rescue"), (found.prohibited, _FORBIDS), (found.permitted, _ALLOWS)]
        rules = next(
            (rules for text in (sentence.text, context) for rules, pattern in kinds if re.search(pattern, text, re.I)),
            None,
        )
        if rules is not None and not sentence.text.endswith(":"):
            rules.append(stated(document, sentence))
    found.washout = all_stated(
        document,
        document.sentences(sections),
        r"wash-?out|(within|at least) \d+ (days|weeks|months|half-lives).{0,20}(before|prior)",
    )
    return found
