"""`track_file`: a recording of any length, read and prepared a piece at a time."""

from collections.abc import Callable, Generator, Iterator, Mapping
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
    sub_progress,
)
from lspca.detection import Pattern, patterns_of
from lspca.kernels import single_threaded_blas
from lspca.preparing import NothingLeftError, PreparationPlan, plan_and_prepare
from lspca.recordings import StoredRecording, as_recording, contiguous_runs, open_recording
from lspca.spectra import check_finite, frequency_range
from lspca.timecourse.episodes import with_episodes
from lspca.timecourse.periods import period_factors
from lspca.timecourse.tracking import (
    WHOLE_VALUES,
    coverage_notices,
    label_track,
    resolve_options,
    sweep_all,
    track_recording,
    whole_findings,
)
from lspca.timecourse.windows import Run, plan_windows

T = TypeVar("T")
S = TypeVar("S", bound=Stage)

PIECE_VALUES = 3_000_000  # ten minutes of 19 channels at 256 Hz
_LEAST_MARGINS = 8  # a piece is at least this many times as long as its filters' margin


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
    runs = pieces.runs(lambda piece: patterns.extend(patterns_of(piece, is_long=True)))
    with closing(_prefetch(period_factors(runs, windows))) as groups:
        expected = sum(map(windows.count_in, lengths))
        periods = sweep_all(groups, expected, head, windows, options, progress)
    if not periods:
        raise InputError(
            f"No stretch between gaps and rejected spans is as long as the window. Choose a "
            f"`window` of at most {max(pieces.lengths) / view.rate:g}, or leave out less."
        )
    usable = sum(n for n in pieces.lengths if n >= windows.length) / sum(pieces.lengths)
    tracked = label_track(head, periods, windows, options, coverage_notices(usable))
    del periods  # for an overnight recording they take as much memory as the result
    return with_episodes(tracked, whole, patterns)


def _plan_preparation(
    stored: StoredRecording, preparation: Preparation, size: int
) -> tuple[PreparationPlan, xr.DataArray]:
    """Plan and prepare the most central piece that is at least half usable.

    The ends of an overnight recording often show the electrodes being attached and removed.
    """
    middle, best, failure = (stored.n_samples - size) / 2, None, None
    for first in sorted(range(0, stored.n_samples, size), key=lambda first: abs(first - middle)):
        piece = stored.piece(first, min(first + size, stored.n_samples), with_aside=False)
        try:
            plan, prepared = plan_and_prepare(piece, preparation)
        except InputError as error:
            # No channel is left while the amplifier is unplugged. Other errors mean bad options.
            if not isinstance(error, NothingLeftError) and np.ptp(piece.values, axis=0).any():
                raise
            failure = failure or error
            continue
        if best is None or len(prepared) > best[0]:
            best = len(prepared), plan, prepared
        if 2 * best[0] >= size:
            break
    if best is None:
        end = stored.n_samples / RecordingView(stored.head).rate
        raise InputError(
            f"Nothing of the recording is left to analyse. It is {end:g} long; in its middle, "
            f"{str(failure)[0].lower()}{str(failure)[1:]}"
        )
    return best[1:]


class PreparedPieces:
    """Prepares a stored recording a piece at a time, with the choices made on its `middle`.

    After `runs`, `head` says what was left out.
    """

    def __init__(self, stored: StoredRecording, preparation: Preparation) -> None:
        size, self.rate = (
            PIECE_VALUES // stored.head.sizes["channel"],
            RecordingView(stored.head).rate,
        )
        plan, self.middle = _plan_preparation(stored, preparation, size)
        montage = replace(plan.cleaning.montage, common=None)  # the average is not used
        self.stored, self.plan = (
            stored,
            replace(plan, cleaning=replace(plan.cleaning, montage=montage)),
        )
        self.head = self.middle[:0].copy()
        self.margin = int(np.ceil(plan.margin * self.rate)) + round(self.rate)
        self.size = max(size, _LEAST_MARGINS * self.margin)
        self.lengths: list[int] = []  # of the unbroken runs
        self.rejected: list[Rejected] = []

    def runs(
        self, on_piece: Callable[[xr.DataArray], None], progress: Progress | None = None
    ) -> Iterator[Run]:
        """The unbroken runs of prepared samples. `on_piece` gets each piece before its runs."""
        stored, interval, next_time = self.stored, 1 / self.rate, -np.inf
        breaks = {run.start for run in stored.runs}
        for first in range(0, stored.n_samples, self.size):
            if progress:
                progress(first / stored.n_samples, "Reading samples")
            low, last = max(0, first - self.margin), min(first + self.size, stored.n_samples) - 1
            piece = stored.piece(low, min(last + 1 + self.margin, stored.n_samples))
            start, stop = RecordingView(piece).times[[first - low, last - low]] + [0, interval]
            if (prepared := self.plan.prepare(piece)) is None:
                continue
            check_finite(prepared)
            view = RecordingView(prepared)
            self._note_rejected(view.prepared["rejected"], start, stop)
            begin, end = np.searchsorted(view.times, [start - interval / 2, stop - interval / 2])
            if begin < end:
                on_piece(prepared[begin:end])
            for run in contiguous_runs(prepared):
                if (inside := slice(max(run.start, begin), min(run.stop, end))).start < inside.stop:
                    at = view.times[inside.start]
                    is_joined = inside.start > run.start and first not in breaks
                    continues = bool(is_joined and abs(at - next_time) < interval / 2)
                    self.lengths += [] if continues else [0]
                    self.lengths[-1] += int(inside.stop - inside.start)
                    next_time = view.times[inside.stop - 1] + interval
                    yield Run(at, view.samples[inside], continues)
        if self.lengths:
            self.head.attrs |= {"prepared": self._outcome(), "notices": self._notices()}

    def _outcome(self) -> Prepared:
        """The `prepared` attribute of the whole recording."""
        used = sum(self.lengths) / self.rate
        lost = sum(span["stop"] - span["start"] for span in self.rejected)
        whole = self.stored.n_samples / self.rate
        asked = whole if self._is_all_asked else used + lost
        totals = Prepared(duration=whole, duration_used=used, share_used=used / asked)
        return self.plan.outcome | totals | Prepared(rejected=self.rejected)

    def _notices(self) -> list[str]:
        """The notices of reading and preparing, with one total for the time that was left out."""
        outcome, head = self._outcome(), RecordingView(self.stored.head)
        count = len(range(0, self.stored.n_samples, self.size))
        notices = [
            f"The recording was prepared in {counted(count, 'piece')}, "
            "all with the channels and filters that were chosen on one of them."
        ]
        if lost := outcome["duration"] - outcome["duration_used"]:
            reasons = ", ".join(dict.fromkeys(span["reason"] for span in self.rejected))
            amount = f"{rounded(lost)} {'s' if head.sfreq else 'samples'}"
            notices.append(f"Left out: {reasons or 'time not asked for or unusable'} ({amount}).")
        return [*head.notices, *self.plan.notices, *notices]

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


def _prefetch(items: Iterator[T]) -> Generator[T, None, None]:
    """Compute the next item on another thread while the caller uses the current one."""
    with ThreadPoolExecutor(1) as executor:
        coming = executor.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = executor.submit(next, items, None)
            yield item
