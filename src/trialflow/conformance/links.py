"""The conditions and derived columns that look into another dataset. Without that dataset, the rule is not run."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from trialflow.conformance.checks import ALWAYS, Check, Mask, filled, groups, has, is_
from trialflow.conformance.columns import Column, concatenate, find_rows, shared_ids
from trialflow.conformance.datasets import Dataset, View

_OWNERS = ("USUBJID", "APID", "POOLID")


def found_in(domain: str, names: str, where: Check = ALWAYS) -> Check:
    """A record of the domain has the same values. `A=B` matches A here with B there."""
    pairs = [(name.partition("=")[0], name.rpartition("=")[2]) for name in names.split()]

    def test(view: View) -> Mask:
        mine, theirs = [view[name] for name, _ in pairs], [view.other(domain, name) for _, name in pairs]
        return find_rows(mine, theirs, np.flatnonzero(where.mask(view.of(domain)))) >= 0

    return Check(test, pairs[0][0])


def not_in(domain: str, names: str, where: Check = ALWAYS) -> Check:
    """The first variable is filled, and the domain has no such record."""
    return filled(names.split()[0].partition("=")[0]) & ~found_in(domain, names, where)


def subject_has(domain: str, where: Check = ALWAYS) -> Check:
    return found_in(domain, "USUBJID", where)


def anywhere(domain: str, where: Check) -> Check:
    """Some record of the domain meets the condition. False if the domain is absent."""
    return Check(lambda view: bool(view.study.parts(domain)) and bool(where.mask(view.of(domain)).any()))


def across_parts(check: Check) -> Check:
    """Judged on the whole of a split domain."""

    def test(view: View) -> Mask:
        parts = view.study.parts(view.data.domain)
        if len(parts) == 1 or any(part.name == part.domain for part in parts):
            # A joined dataset beside its parts holds the same records again.
            return check.test(view)
        start = sum(part.rows for part in parts[: parts.index(view.data)])
        return check.mask(view.of(view.data.domain))[start : start + view.data.rows]

    return Check(test, check.variable)


def earliest(domain: str, *names: str, where: Check = ALWAYS) -> Callable[[View], Column]:
    """The subject's first date among these variables of the domain."""
    return lambda view: _extreme(view, domain, names, where, sign=1)


def latest(domain: str, *names: str, where: Check = ALWAYS) -> Callable[[View], Column]:
    return lambda view: _extreme(view, domain, names, where, sign=-1)


def _extreme(view: View, domain: str, names: tuple[str, ...], where: Check, sign: int) -> Column:
    dates = concatenate([view.study[domain].get(name) for name in names])
    subjects = concatenate([view.other(domain, "USUBJID")] * len(names))
    usable = np.flatnonzero(np.tile(where.mask(view.of(domain)), len(names)) & ~np.isnan(dates.starts))
    ordered = usable[np.argsort(sign * dates.starts[usable], kind="stable")]
    return dates.take(find_rows([view["USUBJID"]], [subjects], ordered))


def next_rows(view: View, order: str) -> np.ndarray:
    """The row that follows each in its subject's order of this number, or -1 after the last."""
    subjects = groups(view, "USUBJID")
    ordered = np.lexsort((view[order].numbers, subjects))
    following = np.full(view.data.rows, -1)
    continues = subjects[ordered[1:]] == subjects[ordered[:-1]]
    following[ordered[:-1][continues]] = ordered[1:][continues]
    return following


def join(left: list[Column], right: list[Column]) -> tuple[np.ndarray, np.ndarray]:
    """Every pair of rows with the same values, the last of which is filled."""
    sides = [
        pd.DataFrame({"id": ids, side: np.arange(len(ids))})[columns[-1].filled]
        for side, ids, columns in zip(("left", "right"), shared_ids(left, right), (left, right), strict=True)
    ]
    pairs = sides[0].merge(sides[1], on="id")
    return pairs["left"].to_numpy(), pairs["right"].to_numpy()


def marked(view: View, rows: np.ndarray) -> np.ndarray:
    return np.bincount(rows, minlength=view.data.rows) > 0


def pointers(view: View) -> Iterator[tuple[np.ndarray, View, str]]:
    """The rows of SUPP--, CO or RELREC that point into one submitted domain by one IDVAR, which may be empty."""
    domains, variables = view["RDOMAIN"], view.data.get("IDVAR")
    for domain in filter(view.study.parts, domains.distinct()):
        rows = np.flatnonzero(domains.isin([domain]))
        named = variables.take(rows)
        yield rows[~named.filled], view.of(domain), ""
        for variable in named.distinct():
            yield rows[named.isin([variable])], view.of(domain), variable


def pointer_keys(view: View, rows: np.ndarray, parent: View, variable: str) -> tuple[list[Column], list[Column]]:
    """The columns on which these rows match their parent records."""
    owners = [name for name in _OWNERS if view.data.has(name) and parent.data.has(name)]
    value = view.data.get("IDVARVAL").take(rows)
    value = value.as_numbers() if _is_numeric(parent, variable) else value
    return [*(view[name].take(rows) for name in owners), value], [parent[name] for name in (*owners, variable)]


def _is_numeric(view: View, variable: str) -> bool:
    return variable in view.standard and view.standard[variable].type == "Num"


def qualified(qualifier: Check) -> Check:
    """The record has a supplemental qualifier that meets the condition."""

    def test(view: View) -> Mask:
        found = np.zeros(view.data.rows, bool)
        for part in view.study.parts("SUPPQUAL"):
            supplement = View(part, view.study)
            chosen = (is_("RDOMAIN", view.data.domain) & qualifier).mask(supplement)
            for variable in filter(view.data.has, part.get("IDVAR").distinct() if chosen.any() else []):
                rows = np.flatnonzero(chosen & part["IDVAR"].isin([variable]))
                found |= marked(view, join(*pointer_keys(supplement, rows, view, variable))[1])
        return found

    return Check(test)


def related(view: View, other: Dataset) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of rows of two datasets that RELREC relates, record by record or dataset to dataset."""
    relrec = view.of("RELREC")
    sides = [_relations(relrec, side) for side in (view, View(other, view.study))]
    keys = [[concatenate(columns) for columns in zip(*(keys for _, keys in side), strict=True)] for side in sides]
    if not all(sides):
        return np.zeros(0, int), np.zeros(0, int)
    mine, theirs = (np.concatenate([rows for rows, _ in side]) for side in sides)
    left, right = join(*keys)
    return mine[left], theirs[right]


def _relations(relrec: View, view: View) -> list[tuple[np.ndarray, list[Column]]]:
    """The dataset's rows that take part in a relation, with the subject, RELID and link value that identify it."""
    found = []
    by_record = filled("IDVARVAL").mask(relrec)
    for variable in filter(view.data.has, relrec.data.get("IDVAR").distinct()):
        chosen = (is_("RDOMAIN", view.data.domain) & is_("IDVAR", variable) & has("RELID")).mask(relrec)
        entries = np.flatnonzero(chosen & by_record)
        entry, rows = join(*pointer_keys(relrec, entries, view, variable))
        relid = relrec["RELID"].take(entries[entry])
        found.append((rows, [view["USUBJID"].take(rows), relid, relid]))
        rows = np.arange(view.data.rows)
        for position in np.flatnonzero(chosen & ~by_record):
            found.append((rows, [view["USUBJID"], relrec["RELID"].take(np.full(len(rows), position)), view[variable]]))
    return found
