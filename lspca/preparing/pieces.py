"""Prepare a long recording a piece at a time."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lspca.common import (
    BoolArray,
    FloatArray,
    InputError,
    Preparation,
    Prepared,
    Progress,
    RecordingView,
    Rejected,
    counted,
    listed,
    rounded,
)
from lspca.preparing import subset
from lspca.preparing.draft import Draft, NothingLeftError
from lspca.preparing.pipeline import PreparationPlan, plan_and_prepare, prepare
from lspca.recordings import (
    HELD_VALUES,
    PIECE_VALUES,
    RecordingSpool,
    StoredRecording,
    contiguous_runs,
)

_LEAST_MARGINS = 8  # a piece is at least this many times as long as its filters' margin


class Run(NamedTuple):
    """Unbroken samples (time, channel)."""

    start: float  # the time of the first sample
    samples: FloatArray
    continues: bool = False  # whether it follows the previous run without a gap


class HeldRecording:
    """An array, cut into pieces as a `StoredRecording` is."""

    def __init__(self, x: xr.DataArray) -> None:
        self._x, self.head, self.n_samples, self.runs = x, x[:0], len(x), contiguous_runs(x)

    def piece(self, start: int, stop: int) -> xr.DataArray:
        piece = self._x[start:stop]
        return piece.copy(data=np.asfortranarray(piece.values))


def prepare_spooled(
    x: xr.DataArray, options: Mapping[str, Any], progress: Progress | None = None
) -> xr.DataArray:
    """`prepare`. A long EEG is prepared in pieces, and its samples stay on disk."""
    view = RecordingView(x)
    # Other data get no high-pass filter, and their trend and scales depend on all samples.
    if x.size <= HELD_VALUES or not (view.is_eeg and view.sfreq):
        return prepare(x, **options, progress=progress)
    preparation = Preparation(**options)
    if (part := _short_part(view, preparation)) is not None:
        prepared = prepare(part, **options, progress=progress)
        prepared.attrs["prepared"]["duration"] = len(x) / view.rate
        return prepared
    pieces, spool = PreparedPieces(HeldRecording(x), preparation), RecordingSpool()
    for _ in pieces.runs(spool.add, progress):
        pass
    return spool.joined(pieces.head)


def _is_all_asked(options: Preparation) -> bool:
    return options.tmin is None and options.tmax is None and not options.span


def _short_part(view: RecordingView, options: Preparation) -> xr.DataArray | None:
    """What `prepare` needs of a recording, if the time that is asked for fits in memory."""
    if _is_all_asked(options):
        return None
    draft = Draft(view, options, lambda share, doing: None)
    for step in (subset.crop, subset.check_spans, subset.choose_spans):
        step(draft)
    if draft.asked.sum() * view.n_channels > HELD_VALUES:
        return None
    return draft.recording.data[draft.asked] if options.span else view.data


def _plan_preparation(
    stored: StoredRecording | HeldRecording, preparation: Preparation, size: int
) -> tuple[PreparationPlan, xr.DataArray]:
    """Plan and prepare the most central piece that is at least half usable.

    The ends of an overnight recording often show the electrodes being attached and removed.
    """
    middle, best, failure = (stored.n_samples - size) / 2, None, None
    for first in sorted(range(0, stored.n_samples, size), key=lambda first: abs(first - middle)):
        piece = stored.piece(first, min(first + size, stored.n_samples))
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
        head = RecordingView(stored.head)
        length = f"{stored.n_samples / head.rate:g} {'s' if head.sfreq else 'samples'}"
        raise InputError(
            f"Nothing of the recording is left to analyse. It is {length} long; in its middle, "
            f"{str(failure)[0].lower()}{str(failure)[1:]}"
        )
    return best[1:]


class PreparedPieces:
    """Prepares a stored recording a piece at a time, with the choices made on its `middle`.

    After `runs`, `head` says what was left out.
    """

    def __init__(self, stored: StoredRecording | HeldRecording, preparation: Preparation) -> None:
        size = PIECE_VALUES // stored.head.sizes["channel"]
        self.stored, self.rate = stored, RecordingView(stored.head).rate
        self.plan, self.middle = _plan_preparation(stored, preparation, size)
        self.head = self.middle[:0].copy()
        self.margin = int(np.ceil(self.plan.margin * self.rate)) + round(self.rate)
        self.size = max(size, _LEAST_MARGINS * self.margin)
        self.lengths: list[int] = []  # of the unbroken runs
        self.rejected: list[Rejected] = []
        self._is_live: list[BoolArray] = []  # for each piece, whether each input varies

    def runs(
        self, on_piece: Callable[[xr.DataArray], None], progress: Progress | None = None
    ) -> Iterator[Run]:
        """The unbroken runs of prepared samples. `on_piece` gets each piece before its runs."""
        stored, interval, next_time = self.stored, 1 / self.rate, -np.inf
        breaks = {run.start for run in stored.runs}
        for first in range(0, stored.n_samples, self.size):
            if progress:
                progress(first / stored.n_samples, "Preparing")
            low, last = max(0, first - self.margin), min(first + self.size, stored.n_samples) - 1
            piece = stored.piece(low, min(last + 1 + self.margin, stored.n_samples))
            start, stop = RecordingView(piece).times[[first - low, last - low]] + [0, interval]
            prepared, rejected = self.plan.prepare(piece)
            self._note_rejected(rejected, start, stop)
            if prepared is not None or rejected:
                self._note_live(piece.values)
            if prepared is None:
                continue
            view = RecordingView(prepared)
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
        asked = whole if _is_all_asked(self.plan.options) else used + lost
        totals = Prepared(duration=whole, duration_used=used, share_used=used / asked)
        return self.plan.outcome | totals | Prepared(rejected=self.rejected)

    def _notices(self) -> list[str]:
        """The notices of reading and preparing, with one total for the time that was left out."""
        head, options = RecordingView(self.stored.head), self.plan.options
        unit = "s" if head.sfreq else "samples"
        count = len(range(0, self.stored.n_samples, self.size))
        notices = [
            f"The recording was prepared in {counted(count, 'piece')}, "
            "all with the channels and filters that were chosen on one of them."
        ]
        limits = {"from": options.tmin, "up to": options.tmax}
        if said := [f"{word} {at:g}" for word, at in limits.items() if at is not None]:
            notices.append(f"Only the time {' '.join(said)} {unit} is used.")
        if lost := sum(span["stop"] - span["start"] for span in self.rejected):
            reasons = ", ".join(dict.fromkeys(span["reason"] for span in self.rejected))
            notices.append(f"Left out: {reasons} ({rounded(lost)} {unit}).")
        if head.is_eeg and (failing := np.any(self._is_live, 0) & ~np.all(self._is_live, 0)).any():
            names = listed(head.channels[self.plan.cleaning.montage.inputs][failing].tolist())
            notices.append(
                f"Flat or missing for a whole piece, but still used: {names}. "
                "Name such electrodes in `bad_channels`."
            )
        return [*head.notices, *self.plan.notices, *notices]

    def _note_live(self, samples: FloatArray) -> None:
        varies = np.fmax.reduce(samples) > np.fmin.reduce(samples)
        if (is_live := varies[self.plan.cleaning.montage.inputs]).any():
            self._is_live.append(is_live)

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
