"""A results folder as it stood after one run: its studies, and its Parquet files in DuckDB."""

import json
import re
import threading
import time
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd

from trialflow.errors import InputError
from trialflow.files import hash_content
from trialflow.interfaces.web.grouped_rows import GroupedRows
from trialflow.interfaces.web.sources import DERIVED, FILES, TYPES
from trialflow.quality.portfolio import study_name
from trialflow.records.studies import FILE_NAME, Member, load_members, portfolio_of, source_folder
from trialflow.sdtm.folder import load_sdtm
from trialflow.sdtm.study import Study
from trialflow.study_data.feed import is_fed
from trialflow.tasks.survey import supplied_sdtm

Row = dict[str, Any]
_TABLE = re.compile(r"\{([a-z_/]+)\}")
_OWN_OUTPUTS = ("monitoring", "sdtm", "spec", "protocol", "validation", "eligibility")
_WATCHED = (FILE_NAME, "manifests", "spec")
_RECHECK_SECONDS, _CACHED_QUERIES, _ROWS_IN_GROUP = 1, 1024, 4096


@dataclass(frozen=True)
class KnownStudy:
    """A study that only the quality tables name has no `files`. A role can be given under any of its `names`."""

    name: str
    names: tuple[str, ...]
    files: Study | None = None

    @property
    def is_simulated(self) -> bool:
        return bool(self.files and is_fed(self.files.folder))

    def require_files(self) -> Study:
        if not self.files:
            remedy = "Run `trialflow run` on its folder, and serve those results."
            raise InputError(f"only the quality scores of {self.name} are in these results.", remedy)
        return self.files

    def document(self, name: str) -> Row:
        """A JSON file of its results, or nothing."""
        path = self.files and self.files.results / name
        return json.loads(path.read_bytes()) if path and path.is_file() else {}


class Snapshot:
    """A table is loaded when it is first asked for. SQL names it in braces, as `{sites}` or `{quality/trends}`."""

    def __init__(self, root: Path, version: str) -> None:
        self.root, self.version = root, version
        self.runs_version = version
        """It also changes with a run's progress. An open page compares it with its own."""
        self._portfolio = portfolio_of(root)
        self.scored_in = self._portfolio or root
        # Queries are small and many, so each runs in its request's own thread.
        self._database = duckdb.connect(
            config={"autoinstall_known_extensions": False, "temp_directory": "", "threads": 1}
        )
        # DuckDB skips a group of rows whose range misses the filter. In small groups, one site's rows are in few.
        self._database.execute(f"ATTACH ':memory:' AS results (ROW_GROUP_SIZE {_ROWS_IN_GROUP})")
        self._loaded: set[str] = set()
        # One lock for each table, so that no page waits for the labs unless it shows them.
        self._loading = {name: threading.Lock() for name in (*FILES, *DERIVED)}
        self._grouped: dict[tuple, GroupedRows] = {}
        self._sorting: dict[tuple, threading.Lock] = {}
        self.studies = {study.name: study for study in self._find_studies()}
        self._database.execute("CREATE TABLE known_studies AS SELECT unnest(?::VARCHAR[]) AS study", [[*self.studies]])
        self._cached = lru_cache(_CACHED_QUERIES)(self.fetch)

    @cached_property
    def places(self) -> dict[Path, str | None]:
        """Each folder that has records, with its study if it is one study's."""
        return {self.root: None, self.scored_in: None} | {
            study.files.results: name for name, study in self.studies.items() if study.files
        }

    @cached_property
    def sites(self) -> dict[tuple[str, str], Row]:
        """By study and site. The caller must not change them."""
        return {(row["study"], row["site"]): row for row in self.fetch("FROM {sites}")}

    @cached_property
    def subject_ids(self) -> dict[tuple[str, str], str]:
        """The USUBJID of each subject whom a study's reports call otherwise."""
        rows = self.fetch("SELECT study, reported_as, subject FROM {patients} WHERE reported_as <> subject")
        return {(row["study"], row["reported_as"]): row["subject"] for row in rows}

    def load_all(self) -> None:
        """The labs take longest, and come last."""
        for name in sorted((*DERIVED, *FILES), key=lambda name: name in ("labs", "sdtm/lb")):
            self._load(name)
        _ = self.sites

    def grouped(self, source: str, keys: tuple[str, ...], order: str) -> GroupedRows:
        with self._sorting.setdefault(key := (source, keys, order), threading.Lock()):
            if key not in self._grouped:
                with self._database.cursor() as cursor:
                    self._grouped[key] = GroupedRows.load(cursor, self._prepared(source), keys, order)
            return self._grouped[key]

    def rows(self, sql: str, *values: object) -> list[Row]:
        """For small results, which are kept. The caller must not change them."""
        return self._cached(sql, *values)

    def fetch(self, sql: str, *values: object) -> list[Row]:
        with self._database.cursor() as cursor:
            found = cursor.execute(self._prepared(sql), values)
            names = [column[0] for column in found.description]
            return [dict(zip(names, row, strict=True)) for row in found.fetchall()]

    def frame(self, sql: str, *values: object) -> pd.DataFrame:
        with self._database.cursor() as cursor:
            return cursor.execute(self._prepared(sql), values).df()

    def _prepared(self, sql: str) -> str:
        for name in _TABLE.findall(sql):
            if name not in self._loaded:
                self._load(name)
        return _TABLE.sub(r'results."\1"', sql)

    def _load(self, name: str) -> None:
        with self._loading[name], self._database.cursor() as cursor:
            if name in self._loaded:
                return
            if name in DERIVED:
                cursor.execute(f'CREATE TABLE results."{name}" AS {self._prepared(DERIVED[name])}')
            else:
                self._load_files(cursor, name)
            self._loaded.add(name)

    def _load_files(self, cursor: duckdb.DuckDBPyConnection, name: str) -> None:
        columns = {each.lstrip("#+@?"): TYPES.get(each[0], TYPES[""]) for each in FILES[name].split()}
        declared = ", ".join(f'"{column}" {kind}' for column, kind in columns.items())
        cursor.execute(f'CREATE OR REPLACE TABLE results."{name}" (study VARCHAR, {declared})')
        for study, source in self._sources(name):
            try:
                found = cursor.from_df(source) if isinstance(source, pd.DataFrame) else _parquet(cursor, source)
                cursor.register("source", found)
                chosen = ", ".join(
                    f'TRY_CAST("{column}" AS {kind})' if column in found.columns else "NULL"
                    for column, kind in columns.items()
                )
                if study:
                    cursor.execute(f'INSERT INTO results."{name}" SELECT ?, {chosen} FROM source', [study])
                else:
                    known = "study IS NULL OR study IN (FROM known_studies)"
                    cursor.execute(f'INSERT INTO results."{name}" SELECT study, {chosen} FROM source WHERE {known}')
            except duckdb.Error:
                raise _unreadable(name) from None

    def _sources(self, name: str) -> list[tuple[str | None, Path | pd.DataFrame]]:
        if name.startswith("quality/"):
            return [(None, path)] if (path := self.scored_in / f"{name}.parquet").is_file() else []
        found: list[tuple[str | None, Path | pd.DataFrame]] = []
        for study in (each for each in self.studies.values() if each.files):
            if name.startswith("sdtm/") and study.name in self._supplied:
                dataset = self._supplied[study.name].get(name.removeprefix("sdtm/").upper())
                found += [] if dataset is None else [(study.name, dataset)]
            elif (path := study.require_files().results / f"{name}.parquet").is_file():
                found.append((study.name, path))
        return found

    @cached_property
    def _supplied(self) -> dict[str, dict[str, pd.DataFrame]]:
        """SDTM that was made elsewhere, in whichever format it came."""
        domains = [name.removeprefix("sdtm/").upper() for name in FILES if name.startswith("sdtm/")]
        present = {name: each.files for name, each in self.studies.items() if each.files and each.files.folder.is_dir()}
        folders = {name: supplied_sdtm(files) for name, files in present.items()}
        return {name: load_sdtm(folder, domains).datasets for name, folder in folders.items() if folder}

    def _find_studies(self) -> list[KnownStudy]:
        scored, found = self._scored_names(), []
        fallback = Member(self.root.parent.name, source_folder(self.root) or self.root.parent, self.root)
        listed = load_members(self.root)
        for member in listed or [fallback]:
            files = Study(member.folder, member.results)
            stated = None if listed else KnownStudy("", (), files).document("monitoring/summary.json").get("study")
            names = (*filter(None, [stated]), *member.names)
            name = next((each for each in (*names, study_name(member.folder.name)) if each in scored), names[0])
            has_outputs = any((member.results / folder).is_dir() for folder in _OWN_OUTPUTS)
            if has_outputs or (listed and (name in scored or not scored or member.results != self.root)):
                found.append(KnownStudy(name, (name, *names), files))
        others = [] if self._portfolio else sorted(scored - {study.name for study in found})
        return [*found, *(KnownStudy(name, (name,)) for name in others)]

    def _scored_names(self) -> set[str]:
        path = self.scored_in / "quality" / "studies.parquet"
        try:
            rows = _parquet(self._database, path).select("study").fetchall() if path.is_file() else []
        except duckdb.Error:
            raise _unreadable("quality/studies") from None
        return {name for (name,) in rows}


class LiveResults:
    """Gives the present snapshot, and a new one once a run has started or ended."""

    def __init__(self, root: Path) -> None:
        self.root, self._lock, self._checked = root, threading.Lock(), 0.0
        self._snapshot: Snapshot | None = None
        self._places: set[Path] = set()

    def now(self) -> Snapshot:
        # While one request looks for a newer run, the others go on with the snapshot that there is.
        if self._lock.acquire(blocking=not self._snapshot):
            try:
                if not self._snapshot or time.monotonic() - self._checked > _RECHECK_SECONDS:
                    self._recheck()
            finally:
                self._lock.release()
        assert self._snapshot
        return self._snapshot

    def _recheck(self) -> None:
        snapshot = self._snapshot
        if not snapshot or snapshot.version != _stamp(self._places, *_WATCHED):
            members = (member.results for member in load_members(self.root))
            self._places = {self.root, portfolio_of(self.root) or self.root, *members}
            snapshot = Snapshot(self.root, _stamp(self._places, *_WATCHED))
        snapshot.runs_version = snapshot.version + _stamp(self._places, "runs")
        self._snapshot, self._checked = snapshot, time.monotonic()


def _stamp(places: set[Path], *names: str) -> str:
    """Files are replaced and never changed in place, so their folder's time shows it."""
    return hash_content([_changed(place / name) for place in sorted(places) for name in names])[:12]


def _changed(path: Path) -> int | None:
    try:
        return path.stat().st_mtime_ns
    except (FileNotFoundError, NotADirectoryError):
        return None


def _parquet(connection: duckdb.DuckDBPyConnection, path: Path) -> duckdb.DuckDBPyRelation:
    literal = re.sub(r"([\[*?])", r"[\1]", str(path))  # DuckDB would read these as a pattern.
    return connection.read_parquet(literal, hive_partitioning=False)


def _unreadable(name: str) -> InputError:
    return InputError(
        "cannot be read.", "If a run is at work, try again. Otherwise run it again.", file=f"{name}.parquet"
    )
