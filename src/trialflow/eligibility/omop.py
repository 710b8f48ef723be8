"""An OMOP database, opened read only."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd

from trialflow.eligibility.omop_files import COLUMNS, files_in, load_table, unzip
from trialflow.errors import InputError

_GIVE = "Give a folder or zip of CSV or Parquet files, a DuckDB file or a database URL."
_DIALECTS = {"postgresql": "postgres", "mssql": "tsql", "mariadb": "mysql"}
_READ_ONLY = {
    "postgres": "SET TRANSACTION READ ONLY",
    "mysql": "SET SESSION TRANSACTION READ ONLY",
    "sqlite": "PRAGMA query_only = ON",
}


def is_url(source: str) -> bool:
    return bool(re.match(r"[\w+]+://", source))


def without_password(source: str) -> str:
    source = re.sub(r"(?s)^([\w+]+://[^:/]*):.*@", r"\1:***@", source)
    return re.sub(r"(?i)((?:password|pwd|token|secret|odbc_connect)\w*=)[^&]*", r"\1***", source)


def locate(source: str, folder: Path) -> str:
    """A URL or an absolute path that exists."""
    if source.startswith("env:") and not (source := os.environ.get(source[4:], "")):
        raise InputError("the variable that should name the OMOP database is not set.", "Set it and run again.")
    if not is_url(source) and not (folder / source).exists():
        raise InputError("no such file or folder.", _GIVE, file=without_password(source))
    return source if is_url(source) else str((folder / source).resolve())


def files_of(source: str) -> list[Path]:
    if is_url(source):
        return []
    path = Path(source)
    return [file for files in files_in(path).values() for file in files] if path.is_dir() else [path]


class Database:
    """Takes SQL that DuckDB and PostgreSQL both run."""

    def __init__(self, source: str) -> None:
        self.source, self.name = source, without_password(source)
        self._columns: dict[str, set[str]] = {}

    def columns(self, table: str) -> set[str]:
        """Those that queries may use. None if the table is absent or empty."""
        if table not in self._columns:
            held = {name.lower() for name in self._describe(table)} & set(COLUMNS[table].split())
            self._columns[table] = held if held and len(self.frame(f"SELECT 1 AS one FROM {table} LIMIT 1")) else set()
        return self._columns[table]

    def frame(self, sql: str) -> pd.DataFrame:
        return next(self.frames(sql))

    def frames(self, sql: str, rows: int | None = None) -> Iterator[pd.DataFrame]:
        """The result, `rows` at a time."""
        raise NotImplementedError

    def _describe(self, table: str) -> list[str]:
        raise NotImplementedError

    def _refusal(self, error: Exception) -> InputError:
        # The database's own message can quote a value.
        remedy = "Check that the tables may be read, and have the columns and types of OMOP CDM 5.3 or 5.4."
        return InputError(f"a query failed ({type(error).__name__}).", remedy, file=self.name)


class _DuckDb(Database):
    def __init__(self, source: str, connection: duckdb.DuckDBPyConnection, files: dict, scratch: Path) -> None:
        super().__init__(source)
        self._connection, self._files, self._scratch = connection, files, scratch

    def frames(self, sql: str, rows: int | None = None) -> Iterator[pd.DataFrame]:
        try:
            result = self._connection.execute(sql)
            if not rows:
                yield result.df().rename(columns=str.lower)
            while rows and len(chunk := result.fetch_df_chunk(rows // 2048 + 1)):
                yield chunk.rename(columns=str.lower)
        except duckdb.Error as error:
            raise self._refusal(error) from None

    def _describe(self, table: str) -> list[str]:
        load_table(self._connection, table, self._files.pop(table, []), self._scratch)
        try:
            return list(self._connection.sql(f"FROM {table}").columns)
        except duckdb.CatalogException:
            return []


class _Server(Database):
    def __init__(self, source: str, connection: Any, schema: str | None) -> None:
        from sqlalchemy import inspect

        super().__init__(source)
        self._connection, self._inspector = connection, inspect(connection)
        self._dialect = _DIALECTS.get(connection.dialect.name, connection.dialect.name)
        if self._dialect in _READ_ONLY:
            connection.exec_driver_sql(_READ_ONLY[self._dialect])
        if not schema and not self._inspector.has_table("person"):
            holding = [name for name in self._inspector.get_schema_names() if self._inspector.has_table("person", name)]
            schema = _only_schema(holding, self.name)
        self._schema = schema

    def frames(self, sql: str, rows: int | None = None) -> Iterator[pd.DataFrame]:
        from sqlalchemy.exc import SQLAlchemyError

        try:
            streamed = {"stream_results": bool(rows)}
            result = self._connection.exec_driver_sql(translate(sql, self._dialect, self._schema), None, streamed)
            names = [name.lower() for name in result.keys()]  # noqa: SIM118
            for part in result.partitions(rows) if rows else [result.fetchall()]:
                yield pd.DataFrame([tuple(row) for row in part], columns=names)
        except SQLAlchemyError as error:
            raise self._refusal(getattr(error, "orig", error)) from None

    def _describe(self, table: str) -> list[str]:
        if not self._inspector.has_table(table, self._schema):
            return []
        return [column["name"] for column in self._inspector.get_columns(table, self._schema)]


def require_dialect(dialect: str) -> None:
    from sqlglot import Dialects

    if dialect not in (known := [each.value for each in Dialects if each.value]):
        raise InputError(f"{dialect} is not an SQL dialect.", f"Choose from {', '.join(known)}.")


def translate(sql: str, dialect: str, schema: str | None = None) -> str:
    if dialect in ("postgres", "duckdb") and not schema:
        return sql
    import sqlglot

    require_dialect(dialect)
    query = sqlglot.parse_one(sql, read="postgres")
    for table in query.find_all(sqlglot.exp.Table) if schema else ():
        table.set("db", sqlglot.exp.to_identifier(schema, quoted=True))
    return query.sql(dialect, pretty=True)


@contextmanager
def open_database(source: str, schema: str | None = None) -> Iterator[Database]:
    """`source` comes from `locate`."""
    if is_url(source):
        with _connect(source) as connection:
            yield _Server(source, connection, schema)
        return
    with tempfile.TemporaryDirectory() as name:
        path, scratch = Path(source), Path(name)
        path = unzip(path, scratch) if path.suffix.lower() == ".zip" and path.is_file() else path
        with _duckdb(path, scratch, schema) as local:
            yield _DuckDb(source, local, files_in(path) if path.is_dir() else {}, scratch)


def _duckdb(path: Path, scratch: Path, schema: str | None) -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(config={"temp_directory": str(scratch), "autoinstall_known_extensions": False})
    connection.execute("SET enable_progress_bar = false")
    if path.is_dir():
        return connection
    try:
        quoted = str(path).replace("'", "''")
        connection.execute(f"ATTACH '{quoted}' AS omop (READ_ONLY, TYPE duckdb)")
        found = connection.sql("SELECT table_schema FROM information_schema.tables WHERE lower(table_name) = 'person'")
        schema = schema or _only_schema([name for (name,) in found.fetchall()], str(path)) or "main"
        connection.execute('USE omop."{}"'.format(schema.replace('"', '""')))
    except duckdb.Error:
        raise InputError("is not a DuckDB file with that schema, or is being written to.", _GIVE, file=path) from None
    return connection


def _only_schema(schemas: list[str], name: str) -> str | None:
    if len(schemas) > 1:
        remedy = "Name one as eligibility.database_schema in study.yaml."
        raise InputError(f"the schemas {' and '.join(schemas)} each have a person table.", remedy, file=name)
    return next(iter(schemas), None)


def _connect(url: str) -> Any:
    import sqlalchemy

    name = without_password(url)
    try:
        parsed = sqlalchemy.make_url(re.sub(r"^postgres(?:ql)?://", "postgresql+psycopg://", url))
        if parsed.get_backend_name() == "sqlite" and not Path(parsed.database or "").is_file():
            raise InputError("no such file.", _GIVE, file=name)
        patience = {"connect_timeout": 20} if parsed.get_backend_name() == "postgresql" else {}
        return sqlalchemy.create_engine(parsed, poolclass=sqlalchemy.NullPool, connect_args=patience).connect()
    except (ImportError, sqlalchemy.exc.NoSuchModuleError):
        remedy = "Install its SQLAlchemy driver. For PostgreSQL that is trialflow[postgres]."
        raise InputError("there is no driver for this database.", remedy, file=name) from None
    except (ValueError, sqlalchemy.exc.SQLAlchemyError):
        raise InputError("cannot connect.", "Check the host, database, user and password.", file=name) from None
