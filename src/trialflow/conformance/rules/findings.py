"""Results, their standard form, ranges and flags."""

import pyarrow.compute as pc

from trialflow.conformance.checks import (
    ALWAYS,
    Check,
    Mask,
    blank,
    empty,
    filled,
    greater,
    has,
    is_,
    numeric,
    repeated,
    same,
    same_number,
    says,
    unlike,
    varies,
)
from trialflow.conformance.columns import encode, group_ids, in_group_with
from trialflow.conformance.datasets import View
from trialflow.conformance.links import (
    anywhere,
    not_in,
)
from trialflow.conformance.rule import RuleBook

book = RuleBook("Findings")
error, warning, note = book.error, book.warning, book.note
# Beside the test's code, whatever makes it another measurement.
_ASSESSMENT = "--TESTCD --CAT --SCAT --SPEC --METHOD --TSTDTL"
_SITE = "--OBJ --POS --LOC --LAT --DIR --EVAL --EVALID"
_derived = says("--DRVFL", "Y")


def _repetition_unclear(view: View) -> Mask:
    dates = view.data.get("--DTC")
    day = encode(dates.codes, pc.utf8_slice_codeunits(dates.values, 0, 10))
    names = f"USUBJID {_ASSESSMENT} --OBJ VISITNUM --TPTNUM --TPT --TPTREF".split()
    occasion, repetition, everyone = [day, *map(view.data.get, names)], view["--REPNUM"], ALWAYS.mask(view)
    several = in_group_with(group_ids(occasion), everyone) > 1
    return several & (~repetition.filled | (in_group_with(group_ids([*occasion, repetition]), everyone) > 1))


error(
    21,
    "findings",
    empty("--STRESC") & (filled("--ORRES") | _derived),
    "A result has no standard form.",
    "Fill --STRESC, with a copy of --ORRES if nothing has to be converted.",
    "spec",
)
warning(
    200,
    "findings",
    empty("--ORRES") & blank("--STAT") & ~_derived,
    "The record has no result and no status.",
    "Query the result, or set --STAT to NOT DONE.",
)
error(
    99, "findings", filled("--STAT", "--ORRES"), "A test that was not done has a result.", "Clear --STAT or the result."
)
error(
    82,
    "PE",
    filled("PESTRESC") & empty("PEORRES"),
    "PESTRESC has a value, but PEORRES is empty.",
    "Fill PEORRES, or clear PESTRESC.",
)
error(
    542,
    "findings",
    numeric("--STRESC") & (blank("--STRESN") | ~same_number("--STRESC", "--STRESN")),
    "--STRESN is not the number in --STRESC.",
    "Derive both from one value, rounded once.",
    "spec",
)
error(
    863,
    "findings",
    blank("--STRESN") & numeric("--STRESC"),
    "--STRESC is a number, but --STRESN is empty.",
    "Copy the number to --STRESN.",
    "spec",
    repeats=542,
)
error(
    732,
    "findings",
    filled("--STRESN", "--STRESC") & ~numeric("--STRESC"),
    "--STRESN has a value, but --STRESC is not a number.",
    "Leave --STRESN empty for results such as <5.",
    "spec",
)
error(
    "LONE-NUMBER",
    "findings",
    empty("--STRESC") & filled("--STRESN") & blank("--ORRES") & ~_derived,
    "--STRESN is the record's only result.",
    "Fill --ORRES and --STRESC, or clear --STRESN.",
    "spec",
)
note(
    110,
    "findings",
    empty("--STREFC") & (filled("--ORREF") | _derived),
    "The reference result has no standard form.",
    "Fill --STREFC if the test has a reference result.",
    "spec",
)
warning(
    699,
    "findings",
    ~blank("--STRESU", "--STRESC") & varies("--STRESU", _ASSESSMENT, filled("--STRESU")),
    "The test has several standard units.",
    "Convert all its results to one unit.",
    "spec",
)
note(
    1034,
    "findings",
    has("--REPNUM") & Check(_repetition_unclear),
    "--REPNUM does not tell the test's repetitions apart.",
    "Number the repetitions within each visit and time point.",
    "spec",
)

error(
    83,
    "findings",
    empty("--ORRES") & is_("--LOBXFL", "Y") & blank("--DRVFL"),
    "The last observation before exposure has no collected result.",
    "Flag the last record that has a result.",
    "spec",
)
for without, twice, flag in ((105, 915, "--LOBXFL"), (643, 914, "--BLFL")):
    error(
        without,
        "findings",
        is_(flag, "Y") & empty("--STRESC"),
        f"{flag} marks a record without a result.",
        "Flag a record that has a result.",
        "spec",
    )
    flagged = is_(flag, "Y") & filled("--STRESC")
    warning(
        twice,
        "findings",
        repeated(flag, f"USUBJID {_ASSESSMENT} {_SITE} --TPTNUM", flagged),
        f"{flag} marks several records of the subject's test.",
        "Flag one record for each subject and test.",
        "spec",
    )

for key, low, high in ((672, "--STNRLO", "--STNRHI"), (889, "--ORNRLO", "--ORNRHI")):
    warning(
        key,
        "findings",
        greater(low, high) | same_number(low, high),
        f"{high} is not above {low}.",
        "Check the range with the laboratory.",
    )
# A result such as <5 is still a measurement on a continuous scale.
_qualitative = unlike("LBORRES", r"([<>]=?|[≤≥])? *[+-]?(\d[\d,]*\.?\d*|\.\d+)([eE][+-]?\d+)?")
for key, name in ((289, "LBORNRHI"), (290, "LBORNRLO"), (298, "LBSTNRLO"), (299, "LBSTNRHI")):
    warning(
        key,
        "LB",
        filled(name) & _qualitative,
        f"{name} has a value for a result that is not a measurement.",
        "Put the normal values of such a test in LBSTNRC.",
        "spec",
    )
warning(
    169,
    "LB",
    filled("LBTOXGR") & ~numeric("LBTOXGR"),
    "LBTOXGR is not a number.",
    "Give the grade alone: 2, not Grade 2.",
    "spec",
)

for key, category, answer in ((1, "INCLUSION", "N"), (11, "EXCLUSION", "Y")):
    error(
        key,
        "IE",
        ~is_("IEORRES", answer) & is_("IECAT", category),
        f"IEORRES is not {answer} for an {category.lower()} criterion.",
        "IE holds only the criteria that a subject failed: remove the others.",
    )
error(25, "IE", ~same("IESTRESC", "IEORRES"), "IESTRESC differs from IEORRES.", "Copy IEORRES.", "spec")
for key, name in ((227, "IETEST"), (228, "IETESTCD")):
    error(key, "IE", not_in("TI", name), f"{name} is not in TI.", "Spell the criterion as TI does, or add it there.")
_same_dose = has("PPRFTDTC") & anywhere("PC", has("PCRFTDTC")) & not_in("PC", "PPCAT=PCTEST USUBJID PPRFTDTC=PCRFTDTC")
warning(
    901,
    "PP",
    not_in("PC", "PPCAT=PCTEST USUBJID") | _same_dose,
    "PC has no concentrations of this analyte for the subject and reference time.",
    "Name the analyte in PPCAT as PCTEST does.",
)
