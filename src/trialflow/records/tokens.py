"""API tokens. One acts with its owner's roles, but cannot sign or manage accounts."""

import hashlib
import hmac
import os
import re
import secrets
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import sqlalchemy as sa

from trialflow.errors import AccessDenied, InputError
from trialflow.records.accounts import Accounts
from trialflow.records.audit import now
from trialflow.records.roles import Account
from trialflow.records.schema import TOKENS

VARIABLE = "TRIALFLOW_TOKEN"
MAX_DAYS = 366
_SHAPE = re.compile(r"tf_([0-9a-f]{12})_[\w-]{43}", re.ASCII)


@dataclass(frozen=True)
class Token:
    id: str
    name: str
    label: str
    created: str
    expires: str
    revoked: str | None

    @property
    def state(self) -> str:
        return "revoked" if self.revoked else "expired" if self.expires <= now() else "active"


def issue(accounts: Accounts, owner: Account, label: str, days: float) -> str:
    """The token. Only its hash is kept."""
    if not 0 < days <= MAX_DAYS or not label.isprintable() or not 0 < len(label) <= 200:
        raise InputError(f"a token needs a label of up to 200 characters, and lasts up to {MAX_DAYS} days.")
    identifier = secrets.token_hex(6)
    token = f"tf_{identifier}_{secrets.token_urlsafe(32)}"
    expires = (datetime.now(UTC) + timedelta(days=days)).isoformat(timespec="microseconds")
    with accounts.trail.writing() as writer:
        row = {"id": identifier, "name": owner.name, "label": label, "created": now(), "expires": expires}
        writer.connection.execute(TOKENS.insert(), row | {"secret_hash": _hash(token)})
        writer.append("token.issued", owner.name, token=identifier, label=label, expires=expires)
    return token


def listed(accounts: Accounts, by: Account) -> list[Token]:
    """One's own or, for an administrator, everyone's."""
    query = sa.select(*(TOKENS.c[name] for name in Token.__annotations__)).order_by(TOKENS.c.created)
    with accounts.trail.database.reading() as connection:
        tokens = [Token(*row) for row in connection.execute(query)] if connection else []
    return [token for token in tokens if token.name == by.name or by.may("administer")]


def revoke(accounts: Accounts, by: Account, identifier: str) -> None:
    if not any(token.id == identifier and not token.revoked for token in listed(accounts, by)):
        raise InputError("no token with that id is yours to revoke.", "`trialflow users tokens` shows the ids.")
    with accounts.trail.writing() as writer:
        writer.connection.execute(TOKENS.update().where(TOKENS.c.id == identifier).values(revoked=now()))
        writer.append("token.revoked", by.name, token=identifier)


def owner_of(accounts: Accounts, token: str) -> Account:
    row = None
    if shape := _SHAPE.fullmatch(token.strip()):
        with accounts.trail.database.reading() as connection:
            row = connection.execute(sa.select(TOKENS).where(TOKENS.c.id == shape[1])).first() if connection else None
    if row and hmac.compare_digest(row.secret_hash, _hash(token.strip())) and not row.revoked and row.expires > now():
        account = accounts.get(row.name)
        if account and not account.disabled:
            return account
    raise AccessDenied("the token is unknown, revoked or expired.", "Make a new one with `trialflow users token`.")


def environment_account(results: Path) -> Account | None:
    """The owner of the token in the environment, where the folder has accounts."""
    if not (token := os.environ.get(VARIABLE)):
        return None
    accounts = Accounts(results)
    return owner_of(accounts, token) if accounts.exist() else None


def _hash(token: str) -> str:
    """A token has 256 random bits, so a slow hash would add nothing."""
    return hashlib.sha256(token.encode()).hexdigest()
