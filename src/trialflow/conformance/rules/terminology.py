"""Controlled terminology. Only a complete codelist can show that a value is not a term."""

import re
from collections.abc import Iterator

import numpy as np

from trialflow.conformance.checks import (
    Check,
    Mask,
    filled,
    indented,
    is_,
    like,
    needs,
    outside,
    unlike,
)
from trialflow.conformance.datasets import Needs, View
from trialflow.conformance.rule import Hit, RuleBook

book = RuleBook("Terminology")
error, warning, note = book.error, book.warning, book.note
_YES_OR_NO = {
    87: "AESER",
    123: "AESCAN",
    124: "AESCONG",
    125: "AESDISAB",
    126: "AESDTH",
    127: "AESHOSP",
    128: "AESLIFE",
    129: "AESOD",
    130: "AESMIE",
    131: "AECONTRT",
}
_FLAGS: list[tuple[int | str, str, str, str]] = [
    (6, "DM", "DTHFL", "Y"),
    (37, "SV", "SVPRESP", "Y"),
    (260, "events interventions", "--PRESP", "Y"),
    (170, "findings", "--LOBXFL", "Y"),
    (116, "findings", "--SPCUFL", "N"),
    ("BLFL", "findings", "--BLFL", "Y"),
    ("DRVFL", "findings", "--DRVFL", "Y"),
]
_STRICTER = [*_YES_OR_NO.values(), *(name for _, _, name, _ in _FLAGS)]
# SDTMIG puts MULTIPLE in a qualifier with several answers, which these codelists cannot have.
_SINGLE_ANSWER = {"NY", "ND", "SEX", "AGEU", "AESEV", "DSCAT", "IECAT", "RELTYPE", "STENRF", "COUNTRY"}


def _strangers(view: View, *, extensible: bool) -> Iterator[Hit]:
    undecided = set()
    for name in view.data.columns:
        standard = view.standard.get(name)
        if not standard or not standard.codelists or name in map(view.data.spell, _STRICTER):
            continue
        lists = [view.study.standards.codelists.get(short_name) for short_name in standard.codelists]
        known = [codelist for codelist in lists if codelist]
        if extensible != (len(known) < len(lists) or any(codelist.extensible for codelist in known)):
            continue
        terms = [term for codelist in known for term in codelist.terms]
        check = outside(name, *terms, *([] if _SINGLE_ANSWER & set(standard.codelists) else ["MULTIPLE"]))
        # A result's codelist covers its words, not its measurements.
        rows = np.flatnonzero((check & ~like(name, r"[^A-Za-z]*\d.*") if name.endswith("STRESC") else check).mask(view))
        if len(rows) and all(codelist and codelist.complete for codelist in lists):
            yield Hit(name, rows, detail=f"The codelist is {' or '.join(standard.codelists)}.")
        elif len(rows):
            undecided.add(name)
    if undecided:
        raise Needs(f"the full terminology, from `trialflow standards import`, to judge {', '.join(sorted(undecided))}")


def _concepts(view: View, name: str) -> np.ndarray:
    """The number in each value's NCI code, or 0."""
    standard, codelists = view.standard.get(view.data.spell(name)), view.study.standards.codelists
    lists = [codelists[short] for short in (standard.codelists if standard else ()) if short in codelists]
    codes = {term: code for codelist in lists for term, code in codelist.terms.items()}
    digits = [re.sub(r"\D", "", codes.get(value, "")) for value in view[name].values.to_pylist()]
    return np.array([int(number or 0) for number in digits])[view[name].codes]


def _mismatched(code: str, name: str) -> Check:
    def test(view: View) -> Mask:
        first, second = _concepts(view, code), _concepts(view, name)
        return (first > 0) & (second > 0) & (first != second)

    return Check(test, name)


error(
    "CLOSED-CODELIST",
    "all",
    lambda view: _strangers(view, extensible=False),
    "The value is not a term of a codelist that cannot be extended.",
    "Map it to a published term, spelled exactly.",
    "spec",
)
warning(
    "EXTENSIBLE-CODELIST",
    "all",
    lambda view: _strangers(view, extensible=True),
    "The value is not a published term of an extensible codelist.",
    "Use the published term if one means the same. Otherwise list the value in define.xml as an extension.",
    "spec",
)
error(
    "TEST-PAIR",
    "findings",
    _mismatched("--TESTCD", "--TEST"),
    "--TESTCD and --TEST are the terms of different tests.",
    "Use the name that is published with the code.",
    "spec",
)
error(
    "PARAMETER-PAIR",
    "TS",
    _mismatched("TSPARMCD", "TSPARM"),
    "TSPARMCD and TSPARM are the terms of different parameters.",
    "Use the name that is published with the code.",
    "spec",
)
error(
    "MEDDRA",
    "AE MH CE",
    filled("--DECOD") & needs("a MedDRA dictionary"),
    "The term is not in MedDRA.",
    "Code it again.",
)
warning(
    "LOINC",
    "findings",
    unlike("--LOINC", r"\d{1,7}-\d"),
    "--LOINC does not look like a LOINC code.",
    "Give the code with its check digit, such as 1751-7.",
)

for key, name in _YES_OR_NO.items():
    error(
        key,
        "AE",
        outside(name, "Y", "N") | indented(name),
        f"{name} is neither Y nor N.",
        "Map it to Y or N, or leave it empty.",
    )
for flag, scope, name, value in _FLAGS:
    book.add(
        "warning" if isinstance(flag, str) else "error",
        flag,
        scope,
        outside(name, value) | indented(name),
        f"{name} may only be {value} or empty.",
        f"Clear {name} where it does not apply.",
        "spec",
    )

for other, multiple, scope, name in (
    (159, 162, "findings", "--TESTCD"),
    (160, 163, "interventions", "--TRT"),
    (161, 164, "events", "--TERM"),
):
    warning(other, scope, is_(name, "OTHER"), f"{name} is OTHER.", "Use the text that was specified.")
    error(multiple, scope, is_(name, "MULTIPLE"), f"{name} is MULTIPLE.", "Make one record for each answer.")
