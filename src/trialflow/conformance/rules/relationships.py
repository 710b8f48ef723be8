"""Supplemental qualifiers, comments, RELREC and related persons."""

import numpy as np

from trialflow.conformance.checks import (
    Check,
    Mask,
    blank,
    empty,
    filled,
    has,
    is_,
    like,
    outside,
    repeated,
    same,
    submitted,
)
from trialflow.conformance.columns import find_rows, shared_ids
from trialflow.conformance.datasets import (
    EVENTS,
    INTERVENTIONS,
    Dataset,
    View,
    guide_variables,
    model_variables,
)
from trialflow.conformance.links import (
    found_in,
    marked,
    not_in,
    pointer_keys,
    pointers,
    related,
)
from trialflow.conformance.rule import RuleBook

book = RuleBook("Relationships")
error, warning, note = book.error, book.warning, book.note
_POPULATIONS = ("COMPLT", "FULLSET", "ITT", "PPROT", "SAFETY", "COMPLFL", "FASFL", "ITTFL", "PPROTFL", "SAFFL")
_OBJECTS = ("--TERM", "--TRT", "--DECOD")


def _unknown_variable(view: View) -> Mask:
    lost = [rows for rows, parent, variable in pointers(view) if variable and variable not in parent.data.columns]
    return marked(view, np.concatenate(lost)) if lost else False


def _no_parent(view: View) -> Mask:
    found = np.zeros(view.data.rows, bool)
    for rows, parent, variable in pointers(view):
        if variable in parent.data.columns:
            found[rows] = find_rows(*pointer_keys(view, rows, parent, variable), np.arange(parent.data.rows)) < 0
    return found


def _standard_name(view: View) -> Mask:
    found, standards = np.zeros(view.data.rows, bool), view.study.standards
    for domain in view["RDOMAIN"].distinct():
        known = view.study[domain] if view.study.parts(domain) else standards.datasets.get(domain)
        names = guide_variables(domain, standards) | model_variables(
            domain[-2:], known.kind if known else "", standards
        )
        found |= view["RDOMAIN"].isin([domain]) & view["QNAM"].isin(names)
    return found


def _other_parent(view: View) -> Mask:
    return (
        view.data.name.startswith("SUPP")
        and view.data.name != "SUPPQUAL"
        and ~view["RDOMAIN"].isin([view.data.name[4:6]])
    )


def _links_nowhere(name: str) -> Check:
    return has(name) & Check(
        lambda view: not any(data.has(name) and data.domain != view.data.domain for data in view.study.datasets)
    )


def _names_object(findings: Dataset, rows: np.ndarray, parent: Dataset, parents: np.ndarray, name: str) -> np.ndarray:
    named, topic = findings["FAOBJ"].take(rows), parent.get(name).take(parents)
    return np.equal(*shared_ids([named.upper()], [topic.upper()]))


def _object_unlike_parent(view: View) -> Mask:
    linked, agreeing = np.zeros((2, view.data.rows), bool)
    for parent in view.study.datasets:
        if parent.kind in (EVENTS, INTERVENTIONS):
            rows, parents = related(view, parent)
            linked[rows] = True
            for name in _OBJECTS:
                agreeing[rows[_names_object(view.data, rows, parent, parents, name)]] = True
    return linked & ~agreeing


def _parent_unlike_object(name: str) -> Check:
    def test(view: View) -> Mask:
        parents, rows = related(view, view.study["FA"])
        return marked(view, parents[~_names_object(view.study["FA"], rows, view.data, parents, name)])

    return has(name) & submitted("FA") & submitted("RELREC") & Check(test)


_no_domain = filled("RDOMAIN") & Check(lambda view: ~view["RDOMAIN"].isin(view.study.names))
_NO_DOMAIN = "RDOMAIN names a domain that is not submitted.", "Add the domain, or correct RDOMAIN."
error(502, "CO RELREC SUPPQUAL", _no_domain, *_NO_DOMAIN)
error(384, "RELREC", _no_domain, *_NO_DOMAIN, repeats=502)
error(457, "SUPPQUAL", _no_domain, *_NO_DOMAIN, repeats=502)
for key, scope in ((712, "SUPPQUAL"), (916, "RELREC"), (953, "CO")):
    error(
        key,
        scope,
        Check(_unknown_variable, "IDVAR"),
        "IDVAR is not a variable of the parent domain.",
        "Name a variable that the parent has, such as its sequence number.",
        "spec",
    )
error(
    206,
    "CO RELREC SUPPQUAL",
    filled("IDVARVAL") & Check(_no_parent),
    "The parent record does not exist.",
    "Derive IDVARVAL after the parent's records have their final numbers.",
)
error(
    135,
    "CO SUPPQUAL",
    empty("IDVARVAL") & filled("IDVAR"),
    "IDVAR has a value, but IDVARVAL is empty.",
    "Give the parent record's value.",
)
error(
    218,
    "CO RELREC SUPPQUAL",
    empty("IDVAR") & filled("IDVARVAL"),
    "IDVARVAL has a value, but IDVAR is empty.",
    "Name the parent's variable in IDVAR.",
)

error(
    134,
    "SUPPQUAL",
    empty("IDVAR") & ~is_("RDOMAIN", "DM", "APDM"),
    "The qualifier points to no record.",
    "Fill IDVAR and IDVARVAL. Only qualifiers of DM go without.",
    "spec",
)
error(
    538,
    "SUPPQUAL -associated",
    filled("RDOMAIN") & Check(_other_parent),
    "RDOMAIN is not the domain in the dataset's name.",
    "Move the record to its parent's supplemental dataset.",
    "spec",
)
error(
    203,
    "SUPPQUAL",
    repeated("QNAM", "RDOMAIN USUBJID APID POOLID IDVAR IDVARVAL"),
    "The parent record has this qualifier twice.",
    "Keep one value, or give each its own QNAM.",
)
error(
    783,
    "SUPPQUAL",
    Check(_standard_name, "QNAM"),
    "QNAM is the name of a standard variable.",
    "Put the value in that variable of the parent, or choose another name.",
    "spec",
)
warning(
    211,
    "SUPPQUAL",
    is_("QNAM", *_POPULATIONS) & is_("RDOMAIN", "DM"),
    "SUPPDM has a population flag.",
    "Derive populations in ADSL.",
    "spec",
)

for key, name in ((17, "IDVARVAL"), (90, "IDVAR")):
    error(
        key,
        "CO",
        empty("RDOMAIN") & filled(name),
        f"{name} has a value, but RDOMAIN is empty.",
        "Name the parent domain in RDOMAIN.",
    )
note(
    158,
    "CO",
    empty("IDVAR") & outside("RDOMAIN", "DM"),
    "The comment points to a domain but to no record.",
    "Fill IDVAR and IDVARVAL, unless it is about the domain as a whole.",
)
warning(
    187,
    "CO",
    filled("CODTC", "IDVAR"),
    "A comment on a record has its own date.",
    "Clear CODTC: the parent record gives the timing.",
    "spec",
)

_by_sequence = like("IDVAR", "..SEQ")
error(
    136,
    "RELREC",
    _by_sequence & blank("IDVARVAL", "USUBJID"),
    "Whole datasets are related by a sequence number.",
    "Relate datasets by --LNKID or --GRPID, or name the records.",
    "spec",
)
error(
    202,
    "RELREC",
    filled("RELTYPE") & _by_sequence,
    "RELTYPE has a value for a relation by sequence number.",
    "Clear RELTYPE: it is for relations between datasets.",
    "spec",
)
error(
    "RELTYPE",
    "RELREC",
    blank("RELTYPE", "USUBJID", "IDVARVAL", "APID", "POOLID") & ~_by_sequence,
    "A relation between datasets has no RELTYPE.",
    "Give ONE or MANY.",
    "spec",
)
error(
    484,
    "RELREC",
    filled("RELID") & ~repeated("RELID", "USUBJID APID POOLID"),
    "The relation has only one record.",
    "Add its other side, with the same RELID.",
)
for key, name in ((358, "--LNKGRP"), (571, "--LNKID")):
    note(
        key,
        "general",
        _links_nowhere(name),
        f"No other domain has a counterpart of {name}.",
        "Check that RELREC says what it links to.",
        "spec",
    )

_OBJECT_REMEDY = "Use the parent's coded term in FAOBJ, or its verbatim term if it is not coded."
warning(
    744,
    "FA",
    has("FAOBJ") & submitted("RELREC") & Check(_object_unlike_parent),
    "FAOBJ is not the term of the related record.",
    _OBJECT_REMEDY,
)
for key, scope, name, applies in (
    (757, "interventions", "--TRT", blank("--DECOD")),
    (766, "events", "--TERM", blank("--DECOD")),
    (767, "events interventions", "--DECOD", filled("--DECOD")),
):
    warning(
        key,
        scope,
        has(name) & applies & _parent_unlike_object(name),
        f"A related finding's FAOBJ is not this record's {name}.",
        _OBJECT_REMEDY,
    )

for key, name in ((231, "USUBJID"), (232, "POOLID")):
    error(
        key,
        "RELSUB",
        filled("RSUBJID") & same("RSUBJID", name),
        f"RSUBJID equals {name}.",
        "Name the other party to the relationship.",
    )
error(
    (233, 234),
    "all",
    filled("RDEVID", "RSUBJID"),
    "The record has both RSUBJID and RDEVID.",
    "Relate the person to a subject or to a device.",
)
_pool = submitted("POOLDEF") & found_in("POOLDEF", "RSUBJID=POOLID")
error(
    235,
    "all",
    outside("RSUBJID", "MULTIPLE") & ~(_pool | same("RSUBJID", "POOLID")) & not_in("DM", "RSUBJID=USUBJID"),
    "RSUBJID is neither a subject in DM nor a pool.",
    "Give the related subject's USUBJID.",
)
