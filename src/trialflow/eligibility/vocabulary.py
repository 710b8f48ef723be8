"""The OMOP vocabulary, indexed once in DuckDB."""

from collections.abc import Iterable
from pathlib import Path

import duckdb
import pandas as pd

from trialflow.eligibility.omop import Database, files_of
from trialflow.eligibility.omop_files import COLUMNS
from trialflow.errors import InputError
from trialflow.files import hash_content, replacing

_FORMAT = 1
_TABLES = ("concept", "concept_synonym", "concept_relationship", "concept_ancestor")
_WANTED = {"concept_relationship": " WHERE relationship_id IN ('Maps to', 'Is a')"}
_INDEX = Path(__file__).with_name("vocabulary.sql")


class Vocabulary:
    def __init__(self, index: Path) -> None:
        self._connection = duckdb.connect(index, read_only=True, config={"autoinstall_known_extensions": False})
        self.has_ancestors = bool(self._rows("SELECT 1 FROM concept_ancestor LIMIT 1"))

    def close(self) -> None:
        self._connection.close()

    def named(self, name: str) -> list[dict]:
        """The standard concepts that have this name, or that a concept with this name maps to."""
        return self._records("SELECT * EXCLUDE (key) FROM names WHERE key = fold(?) ORDER BY ALL", name)

    def close_to(self, name: str, least: float, count: int) -> list[dict]:
        return self._records(
            """SELECT concept_id, concept_name, domain_id, vocabulary_id, max(likeness(key, fold($1))) AS score
            FROM names WHERE contains(key, longest_word($1)) GROUP BY ALL
            HAVING score >= $2 ORDER BY score DESC, concept_id LIMIT $3""",
            name,
            least,
            count,
        )

    def products_of(self, ingredient: str) -> list[dict]:
        return self._records(
            """SELECT DISTINCT concept_id, concept_name, domain_id, vocabulary_id FROM names
            WHERE domain_id = 'Drug' AND how = 'exact' AND list_has_all(split(key, ' '), split(fold($1), ' '))
            AND regexp_matches(lower(concept_name), '(^|/ |\\(|\\[|\\d (ml|hr|actuat) )' || regexp_escape(lower($1)))
            ORDER BY ALL""",
            ingredient,
        )

    def concepts(self, ids: Iterable[int]) -> list[dict]:
        return self._records("FROM concept WHERE concept_id IN (SELECT unnest(?::BIGINT[])) ORDER BY 1", list(ids))

    def descendants(self, ids: Iterable[int]) -> set[int]:
        """With the concepts themselves. Without `concept_ancestor`, by following "Is a"."""
        found = new = set(ids)
        while new:
            below = self._rows("SELECT child FROM parents WHERE parent IN (SELECT unnest(?::BIGINT[]))", list(new))
            new = {child for (child,) in below} - found
            found = found | new
        return found

    def _rows(self, sql: str, *parameters: object) -> list[tuple]:
        return self._connection.execute(sql, parameters).fetchall()

    def _records(self, sql: str, *parameters: object) -> list[dict]:
        rows = self._rows(sql, *parameters)
        names = [column[0] for column in self._connection.description]
        return [dict(zip(names, row, strict=True)) for row in rows]


def open_vocabulary(database: Database, cache: Path) -> Vocabulary:
    """The index is built again only when the vocabulary has changed."""
    index = cache / f"vocabulary-{_fingerprint(database)[:20]}.duckdb"
    if not index.exists():
        with replacing(index) as scratch, duckdb.connect(scratch) as connection:
            _copy(database, connection)
            connection.execute(_INDEX.read_text(encoding="utf-8"))
        for old in set(cache.glob("vocabulary-*.duckdb")) - {index}:
            old.unlink()
    return Vocabulary(index)


def _fingerprint(database: Database) -> str:
    files = [(str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in files_of(database.source)]
    sizes = [
        int(database.frame(f"SELECT COUNT(*) AS n FROM {table}").n[0])
        for table in _TABLES
        if not files and database.columns(table)
    ]
    return hash_content([_FORMAT, _INDEX.read_text(encoding="utf-8"), database.name, files, sizes])


def _copy(database: Database, connection: duckdb.DuckDBPyConnection) -> None:
    for table in _TABLES:
        names, held = COLUMNS[table].split(), database.columns(table)
        types = [f"{name} {'BIGINT' if 'concept_id' in name else 'VARCHAR'}" for name in names]
        connection.execute(f"CREATE TABLE {table} ({', '.join(types)})")
        if not held:
            continue
        if missing := [name for name in names[:3] if name not in held]:
            raise InputError(f"{table} has no column {missing[0]}.", "Export all its columns.", file=database.name)
        chunk: pd.DataFrame
        for chunk in database.frames(f"SELECT {', '.join(held)} FROM {table}{_WANTED.get(table, '')}", 500_000):
            connection.register("chunk", chunk)
            connection.execute(f"INSERT INTO {table} BY NAME FROM chunk")
