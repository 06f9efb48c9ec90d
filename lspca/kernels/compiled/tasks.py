"""Cutting work into chunks, sharing them among threads and reporting progress.

BLAS is kept to one thread: on stacks of small matrices, its threads only wait for each other.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from math import ceil
from threading import Lock
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")
# Called with the share of one task that is done.
Tick = Callable[[float], None]

CHUNK_VALUES = 2**18  # 4 MB of complex numbers: bounded temporaries, and frequent progress
_BATCH_VALUES = 5 * 2**19  # 40 MB of transforms at a time
_MOST_THREADS = 8  # each holds a task's temporaries, and all share the interpreter between calls

_limited = Lock()
_controller = cache(ThreadpoolController)


def no_tick(share: float) -> None:
    """Report progress to nobody."""


def part_of(tick: Tick, start: float, stop: float) -> Tick:
    """Report a task as the stretch from `start` to `stop` of a larger one."""
    return lambda share: tick(start + share * (stop - start))


def chunks(length: int, values_each: int, tick: Tick = no_tick) -> Iterator[slice]:
    """Cut `length` items into slices of about `CHUNK_VALUES` values, ticking after each."""
    size = max(1, CHUNK_VALUES // max(1, values_each))
    for start in range(0, length, size):
        yield slice(start, start + size)
        tick(min(1.0, (start + size) / length))


def batches(n_segments: int, values_each: int) -> list[range]:
    """Group the segments evenly: each group costs a pass over the p × p matrices, and memory."""
    count = min(n_segments, ceil(n_segments * values_each / _BATCH_VALUES))
    return [range(n_segments * i // count, n_segments * (i + 1) // count) for i in range(count)]


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Limit BLAS, unless another caller already does.

    The limit is process-wide, and threadpoolctl lets only the thread that set it lift it.
    """
    if not _limited.acquire(blocking=False):
        yield
        return
    try:
        with _controller().limit(limits=1, user_api="blas"):
            yield
    finally:
        _limited.release()


def n_threads() -> int:
    """The cores that this process may use, or `OMP_NUM_THREADS` if that is fewer."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(cores or 1, int(asked) if asked.isdecimal() else _MOST_THREADS))


@cache
def _helpers(process: int, count: int) -> ThreadPoolExecutor:
    """One pool for each process, because threads do not survive a fork."""
    return ThreadPoolExecutor(count, "lspca")


def in_parallel(
    work: Callable[[Item], Result],
    items: Iterable[Item],
    tick: Tick | None = None,
) -> list[Result]:
    """Do `work` on each item, in this thread and in whichever helpers are free.

    Nobody waits for a helper that is busy elsewhere, so calls may be nested or concurrent. `tick`
    gets the share done, always in this thread. No item is begun while it runs or once it raises.
    """
    waiting = list(enumerate(items))[::-1]
    count, turn = len(waiting), Lock()
    done: dict[int, Result] = {}

    def take_items(tick: Tick | None = None) -> None:
        try:
            while True:
                with turn:
                    if tick and done and waiting:
                        tick(len(done) / count)
                    if not waiting:
                        return
                    number, item = waiting.pop()
                done[number] = work(item)
        finally:
            with turn:
                waiting.clear()

    spare, asked = n_threads() - 1, []
    with suppress(RuntimeError):  # no thread can be started, as when the interpreter exits
        for _ in range(min(spare, count - 1)):
            asked.append(_helpers(os.getpid(), spare).submit(take_items))
    try:
        take_items(tick)
    finally:
        errors = [each.exception() for each in asked if not each.cancel()]
    for error in filter(None, errors):
        raise error
    if tick:
        tick(1.0)
    return [done.pop(number) for number in range(count)]
