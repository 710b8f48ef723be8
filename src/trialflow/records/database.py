"""Where a results folder keeps its records: in `records.sqlite`, or in a schema of its own in PostgreSQL."""

import atexit
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Literal

import sqlalchemy as sa
from pydantic import Field

from trialflow.documents import Strict, load_document
from trialflow.errors import CheckFailed, InputError
from trialflow.files import create_once
from trialflow.records.schema import AUDIT, FORMAT_VERSION, HEAD

STORE_NAME, POINTER_NAME = "records.sqlite", "records.json"
URL_VARIABLE = "TRIALFLOW_RECORDS_URL"
LOCK_WAIT_SECONDS = 60
_IDLE_CONNECTIONS = 4
RESTORE = "Restore the records from a backup, or keep them as evidence and use a new results folder."
_READ_VERSION = sa.select(HEAD.c.format_version)


class Pointer(Strict):
    """`records.json`. It has no password."""

    format: Literal[1] = 1
    url: str
    schema_name: str = Field(pattern=r"^trialflow_[0-9a-f]{16}$")


def new_pointer() -> Pointer:
    """To a new schema in the database that the environment names."""
    public = _postgresql_url(os.environ.get(URL_VARIABLE, ""))
    public = sa.URL.create("postgresql", public.username, None, public.host, public.port, public.database, public.query)
    url = public.difference_update_query(["password", "sslpassword"]).render_as_string()
    return Pointer(url=url, schema_name=f"trialflow_{uuid.uuid4().hex[:16]}")


class Database:
    """It holds no connection, so threads and processes can share it."""

    def __init__(self, results: Path, pointer: Pointer | None = None, *, local: bool = False) -> None:
        """`local` keeps a new store in SQLite whatever the environment says."""
        self.results, self._pointer, self._local = Path(results), pointer, local
        self._pointer_file, self._store = self.results / POINTER_NAME, self.results / STORE_NAME

    @property
    def pointer(self) -> Pointer | None:
        if not self._pointer and self._pointer_file.is_file():
            self._pointer = load_document(self._pointer_file, Pointer)
        return self._pointer

    @property
    def path(self) -> Path:
        return self._pointer_file if self.pointer else self._store

    @property
    def exists(self) -> bool:
        return bool(self.pointer) or self._store.exists()

    @contextmanager
    def reading(self, since: int = FORMAT_VERSION) -> Iterator[sa.Connection | None]:
        """One snapshot, or None if nothing is recorded yet. Records in a format before `since` are upgraded first."""
        version = 0
        if self.exists:
            with self._transaction(writing=False) as connection:
                if (version := self._version(connection)) >= since:
                    yield connection
                    return
        if version:
            with self.writing() as connection:
                yield connection
        else:
            yield None

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """A transaction that has the records to itself. It creates or upgrades them first."""
        with self._transaction(writing=True) as connection:
            if (version := self._version(connection)) < FORMAT_VERSION:
                from trialflow.records.migrations import upgrade

                if self.pointer:
                    connection.execute(sa.schema.CreateSchema(self.pointer.schema_name, if_not_exists=True))
                upgrade(connection, version)
            yield connection

    def damaged(self, reason: str) -> CheckFailed:
        return CheckFailed(f"The audit trail is damaged ({reason}).", RESTORE, file=self.path)

    @contextmanager
    def _transaction(self, *, writing: bool) -> Iterator[sa.Connection]:
        if writing and not self.exists:
            self._prepare()
        try:
            with _engine(self._url(), LOCK_WAIT_SECONDS, os.getpid()).begin() as connection:
                # A writer locks before it reads; otherwise two could extend the same entry.
                if self._pointer:
                    _enter_schema(connection, self._pointer.schema_name, writing)
                else:
                    connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")
                yield connection
        except sa.exc.DBAPIError as error:
            raise (self._explain_postgresql if self.pointer else self._explain_sqlite)(error) from None

    def _prepare(self) -> None:
        try:
            self.results.mkdir(parents=True, exist_ok=True)
            if os.environ.get(URL_VARIABLE) and not self._local:
                trial = Database(self.results, new_pointer())
                with trial._transaction(writing=False):  # A mistyped address must not be kept.
                    assert trial.pointer
                create_once(self._pointer_file, trial.pointer.model_dump_json(indent=2).encode())
        except OSError as error:
            cause = f"The audit trail cannot be written ({error.strerror})."
            raise InputError(cause, "Choose a results folder that you can write to.", file=self.results) from None

    def _url(self) -> sa.URL:
        if not self.pointer:
            return sa.URL.create("sqlite", database=str(self._store.absolute()))
        stored = _postgresql_url(self.pointer.url)
        given = _postgresql_url(os.environ.get(URL_VARIABLE) or self.pointer.url)
        # The environment's password goes only to the server that it is for.
        same = (given.host, given.port, given.database) == (stored.host, stored.port, stored.database)
        return given if same else stored

    def _version(self, connection: sa.Connection) -> int:
        schema = self._pointer.schema_name if self._pointer else None
        # Either table counts, so that dropping one reads as damage and not as a fresh start.
        if {AUDIT.name, HEAD.name}.isdisjoint(sa.inspect(connection).get_table_names(schema)):
            return 0
        # The version is read alone, because a newer format may have other columns.
        versions = connection.scalars(_READ_VERSION).all()
        if len(versions) != 1 or not isinstance(versions[0], int) or versions[0] < 1:
            raise self.damaged("its format version is missing")
        if versions[0] > FORMAT_VERSION:
            cause = f"The audit trail has format version {versions[0]}, and this trialflow reads {FORMAT_VERSION}."
            raise InputError(cause, "Upgrade trialflow.", file=self.path)
        return versions[0]

    def _explain_sqlite(self, error: sa.exc.DBAPIError) -> InputError | CheckFailed:
        code = getattr(error.orig, "sqlite_errorname", "")
        if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            remedy = "Close the program that holds the file open, and try again."
            return InputError("The audit trail is locked.", remedy, file=self.path)
        if code.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_FULL", "SQLITE_IOERR", "SQLITE_PERM")):
            remedy = "Check the folder's permissions and the free space on its disk."
            return InputError(f"The audit trail cannot be used ({error.orig}).", remedy, file=self.path)
        # The driver's own errors have no code, and may quote a stored value.
        return self.damaged(str(error.orig) if code else "a value cannot be read")

    def _explain_postgresql(self, error: sa.exc.DBAPIError) -> InputError | CheckFailed:
        code = getattr(error.orig, "sqlstate", None) or ""
        if code in ("42P01", "42703"):
            return self.damaged("a table or column is missing")
        # Only a failure to connect is quoted. Other messages may hold a stored value.
        reason = type(error.orig).__name__ if code else str(error.orig).partition("\n")[0]
        remedy = f"Check that the server runs, and that {URL_VARIABLE} has a login that may create schemas."
        return InputError(f"The records in PostgreSQL cannot be used ({reason}).", remedy, file=self.path)


def _postgresql_url(text: str) -> sa.URL:
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    if not url or url.get_backend_name() not in ("postgresql", "postgres"):
        raise InputError(
            f"{URL_VARIABLE} names no PostgreSQL database.", "Write it as postgresql://user@host/database."
        )
    return url.set(drivername="postgresql+psycopg")


@lru_cache(maxsize=64)
def _engine(url: sa.URL, wait: int, process: int) -> sa.Engine:
    """For one `process`, because a fork must not use its parent's connections."""
    if url.drivername == "sqlite":
        arguments = {"timeout": wait, "isolation_level": None}
        return sa.create_engine(url, poolclass=sa.NullPool, connect_args=arguments, hide_parameters=True)
    # Logging in takes longer than most transactions, so a few connections stay open. None keeps any state.
    pool = {"pool_size": _IDLE_CONNECTIONS, "max_overflow": -1, "pool_pre_ping": True}
    arguments = {"connect_timeout": 10, "prepare_threshold": None}
    try:
        engine = sa.create_engine(url, connect_args=arguments, hide_parameters=True, **pool)
    except ImportError:
        raise InputError("PostgreSQL needs a driver.", "Install trialflow[postgres].") from None
    atexit.register(lambda: engine.dispose(close=os.getpid() == process))
    return engine


def _enter_schema(connection: sa.Connection, schema: str, writing: bool) -> None:
    if not writing:
        connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
    connection.execute(sa.select(sa.func.set_config("search_path", schema, True)))
    if writing:
        connection.execute(sa.select(sa.func.set_config("lock_timeout", f"{LOCK_WAIT_SECONDS}s", True)))
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(sa.func.hashtext(schema))))
