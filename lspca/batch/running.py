"""A whole cohort: what is missing is computed, then the one table is written."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile

from lspca.batch.cluster import run_on_cluster
from lspca.batch.jobs import KILLED, Done, Failed, Job, Outcome, reuse, run, run_apart
from lspca.batch.table import write_table
from lspca.common import InputError, Progress, own_process, stop_processes
from lspca.kernels import needs_compiling, say_compiling

Runner = Callable[[Sequence[Job]], Iterator[Outcome]]


def run_cohort(
    jobs: Sequence[Job], out: Path, n_workers: int | None, scheduler: str | None, progress: Progress
) -> Iterator[Outcome]:
    """Give each job's outcome as it comes; `progress` follows the job that is running here.

    The jobs are all of one kind.
    """
    table = out / name if (name := jobs[0].kind.table) else None
    _claim_folder(jobs, out, table)
    done = {}
    for job in jobs:
        if earlier := reuse(job):
            done[job.source] = earlier
            yield earlier

    remaining = [job for job in jobs if job.source not in done]
    outcomes: Iterator[Outcome] = (run(job, progress) for job in remaining)
    if remaining and scheduler:
        outcomes = _with_retry(remaining, partial(run_on_cluster, scheduler, progress))
    elif remaining and n_workers:
        outcomes = _with_retry(remaining, partial(_run_in_processes, n_workers))
    elif remaining and needs_compiling():
        say_compiling()
    for outcome in outcomes:
        if isinstance(outcome, Done):
            if table:
                table.unlink(missing_ok=True)  # an older one no longer tells the truth
            done[outcome.source] = outcome
        yield outcome

    if done and table:
        sources = [job.source for job in jobs if job.source in done]
        write_table(((one.name, one.files[0].name, done[one].table) for one in sources), table)
    for leftover in out.glob(".lspca-*.part"):  # from a run or a worker that was killed
        leftover.unlink(missing_ok=True)


def _run_in_processes(n_workers: int, jobs: Sequence[Job]) -> Iterator[Outcome]:
    with ThreadPoolExecutor(n_workers) as threads:
        try:
            threads.submit(_warn_of_compiling)
            for future in as_completed([threads.submit(run_apart, job) for job in jobs]):
                yield future.result()
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
            stop_processes()


def _warn_of_compiling() -> None:
    """Ask a worker, which loads the kernel anyway and then goes on to a job."""
    with own_process() as process:
        if process.call(needs_compiling):
            say_compiling()


def _with_retry(jobs: Sequence[Job], runner: Runner) -> Iterator[Outcome]:
    """Try a job whose process died once more, alone: its neighbour may have taken the memory."""
    killed = set()
    for outcome in runner(jobs):
        if isinstance(outcome, Failed) and outcome.cause == KILLED:
            killed.add(outcome.source)
        else:
            yield outcome
    for job in jobs:
        if job.source in killed:
            yield from runner([job])


def _claim_folder(jobs: Sequence[Job], out: Path, table: Path | None) -> None:
    """Make sure that results can be written, before any time is spent on them."""
    if table and any(table in job.source.files for job in jobs):
        raise InputError(f"The results would replace the input {table.name}. Choose another `out`.")
    try:
        out.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=out).close()
    except OSError as error:
        raise InputError(
            f"Results cannot be written to {out.name} ({error.strerror}). "
            "Give `out` a folder that may be written to."
        ) from error
