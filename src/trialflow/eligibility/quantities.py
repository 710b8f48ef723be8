"""Thresholds and ranges, with comparators in words or symbols."""

import re
from typing import Any

from trialflow.eligibility.tree import Comparator, Limit

_WORDS = "zero one two three four five six seven eight nine ten eleven twelve"
_NAMED = {word: n for n, word in enumerate(_WORDS.split())} | {"eighteen": 18, "thirty": 30, "twice": 2}
_NAMED |= {"i": 1, "ii": 2, "iii": 3, "iv": 4, "v": 5}
_DIGITS = r"\d{1,3}(?:[, ]\d{3}){1,3}(?!\d)|\d{1,9}(?:[.,]\d{1,6})?|\.\d{1,6}"
NUMBER = rf"(?:{_DIGITS}|\b(?:{_WORDS.replace(' ', '|')}|eighteen|thirty|twice)\b)"
_N = rf"(?:{NUMBER}|\b(?-i:IV|I{{1,3}}|V)\b)"
_LESS = r"(?:less|lower|fewer|smaller|younger|shorter)(?: than)?|below|under"
_MORE = r"(?:more|greater|higher|larger|older|longer)(?: than)?|above|over|exceed(?:s|ing)?|in excess of"
_EQUAL = r"equals?(?: to)?"
_NOT = r"(?:(?:must|should|does|may) )?not? (?:be |to )?"
_COMPARATORS: dict[Comparator, str] = {
    ">=": rf"≥|⩾|≧|> ?/? ?=|=>|> or =|(?:{_MORE}|>) or {_EQUAL}|(?:{_EQUAL}|at) or (?:{_MORE})|at least"
    rf"|(?:a )?minimum(?: of)?|{_NOT}(?:{_LESS}|<)",
    "<=": rf"≤|⩽|≦|< ?/? ?=|=<|< or =|(?:{_LESS}|<) or {_EQUAL}|(?:{_EQUAL}|at) or (?:{_LESS})|at most|up to"
    rf"|(?:a )?maximum(?: of)?|{_NOT}(?:{_MORE}|>)",
    ">": rf">|＞|{_MORE}",
    "<": rf"<|＜|{_LESS}",
    "=": rf"=|{_EQUAL}",
}
COMPARATOR = rf"(?:(?:\b|(?=[^\w\s]))(?:{'|'.join(_COMPARATORS.values())}))"
_NORMAL = (
    r"(?:the )?(?:institutional |laboratory |local )?(?:[UL]LN\b|(?:upper|lower) (?:normal limits?|limits? of "
    r"(?:the )?(?:normal|reference)(?: range)?|limit)(?: ?\([UL]LN\))?)"
)
TIME_UNIT = r"(?:years?|yrs?|months?|mos?|weeks?|wks?|days?|hours?|hrs?|minutes?)\b"
_PER = (
    r"(?: ?(?:/|per ) ?(?:1[.,]73 ?)?(?:mm|cu ?mm|[dmµμu]?l|mcl|microlit(?:er|re)|m?mol|min(?:ute)?|m|k?g|h|hr|day)"
    r"(?:\^?[23²³])?(?![a-z]))"
)
_UNIT = (
    rf"(?:(?:[x×*] ?10[\^*e]? ?[\d³⁶⁹]{{1,2}} ?)?(?:cells|beats|breaths|copies|k)?{_PER}+|%|percent\b|mm ?Hg\b"
    rf"|(?:(?:[kmµμunp]|mc|micro)?(?:g|mol|eq|i?u|l|m)|kgs|kilograms?|cm|lbs?|pounds|bpm|kpa|m?sec(?:onds?)?|ms"
    rf"|milliseconds|degrees|points?|° ?[CF])(?![a-z]){_PER}*|{TIME_UNIT}(?:[ -]old| of age)?)"
)
_SCALE = rf"(?: ?(?:(?:[x×*]|times|-?fold) ?(?:above |of )?)?{_NORMAL}| ?{_UNIT})"
_OR_MORE = r"(?: ?\+| (?:or|and) (?:older|more|greater|higher|above|over|longer)\b(?! than| ?\d))"
_OR_LESS = r"(?: (?:or|and) (?:younger|less|lower|fewer|below|under)\b(?! than| ?\d))"
_ENDS = r"(?:,? ?\(?(?:both )?(?P<ends>inclusive|included|exclusive)\b\)?)?"
_START = r"(?<![\w.])(?<![a-z]-)(?<!type )"
# "At least two of" and "3 or more episodes" count things, and measure nothing.
_COUNT = re.compile(r" (?:of|prior|previous|episodes?|lines?|courses?|doses?|times)\b", re.I)
_FORMS = [
    re.compile(form, re.I)
    for form in (
        rf"(?:\b(?:between|from|(?:with)?in the range(?: of)?|range) )?(?P<c>{COMPARATOR})? ?{_START}(?P<a>{_N})"
        rf"(?P<u>{_SCALE})?(?P<link> ?[-–—~] ?| to | through | and | or )(?P<d>{COMPARATOR})? ?(?P<b>{_N})"
        rf"(?P<v>{_SCALE})?{_ENDS}",
        rf"{_START}(?P<a>{_N})(?P<u>{_SCALE})?(?:(?P<more>{_OR_MORE})|{_OR_LESS})(?P<v>{_SCALE})?",
        rf"(?P<c>{COMPARATOR}) ?(?:the age of |age |grade |class )?(?P<a>-?{_N})(?:/\d{{2,3}})?(?P<u>{_SCALE})?",
        rf"(?P<c>{COMPARATOR}) ?(?:(?P<u>{_NORMAL})|(?:the )?(?P<range>normal|reference) (?:range|interval))",
    )
]


def number(text: str) -> float:
    if text.lower().lstrip("-") in _NAMED:
        return _NAMED[text.lower().lstrip("-")]
    return float(re.sub(r"(?<!^0)[, ](?=\d{3}(?!\d))", "", text).replace(",", ".").replace(" ", ""))


def comparator(text: str) -> Comparator:
    return next(sign for sign, pattern in _COMPARATORS.items() if re.fullmatch(pattern, text, re.I))


def find_limits(text: str) -> list[tuple[int, int, list[Limit]]]:
    """Each threshold or range with its start and end."""
    found = []
    for form in _FORMS:
        position = 0
        while match := form.search(text, position):
            limits = _range(match) if "b" in form.groupindex else [_threshold(match.groupdict())]
            limits = [] if _COUNT.match(text, match.end()) and not _is_scaled(limits) else limits
            position = match.end() if limits else match.end("a")
            if limits:
                start = match.end() - len(match[0].lstrip())
                found.append((start, position, limits))
                text = text[:start] + "\0" * (position - start) + text[position:]
    return sorted(found, key=lambda each: each[0])


def _is_scaled(limits: list[Limit]) -> bool:
    return any(limit.unit or limit.times for limit in limits)


def _threshold(parts: dict[str, Any]) -> Limit:
    sign = comparator(parts["c"]) if "c" in parts else ">=" if parts["more"] else "<="
    bound = ("ULN" if sign[0] == ">" else "LLN") if parts.get("range") else None
    return _limit(sign, parts.get("a", "1"), parts["u"] or parts.get("v") or bound)


def _range(match: re.Match[str]) -> list[Limit]:
    link, closed = match["link"].strip().lower(), (match["ends"] or "").lower() != "exclusive"
    low = _limit(
        comparator(match["c"]) if match["c"] else ">=" if closed else ">", match["a"], match["u"] or match["v"]
    )
    high = _limit(
        comparator(match["d"]) if match["d"] else "<=" if closed else "<", match["b"], match["v"] or match["u"]
    )
    if link == "or":
        neighbours = high.value - low.value == 1 and high.value <= 5 and not (match["c"] or match["d"])
        return [low, high] if neighbours else []
    if link == "and" and not (match["d"] or match[0].lower().startswith("between")):
        return []
    ordered = low.value <= high.value or (low.unit, low.times) != (high.unit, high.times)
    return [low, high] if ordered and low.comparator[0] == ">" and high.comparator[0] == "<" else []


def _limit(sign: Comparator, amount: str, scale: str | None) -> Limit:
    scale = (scale or "").strip()
    if re.search(_NORMAL, scale, re.I):
        upper = re.search("uln|upper", scale, re.I)
        return Limit(comparator=sign, value=number(amount), times="ULN" if upper else "LLN")
    return Limit(comparator=sign, value=number(amount), unit=re.sub(r"(?i)[ -]old| of age", "", scale))
