"""Spectral estimators. Each returns the factor of a one-sided density per cycle per sample."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from scipy import fft

from lspca.common.aliases import ComplexArray, FloatArray
from lspca.kernels.factors import Tick, chunks, factorise_in_place, join, no_tick, part_of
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


def _transform(samples: FloatArray, tapers: FloatArray, plan: Plan) -> ComplexArray:
    """One segment's tapered Fourier coefficients (frequency, channel, taper)."""
    p, count = samples.shape[1], tapers.shape[1]
    coefficients = np.empty((len(plan.bins), p, count), dtype=complex)
    for part in chunks(p, plan.grid_length * count):
        # Laid out first, so that the mean's rounding does not depend on how the samples were.
        channels = _centred(np.asfortranarray(samples[:, part])).T
        whole = fft.rfft(channels[:, None] * tapers.T, plan.grid_length)
        coefficients[:, part] = whole[..., plan.bins.start : plan.bins.stop].transpose(2, 0, 1)
    return coefficients


def _average(
    samples: FloatArray, plan: Plan, tapers: Tapers, counts: list[int], tick: Tick
) -> ComplexArray:
    """Give each segment its count of tapers, and every tapered copy the same weight."""
    p, m = samples.shape[1], sum(counts)

    @cache
    def scaled(n: int, count: int) -> FloatArray:
        return np.asfortranarray(tapers(n, count) * np.sqrt(2 / m))

    def batches() -> Iterator[ComplexArray]:
        # Adding to p × p matrices is efficient only for many columns at once.
        batch: list[ComplexArray] = []
        for number, (segment, count) in enumerate(zip(plan.segments, counts, strict=True), 1):
            taper = scaled(segment.stop - segment.start, count)
            batch.append(_transform(samples[segment], taper, plan))
            if number == len(counts) or sum(each.shape[2] for each in batch) >= p / 4:
                yield batch[0] if len(batch) == 1 else np.concatenate(batch, axis=2)
                batch = []

    if len(counts) == 1 and m <= p:
        return next(batches())
    return join(batches(), (len(plan.bins), p, m), tick)


def multitaper(
    samples: FloatArray, plan: Plan, tapers: Tapers = sine_tapers, tick: Tick = no_tick
) -> ComplexArray:
    """The multitaper estimate from `samples` (time, channel)."""
    return _average(samples, plan, tapers, [plan.tapers_of(each) for each in plan.segments], tick)


def periodogram(samples: FloatArray, plan: Plan, tick: Tick = no_tick) -> ComplexArray:
    """The plain Fourier coefficients, one column a segment."""
    return _average(samples, plan, _no_taper, [1] * len(plan.segments), tick)


def tapered_coefficients(samples: FloatArray, plan: Plan) -> ComplexArray:
    """Each segment's Fourier coefficients (frequency, segment, channel), with its ends faded.

    Their mean square over the segments is the density. Longer segments weigh more.
    """
    coefficients = np.empty((len(plan.bins), len(plan.segments), samples.shape[1]), dtype=complex)
    scale = np.sqrt(2 * len(plan.segments) / plan.n_samples)
    for number, segment in enumerate(plan.segments):
        n = segment.stop - segment.start
        from_end = np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5
        taper = np.sin(np.pi / 2 * np.minimum(from_end / (FADED_SHARE * n), 1)) ** 2
        taper *= scale / np.sqrt(np.mean(taper**2))
        coefficients[:, number] = _transform(samples[segment], taper[:, None], plan)[..., 0]
    return coefficients


def lag_window(samples: FloatArray, plan: Plan, max_lag: int, tick: Tick = no_tick) -> ComplexArray:
    """The paper's truncated periodogram, with its negative eigenvalues clipped."""
    p = samples.shape[1]
    covariances = np.zeros((max_lag + 1, p, p))
    for number, segment in enumerate(plan.segments, 1):
        x = _centred(samples[segment])
        for lag in range(min(max_lag + 1, len(x))):
            covariances[lag] += x[lag:].T @ x[: len(x) - lag]
        tick(0.5 * number / len(plan.segments))
    covariances *= 2 / plan.n_samples
    covariances[0] /= 2  # the negative lags are added as the adjoint, which counts lag 0 again
    matrices = np.empty((len(plan.bins), p, p), dtype=complex)
    for part in chunks(len(matrices), p * p):
        angle = np.outer(plan.bins[part], np.arange(max_lag + 1)) * (2 * np.pi / plan.grid_length)
        even, odd = (np.tensordot(wave(angle), covariances, 1) for wave in (np.cos, np.sin))
        matrices[part] = even + even.swapaxes(1, 2) - 1j * (odd - odd.swapaxes(1, 2))
    return factorise_in_place(matrices, part_of(tick, 0.5, 1))


def estimate(samples: FloatArray, plan: Plan, method: str, tick: Tick = no_tick) -> ComplexArray:
    """Run the estimator named "sine", "dpss" or "lag" at the plan's smoothing."""
    if method == "lag":
        return lag_window(samples, plan, max_lag_for(plan.length, plan.n_tapers), tick)
    return multitaper(samples, plan, dpss_tapers if method == "dpss" else sine_tapers, tick)


def max_lag_for(length: int, n_tapers: int) -> int:
    """The paper's M at which the lag window has the variance of `n_tapers` tapers."""
    return max(1, round((length / n_tapers - 1) / 2))
