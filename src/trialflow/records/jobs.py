"""Runs that someone asked for through the dashboard or the API."""

import json
import uuid
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import sqlalchemy as sa

from trialflow.errors import InputError
from trialflow.records.audit import AuditTrail, now
from trialflow.records.schema import JOBS

Status = Literal["queued", "running", "cancelling", "finished", "waiting", "failed", "cancelled"]
ACTIVE: tuple[Status, ...] = ("queued", "running", "cancelling")


@dataclass(frozen=True)
class Job:
    """Without a study, it covers the whole results folder. One that is `waiting` has ended at a review."""

    id: str
    kind: str
    study: str | None
    author: str
    time: str
    options: dict[str, Any] = field(default_factory=dict)
    status: Status = "queued"
    message: str | None = None
    flow_run: str | None = None
    ended: str | None = None


class JobStore:
    """It holds no connection, so the web process and each job's own can share it."""

    def __init__(self, results: Path) -> None:
        self._trail = AuditTrail(results)

    def add(self, kind: str, study: str | None, author: str, options: dict[str, Any]) -> Job:
        job = Job(uuid.uuid4().hex[:12], kind, study, author, now(), options)
        with self._trail.writing() as writer:
            writer.connection.execute(JOBS.insert(), vars(job) | {"options": json.dumps(options)})
            writer.append("job.requested", author, job=job.id, kind=kind, study=study, options=options)
        return job

    def all(self) -> list[Job]:
        """The newest first."""
        return self._read(sa.true())

    def get(self, job: str) -> Job | None:
        return next(iter(self._read(JOBS.c.id == job)), None) if job.isalnum() else None

    def update(self, job: str, during: tuple[Status, ...] = ACTIVE, **values: str | None) -> None:
        """Only `during` these statuses: a job that has ended stays as it ended."""
        with self._trail.database.writing() as connection:
            connection.execute(JOBS.update().where(JOBS.c.id == job, JOBS.c.status.in_(during)).values(values))

    def end(self, job: str, status: Status, message: str) -> None:
        self.update(job, status=status, message=message, ended=now())

    def ask_to_cancel(self, job: str, by: str) -> None:
        active = JOBS.update().where(JOBS.c.id == job, JOBS.c.status.in_(ACTIVE))
        with self._trail.writing() as writer:
            if not writer.connection.execute(active.values(status="cancelling")).rowcount:
                raise InputError(f"job {job} has already ended.", "Only a queued or running job can be cancelled.")
            writer.append("job.cancelled", by, job=job)

    def _read(self, condition: sa.ColumnElement[bool]) -> list[Job]:
        query = sa.select(JOBS).where(condition).order_by(JOBS.c.time.desc())
        with self._trail.database.reading() as connection:
            rows: list[dict[str, Any]] = (
                [dict(row) for row in connection.execute(query).mappings()] if connection else []
            )
        return [Job(**row | {"options": json.loads(row["options"])}) for row in rows]
