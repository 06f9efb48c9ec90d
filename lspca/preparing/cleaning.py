"""The montage, filters and scaling that `prepare` chose, to apply to any piece of a recording."""

from dataclasses import dataclass
from functools import cached_property, partial
from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from lspca.common import FloatArray, IntArray
from lspca.kernels import Tick, chunks, in_parallel, no_tick, part_of

HAMMING_WIDTH = 3.3  # a Hamming-window filter's length in seconds times its transition in Hz
NOTCH_WIDTH = 0.02  # of the mains frequency, so 1 Hz at 50 Hz
MAX_HARMONICS = 8
NOTCH_MEMORY = 8  # in periods of the notch's width; by then its ringing has fallen to 1e-11
LONG_PIECE = 10  # a piece this many times the filters' reach is filtered by one convolution


@dataclass(frozen=True)
class Montage:
    """The result's channels: `weights` (channel, input) times the recording's columns `inputs`.

    Without weights, the channels are the inputs themselves. Each channel takes its coordinates from
    its column in `coords_from`. A bipolar channel is named after its two electrodes in `pairs`.
    """

    inputs: list[int]
    coords_from: list[int]
    weights: FloatArray | None = None
    pairs: IntArray | None = None
    units: str | None = None  # None if the montage keeps the recording's units
    common: "Montage | None" = None  # the average that is subtracted, as a channel of its own

    def combine(self, samples: FloatArray, out: FloatArray) -> None:
        """From (time, column) into `out` (channel, time)."""
        p = len(self.inputs)
        is_average = self.weights is not None and np.array_equal(self.weights, np.eye(p) - 1 / p)

        def fill(part: slice) -> None:
            block = columns_of(samples[part], self.inputs).T
            if self.weights is None:
                out[:, part] = block
            elif is_average:  # three times as fast as the product
                np.subtract(block, block.mean(axis=0), out=out[:, part])
            else:
                np.matmul(self.weights, block, out=out[:, part])

        in_parallel(fill, chunks(len(samples), 4 * p))  # transposes within the cache


@dataclass(frozen=True)
class Filters:
    """Zero-phase filters and trend removal. Frequencies are in the units of `rate`."""

    rate: float
    highpass: float | None
    notch: float | None
    detrend: bool

    @property
    def _transition(self) -> float:
        """The transition band's width: a quarter of the edge, at least 2 Hz, at most the edge."""
        edge = self.highpass or 0.0
        return min(max(edge / 4, 2.0), edge)

    @property
    def n_taps(self) -> int:
        """The high-pass filter's length, and so the shortest piece that it can filter."""
        return int(HAMMING_WIDTH * self.rate / self._transition) | 1 if self.highpass else 0

    @property
    def _settling(self) -> int:
        return round(self.rate / (self.notch * NOTCH_WIDTH)) if self.notch else 0

    @property
    def reach(self) -> int:
        """The number of samples at each end of a piece that the filters' edge effects reach."""
        return self.n_taps // 2 + NOTCH_MEMORY * self._settling

    @cached_property
    def _lowpass(self) -> FloatArray:
        from scipy.signal import firwin

        return firwin(self.n_taps, (self.highpass or 0.0) - self._transition / 2, fs=self.rate)

    @cached_property
    def _notches(self) -> FloatArray:
        from scipy.signal import iirnotch

        harmonics = (self.notch or 0.0) * np.arange(1, MAX_HARMONICS + 1)
        sections = [
            np.concatenate(iirnotch(harmonic, 1 / NOTCH_WIDTH, fs=self.rate))
            for harmonic in harmonics[harmonics < self.rate / 2]
        ]
        return np.array(sections)

    @cached_property
    def _response(self) -> FloatArray:
        impulse = np.zeros((1, 4 * self.reach + 1))
        impulse[0, 2 * self.reach] = 1
        return self._filtered(impulse)[0, self.reach : -self.reach]

    def apply(self, piece: FloatArray, tick: Tick = no_tick) -> None:
        """Filter one piece in place. A piece too short for the high-pass is only detrended."""
        (p, n), reach = piece.shape, self.reach
        if not self.notch or n < LONG_PIECE * reach:
            in_parallel(self._apply_separately, [piece[part] for part in chunks(p, n)], tick)
        else:
            work = partial(self._apply_combined, _Convolution(self._response, n))
            in_parallel(work, [piece[group] for group in chunks(p, 12 * reach)], tick)

    def _apply_separately(self, rows: FloatArray) -> None:
        self._detrend(rows)
        rows[:] = self._filtered(rows)

    def _apply_combined(self, convolve: "_Convolution", rows: FloatArray) -> None:
        """Away from the ends, both filters together are one convolution, which is quicker."""
        reach = self.reach
        self._detrend(rows)
        ends = self._filtered(np.vstack([rows[:, : 2 * reach], rows[:, -2 * reach :]]))
        for part in chunks(*rows.shape):
            rows[part, reach:-reach] = convolve(rows[part])
        rows[:, :reach], rows[:, -reach:] = ends[: len(rows), :reach], ends[len(rows) :, reach:]

    def _detrend(self, rows: FloatArray) -> None:
        if self.detrend or self.highpass:
            remove_lines(rows)

    def _filtered(self, piece: FloatArray) -> FloatArray:
        n = piece.shape[1]
        if self.highpass and n >= self.n_taps:
            # Subtracting the slow part removes an offset exactly, however large it is.
            padded = np.pad(piece, [(0, 0), (self.n_taps // 2,) * 2], mode="reflect")
            piece = piece - _Convolution(self._lowpass, padded.shape[1])(padded)
        if self.notch:
            from scipy.signal import sosfiltfilt

            piece = sosfiltfilt(self._notches, piece, padlen=min(self._settling, n - 1))
        return piece


@dataclass(frozen=True)
class Cleaning:
    """Combine the channels, filter each unbroken piece, then standardise if there is a scale."""

    montage: Montage
    filters: Filters
    mean_and_scale: tuple[FloatArray, FloatArray] | None = None

    def apply(self, samples: FloatArray, pieces: IntArray, tick: Tick) -> FloatArray:
        """From (time, column) to (channel, time). The result is the only large array made."""
        lengths = np.diff(pieces).ravel()
        done, total = 0, int(lengths.sum())
        cleaned = np.empty((len(self.montage.coords_from), total))
        for (start, stop), length in zip(pieces, lengths, strict=True):
            piece = cleaned[:, done : done + length]
            self.montage.combine(samples[start:stop], piece)
            self.filters.apply(piece, part_of(tick, done / total, (done + length) / total))
            done += length
        self.standardize(cleaned)
        return cleaned

    def standardize(self, cleaned: FloatArray) -> None:
        if self.mean_and_scale:
            cleaned -= self.mean_and_scale[0][:, None]
            cleaned /= self.mean_and_scale[1][:, None]


def columns_of(samples: FloatArray, columns: list[int]) -> FloatArray:
    """Select columns along the last axis. Selecting all of them makes no copy."""
    return samples if columns == list(range(samples.shape[-1])) else samples.take(columns, axis=-1)


class _Convolution:
    """A "valid" convolution by overlap-save. It is faster than SciPy's `oaconvolve`."""

    def __init__(self, taps: FloatArray, length: int) -> None:
        self.overlap = len(taps) - 1
        n = length - self.overlap
        self.size = fft.next_fast_len(ceil(n / ceil(n / (4 * len(taps)))) + self.overlap, real=True)
        self.gains = np.fft.rfft(taps, self.size)

    def __call__(self, rows: FloatArray) -> FloatArray:
        n, hop = rows.shape[1] - self.overlap, self.size - self.overlap
        padded = np.hstack([rows, np.zeros((len(rows), -n % hop))])
        blocks = np.fft.rfft(sliding_window_view(padded, self.size, axis=1)[:, ::hop])
        blocks *= self.gains
        return np.fft.irfft(blocks, self.size)[..., self.overlap :].reshape(len(rows), -1)[:, :n]


def remove_lines(rows: FloatArray) -> FloatArray:
    """Subtract each row's least-squares line in place; much faster than SciPy's `detrend`."""
    ramp = np.arange(rows.shape[1]) - (rows.shape[1] - 1) / 2
    spread = ramp @ ramp or 1.0
    for part in chunks(*rows.shape):
        own = rows[part]
        own -= own.mean(axis=1, keepdims=True)
        own -= (own @ ramp / spread)[:, None] * ramp
    return rows
