"""Review notes on a site or a subject. A note is never changed: a correction is another note."""

import uuid
from dataclasses import dataclass
from pathlib import Path

import sqlalchemy as sa

from trialflow.errors import InputError
from trialflow.records.audit import AuditTrail, now
from trialflow.records.schema import NOTES

MAX_TEXT = 10_000


@dataclass(frozen=True)
class Note:
    id: str
    study: str
    site: str | None
    subject: str | None
    text: str
    author: str
    time: str


def checked_text(text: str, what: str) -> str:
    if not text.strip() or len(text) > MAX_TEXT or "\0" in text:
        raise InputError(f"{what} needs 1 to {MAX_TEXT:,} characters of text.", "Say what was checked or is asked.")
    return text.strip()


def add_note(results: Path, author: str, text: str, study: str, site: str | None, subject: str | None = None) -> Note:
    note = Note(uuid.uuid4().hex[:12], study, site, subject, checked_text(text, "a note"), author, now())
    with AuditTrail(results).writing() as writer:
        writer.connection.execute(NOTES.insert(), vars(note))
        private = {"subject": subject, "text": note.text}
        writer.append("note.added", author, private=private, note=note.id, study=study, site=site)
    return note


def list_notes(results: Path) -> list[Note]:
    """The newest first."""
    with AuditTrail(results).database.reading() as connection:
        rows = connection.execute(sa.select(NOTES).order_by(NOTES.c.time.desc())).mappings() if connection else ()
        return [Note(**row) for row in rows]
