"""Spectral estimators. Each returns the factor of a one-sided density, at a sampling `rate`."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import fft

from lspca.common import ComplexArray, FloatArray
from lspca.kernels.compiled import sine
from lspca.kernels.compiled.tasks import Tick, batches, chunks, in_parallel, no_tick, part_of
from lspca.kernels.factors import (
    factorise_in_place,
    join,
)
from lspca.kernels.segments import Plan

FADED_SHARE = 0.08  # at each end: enough to stop leakage, at the cost of a tenth of the data

# From (samples, count) to tapers (sample, taper) of unit energy.
Tapers = Callable[[int, int], FloatArray]


def sine_tapers(n: int, count: int) -> FloatArray:
    """Riedel and Sidorenko's tapers, which smooth over about `count` + 1 Fourier frequencies."""
    phase = np.outer(np.arange(1, n + 1), np.arange(1, count + 1)) * (np.pi / (n + 1))
    return np.sqrt(2 / (n + 1)) * np.sin(phase)


def dpss_tapers(n: int, count: int) -> FloatArray:
    """Slepian's tapers, concentrated on the same width as `count` sine tapers."""
    from scipy.signal.windows import dpss  # scipy.signal takes most of a second to import

    return dpss(n, min(count + 1, n - 1) / 2, count, norm=2).T


def _no_taper(n: int, count: int) -> FloatArray:
    return np.full((n, 1), n**-0.5)


def _centred(samples: FloatArray) -> FloatArray:
    return samples - samples.mean(axis=0)


def _transform(samples: FloatArray, tapers: FloatArray, plan: Plan, out: ComplexArray) -> None:
    """Write one segment's tapered Fourier coefficients to `out` (frequency, channel, taper)."""
    for part in chunks(samples.shape[1], 4 * plan.grid_length * tapers.shape[1]):
        # Laid out first, so that the mean's rounding does not depend on how the samples were.
        channels = _centred(np.asfortranarray(samples[:, part])).T
        whole = fft.rfft(channels[:, None] * tapers.T, plan.grid_length)
        out[:, part] = whole[..., plan.bins.start : plan.bins.stop].transpose(2, 0, 1)


def _average(
    samples: FloatArray, plan: Plan, tapers: Tapers, counts: list[int], rate: float, tick: Tick
) -> ComplexArray:
    """Give each segment its count of tapers, and every tapered copy the same weight."""
    p, columns = samples.shape[1], np.cumsum([0, *counts])
    m = int(columns[-1])

    @cache
    def scaled(n: int, count: int) -> FloatArray:
        return np.asfortranarray(tapers(n, count) * np.sqrt(2 / (m * rate)))

    def side_by_side(numbers: range, tick: Tick = no_tick) -> ComplexArray:
        own = columns - columns[numbers.start]
        factor = np.empty((len(plan.bins), p, own[numbers.stop]), dtype=complex)

        def fill(number: int) -> None:
            x, out = samples[plan.segments[number]], factor[..., own[number] : own[number + 1]]
            _transform(x, scaled(len(x), counts[number]), plan, out)

        in_parallel(fill, numbers, tick)
        return factor

    if m <= p:
        return side_by_side(range(len(counts)), tick)
    groups = batches(len(counts), len(plan.bins) * p * max(counts))
    return join(map(side_by_side, groups), (len(plan.bins), p, m), tick)


def periodogram(samples: FloatArray, plan: Plan, tick: Tick = no_tick) -> ComplexArray:
    """The plain Fourier coefficients, one column a segment."""
    return _average(samples, plan, _no_taper, [1] * len(plan.segments), 1.0, tick)


def tapered_coefficients(samples: FloatArray, plan: Plan, rate: float = 1.0) -> ComplexArray:
    """Each segment's Fourier coefficients (frequency, segment, channel), with its ends faded.

    Their mean square over the segments is the density. Longer segments weigh more.
    """
    coefficients = np.empty((len(plan.bins), len(plan.segments), samples.shape[1]), dtype=complex)
    scale = np.sqrt(2 * len(plan.segments) / (plan.n_samples * rate))

    @cache
    def faded(n: int) -> FloatArray:
        from_end = np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5
        taper = np.sin(np.pi / 2 * np.minimum(from_end / (FADED_SHARE * n), 1)) ** 2
        return taper[:, None] * (scale / np.sqrt(np.mean(taper**2)))

    def fill(number: int) -> None:
        x = samples[plan.segments[number]]
        _transform(x, faded(len(x)), plan, coefficients[:, number, :, None])

    in_parallel(fill, range(len(plan.segments)))
    return coefficients


def lag_window(
    samples: FloatArray, plan: Plan, max_lag: int, tick: Tick = no_tick, rate: float = 1.0
) -> ComplexArray:
    """The paper's truncated periodogram, with its negative eigenvalues clipped."""
    p = samples.shape[1]
    covariances = np.zeros((max_lag + 1, p, p))
    for number, segment in enumerate(plan.segments, 1):
        x = _centred(samples[segment])
        for lag in range(min(max_lag + 1, len(x))):
            covariances[lag] += x[lag:].T @ x[: len(x) - lag]
        tick(0.5 * number / len(plan.segments))
    covariances *= 2 / (plan.n_samples * rate)
    covariances[0] /= 2  # the negative lags are added as the adjoint, which counts lag 0 again
    matrices = np.empty((len(plan.bins), p, p), dtype=complex)
    for part in chunks(len(matrices), p * p):
        angle = np.outer(plan.bins[part], np.arange(max_lag + 1)) * (2 * np.pi / plan.grid_length)
        even, odd = (np.tensordot(wave(angle), covariances, 1) for wave in (np.cos, np.sin))
        matrices[part] = even + even.swapaxes(1, 2) - 1j * (odd - odd.swapaxes(1, 2))
    return factorise_in_place(matrices, part_of(tick, 0.5, 1))


def estimate(
    samples: FloatArray, plan: Plan, method: str, tick: Tick = no_tick, rate: float = 1.0
) -> ComplexArray:
    """Run the estimator named "sine", "dpss" or "lag" on `samples` (time, channel)."""
    if method == "lag":
        return lag_window(samples, plan, max_lag_for(plan.length, plan.n_tapers), tick, rate)
    counts = [plan.tapers_of(each) for each in plan.segments]
    if method == "sine" and sum(counts) > sine.oversampling(plan) * len(counts):
        return sine.multitaper(samples, plan, rate, tick)
    tapers = dpss_tapers if method == "dpss" else sine_tapers
    return _average(samples, plan, tapers, counts, rate, tick)


def max_lag_for(length: int, n_tapers: int) -> int:
    """The paper's M at which the lag window has the variance of `n_tapers` tapers."""
    return max(1, round((length / n_tapers - 1) / 2))
