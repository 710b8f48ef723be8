"""A sentence as terms, mentions and the words that connect them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from trialflow.eligibility.mentions import Mention, blank, find_mentions
from trialflow.eligibility.quantities import find_limits
from trialflow.eligibility.terms import categorise

LATEST = re.compile(r"\b(?:most recent|latest)\b", re.I)
_MALE, _FEMALE = r"(?:males?|m[ae]n|boys?)", r"(?:females?|wom[ae]n|girls?)"
_SEX = rf"(?:{_MALE}|{_FEMALE})"
_WORDS = re.compile(
    "|".join(
        f"(?P<{kind}>{pattern})"
        for kind, pattern in {
            "skip": r"\b(?:of (?:either|any|both) (?:sex|gender)e?s?|inclusive)|"
            r"\b(?:will be|are|is|were) (?:(?:ex|in)cluded|exclusionary)(?=\W*$)|"
            r"\b(?:as )?(?:measured|assessed|determined|confirmed|according) (?:by|to|at) (?:the |a )?"
            r"(?:central|local) lab\w*",
            "optional": r"\bwith or without\b[^,;()\0]*",
            "drug": r"\b(?:(?:treat(?:ment|ed)|therapy) with|(?:use|intake) of|exposure to|prescription (?:for|of)"
            r"|tak(?:ing|en)|us(?:ing|ed))\b",
            "lead": r"\b(?:diagnosed with|(?:history|diagnosis|presence|evidence) of|receiv(?:ing|ed)|undergone)\b",
            "any": rf"\b{_SEX}(?: ?/ ?|,? (?:or|and|and/or) ){_SEX}\b",
            "only": rf"\b(?:for|in|if) {_SEX}\b|\({_SEX}\)",
            "male": rf"\b{_MALE}\b",
            "female": rf"\b{_FEMALE}\b",
            "age": r"\bage[ds]?\b(?!-)",
            "means": r"\b(?:(?:as )?defined (?:as|by)|i\.e\.)",
            "like": r"\b(?:such as|including(?:,? but not limited to)?|for example|e\.?g\b\.?)",
            "or": r"\b(?:and ?/ ?or|n?or)\b",
            "and": r"\b(?:and(?: either)?|but|plus)\b|&",
            "with": r"\b(?:with|who|on(?= [a-z]))\b",
            "comma": r",",
            "open": r"[(\[]",
            "close": r"[)\]]",
        }.items()
    ),
    re.I,
)
_FILLER = (
    r"patients?|subjects?|participants?|individuals?|persons?|people|those|must|should|be|been|being|is|are|was|were"
    r"|has|have|had|having|a|an|the|any|either|both|known|documented|confirmed|established|clinical|medical|of|at|to"
    r"|diagnosed|diagnosis|history|old|sex|gender|measured|use|treatment|therapy|does|do|all|lifetime|ever|time|past"
    r"|following|one|criteria|conditions?|excluded|only|latest|last|resting|value|prescription|prescribed|record(?:ed)?"
)
_LEADING = re.compile(rf"(?:\W|(?:{_FILLER})(?![\w-]))*", re.I)
_TRAILING = re.compile(rf"[\s.:;*–-]+$|\s(?!(?-i:A)$)(?:{_FILLER})$", re.I)
_ASIDE = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_CITATION = re.compile(
    r"s|(?i:see|refer to|appendix|attachment|section)\b.*|[A-Z]\w+(?: et al\.?)?, \d{4}|"
    r"(?:according to|per) local lab.*|CKD-EPI|MDRD"
)


@dataclass
class Token:
    kind: str
    start: int
    end: int
    text: str
    mention: Mention | None = None


def tokenise(text: str, offset: int) -> list[Token]:
    """`offset` is where the text starts in its criterion."""
    text = _without_asides(LATEST.sub(lambda match: " " * len(match[0]), text))
    tokens = [Token(each.kind, each.start, each.end, text[each.start : each.end], each) for each in find_mentions(text)]
    for token in tokens:
        text = blank(text, token.start, token.end, "\0")
    for match in list(_WORDS.finditer(text)):
        tokens.append(Token(match.lastgroup or "", *match.span(), match[0]))
        text = blank(text, *match.span(), "\0")
    tokens = sorted([*tokens, *_terms(text)], key=lambda token: token.start)
    for token in tokens:
        token.start, token.end = token.start + offset, token.end + offset
    return [token for token in tokens if token.kind not in ("skip", "optional")]


def _terms(text: str) -> Iterator[Token]:
    for match in re.finditer("[^\0]+", text):
        term = _LEADING.sub("", match[0], count=1)
        start = match.end() - len(term)
        while (shorter := _TRAILING.sub("", term)) != term:
            term = shorter
        if term:
            yield Token("term", start, start + len(term), " ".join(term.split()))


def _without_asides(text: str) -> str:
    """Blank the brackets that add nothing: an abbreviation, a citation, or the same threshold in another unit."""
    for match in list(_ASIDE.finditer(text)):
        inside, before = match[1].strip(), text[: match.start()].rstrip()
        abbreviation = re.fullmatch(r"[a-z]?[A-Z][a-z]?[A-Z][\w-]{0,6}", inside) and not re.search("[UL]LN", inside)
        restated = re.fullmatch(r"[<>≤≥=]* ?[\d.,–-]+ ?[^\s\d]\S*", inside) and any(
            end == len(before) for _, end, _ in find_limits(before)
        )
        same = categorise(inside) == categorise(before) == "measurement"
        if abbreviation or restated or same or _CITATION.fullmatch(inside):
            text = blank(text, *match.span())
    return text
