"""One recording's work: do it unless it is done already, and never raise."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lspca.batch.finding import Source
from lspca.batch.interrupts import uninterrupted
from lspca.batch.kinds import FIT, Kind, Settings, Summary
from lspca.batch.receipts import add_receipt, read_receipt
from lspca.common import InputError, ProcessEndedError, Progress, __version__, own_process
from lspca.recordings import file_states

# Kept inside the result, so that one atomic write stores both the result and what it was made of.
FINGERPRINT = "input_fingerprint"
KILLED = (
    "The process that worked on it ended, because the file is damaged or memory ran out. "
    "Export it again, or choose less with `tmax`."
)


@dataclass(frozen=True)
class Job:
    """What to analyse, how, and where the results go. It is sent to workers, so it stays small."""

    source: Source
    settings: Settings
    out: Path
    with_report: bool
    kind: Kind[Any] = FIT

    @property
    def result_path(self) -> Path:
        return self.out / f"{self.source.name}.nc"

    @property
    def report_path(self) -> Path:
        return self.out / f"{self.source.name}.html"


@dataclass(frozen=True)
class Done:
    """What a recording showed. `reused` says that an earlier run had written everything."""

    source: Source
    finding: str
    notices: list[str]
    table: dict[str, list[Any]]
    reused: bool


@dataclass(frozen=True)
class Failed:
    source: Source
    cause: str


Outcome = Done | Failed


def reuse(job: Job) -> Done | None:
    """Give the outcome that an earlier run left, if nothing remains to be done."""
    if not job.result_path.is_file() or (job.with_report and not job.report_path.is_file()):
        return None
    summary = read_receipt(job.result_path, _fingerprint(job))
    if summary is None and (result := _current_result(job)) is not None:
        summary = job.kind.summarise(result)
    return None if summary is None else _done(job, summary, reused=True)


def run(job: Job, progress: Progress | None = None) -> Outcome:
    """Write whichever of the result and the report is missing or out of date."""
    try:
        if (result := _current_result(job)) is None:
            result, summary = _new_result(job, progress)
        else:
            summary = job.kind.summarise(result)
        if job.with_report and job.kind.report:
            job.kind.report(result, job.report_path)
        return _done(job, summary, reused=False)
    except InputError as error:
        return Failed(job.source, str(error))
    except MemoryError:
        return Failed(job.source, "There is not enough memory. Choose less with `tmax`.")
    except Exception as error:  # even a fault of ours must not cost the other recordings
        return Failed(job.source, f"Unexpected {type(error).__name__}: {error}")


def run_apart(job: Job) -> Outcome:
    """Run a job in a process of its own, so that nothing it does can end the caller."""
    try:
        with own_process() as process:
            return process.call(run, job)
    except ProcessEndedError:
        return Failed(job.source, KILLED)


def _current_result(job: Job) -> Any:
    try:
        with uninterrupted():
            result = job.kind.load(job.result_path)
        return result if _attributes(result).get(FINGERPRINT) == _fingerprint(job) else None
    except (InputError, OSError):
        return None


def _new_result(job: Job, progress: Progress | None) -> tuple[Any, Summary]:
    fingerprint = _fingerprint(job)  # first, in case the file grows while it is analysed
    result = job.kind.compute(job.source.files, job.settings, progress)
    summary = job.kind.summarise(result)
    _attributes(result)[FINGERPRINT] = fingerprint
    job.report_path.unlink(missing_ok=True)  # so that a report always matches the result beside it
    with uninterrupted():
        job.kind.save(result, job.result_path)
        add_receipt(job.result_path, fingerprint, summary)
    return result, summary


def _attributes(result: Any) -> dict[str, Any]:
    from lspca.common import Analysis

    return (result.fit if isinstance(result, Analysis) else result).attrs


def _done(job: Job, summary: Summary, *, reused: bool) -> Done:
    return Done(job.source, summary.finding, summary.notices, summary.table, reused)


def _fingerprint(job: Job) -> str:
    """Digest what a result depends on: the version, the work, its settings and the files' state."""
    made_of = [__version__, job.kind.name, job.settings, file_states(job.source.files)]
    return hashlib.sha256(json.dumps(made_of, sort_keys=True).encode()).hexdigest()
