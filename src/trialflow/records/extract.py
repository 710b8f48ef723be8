"""The audit trail as a table, for reading and for handing to an inspector."""

import fnmatch
import json
from dataclasses import dataclass
from datetime import date
from typing import Any

from trialflow.errors import InputError
from trialflow.records.audit import ENCRYPTED, Entry

COLUMNS = ["number", "time", "actor", "action", "details", "previous_hash", "hash"]


@dataclass(frozen=True)
class Selection:
    """`action` is a name, its start (`login`) or a pattern. Days are in UTC, and both count."""

    action: str = ""
    actor: str = ""
    since: date | None = None
    until: date | None = None
    text: str = ""


def extract(entries: list[Entry], selection: Selection, decrypt: bool) -> list[dict[str, Any]]:
    rows = (vars(entry) | {"details": _details(entry, decrypt)} for entry in entries if _fits(entry, selection))
    wanted = selection.text.casefold()
    return [row for row in rows if wanted in json.dumps(row["details"], ensure_ascii=False).casefold()]


def _fits(entry: Entry, selection: Selection) -> bool:
    day, action = entry.time[:10], selection.action.lower()
    return (
        (not action or any(fnmatch.fnmatchcase(entry.action, pattern) for pattern in (action, f"{action}.*")))
        and selection.actor.casefold() in ("", entry.actor.casefold())
        and (not selection.since or day >= selection.since.isoformat())
        and (not selection.until or day <= selection.until.isoformat())
    )


def _details(entry: Entry, decrypt: bool) -> dict[str, Any]:
    """The stored details, from which the hash can be computed again. Decrypted values stand beside them."""
    if not decrypt or ENCRYPTED not in entry.details:
        return entry.details
    try:
        return entry.details | {"decrypted": entry.private()}
    except InputError as error:
        return entry.details | {"decrypted": f"not possible: {error.cause}"}
