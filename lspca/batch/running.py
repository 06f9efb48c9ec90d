"""Run a batch of jobs, here or in other processes, and join their rows in one table."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile

from lspca.batch.cluster import run_on_cluster
from lspca.batch.jobs import KILLED, Done, Failed, Job, Outcome, reuse, run, run_apart
from lspca.common import InputError, Progress, own_process, stop_processes
from lspca.kernels import needs_compiling, say_compiling
from lspca.results import write_rows

Runner = Callable[[Sequence[Job]], Iterator[Outcome]]


def run_batch(
    jobs: Sequence[Job], out: Path, n_workers: int | None, scheduler: str | None, progress: Progress
) -> Iterator[Outcome]:
    """Run jobs that share a task, and yield each outcome as it arrives.

    `progress` follows only a job that runs in this process.
    """
    table = out / name if (name := jobs[0].task.table) else None
    _check_folder(jobs, out, table)
    done = {}
    for job in jobs:
        if earlier := reuse(job):
            done[job.recording] = earlier
            yield earlier

    remaining = [job for job in jobs if job.recording not in done]
    outcomes: Iterator[Outcome] = (run(job, progress) for job in remaining)
    if remaining and scheduler:
        outcomes = _with_retry(remaining, partial(run_on_cluster, scheduler, progress))
    elif remaining and n_workers:
        outcomes = _with_retry(remaining, partial(_run_in_processes, n_workers))
    elif remaining and jobs[0].task.needs_solver and needs_compiling():
        say_compiling()
    for outcome in outcomes:
        if isinstance(outcome, Done):
            if table:
                table.unlink(missing_ok=True)  # the old table is now out of date
            done[outcome.recording] = outcome
        yield outcome

    if done and table:
        _write_table([done[job.recording] for job in jobs if job.recording in done], table)
    for leftover in out.glob(".lspca-*.part"):  # from a run or a worker that was killed
        leftover.unlink(missing_ok=True)


def _run_in_processes(n_workers: int, jobs: Sequence[Job]) -> Iterator[Outcome]:
    with ThreadPoolExecutor(n_workers) as threads:
        try:
            if jobs[0].task.needs_solver:
                threads.submit(_warn_of_compiling)
            for future in as_completed([threads.submit(run_apart, job) for job in jobs]):
                yield future.result()
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
            stop_processes()


def _warn_of_compiling() -> None:
    """Say if the solver must be compiled. A worker checks, since it loads the solver anyway."""
    with own_process() as process:
        if process.call(needs_compiling):
            say_compiling()


def _with_retry(jobs: Sequence[Job], runner: Runner) -> Iterator[Outcome]:
    """Retry alone each job whose process died, since another job may have used up the memory."""
    killed = set()
    for outcome in runner(jobs):
        if isinstance(outcome, Failed) and outcome.cause == KILLED:
            killed.add(outcome.recording)
        else:
            yield outcome
    for job in jobs:
        if job.recording in killed:
            yield from runner([job])


def _check_folder(jobs: Sequence[Job], out: Path, table: Path | None) -> None:
    """Create the folder and check that it is writable, before any job runs."""
    if table and any(table in job.recording.files for job in jobs):
        raise InputError(f"The results would replace the input {table.name}. Choose another `out`.")
    try:
        out.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=out).close()
    except OSError as error:
        raise InputError(
            f"Results cannot be written to {out.name} ({error.strerror}). "
            "Give `out` a folder that may be written to."
        ) from error


def _write_table(finished: Sequence[Done], path: Path) -> None:
    """Join the recordings' rows, each preceded by the recording's name and its file's name."""
    columns, rows = dict.fromkeys(["recording", "file"]), []
    for done in finished:
        names = {"recording": done.recording.name, "file": done.recording.files[0].name}
        table = done.summary.table
        columns |= dict.fromkeys(table)
        for cells in zip(*table.values(), strict=True):
            rows.append(names | dict(zip(table, cells, strict=True)))
    write_rows([columns, *(map(row.get, columns) for row in rows)], path)
