"""Running jobs on a Dask cluster."""

import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import Any

from lspca.batch.jobs import KILLED, Failed, Job, Outcome, run_apart
from lspca.common import InputError, Progress, stated_limits

CONNECT_SECONDS = 10


def run_on_cluster(scheduler: str, progress: Progress, jobs: Sequence[Job]) -> Iterator[Outcome]:
    """Yield outcomes as jobs finish. Dask hands a dead worker's jobs to the others.

    Each job runs in a child of the worker, because Dask blames a worker's death on all its jobs.
    """
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "Running on a cluster needs Dask, which is not installed. Install LSPCA with "
            'its "cluster" extra, or run: pip install "dask[distributed]"'
        ) from error

    progress(0.0, "Waiting for workers")
    with _quiet(), _connect(scheduler) as client:
        try:
            # Not pure: the files may have changed since another run submitted an equal job.
            submit = partial(client.submit, run_apart, limits=stated_limits(), pure=False)
            pending = {submit(job): job for job in jobs}
            for future in distributed.as_completed(pending, loop=client.loop):
                progress(0.0, "")
                yield _outcome(future, pending[future])
        except Exception as error:
            if client.status == "running" and not isinstance(error, CancelledError):
                raise
            raise InputError(
                f"The Dask scheduler at {scheduler} stopped answering. Start it again and repeat "
                "the command; the finished recordings are kept."
            ) from error


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a lost connection as several tracebacks, besides raising it."""
    loggers = map(logging.getLogger, ("distributed", "distributed.client", "tornado", "asyncio"))
    levels = {logger: logger.level for logger in loggers}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def _connect(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Check that `dask scheduler` is running, "
            "and give the address that it prints, such as tcp://127.0.0.1:8786."
        ) from error


def _outcome(future: Any, job: Job) -> Outcome:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return Failed(job.recording, KILLED)
    except Exception as error:  # such as a worker without LSPCA
        if future.cancelled() or future.client.status != "running":
            raise CancelledError from error
        cause = f"The cluster could not run it ({type(error).__name__}: {error})"
        return Failed(job.recording, f"{cause}. Run the command again to retry it.")
