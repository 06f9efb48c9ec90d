"""Sliding windows over a stream of samples, and the spectral factor of each."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from lspca.common import ComplexArray, FloatArray
from lspca.kernels import chunks, sine_tapers


@dataclass(frozen=True)
class Windows:
    """Windows of `length` samples, `hop` apart, on the grid ℓ · rate / `length` for ℓ in `bins`."""

    length: int
    hop: int
    n_tapers: int
    bins: range  # it skips frequencies that the smoothing cannot tell apart
    rate: float

    @cached_property
    def tapers(self) -> FloatArray:
        """(taper, sample), scaled for a one-sided density."""
        scale = np.sqrt(2 / (self.n_tapers * self.rate))
        return np.ascontiguousarray(scale * sine_tapers(self.length, self.n_tapers).T, np.float32)

    def count_in(self, n_samples: int) -> int:
        """The number of windows in an unbroken run."""
        return max(0, (n_samples - self.length) // self.hop + 1)


class Run(NamedTuple):
    """Unbroken samples (time, channel)."""

    start: float  # the time of the first
    samples: FloatArray
    continues: bool = False  # the run before it, without a gap


class Factors(NamedTuple):
    """Some consecutive windows."""

    starts: FloatArray
    factor: ComplexArray  # (window, frequency, channel, taper), in single precision


def window_factors(runs: Iterable[Run], windows: Windows) -> Iterator[Factors]:
    """Transform the windows of each run, a few at a time. No window crosses a gap."""
    rest, offset = np.empty((0, 0), np.float32), np.empty(0)
    for run in runs:
        n, p = run.samples.shape
        if not run.continues:
            # Single precision has no digits to spare for an offset.
            rest, offset = np.empty((p, 0), np.float32), run.samples[:1].T
        held = np.empty((p, rest.shape[1] + n), np.float32)
        held[:, : rest.shape[1]] = rest
        np.subtract(run.samples.T, offset, out=held[:, rest.shape[1] :], casting="same_kind")
        firsts = windows.hop * np.arange(windows.count_in(held.shape[1]))
        starts = run.start + (firsts - rest.shape[1]) / windows.rate
        for part in chunks(len(firsts), p * windows.length):
            cut = sliding_window_view(held, windows.length, axis=1)[:, :: windows.hop][:, part]
            yield Factors(starts[part], _transform(cut, windows))
        rest = held[:, windows.hop * len(firsts) :]


def _transform(cut: FloatArray, windows: Windows) -> ComplexArray:
    """From samples (channel, window, sample) to factors (window, frequency, channel, taper)."""
    centred, bins = cut - cut.mean(axis=2, keepdims=True), windows.bins
    # Every n-th Fourier coefficient is that of the sum of the window's n parts.
    parts = np.gcd(bins.step, windows.length)
    folded = np.einsum(
        "cwns,kns->wcks",
        centred.reshape(*centred.shape[:2], parts, -1),
        windows.tapers.reshape(windows.n_tapers, parts, -1),
    )
    wanted = slice(bins[0] // parts, bins[-1] // parts + 1, bins.step // parts)
    return np.ascontiguousarray(fft.rfft(folded)[..., wanted].transpose(0, 3, 1, 2))


def in_groups(batches: Iterable[Factors], size: int) -> Iterator[Factors]:
    """Regroup windows by `size`. The last group takes the rest, up to half as many again."""
    held: list[Factors] = []
    count = 0
    for batch in batches:
        held.append(batch)
        count += len(batch.starts)
        while count > 1.5 * size:
            starts, factor = map(np.concatenate, zip(*held, strict=True))
            yield Factors(starts[:size], factor[:size])
            held, count = [Factors(starts[size:], factor[size:])], count - size
    if count:
        yield Factors(*map(np.concatenate, zip(*held, strict=True)))
