"""The audit trail: append-only entries, each sealed with the hash of the one before.

The chain shows any edit that leaves later hashes alone. Someone who can write to the file can also
recompute all of it, and only an anchor (an entry's number and hash, kept elsewhere) shows that.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from trialflow.errors import CheckFailed, InputError
from trialflow.files import hash_content

STORE_NAME = "records.sqlite"
FORMAT_VERSION = 1
FIRST_PREVIOUS_HASH = "0" * 64
LOCK_WAIT_SECONDS = 60

_RESTORE = "Restore the file from a backup, or keep it as evidence and use a new results folder."
_SCHEMA = sa.MetaData()
_AUDIT = sa.Table(
    "audit",
    _SCHEMA,
    sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("time", sa.Text, nullable=False),
    sa.Column("actor", sa.Text, nullable=False),
    sa.Column("action", sa.Text, nullable=False),
    sa.Column("details", sa.Text, nullable=False),
    sa.Column("previous_hash", sa.Text, nullable=False),
    sa.Column("hash", sa.Text, nullable=False),
)
# A chain without its last entries is still a valid chain, so this one row says where it ends.
_HEAD = sa.Table(
    "audit_head",
    _SCHEMA,
    sa.Column("format_version", sa.Integer, nullable=False),
    sa.Column("number", sa.Integer, nullable=False),
    sa.Column("hash", sa.Text, nullable=False),
)
_REFUSED = {
    "update": "UPDATE ON audit",
    "delete": "DELETE ON audit",
    # INSERT OR REPLACE removes the old row without firing the delete trigger.
    "replace": "INSERT ON audit WHEN NEW.number <= (SELECT max(number) FROM audit)",
}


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


class AuditTrail:
    """The trail of one results folder. It holds no connection, so threads and processes can share it."""

    def __init__(self, results: Path) -> None:
        self.path = Path(results) / STORE_NAME
        self._engine = sa.create_engine(
            sa.URL.create("sqlite", database=str(self.path.absolute())),
            poolclass=sa.NullPool,
            connect_args={"timeout": LOCK_WAIT_SECONDS, "isolation_level": None},
            hide_parameters=True,
        )

    def append(self, action: str, actor: str, **details: Any) -> Entry:
        """Add an entry, creating the store on first use. `details` must be JSON values."""
        details_text = json.dumps(details, sort_keys=True, allow_nan=False)
        with self._transaction(writing=True) as connection:
            if not _has_trail(connection):
                _create_trail(connection)
            # Continuing from the head, not from the last row, keeps a cut-off end visible as a gap.
            last_number, last_hash = self._head(connection)
            row: dict[str, Any] = {
                "number": last_number + 1,
                "time": datetime.now(UTC).isoformat(timespec="microseconds"),
                "actor": actor,
                "action": action,
                "details": details_text,
                "previous_hash": last_hash,
            }
            row["hash"] = _seal(row)
            connection.execute(_AUDIT.insert().values(row))
            connection.execute(_HEAD.update().values(number=row["number"], hash=row["hash"]))
        return self._entry(row)

    def entries(self, *actions: str) -> list[Entry]:
        """The entries in order: all of them, or those with one of `actions`."""
        rows, _ = self._read(actions)
        return [self._entry(row) for row in rows]

    def verify(self, anchor: tuple[int, str] | None = None) -> list[str]:
        """One sentence for each break in the trail. `anchor` is an entry's number and hash, kept elsewhere."""
        rows, head = self._read()
        problems = [*_chain_problems(rows), *_end_problems(rows, *head)]
        if anchor is not None:
            problems.extend(_anchor_problems(rows, *anchor))
        return problems

    def _read(self, actions: Sequence[str] = ()) -> tuple[list[dict[str, Any]], tuple[int, str]]:
        query = sa.select(_AUDIT).order_by(_AUDIT.c.number)
        if actions:
            query = query.where(_AUDIT.c.action.in_(actions))
        if self.path.exists():
            with self._transaction(writing=False) as connection:
                if _has_trail(connection):
                    head = self._head(connection)
                    return [dict(row) for row in connection.execute(query).mappings()], head
        return [], (0, FIRST_PREVIOUS_HASH)

    @contextmanager
    def _transaction(self, *, writing: bool) -> Iterator[sa.Connection]:
        try:
            if writing:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            with self._engine.begin() as connection:
                # A writer locks before it reads the head; otherwise two could extend the same entry.
                connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")
                yield connection
        except OSError as error:
            cause = f"The audit trail cannot be written ({error.strerror})."
            raise InputError(cause, "Choose a results folder that you can write to.", file=self.path) from None
        except sa.exc.DBAPIError as error:
            raise self._explain(error) from None

    def _explain(self, error: sa.exc.DBAPIError) -> InputError | CheckFailed:
        code = getattr(error.orig, "sqlite_errorname", "")
        if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            remedy = "Close the program that holds the file open, and try again."
            return InputError("The audit trail is locked.", remedy, file=self.path)
        if code.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_FULL", "SQLITE_IOERR", "SQLITE_PERM")):
            remedy = "Check the folder's permissions and the free space on its disk."
            return InputError(f"The audit trail cannot be used ({error.orig}).", remedy, file=self.path)
        # The driver's own errors have no code, and may quote a stored value.
        return self._damaged(str(error.orig) if code else "a value cannot be read")

    def _damaged(self, reason: str) -> CheckFailed:
        return CheckFailed(f"The audit trail is damaged ({reason}).", _RESTORE, file=self.path)

    def _head(self, connection: sa.Connection) -> tuple[int, str]:
        # The version is read alone, because a newer format may have other columns.
        versions = connection.scalars(sa.select(_HEAD.c.format_version)).all()
        if len(versions) != 1 or not isinstance(versions[0], int):
            raise self._damaged("its format version is missing")
        if versions[0] > FORMAT_VERSION:
            cause = f"The audit trail has format version {versions[0]}, and this trialflow reads {FORMAT_VERSION}."
            raise InputError(cause, "Upgrade trialflow.", file=self.path)
        number, last_hash = connection.execute(sa.select(_HEAD.c.number, _HEAD.c.hash)).one()
        if not isinstance(number, int) or not isinstance(last_hash, str):
            raise self._damaged("the record of its last entry cannot be read")
        return number, last_hash

    def _entry(self, row: dict[str, Any]) -> Entry:
        try:
            details = json.loads(row["details"])
        except ValueError:
            details = None
        if not isinstance(details, dict):
            raise self._damaged(f"the details of entry {row['number']} cannot be read")
        fields: dict[str, Any] = {**row, "details": details}
        return Entry(**fields)


def _has_trail(connection: sa.Connection) -> bool:
    """Either table counts, so that dropping one reads as damage and not as a fresh start."""
    return not {_AUDIT.name, _HEAD.name}.isdisjoint(sa.inspect(connection).get_table_names())


def _create_trail(connection: sa.Connection) -> None:
    _SCHEMA.create_all(connection)
    for name, event in _REFUSED.items():
        connection.exec_driver_sql(
            f"CREATE TRIGGER audit_no_{name} BEFORE {event} "
            "BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END"
        )
    connection.execute(_HEAD.insert().values(format_version=FORMAT_VERSION, number=0, hash=FIRST_PREVIOUS_HASH))


def _seal(row: Mapping[str, Any]) -> str:
    """Hash the stored text, so that checking never depends on how JSON is written back."""
    return hash_content({column.name: str(row[column.name]) for column in _AUDIT.columns if column.name != "hash"})


def _span(first: int, last: int) -> str:
    return f"Entry {first} is" if first == last else f"Entries {first} to {last} are"


def _chain_problems(rows: Sequence[dict[str, Any]]) -> Iterator[str]:
    broken = {row["number"] for row in rows if _seal(row) != row["hash"]}
    # Each broken entry is tried under each of these numbers, so their count is capped.
    suspects = sorted(set(range(1, len(rows) + 1)) - ({row["number"] for row in rows} - broken))[:50]
    last_number, last_hash, last_intact = 0, FIRST_PREVIOUS_HASH, True
    for row in rows:
        number = row["number"]
        intact = number not in broken
        if number > last_number + 1:
            yield f"{_span(last_number + 1, number - 1)} missing: removed from before entry {number}."
        if not intact:
            yield _altered_or_moved(row, suspects)
        elif last_intact and number == last_number + 1 and row["previous_hash"] != last_hash:
            yield f"Entry {number} does not follow from entry {last_number}: one of them was rewritten."
        last_number, last_hash, last_intact = number, row["hash"], intact


def _altered_or_moved(row: dict[str, Any], suspects: Sequence[int]) -> str:
    """A moved entry matches its hash again under its old number."""
    for original in suspects:
        if _seal(row | {"number": original}) == row["hash"]:
            return f"Entry {row['number']} was reordered: it was written as entry {original}."
    return f"Entry {row['number']} was altered or moved: its content does not match its hash."


def _end_problems(rows: Sequence[dict[str, Any]], head_number: int, head_hash: str) -> Iterator[str]:
    last = rows[-1]["number"] if rows else 0
    if last < head_number:
        yield f"{_span(last + 1, head_number)} missing: the end of the trail was cut off."
    elif last > head_number:
        yield f"{_span(head_number + 1, last)} past the recorded end of the trail: added by another program."
    elif rows and rows[-1]["hash"] != head_hash:
        yield f"Entry {last} is not the one that was written last: it was rewritten or moved."


def _anchor_problems(rows: Sequence[dict[str, Any]], number: int, anchored_hash: str) -> Iterator[str]:
    found = next((row["hash"] for row in rows if row["number"] == number), None)
    if found is None:
        yield f"Entry {number} is recorded elsewhere but is not in the trail: it was removed, or the end was cut off."
    elif found != anchored_hash:
        yield f"Entry {number} does not have the hash recorded elsewhere: the trail was rewritten at or before it."
