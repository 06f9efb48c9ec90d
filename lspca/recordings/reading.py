"""Open a recording: detect its format, call that format's reader, and check the result."""

import codecs
import re
import tempfile
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np
import xarray as xr

from lspca.common import (
    MIN_SAMPLES,
    InputError,
    Progress,
    Reading,
    RecordingView,
    after_stage,
    check_size,
    counted,
    is_lack_of_room,
    listed,
    sub_progress,
    takes,
)
from lspca.recordings.archives import COMPRESSED_STARTS, decompress, unzip
from lspca.recordings.bids import with_sidecars
from lspca.recordings.contents import Contents, Reader, ReadRequest, choose_largest, replace_options
from lspca.recordings.files import format_suffix, group_files, is_recording, main_file, missing_file
from lspca.recordings.formats import (
    FOLDER_SUFFIXES,
    FORMATS,
    GENERIC_MNE,
    TEXT_SUFFIXES,
    ZIP_SUFFIXES,
    Format,
)
from lspca.recordings.formats.arrays import open_npz
from lspca.recordings.formats.isolated import isolated
from lspca.recordings.spooling import HELD_VALUES, PIECE_VALUES, RecordingSpool
from lspca.recordings.stored import StoredRecording
from lspca.recordings.tables.delimited import open_delimited
from lspca.recordings.tables.spreadsheets import open_xlsx

Paths = str | PathLike[str] | Sequence[str | PathLike[str]]
# With fewer samples than this, a misread table cannot be told from a correct one.
_MIN_ROWS = 8
# In Hz. A slower rate leaves no margin above the delta band, which ends at 4 Hz.
_MIN_EEG_SFREQ = 10.0
# The share of the progress bar for unpacking and parsing, where a format needs them.
_USUALLY_ENOUGH = 10_000  # samples to see a signal in, without mapping all of a long recording
_OPENING_SHARE = 0.9

_NOT_RECORDINGS = {
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\x00|MM\x00\*": "a picture",
    rb"(?s:.{128})DICM|(?s:.{344})n\+1": "a medical image",
    rb"RIFF(?s:.{4})(?:WAVE|AVI )|ID3|(?s:.{4})ftyp": "a sound or video file",
    rb"\x80[\x02-\x05]": "a Python pickle, which is never loaded because it can run code",
    rb"Rar!|7z\xbc\xaf|(?s:.{257})ustar": "an archive other than a zip",
    rb"(?i:\s*<(?:!doctype|html|\?xml))": "a web page or XML document",
    rb'\s*(?:\{\s*"|\[\s*[\[{])': "a JSON document",
    rb"version https://git-lfs": "a Git LFS pointer to a file that has not been fetched",
}
# The main file to ask for when one of these companions is opened without it.
_MAIN_SUFFIX = {
    ".vmrk": ".vhdr",
    ".eeg": ".vhdr",
    ".fdt": ".set",
    ".amrk": ".ahdr",
    ".head": ".data",
}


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
    return _read(paths, options, progress, np.inf)


def read_spooled(
    paths: Paths, given: Mapping[str, Any], progress: Progress | None = None
) -> xr.DataArray:
    """`read`. A long recording is read in pieces, and its samples stay on disk."""
    return _read(paths, Reading(**given), progress, HELD_VALUES)


def _read(paths: Paths, options: Reading, progress: Progress | None, most: float) -> xr.DataArray:
    reporter = _ProgressReporter(progress)
    with _opened(paths, options, reporter) as stored:
        n, p = stored.n_samples, stored.head.sizes["channel"]
        if n * p <= most:
            recording = stored.piece(progress=sub_progress(reporter.report, reporter.done, 1.0))
        else:
            check_size(n, p)
            spool, size = RecordingSpool(), PIECE_VALUES // p
            for first in range(0, n, size):
                reporter.report(first / n, "Reading samples")
                spool.add(stored.piece(first, first + size))
            recording = spool.joined(stored.head)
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
    return _opened(paths, options, _ProgressReporter(progress))


@dataclass
class _ProgressReporter:
    """Reports progress that never decreases, and notes whether the callback raised to cancel."""

    progress: Progress | None
    done: float = 0.0
    cancelled: bool = False

    def report_opening(self, share: float, text: str) -> None:
        self.report(share * _OPENING_SHARE, text)

    def report(self, share: float, text: str) -> None:
        self.done = max(self.done, share)
        if self.progress:
            self.cancelled = True
            self.progress(self.done, text)
            self.cancelled = False


@contextmanager
def _opened(
    paths: Paths, options: Reading, reporter: _ProgressReporter
) -> Iterator[StoredRecording]:
    _check_encoding(options.encoding)
    path, *companions = _one_recording(paths)
    explained = _explain_errors(path, reporter)
    with ExitStack() as cleanup:
        # On Windows a file that a failed library has left open cannot be removed.
        folder = tempfile.TemporaryDirectory(prefix="lspca-", ignore_cleanup_errors=True)
        scratch = Path(cleanup.enter_context(folder))
        request = ReadRequest(path, companions, options, scratch, reporter.report_opening, cleanup)
        contents = explained(_open_contents)(request)
        contents = replace(contents, load=explained(contents.load))
        stored = explained(StoredRecording)(contents, options)
        attrs = {**stored.head.attrs, "source": path.name}
        stored.head.attrs = after_stage(attrs, "read", options.changed())
        _check_shape(RecordingView(stored.head), stored.n_samples)
        yield stored


@contextmanager
def _explain_errors(path: Path, reporter: _ProgressReporter) -> Iterator[None]:
    """Replace a library's exception with ours, because its text may hold a patient's name."""
    try:
        yield
    except Exception as error:
        if isinstance(error, InputError) or reporter.cancelled:
            raise
        if isinstance(error, MemoryError):
            cause = "there is not enough memory. Choose a time range or fewer channels"
        elif is_lack_of_room(error):
            cause = "there is no room for its temporary copy. Make room, or set TMPDIR"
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
    # A companion opens its main file, except that a later part of a split FIF opens by itself.
    is_fif_data = first.suffix == ".fif" and "eve." not in first.name
    return [first if is_fif_data else main_file(first), *others]


def _check_encoding(encoding: str | None) -> None:
    try:
        codecs.lookup(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"The encoding {encoding!r} is not known. Try 'utf-8' or 'cp1252'."
        ) from None


def _open_contents(request: ReadRequest) -> Contents:
    """Describe a file and apply its sidecars. A compressed or zipped file is unpacked first."""
    plain, path = request, request.path
    if path.is_file() and _start(path).startswith(COMPRESSED_STARTS):
        plain = replace(request, path=decompress(path, request.scratch / "plain"))
    return with_sidecars(_find_reader(plain.path)(plain), path, request.companions)


def _find_reader(path: Path) -> Reader:
    suffix = path.suffix.lower()
    if path.is_dir():
        if suffix in FOLDER_SUFFIXES:
            return _reader_of(GENERIC_MNE)
        raise InputError(f"{path.name} is a folder. Open one of the recordings in it.")
    start = _start(path)
    if not start:
        raise InputError(f"{path.name} is empty (0 bytes). Copy or export the recording again.")
    if suffix in (".fdt", ".vmrk", ".amrk", ".head"):
        raise missing_file(path, path.stem + _MAIN_SUFFIX[suffix])
    if suffix == ".snirf" or (suffix == ".data" and path.with_suffix(".head").exists()):
        return _reader_of(GENERIC_MNE)
    for each in FORMATS:
        if each.start and re.match(each.start, start):
            return _reader_of(each)
    if suffix == ".eeg":
        raise missing_file(path, path.stem + _MAIN_SUFFIX[suffix])
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_reader(path)
    for pattern, kind in _NOT_RECORDINGS.items():
        if re.match(pattern, start) and suffix != ".nedf":  # NEDF files begin with XML
            raise _not_a_recording(path, kind)
    named = next((each for each in FORMATS if suffix in each.suffixes), None)
    if named and named.by_suffix:
        return _reader_of(named)
    if named or suffix in ZIP_SUFFIXES:
        raise InputError(
            f"{path.name} does not begin as a {suffix} file does. "
            "Give it the suffix of its real format, or export the recording again."
        )
    return open_delimited


def _reader_of(file_format: Format) -> Reader:
    reader = resolve_name(f"lspca.recordings.{file_format.reader}")
    return isolated(reader) if file_format.isolated else reader


def _zip_reader(path: Path) -> Reader:
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if "xl/workbook.xml" in names:
        return open_xlsx
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise _not_a_recording(path, "an office document other than an Excel workbook")
    is_npz = names and all(name.endswith(".npy") for name in names)
    return open_npz if is_npz else _open_zip


def _open_zip(request: ReadRequest) -> Contents:
    if request.is_unzipped:
        raise InputError(f"{request.path.name} is a zip inside a zip. Unpack the outer one first.")
    folder = request.scratch / "unzipped"
    members = [_member(path, folder) for path in unzip(request.path, folder, request.progress)]
    every = {group[0].relative_to(folder).as_posix(): group for group in group_files(members)}
    groups = {
        name: group
        for name, group in every.items()
        if is_recording(group[0]) or group[0].suffix.lower() in _MAIN_SUFFIX
    }
    if not groups:
        raise InputError(f"{request.path.name} holds no recording. Zip the recording's own files.")
    options = request.options
    if options.variable in groups or len(groups) > 1:
        # Text files beside a recording in another format are its notes.
        sizes = {
            name: 1 if format_suffix(group[0]) in TEXT_SUFFIXES else 4
            for name, group in groups.items()
        }
        name, notices = choose_largest(sizes, options.variable, "member")
        options = replace_options(options, variable=None)
    else:
        name, notices = next(iter(groups)), []
    scratch = request.scratch / "inner"
    scratch.mkdir()
    main, *companions = groups[name]
    inner = replace(request, path=main, companions=companions, options=options, scratch=scratch)
    contents = _open_contents(replace(inner, is_unzipped=True))
    return replace(contents, notices=[*notices, *contents.notices])


def _member(path: Path, unzipped: Path) -> Path:
    """The unzipped file itself, or its folder if that folder is one recording, as in MFF."""
    folders = (folder for folder in path.parents if folder.is_relative_to(unzipped))
    return next((folder for folder in folders if folder.suffix.lower() in FOLDER_SUFFIXES), path)


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(512)


def _not_a_recording(path: Path, kind: str) -> InputError:
    return InputError(
        f"{path.name} is {kind}. Open the recording itself, for example as EDF or CSV."
    )


def _check_shape(head: RecordingView, n_samples: int) -> None:
    name = head.source
    remedy = (
        f"Ask for others with `channels`: {listed(head.left_out)}."
        if head.left_out
        else "Export the recording with all its channels."
    )
    if not n_samples:
        raise InputError(f"{name} has a header but no samples. Export the recording again.")
    if head.is_eeg and head.sfreq and head.sfreq < _MIN_EEG_SFREQ:
        raise InputError(
            f"{name} is sampled at {head.sfreq:.3g} Hz, too slowly to hold any EEG rhythm. Export "
            "the raw EEG at its full rate (in Mind Monitor, set the recording interval to "
            "Constant), or give `sfreq` if that rate is wrong."
        )
    if n_samples < _MIN_ROWS:
        raise InputError(
            f"{name} is too short: it has {counted(n_samples, 'sample')}, and a spectrum needs at "
            f"least {MIN_SAMPLES}. Use a longer recording, or widen `tmin` to `tmax`."
        )
    if not head.n_channels:
        raise InputError(f"{name} has no signal channel. {remedy}")


def _check_values(recording: RecordingView, options: Reading) -> None:
    for samples in (recording.samples[:_USUALLY_ENOUGH], recording.samples):
        if any(np.fmax.reduce(series) > np.fmin.reduce(series) for series in samples.T):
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
