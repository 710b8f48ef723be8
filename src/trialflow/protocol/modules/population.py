"""Age, sex and health of those who may take part."""

import re

from trialflow.protocol.layout.document import Document
from trialflow.protocol.modules.eligibility import Criterion, read_eligibility
from trialflow.protocol.values import DOUBTFUL, LIKELY, Module, Value, locate

_NUMBER = r"(\d{1,3})(?![\d.]\d|\d| ?(?:kg|%|mg))"
_UNIT = r"(?: ?(years?|yrs?|months?|weeks?|days?)(?: of age| old)?)?"
_RANGE = re.compile(
    rf"{_NUMBER}{_UNIT},? ?(?:to|-|–|and|through) ?(?P<below><(?!=)|less than |under )?(?:≤|<=|≦)? ?{_NUMBER}{_UNIT}",
    re.I,
)
_LOWER = re.compile(
    r"(?:≥|>=|>|at least|(?<!no )(?<!not )older than|over|above|minimum(?: age)? of|greater than(?: or equal to)?)"
    rf"(?: the age of| age)? ?{_NUMBER}{_UNIT}|{_NUMBER}{_UNIT},? (?:or|and) (?:older|over|above|more"
    r"|greater)",
    re.I,
)
_UPPER = re.compile(
    r"(?:≤|<=|<|younger than|under|up to|no older than|less than(?: or equal to)?)"
    rf"(?: the age of| age)? ?{_NUMBER}{_UNIT}|{_NUMBER}{_UNIT} (?:or|and) (?:younger|under|less)",
    re.I,
)
_AGE = re.compile(r"\bage[ds]?\b|years? old|or older|adults?\b.{0,20}years", re.I)
_MALE, _FEMALE = r"\b(?:males?|men|man|boys)\b", r"\b(?:females?|women|woman|girls)\b"


class Population(Module):
    minimum_age: Value | None = None
    """`term` is the number and the unit, such as `18 YEARS`. `text` keeps the sign, so > differs from ≥."""
    maximum_age: Value | None = None
    sex: Value | None = None
    """`term` is F, M or BOTH."""
    healthy_volunteers: Value | None = None


def read_population(document: Document) -> Population:
    criteria = read_eligibility(document).inclusion
    ages = [limits for criterion in criteria if any(limits := _ages(document, criterion))]
    low, high = ages[0] if ages else (None, None)
    healthy = (_found(document, c, re.search(r"(?:overtly )?\bhealthy\b", c.text, re.I), "Y") for c in criteria)
    return Population(
        minimum_age=low,
        maximum_age=high,
        sex=_sex(document, criteria),
        healthy_volunteers=next(filter(None, healthy), None),
    )


def _found(
    document: Document, criterion: Criterion, match: re.Match[str] | None, term: str, confidence: float = LIKELY
) -> Value | None:
    if not match or not (source := criterion.source):
        return None
    if match[0] not in source.quote:
        source = locate(document, source.page, match[0]) or locate(document, source.page + 1, match[0]) or source
    return Value(text=match[0], term=term, source=source, confidence=confidence)


def _ages(document: Document, criterion: Criterion) -> tuple[Value | None, Value | None]:
    age = _AGE.search(criterion.text)
    if not age or (
        re.search(r"menopaus|childbearing|contracep", criterion.text[: age.start()], re.I)
        and not re.search(_MALE, criterion.text, re.I)
    ):
        return None, None
    start, end = max(age.start() - 45, 0), age.end() + 50
    both, low, high = (
        next((match for match in pattern.finditer(criterion.text, start, end) if _is_age(match, age)), None)
        for pattern in (_RANGE, _LOWER, _UPPER)
    )
    # Several age groups in one criterion leave the study's own limits in doubt.
    confidence = (
        DOUBTFUL
        if len(_RANGE.findall(criterion.text)) + len(_LOWER.findall(criterion.text))
        > 1 + bool(both and low and low.end() <= both.end())
        else LIKELY
    )
    if both and not (low and low.end() < both.start()):
        terms = _age(both[1], both[2] or both[5]), _age(both[4], both[5] or both[2])
        return _found(document, criterion, both, terms[0], confidence), _found(
            document, criterion, both, terms[1], confidence
        )
    limits = [
        match and _found(document, criterion, match, _age(match[1] or match[3], match[2] or match[4]), confidence)
        for match in (low, high)
    ]
    return limits[0] or None, limits[1] or None


def _is_age(match: re.Match[str], age: re.Match[str]) -> bool:
    """Another measure's limits, or a duration, may stand in the same criterion."""
    between = match.string[age.end() : match.start()] + match.string[match.end() : age.start()]
    if re.search(r"(BMI|index|weight|score|status)\W*(of |between )?$", match.string[: match.start()], re.I):
        return False
    return not re.sub(
        r"(?i)\b(of|and|or|between|from|is|be|must|than|no|not|but|at|least|years?|older|inclusive)\b|[\W\d]",
        "",
        between,
    )


def _age(number: str, unit: str | None) -> str:
    units = {"y": "YEARS", "m": "MONTHS", "w": "WEEKS", "d": "DAYS"}
    return f"{int(number)} {units[(unit or 'y')[0].lower()]}"


def _sex(document: Document, criteria: list[Criterion]) -> Value | None:
    both = re.compile(
        rf"{_MALE}.{{0,30}}?{_FEMALE}|{_FEMALE}.{{0,30}}?{_MALE}|(?:either|any|both) (?:sex|gender)e?s?", re.I
    )
    for criterion in criteria:
        if match := both.search(criterion.text):
            return _found(document, criterion, match, "BOTH")
    men, women = (
        [(c, match) for c in criteria if (match := re.search(pattern, c.text, re.I))] for pattern in (_MALE, _FEMALE)
    )
    if men and women:
        return _found(document, *men[0], "BOTH")
    # Rules on contraception name one sex without shutting out the other.
    only = [
        (c, match)
        for c, match in men + women
        if match.start() < 25 and not re.search(r"child.?bearing|contracep|pregnan|^(if|for)\b", c.text, re.I)
    ]
    return _found(document, *only[0], "M" if men else "F", DOUBTFUL) if only else None
