"""Single-use codes for signing in a Prefect form, which stores whatever is typed into it.

A code is the seed of a key of its own. With their password, its owner signs that this key may sign one document, once
and soon. So a stored code reveals nothing that lasts.
"""

import base64
import hashlib
import re
import secrets
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from trialflow.errors import AccessDenied
from trialflow.records.accounts import Accounts
from trialflow.records.audit import AuditTrail, now
from trialflow.records.passwords import public_key
from trialflow.records.signatures import CODE_ISSUED, SIGNATURE, Document, Signer, sign

MINUTES = 15
_USED = "signing_code.used"


def issue_code(results: Path, signer: Signer, document: Document) -> str:
    letters = base64.b32encode(secrets.token_bytes(15)).decode()
    expires = (datetime.now(UTC) + timedelta(minutes=MINUTES)).isoformat(timespec="microseconds")
    sign(results, signer, CODE_ISSUED, document, "delegation", code_key=public_key(_key(letters)), expires=expires)
    return "-".join(re.findall(".{4}", letters))


def by_code(results: Path, name: str, code: str, shown_hash: str) -> Signer:
    """The code is spent even if it is refused, because Prefect has stored it by now."""
    accounts, key = Accounts(results), _key(code)
    if not accounts.exist():
        return Signer(name)
    account = accounts.get(name)
    with AuditTrail(results).writing() as writer:
        issued = next((e for e in writer.entries(CODE_ISSUED) if e.details["code_key"] == public_key(key)), None)
        spent = issued and any(each.details["code"] == issued.number for each in writer.entries(_USED))
        if issued and not spent:
            writer.append(_USED, issued.actor, code=issued.number)
            fits = issued.details["expires"] > now() and issued.details[SIGNATURE]["hash"] == shown_hash
            if account and account.name == issued.actor and fits:
                return Signer(account.name, account, key, issued)
        writer.append("login.failed", account.name if account else "(unknown)", through="signing code")
    raise AccessDenied(
        "the signing code is missing, spent, expired, or for another user or draft.",
        f"Get one with `trialflow sign STUDY --code`, and give it with your user name within {MINUTES} minutes.",
    )


def _key(code: str) -> Ed25519PrivateKey:
    letters = re.sub("[^A-Z2-7]", "", code.upper())
    return Ed25519PrivateKey.from_private_bytes(hashlib.sha256(f"trialflow signing code {letters}".encode()).digest())
