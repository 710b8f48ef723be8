"""A short text in which every number is checked against the evidence."""

import json
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from pydantic import BaseModel

from trialflow.llm.client import Assistant

MAX_WORDS = 120
_TRIES = 2
_NUMBER = re.compile(r"(?:(?<![\w.])-)?(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+|(?<![\w.])(?=\.\d))(?:\.\d+)?")
# In words, a quantity would get past the check.
_SPELLED = re.compile(
    r"\b(zero|one|two|three|four|five|six|seven|eight|nine|ten|eleven|twelve|\w+teen|(twen|thir|for|fif|six|seven|eigh"
    r"|nine)ty|hundreds?|thousands?|millions?|dozens?|half|twice|doubled?|tripled?|thirds?|quarters?)\b|[¼-¾⅐-⅞]",
    re.I,
)


class _Text(BaseModel):
    text: str


def numbers_in(text: str) -> set[Decimal]:
    return {Decimal(each.replace(",", "")) for each in _NUMBER.findall(text.replace("−", "-"))}


def text_faults(text: str, evidence: Mapping[str, Any]) -> list[str]:
    written = json.dumps(evidence, ensure_ascii=False, default=str)
    faults = [f"{number} is not in the evidence" for number in sorted(numbers_in(text) - numbers_in(written))]
    spelled = {match[0].lower() for match in _SPELLED.finditer(text)}
    faults += [f"'{word}' is a number in words" for word in sorted(spelled) if word not in written.lower()]
    faults += ["it holds a link"] * bool(re.search(r"://|www\.", text))
    return faults + [f"it must have 1 to {MAX_WORDS} words"] * (not 0 < len(text.split()) <= MAX_WORDS)


def checked_text(assistant: Assistant, topic: str, evidence: Mapping[str, Any], prompt: str = "summary") -> str | None:
    """None where models are off, fail, or keep to no evidence. `evidence` is sent, so it holds no subject's data."""
    faults: list[str] = []
    for attempt in range(_TRIES):
        data: dict[str, Any] = {"evidence": dict(evidence)} | ({"faults_of_last_try": faults} if attempt else {})
        if not (answer := assistant.ask("writer", topic, prompt, data, _Text)):
            return None
        if not (faults := text_faults(answer.content.text, evidence)):
            return " ".join(answer.content.text.split())
    assistant.note(topic, [f"The model's text was rejected: {'; '.join(faults)}."])
    return None
