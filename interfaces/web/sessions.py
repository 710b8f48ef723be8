"""Who is logged in, and how often each has asked. Both live in memory, so a restart logs everyone out."""

import hmac
import math
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from trialflow.interfaces.web.failures import Refusal

Clock = Callable[[], float]
_MINUTE = 60
_MOST_CALLERS = 10_000


@dataclass
class Session:
    """Without a name, it is that of the one person who has the one-time link. `password` marks which one was set."""

    name: str | None
    password: int
    seen: float
    id: str = field(default_factory=lambda: secrets.token_urlsafe(32), repr=False)
    csrf: str = field(default_factory=lambda: secrets.token_urlsafe(32), repr=False)


class Sessions:
    def __init__(self, idle_minutes: float, clock: Clock = time.time) -> None:
        self._idle, self._clock, self._lock = idle_minutes * _MINUTE, clock, threading.Lock()
        self._open: dict[str, Session] = {}
        self._once: str | None = None

    def open(self, name: str | None, password: int = 0) -> Session:
        session = Session(name, password, self._clock())
        with self._lock:
            self._open = {key: each for key, each in self._open.items() if self._is_live(each)} | {session.id: session}
        return session

    def find(self, key: str, active: bool) -> Session | None:
        """What a page asks by itself is not `active`, and keeps no session open."""
        session = self._open.get(key)
        if not session or not self._is_live(session):
            return None
        if active:
            session.seen = self._clock()
        return session

    def close(self, session: Session) -> None:
        with self._lock:
            self._open.pop(session.id, None)

    def new_link(self) -> str | None:
        """The secret of a one-time link, unless the last is still unused."""
        with self._lock:
            if self._once:
                return None
            self._once = secrets.token_urlsafe(32)
            return self._once

    def use_link(self, secret: str) -> bool:
        with self._lock:
            if right := bool(self._once and same(secret, self._once)):
                self._once = None
            return right

    def _is_live(self, session: Session) -> bool:
        return self._clock() - session.seen < self._idle


class RateLimit:
    """At most so many requests of each caller in any minute."""

    def __init__(self, per_minute: int, clock: Clock = time.monotonic) -> None:
        self._most, self._clock, self._lock = per_minute, clock, threading.Lock()
        self._times: dict[str, deque[float]] = {}

    def count(self, caller: str) -> None:
        with self._lock:
            now = self._clock()
            if len(self._times) > _MOST_CALLERS:
                self._times = {key: times for key, times in self._times.items() if now - times[-1] < _MINUTE}
            times = self._times.setdefault(caller, deque(maxlen=self._most))
            if len(times) == self._most and (wait := math.ceil(times[0] + _MINUTE - now)) > 0:
                cause = f"that is more than {self._most:,} requests in a minute."
                raise Refusal(429, cause, f"Wait {wait} s.", {"Retry-After": str(wait)})
            times.append(now)


def same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode())
