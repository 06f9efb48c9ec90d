"""`track_file`: a recording of any length, read and prepared a piece at a time."""

from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import Any, TypeVar

import xarray as xr

from lspca.common import (
    InputError,
    Preparation,
    Progress,
    Reading,
    RecordingView,
    Stage,
    Tracking,
    listed,
    sub_progress,
)
from lspca.detection import Pattern, patterns_of
from lspca.kernels import single_threaded_blas
from lspca.preparing import PreparedPieces, plan_and_prepare
from lspca.recordings import WHOLE_VALUES, StoredRecording, as_recording, open_recording
from lspca.spectra import check_finite, frequency_range
from lspca.timecourse.episodes import with_episodes
from lspca.timecourse.periods import period_factors
from lspca.timecourse.tracking import (
    coverage_notices,
    label_track,
    resolve_options,
    sweep_all,
    track_recording,
    whole_findings,
)
from lspca.timecourse.windows import plan_windows

T = TypeVar("T")
S = TypeVar("S", bound=Stage)


@single_threaded_blas()
def track_file(
    paths: Any,
    *,
    read: Mapping[str, Any] | None = None,
    prepare: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> xr.Dataset:
    """Read, prepare and track a file. A long file is processed in pieces, to save memory.

    The choices of `prepare`, such as the bad electrodes, are then made on a piece from the middle
    and applied to all.

    Parameters
    ----------
    paths
        As for `read`.
    read, prepare
        Keyword arguments of these two functions.
    progress
        As for `fit`.
    options
        Those of `track`, by keyword.

    Returns
    -------
    xarray.Dataset
        As from `track`.

    Examples
    --------
    >>> import lspca, numpy, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "night.npy")
    ...     numpy.save(path, lspca.simulate_eeg(seconds=30, sfreq=128).values)
    ...     tracked = lspca.track_file(path, read={"sfreq": 128, "is_eeg": True})
    >>> tracked.sizes["window"]
    14
    """
    tracking = checked_options(Tracking, options)
    reading = checked_options(Reading, {"sfreq": tracking.sfreq, **(read or {})})
    preparation = checked_options(Preparation, prepare or {})
    with open_recording(
        paths, **reading.values(), progress=sub_progress(progress, 0, 0.05)
    ) as stored:
        if stored.n_samples * stored.head.sizes["channel"] > WHOLE_VALUES:
            return _track_in_pieces(stored, preparation, tracking, sub_progress(progress, 0.05, 1))
        whole = as_recording(stored.piece())
    x = plan_and_prepare(whole, preparation, sub_progress(progress, 0.05, 0.3))[1]
    return track_recording(x, tracking, sub_progress(progress, 0.3, 1))


def checked_options(stage: type[S], given: Mapping[str, Any]) -> S:
    """A stage's options from a user's mapping, which may hold an unknown name."""
    if unknown := sorted(given.keys() - stage.declared().keys()):
        raise InputError(
            f"{stage.key} has no option {unknown[0]!r}. It has {listed(stage.declared(), None)}."
        )
    return stage(**given)


def _track_in_pieces(
    stored: StoredRecording, preparation: Preparation, options: Tracking, progress: Progress | None
) -> xr.Dataset:
    pieces = PreparedPieces(stored, preparation)
    head, whole = pieces.head, whole_findings(pieces.middle)
    view, lengths = RecordingView(head), [run.stop - run.start for run in stored.runs]
    limits = frequency_range({"fmin": None, "fmax": None}, view)
    windows = plan_windows(view, lengths, limits, options)
    options = resolve_options(options, view, windows)
    patterns: list[Pattern] = []

    def search(piece: xr.DataArray) -> None:
        check_finite(piece)
        patterns.extend(patterns_of(piece, is_long=True))

    runs = pieces.runs(search)
    with closing(_prefetch(period_factors(runs, windows))) as groups:
        expected = sum(map(windows.count_in, lengths))
        periods = sweep_all(groups, expected, head, windows, options, progress)
    if not periods.n_windows:
        raise InputError(
            f"No stretch between gaps and rejected spans is as long as the window. Choose a "
            f"`window` of at most {max(pieces.lengths) / view.rate:g}, or leave out less."
        )
    usable = sum(n for n in pieces.lengths if n >= windows.length) / sum(pieces.lengths)
    tracked = label_track(head, periods, windows, options, coverage_notices(usable))
    del periods  # for an overnight recording they take as much memory as the result
    return with_episodes(tracked, whole, patterns)


def _prefetch(items: Iterator[T]) -> Generator[T, None, None]:
    """Compute the next item on another thread while the caller uses the current one."""
    with ThreadPoolExecutor(1) as executor:
        coming = executor.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = executor.submit(next, items, None)
            yield item
