"""Accounts, their roles and logins. Every change is written together with its audit entry."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import sqlalchemy as sa
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from trialflow.documents import suggest
from trialflow.errors import AccessDenied, InputError
from trialflow.records import passwords
from trialflow.records.audit import AuditTrail, Writer, now
from trialflow.records.roles import EVERY_STUDY, Account, Role
from trialflow.records.schema import ROLES, TOKENS, USERS
from trialflow.records.studies import portfolio_of

MAX_FAILURES, LOCK_MINUTES = 5, 30
ADDED, NEW_PASSWORD, GRANTED, WITHDRAWN = "user.added", "user.password_set", "role.granted", "role.withdrawn"
_NAME = re.compile(r"[a-z0-9][a-z0-9._@+-]{0,63}")
_MAX_TEXT = 200


class Accounts:
    """The accounts that count for a results folder: its own, or else those of its portfolio."""

    def __init__(self, results: Path) -> None:
        self.trail = AuditTrail(results)
        if (portfolio := portfolio_of(Path(results))) and not self.exist():
            self.trail, own = AuditTrail(portfolio), self.trail
            self.trail = self.trail if self.exist() else own

    def exist(self) -> bool:
        """By the trail, so that emptying the table of users does not switch logins off."""
        return bool(self.trail.entries(ADDED))

    def all(self) -> list[Account]:
        with self.trail.database.reading() as connection:
            return _accounts(connection) if connection else []

    def get(self, name: str) -> Account | None:
        with self.trail.database.reading() as connection:
            return next(iter(_accounts(connection, _folded(name))), None) if connection else None

    def add(
        self, by: Account | None, name: str, full_name: str, password: str, role: Role, study: str, email: str = ""
    ) -> Account:
        """`by` is None only for the first account, which has to administer every study."""
        name, full_name, email = _folded(name), _text(full_name, "full name"), email and _text(email, "email address")
        if not _NAME.fullmatch(name):
            raise InputError("a user name has 1 to 64 letters, digits or . _ @ + -", "Choose another.")
        secrets, public = _secrets(name, password)
        with self.trail.writing() as writer:
            if by or writer.entries(ADDED):
                _require_administrator(writer, by, study)
            elif (role, study) != ("administrator", EVERY_STUDY):
                raise InputError("the first account must be an administrator of every study.", "Add others after it.")
            if any(
                each.name == name or (email and each.email == email.lower()) for each in _accounts(writer.connection)
            ):
                raise InputError(
                    f"{name}, or that email address, is taken.", "A name is never given to a second person."
                )
            row = {"name": name, "full_name": full_name, "email": email.lower() or None, "failures": 0}
            writer.connection.execute(USERS.insert(), row | secrets | {"disabled": False})
            writer.append(ADDED, by.name if by else name, user=name, full_name=full_name, public_key=public)
            _grant(writer, by.name if by else name, name, role, study)
            return _accounts(writer.connection, name)[0]

    def grant(self, by: Account, name: str, role: Role, study: str) -> None:
        with self._changing(by, name, study) as (writer, account):
            if (role, study) not in account.roles:
                _grant(writer, by.name, account.name, role, study)

    def withdraw(self, by: Account, name: str, role: Role, study: str) -> None:
        with self._changing(by, name, study) as (writer, account):
            held = (ROLES.c.name == account.name, ROLES.c.role == role, ROLES.c.study == study)
            if not writer.connection.execute(ROLES.delete().where(*held)).rowcount:
                raise InputError(f"{account.name} has no such role.", "`trialflow users list` shows the roles.")
            writer.append(WITHDRAWN, by.name, user=account.name, role=role, study=study)

    def set_enabled(self, by: Account, name: str, enabled: bool) -> None:
        """Enabling also ends a lock-out. Disabling revokes the account's tokens."""
        with self._changing(by, name) as (writer, account):
            _update(writer, account.name, disabled=not enabled, failures=0, locked_until=None)
            if not enabled:
                live = TOKENS.update().where(TOKENS.c.name == account.name, TOKENS.c.revoked.is_(None))
                writer.connection.execute(live.values(revoked=now()))
            writer.append("user.enabled" if enabled else "user.disabled", by.name, user=account.name)

    def set_password(self, by: Account, name: str, password: str) -> None:
        """One's own or, for an administrator, anyone's. It brings a new signing key. Earlier signatures stand."""
        secrets, public = _secrets(_folded(name), password)
        with self._changing(None if by.name == _folded(name) else by, name) as (writer, account):
            _update(writer, account.name, failures=0, locked_until=None, **secrets)
            writer.append(NEW_PASSWORD, by.name, user=account.name, public_key=public)

    def log_in(self, name: str, password: str, through: str) -> Account:
        return self._check(_folded(name), password, through)[0]

    def open_signing_key(self, name: str, password: str, through: str) -> tuple[Account, Ed25519PrivateKey]:
        account, locked = self._check(_folded(name), password, through)
        if not (key := passwords.open_key(locked, account.name, password)):
            raise self.trail.database.damaged(f"the signing key of {account.name} does not open")
        return account, key

    def _check(self, name: str, password: str, through: str) -> tuple[Account, str]:
        # The attempt is counted before the slow check, so that parallel guesses get no more than their share.
        with self.trail.writing() as writer:
            row = writer.connection.execute(sa.select(USERS).where(USERS.c.name == name)).first()
            barred = row and ("disabled" if row.disabled else "locked" if (row.locked_until or "") > now() else "")
            if row and not barred:
                failures = 1 if row.locked_until else row.failures + 1
                until = (datetime.now(UTC) + timedelta(minutes=LOCK_MINUTES)).isoformat(timespec="microseconds")
                _update(writer, name, failures=failures, locked_until=until if failures >= MAX_FAILURES else None)
        right = passwords.matches(row.password_hash if row else None, password)
        with self.trail.writing() as writer:
            if row and right and not barred:
                _update(writer, name, failures=0, locked_until=None)
                writer.append("login.succeeded", name, through=through)
                return _accounts(writer.connection, name)[0], row.signing_key
            # An unknown name is not kept: it may be a password, typed into the wrong field.
            cause = barred or ("wrong password" if row else "unknown name")
            writer.append("login.failed", name if row else "(unknown)", through=through, cause=cause)
        raise AccessDenied(
            "the name or password is wrong, or the account is locked or disabled.",
            f"{MAX_FAILURES} failures lock it for {LOCK_MINUTES} minutes, or until an administrator enables it.",
        )

    @contextmanager
    def _changing(self, by: Account | None, name: str, study: str = EVERY_STUDY) -> Iterator[tuple[Writer, Account]]:
        with self.trail.writing() as writer:
            if by:
                _require_administrator(writer, by, study)
            known = {account.name: account for account in _accounts(writer.connection)}
            if _folded(name) not in known:
                raise InputError(
                    f"there is no user {name}.{suggest(name, known)}", "`trialflow users list` shows them."
                )
            yield writer, known[_folded(name)]
            if not any(account.may("administer") for account in _accounts(writer.connection)):
                raise InputError("that would leave no administrator.", "Make someone else one first.")


def _accounts(connection: sa.Connection, name: str | None = None) -> list[Account]:
    def only(table: sa.Table) -> sa.Select:
        return sa.select(table).where(sa.true() if name is None else table.c.name == name)

    held: dict[str, list[tuple[Role, str]]] = {}
    for row in connection.execute(only(ROLES).order_by(ROLES.c.role, ROLES.c.study)):
        held.setdefault(row.name, []).append((row.role, row.study))
    return [
        Account(
            row.name,
            row.full_name,
            row.email,
            tuple(held.get(row.name, ())),
            row.disabled,
            row.locked_until if (row.locked_until or "") > now() else None,
        )
        for row in connection.execute(only(USERS).order_by(USERS.c.name))
    ]


def _require_administrator(writer: Writer, by: Account | None, study: str) -> None:
    """As the roles stand in this transaction, and not as they were at the login."""
    if not by:
        raise AccessDenied("there are accounts already.", "Log in as an administrator.")
    _accounts(writer.connection, by.name)[0].require("administer", *([study] if study != EVERY_STUDY else []))


def _grant(writer: Writer, by: str, name: str, role: Role, study: str) -> None:
    writer.connection.execute(ROLES.insert(), {"name": name, "role": role, "study": _text(study, "study")})
    writer.append(GRANTED, by, user=name, role=role, study=study.strip())


def _update(writer: Writer, name: str, **values: object) -> None:
    writer.connection.execute(USERS.update().where(USERS.c.name == name).values(values))


def _secrets(name: str, password: str) -> tuple[dict[str, str], str]:
    passwords.require_strong(password, name)
    key = Ed25519PrivateKey.generate()
    stored = {
        "password_hash": passwords.hash_password(password),
        "signing_key": passwords.lock_key(key, name, password),
    }
    return stored, passwords.public_key(key)


def _folded(name: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in name[:_MAX_TEXT].strip().lower())


def _text(text: str, what: str) -> str:
    if not text.strip() or len(text) > _MAX_TEXT or not text.isprintable():
        raise InputError(f"the {what} needs 1 to {_MAX_TEXT} printable characters.")
    return text.strip()
