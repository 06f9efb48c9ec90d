"""A whole cohort: what is missing is computed, then the one table is written."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryFile

from lspca.cohort.cluster import run_on_cluster
from lspca.cohort.jobs import Done, Job, Outcome, reuse, run
from lspca.cohort.table import TABLE_NAME, write_band_table
from lspca.common.aliases import Progress
from lspca.common.errors import InputError


def run_cohort(
    jobs: Sequence[Job], out: Path, n_workers: int | None, scheduler: str | None, progress: Progress
) -> Iterator[Outcome]:
    """Give each job's outcome as it comes; `progress` follows the job that is running here."""
    _claim_folder(jobs, out)
    done = {}
    for job in jobs:
        if earlier := reuse(job):
            done[job.source] = earlier
            yield earlier

    remaining = [job for job in jobs if job.source not in done]
    outcomes: Iterator[Outcome] = (run(job, progress) for job in remaining)
    if remaining and (n_workers or scheduler):
        outcomes = run_on_cluster(remaining, n_workers or 0, scheduler, progress)
    for outcome in outcomes:
        if isinstance(outcome, Done):
            (out / TABLE_NAME).unlink(missing_ok=True)  # an older table no longer tells the truth
            done[outcome.source] = outcome
        yield outcome

    if done:
        write_band_table((done[job.source].rows for job in jobs if job.source in done), out)
    for leftover in out.glob(".lspca-*.part"):  # from a run or a worker that was killed
        leftover.unlink(missing_ok=True)


def _claim_folder(jobs: Sequence[Job], out: Path) -> None:
    """Make sure that results can be written, before any time is spent on them."""
    if any(out / TABLE_NAME in job.source.files for job in jobs):
        raise InputError(f"The results would replace the input {TABLE_NAME}. Choose another `out`.")
    try:
        out.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=out).close()
    except OSError as error:
        raise InputError(
            f"Results cannot be written to {out.name} ({error.strerror}). "
            "Give `out` a folder that may be written to."
        ) from error
