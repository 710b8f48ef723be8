"""What a rule is, and how one is declared."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from trialflow.conformance.datasets import ABOUT, FINDINGS, GENERAL, Dataset, View

Severity = Literal["error", "warning", "note"]
Change = Literal["data", "spec", "metadata"]


@dataclass(frozen=True)
class Hit:
    """The positions of the offending rows, or None for the whole dataset. `detail` is added to the message."""

    variable: str | None = None
    rows: np.ndarray | None = None
    value: str | None = None
    detail: str = ""


Finder = Callable[[View], Iterable[Hit]]


@dataclass(frozen=True)
class Rule:
    """`scope` lists domains and classes, and `-XX` leaves one out. `?XX` runs the rule once for the study, as XX.

    `repeats` names the rule that finds the same faults, where CORE has several ids for one check.
    """

    id: str
    core_id: str | None
    severity: Severity
    subject: str
    message: str
    remedy: str
    change: Change
    scope: str
    find: Finder
    repeats: str | None = None

    def covers(self, data: Dataset) -> bool:
        marks = {"all", data.base, data.kind.replace(" ", "_")}
        marks |= {"general"} if data.kind in GENERAL else set()
        marks |= {FINDINGS} if data.kind == ABOUT else set()
        marks |= {"associated"} if data.associated else set()
        words = self.scope.split()
        return any(word in marks for word in words) and not any(f"-{mark}" in words for mark in marks)


def core_id(number: int) -> str:
    return f"CORE-{number:06}"


class RuleBook:
    """The rules of one subject. A rule's key is its CORE number, several such numbers, or a name of our own."""

    def __init__(self, subject: str, change: Change = "data") -> None:
        self.subject, self.change = subject, change
        self.rules: list[Rule] = []
        self.error, self.warning, self.note = (partial(self.add, level) for level in ("error", "warning", "note"))

    def add(
        self,
        severity: Severity,
        key: int | str | Sequence[int],
        scope: str,
        find: Finder,
        message: str,
        remedy: str,
        change: Change | None = None,
    ) -> None:
        ids = [] if isinstance(key, str) else [core_id(number) for number in ([key] if isinstance(key, int) else key)]
        name, core = (ids[0], ids[0]) if ids else (f"TF-{key}", None)
        rule = Rule(name, core, severity, self.subject, message, remedy, change or self.change, scope, find)
        self.rules += [rule, *(replace(rule, id=other, core_id=other, repeats=name) for other in ids[1:])]
