"""Audit entries that arrive together."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.processes import wait_for
from trialflow.errors import InputError
from trialflow.records.audit import AuditTrail
from trialflow.records.group_commit import GroupCommit

THREADS = 8


class CountedTrail(AuditTrail):
    transactions = 0

    def writing(self):
        self.transactions += 1
        return super().writing()


def append_while_locked(pool, trail, **details):
    """One entry waits for the records' lock, and the others behind it."""
    group = GroupCommit(trail)
    with AuditTrail(trail.results).writing():
        appends = [pool.submit(group.append, "data.read", "first")]
        wait_for(lambda: trail.transactions)
        appends += [pool.submit(group.append, "data.read", f"user{n}", **details) for n in range(1, THREADS)]
        wait_for(lambda: len(group._waiting) == THREADS - 1)
        assert not any(each.done() for each in appends)
    return group, appends


def test_those_that_wait_share_a_transaction_and_each_has_its_entry(tmp_path, backend):
    trail = CountedTrail(tmp_path)
    with ThreadPoolExecutor(THREADS) as pool:
        append_while_locked(pool, trail, private={"subject": "001"})
    entries = trail.entries()
    assert (trail.transactions, len({entry.actor for entry in entries}), trail.verify()) == (2, THREADS, [])
    assert entries[-1].private() == {"subject": "001"} and trail.witness()[1] == (THREADS, entries[-1].hash)


def test_if_the_transaction_fails_every_one_of_them_is_told(tmp_path, monkeypatch):
    monkeypatch.setenv("TRIALFLOW_KEYS", str(tmp_path / "keys"))  # Among the results, where no key may be.
    trail = CountedTrail(tmp_path)
    with ThreadPoolExecutor(THREADS) as pool:
        group, appends = append_while_locked(pool, trail, private={"subject": "001"})
    for each in appends[1:]:
        with pytest.raises(InputError, match="keys cannot be kept"):
            each.result()
    group.append("data.read", "later")
    assert [entry.actor for entry in trail.entries()] == ["first", "later"]


def test_postgresql_is_not_logged_in_to_for_each_transaction(tmp_path, postgresql, monkeypatch):
    monkeypatch.setenv("TRIALFLOW_RECORDS_URL", postgresql)
    sessions = set()
    for _ in range(10):
        with AuditTrail(tmp_path).writing() as writer:
            sessions.add(writer.connection.exec_driver_sql("SELECT pg_backend_pid()").scalar())
    assert len(sessions) < 5
