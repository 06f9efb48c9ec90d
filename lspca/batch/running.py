"""Run a batch of jobs, here or in other processes, and join their rows in one table."""

from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile

from lspca.batch.cluster import run_on_cluster
from lspca.batch.jobs import KILLED, Done, Failed, Job, Outcome, reuse, run, run_apart
from lspca.batch.publishing import notice_of, set_aside, staged
from lspca.batch.table import Rows, holds, is_own_table, joined
from lspca.common import InputError, Progress, own_process, stop_processes
from lspca.kernels import needs_compiling, say_compiling
from lspca.recordings import unchanging_folders
from lspca.results import explained, remove_abandoned, write_rows

Runner = Callable[[Sequence[Job]], Iterator[Outcome]]


def run_batch(
    jobs: Sequence[Job],
    out: Path,
    n_workers: int | None,
    scheduler: str | None,
    progress: Progress,
    tell: Callable[[list[str]], None] = print,
) -> Iterator[Outcome]:
    """Run jobs that share a task, and yield each outcome as it arrives.

    `progress` follows only a job that runs in this process. `tell` hears of a table set aside.
    """
    table = out / name if (name := jobs[0].task.table) else None
    _check_folder(jobs, out, table)
    identities, done = [], {}
    with unchanging_folders():
        for job in jobs:
            with suppress(OSError):  # running the job will report it
                identities.append((job, job.identity()))
    for job, identity in identities:
        if earlier := reuse(job, identity):
            done[job.recording] = earlier
            yield earlier

    remaining = [job for job in jobs if job.recording not in done]
    # Asked now, while the results that the table was made from are still there.
    is_own, kept = bool(table and remaining and is_own_table(table)), None
    try:
        with closing(_outcomes(remaining, n_workers, scheduler, progress)) as outcomes:
            for outcome in outcomes:
                if isinstance(outcome, Done):
                    kept = _withdraw(table, is_own) or kept
                    done[outcome.recording] = outcome
                elif outcome.ends_batch:
                    raise InputError(outcome.cause)
                yield outcome
        if done and table:
            found = (job.recording for job in jobs if job.recording in done)
            rows = joined((each.name, each.files[0].name, done[each].summary) for each in found)
            if not holds(table, rows):
                kept = _replace(table, rows) or kept
            if kept and holds(kept, rows):
                kept.unlink()
                kept = None
    finally:
        remove_abandoned(out)  # by a worker that was killed
        if table and kept:
            tell([notice_of(table, kept)])


def _outcomes(
    jobs: Sequence[Job], n_workers: int | None, scheduler: str | None, progress: Progress
) -> Generator[Outcome, None, None]:
    if jobs and scheduler:
        yield from _with_retry(jobs, partial(run_on_cluster, scheduler, progress))
    elif jobs and n_workers:
        yield from _with_retry(jobs, partial(_run_in_processes, n_workers))
    elif jobs:
        if jobs[0].task.needs_solver and needs_compiling():
            say_compiling()
        yield from (run(job, progress) for job in jobs)


def _withdraw(table: Path | None, is_own: bool) -> Path | None:
    """Take away a table that is out of date. Give its new name, if it was set aside."""
    if table is None or not table.exists():
        return None
    if not is_own:
        return set_aside(table)
    with explained(table):
        table.unlink()
    return None


def _replace(table: Path, rows: Rows) -> Path | None:
    with staged(table) as draft:
        write_rows(rows, draft)
        kept = _withdraw(table, is_own_table(table))
        draft.replace(table)
    return kept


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
        remove_abandoned(out)  # first, since that may make room
        TemporaryFile(dir=out).close()
    except OSError as error:
        raise InputError(
            f"Results cannot be written to {out.name} ({error.strerror}). "
            "Give `out` a folder that may be written to."
        ) from error
