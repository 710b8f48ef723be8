"""Clinical terms: their other names and their category."""

import re
from functools import cache
from pathlib import Path

from trialflow.documents import read_document
from trialflow.eligibility.tree import Category

_SPECIMEN = re.compile(r"^(?:serum|plasma|blood(?! pressure)) | (?:level|count|concentration|value|score|result)s?$")
ADMINISTRATIVE = re.compile(
    r"\b(?:consent|assent|(?:un)?willing(?:ness)?|(?:un)?able (?:to|and)|(?:in)?ability to|capable of|agree\w*|comply"
    r"|contracepti\w+ (?:method|measure)s?|(?:participat|enroll?)\w* in|refus\w+|employees?|signed)\b",
    re.I,
)
JUDGEMENT = re.compile(r"\b(?:opinion|judge?ment|discretion|investigator|deemed|judged|(?:un|not )suitable)\b", re.I)
_ENDINGS: dict[Category, str] = {
    "procedure": r"surgery|transplant\w*|ectomy|plasty|scopy|biopsy|dialysis|resection|bypass",
    "condition": r"disease|disorder|syndrome|failure|infection|itis|emia|osis|pathy|oma\b|cancer|allerg|impairment",
    "drug": r"inhibitor|agonist|blocker|medication|drug|steroid|vaccin|therapy|(?:mab|nib|statin|pril|sartan|formin)\b",
}


def fold(name: str) -> str:
    """The same for spellings of a name that differ in case, punctuation, word order, plural or British spelling."""
    name = re.sub(r"['’]s\b|\(s\)", "", name.lower())
    name = re.sub(r"(?<=[a-z])[ao]e(?=[a-z])|\boe", "e", name).replace("tumour", "tumor")
    words = re.findall(r"[^\W_]+", name)
    return " ".join(sorted(re.sub(r"(?<=\w\w[^siu])s$", "", word) for word in words if word not in ("of", "the")))


def other_names(term: str) -> list[str]:
    """The lexicon's names for the term, the usual one first."""
    entry = _entry(term)
    return entry[1] if entry else [bare] if (bare := _SPECIMEN.sub("", term.lower())) != term.lower() else []


def usual_name(term: str) -> str:
    return next(iter(other_names(term)), term.lower())


def categorise(term: str) -> Category:
    if entry := _entry(term):
        return entry[0]
    return next((category for category, ending in _ENDINGS.items() if re.search(ending, term, re.I)), "unknown")


def _entry(term: str) -> tuple[Category, list[str]] | None:
    return _lexicon().get(fold(term)) or _lexicon().get(fold(_SPECIMEN.sub("", term.lower())))


@cache
def _lexicon() -> dict[str, tuple[Category, list[str]]]:
    groups = read_document(Path(__file__).with_name("lexicon.yaml"))
    return {fold(name): (category, names) for category in groups for names in groups[category] for name in names}
