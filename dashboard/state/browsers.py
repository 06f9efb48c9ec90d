"""Whose work is whose, and how long and how much of it the server keeps."""

import secrets
import threading
import time
from collections.abc import Iterable

from lspca.common import limits

from .kept import Kept

_MOST_ABSENT = 1000
_SWEEP_EVERY = 20.0  # seconds


class Browsers:
    """Work is found by a random key that only its browser has, and by the login, if any."""

    def __init__(self) -> None:
        self._kept: dict[tuple[str, str | None], Kept] = {}
        self._lock = threading.RLock()
        self._timer: threading.Timer | None = None

    def find(self, keys: Iterable[str], user: str | None) -> tuple[str, Kept]:
        """The work under the first known key, or else none under a new key.

        An unknown key is never adopted, since somebody else may have chosen it.
        """
        with self._lock:
            self.sweep()
            for key in keys:
                if kept := self._kept.get((key, user)):
                    kept.left_at = None  # so that no sweep comes between this and its tab
                    return key, kept
        return secrets.token_hex(24), Kept()

    def admit(self, key: str, user: str | None, kept: Kept) -> None:
        """Keep this work beyond its tabs, now that the browser has stored its key."""
        with self._lock:
            kept.has_key, self._kept[key, user] = True, kept
            self._sweep_later()

    def sweep(self) -> None:
        """Forget the absent browsers past their time, then the longest absent past the limits."""
        with self._lock:
            absent = [(left, kept) for kept in self._kept.values() if (left := kept.left_at)]
            absent.sort(key=lambda pair: -pair[0])
            earliest, room = time.time() - 60 * limits.kept_minutes(), limits.kept_bytes()
            for rank, (left_at, kept) in enumerate(absent):
                if left_at < earliest or rank >= _MOST_ABSENT or kept.store.size > room:
                    kept.forget()
                room -= kept.store.size
            self._kept = {name: kept for name, kept in self._kept.items() if kept.has_key}

    def _sweep_later(self) -> None:
        if self._kept and not self._timer:
            self._timer = threading.Timer(_SWEEP_EVERY, self._sweep_again)
            self._timer.daemon = True
            self._timer.start()

    def _sweep_again(self) -> None:
        with self._lock:
            self._timer = None
            self._sweep_later()
            self.sweep()
