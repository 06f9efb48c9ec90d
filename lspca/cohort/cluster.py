"""Running jobs on a Dask cluster: a new local one, or one that is already there."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

from lspca.cohort.jobs import Failed, Job, Outcome, run
from lspca.common.aliases import Progress
from lspca.common.errors import InputError

LOOPBACK = "127.0.0.1"
CONNECT_SECONDS = 10


def run_on_cluster(
    jobs: Sequence[Job], n_workers: int, scheduler: str | None, progress: Progress
) -> Iterator[Outcome]:
    """Give outcomes as they finish. Dask hands a dead worker's jobs to the others."""
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "Running on several workers needs Dask, which is not installed. Install LSPCA with "
            'its "cluster" extra, or run: pip install "dask[distributed]"'
        ) from error

    with ExitStack() as cleanup:
        progress(0.0, "Waiting for workers")
        if scheduler is None:
            cluster = cleanup.enter_context(_local_cluster(min(n_workers, len(jobs))))
            scheduler = cluster.scheduler_address
        client = cleanup.enter_context(_connect(scheduler))
        # Not pure: the files may have changed since another run submitted an equal job.
        pending = {client.submit(run, job, pure=False): job for job in jobs}
        for future in distributed.as_completed(pending, loop=client.loop):
            progress(0.0, "")
            yield _outcome(future, pending[future])


def _local_cluster(n_workers: int) -> Any:
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,  # Dask would kill a worker whose one long recording takes over its share
        silence_logs=logging.CRITICAL,
    )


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
        cause = "Every worker that tried it died, probably for lack of memory"
    except Exception as error:  # such as a lost scheduler, or a worker without LSPCA
        cause = f"The cluster could not run it ({type(error).__name__}: {error})"
    return Failed(job.source, f"{cause}. Run the command again to retry it.")
