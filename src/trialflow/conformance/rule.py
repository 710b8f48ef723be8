"""What a rule is, and how one is declared."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from trialflow.conformance.datasets import ABOUT, FINDINGS, GENERAL, Dataset, View

Severity = Literal["error", "warning", "note"]
Change = Literal["data", "spec", "metadata"]
Key = int | str | tuple[int, ...]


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

    `repeats` names a rule that also finds what this one finds, since CORE has several ids for some faults.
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
        key: Key,
        scope: str,
        find: Finder,
        message: str,
        remedy: str,
        change: Change | None = None,
        repeats: int | None = None,
    ) -> None:
        ids = [] if isinstance(key, str) else [core_id(number) for number in ([key] if isinstance(key, int) else key)]
        name, core = (ids[0], ids[0]) if ids else (f"TF-{key}", None)
        original = core_id(repeats) if repeats else None
        rule = Rule(name, core, severity, self.subject, message, remedy, change or self.change, scope, find, original)
        self.rules += [rule, *(replace(rule, id=other, core_id=other, repeats=original or name) for other in ids[1:])]
