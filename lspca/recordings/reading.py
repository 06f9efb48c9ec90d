"""Open a recording, whatever its format."""

import codecs
import math
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
import xarray as xr

from lspca.common.aliases import Progress
from lspca.common.errors import InputError
from lspca.common.provenance import after_stage
from lspca.common.wording import listed
from lspca.recordings.assembly import assemble
from lspca.recordings.contents import Opening, Options, check_rate
from lspca.recordings.files import group_files, is_recording, main_file
from lspca.recordings.formats import open_contents

__all__ = ["group_files", "is_recording", "read"]

# Fewer samples give no spectrum to speak of.
_FEWEST_SAMPLES = 8
# Slower sampling cannot hold even the delta rhythm, which reaches 4 Hz, with any margin.
_SLOWEST_EEG = 10.0
# The share of the progress bar for unpacking and parsing, where a format needs them.
_OPENING_SHARE = 0.9


def read(
    paths: str | PathLike[str] | Sequence[str | PathLike[str]],
    *,
    sfreq: float | None = None,
    channels: Sequence[str] | str | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    is_eeg: bool | None = None,
    units: str | None = None,
    variable: str | None = None,
    channels_in: Literal["rows", "columns"] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    progress: Progress | None = None,
) -> xr.DataArray:
    """Read a recording's signal channels as an array of shape (time, channel).

    EEG is in µV and missing values are NaN. `attrs["notices"]` says what was assumed or left out.

    Parameters
    ----------
    paths
        A file, a zip, or the several files of one recording.
    sfreq
        Samples per second. It replaces the rate of a table or array, but not an amplifier's.
    channels
        The names to read, which may be ones that are otherwise left out, or "all".
    tmin, tmax
        Read from `tmin` up to `tmax`, in seconds; in samples if there is no rate.
    is_eeg
        Whether the recording is EEG, if the format and the names mislead.
    units
        The unit that the file's values are in, such as "mV", if it states none or a wrong one.
    variable
        The variable, sheet or member of a zip that holds the samples.
    channels_in
        Whether the channels of a table or matrix are its "rows" or its "columns".
    decimal, encoding
        The decimal mark and the encoding of a text table.
    progress
        Called with the share done and what is happening. An exception in it cancels the read.
    """
    if channels is not None and not (isinstance(channels, str) and channels == "all"):
        channels = [channels] if isinstance(channels, str) else [str(name) for name in channels]
    options = Options(
        sfreq=check_rate(sfreq),
        channels=channels,
        tmin=_check_time("tmin", tmin),
        tmax=_check_time("tmax", tmax),
        is_eeg=None if is_eeg is None else bool(is_eeg),
        units=units or None,
        variable=variable or None,
        channels_in=channels_in,
        decimal=decimal,
        encoding=encoding or None,
    )
    _check_choices(options)
    path, *companions = _one_recording(paths)
    reporter = _Reporter(progress)
    with ExitStack() as cleanup, _explaining(path, reporter):
        scratch = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="lspca-")))
        unpacking = reporter.between(0.0, _OPENING_SHARE)
        contents = open_contents(Opening(path, companions, options, scratch, unpacking, cleanup))
        recording = assemble(contents, options, reporter.between(reporter.done, 1.0))
        reporter.report(1.0, "Read")
    _check_usable(recording, path.name, options)
    settings = {name: value for name, value in asdict(options).items() if value is not None}
    recording.attrs = after_stage({**recording.attrs, "source": path.name}, "read", settings)
    return recording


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


def _one_recording(paths: str | PathLike[str] | Sequence[str | PathLike[str]]) -> list[Path]:
    given = [paths] if isinstance(paths, str | PathLike) else paths
    files = [Path(path).expanduser() for path in given]
    if not files:
        raise InputError("No file was given. Choose a recording.")
    if absent := [path.name for path in files if not path.exists()]:
        raise InputError(f"There is no file {listed(absent)}. Check the name and the folder.")
    groups = group_files(files)
    if len(groups) > 1:
        names = listed([group[0].name for group in groups])
        raise InputError(f"These files are separate recordings: {names}. Open one at a time.")
    first, *others = groups[0]
    return [first if first.suffix == ".fif" else main_file(first), *others]


def _check_time(name: str, value: float | None) -> float | None:
    if value is not None and (not isinstance(value, Real) or math.isnan(value)):
        raise InputError(f"`{name}` must be a number of seconds, not {value!r}.")
    return None if value is None else float(value)


def _check_choices(options: Options) -> None:
    for name, allowed in (("channels_in", ("rows", "columns")), ("decimal", (".", ","))):
        if (value := getattr(options, name)) not in (None, *allowed):
            raise InputError(f"`{name}` must be {allowed[0]!r} or {allowed[1]!r}, not {value!r}.")
    try:
        codecs.lookup(options.encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"The encoding {options.encoding!r} is not known. Try 'utf-8' or 'cp1252'."
        ) from None


def _check_usable(recording: xr.DataArray, name: str, options: Options) -> None:
    n, p = recording.shape
    sfreq, left_out = recording.attrs["sfreq"], list(recording.attrs["left_out"])
    remedy = (
        f"Ask for others with `channels`: {listed(left_out)}."
        if left_out
        else "Export the recording with all its channels."
    )
    if not n:
        raise InputError(f"{name} has a header but no samples. Export the recording again.")
    if recording.attrs["is_eeg"] and sfreq and sfreq < _SLOWEST_EEG:
        raise InputError(
            f"{name} is sampled at {sfreq:.3g} Hz, too slowly to hold any EEG rhythm. Export the "
            "raw EEG at its full rate (in Mind Monitor, set the recording interval to Constant), "
            "or give `sfreq` if that rate is wrong."
        )
    if n < _FEWEST_SAMPLES:
        raise InputError(
            f"{name} is too short: it has {n} sample{'s' * (n > 1)}, and a spectrum needs at "
            f"least {_FEWEST_SAMPLES}. Use a longer recording or time range."
        )
    if not p:
        raise InputError(f"{name} has no signal channel. {remedy}")
    if p == 1 and not isinstance(options.channels, list):
        raise InputError(
            f"{name} has only one signal channel, and components need at least two. {remedy}"
        )
    highest, lowest = np.fmax.reduce(recording.values), np.fmin.reduce(recording.values)
    if np.isnan(highest).all():
        raise InputError(f"Every value in {name} is missing. Export the recording again.")
    if not (highest > lowest).any():
        raise InputError(
            f"Every channel of {name} is constant, so there is nothing to analyse. "
            "Check that the amplifier was recording, and export it again."
        )
