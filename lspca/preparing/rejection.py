"""Channels and samples that hold no signal: flat, missing, padded, spiking or marked bad."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from lspca.common.aliases import BoolArray, IntArray
from lspca.common.stages import Preparation
from lspca.common.wording import counted
from lspca.preparing.selection import annotated
from lspca.recordings.recording import contiguous_runs

MAX_MISSING = 0.5  # a channel that lacks more is dropped, rather than those times in all channels
ROUNDING = 1e-14  # relative changes below this are arithmetic, not signal
# Coarse converters and slow series repeat a row now and then; this many in a row is no accident.
MIN_PADDING, MIN_DROPOUT = 8, 32
DROPOUT_SECONDS = 0.25
# A spike jumps this many robust standard deviations in one sample. Blinks and epileptic spikes
# take tens of milliseconds to rise, and stay far below it.
SPIKE_SIZE = 30.0
SPIKE_LAG_SECONDS = 0.1  # the usual change over this time is the yardstick, as it ignores drift
MAX_SPIKE_SHARE = 0.01  # jumps at more of the samples are what the channel is like, not faults
MAX_YARDSTICK_SAMPLES = 20_000
MAD_TO_SD = 1.4826
MIN_PIECE_SECONDS, MIN_PIECE = 1.0, 16  # a shorter piece between two gaps resolves no rhythm


@dataclass(frozen=True)
class Rejection:
    """The samples still in use, and a notice for each reason that others are not."""

    keep: BoolArray
    notices: tuple[str, ...] = ()

    def without(self, marked: BoolArray, what: str, sfreq: float | None) -> "Rejection":
        lost = int((self.keep & marked).sum())
        if not lost:
            return self
        seconds = round(lost / sfreq, 1) if sfreq and sfreq > 1 else 0
        length = counted(lost, "sample") + (f", {seconds:,} s" if seconds else "")
        notice = f"Left out: {what} ({length})."
        return Rejection(self.keep & ~marked, (*self.notices, notice))


def true_runs(mask: BoolArray) -> IntArray:
    """Give the start and stop of each run of True, as shape (run, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def pieces(recording: xr.DataArray, keep: BoolArray) -> list[slice]:
    """Split the kept samples at every gap, old or new."""
    return [
        slice(run.start + start, run.start + stop)
        for run in contiguous_runs(recording)
        for start, stop in true_runs(keep[run]).tolist()
    ]


def dead_channels(
    recording: xr.DataArray, columns: list[int], keep: BoolArray
) -> tuple[list[int], list[int]]:
    """Find the channels that are mostly missing, and those that are flat."""
    present, still = np.zeros((2, len(columns)))
    for i, column in enumerate(columns):
        series = recording.values[:, column][keep]
        series = series[np.isfinite(series)]
        present[i] = series.size
        if series.size > 1:
            still[i] = np.isclose(series[1:], series[:-1], rtol=ROUNDING, atol=0).mean()
    missing = present < max((1 - MAX_MISSING) * present.max(), 1)
    flat = still == 1
    if recording.attrs["is_eeg"]:  # other series, such as an interest rate, may rest for long
        flat |= still > np.quantile(still, 0.25) + MAX_MISSING
    return np.compress(missing, columns).tolist(), np.compress(flat & ~missing, columns).tolist()


def reject_empty_samples(
    recording: xr.DataArray, columns: list[int], keep: BoolArray, options: Preparation
) -> Rejection:
    """Leave out missing values, padding, dropouts and spans that are annotated as bad."""
    values, sfreq = recording.values, recording.attrs["sfreq"]
    missing = np.zeros(len(values), dtype=bool)
    repeated = np.ones(len(values) - 1, dtype=bool)
    for column in columns:
        series = np.ascontiguousarray(values[:, column])
        missing |= ~np.isfinite(series)
        repeated &= series[1:] == series[:-1]
    padding, dropouts = _constant_spans(recording, repeated)

    rejection = Rejection(keep).without(missing, "times with missing values", sfreq)
    if options.rejects("padding"):
        rejection = rejection.without(padding, "constant padding at the start or end", sfreq)
    if options.rejects("flat"):
        rejection = rejection.without(dropouts, "spans where every channel is flat", sfreq)
    if options.rejects("annotated"):
        bad = annotated(recording, lambda text: text.startswith(("bad", "artifact", "artefact")))
        rejection = rejection.without(bad, "spans marked as bad", sfreq)
    return rejection


def _constant_spans(recording: xr.DataArray, repeated: BoolArray) -> tuple[BoolArray, BoolArray]:
    """Mark where all channels stand still: at an end of the recording, and inside it."""
    n = recording.sizes["time"]
    shortest_dropout = max(MIN_DROPOUT, DROPOUT_SECONDS * (recording.attrs["sfreq"] or 0))
    constant, padding, dropouts = np.zeros((3, n), dtype=bool)
    spans = true_runs(repeated) + np.array([0, 1])
    for start, stop in spans[spans[:, 1] - spans[:, 0] >= MIN_PADDING]:
        constant[start:stop] = True
    for start, stop in true_runs(constant):
        if start == 0 or stop == n:
            padding[start:stop] = True
        elif stop - start >= shortest_dropout:
            dropouts[start:stop] = True
    return padding, dropouts


def find_jumps(recording: xr.DataArray, columns: list[int], keep: BoolArray) -> dict[int, IntArray]:
    """For each channel, find the samples after which it jumps by far more than it ever moves."""
    sfreq = recording.attrs["sfreq"]
    joined = np.zeros(keep.size - 1, dtype=bool)
    for piece in pieces(recording, keep):
        joined[piece.start : piece.stop - 1] = True
    kept = np.flatnonzero(keep)
    lag = min(max(MIN_PADDING, round(SPIKE_LAG_SECONDS * (sfreq or 0))), kept.size // 2)
    stride = 1 + kept.size // MAX_YARDSTICK_SAMPLES
    jumps = {}
    for column in columns:
        series = np.nan_to_num(recording.values[:, column], posinf=0, neginf=0)
        # Two lags, because mains hum or a season can repeat exactly at one.
        usual = MAD_TO_SD * max(
            np.median(np.abs(series[kept[step::stride]] - series[kept[:-step:stride]]))
            for step in (1, lag)
        )
        found = np.flatnonzero(joined & (np.abs(np.diff(series)) > SPIKE_SIZE * usual))
        if usual > 0 and 0 < found.size <= max(2, MAX_SPIKE_SHARE * kept.size):
            jumps[column] = found
    return jumps


def reject_spikes(rejection: Rejection, jumps: list[IntArray], sfreq: float | None) -> Rejection:
    """Leave out the samples on both sides of each jump, and those between two close jumps."""
    if not jumps:
        return rejection
    at = np.unique(np.concatenate(jumps))
    events = np.split(at, np.flatnonzero(np.diff(at) > MIN_PIECE) + 1)
    marked = np.zeros_like(rejection.keep)
    for event in events:
        marked[event[0] : event[-1] + 2] = True
    return rejection.without(marked, counted(len(events), "spike"), sfreq)


def reject_scraps(recording: xr.DataArray, rejection: Rejection) -> Rejection:
    """Leave out pieces between gaps that are too short to use, when there are longer ones."""
    sfreq = recording.attrs["sfreq"]
    found = pieces(recording, rejection.keep)
    wanted = MIN_PIECE_SECONDS * sfreq if sfreq and recording.attrs["is_eeg"] else MIN_PIECE
    shortest = min(wanted, max((piece.stop - piece.start for piece in found), default=0) / 2)
    marked = np.zeros_like(rejection.keep)
    for piece in found:
        marked[piece] = piece.stop - piece.start < shortest
    return rejection.without(marked, "short pieces between gaps", sfreq)
