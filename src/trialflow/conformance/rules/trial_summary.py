"""The trial summary, TS."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from trialflow.conformance.checks import (
    ALWAYS,
    Check,
    Mask,
    blank,
    complete,
    empty,
    filled,
    has,
    is_,
    like,
    not_one_to_one,
    outside,
    says,
    text,
)
from trialflow.conformance.datasets import View
from trialflow.conformance.iso8601 import is_duration, parse_moments
from trialflow.conformance.links import (
    anywhere,
)
from trialflow.conformance.rule import Finder, Hit, RuleBook
from trialflow.standards.catalogue import Codelist

book = RuleBook("Trial summary")
error, warning, note = book.error, book.warning, book.note
_NULL_FLAVORS = (
    "NI",
    "INV",
    "DER",
    "OTH",
    "PINF",
    "NINF",
    "UNC",
    "MSK",
    "NA",
    "UNK",
    "ASKU",
    "NAV",
    "NASK",
    "NAVU",
    "QS",
    "TRC",
    "NP",
)
_IN_WORDS = (
    "N/A|NO INFORMATION|INVALID|DERIVED|POSITIVE INFINITY|NEGATIVE INFINITY|UN-?ENCODED|MASKED|NOT APPLICABLE|UNKNOWN"
    "|ASKED BUT UNKNOWN|TEMPORARILY UNAVAILABLE|NOT ASKED|NOT AVAILABLE"
    "|(QUANTITY )?SUFFICIENT( QUANTITY)?|TRACE|UNLIMITED"
)
_CODELISTS = dict.fromkeys(
    ("ADAPT", "ADDON", "EXTTIND", "HLTSUBJI", "PDPSTIND", "PDSTIND", "PIPIND", "RANDOM", "RDIND"), "NY"
) | {
    "INTMODEL": "INTMODEL",
    "INTTYPE": "INTTYPE",
    "SEXPOP": "SEXPOP",
    "STYPE": "STYPE",
    "TBLIND": "TBLIND",
    "TCNTRL": "TCNTRL",
    "TINDTP": "TINDTP",
    "TPHASE": "TPHASE",
    "TTYPE": "TTYPE",
    "DOSFRM": "FRM",
    "DOSFRQ": "FREQ",
    "ROUTE": "ROUTE",
}
# SDTM terminology's releases in the years for which this list is complete.
_RELEASES = {
    2015: "03-27 06-26 09-25 12-18",
    2016: "03-25 06-24 09-30 12-16",
    2017: "03-31 06-30 09-29 12-22",
    2018: "03-30 06-29 09-28 12-21",
    2019: "03-29 06-28 09-27 12-20",
    2020: "03-27 05-08 06-26 09-25 11-06 12-18",
    2021: "03-26 06-25 09-24 12-17",
    2022: "03-25 06-24 09-30 12-16",
    2023: "03-31 06-30 09-29 12-15",
    2024: "03-29 09-27",
}


def parameter(*codes: str) -> Check:
    return filled("TSVAL") & is_("TSPARMCD", *codes)


def _missing(*codes: str, when: Check = ALWAYS) -> Finder:
    def find(view: View) -> list[Hit]:
        absent = [code for code in codes if when.holds(view) and not parameter(code).mask(view).any()]
        return [Hit("TSPARMCD", value=code) for code in absent]

    return find


def _gaps(view: View) -> Iterator[Hit]:
    for name in view.data.columns:
        if (part := re.fullmatch(r"TSVAL([1-9]\d*)", name)) and int(part[1]) > 1:
            yield from (filled(name) & blank(f"TSVAL{int(part[1]) - 1}"))(view)


def _against_codelist(test: Callable[[Codelist, str, str | None], bool]) -> Check:
    def apply(view: View) -> Mask:
        rows, codelists = np.arange(view.data.rows), view.study.standards.codelists
        cells = (view.data.get(name).texts(rows).to_pylist() for name in ("TSPARMCD", "TSVAL", "TSVALCD"))
        entries = [
            (codelists.get(_CODELISTS.get(name, "")), value, code) for name, value, code in zip(*cells, strict=True)
        ]
        return np.array(
            [bool(codelist and value and test(codelist, value, code)) for codelist, value, code in entries], bool
        )

    return Check(apply, "TSVAL")


_flavor = is_("TSVAL", *_NULL_FLAVORS) | like("TSVAL", f"(?i){_IN_WORDS}")
_stranger = _against_codelist(
    lambda codelist, value, _: codelist.complete and not codelist.extensible and value not in codelist.terms
)
_other_code = _against_codelist(lambda codelist, value, code: codelist.terms.get(value, code) != code)
_from_cdisc = like("TSVCDREF", "CDISC( CT)?")
_unreleased = like("TSVCDVER", f"({'|'.join(map(str, _RELEASES))}).*") & ~is_(
    "TSVCDVER", *(f"{year}-{day}" for year, days in _RELEASES.items() for day in days.split())
)
_not_date = ~text("TSVAL", lambda values: parse_moments(values).valid)
_not_duration = ~text("TSVAL", is_duration) | like("TSVAL", "-.*")

error(
    149,
    "TS",
    blank("TSVAL", "TSVALNF"),
    "The parameter has neither a value nor a null flavor.",
    "Fill TSVAL, or say in TSVALNF why it is empty.",
)
error(150, "TS", filled("TSVALNF", "TSVAL"), "The parameter has both a value and a null flavor.", "Clear one of them.")
error(
    41,
    "TS",
    filled("TSVALNF", "TSVAL") & ~_flavor,
    "TSVALNF is filled although TSVAL has a real value.",
    "Clear TSVALNF.",
    repeats=150,
)
warning(
    787,
    "TS",
    _flavor & blank("TSVALNF") & ~says("TSPARMCD", "TPHASE"),
    "TSVAL only says that there is no value.",
    "Clear TSVAL, and put the null flavor in TSVALNF.",
)
error(
    "NULL-FLAVOR",
    "TS",
    outside("TSVALNF", *_NULL_FLAVORS),
    "TSVALNF is not an ISO 21090 null flavor.",
    "Use a code such as NA, UNK or PINF.",
)
error(151, "TS", empty("TSVAL") & filled("TSVAL1"), "TSVAL1 continues an empty TSVAL.", "Start the text in TSVAL.")
error(582, "TS", _gaps, "The text continues after an empty part.", "Fill TSVAL1, TSVAL2 and so on in order.")
warning(
    (152, 728),
    "TS",
    not_one_to_one("TSVALCD", "TSVAL", among=filled("TSVAL", "TSVALCD")),
    "TSVALCD and TSVAL are not one to one.",
    "Use the code that is published for the value.",
)
error(
    "PARAMETER-TERM",
    "TS",
    _stranger,
    "TSVAL is not a term of the parameter's closed codelist.",
    "Use a published term, spelled exactly.",
)
error(
    1080,
    "TS",
    filled("TSVALCD") & _from_cdisc & (~like("TSVALCD", r"C\d+") | _other_code),
    "TSVALCD is not the NCI code of TSVAL.",
    "Look the term up with `trialflow lookup`.",
)
warning(
    761,
    "TS",
    has("TSVCDVER") & _from_cdisc & (~complete("TSVCDVER") | _unreleased),
    "TSVCDVER is not the date of a terminology release.",
    "Give the release's date, such as 2025-03-28.",
)
error(
    294,
    "TS",
    parameter("AGEMAX") & _not_duration,
    "The maximum age is not an ISO 8601 duration.",
    "Write it as P65Y. For no limit, clear TSVAL and set TSVALNF to PINF.",
)
error(
    "PARAMETER-DURATION",
    "TS",
    parameter("AGEMIN", "LENGTH") & _not_duration,
    "The parameter is not an ISO 8601 duration.",
    "Write it as P18Y or P26W.",
)
error(
    505,
    "TS",
    parameter("SSTDTC") & _not_date,
    "The study's start is not an ISO 8601 date.",
    "Write a real date as 2022-03-11.",
)
error(
    "PARAMETER-DATE",
    "TS",
    parameter("SENDTC", "DCUTDTC") & _not_date,
    "The parameter is not an ISO 8601 date.",
    "Write a real date as 2022-03-11.",
)
warning(
    "NO-START",
    "TS",
    _missing("SSTDTC"),
    "TS does not give the study's start.",
    "Add SSTDTC: the FDA rejects a submission without it.",
)
warning(
    741,
    "TS",
    _missing("INTMODEL", "INTTYPE", "PCLASS", when=anywhere("TS", parameter("STYPE") & is_("TSVAL", "INTERVENTIONAL"))),
    "A parameter of interventional studies has no value.",
    "Add it to TS.",
)
warning(
    742,
    "TS",
    ~is_("TSVALNF", "NA") & is_("TSPARMCD", "INDIC") & empty("TSVAL"),
    "The indication is empty, but TSVALNF is not NA.",
    "Name the indication, or use NA for a study in healthy subjects.",
)
warning(
    736,
    "TS",
    parameter("AGE", "AGETXT") & anywhere("TS", parameter("AGE")) & anywhere("TS", parameter("AGETXT")),
    "TS has both AGE and AGETXT.",
    "Keep one of them.",
)
