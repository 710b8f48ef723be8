import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import asdict
from datetime import datetime, timedelta
from pathlib import Path

import psycopg
import pytest
import sqlalchemy as sa

from tests.postgres import PASSWORD
from tests.records.tampering import execute, tamper
from trialflow.errors import CheckFailed, InputError
from trialflow.files import hash_content
from trialflow.records import database, schema
from trialflow.records.audit import AuditTrail

APPENDER = """
import sys
from trialflow.records.audit import AuditTrail
print("ready", flush=True)
sys.stdin.readline()
for count in range(10):
    AuditTrail(sys.argv[1]).append("run", sys.argv[2], count=count)
"""
# The entry outgrows SQLite's cache, so part of it is already in the file when the process dies.
KILLED_BEFORE_COMMIT = """
import os, signal, sys
from trialflow.records.audit import AuditTrail
with AuditTrail(sys.argv[1]).writing() as writer:
    writer.append("run", "doomed", filler="x" * 5_000_000)
    os.kill(os.getpid(), signal.SIGKILL)
"""


def filled(folder):
    trail = AuditTrail(folder)
    for step, action in enumerate(["run", "sign", "run", "export", "run"], start=1):
        trail.append(action, "reviewer", step=step)
    return trail


@pytest.fixture
def trail(tmp_path, backend):
    return filled(tmp_path)


@pytest.fixture
def in_sqlite(tmp_path):
    return filled(tmp_path)


def test_entries_are_chained_and_read_back_unchanged(tmp_path):
    results = tmp_path / "new folder?#%"
    first = AuditTrail(results).append("sign", "Réviseur", note="± 5", changes=({"old": None, "new": 1.5},))
    second = AuditTrail(results).append("run", "scheduler")
    assert first.details == {"note": "± 5", "changes": [{"old": None, "new": 1.5}]}
    assert (first.number, first.previous_hash) == (1, "0" * 64)
    assert (second.number, second.previous_hash) == (2, first.hash)
    assert datetime.fromisoformat(first.time).utcoffset() == timedelta(0)
    assert AuditTrail(results).entries() == [first, second]
    assert AuditTrail(results).verify((1, first.hash)) == []
    assert [path.name for path in results.iterdir()] == ["records.sqlite"]


def test_entries_are_filtered_by_action(trail):
    assert [entry.number for entry in trail.entries("export", "sign")] == [2, 4]


def test_reading_creates_nothing(tmp_path):
    trail = AuditTrail(tmp_path / "results")
    assert (trail.entries(), trail.verify()) == ([], [])
    assert "Entry 3 is recorded elsewhere" in trail.verify((3, "abc"))[0]
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("value", [object(), float("nan")])
def test_details_must_be_json(trail, value):
    with pytest.raises((TypeError, ValueError)):
        trail.append("run", "reviewer", value=value)
    assert len(trail.entries()) == 5


@pytest.mark.parametrize(
    "statement",
    ["UPDATE audit SET actor = 'other'", "DELETE FROM audit", "INSERT OR REPLACE INTO audit SELECT * FROM audit"],
)
def test_triggers_refuse_changes(trail, statement):
    if "REPLACE" in statement and trail.database.pointer:
        statement = "TRUNCATE audit"
    with pytest.raises((sqlite3.IntegrityError, psycopg.Error), match="append-only"):
        execute(trail, statement)


@pytest.mark.parametrize("column", ["time", "actor", "action", "details", "previous_hash", "hash"])
@pytest.mark.parametrize("value", ["'changed'", "x'ff00'"])
def test_an_altered_entry_is_named(trail, column, value):
    tamper(trail, f"UPDATE audit SET {column} = {value} WHERE number = 3")
    assert trail.verify() == ["Entry 3 was altered or moved: its content does not match its hash."]


@pytest.mark.parametrize(
    ("removed", "problem"),
    [
        ("1", "Entry 1 is missing: removed from before entry 2."),
        ("2, 3", "Entries 2 to 3 are missing: removed from before entry 4."),
        ("5", "Entry 5 is missing: the end of the trail was cut off."),
        ("1, 2, 3, 4, 5", "Entries 1 to 5 are missing: the end of the trail was cut off."),
    ],
)
def test_removed_entries_are_named(trail, removed, problem):
    tamper(trail, f"DELETE FROM audit WHERE number IN ({removed})")
    assert trail.verify() == [problem]


def test_reordered_entries_are_named(trail):
    moves = [(2, 99), (4, 2), (99, 4)]
    tamper(trail, "".join(f"UPDATE audit SET number = {new} WHERE number = {old};" for old, new in moves))
    assert trail.verify() == [
        "Entry 2 was reordered: it was written as entry 4.",
        "Entry 4 was reordered: it was written as entry 2.",
    ]


@pytest.mark.parametrize(("number", "problem"), [(2, "Entry 3 does not follow from entry 2"), (5, "Entry 5 is not")])
def test_an_entry_rewritten_with_a_fresh_hash_is_found(trail, number, problem):
    row = asdict(trail.entries()[number - 1]) | {"number": str(number), "details": "{}"}
    del row["hash"]
    tamper(trail, f"UPDATE audit SET details = '{{}}', hash = '{hash_content(row)}' WHERE number = {number}")
    [found] = trail.verify()
    assert found.startswith(problem)


def test_appending_does_not_hide_a_cut_off_end(trail):
    tamper(trail, "DELETE FROM audit WHERE number = 5")
    trail.append("run", "reviewer")
    assert trail.verify() == ["Entry 5 is missing: removed from before entry 6."]


def test_only_an_anchor_shows_that_an_older_copy_was_put_back(in_sqlite, tmp_path):
    trail = in_sqlite
    shutil.copy(trail.path, tmp_path / "older")
    last = trail.append("sign", "reviewer")
    shutil.copy(tmp_path / "older", trail.path)
    assert trail.verify() == []
    assert "Entry 6 is recorded elsewhere but is not in the trail" in trail.verify((6, last.hash))[0]
    trail.append("sign", "someone else")
    assert "Entry 6 does not have the hash recorded elsewhere" in trail.verify((6, last.hash))[0]


def test_a_newer_format_is_refused(trail):
    execute(trail, "UPDATE audit_head SET format_version = 99")
    for call in (trail.entries, trail.verify, lambda: trail.append("run", "reviewer")):
        with pytest.raises(InputError, match=r"format version 99.*\nUpgrade trialflow"):
            call()


@pytest.mark.parametrize(
    "damage",
    [
        lambda trail: trail.path.write_text("not a database " * 100),
        lambda trail: trail.path.write_bytes(trail.path.read_bytes()[:5000]),
        lambda trail: execute(trail, "DROP TABLE audit"),
        lambda trail: execute(trail, "DROP TABLE audit_head"),
        lambda trail: execute(trail, "DELETE FROM audit_head"),
    ],
)
def test_a_damaged_file_is_explained(in_sqlite, damage):
    trail = in_sqlite
    damage(trail)
    for call in (trail.entries, trail.verify, lambda: trail.append("run", "reviewer")):
        with pytest.raises(CheckFailed, match=r"records\.sqlite: The audit trail is damaged"):
            call()


def test_unreadable_details_are_explained(trail):
    tamper(trail, "UPDATE audit SET details = '{' WHERE number = 2")
    with pytest.raises(CheckFailed, match="details of entry 2"):
        trail.entries()


def test_a_file_in_place_of_the_results_folder_is_explained(tmp_path):
    (tmp_path / "results").touch()
    with pytest.raises(InputError, match="cannot be written"):
        AuditTrail(tmp_path / "results").append("run", "reviewer")


def test_a_lock_that_is_never_released_is_explained(in_sqlite, monkeypatch):
    trail = in_sqlite
    monkeypatch.setattr(database, "LOCK_WAIT_SECONDS", 0)
    with closing(sqlite3.connect(trail.path)) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(InputError, match="locked"):
            AuditTrail(trail.path.parent).append("run", "reviewer")


def test_threads_share_one_trail(tmp_path, backend):
    trail = AuditTrail(tmp_path)
    with ThreadPoolExecutor(8) as pool:
        written = list(pool.map(lambda count: trail.append("run", "thread", count=count), range(40)))
    assert trail.entries() == sorted(written, key=lambda entry: entry.number)
    assert trail.verify() == []


def test_eight_processes_create_and_append_at_once(tmp_path, backend):
    commands = [[sys.executable, "-c", APPENDER, tmp_path, str(actor)] for actor in range(8)]
    processes = [subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) for command in commands]
    for process in processes:
        with process.stdout:
            process.stdout.readline()
    for process in processes:
        process.stdin.close()
    assert [process.wait() for process in processes] == [0] * 8
    trail = AuditTrail(tmp_path)
    written = sorted((entry.actor, entry.details["count"]) for entry in trail.entries())
    assert written == [(str(actor), count) for actor in range(8) for count in range(10)]
    assert trail.verify() == []


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
@pytest.mark.parametrize("earlier", [0, 2])
def test_a_kill_in_mid_write_loses_only_that_entry(tmp_path, backend, earlier):
    trail = AuditTrail(tmp_path)
    written = [trail.append("run", "reviewer") for _ in range(earlier)]
    assert subprocess.run([sys.executable, "-c", KILLED_BEFORE_COMMIT, tmp_path]).returncode == -signal.SIGKILL
    assert backend != "sqlite" or trail.path.stat().st_size > 1_000_000
    assert trail.entries() == written
    assert trail.append("run", "reviewer").number == earlier + 1
    assert trail.verify() == []


def test_private_values_are_encrypted_and_the_chain_verifies_without_the_key(trail, tmp_path_factory, monkeypatch):
    trail.append("edit", "reviewer", private={"old": "Subject Q7001"}, field="AETERM")
    assert "Q7001" not in str(trail.entries())
    assert trail.entries()[-1].private() == {"old": "Subject Q7001"}
    own, others = Path(os.environ["TRIALFLOW_KEYS"]) / "main.key", tmp_path_factory.mktemp("others")
    assert own.stat().st_mode & 0o077 == 0
    monkeypatch.setenv("TRIALFLOW_KEYS", str(others))
    assert trail.verify() == []
    with pytest.raises(InputError, match="entry 6 is encrypted with key"):
        trail.entries()[-1].private()
    shutil.copy(own, others / "colleague.key")
    assert trail.entries()[-1].private() == {"old": "Subject Q7001"}


def test_keys_are_refused_among_the_results(in_sqlite, monkeypatch):
    monkeypatch.setenv("TRIALFLOW_KEYS", str(in_sqlite.results / "keys"))
    with pytest.raises(InputError, match="cannot be kept among the results"):
        in_sqlite.append("edit", "reviewer", private={"old": 1})


def test_the_witness_shows_a_cut_off_end_whose_head_was_put_right_even_after_more_entries(trail):
    tamper(
        trail,
        f"DELETE FROM audit WHERE number = 5; UPDATE audit_head SET number = 4, hash = '{trail.entries()[3].hash}'",
    )
    assert trail.verify() == []
    assert "Entry 5 is recorded elsewhere but is not in the trail" in trail.verify(trail.witness()[1])[0]
    trail.append("run", "reviewer")
    assert "Entry 5 does not have the hash recorded elsewhere" in trail.verify(trail.witness()[1])[0]


def test_the_first_format_is_read_as_it_is_and_upgraded_by_the_next_entry(trail):
    before = trail.entries()
    execute(trail, "DROP TABLE users; DROP TABLE roles; DROP TABLE tokens; DROP INDEX audit_by_action")
    execute(trail, "DROP TABLE notes; DROP TABLE site_queries; DROP TABLE jobs")
    execute(trail, "UPDATE audit_head SET format_version = 1")
    assert trail.entries() == before
    added = trail.append("run", "reviewer")
    assert (trail.entries(), trail.verify()) == ([*before, added], [])


def test_the_migrations_make_the_tables_that_the_code_uses(trail):
    with trail.database.reading() as connection:
        for table in (each for each in vars(schema).values() if isinstance(each, sa.Table)):
            made = {column["name"] for column in sa.inspect(connection).get_columns(table.name)}
            assert made == set(table.columns.keys())


def test_two_results_folders_share_a_database_and_its_password_is_stored_in_neither(tmp_path, postgresql, monkeypatch):
    monkeypatch.setenv("TRIALFLOW_RECORDS_URL", postgresql)
    first, second = filled(tmp_path / "a"), AuditTrail(tmp_path / "b")
    assert second.append("run", "reviewer").number == 1
    assert [path.name for path in first.results.iterdir()] == ["records.json"]
    assert PASSWORD not in first.path.read_text()
    monkeypatch.setenv("TRIALFLOW_RECORDS_URL", postgresql.replace(PASSWORD, "wrong"))
    for folder in ("a", "new"):
        with pytest.raises(InputError, match="PostgreSQL cannot be used"):
            AuditTrail(tmp_path / folder).append("run", "reviewer")
    assert list((tmp_path / "new").iterdir()) == []
