"""The conditions that rules are written in. Each marks rows of one dataset, or the dataset as a whole.

A condition on a variable that the dataset lacks does not hold, and nor does its negation: only `blank`, `has` and
`lacks` see absent variables. The first variable that a check names is the one that its findings point to.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trialflow.conformance.columns import Column, group_ids, in_group_with, shared_ids, varies_within
from trialflow.conformance.datasets import Absent, Needs, Operand, View
from trialflow.conformance.iso8601 import matches
from trialflow.conformance.rule import Finder, Hit

Mask = np.ndarray | bool
_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Check:
    test: Callable[[View], Mask]
    variable: Operand | None = None

    def __and__(self, other: "Check") -> "Check":
        def both(view: View) -> Mask:
            first = self.test(view)
            return first & other.test(view) if np.any(first) else False

        return Check(both, self.variable or other.variable)

    def __or__(self, other: "Check") -> "Check":
        return Check(lambda view: self.holds(view) | other.holds(view), self.variable or other.variable)

    def __invert__(self) -> "Check":
        return Check(lambda view: np.logical_not(self.test(view)), self.variable)

    def holds(self, view: View) -> Mask:
        with suppress(Absent):
            return self.test(view)
        return False

    def mask(self, view: View) -> np.ndarray:
        return np.broadcast_to(self.holds(view), view.data.rows)

    def __call__(self, view: View) -> Iterator[Hit]:
        found = self.holds(view)
        if np.any(found):
            variable = view.data.spell(self.variable) if isinstance(self.variable, str) else None
            yield Hit(variable, np.flatnonzero(found) if np.ndim(found) else None)


ALWAYS = Check(lambda view: True)


def each(pattern: str, check: Callable[[str], Finder]) -> Finder:
    """One check for every variable whose name matches."""

    def find(view: View) -> Iterator[Hit]:
        for name in filter(re.compile(view.data.spell(pattern)).fullmatch, view.data.columns):
            yield from check(name)(view)

    return find


def needs(what: str) -> Check:
    """For a rule that the datasets alone cannot decide."""

    def refuse(view: View) -> Mask:
        raise Needs(what)

    return Check(refuse)


def has(*names: str) -> Check:
    """The dataset has any of these variables."""
    return Check(lambda view: any(map(view.data.has, names)), names[0])


def lacks(*names: str) -> Check:
    return ~has(*names)


def submitted(*domains: str) -> Check:
    return Check(lambda view: not view.study.names.isdisjoint(domains))


def filled(*names: Operand) -> Check:
    """All of them have a value."""
    return Check(lambda view: np.logical_and.reduce([view[name].filled for name in names]), names[0])


def empty(name: Operand) -> Check:
    return ~filled(name)


def blank(*names: str) -> Check:
    """All of them are empty or absent."""
    return Check(lambda view: ~np.logical_or.reduce([view.data.get(name).filled for name in names]), names[0])


def is_(name: Operand, *texts: str) -> Check:
    return Check(lambda view: view[name].isin(texts), name)


def says(name: str, *texts: str) -> Check:
    """As `is_`, but its negation holds when the variable is absent."""
    return Check(lambda view: view.data.get(name).isin(texts), name)


def outside(name: str, *texts: str) -> Check:
    return filled(name) & ~is_(name, *texts)


def indented(name: str) -> Check:
    """The value began with a blank, which reading removed."""

    def test(view: View) -> Mask:
        stored, found = view.data.storage.get(view.data.spell(name)), np.zeros(view.data.rows, bool)
        found[stored.indented if stored else []] = True
        return found

    return Check(test, name)


def text(name: Operand, test: Callable[[pa.Array], np.ndarray]) -> Check:
    """A test of the distinct values. An empty cell never passes."""

    def apply(view: View) -> Mask:
        column = view[name]
        return column.where(np.append(False, test(column.values[1:])))

    return Check(apply, name)


def like(name: Operand, pattern: str) -> Check:
    return text(name, lambda values: matches(values, f"(?s)^(?:{pattern})$"))


def unlike(name: str, pattern: str) -> Check:
    return filled(name) & ~like(name, pattern)


def longer(name: str, limit: int) -> Check:
    return text(name, lambda values: np.asarray(pc.utf8_length(values)) > limit)


def number(name: str, test: Callable[[np.ndarray], np.ndarray]) -> Check:
    return Check(lambda view: view[name].where(test(view[name].distinct_numbers)), name)


def numeric(name: str) -> Check:
    return number(name, np.isfinite)


def negative(name: str) -> Check:
    return number(name, lambda numbers: numbers < 0)


def compare(left: Operand, right: Operand, test: Callable[[Column, Column], np.ndarray]) -> Check:
    return Check(lambda view: test(view[left], view[right]), left)


def _equal(left: Column, right: Column) -> np.ndarray:
    return np.equal(*shared_ids([left], [right]))


def _close(left: Column, right: Column) -> np.ndarray:
    return np.isclose(left.numbers, right.numbers, rtol=_TOLERANCE, atol=0)


def same(left: Operand, right: Operand) -> Check:
    return compare(left, right, _equal)


def same_words(left: str, right: Operand) -> Check:
    """Filled and equal, whatever the case."""
    return filled(left) & compare(left, right, lambda a, b: _equal(a.upper(), b.upper()))


def same_number(left: str, right: str) -> Check:
    return compare(left, right, _close)


def greater(left: str, right: str) -> Check:
    return compare(left, right, lambda a, b: (a.numbers > b.numbers) & ~_close(a, b))


def after(left: Operand, right: Operand) -> Check:
    """Certainly later: every moment that the left may mean follows every moment that the right may mean."""
    return compare(left, right, lambda a, b: a.starts >= b.ends)


def before(left: Operand, right: Operand) -> Check:
    return Check(after(right, left).test, left)


def same_date(left: Operand, right: Operand) -> Check:
    """The same text, or one complete date with times that do not contradict each other."""
    agree = compare(left, right, lambda a, b: (a.days == b.days) & (a.starts < b.ends) & (b.starts < a.ends))
    return Check(lambda view: same(left, right).test(view) | agree.test(view), left)


def complete(name: Operand) -> Check:
    return Check(lambda view: ~np.isnan(view[name].days), name)


def groups(view: View, names: str) -> np.ndarray:
    """Absent variables do not divide the rows."""
    return group_ids([view.data.get(name) for name in names.split()])


def repeated(name: str, within: str = "", among: Check = ALWAYS) -> Check:
    """Several of the rows `among` have this value and the same values of `within`."""

    def test(view: View) -> Mask:
        chosen = (has(name) & among).mask(view)
        return chosen & (in_group_with(groups(view, f"{name} {within}"), chosen) > 1) if chosen.any() else False

    return Check(test, name)


def varies(name: str, within: str, among: Check = ALWAYS) -> Check:
    """Every row of a group in which the rows `among` have several values."""
    return Check(lambda view: varies_within(groups(view, within), view[name], among.mask(view)), name)


def not_one_to_one(left: str, right: str, within: str = "", among: Check = ALWAYS) -> Check:
    """A value of either goes with several of the other, where an empty cell counts as one of several."""
    forward = filled(left) & varies(right, f"{left} {within}", among)
    backward = filled(right) & varies(left, f"{right} {within}", among)
    return has(left) & has(right) & among & (forward | backward)
