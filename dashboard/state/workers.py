"""Work off the event loop, so that the page never freezes and the last request wins."""

import logging
import os
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, Literal, Protocol, TypeVar

from lspca.common import InputError, Progress

T = TypeVar("T")
Urgency = Literal["slider", "asked", "aside", "background"]

# All visitors share these. Separate pools keep a long read or tuning from queueing before a slider.
POOLS = {
    "slider": ThreadPoolExecutor(max(2, os.cpu_count() or 2), "lspca-slider"),
    "asked": ThreadPoolExecutor(4, "lspca-asked"),
    "aside": ThreadPoolExecutor(1, "lspca-aside"),  # short work that nobody waits for
    "background": ThreadPoolExecutor(2, "lspca-background"),
}
# Seconds that work on the curves waits, so that it takes no core from drawing the main plots.
SETTLE = 0.4
_AWAITED = ("slider", "asked")
_LATE = 0.3  # seconds after which a slider's job shows a progress bar
_REPORT_EVERY = 0.25  # seconds; each report costs the browser a repaint

_log = logging.getLogger(__name__)


class Dispatch(Protocol):
    """Runs a callback where the state may be changed. It may be called from any thread."""

    def __call__(self, callback: Callable[[], None], delay: float = 0.0) -> None: ...


@dataclass(frozen=True)
class Activity:
    """What is being done, and the share of it that is finished."""

    share: float
    message: str


class _Superseded(Exception):
    """Ends work whose result nobody wants any more."""


def explain(error: Exception) -> str:
    """The message for an error. An unexpected error's text may hold data, so it is not logged."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Choose fewer channels or a shorter time range."
    kind = type(error).__name__
    _log.error("Unexpected %s\n%s", kind, "".join(traceback.format_tb(error.__traceback__)))
    return f"LSPCA met a fault of its own ({kind}). Try other settings, and please report it."


class Job(Generic[T]):
    """Keeps `value` up to date with the newest request, working on one at a time.

    `changed` is called, by way of `dispatch`, whenever the value, error or activity has changed.
    """

    def __init__(self, urgency: Urgency, dispatch: Dispatch, changed: Callable[[], None]) -> None:
        self.request: Any = None
        self.answered: Any = None  # the request that `value` is for
        self.value: T | None = None
        self.error = ""  # why `request` has no value
        self.activity: Activity | None = None
        self._urgency, self._dispatch, self._changed = urgency, dispatch, changed
        self._waiting: Callable[[], None] | None = None
        self._running = False
        self._round = 0  # work of an earlier round is abandoned

    @property
    def busy(self) -> bool:
        return self._running or self._waiting is not None

    @property
    def current(self) -> T | None:
        """The value, if it is for the newest request."""
        return self.value if self.answered == self.request else None

    def ask(
        self, request: Any, work: Callable[[Progress], T], doing: str = "", delay: float = 0.0
    ) -> None:
        """Run `work` for a request after `delay`. A repeat of the last request is ignored.

        Earlier work is cancelled, except a slider's, so the plots keep moving during a drag.
        """
        if request == self.request:
            return
        if self._urgency != "slider" or request == self.answered:
            self.cancel()
        self.request, self.error = request, ""
        if request == self.answered:
            return
        self._waiting = partial(self._run, self._round, request, work)
        if self._urgency == "slider":
            self._dispatch(partial(self._report_if_late, request, doing), _LATE)
        elif doing:
            self.activity = Activity(0.0, doing)
        if delay:
            self._dispatch(partial(self._start, self._round), delay)
        else:
            self._start(self._round)

    def cancel(self) -> None:
        """Abandon the work. The same request does not start it again."""
        self._round += 1
        self._waiting = self.activity = None

    def reset(self, request: Any = None, value: T | None = None) -> None:
        """Cancel the work, and set the request and the value directly."""
        self.cancel()
        self.request, self.answered, self.value, self.error = request, request, value, ""

    def _start(self, round_: int) -> None:
        if self._waiting and not self._running and round_ == self._round:
            job, self._waiting, self._running = self._waiting, None, True
            future = POOLS[self._urgency].submit(job)
            if self._urgency in _AWAITED:
                _THROTTLE.prioritise(future)

    def _run(self, round_: int, request: Any, work: Callable[[Progress], T]) -> None:
        reported = time.monotonic()

        def progress(share: float, message: str) -> None:
            nonlocal reported
            if self._urgency not in _AWAITED:
                _THROTTLE.pause()
            if round_ != self._round:
                raise _Superseded
            if message and time.monotonic() - reported > _REPORT_EVERY:
                reported = time.monotonic()
                self._dispatch(partial(self._report, round_, Activity(share, message)))

        value, error = None, ""
        try:
            progress(0.0, "")
            value = work(progress)
        except _Superseded:
            pass
        except Exception as fault:
            error = explain(fault)
        self._dispatch(partial(self._finish, round_, request, value, error))

    def _report(self, round_: int, activity: Activity) -> None:
        if round_ == self._round:
            self.activity = activity
            self._changed()

    def _report_if_late(self, request: Any, doing: str) -> None:
        if doing and self.busy and request is self.request:
            self._report(self._round, Activity(0.0, doing))

    def _finish(self, round_: int, request: Any, value: T | None, error: str) -> None:
        self._running = False
        self._start(self._round)
        if round_ != self._round:
            return
        self.activity = None
        if not error:
            self.answered, self.value = request, value
        elif request == self.request:
            self.error = error
        self._changed()


class Throttle:
    """Slows background work while any visitor waits for a job."""

    _PAUSE_PER_WORK = 19  # a background thread keeps a twentieth of a core, so its work still ends
    _DRAWING = 0.25  # seconds after a job, in which its result is drawn and sent
    _POLL = 0.03

    def __init__(self) -> None:
        self._awaited: set[Future[Any]] = set()
        self._free_from = 0.0
        self._own = threading.local()

    def prioritise(self, job: Future[Any]) -> None:
        """Throttle background work from when this job is queued until its result is drawn."""
        self._awaited.add(job)
        job.add_done_callback(self._release)

    def pause(self) -> None:
        """Sleep while a job has priority, in proportion to the thread's work since last time."""
        worked = time.thread_time() - getattr(self._own, "resumed", 0.0)
        deadline = time.monotonic() + self._PAUSE_PER_WORK * worked
        while (now := time.monotonic()) < deadline and (self._awaited or now < self._free_from):
            time.sleep(min(self._POLL, deadline - now))
        self._own.resumed = time.thread_time()

    def _release(self, job: Future[Any]) -> None:
        self._free_from = time.monotonic() + self._DRAWING
        self._awaited.discard(job)


_THROTTLE = Throttle()
