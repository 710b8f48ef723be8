"""How protocols word their objectives and endpoints, and the labels above them."""

import re
from typing import Literal

from trialflow.protocol.layout.blocks import Block

Level = Literal["primary", "secondary", "exploratory"]
Role = Literal["objective", "endpoint", "other"]

OBJECTIVE = r"\bobjectives?\b(?! (?:response|tumou?r))|\baims?\b|\bpurpose\b|\bgoals?\b"
ENDPOINT = r"\bend ?-?points?\b|\boutcomes?\b|\bvariables?\b"
LABEL = re.compile(
    r"(?:(?:co-?)?primary|secondary|exploratory|tertiary|other|key|main|additional|safety|efficacy|supportive"
    r"|pharmaco\w++|pk|pd|immunogenicity|biomarkers?|study|trial|specific|(?:phase|part|cohort) [\dA-DI]\w{0,2}\b"
    r"|objectives?|aims?|end ?points?|outcomes?|measures?|variables?|estimands?|and|tolerability|\(s\)|#?\d"
    r"|[\s/,&:.-])++",
    re.I,
)
VERB = re.compile(
    r"(?:[\w -]{1,25}: )?(?:to \w+|(?:assess|evaluate|determine|compare|characteri[sz]e|describe|define|obtain"
    r"|demonstrate|explore|investigate|estimate|examine|establish|identify|test|confirm|measure)\b)",
    re.I,
)
_REFERS = r"(?!:?$| as follows| the following| listed| described| presented| outlined| shown| given| provided| summari)"
STATEMENT = re.compile(
    rf"(?:{OBJECTIVE}).{{0,80}}?\b(?:is|are|was|will be):? (?:first(?:ly)?,? |\(?[1ai]\) )?to \w+"
    r"|\b(?:study|trial|we) (?:aims?|seeks?|is designed) to"
    r"|^(?:the )?(?:primary|main|secondary|exploratory) (?:objectives?|aims?)(?: (?:of|for) th\w+ \w+)?"
    rf" (?:includes?|is|are)\b{_REFERS}(?!.*:$)",
    re.I,
)
ENDPOINT_STATEMENT = re.compile(rf"^the .{{0,40}}(?:{ENDPOINT}).{{0,50}}?\b(?:is|are|will be)\b{_REFERS}", re.I)
LEADS_IN = re.compile(r"(?::|\b(?:is|are|to|includes?|follows|following|below)\.?)$")
ONLY_LEADS_IN = re.compile(r"(?:objectives|aims)\b.{0,50} are to \w+(?: the following)?:$|\b(?:is|are|includes?)$")
NOT_AN_ITEM = re.compile(
    r"(?:hypothes[ie]s|note|abbreviations?)\b[^:]{0,12}:|H\d{1,2}:|\W*(?:CCI|PPD|redacted|\w{0,2})\W*$"
    r"|.*\b(?:is|are) (?:listed|described|outlined|shown) (?:in|below)",
    re.I,
)

_LEVELS: dict[Level, str] = {
    "primary": r"primary|principal|\bmain\b",
    "secondary": r"secondary",
    "exploratory": r"explorator|tertiary|\bother\b|additional|correlative",
}
_ROLES: dict[Role, str] = {
    "objective": OBJECTIVE,
    "other": r"estimand|hypothes|rationale|justification|background",
    "endpoint": ENDPOINT,
}
_COUNTED = re.compile(
    r"[;,]? (?:and )?(?:\(?(?:\d|[a-h]|[iv]+)\)|(?:first|second|third|fourth)(?:ly)?,) (?=[Tt]o )",
)


def is_label(block: Block) -> bool:
    states = VERB.match(block.text) or STATEMENT.search(block.text) or all(split_label(block.text))
    return bool(LABEL.fullmatch(block.text)) or (block.heading and not states and len(block.text) < 120)


def split_label(text: str) -> tuple[str, str]:
    """The label that opens a text, as in "Aim 2: ...", and the rest."""
    label, _, rest = text.partition(":")
    return (label, rest.strip()) if rest.strip() and LABEL.fullmatch(label) else ("", text)


def enumerated(statement: str) -> list[str]:
    """One sentence may count off several objectives."""
    parts = _COUNTED.split(statement)
    return parts[1:] if len(parts) > 2 else [statement]


def level_of(text: str) -> Level | None:
    """Of several, the highest: "other secondary objectives" are secondary."""
    named = (level for level, pattern in _LEVELS.items() if re.search(pattern, text, re.I))
    by_subject = re.match(r"(the )?(safety|pharmaco|pk|biomarker|immunogenicity)", text, re.I)
    return next(named, "secondary" if by_subject else None)


def role_of(text: str) -> Role | None:
    """The first that the text names: "endpoints for the primary objective" are endpoints."""
    text = text.rpartition("following")[2] if re.search(rf"following.*({ENDPOINT})", text) else text
    found = [(match.start(), role) for role, pattern in _ROLES.items() if (match := re.search(pattern, text, re.I))]
    return min(found)[1] if found else None
