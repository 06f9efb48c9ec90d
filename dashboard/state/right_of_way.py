"""Background work gives way to whatever any visitor is waiting for."""

import threading
import time
from concurrent.futures import Future
from typing import Any

_PAUSE_PER_WORK = 19  # so that a background thread keeps a twentieth of a core, and still ends
_DRAWING = 0.25  # seconds after a job, in which its result is drawn and sent
_POLL = 0.03


class RightOfWay:
    def __init__(self) -> None:
        self._awaited: set[Future[Any]] = set()
        self._free_from = 0.0
        self._own = threading.local()

    def hold_for(self, job: Future[Any]) -> None:
        """Keep the way clear for a job, from its queueing to its drawing."""
        self._awaited.add(job)
        job.add_done_callback(self._release)

    def give(self) -> None:
        """Pause while the way is held, in proportion to this thread's work since it last could."""
        worked = time.thread_time() - getattr(self._own, "resumed", 0.0)
        deadline = time.monotonic() + _PAUSE_PER_WORK * worked
        while (now := time.monotonic()) < deadline and (self._awaited or now < self._free_from):
            time.sleep(min(_POLL, deadline - now))
        self._own.resumed = time.thread_time()

    def _release(self, job: Future[Any]) -> None:
        self._free_from = time.monotonic() + _DRAWING
        self._awaited.discard(job)
