"""Visits and elements: what subjects did, against each other and against the plan."""

import numpy as np

from trialflow.conformance.checks import (
    Check,
    Mask,
    empty,
    filled,
    is_,
    not_one_to_one,
    repeated,
    same_date,
)
from trialflow.conformance.columns import Column, shared_ids
from trialflow.conformance.datasets import View
from trialflow.conformance.links import (
    found_in,
    join,
    marked,
    next_rows,
    not_in,
)
from trialflow.conformance.rule import RuleBook

book = RuleBook("Visits and elements")
error, warning, note = book.error, book.warning, book.note
planned = is_("SVPRESP", "Y")
_planned_for_subject = found_in("SV", "VISITNUM USUBJID", planned)
_in_plan = found_in("TV", "VISITNUM")
_ADD_TO_TV = "Spell it as TV does, or add the visit to TV."


def _unlike_element(name: str) -> Check:
    """A visit on the day that one element ends and the next starts may belong to either."""

    def test(view: View) -> Mask:
        visit, element = join([view["USUBJID"]], [view.other("SE", "USUBJID")])
        date, value = view["SVSTDTC"].take(visit), view.other("SE", name).take(element)
        start, end = view.other("SE", "SESTDTC").take(element), view.other("SE", "SEENDTC").take(element)
        during = (date.ends > start.starts) & (date.starts < end.ends)
        ongoing = (date.ends > start.starts) & ~end.filled
        agrees = np.equal(*shared_ids([view[name].take(visit)], [value]))
        return marked(view, visit[during | ongoing]) & ~marked(view, visit[(during | ongoing) & agrees])

    return filled(name) & Check(test)


def _next_start(view: View) -> Column:
    return view["SESTDTC"].take(next_rows(view, "SESEQ"))


def _out_of_order(view: View) -> Mask:
    following = next_rows(view, "--SEQ")
    dates, numbered = view["--STDTC"], view["--SEQ"].take(following).filled
    rows = np.flatnonzero((dates.starts >= dates.take(following).ends) & numbered)
    return marked(view, np.concatenate([rows, following[rows]]))


error(
    36,
    "SV",
    filled("VISIT") & planned & not_in("TV", "VISIT"),
    "The planned visit's name is not in TV.",
    _ADD_TO_TV,
    repeats=269,
)
error(
    39,
    "SV",
    filled("VISITNUM") & planned & not_in("TV", "VISITNUM"),
    "The planned visit's number is not in TV.",
    _ADD_TO_TV,
    repeats=270,
)
error(
    269,
    "general SV",
    not_in("TV", "VISIT") & _planned_for_subject,
    "SV marks the visit as planned, but its name is not in TV.",
    _ADD_TO_TV,
)
error(
    270,
    "general SV",
    not_in("TV", "VISITNUM") & _planned_for_subject,
    "SV marks the visit as planned, but its number is not in TV.",
    _ADD_TO_TV,
)
error(
    40,
    "SV",
    empty("SVPRESP") & filled("VISITNUM") & _in_plan,
    "SVPRESP is empty for a visit that TV plans.",
    "Set SVPRESP to Y, or give an unplanned visit its own number.",
    "spec",
)
error(
    35,
    "SV",
    filled("VISITDY") & empty("SVPRESP"),
    "An unplanned visit has a planned day.",
    "Clear VISITDY, or set SVPRESP to Y.",
    "spec",
)
error(
    38,
    "SV",
    filled("SVOCCUR") & ~planned,
    "SVOCCUR has a value for an unplanned visit.",
    "Clear SVOCCUR, or set SVPRESP to Y.",
    "spec",
)
warning(
    249,
    "general SV",
    not_in("TV", "VISITDY VISITNUM"),
    "VISITDY is not the day that TV plans for the visit.",
    "Take VISITDY from TV, and leave it empty for unplanned visits.",
    "spec",
)
warning(
    140,
    "general SV",
    filled("VISITDY") & ~_in_plan,
    "VISITDY has a value for a visit that is not in TV.",
    "Leave VISITDY empty for unplanned visits.",
    "spec",
    repeats=249,
)
error(
    204,
    "SV",
    repeated("VISITNUM", "USUBJID") & _in_plan,
    "The subject has a planned visit twice.",
    "Merge the records, or number the repeat as an unplanned visit.",
)
error(
    361,
    "SV TV",
    not_one_to_one("VISITNUM", "VISIT") & not_one_to_one("VISITNUM", "VISIT", among=_in_plan),
    "A planned visit's number and name are not one to one.",
    "Give each visit one name and one number.",
    "spec",
)
warning(
    168,
    "general CO -associated",
    not_in("SV", "VISITNUM USUBJID"),
    "SV does not have this visit for the subject.",
    "Add the visit to SV, or correct VISITNUM.",
)
warning(
    "VISIT-NAME",
    "general",
    filled("VISIT", "VISITNUM")
    & found_in("SV", "VISITNUM USUBJID", filled("VISIT"))
    & ~found_in("SV", "VISIT VISITNUM USUBJID"),
    "SV has another name for this visit number.",
    "Use one name for the visit in every dataset.",
    "spec",
)
for key, name in ((97, "EPOCH"), (784, "TAETORD")):
    warning(
        key,
        "SV",
        _unlike_element(name),
        f"{name} is not that of the subject's element on the visit's date.",
        f"Derive {name} from SE.",
        "spec",
    )

_unplanned = is_("ETCD", "UNPLAN")
for key, name in ((9, "ELEMENT"), (20, "TAETORD")):
    error(
        key,
        "SE",
        filled(name) & _unplanned,
        f"An unplanned element has a value in {name}.",
        f"Clear {name}, and describe the element in SEUPDES.",
    )
error(
    95,
    "SE",
    filled("SEUPDES") & ~_unplanned,
    "A planned element has a value in SEUPDES.",
    "Clear SEUPDES, or set ETCD to UNPLAN.",
)
warning(
    256, "SE", empty("SEUPDES") & _unplanned, "The unplanned element is not described.", "Say in SEUPDES what happened."
)
error(2, "SE", empty("SESTDTC"), "The element has no start.", "Derive SESTDTC from the start rule in TE.", repeats=356)
error(
    527,
    "SE",
    empty("SEENDTC") & Check(lambda view: next_rows(view, "SESEQ") >= 0),
    "The element has no end, although another follows.",
    "End it where the next element starts.",
)
error(
    352,
    "SE",
    filled("SEENDTC", _next_start) & ~same_date("SEENDTC", _next_start),
    "The element does not end where the next starts.",
    "Elements leave no gap and do not overlap: use the next SESTDTC.",
)
error(
    535,
    "SE SM",
    Check(_out_of_order, "--SEQ"),
    "--SEQ does not follow the order of --STDTC.",
    "Number the subject's records by date.",
    "spec",
)
