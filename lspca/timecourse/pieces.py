"""`track_file`: a recording of any length, read and prepared a piece at a time."""

from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from lspca.common import (
    InputError,
    Preparation,
    Prepared,
    Progress,
    Reading,
    RecordingView,
    Rejected,
    Stage,
    Tracking,
    counted,
    listed,
    rounded,
)
from lspca.kernels import single_threaded_blas
from lspca.model import part_of
from lspca.preparing import NothingLeftError, Plan, plan_and_prepare
from lspca.recordings import StoredRecording, contiguous_runs, open_recording
from lspca.spectra import check_finite, frequency_range
from lspca.timecourse.periods import period_factors
from lspca.timecourse.planning import plan_windows
from lspca.timecourse.tracking import (
    coverage_notices,
    label_track,
    settled,
    sweep_all,
    track_recording,
)
from lspca.timecourse.windows import Run

T = TypeVar("T")
S = TypeVar("S", bound=Stage)

WHOLE_VALUES = 10_000_000  # samples times channels; up to here a file is prepared in one piece
PIECE_VALUES = 3_000_000  # ten minutes of 19 channels at 256 Hz
_LEAST_MARGINS = 8  # a piece is at least this many times what its filters need beyond each end


@single_threaded_blas()
def track_file(
    paths: Any,
    *,
    read: Mapping[str, Any] | None = None,
    prepare: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> xr.Dataset:
    """Read, prepare and track a file. A long one goes in pieces, and is never in memory whole.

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
    tracking = _checked(Tracking, options)
    reading = _checked(Reading, {"sfreq": tracking.sfreq, **(read or {})})
    preparation = _checked(Preparation, prepare or {})
    with open_recording(paths, **reading.values(), progress=part_of(progress, 0, 0.05)) as stored:
        if stored.n_samples * stored.head.sizes["channel"] > WHOLE_VALUES:
            return _in_pieces(stored, preparation, tracking, part_of(progress, 0.05, 1))
        whole = stored.piece(0, stored.n_samples, with_aside=False)
    x = plan_and_prepare(whole, preparation, part_of(progress, 0.05, 0.3))[1]
    return track_recording(x, tracking, part_of(progress, 0.3, 1))


def _checked(stage: type[S], given: Mapping[str, Any]) -> S:
    if unknown := sorted(given.keys() - stage.declared().keys()):
        raise InputError(
            f"{stage.key} has no option {unknown[0]!r}. It has {listed(stage.declared(), None)}."
        )
    return stage(**given)


def _in_pieces(
    stored: StoredRecording, preparation: Preparation, options: Tracking, progress: Progress | None
) -> xr.Dataset:
    size = PIECE_VALUES // stored.head.sizes["channel"]
    plan, head = _planned(stored, preparation, size)
    view, lengths = RecordingView(head), [run.stop - run.start for run in stored.runs]
    limits = frequency_range({"fmin": None, "fmax": None}, view)
    windows = plan_windows(view, lengths, limits, options)
    options = settled(options, view, windows)
    montage = replace(plan.cleaning.montage, common=None)  # a track makes no use of the average
    pieces = _Pieces(stored, replace(plan, cleaning=replace(plan.cleaning, montage=montage)), size)
    with closing(_ahead(period_factors(pieces, windows))) as groups:
        expected = sum(map(windows.count_in, lengths))
        periods = sweep_all(groups, expected, head, windows, options, progress)
    if not periods:
        raise InputError(
            f"No stretch between gaps and rejected spans is as long as the window. Choose a "
            f"`window` of at most {max(pieces.lengths) / view.rate:g}, or leave out less."
        )
    usable = sum(n for n in pieces.lengths if n >= windows.length) / sum(pieces.lengths)
    head.attrs |= {"prepared": pieces.outcome(), "notices": pieces.notices()}
    return label_track(head, periods, windows, options, coverage_notices(usable))


def _planned(
    stored: StoredRecording, preparation: Preparation, size: int
) -> tuple[Plan, xr.DataArray]:
    """Make the choices on the piece nearest the middle that is at least half usable.

    The ends of a night hold the fitting and removal of the electrodes.
    """
    middle, best, failure = (stored.n_samples - size) / 2, None, None
    for first in sorted(range(0, stored.n_samples, size), key=lambda first: abs(first - middle)):
        piece = stored.piece(first, min(first + size, stored.n_samples), with_aside=False)
        try:
            plan, prepared = plan_and_prepare(piece, preparation)
        except InputError as error:
            # Where the amplifier was unplugged, no channel is left. Other errors are the options'.
            if not isinstance(error, NothingLeftError) and np.ptp(piece.values, axis=0).any():
                raise
            failure = failure or error
            continue
        if best is None or len(prepared) > best[0]:
            best = len(prepared), plan, prepared[:0].copy()
        if 2 * best[0] >= size:
            break
    if best is None:
        end = stored.n_samples / RecordingView(stored.head).rate
        raise InputError(
            f"Nothing of the recording is left to analyse. It is {end:g} long; in its middle, "
            f"{str(failure)[0].lower()}{str(failure)[1:]}"
        )
    return best[1:]


class _Pieces:
    """The prepared runs of a stored recording, and afterwards what was left out of them."""

    def __init__(self, stored: StoredRecording, plan: Plan, size: int) -> None:
        self.stored, self.plan, self.rate = stored, plan, RecordingView(stored.head).rate
        self.margin = int(np.ceil(plan.margin * self.rate)) + round(self.rate)
        self.size = max(size, _LEAST_MARGINS * self.margin)
        self.lengths: list[int] = []  # of the unbroken runs
        self.rejected: list[Rejected] = []

    def __iter__(self) -> Iterator[Run]:
        stored, tick, follows = self.stored, 1 / self.rate, -np.inf
        breaks = {run.start for run in stored.runs}
        for first in range(0, stored.n_samples, self.size):
            low, last = max(0, first - self.margin), min(first + self.size, stored.n_samples) - 1
            piece = stored.piece(
                low, min(last + 1 + self.margin, stored.n_samples), with_aside=False
            )
            start, stop = RecordingView(piece).times[[first - low, last - low]] + [0, tick]
            if (prepared := self.plan.prepare(piece)) is None:
                continue
            check_finite(prepared)
            view = RecordingView(prepared)
            self._note_rejected(view.prepared["rejected"], start, stop)
            begin, end = np.searchsorted(view.times, [start - tick / 2, stop - tick / 2])
            for run in contiguous_runs(prepared):
                if (own := slice(max(run.start, begin), min(run.stop, end))).start < own.stop:
                    at = view.times[own.start]
                    is_joined = own.start > run.start and first not in breaks
                    continues = bool(is_joined and abs(at - follows) < tick / 2)
                    self.lengths += [] if continues else [0]
                    self.lengths[-1] += int(own.stop - own.start)
                    follows = view.times[own.stop - 1] + tick
                    yield Run(at, view.samples[own], continues)

    def outcome(self) -> Prepared:
        """What preparing the whole recording came to."""
        used = sum(self.lengths) / self.rate
        lost = sum(span["stop"] - span["start"] for span in self.rejected)
        whole = self.stored.n_samples / self.rate
        asked = whole if self._is_all_asked else used + lost
        totals = Prepared(duration=whole, duration_used=used, share_used=used / asked)
        return self.plan.outcome | totals | Prepared(rejected=self.rejected)

    def notices(self) -> list[str]:
        """Those of reading and of the choices, and one for all the time that was left out."""
        outcome, head = self.outcome(), RecordingView(self.stored.head)
        count = len(range(0, self.stored.n_samples, self.size))
        told = [
            f"The recording was prepared in {counted(count, 'piece')}, "
            "all with the channels and filters that were chosen on one of them."
        ]
        if lost := outcome["duration"] - outcome["duration_used"]:
            reasons = ", ".join(dict.fromkeys(span["reason"] for span in self.rejected))
            amount = f"{rounded(lost)} {'s' if head.sfreq else 'samples'}"
            told.append(f"Left out: {reasons or 'time not asked for or unusable'} ({amount}).")
        return [*head.notices, *self.plan.notices, *told]

    @property
    def _is_all_asked(self) -> bool:
        options = self.plan.options
        return options.tmin is None and options.tmax is None and not options.span

    def _note_rejected(self, spans: list[Rejected], start: float, stop: float) -> None:
        for span in spans:
            first, last = float(max(span["start"], start)), float(min(span["stop"], stop))
            before = self.rejected[-1] if self.rejected else None
            if first >= last:
                continue
            if (
                before
                and before["reason"] == span["reason"]
                and first - before["stop"] < 0.5 / self.rate
            ):
                before["stop"] = last
            else:
                self.rejected.append(Rejected(start=first, stop=last, reason=span["reason"]))


def _ahead(items: Iterator[T]) -> Generator[T, None, None]:
    """Make the next item on another thread, while this one is being used."""
    with ThreadPoolExecutor(1) as executor:
        coming = executor.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = executor.submit(next, items, None)
            yield item
