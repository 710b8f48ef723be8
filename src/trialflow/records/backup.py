"""Backing up a results folder with its records, restoring it, and moving its records to PostgreSQL."""

import shutil
import tempfile
import zipfile
import zlib
from pathlib import Path

import sqlalchemy as sa

from trialflow.errors import CheckFailed, InputError
from trialflow.files import replacing, write_json
from trialflow.records import runs
from trialflow.records.audit import AuditTrail
from trialflow.records.database import POINTER_NAME, STORE_NAME, Database, new_pointer
from trialflow.records.verification import verify_results

MAX_FILES = 1_000_000
_CHUNK_ROWS = 5000


def back_up(results: Path, archive: Path, by: str) -> int:
    """A zip file with the records as SQLite, whichever database holds them, and no keys. Returns its count of files."""
    if archive.resolve().is_relative_to(results.resolve()):
        raise InputError("a backup cannot be kept among the results.", "Choose another folder.", file=archive)
    with runs.exclusive(results), tempfile.TemporaryDirectory() as scratch, replacing(archive) as partial:
        AuditTrail(results).append("records.backed_up", by, archive=archive.name)
        _copy(Database(results), Database(Path(scratch), local=True))
        files = {name: path for path in sorted(results.rglob("*")) if (name := _kept_as(results, path))}
        with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as zipped:
            for name, path in (files | {STORE_NAME: Path(scratch) / STORE_NAME}).items():
                zipped.write(path, name)
    return len(files) + 1


def restore(archive: Path, results: Path, by: str) -> None:
    """Into a new folder, and only if all of it passes verification."""
    if results.exists() and (results.is_file() or any(results.iterdir())):
        raise InputError("is not empty.", "Restore into a new folder.", file=results)
    results.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=results.parent, prefix=".restoring") as scratch:
        unpacked = Path(scratch) / "results"
        _unpack(archive, unpacked)
        if problems := verify_results(unpacked).problems:
            raise CheckFailed("\n".join(["fails verification.", *problems]), "Nothing was restored.", file=archive)
        if results.exists():
            results.rmdir()
        unpacked.rename(results)
    trail, lost_after = AuditTrail(results), None
    if (witness := trail.witness()) and trail.verify(witness[1]):
        lost_after = {"number": witness[1][0], "hash": witness[1][1]}
        witness[0].unlink()
    trail.append("records.restored", by, archive=archive.name, replaces_trail_ending_at=lost_after)


def move_to_postgresql(results: Path, by: str) -> None:
    """To the database that the environment names. The SQLite file goes to `history/`."""
    source, pointer = Database(results), new_pointer()
    if source.pointer:
        raise InputError("has its records in PostgreSQL already.", file=results)
    with runs.exclusive(results), source.writing():  # Whoever wants to append meanwhile has to wait.
        _copy(source, Database(results, pointer))
        write_json(results / POINTER_NAME, pointer.model_dump())
    (results / "history").mkdir(exist_ok=True)
    (results / STORE_NAME).rename(results / "history" / f"{runs.new_run_id()}-{STORE_NAME}")
    AuditTrail(results).append("records.moved", by, to=pointer.url)


def _copy(source: Database, target: Database) -> None:
    with source.reading(since=1) as reader, target.writing() as writer:
        if not reader:
            raise InputError("holds no records.", file=source.results)
        tables = sa.MetaData()
        tables.reflect(reader)
        for table in tables.sorted_tables:
            table.create(writer, checkfirst=True)
            # The target's head is in the newest format. Every other table is empty.
            kept = [column for column in table.columns if (table.name, column.name) != ("audit_head", "format_version")]
            rows = reader.execute(sa.select(*kept).order_by(*table.primary_key)).mappings()
            for chunk in rows.partitions(_CHUNK_ROWS):
                writer.execute(table.update() if table.name == "audit_head" else table.insert(), list(map(dict, chunk)))


def _kept_as(results: Path, path: Path) -> str | None:
    name = path.relative_to(results).as_posix()
    working = any(part.startswith(".") for part in name.split("/")) or name.startswith((STORE_NAME, POINTER_NAME))
    return name if path.is_file() and not working else None


def _unpack(archive: Path, folder: Path) -> None:
    try:
        with zipfile.ZipFile(archive) as zipped:
            members = zipped.infolist()
            if STORE_NAME not in zipped.namelist() or POINTER_NAME in zipped.namelist():
                raise InputError(
                    "is not a backup by trialflow.", "Give one from `trialflow audit backup`.", file=archive
                )
            if len(members) > MAX_FILES or sum(m.file_size for m in members) > shutil.disk_usage(folder.parent).free:
                raise InputError("holds more than the disk has room for.", "Restore to another disk.", file=archive)
            zipped.extractall(folder)
    except (zipfile.BadZipFile, zlib.error, EOFError):
        raise InputError("is damaged, or is no zip file.", "Use another backup.", file=archive) from None
