"""Findings that a person has accepted. The audit trail, not a file that can be edited, says which."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from trialflow.conformance.rules import RULES
from trialflow.documents import suggest
from trialflow.errors import InputError
from trialflow.files import hash_content
from trialflow.records.accounts import Accounts
from trialflow.records.audit import AuditTrail, Entry
from trialflow.records.runs import current_user
from trialflow.records.signatures import SIGNATURE, Document, Signer, require_trusted, sign
from trialflow.settings import SETTINGS_FILE, StandingWaiver

GRANTED, REVOKED = "finding.waived", "waiver.revoked"
MAX_NAMED = 20_000
_IDENTITY = ["dataset", "usubjid", "variable", "value"]


@dataclass(frozen=True)
class Scope:
    """Which findings of a rule. What is None does not narrow it."""

    rule: str
    dataset: str | None = None
    variable: str | None = None
    usubjid: str | None = None


@dataclass(frozen=True)
class Waiver:
    """`findings` are the fingerprints of what it was given for, or None if it covers later findings too.

    A standing waiver is one that study.yaml lists.
    """

    number: int
    scope: Scope
    reason: str
    by: str
    time: str
    findings: frozenset[str] | None
    standing: bool


def main_rule(rule: str) -> str:
    """CORE has several ids for some checks. They are counted and waived as one."""
    return (RULES[rule].repeats or rule) if rule in RULES else rule


def grant(
    results: Path,
    findings: pd.DataFrame,
    scope: Scope,
    signer: Signer,
    reason: str,
    later: bool = False,
    barred: Collection[str] = (),
) -> Waiver:
    """`barred` are the authors of the work, if they may not approve it."""
    _require_signature(signer.name, reason)
    _require_rule(scope.rule)
    covered = findings[_within(findings, scope)]
    if covered.empty:
        raise InputError(f"no finding of {scope.rule} fits.", "Check --dataset, --variable and --subject.")
    distinct = covered[_IDENTITY].drop_duplicates()
    if len(distinct) > MAX_NAMED and not later:
        cause = f"{len(distinct):,} findings fit, and a waiver can name {MAX_NAMED:,}."
        raise InputError(cause, "Narrow it, or give --later to waive the rule there whatever it finds.")
    return _record(results, scope, signer, reason, None if later else sorted(_fingerprints(distinct)), barred)


def current_waivers(results: Path, listed: list[StandingWaiver]) -> list[Waiver]:
    """The waivers in force, once the audit trail has been brought in line with those that study.yaml lists."""
    wanted = []
    for each in listed:
        _require_rule(each.rule, SETTINGS_FILE)
        scope = Scope(main_rule(each.rule), each.dataset, each.variable, each.subject)
        wanted.append((scope, each.by.strip(), each.reason.strip()))
    recorded = {(w.scope, w.by, w.reason): w.number for w in waivers_in_force(results) if w.standing}
    for dropped in (number for waiver, number in recorded.items() if waiver not in wanted):
        AuditTrail(results).append(REVOKED, current_user(), reason=f"No longer in {SETTINGS_FILE}.", waiver=dropped)
    for scope, name, reason in (waiver for waiver in dict.fromkeys(wanted) if waiver not in recorded):
        if Accounts(results).exist():
            remedy = f"Remove it there, and sign it with `trialflow waive DIR {scope.rule} --later`."
            raise InputError(
                f"cannot waive {scope.rule}, because these results have accounts.", remedy, file=SETTINGS_FILE
            )
        _record(results, scope, Signer(name), reason, None, standing=True)
    return waivers_in_force(results)


def _record(
    results: Path,
    scope: Scope,
    signer: Signer,
    reason: str,
    findings: list[str] | None,
    barred: Collection[str] = (),
    standing: bool = False,
) -> Waiver:
    where = vars(scope) | {"rule": main_rule(scope.rule), "usubjid": None}
    content: dict[str, Any] = {"reason": reason.strip(), "scope": where, "findings": findings, "standing": standing}
    private = {"usubjid": scope.usubjid} if scope.usubjid else None
    document = Document("waiver", hash_content(content), barred)
    return _waiver(sign(results, signer, GRANTED, document, "approval", private, **content))


def revoke(results: Path, number: int, signer: Signer, reason: str) -> None:
    _require_signature(signer.name, reason)
    standing = {waiver.number: waiver.standing for waiver in waivers_in_force(results)}
    if standing.get(number):
        raise InputError(f"waiver {number} comes from {SETTINGS_FILE}.", "Remove it there.")
    if number not in standing:
        raise InputError(f"no waiver {number} is in force.", "The conformance report lists them.", file=results)
    granted = next(entry for entry in AuditTrail(results).entries(GRANTED) if entry.number == number)
    document = Document("waiver", granted.details[SIGNATURE]["hash"])
    sign(results, signer, REVOKED, document, "withdrawal", reason=reason.strip(), waiver=number)


def waivers_in_force(results: Path) -> list[Waiver]:
    entries = AuditTrail(results).entries(GRANTED, REVOKED)
    require_trusted(results, [entry for entry in entries if entry.action == GRANTED], "the waivers")
    revoked = {entry.details["waiver"] for entry in entries if entry.action == REVOKED}
    return [_waiver(entry) for entry in entries if entry.action == GRANTED and entry.number not in revoked]


def waiver_numbers(findings: pd.DataFrame, waivers: list[Waiver]) -> pd.Series:
    """For each finding, the first waiver that covers it."""
    numbers = np.zeros(len(findings), dtype=np.int64)
    for waiver in reversed(waivers):
        rows = np.flatnonzero(_within(findings, waiver.scope))
        if waiver.findings is not None:
            candidates = findings[_IDENTITY].iloc[rows]
            kinds = candidates.groupby(_IDENTITY, dropna=False, sort=False).ngroup().to_numpy()
            named = np.array([each in waiver.findings for each in _fingerprints(candidates.drop_duplicates())], bool)
            rows = rows[named[kinds]]
        numbers[rows] = waiver.number
    return pd.Series(pd.arrays.IntegerArray(numbers, numbers == 0), index=findings.index)


def _within(findings: pd.DataFrame, scope: Scope) -> np.ndarray:
    same_check = [rule for rule in RULES if main_rule(rule) == main_rule(scope.rule)]
    within = findings["rule"].isin(same_check).to_numpy()
    for column in ("dataset", "variable", "usubjid"):
        if wanted := getattr(scope, column):
            within = within & findings[column].isin([wanted]).to_numpy()
    return within


def _fingerprints(findings: pd.DataFrame) -> list[str]:
    """Without the row number, which moves when records are added."""
    cells = findings.astype(object).where(findings.notna(), None)
    return [hash_content(row)[:16] for row in cells.to_numpy().tolist()]


def _waiver(entry: Entry) -> Waiver:
    details, named = entry.details, entry.details["findings"]
    findings = None if named is None else frozenset(named)
    scope = Scope(**details["scope"] | entry.private())
    return Waiver(entry.number, scope, details["reason"], entry.actor, entry.time, findings, details["standing"])


def _require_rule(rule: str, file: str | None = None) -> None:
    if rule not in RULES:
        raise InputError(f"there is no rule {rule}.{suggest(rule, RULES)}", "The report gives each id.", file=file)


def _require_signature(name: str, reason: str) -> None:
    if not name.strip() or not reason.strip():
        raise InputError("a waiver needs --name and --reason.", "Both are recorded in the audit trail.")
