"""Audit entries from many threads, of which those that wait for the same trail share one transaction."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from trialflow.records.audit import AuditTrail


@dataclass
class _Waiting:
    action: str
    actor: str
    details: Mapping[str, Any]
    done: bool = False
    error: BaseException | None = None


class GroupCommit:
    """Threads queue here and not at SQLite's lock, where each would sleep for up to 100 ms between its attempts."""

    def __init__(self, trail: AuditTrail) -> None:
        self._trail, self._turn = trail, threading.Condition()
        self._waiting: list[_Waiting] = []
        self._busy = False

    def append(self, action: str, actor: str, **details: Any) -> None:
        """As `AuditTrail.append`: it returns once the entry is committed, and raises if it is not."""
        own = _Waiting(action, actor, details)
        with self._turn:
            self._waiting.append(own)
            self._turn.wait_for(lambda: own.done or not self._busy)
            group: list[_Waiting] = []
            if not own.done:
                group, self._waiting, self._busy = self._waiting, [], True
        if group:
            self._write(group)
        if own.error:
            raise own.error

    def _write(self, group: list[_Waiting]) -> None:
        error = None
        try:
            with self._trail.writing() as writer:
                for each in group:
                    writer.append(each.action, each.actor, **each.details)
        except BaseException as raised:  # Every thread of the group raises it, and none is left waiting.
            error = raised
        with self._turn:
            for each in group:
                each.done, each.error = True, error
            self._busy = False
            self._turn.notify_all()
