"""Questions put to a site, each tracked from open, through answered, to closed."""

import uuid
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import sqlalchemy as sa

from trialflow.errors import InputError
from trialflow.records.audit import AuditTrail, now
from trialflow.records.notes import checked_text
from trialflow.records.schema import SITE_QUERIES

Status = Literal["open", "answered", "closed"]


@dataclass(frozen=True)
class SiteQuery:
    """`response` is what was said at the last change of status. The audit trail has the earlier ones."""

    id: str
    study: str
    site: str
    subject: str | None
    alert: str | None
    text: str
    author: str
    time: str
    status: Status = "open"
    response: str | None = None
    changed_by: str | None = None
    changed: str | None = None


def raise_query(
    results: Path, author: str, text: str, study: str, site: str, subject: str | None = None, alert: str | None = None
) -> SiteQuery:
    query = SiteQuery(uuid.uuid4().hex[:12], study, site, subject, alert, checked_text(text, "a query"), author, now())
    pending = (SITE_QUERIES.c.alert == alert, SITE_QUERIES.c.site == site, SITE_QUERIES.c.status != "closed")
    with AuditTrail(results).writing() as writer:
        if alert and (earlier := writer.connection.scalar(sa.select(SITE_QUERIES.c.id).where(*pending))):
            raise InputError(f"query {earlier} already puts this alert to that site.", "Close it first.")
        writer.connection.execute(SITE_QUERIES.insert(), vars(query))
        private = {"subject": subject, "text": query.text}
        writer.append("query.raised", author, private=private, query=query.id, study=study, site=site, alert=alert)
    return query


def move_query(results: Path, query: SiteQuery, by: str, status: Status, response: str) -> SiteQuery:
    if status == query.status:
        raise InputError(f"query {query.id} is already {status}.", "Choose another status.")
    moved = replace(query, status=status, response=checked_text(response, "a response"), changed_by=by, changed=now())
    unchanged = (SITE_QUERIES.c.id == query.id, SITE_QUERIES.c.status == query.status)
    with AuditTrail(results).writing() as writer:
        if not writer.connection.execute(SITE_QUERIES.update().where(*unchanged).values(vars(moved))).rowcount:
            raise InputError(f"query {query.id} changed meanwhile.", "Look at it again.")
        private = {"response": moved.response}
        writer.append("query.changed", by, private=private, query=query.id, old=query.status, new=status)
    return moved


def list_queries(results: Path) -> list[SiteQuery]:
    """The newest first."""
    newest_first = sa.select(SITE_QUERIES).order_by(SITE_QUERIES.c.time.desc())
    with AuditTrail(results).database.reading() as connection:
        return [SiteQuery(**row) for row in connection.execute(newest_first).mappings()] if connection else []
