"""Open a recording, whatever its format."""

import codecs
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np
import xarray as xr

from lspca.common import (
    MIN_SAMPLES,
    InputError,
    Progress,
    Reading,
    RecordingView,
    after_stage,
    counted,
    listed,
    takes,
)
from lspca.recordings.contents import Opening
from lspca.recordings.files import group_files, is_recording, main_file
from lspca.recordings.formats.choosing import open_contents
from lspca.recordings.stored import StoredRecording

__all__ = ["group_files", "is_recording", "open_recording", "read"]

Paths = str | PathLike[str] | Sequence[str | PathLike[str]]
# Fewer samples cannot show whether a table was understood.
_FEWEST_SAMPLES = 8
# Slower sampling cannot hold even the delta rhythm, which reaches 4 Hz, with any margin.
_SLOWEST_EEG = 10.0
# The share of the progress bar for unpacking and parsing, where a format needs them.
_OPENING_SHARE = 0.9


@takes(Reading)
def read(paths: Paths, options: Reading, *, progress: Progress | None = None) -> xr.DataArray:
    """Read a recording's signal channels as an array of shape (time, channel).

    Parameters
    ----------
    paths
        A file, a zip, or the several files of one recording. BIDS sidecars are found beside it.
    options
    progress
        As for `fit`.

    Returns
    -------
    xarray.DataArray
        EEG is in µV, `time` in seconds, and missing values are NaN. `attrs["notices"]` says what
        was assumed or left out, and `attrs["annotations"]` holds the file's events.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import lspca
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "simulated.csv")
    ...     lspca.simulate(p=8, n=256).to_pandas().to_csv(path, index=False)
    ...     x = lspca.read(path, sfreq=128, tmax=1)
    >>> x.shape
    (128, 8)
    """
    reporter = _Reporter(progress)
    with _opened(paths, options, reporter) as stored:
        recording = stored.piece(progress=reporter.between(reporter.done, 1.0))
    reporter.report(1.0, "Read")
    _check_values(RecordingView(recording), options)
    return recording


@takes(Reading)
def open_recording(
    paths: Paths, options: Reading, *, progress: Progress | None = None
) -> AbstractContextManager[StoredRecording]:
    """Open a recording as `read` does, to load it piece by piece inside a `with` block.

    The limit on values applies to each piece. A format that can only be loaded whole is sliced.
    """
    return _opened(paths, options, _Reporter(progress))


@dataclass
class _Reporter:
    """Passes on progress that never goes back, and remembers whether the caller cancelled."""

    progress: Progress | None
    done: float = 0.0
    cancelled: bool = False

    def between(self, start: float, stop: float) -> Progress:
        return lambda share, text: self.report(start + share * (stop - start), text)

    def report(self, share: float, text: str) -> None:
        self.done = max(self.done, share)
        if self.progress:
            self.cancelled = True
            self.progress(self.done, text)
            self.cancelled = False


@contextmanager
def _opened(paths: Paths, options: Reading, reporter: _Reporter) -> Iterator[StoredRecording]:
    _check_encoding(options.encoding)
    path, *companions = _one_recording(paths)
    explained = _explaining(path, reporter)
    with ExitStack() as cleanup:
        # On Windows a file that a failed library has left open cannot be removed.
        folder = tempfile.TemporaryDirectory(prefix="lspca-", ignore_cleanup_errors=True)
        scratch = Path(cleanup.enter_context(folder))
        unpacking = reporter.between(0.0, _OPENING_SHARE)
        opening = Opening(path, companions, options, scratch, unpacking, cleanup)
        contents = explained(open_contents)(opening)
        contents = replace(contents, load=explained(contents.load))
        stored = explained(StoredRecording)(contents, options)
        attrs = {**stored.head.attrs, "source": path.name}
        stored.head.attrs = after_stage(attrs, "read", options.changed())
        _check_shape(RecordingView(stored.head), stored.n_samples, options)
        yield stored


@contextmanager
def _explaining(path: Path, reporter: _Reporter) -> Iterator[None]:
    """Replace a library's failure, whose text may hold paths or a patient's name, with our own."""
    try:
        yield
    except Exception as error:
        if isinstance(error, InputError) or reporter.cancelled:
            raise
        if isinstance(error, MemoryError):
            cause = "there is not enough memory. Choose a time range or fewer channels"
        elif isinstance(error, FileNotFoundError):
            missing = Path(error.filename).name if error.filename else "one of its files"
            cause = f"{missing} is missing. Keep the recording's files in one folder"
        elif isinstance(error, PermissionError):
            cause = "permission is denied. Close any program that has it open, or copy it"
        else:
            cause = "it is damaged, cut short or not what its name says. Copy or export it again"
        raise InputError(f"{path.name} could not be read: {cause}.") from error


def _one_recording(paths: Paths) -> list[Path]:
    given = [paths] if isinstance(paths, str | PathLike) else paths
    files = [Path(path).expanduser().absolute() for path in given]
    if not files:
        raise InputError("No file was given. Choose a recording.")
    if absent := [path.name for path in files if not path.exists()]:
        raise InputError(f"There is no file {listed(absent)}. Check the name and the folder.")
    groups = group_files(files)
    if len(groups) > 1:
        names = listed([group[0].name for group in groups])
        raise InputError(f"These files are separate recordings: {names}. Open one at a time.")
    first, *others = groups[0]
    return [
        first if first.suffix == ".fif" and "eve." not in first.name else main_file(first),
        *others,
    ]


def _check_encoding(encoding: str | None) -> None:
    try:
        codecs.lookup(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"The encoding {encoding!r} is not known. Try 'utf-8' or 'cp1252'."
        ) from None


def _check_shape(head: RecordingView, n_samples: int, options: Reading) -> None:
    name = head.source
    remedy = (
        f"Ask for others with `channels`: {listed(head.left_out)}."
        if head.left_out
        else "Export the recording with all its channels."
    )
    if not n_samples:
        raise InputError(f"{name} has a header but no samples. Export the recording again.")
    if head.is_eeg and head.sfreq and head.sfreq < _SLOWEST_EEG:
        raise InputError(
            f"{name} is sampled at {head.sfreq:.3g} Hz, too slowly to hold any EEG rhythm. Export "
            "the raw EEG at its full rate (in Mind Monitor, set the recording interval to "
            "Constant), or give `sfreq` if that rate is wrong."
        )
    if n_samples < _FEWEST_SAMPLES:
        raise InputError(
            f"{name} is too short: it has {counted(n_samples, 'sample')}, and a spectrum needs at "
            f"least {MIN_SAMPLES}. Use a longer recording, or widen `tmin` to `tmax`."
        )
    if not head.n_channels:
        raise InputError(f"{name} has no signal channel. {remedy}")
    if head.n_channels == 1 and not isinstance(options.channels, list):
        raise InputError(
            f"{name} has only one signal channel, and components need at least two. {remedy}"
        )


def _check_values(recording: RecordingView, options: Reading) -> None:
    if any(np.fmax.reduce(series) > np.fmin.reduce(series) for series in recording.samples.T):
        return
    if options.tmin is not None or options.tmax is not None:
        raise InputError(
            f"Every channel of {recording.source} is constant or missing in the time range asked "
            "for. Choose another with `tmin` and `tmax`."
        )
    if np.isnan(recording.samples).all():
        raise InputError(f"Every value in {recording.source} is missing. Export it again.")
    raise InputError(
        f"Every channel of {recording.source} is constant, so there is nothing to analyse. "
        "Check that the amplifier was recording, and export it again."
    )
