"""Sliding windows: their length, step and tapers, and the spectral factor of each."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from lspca.common import (
    MIN_SAMPLES,
    ComplexArray,
    FloatArray,
    InputError,
    PassBand,
    Tracking,
    View,
    whole_number,
)
from lspca.kernels import bins_between, chunks, sine_tapers
from lspca.preparing import Run
from lspca.spectra import DEFAULT_TAPERS, EEG_BANDWIDTH

EEG_WINDOW = 4.0  # seconds; with three tapers it resolves rhythms 1 Hz apart
FEWEST_TAPERS = 3  # with fewer, two components would explain all of a window's power
_N_WINDOWS, _SHORTEST = 16, 64  # for data other than EEG: the number of windows, the fewest samples
_SAMPLES_PER_TAPER = 32  # leaves at least 16 resolution cells
_MOST_OVERLAPPED = 900  # windows (an hour of EEG); longer recordings skip overlap, for speed


@dataclass(frozen=True)
class Windows:
    """Windows of `length` samples, `hop` apart, on the grid ℓ · rate / `length` for ℓ in `bins`."""

    length: int
    hop: int
    n_tapers: int
    bins: range  # skips frequencies that the tapers do not resolve
    rate: float
    pass_band: PassBand

    @cached_property
    def tapers(self) -> FloatArray:
        """(taper, sample), scaled for a one-sided density."""
        scale = np.sqrt(2 / (self.n_tapers * self.rate))
        return np.ascontiguousarray(scale * sine_tapers(self.length, self.n_tapers).T, np.float32)

    def count_in(self, n_samples: int) -> int:
        """The number of windows in an unbroken run."""
        return max(0, (n_samples - self.length) // self.hop + 1)


class Factors(NamedTuple):
    """The start times and spectral factors of consecutive windows."""

    starts: FloatArray
    factor: ComplexArray  # (window, frequency, channel, taper), in single precision


def plan_windows(
    view: View, runs: Sequence[int], limits: tuple[float, float], options: Tracking
) -> Windows:
    """Choose the windows, given the lengths of the unbroken `runs` and the frequency `limits`."""
    rate, unit = view.rate, "s" if view.sfreq else "samples"
    is_eeg, longest = bool(view.is_eeg and view.sfreq), max(runs)
    automatic = EEG_WINDOW * rate if is_eeg else max(_SHORTEST, sum(runs) // _N_WINDOWS)
    length = round(min(options.window * rate, 2**62) if options.window else min(automatic, longest))
    subject = "the recording" if len(runs) == 1 else "the longest stretch between gaps"
    if longest < MIN_SAMPLES:
        raise InputError(
            f"A window needs {MIN_SAMPLES} samples, and {subject} has {longest}. Give more data."
        )
    if not MIN_SAMPLES <= length <= longest:
        raise InputError(
            f"The window of {length / rate:g} {unit} is "
            f"{f'longer than {subject}' if length > longest else 'too short'}. "
            f"Choose a `window` from {MIN_SAMPLES / rate:g} to {longest / rate:g} {unit}."
        )
    hop = length if sum(runs) > _MOST_OVERLAPPED * length else length // 2
    if options.step:
        hop = round(min(options.step * rate, 2**62))
        if not length // 16 <= hop <= length:
            raise InputError(
                f"A step of {options.step:g} {unit} does not suit a window of {length / rate:g}. "
                f"Choose a `step` from {length // 16 / rate:g} to {length / rate:g} {unit}."
            )
    n_tapers = _count_tapers(options, length, rate if is_eeg else None)
    stride = (n_tapers + 1) // 2  # two frequencies to a resolution cell
    fine = bins_between(limits[0] / rate, limits[1] / rate, length)
    bins = range(stride * ceil(fine.start / stride), fine.stop, stride)
    if not bins:
        raise InputError(
            f"A window of {length / rate:g} {unit} has no frequency from {limits[0]:g} to "
            f"{limits[1]:g}. Choose a longer `window` or a wider range."
        )
    return Windows(length, hop, n_tapers, bins, rate, view.pass_band)


def _count_tapers(options: Tracking, length: int, eeg_rate: float | None) -> int:
    if options.n_tapers:
        return whole_number("n_tapers", options.n_tapers, 1, length // 4, "a quarter of a window")
    if eeg_rate:
        wanted = round(EEG_BANDWIDTH / eeg_rate * length - 1)
    else:
        wanted = length // _SAMPLES_PER_TAPER
    return max(FEWEST_TAPERS, min(wanted, DEFAULT_TAPERS))


def window_factors(runs: Iterable[Run], windows: Windows) -> Iterator[Factors]:
    """Transform the windows of each run, a few at a time. No window crosses a gap."""
    rest, offset = np.empty((0, 0), np.float32), np.empty(0)
    for run in runs:
        n, p = run.samples.shape
        if not run.continues:
            # Subtract the DC offset first, or it would use up single precision's digits.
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
    # Summing a window's n equal parts before the FFT gives every n-th Fourier coefficient.
    parts = np.gcd(bins.step, windows.length)
    folded = np.einsum(
        "cwns,kns->wcks",
        centred.reshape(*centred.shape[:2], parts, -1),
        windows.tapers.reshape(windows.n_tapers, parts, -1),
    )
    wanted = slice(bins[0] // parts, bins[-1] // parts + 1, bins.step // parts)
    return np.ascontiguousarray(fft.rfft(folded)[..., wanted].transpose(0, 3, 1, 2))


def in_groups(batches: Iterable[Factors], size: int) -> Iterator[Factors]:
    """Regroup windows into groups of `size`. The last group holds up to 1.5 times as many."""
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
