"""The audit trail: append-only entries, each sealed with the hash of the one before.

The chain shows any edit that leaves later hashes alone. Someone who can write to the records can also
recompute all of it, and only an anchor (an entry's number and hash, kept elsewhere) shows that.
"""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from trialflow.errors import InputError
from trialflow.files import hash_content, write_text
from trialflow.records import keys
from trialflow.records.chain import anchor_problems, chain_problems, end_problems, seal
from trialflow.records.database import Database
from trialflow.records.schema import AUDIT, FIRST_PREVIOUS_HASH, HEAD

Anchor = tuple[int, str]
ENCRYPTED = "encrypted"
# Every entry takes these, and building a statement costs more than running it.
_ADD_ENTRY, _MOVE_HEAD, _READ_HEAD = AUDIT.insert(), HEAD.update(), sa.select(HEAD.c.number, HEAD.c.hash)
_READ_HASH = sa.select(AUDIT.c.hash).where(AUDIT.c.number == sa.bindparam("number"))


@dataclass(frozen=True)
class Entry:
    """Who did what and when. Numbers count from 1, and `time` is ISO 8601 in UTC."""

    number: int
    time: str
    actor: str
    action: str
    details: dict[str, Any]
    previous_hash: str
    hash: str

    def private(self) -> dict[str, Any]:
        """The values that were encrypted. It takes the key with which they were written."""
        if not (sealed := self.details.get(ENCRYPTED)):
            return {}
        key = keys.find_key(sealed["key"])
        plain = key and keys.decrypt(keys.derive(key, "audit"), sealed["text"], self.previous_hash)
        if not plain:
            remedy = f"Copy the key of {self.actor} into {keys.key_folder()}, under any name that ends in .key."
            raise InputError(f"audit entry {self.number} is encrypted with key {sealed['key']}.", remedy)
        return json.loads(plain)


@dataclass
class Writer:
    """One transaction: its entries and all else written through `connection` are kept together, or not at all."""

    trail: "AuditTrail"
    connection: sa.Connection
    written: list[Entry] = field(default_factory=list)

    @property
    def head(self) -> Anchor:
        return self.trail._head(self.connection)

    def append(self, action: str, actor: str, *, private: Mapping[str, Any] | None = None, **details: Any) -> Entry:
        """`details` and `private` must be JSON values. Whatever can be a subject's data belongs in `private`."""
        # Continuing from the head, not from the last row, keeps a cut-off end visible as a gap.
        last_number, last_hash = self.head
        if private:
            key, plain = keys.own_key(self.trail.results), json.dumps(private, allow_nan=False).encode()
            text = keys.encrypt(keys.derive(key, "audit"), plain, last_hash)
            details[ENCRYPTED] = {"key": keys.fingerprint(key), "text": text}
        row: dict[str, Any] = {
            "number": last_number + 1,
            "time": now(),
            "actor": "".join(character if character.isprintable() else "?" for character in actor),
            "action": action,
            "details": json.dumps(details, sort_keys=True, allow_nan=False),
            "previous_hash": last_hash,
        }
        row["hash"] = seal(row)
        self.connection.execute(_ADD_ENTRY, row)
        self.connection.execute(_MOVE_HEAD, {"number": row["number"], "hash": row["hash"]})
        self.written.append(self.trail._entry(row))
        return self.written[-1]

    def entries(self, *actions: str) -> list[Entry]:
        return [self.trail._entry(row) for row in _rows(self.connection, actions)]


class AuditTrail:
    """The trail of one results folder. It holds no connection, so threads and processes can share it."""

    def __init__(self, results: Path) -> None:
        self.results, self.database = Path(results), Database(results)

    @property
    def path(self) -> Path:
        return self.database.path

    def append(self, action: str, actor: str, **details: Any) -> Entry:
        """Add an entry, as `Writer.append` does, creating the records on first use."""
        with self.writing() as writer:
            return writer.append(action, actor, **details)

    @contextmanager
    def writing(self) -> Iterator[Writer]:
        with self.database.writing() as connection:
            writer = Writer(self, connection)
            yield writer
            witness = self._witness_file(connection)
            seen = _read_anchor(witness)
            # A witness that the trail contradicts is evidence, and stays.
            agrees = not seen or _hash_of(connection, seen[0]) == seen[1]
        if writer.written and agrees:
            with suppress(OSError):  # `trialflow audit verify` says when there is no witness.
                witness.parents[1].mkdir(mode=0o700, parents=True, exist_ok=True)
                write_text(witness, f"{writer.written[-1].number} {writer.written[-1].hash}\n")

    def entries(self, *actions: str) -> list[Entry]:
        """The entries in order: all of them, or those with one of `actions`."""
        rows, _ = self._read(actions)
        return [self._entry(row) for row in rows]

    def verify(self, *anchors: Anchor) -> list[str]:
        """One sentence for each break in the trail. An anchor is an entry's number and hash, kept elsewhere."""
        rows, head = self._read()
        problems = [*chain_problems(rows), *end_problems(rows, *head)]
        return problems + [problem for anchor in sorted(set(anchors)) for problem in anchor_problems(rows, *anchor)]

    def witness(self) -> tuple[Path, Anchor] | None:
        """The last entry that this user wrote here, as it was noted beside the keys, and the file that says so."""
        with self.database.reading(since=1) as connection:
            file = self._witness_file(connection) if connection else None
        anchor = _read_anchor(file) if file else None
        return (file, anchor) if file and anchor else None

    def _witness_file(self, connection: sa.Connection) -> Path:
        # With the path in its name, a copy of the results can go its own way.
        name = hash_content([str(keys.resolved(self.results)), str(_hash_of(connection, 1))])[:32]
        return keys.key_folder() / "witnesses" / name

    def _read(self, actions: tuple[str, ...] = ()) -> tuple[list[dict[str, Any]], Anchor]:
        with self.database.reading(since=1) as connection:
            if connection:
                return _rows(connection, actions), self._head(connection)
        return [], (0, FIRST_PREVIOUS_HASH)

    def _head(self, connection: sa.Connection) -> Anchor:
        number, last_hash = connection.execute(_READ_HEAD).one()
        if not isinstance(number, int) or not isinstance(last_hash, str):
            raise self.database.damaged("the record of its last entry cannot be read")
        return number, last_hash

    def _entry(self, row: dict[str, Any]) -> Entry:
        try:
            details = json.loads(row["details"])
        except ValueError:
            details = None
        if not isinstance(details, dict):
            raise self.database.damaged(f"the details of entry {row['number']} cannot be read")
        fields: dict[str, Any] = {**row, "details": details}
        return Entry(**fields)


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


def _rows(connection: sa.Connection, actions: tuple[str, ...]) -> list[dict[str, Any]]:
    query = sa.select(AUDIT).where(AUDIT.c.action.in_(actions) if actions else sa.true()).order_by(AUDIT.c.number)
    return [dict(row) for row in connection.execute(query).mappings()]


def _hash_of(connection: sa.Connection, number: int) -> str | None:
    return connection.scalar(_READ_HASH, {"number": number})


def _read_anchor(file: Path) -> Anchor | None:
    try:
        match = re.fullmatch(rb"(\d+) ([0-9a-f]{64})\s*", file.read_bytes())
    except OSError:
        return None
    return (int(match[1]), match[2].decode()) if match else None
