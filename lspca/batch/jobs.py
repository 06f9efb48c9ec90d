"""One recording's job: compute its result unless an earlier run did, and never raise.

A saved result ends in a *receipt*: one line with a fingerprint of its inputs, its summary and a
checksum of the file. A rerun reads the receipt and need not load the result. NetCDF readers
ignore the line.
"""

import hashlib
import json
import zlib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import lspca
from lspca.batch.inputs import RecordingFiles
from lspca.batch.tasks import Settings, Summary, Task
from lspca.common import (
    InputError,
    ProcessEndedError,
    Progress,
    __version__,
    own_process,
    uninterrupted,
)
from lspca.recordings import file_states

# An attribute of the result, so that one atomic write stores the result and its fingerprint.
FINGERPRINT = "input_fingerprint"
_RECEIPT_MARK = b"\nlspca receipt "
KILLED = (
    "The process that worked on it ended, because the file is damaged or memory ran out. "
    "Export it again, or choose less with `tmax`."
)


@dataclass(frozen=True)
class Job:
    """What to analyse, how, and where the results go. It is sent to workers, so it stays small."""

    recording: RecordingFiles
    settings: Settings
    out: Path
    with_report: bool
    task: Task

    @property
    def result_path(self) -> Path:
        return self.out / f"{self.recording.name}.nc"

    @property
    def report_path(self) -> Path:
        return self.out / f"{self.recording.name}.html"


@dataclass(frozen=True)
class Done:
    """A finished job. `reused` says that an earlier run had written all its files."""

    recording: RecordingFiles
    summary: Summary
    reused: bool = False


@dataclass(frozen=True)
class Failed:
    recording: RecordingFiles
    cause: str


Outcome = Done | Failed


def reuse(job: Job) -> Done | None:
    """Give the outcome of an earlier run, if nothing remains to be done."""
    if not job.result_path.is_file() or (job.with_report and not job.report_path.is_file()):
        return None
    summary = _read_receipt(job.result_path, _fingerprint(job))
    if summary is None and (result := _current_result(job)) is not None:
        summary = job.task.summarise(result)
    return None if summary is None else Done(job.recording, summary, reused=True)


def run(job: Job, progress: Progress | None = None) -> Outcome:
    """Write whichever of the result and the report is missing or out of date."""
    try:
        if (result := _current_result(job)) is None:
            result, summary = _new_result(job, progress)
        else:
            summary = job.task.summarise(result)
        if job.with_report:
            job.task.report(result, job.report_path, job.recording.files, job.settings)
        return Done(job.recording, summary)
    except InputError as error:
        return Failed(job.recording, str(error))
    except MemoryError:
        return Failed(job.recording, "There is not enough memory. Choose less with `tmax`.")
    except Exception as error:  # even a bug must not stop the other recordings
        return Failed(job.recording, f"Unexpected {type(error).__name__}: {error}")


def run_apart(job: Job) -> Outcome:
    """Run a job in a process of its own, so that a crash cannot end the caller."""
    try:
        with own_process() as process:
            return process.call(run, job)
    except ProcessEndedError:
        return Failed(job.recording, KILLED)


def _current_result(job: Job) -> Any:
    """Load the saved result. Give None if it is missing, damaged or out of date."""
    try:
        if not job.result_path.is_file():
            return None
        from lspca.results import load_whole

        with uninterrupted():
            result = load_whole(job.result_path)
        return result if _attributes(result).get(FINGERPRINT) == _fingerprint(job) else None
    except (InputError, OSError):
        return None


def _new_result(job: Job, progress: Progress | None) -> tuple[Any, Summary]:
    fingerprint = _fingerprint(job)  # first, in case the file grows while it is analysed
    result = job.task.compute(job.recording.files, job.settings, progress)
    summary = job.task.summarise(result)
    _attributes(result)[FINGERPRINT] = fingerprint
    job.report_path.unlink(missing_ok=True)  # so that a report always matches the result beside it
    with uninterrupted():
        job.task.save(result, job.result_path, job.recording.files)
        _add_receipt(job.result_path, fingerprint, summary)
    return result, summary


def _attributes(result: Any) -> dict[str, Any]:
    return (result.fit if isinstance(result, lspca.Analysis) else result).attrs


def _fingerprint(job: Job) -> str:
    """Digest what a result depends on: the version, the task, its settings and the files' state."""
    inputs = [__version__, job.task.name, job.settings, file_states(job.recording.files)]
    return hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()


def _add_receipt(path: Path, fingerprint: str, summary: Summary) -> None:
    """Append the receipt. If this is cut short, the result before it is still whole."""
    receipt = json.dumps([fingerprint, asdict(summary)]).encode()
    checksum = zlib.crc32(receipt, zlib.crc32(path.read_bytes()))
    with path.open("ab") as file:
        file.write(_RECEIPT_MARK + b"%08x" % checksum + receipt)


def _read_receipt(path: Path, fingerprint: str) -> Summary | None:
    """Give the stored summary, if the file is unchanged and has this fingerprint."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    end = stored.rfind(_RECEIPT_MARK)
    result, line = memoryview(stored)[:end], stored[end:].removeprefix(_RECEIPT_MARK)
    checksum, receipt = line[:8], line[8:]
    if checksum != b"%08x" % zlib.crc32(receipt, zlib.crc32(result)):
        return None
    stated, summary = json.loads(receipt)
    # By position, because the fields of older receipts have other names.
    return Summary(*summary.values()) if stated == fingerprint else None
