"""Work off the event loop, so that the page never freezes and the last request wins."""

import logging
import os
import time
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, Protocol

from lspca.common.aliases import Progress
from lspca.common.errors import InputError

from .right_of_way import RightOfWay

Urgency = Literal["slider", "asked", "aside", "background"]

# All visitors share these. Separate pools keep a long read or tuning from queueing before a slider.
POOLS = {
    "slider": ThreadPoolExecutor(max(2, os.cpu_count() or 2), "lspca-slider"),
    "asked": ThreadPoolExecutor(4, "lspca-asked"),
    "aside": ThreadPoolExecutor(1, "lspca-aside"),  # brief work that nobody is waiting for
    "background": ThreadPoolExecutor(2, "lspca-background"),
}
_RIGHT_OF_WAY = RightOfWay()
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
    """Word an error for the page. An unforeseen one's text may be data, and is not logged."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Choose fewer channels or a shorter time range."
    kind = type(error).__name__
    _log.error("Unexpected %s\n%s", kind, "".join(traceback.format_tb(error.__traceback__)))
    return f"LSPCA met a fault of its own ({kind}). Try other settings, and please report it."


class Lane:
    """Runs one job at a time. Of those that arrive meanwhile, only the newest is kept."""

    def __init__(
        self,
        urgency: Urgency,
        dispatch: Dispatch,
        failed: Callable[[str], None],
        report: Callable[[Activity | None], None] = lambda _activity: None,
    ) -> None:
        self._pool, self._dispatch = POOLS[urgency], dispatch
        self._is_awaited = urgency in ("slider", "asked")
        self._failed, self._report = failed, report
        self._waiting: Callable[[], None] | None = None
        self._running = False
        self._round = 0

    @property
    def busy(self) -> bool:
        """Whether a job is running or waiting."""
        return self._running or self._waiting is not None

    def follow(self, work: Callable[[Progress], Any], done: Callable[[Any], None]) -> None:
        """Run `work` next. The running job still delivers, so a dragged slider keeps drawing."""
        self._waiting = partial(self._run, self._round, work, done)
        self._start()

    def replace(
        self, work: Callable[[Progress], Any], done: Callable[[Any], None], delay: float = 0.0
    ) -> None:
        """Abandon all earlier jobs and run `work`, unless another replaces it within `delay`."""
        self._round += 1
        self._waiting = partial(self._run, self._round, work, done)
        if delay:
            self._dispatch(partial(self._start_if_newest, self._round), delay)
        else:
            self._start()

    def cancel(self) -> None:
        """Abandon all jobs."""
        self._round += 1
        self._waiting = None
        self._report(None)

    def _start_if_newest(self, round_: int) -> None:
        if round_ == self._round:
            self._start()

    def _start(self) -> None:
        if self._waiting and not self._running:
            job, self._waiting, self._running = self._waiting, None, True
            future = self._pool.submit(job)
            if self._is_awaited:
                _RIGHT_OF_WAY.hold_for(future)

    def _run(
        self, round_: int, work: Callable[[Progress], Any], done: Callable[[Any], None]
    ) -> None:
        reported = time.monotonic()

        def progress(share: float, message: str) -> None:
            nonlocal reported
            if not self._is_awaited:
                _RIGHT_OF_WAY.give()
            if round_ != self._round:
                raise _Superseded
            if message and time.monotonic() - reported > _REPORT_EVERY:
                reported = time.monotonic()
                self._dispatch(partial(self._report_if_newest, round_, Activity(share, message)))

        deliver: Callable[[], None] | None = None
        try:
            progress(0.0, "")
            deliver = partial(done, work(progress))
        except _Superseded:
            pass
        except Exception as error:
            deliver = partial(self._failed, explain(error))
        self._dispatch(partial(self._finish, round_, deliver))

    def _report_if_newest(self, round_: int, activity: Activity) -> None:
        if round_ == self._round:
            self._report(activity)

    def _finish(self, round_: int, deliver: Callable[[], None] | None) -> None:
        self._running = False
        self._start()
        if deliver and round_ == self._round:
            self._report(None)
            deliver()
