"""The values, times and negations in a text, each with its span."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from trialflow.eligibility.quantities import COMPARATOR, NUMBER, TIME_UNIT, comparator, find_limits, number
from trialflow.eligibility.tree import Limit, TimeUnit, Window

_UNITS: dict[str, TimeUnit] = {"y": "year", "m": "month", "w": "week", "d": "day"}
_ENTRY = (
    r"(?:(?:the|their|study|trial|initial|first|planned|start of|beginning|date of|time of|day of|signing(?: of)?"
    r"|giving|providing|written|informed) )*(?:screen(?:ing)?|baseline|enroll?ment|randomi[sz]ation|inclusion|entry"
    r"|consent|ICF|dos(?:e|ing)(?: of (?:the )?(?:study|trial|investigational) \w+)?|(?:day|visit) -?[01]|index date"
    r"|(?:study|trial) (?:start|treatment|drug)|admission|check-in|registration)\b(?: (?:visit|period|form|date))?"
)
_EVENT = r"(?:(?!(?:and|or|with|unless|except|who|that|which|is|are|must|will|as|for|in|if)\b)[\w'-]+ ?){1,6}"
_BEFORE = r"(?:prior to|before|preceding|pre-?dating)"
_ANCHOR = (
    rf"(?: (?:(?:{_BEFORE}|of|from) (?:or (?:at|during) )?{_ENTRY}"
    rf"|(?P<event>(?:{_BEFORE}|after|following|since|post|of(?! age)) {_EVENT})|ago|prior|previously))"
)
_TENSE = r"(?:current|previous|prior|past|present|history(?: of)?|presence)"
_AGED = re.compile(r"\bage[ds]?\b[^,;]{0,20}$", re.I)
_LENGTH = rf"(?:(?P<n>{NUMBER}|an?\b)(?: ?\(\d+\))?[ -]?)?(?P<unit>{TIME_UNIT})(?![ -]old| of age| or (?:old|young))"
_LAST = r"(?:the )?(?:last|past|previous|preceding|prior)"
_FORMS = [
    (kind, re.compile(form, re.I))
    for kind, form in (
        ("within", rf"\b(?:within|in|during|over) {_LAST} {_LENGTH}(?= of (?!{_ENTRY}))"),
        ("within", rf"\b(?:(?:within|in|during|over) (?:{_LAST} |the )|within |{_LAST} ){_LENGTH}{_ANCHOR}?"),
        ("length", rf"\bfor (?:(?P<c>{COMPARATOR}) ?)?(?=\d|\w+ ){_LENGTH}(?P<more> or (?:more|longer))?{_ANCHOR}?"),
        ("length", rf"(?:(?P<c>{COMPARATOR}) ?|\b)(?=\d|\w+ ){_LENGTH}{_ANCHOR}"),
        ("bare", rf"(?P<c>{COMPARATOR}) ?(?=\d|\w+ ){_LENGTH}(?! ?(?:per|a|/|and|to) )"),
        ("ever", rf"\b{_TENSE}(?: or | and |/){_TENSE}(?: history)?(?: of)?\b"),
        ("current", rf"\b(?:at|on|as of) {_ENTRY}(?: (?:and|or) (?:at )?{_ENTRY})?"),
        ("ever", rf"\b{_BEFORE} {_ENTRY}"),
        ("other", rf"\b(?:{_BEFORE}|after|during|within(?= the duration)|throughout|at the time of|since) {_EVENT}"),
        ("current", r"\b(?:current(?:ly)?|ongoing|concurrent|concomitant)\b"),
        ("ever", r"\b(?:previous(?:ly)?|prior|pre-?existing)\b"),
        ("other", r"\b(?:recent(?:ly)?|(?:pre|post)-?operatively|post(?= [a-z]))\b(?! ?(?:menopaus|traumatic))"),
        ("other", rf"\bbetween {_EVENT}and {_ENTRY}"),
    )
]
_EXCEPT = r"except(?: for)?|with the exception of|other than|unless|excluding|apart from|besides|but not"
_NOT = r"no|not|without|never|neither|none|absence of|free (?:of|from)"
_NEGATION = re.compile(rf"\b(?:(?P<except>{_EXCEPT})|(?<!with or )(?<!or )(?:{_NOT})|(?<=or )(?:no|not))\b", re.I)
_NO_NEGATION = re.compile(r"(?:but (?:are |is )?)?not (?:limited|restricted) to|with or without|whether or not", re.I)
_FINDING = re.compile(
    r"\b(?:positive|negative|elevated|abnormal|(?:within )?normal(?: limits| range)?"
    r"|(?:within|outside) (?:\w+ ){1,3}(?:ranges?|limits)|meet(?:s|ing)(?= (?!the following).{0,90}criteria)"
    r"|(?<=pugh )(?:class |score )?(?-i:[ABC](?: or [ABC])?))\b",
    re.I,
)


@dataclass
class Mention:
    kind: Literal["value", "time", "not", "except"]
    start: int
    end: int
    limits: list[Limit] = field(default_factory=list)
    window: Window | None = None
    usable: bool = True
    """False for a time that is not counted back from entry to the study, or a value that is not a number."""


def find_mentions(text: str) -> list[Mention]:
    text = _NO_NEGATION.sub(lambda match: "\0" * len(match[0]), text)
    found: list[Mention] = []
    for find in (_times, _values, _findings, _negations):
        for mention in list(find(text)):
            found.append(mention)
            text = blank(text, mention.start, mention.end, "\0")
    return sorted(found, key=lambda mention: mention.start)


def blank(text: str, start: int, end: int, filler: str = " ") -> str:
    """Spans stay true when what has been read is blanked, not cut."""
    return text[:start] + filler * (end - start) + text[end:]


def _times(text: str) -> Iterator[Mention]:
    for kind, form in _FORMS:
        for match in list(form.finditer(text)):
            if kind in ("length", "bare") and _is_value(kind, match):
                continue
            window = Window(kind="current") if kind == "current" else _window(kind, match)
            end = match.start() + len(match[0].rstrip())
            yield Mention("time", match.start(), end, window=window, usable=bool(window) or kind == "ever")
            text = blank(text, match.start(), end, "\0")


def _is_value(kind: str, match: re.Match[str]) -> bool:
    """Whether a length of time is an age or the like, and does not say when something happened."""
    before = match.string[max(0, match.start() - 40) : match.start()]
    if not match["n"] or _AGED.search(before):
        return True
    is_age = match["unit"][0] in "yY" and "duration" not in before.lower()
    return kind == "bare" and (
        is_age or bool(re.search("(?i)old|young|expectancy|survival|gestation", before + match[0]))
    )


def _window(kind: str, match: re.Match[str]) -> Window | None:
    parts = match.groupdict()
    if "unit" not in parts or parts.get("event"):
        return None
    amount = 1 if (parts["n"] or "a").lower() in ("a", "an") else number(parts["n"])
    word = parts["unit"].lower()
    if word.startswith(("h", "mi")):
        amount, word = math.ceil(amount / (24 if word[0] == "h" else 1440)), "day"
    elif amount % 1 and word[0] == "y":
        amount, word = amount * 12, "month"
    if amount % 1 or amount > (150 if word[0] == "y" else 5000) or (not parts["n"] and word.endswith("s")):
        return None
    sign = comparator(parts["c"]) if parts.get("c") else ">=" if parts.get("more") else "="
    if kind == "within" or (sign[0] == "<" and not match[0].lower().startswith("for")):
        return Window(kind="within", amount=int(amount), unit=_UNITS[word[0]])
    return Window(kind="since", amount=int(amount), unit=_UNITS[word[0]]) if sign[0] == ">" else None


def _values(text: str) -> Iterator[Mention]:
    return (Mention("value", start, end, limits) for start, end, limits in find_limits(text))


def _findings(text: str) -> Iterator[Mention]:
    return (Mention("value", *match.span(), usable=False) for match in _FINDING.finditer(text))


def _negations(text: str) -> Iterator[Mention]:
    return (Mention("except" if match["except"] else "not", *match.span()) for match in _NEGATION.finditer(text))
