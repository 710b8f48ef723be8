"""Time points, and timing relative to a reference."""

from functools import reduce
from operator import and_

from trialflow.conformance.checks import (
    before,
    blank,
    empty,
    filled,
    has,
    is_,
    lacks,
    not_one_to_one,
    repeated,
    same,
    varies,
)
from trialflow.conformance.links import (
    found_in,
    subject_has,
)
from trialflow.conformance.rule import RuleBook

book = RuleBook("Relative timing")
error, warning, note = book.error, book.warning, book.note

for key, present, absent in (
    (141, "", "VISITNUM --TPTREF"),
    (685, "VISITNUM", "--TPTREF"),
    (686, "--TPTREF", "VISITNUM"),
    (689, "VISITNUM --TPTREF", ""),
):
    layout = reduce(and_, [*map(has, present.split()), *map(lacks, absent.split())])
    within = f" within {' and '.join(present.split())}" if present else ""
    error(
        key,
        "general",
        has("--TPT") & layout & not_one_to_one("--TPT", "--TPTNUM", present),
        f"--TPT and --TPTNUM are not one to one{within}.",
        "Give each time point one name and one number.",
        "spec",
    )
_timed = filled("--ELTM", "--TPT", "--TPTNUM")
error(
    142,
    "general",
    _timed & varies("--ELTM", "VISITNUM --TPTREF --TPTNUM", _timed),
    "One time point has several values of --ELTM.",
    "Give the planned time, not the actual one.",
    "spec",
)

for at_collection, earlier, relation, anchor, terms in (
    (763, 710, "--STRTPT", "--STTPT", ("BEFORE", "COINCIDENT", "UNKNOWN")),
    (324, 572, "--ENRTPT", "--ENTPT", ("BEFORE", "COINCIDENT", "ONGOING", "UNKNOWN")),
):
    remedy = f"Use one of {', '.join(terms)}"
    error(
        at_collection,
        "general",
        ~is_(relation, *terms) & filled(anchor) & same(anchor, "--DTC"),
        f"{relation} does not suit a reference at the time of collection.",
        f"{remedy}.",
    )
    error(
        earlier,
        "general",
        ~is_(relation, *terms, "AFTER") & before(anchor, "--DTC"),
        f"{relation} does not suit a reference before the collection.",
        f"{remedy}, AFTER.",
    )

for unanchored, unoccurred, name, reference in ((262, 240, "--STRF", "RFSTDTC"), (177, 241, "--ENRF", "RFENDTC")):
    warning(
        unanchored,
        "general",
        filled(name) & subject_has("DM") & empty(f"DM.{reference}"),
        f"{name} has a value, but the subject has no {reference}.",
        f"Clear {name}, or relate the record to a time point instead.",
        "spec",
    )
    error(
        unoccurred,
        "events interventions",
        filled(name) & is_("--OCCUR", "N"),
        f"{name} has a value for something that did not occur.",
        f"Clear {name}.",
    )
warning(
    892,
    "events interventions",
    blank("--STDTC", "--STRF", "--STRTPT") & ~blank("--ENDTC", "--ENRF", "--ENRTPT"),
    "The record has an end but no start.",
    "Query the start, or say in --STRF or --STRTPT that it is unknown.",
)
note(
    701,
    "general -MH",
    empty("EPOCH"),
    "EPOCH is empty.",
    "Derive it from the record's date and SE, where the date allows.",
    "spec",
)
error(
    109,
    "SM",
    empty("SMSTDTC"),
    "The milestone has no start date.",
    "Fill SMSTDTC from the record that defines the milestone.",
)
error(
    216,
    "SM",
    repeated("MIDSTYPE", "USUBJID") & found_in("TM", "MIDSTYPE", is_("TMRPT", "N")),
    "The subject has a milestone twice that TM says cannot recur.",
    "Keep one record, or set TMRPT to Y.",
)
