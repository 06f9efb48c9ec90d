"""One recording's work: analyse it unless that is done already, and never raise."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from lspca.cohort.finding import Source
from lspca.cohort.interrupts import uninterrupted
from lspca.cohort.table import band_rows
from lspca.common.aliases import Progress
from lspca.common.analysis import Analysis
from lspca.common.errors import InputError
from lspca.common.version import __version__
from lspca.model.workflow import analyse
from lspca.recordings.files import file_states
from lspca.results.netcdf import load_analysis, save
from lspca.results.report import report
from lspca.summaries.findings import describe

# Kept inside the result, so that one atomic write stores both the result and what it was made of.
FINGERPRINT = "input_fingerprint"


@dataclass(frozen=True)
class Job:
    """What to analyse, how, and where the results go. It is sent to workers, so it stays small."""

    source: Source
    settings: Mapping[str, Mapping[str, Any]]
    out: Path
    with_report: bool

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
    rows: pd.DataFrame
    reused: bool


@dataclass(frozen=True)
class Failed:
    source: Source
    cause: str


Outcome = Done | Failed


def reuse(job: Job) -> Done | None:
    """Give the outcome that an earlier run left, if nothing remains to be done."""
    if job.with_report and not job.report_path.is_file():
        return None
    analysis = _current_result(job)
    return None if analysis is None else _done(job, analysis, reused=True)


def run(job: Job, progress: Progress | None = None) -> Outcome:
    """Write whichever of the result and the report is missing or out of date."""
    try:
        analysis = _current_result(job) or _new_result(job, progress)
        if job.with_report:
            report(analysis, job.report_path)
        return _done(job, analysis, reused=False)
    except InputError as error:
        return Failed(job.source, str(error))
    except MemoryError:
        return Failed(job.source, "There is not enough memory. Choose less with `tmax`.")
    except Exception as error:  # even a fault of ours must not cost the other recordings
        return Failed(job.source, f"Unexpected {type(error).__name__}: {error}")


def _current_result(job: Job) -> Analysis | None:
    try:
        with uninterrupted():
            analysis = load_analysis(job.result_path)
        return analysis if analysis.fit.attrs.get(FINGERPRINT) == _fingerprint(job) else None
    except (InputError, OSError):
        return None


def _new_result(job: Job, progress: Progress | None) -> Analysis:
    fingerprint = _fingerprint(job)  # first, in case the file grows while it is analysed
    analysis = analyse(job.source.files, job.settings, progress)
    analysis.fit.attrs[FINGERPRINT] = fingerprint
    job.report_path.unlink(missing_ok=True)  # so that a report always matches the result beside it
    with uninterrupted():
        save(analysis, job.result_path)
    return analysis


def _done(job: Job, analysis: Analysis, *, reused: bool) -> Done:
    fit = analysis.fit
    rows = band_rows(job.source.name, fit)
    return Done(job.source, describe(fit), fit.attrs["notices"], rows, reused)


def _fingerprint(job: Job) -> str:
    """Digest what a result depends on: the version, the settings and the files' state."""
    made_of = json.dumps([__version__, job.settings, file_states(job.source.files)], sort_keys=True)
    return hashlib.sha256(made_of.encode()).hexdigest()
