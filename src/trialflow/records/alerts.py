"""The alerts of every pipeline: table `alerts` of records.sqlite.

A run hands over all that it finds, and the store says what is new. Messages may name a subject, so they stay out of
Prefect.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal, get_args

import sqlalchemy as sa

from trialflow.errors import InputError
from trialflow.files import hash_content
from trialflow.records.audit import AuditTrail

FORMAT_VERSION = 1
Severity = Literal["LOW", "MEDIUM", "HIGH", "CRITICAL"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)
Status = Literal["open", "acknowledged", "resolved"]
_ID_LENGTH = 12


@dataclass(frozen=True)
class Alert:
    """`key` tells apart alerts of one kind in one place. Severity and message may change under the same id."""

    pipeline: str
    study: str
    kind: str
    severity: Severity
    message: str
    site: str | None = None
    subject: str | None = None
    key: str = ""

    @property
    def id(self) -> str:
        return hash_content([self.pipeline, self.study, self.site, self.subject, self.kind, self.key])[:_ID_LENGTH]


@dataclass(frozen=True, kw_only=True)
class StoredAlert(Alert):
    """An alert with its history. Times are ISO 8601 in UTC."""

    status: Status = "open"
    raised_run: str
    raised_at: str
    last_run: str
    resolved_run: str | None = None
    acknowledged_by: str | None = None
    acknowledged_at: str | None = None
    reason: str | None = None


@dataclass(frozen=True)
class Changes:
    """What one run did to its pipeline's alerts. Each alert is in one list, the most severe first."""

    new: list[StoredAlert] = field(default_factory=list)
    worse: list[StoredAlert] = field(default_factory=list)
    continuing: list[StoredAlert] = field(default_factory=list)
    resolved: list[StoredAlert] = field(default_factory=list)
    unassessed: list[StoredAlert] = field(default_factory=list)


_FIELDS = [each.name for each in fields(StoredAlert)]
_ALERTS = sa.Table(
    "alerts",
    sa.MetaData(),
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("format_version", sa.Integer, nullable=False),
    *(sa.Column(name, sa.Text) for name in _FIELDS),
)


class AlertStore:
    """The alerts of one results folder. It holds no connection, so threads and processes can share it."""

    def __init__(self, results: Path) -> None:
        self.results, self._trail = results, AuditTrail(results)

    def alerts(self, pipeline: str | None = None, *, resolved: bool = False) -> list[StoredAlert]:
        """Open and acknowledged alerts, the most severe first. With `resolved`, those too."""
        with self._trail.database.reading(since=1) as connection:
            stored = list(self._read(connection, pipeline).values()) if connection else []
        return _in_order(alert for alert in stored if resolved or alert.status != "resolved")

    def sync(
        self, pipeline: str, run: str, found: Iterable[Alert], assessed: Callable[[Alert], bool] = lambda alert: True
    ) -> Changes:
        """Make `found` the pipeline's current alerts.

        A stored alert that is not among them is resolved, unless `assessed` says that the run lacked the data to look
        for it. One that comes back, or grows more severe, needs acknowledging again.
        """
        current = {alert.id: alert for alert in reversed(_in_order(found))}
        if any(alert.pipeline != pipeline for alert in current.values()):
            raise ValueError(f"only alerts of {pipeline} can be synced as such")
        changes, now = Changes(), _now()
        with self._writing() as connection:
            live = {id: each for id, each in self._read(connection, pipeline).items() if each.status != "resolved"}
            for alert in _in_order(current.values()):
                _place(changes, alert, live.pop(alert.id, None), run, now)
            for gone in _in_order(live.values()):
                if assessed(gone):
                    changes.resolved.append(replace(gone, status="resolved", resolved_run=run))
                else:
                    changes.unassessed.append(gone)
            _write(connection, [*changes.new, *changes.worse, *changes.continuing, *changes.resolved])
        return changes

    def acknowledge(self, alert_id: str, by: str, reason: str) -> StoredAlert:
        """Record that a person has seen an open alert. The start of its id is enough, if no other shares it."""
        if not reason.strip() or not by.strip():
            raise InputError("an acknowledgement needs a name and a reason.", "Say what was checked or decided.")
        alert = self.find_open(alert_id)
        # The trail comes first, so that no acknowledgement can be in force without its entry.
        details = {"alert": alert.id, "pipeline": alert.pipeline, "kind": alert.kind, "severity": alert.severity}
        entry = self._trail.append("alert.acknowledged", by, reason=reason, **details)
        seen: dict[str, Any] = {
            "status": "acknowledged",
            "acknowledged_by": by,
            "acknowledged_at": entry.time,
            "reason": reason,
        }
        unchanged = (_ALERTS.c.id == alert.id, _ALERTS.c.status == "open", _ALERTS.c.severity == alert.severity)
        with self._writing() as connection:
            if not connection.execute(_ALERTS.update().where(*unchanged).values(seen)).rowcount:
                raise InputError(f"alert {alert.id} changed meanwhile.", "Look at it again, then acknowledge it.")
        return replace(alert, **seen)

    def starting(self, start: str) -> list[StoredAlert]:
        """Those whose id starts so, whatever their status."""
        return [alert for alert in self.alerts(resolved=True) if start and alert.id.startswith(start)]

    def find_open(self, start: str) -> StoredAlert:
        start = start.strip().lower()
        matches = self.starting(start)
        if len(matches) != 1:
            cause = f"{len(matches) or 'no'} alerts have an id that starts with '{start}'."
            raise InputError(cause, "`trialflow alerts list` shows the ids.", file=self._trail.path)
        [alert] = matches
        if alert.status != "open":
            raise InputError(f"alert {alert.id} is already {alert.status}.", "Only an open alert can be acknowledged.")
        return alert

    @contextmanager
    def _writing(self) -> Iterator[sa.Connection]:
        with self._trail.database.writing() as connection:
            _ALERTS.create(connection, checkfirst=True)
            yield connection

    def _read(self, connection: sa.Connection, pipeline: str | None) -> dict[str, StoredAlert]:
        if not sa.inspect(connection).has_table(_ALERTS.name):
            return {}
        version = connection.scalar(sa.select(sa.func.max(_ALERTS.c.format_version))) or FORMAT_VERSION
        if version > FORMAT_VERSION:
            cause = f"The alerts have format version {version}, and this trialflow reads {FORMAT_VERSION}."
            raise InputError(cause, "Upgrade trialflow.", file=self._trail.path)
        query = sa.select(_ALERTS).where(_ALERTS.c.pipeline == pipeline if pipeline else sa.true())
        rows = connection.execute(query).mappings()
        return {row["id"]: StoredAlert(**{name: row[name] for name in _FIELDS}) for row in rows}


def _place(changes: Changes, alert: Alert, before: StoredAlert | None, run: str, now: str) -> None:
    found: dict[str, Any] = {each.name: getattr(alert, each.name) for each in fields(Alert)} | {"last_run": run}
    if before is None:
        changes.new.append(StoredAlert(**found, raised_run=run, raised_at=now))
    elif SEVERITIES.index(alert.severity) > SEVERITIES.index(before.severity):
        changes.worse.append(StoredAlert(**found, raised_run=before.raised_run, raised_at=before.raised_at))
    else:
        changes.continuing.append(replace(before, **found))


def _write(connection: sa.Connection, alerts: list[StoredAlert]) -> None:
    if alerts:
        connection.execute(_ALERTS.delete().where(_ALERTS.c.id == sa.bindparam("old")), [{"old": a.id} for a in alerts])
        rows = [vars(alert) | {"id": alert.id, "format_version": FORMAT_VERSION} for alert in alerts]
        connection.execute(_ALERTS.insert(), rows)


def _in_order(alerts: Iterable[Any]) -> list[Any]:
    def order(alert: Alert) -> tuple:
        place = (alert.study, alert.site or "", alert.subject or "")
        return -SEVERITIES.index(alert.severity), alert.pipeline, *place, alert.kind, alert.key, alert.message

    return sorted(alerts, key=order)


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
