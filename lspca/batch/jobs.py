"""One recording's job: compute its result unless an earlier run did, and never raise."""

import stat
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import lspca
from lspca.batch.earlier import is_report
from lspca.batch.identity import Identity, file_digest
from lspca.batch.inputs import RecordingFiles
from lspca.batch.publishing import notice_of, publish, set_aside, staged
from lspca.batch.receipts import Receipt, amend_receipt, read_receipt
from lspca.batch.tasks import Settings, Summary, Task
from lspca.common import InputError, ProcessEndedError, Progress, own_process, uninterrupted
from lspca.results import NoRoomError

# An attribute too, so that a result is still up to date after it was saved again with notes.
FINGERPRINT = "input_fingerprint"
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

    def identity(self) -> Identity:
        return Identity([self.task.name, self.settings], self.recording.files)


@dataclass(frozen=True)
class Done:
    """A finished job. `reused` says that an earlier run had written all its files."""

    recording: RecordingFiles
    summary: Summary
    reused: bool = False
    set_aside: Sequence[str] = ()  # a sentence for each file


@dataclass(frozen=True)
class Failed:
    recording: RecordingFiles
    cause: str
    ends_batch: bool = False  # the other jobs would fail for the same cause


Outcome = Done | Failed


def reuse(job: Job, identity: Identity) -> Done | None:
    """Give the outcome of an earlier run, if nothing remains to be done."""
    receipt = read_receipt(job.result_path)
    if job.with_report and not _has_report(job, receipt):
        return None
    if receipt is None:
        result = _current_result(job, identity)
        return None if result is None else Done(job.recording, job.task.summarise(result), True)
    if receipt.stamp != identity.stamp:
        if not identity.has(receipt.fingerprint):
            return None
        # A new stamp only saves the next run from reading the recording.
        if not job.result_path.is_symlink() and job.result_path.stat().st_mode & stat.S_IWUSR:
            with suppress(InputError):
                amend_receipt(job.result_path, replace(receipt, stamp=identity.stamp))
    return Done(job.recording, receipt.summary, reused=True)


def run(job: Job, progress: Progress | None = None) -> Outcome:
    """Write whichever of the result and the report is missing or out of date."""
    try:
        identity, receipt = job.identity(), read_receipt(job.result_path)
        is_outdated = receipt is not None and not identity.has(receipt.fingerprint)
        if is_outdated or (result := _current_result(job, identity)) is None:
            return _analyse(job, identity, progress)
        lacks_report = job.with_report and not _has_report(job, receipt)
        notices = _add_report(job, result, receipt) if lacks_report else []
        return Done(job.recording, job.task.summarise(result), set_aside=notices)
    except NoRoomError as error:
        return Failed(job.recording, str(error), ends_batch=True)
    except InputError as error:
        return Failed(job.recording, str(error))
    except MemoryError:
        return Failed(job.recording, "There is not enough memory. Choose less with `tmax`.")
    except Exception as error:  # even a bug must not stop the other recordings
        return Failed(job.recording, f"Unexpected {type(error).__name__}: {error}")


def run_apart(job: Job, limits: Mapping[str, str] | None = None) -> Outcome:
    """Run a job in a process of its own, so that a crash cannot end the caller."""
    try:
        with own_process() as process:
            return process.call(run, job, limits=limits)
    except ProcessEndedError:
        return Failed(job.recording, KILLED)


def _current_result(job: Job, identity: Identity) -> Any:
    """Load the saved result. Give None if it is missing, damaged or out of date."""
    try:
        if not job.result_path.is_file():
            return None
        from lspca.results import load_whole

        with uninterrupted():
            result = load_whole(job.result_path)
        return result if identity.has(_attributes(result).get(FINGERPRINT)) else None
    except (InputError, OSError):
        return None


def _analyse(job: Job, identity: Identity, progress: Progress | None) -> Done:
    files = job.recording.files
    fingerprint = identity.fingerprint  # first, in case the file grows while it is analysed
    result = job.task.compute(files, job.settings, progress)
    receipt = Receipt(fingerprint, job.task.summarise(result), job.task.name, identity.stamp)
    _attributes(result)[FINGERPRINT] = fingerprint
    with staged(job.result_path) as draft:
        job.task.save(result, draft, files)
        with uninterrupted():
            notices = publish(draft, job.result_path, receipt)
    if job.with_report:  # afterwards, so that a report that fails does not cost the result
        notices += _add_report(job, result, read_receipt(job.result_path))
    return Done(job.recording, receipt.summary, set_aside=notices)


def _has_report(job: Job, receipt: Receipt | None) -> bool:
    path = job.report_path
    return is_report(path) and (receipt is None or path.name in receipt.beside)


def _add_report(job: Job, result: Any, receipt: Receipt | None) -> list[str]:
    path = job.report_path
    with staged(path) as draft:
        job.task.report(result, draft, job.recording.files, job.settings)
        digest = str(file_digest(draft))
        with uninterrupted():
            if receipt:
                beside = receipt.beside | {path.name: digest}
                amend_receipt(job.result_path, replace(receipt, beside=beside))
            is_taken = path.exists() and file_digest(path) != digest
            notices = [notice_of(path, set_aside(path))] if is_taken else []
            draft.replace(path)
    return notices


def _attributes(result: Any) -> dict[str, Any]:
    return (result.fit if isinstance(result, lspca.Analysis) else result).attrs
