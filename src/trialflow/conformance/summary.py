"""Findings grouped by their cause, and counted."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from trialflow.conformance.engine import Validation
from trialflow.conformance.rule import Rule
from trialflow.conformance.waivers import Waiver, main_rule, waiver_numbers


@dataclass(frozen=True)
class Cause:
    """One rule's findings on one variable of one dataset, all open or all under one waiver."""

    rule: Rule
    also: list[str]
    dataset: str
    variable: str
    message: str
    remedy: str
    waiver: int | None
    findings: pd.DataFrame

    @property
    def subjects(self) -> int:
        return int(self.findings["usubjid"].nunique())


@dataclass(frozen=True)
class Tally:
    """Open findings by severity. It holds no subject's data."""

    errors: int
    warnings: int
    notes: int
    waived: int
    rules_run: int
    rules_not_run: int

    def __str__(self) -> str:
        counts = f"{self.errors:,} error(s), {self.warnings:,} warning(s), {self.notes:,} note(s)"
        return counts + (f", {self.waived:,} waived" if self.waived else "")


@dataclass(frozen=True)
class Summary:
    validation: Validation
    waivers: list[Waiver]

    @cached_property
    def findings(self) -> pd.DataFrame:
        return self.validation.findings.assign(waiver=waiver_numbers(self.validation.findings, self.waivers))

    @cached_property
    def causes(self) -> list[Cause]:
        """In the findings' order, which is by severity. A check with several CORE ids appears once."""
        rules = self.validation.rules
        groups = self.findings.groupby(["rule", "dataset", "variable", "message", "waiver"], dropna=False, sort=False)
        causes = []
        for _, rows in groups:
            first = rows.iloc[0]
            if (rule := rules[first["rule"]]).repeats:
                continue
            also = [other for other in rules if other != rule.id and main_rule(other) == rule.id]
            variable = "" if pd.isna(first["variable"]) else first["variable"]
            waiver = None if pd.isna(first["waiver"]) else int(first["waiver"])
            causes.append(
                Cause(rule, also, first["dataset"], variable, first["message"], first["remedy"], waiver, rows)
            )
        return causes

    @cached_property
    def tally(self) -> Tally:
        def count(severity: str) -> int:
            return sum(len(c.findings) for c in self.causes if c.rule.severity == severity and not c.waiver)

        not_run = len({each.rule for each in self.validation.not_run})
        waived = sum(len(cause.findings) for cause in self.causes if cause.waiver)
        return Tally(
            count("error"), count("warning"), count("note"), waived, len(self.validation.rules) - not_run, not_run
        )
