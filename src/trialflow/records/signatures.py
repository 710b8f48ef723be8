"""Electronic signatures. One is part of the audit entry that it signs, and fits no other place in any trail."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from trialflow.errors import AccessDenied, CheckFailed, InputError
from trialflow.files import hash_content
from trialflow.records.accounts import ADDED, NEW_PASSWORD, Accounts
from trialflow.records.audit import ENCRYPTED, AuditTrail, Entry, now
from trialflow.records.database import RESTORE
from trialflow.records.passwords import public_key
from trialflow.records.roles import Account
from trialflow.records.studies import study_names

Kind = Literal["spec", "protocol review", "waiver", "package"]
Meaning = Literal["approval", "rejection", "review", "authorship", "responsibility", "withdrawal", "delegation"]
SELF_DECLARED, SIGNED = "self-declared", "signed"
DRAFTED, CODE_ISSUED = "document.drafted", "signing_code.issued"
SIGNATURE = "signature"


@dataclass(frozen=True)
class Document:
    kind: Kind
    hash: str
    authors: Collection[str] = ()
    author_may_approve: bool = False


@dataclass(frozen=True)
class Signer:
    """With a name alone, the person is self-declared. `code` is the entry that issued a signing code."""

    name: str
    account: Account | None = None
    key: Ed25519PrivateKey | None = field(default=None, repr=False)
    code: Entry | None = None


def by_password(results: Path, name: str, password: str, through: str) -> Signer:
    account, key = Accounts(results).open_signing_key(name, password, through)
    return Signer(account.name, account, key)


def note_author(results: Path, kind: Kind, content_hash: str, name: str) -> None:
    """The author of a generated document is the person whose run first made it."""
    if not authors(results, kind, content_hash):
        AuditTrail(results).append(DRAFTED, name, kind=kind, hash=content_hash)


def authors(results: Path, kind: Kind, content_hash: str) -> set[str]:
    drafts = AuditTrail(results).entries(DRAFTED)
    return {each.actor for each in drafts if (each.details["kind"], each.details["hash"]) == (kind, content_hash)}


def require_may_sign(results: Path, signer: Signer, document: Document, meaning: Meaning) -> None:
    if not signer.name.strip():
        raise InputError("that needs your name.", "It is recorded in the audit trail.")
    if not signer.account:
        if Accounts(results).exist():
            remedy = "Give your password or, in the Prefect form, a code from `trialflow sign STUDY --code`."
            raise AccessDenied("these results have accounts, so a name alone cannot sign.", remedy)
        return
    signer.account.require("sign", *study_names(results))
    if meaning == "approval" and _is_author(signer.account, document) and not document.author_may_approve:
        remedy = "Have another reviewer approve it, or set review.author_may_approve in study.yaml."
        raise AccessDenied(f"{signer.name} is an author of this {document.kind}, and cannot approve it.", remedy)


def sign(
    results: Path,
    signer: Signer,
    action: str,
    document: Document,
    meaning: Meaning,
    private: Mapping[str, Any] | None = None,
    **details: Any,
) -> Entry:
    """Append a signed entry. Without accounts it has the same statement, and says that the name is self-declared."""
    require_may_sign(results, signer, document, meaning)
    with AuditTrail(results).writing() as writer:
        statement: dict[str, Any] = {"kind": document.kind, "hash": document.hash, "meaning": meaning, "time": now()}
        statement["full_name"] = signer.account.full_name if signer.account else signer.name.strip()
        details |= {"identity": SIGNED if signer.key else SELF_DECLARED, SIGNATURE: statement}
        if signer.key and signer.account:
            statement |= {"public_key": public_key(signer.key), "by_author": _is_author(signer.account, document)}
            statement |= {"code": signer.code.number} if signer.code else {}
            statement["value"] = signer.key.sign(_signed_bytes(action, signer.name, details, writer.head[1])).hex()
        return writer.append(action, signer.name.strip(), private=private, **details)


def signed_by(entry: Entry) -> str:
    """The printed name, and how it is known."""
    if entry.details.get("identity") != SIGNED:
        return f"{entry.actor} (a self-declared name)"
    return f"{entry.details[SIGNATURE]['full_name']} (signed electronically as {entry.actor})"


def require_trusted(results: Path, entries: list[Entry], what: str) -> None:
    """Before a pipeline acts on signed entries."""
    if not entries:
        return
    verifier = Verifier(results)
    faults = (f"Entry {entry.number}: {why}." for entry in entries if (why := verifier.fault(entry)))
    if problem := next(iter(AuditTrail(results).verify()), None) or next(faults, None):
        raise CheckFailed(f"{what} cannot be trusted. {problem}", RESTORE, file=results)


class Verifier:
    """Checks signatures against the public keys that the trail recorded for each account."""

    def __init__(self, results: Path) -> None:
        self._keys = Accounts(results).trail.entries(ADDED, NEW_PASSWORD)
        self._codes = {entry.number: entry for entry in AuditTrail(results).entries(CODE_ISSUED)}

    def fault(self, entry: Entry) -> str | None:
        """Why an entry that takes a signature cannot be trusted, if it cannot."""
        statement = entry.details.get(SIGNATURE) or {}
        if "value" not in statement:
            late = self._keys and entry.time > self._keys[0].time
            return "it is not signed, although there were accounts" if late else None
        try:
            content = _signed_bytes(entry.action, entry.actor, entry.details, entry.previous_hash)
            key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(statement["public_key"]))
            key.verify(bytes.fromhex(statement["value"]), content)
        except (InvalidSignature, KeyError, TypeError, ValueError):
            return "its signature does not match it"
        if not self._keys:  # A study that was taken out of the portfolio which has its accounts.
            return None
        if "code" in statement:
            return self._code_fault(entry, self._codes.get(statement["code"]))
        own = [each for each in self._keys if each.details["user"] == entry.actor and each.time <= entry.time]
        return (
            None if own and own[-1].details["public_key"] == statement["public_key"] else "the key is not the signer's"
        )

    def _code_fault(self, entry: Entry, code: Entry | None) -> str | None:
        if not code or code.actor != entry.actor or "code" in code.details[SIGNATURE] or self.fault(code):
            return "its signing code was not issued by the signer"
        same = code.details["code_key"] == entry.details[SIGNATURE]["public_key"]
        return None if same else "the key is not that of its signing code"


def _is_author(account: Account, document: Document) -> bool:
    names = {account.name, account.full_name.casefold(), account.email}
    return any(author.strip().casefold() in names for author in document.authors)


def _signed_bytes(action: str, actor: str, details: Mapping[str, Any], previous_hash: str) -> bytes:
    statement = {name: value for name, value in details[SIGNATURE].items() if name != "value"}
    plain = {name: value for name, value in details.items() if name != ENCRYPTED} | {SIGNATURE: statement}
    return hash_content(["trialflow signature 1", action, actor, plain, previous_hash]).encode()
