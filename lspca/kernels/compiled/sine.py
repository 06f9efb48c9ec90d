"""All the sine tapers of a segment from one FFT.

Taper k is a difference of two complex exponentials, so its coefficient at a frequency is a
difference of the untapered transform at k / 2(n + 1) to each side. Those points lie between the
FFT's bins. They are interpolated as in a non-uniform FFT: the samples are divided by the transform
of a Kaiser–Bessel kernel and padded to at least twice their length, and the kernel then weighs
`TAPS` bins. The error is about 10⁻¹⁴ of the coefficients' size.
"""

from collections.abc import Sequence
from functools import lru_cache
from math import ceil

import numpy as np
from scipy import special

from lspca.common import ComplexArray, FloatArray, IntArray
from lspca.kernels.compiled.stacks import TAPS, Tapering, add_tapered
from lspca.kernels.compiled.tasks import Tick, batches, chunks, in_parallel, part_of
from lspca.kernels.segments import Plan

_SHAPE = 0.745 * np.pi * TAPS  # the kernel's transform dies away just before the first alias


def oversampling(plan: Plan) -> int:
    """The transform's bins from one frequency of the grid to the next."""
    return ceil(2 * plan.length / plan.grid_length)


def multitaper(samples: FloatArray, plan: Plan, rate: float, tick: Tick) -> ComplexArray:
    """The factor of the sine multitaper estimate, from one FFT of each segment."""
    n_frequencies, p, m = len(plan.bins), samples.shape[1], plan.n_columns
    factor = (np.empty if m <= p else np.zeros)((n_frequencies, p, min(m, p)), dtype=complex)
    n_bins = oversampling(plan) * n_frequencies + 2 * (plan.n_tapers + TAPS)

    done, scale = 0, np.sqrt(2 / (m * rate))
    for numbers in batches(len(plan.segments), p * n_bins):
        segments = plan.segments[numbers.start : numbers.stop]
        own = part_of(tick, numbers.start / len(plan.segments), numbers.stop / len(plan.segments))
        tapering = _transform_segments(samples, plan, segments, scale, part_of(own, 0, 0.3))
        add_tapered(tapering, factor, done, m, part_of(own, 0.3, 1))
        done += int(tapering.columns[-1])
        del tapering  # before the next batch takes as much
    return factor


def _transform_segments(
    samples: FloatArray, plan: Plan, segments: Sequence[slice], scale: float, tick: Tick
) -> Tapering:
    """Transform some of a plan's segments, for tapers whose energy is `scale` squared."""
    step, p = oversampling(plan), samples.shape[1]
    size, lengths = step * plan.grid_length, [each.stop - each.start for each in segments]
    counts = [plan.tapers_of(each) for each in segments]
    nearest, weights = zip(
        *(_interpolation(n, count, size) for n, count in zip(lengths, counts, strict=True)),
        strict=True,
    )
    reach = max(int(each[-1]) for each in nearest) + TAPS // 2
    bins = range(step * plan.bins[0] - reach, step * plan.bins[-1] + reach + 1)
    # Past zero and Nyquist's frequency, the transform of real samples mirrors itself.
    wrapped = np.array(bins) % size
    mirrored, sources = np.flatnonzero(2 * wrapped > size), np.minimum(wrapped, size - wrapped)
    transforms = np.empty((len(segments), p, len(bins)), dtype=complex)
    centrings = [_centring(n, size, bins) for n in lengths]

    def transform(task: tuple[int, slice]) -> None:
        number, part = task
        band, n = transforms[number, part], lengths[number]
        padded = np.zeros((len(band), size))
        channels = padded[:, :n]
        channels[:] = samples[segments[number], part].T
        channels -= channels.mean(axis=1, keepdims=True)
        channels *= _correction(n, size)
        np.fft.rfft(padded).take(sources, axis=1, out=band, mode="clip")
        band.imag[:, mirrored] *= -1
        band *= centrings[number]

    parts = list(chunks(p, 4 * size))
    in_parallel(transform, [(n, part) for n in range(len(segments)) for part in parts], tick)
    turns = np.stack([each[reach:-reach:step].conj() for each in centrings], axis=1)[..., None]
    columns = np.cumsum([0, *counts])
    return Tapering(
        transforms, step, reach, turns, columns, np.concatenate(nearest), scale * np.vstack(weights)
    )


def _interpolation(n: int, count: int, size: int) -> tuple[IntArray, FloatArray]:
    """For each taper, the first bin past its shift from the frequency, and its weights."""
    whole, rest = np.divmod(np.arange(1, count + 1) * size, 2 * (n + 1))
    away = np.arange(1, TAPS + 1) - TAPS // 2 - rest[:, None] / (2 * (n + 1))
    kernel = special.i0(_SHAPE * np.sqrt(1 - (2 * away / TAPS) ** 2))
    return whole + 1, kernel / np.sqrt(2 * (n + 1))


@lru_cache(maxsize=4)
def _correction(n: int, size: int) -> FloatArray:
    """One over the kernel's transform, at each sample's time from the segment's middle."""
    height = np.sqrt(_SHAPE**2 - (np.pi * TAPS / size * (np.arange(n) - (n - 1) / 2)) ** 2)
    return height / (TAPS * np.sinh(height))


@lru_cache(maxsize=4)
def _centring(n: int, size: int, bins: range) -> ComplexArray:
    """The phases that move time zero from a segment's first sample to its middle."""
    return np.exp(1j * np.pi / size * (np.array(bins) * (n - 1) % (2 * size)))
