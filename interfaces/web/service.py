"""What one dashboard process holds, and the person behind one request."""

import threading
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request

from trialflow.errors import AccessDenied
from trialflow.interfaces.web.failures import not_found
from trialflow.interfaces.web.oidc import Provider
from trialflow.interfaces.web.sessions import RateLimit, Session, Sessions
from trialflow.interfaces.web.snapshot import KnownStudy, LiveResults, Snapshot
from trialflow.records.accounts import NEW_PASSWORD, Accounts
from trialflow.records.audit import AuditTrail
from trialflow.records.database import POINTER_NAME, STORE_NAME
from trialflow.records.group_commit import GroupCommit
from trialflow.records.roles import PERMISSIONS, Account, Permission
from trialflow.records.runs import current_user

T = TypeVar("T")
READ_OF = "read_of"
_SAME_READ_SECONDS, _MOST_REMEMBERED = 300, 10_000
_CLOCK_TICK_NS = 20_000_000


@dataclass(frozen=True)
class Limits:
    idle_minutes: float = 30
    requests_a_minute: int = 1000
    upload_bytes: int = 500 * 1000 * 1000
    body_bytes: int = 1000 * 1000


@dataclass
class _Remembered:
    found: Any = None
    changes: tuple[int, int, int] | None = None
    lock: threading.Lock = field(default_factory=threading.Lock)


class Service:
    def __init__(self, root: Path, limits: Limits, announce: Callable[[str], None], provider: Provider | None) -> None:
        """`announce` gets the path of each one-time link."""
        self.root, self.limits, self.provider, self._announce = root, limits, provider, announce
        self.results, self.trail = LiveResults(root), AuditTrail(root)
        self.sessions, self.rate = Sessions(limits.idle_minutes), RateLimit(limits.requests_a_minute)
        self._remembered: dict[tuple, _Remembered] = {}
        self._reads: dict[tuple, float] = {}
        self._writers: dict[Path, GroupCommit] = {}
        self._accounts: Accounts | None = None

    @property
    def accounts(self) -> Accounts | None:
        """None until the first is made. Once there are accounts, there always are."""
        if not self._accounts and (accounts := Accounts(self.root)).exist():
            self._accounts = accounts
        return self._accounts

    def offer_link(self) -> None:
        if not self.accounts and (secret := self.sessions.new_link()):
            self._announce(f"/login?once={secret}")

    def remembered(self, place: Path, key: tuple, read: Callable[[], T]) -> T:
        """What `read` finds in the records of `place`, which is read again only once they have changed."""
        store, pointer = _record_files(place)
        if pointer.exists() or not store.exists():
            return read()
        if len(self._remembered) > _MOST_REMEMBERED:
            self._remembered = {}
        known = self._remembered.setdefault((place, *key), _Remembered())
        # Of many who ask at once, one reads.
        with known.lock:
            if known.changes != (changes := _changes(store)):
                # A second write within one tick of the file system's clock would leave the same time.
                settled = time.time_ns() - changes[0] > _CLOCK_TICK_NS
                known.found, known.changes = read(), changes if settled else None
            return known.found

    def password_mark(self, name: str) -> int:
        """It changes with the password, which ends the sessions that the old one opened."""
        changes = self.accounts.trail.entries(NEW_PASSWORD) if self.accounts else []
        return sum(entry.details["user"] == name for entry in changes)

    def note_read(self, place: Path, name: str, what: str, asked: dict[str, Any], **about: str) -> None:
        """Paging through one list is one read, and not one for each page."""
        key, now = (name, what, *sorted(asked.items())), time.monotonic()
        if key in self._reads and now - self._reads[key] < _SAME_READ_SECONDS:
            return
        writer = self._writers.get(place) or self._writers.setdefault(place, GroupCommit(AuditTrail(place)))
        writer.append("data.read", name, through="dashboard", what=what, private=asked, **about)
        if len(self._reads) > _MOST_REMEMBERED:
            self._reads = {}
        self._reads[key] = now


@dataclass
class Visitor:
    """Without an account, the holder of the one-time link. Without a session, the holder of a token."""

    service: Service
    account: Account | None
    session: Session | None
    focus: str | None = None
    """The one study that is asked about, so that the records of the others need not be read."""

    @property
    def name(self) -> str:
        return self.account.name if self.account else current_user()

    @property
    def full_name(self) -> str:
        return self.account.full_name if self.account else self.name

    @cached_property
    def data(self) -> Snapshot:
        return self.service.results.now()

    def may(self, permission: Permission, study: str | None = None) -> bool:
        """Without a study, for every study."""
        return self.account.may(permission, *self._names(study)) if self.account else permission != "unblind"

    def may_somewhere(self, permission: Permission) -> bool:
        if not self.account:
            return self.may(permission)
        return any(permission in PERMISSIONS[role] for role, _ in self.account.roles)

    def require(self, permission: Permission, study: str | None = None) -> None:
        if self.account:
            self.account.require(permission, *self._names(study))
        elif not self.may(permission):
            raise AccessDenied("arms are shown only to the role unblinded.", "Create accounts, and grant that role.")

    def require_session(self) -> None:
        if not self.session:
            raise AccessDenied("a token cannot sign or manage accounts.", "Log in with your password.")

    def study(self, name: str, permission: Permission = "read") -> KnownStudy:
        """The roles are checked first, so that nobody learns which other studies there are."""
        self.require(permission, name)
        if name not in self.data.studies:
            raise not_found(f"study {name}")
        return self.data.studies[name]

    def studies(self, permission: Permission = "read") -> tuple[str, ...]:
        return tuple(name for name in self.data.studies if self.may(permission, name))

    def note_read(self, what: str, /, **asked: Any) -> None:
        place, about = self._place(asked)
        self.service.note_read(place, self.name, what, asked, **about)

    def note_export(self, what: str, /, **asked: Any) -> None:
        place, about = self._place(asked)
        AuditTrail(place).append("data.exported", self.name, through="dashboard", what=what, private=asked, **about)

    def _place(self, asked: dict[str, Any]) -> tuple[Path, dict[str, Any]]:
        """The results of the study asked about, where the commands note their reads. Else the root, and its name."""
        own = () if "study" in asked or self.may("read") else self.studies()
        known = self.data.studies.get(own[0] if len(own) == 1 else asked.get("study", ""))
        if known and known.files:
            return known.files.results, {}
        return self.service.root, {READ_OF: known.name} if known else {}

    def _names(self, study: str | None) -> tuple[str, ...]:
        known = self.data.studies.get(study or "")
        return known.names if known else (study,) if study else ()


def _needing(permission: Permission | None) -> Callable[[Request], Awaitable[Visitor]]:
    """The route goes on to check the permission for the study that it is asked about."""

    async def visitor(request: Request) -> Visitor:
        found: Visitor = request.state.visitor
        if permission and not found.may_somewhere(permission):
            found.require(permission)
        return found

    return visitor


@lru_cache(1024)
def _record_files(place: Path) -> tuple[Path, Path]:
    return place / STORE_NAME, place / POINTER_NAME


def _changes(store: Path) -> tuple[int, int, int]:
    """From the file's status alone: opening and closing it would drop the locks that SQLite holds in this process."""
    status = store.stat()
    return status.st_mtime_ns, status.st_size, status.st_ino


Anyone = Annotated[Visitor, Depends(_needing(None))]
Reader = Annotated[Visitor, Depends(_needing("read"))]
Annotator = Annotated[Visitor, Depends(_needing("annotate"))]
Runner = Annotated[Visitor, Depends(_needing("run"))]
Exporter = Annotated[Visitor, Depends(_needing("export"))]
Signatory = Annotated[Visitor, Depends(_needing("sign"))]
Auditor = Annotated[Visitor, Depends(_needing("audit"))]
Administrator = Annotated[Visitor, Depends(_needing("administer"))]
