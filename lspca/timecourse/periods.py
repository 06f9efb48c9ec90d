"""A period is a few minutes of windows. They share a background, and are swept together."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from lspca.common import BoolArray, ComplexArray, FloatArray, InputError, Spool, Tracking
from lspca.detection import fit_background
from lspca.kernels import leading_eigenvalues
from lspca.model import RULES, excess_gains
from lspca.preparing import Run
from lspca.timecourse.sliding import Numbers, WindowSweep, as_sparse, neighbours_of
from lspca.timecourse.windows import Factors, Windows, in_groups, window_factors

PERIOD_WINDOWS = 150  # ten minutes of EEG, so that shorter episodes stay out of the background
_CHANCE = 1e-3  # the probability that noise alone marks a channel's cell as active
_NEARBY_CELLS = 4  # the number of independent cells in a `_NEARBY` neighbourhood
_NEARBY = (3, 3, 1)  # windows, frequencies and channels that the gains are averaged over
_MEDIAN_EFFICIENCY = 0.6  # the median's efficiency relative to the mean, for gamma variables
_POWERS = (1e-28, 1e28)  # well inside the range of single precision


class Period(NamedTuple):
    """The results for some windows; `TrackView` names their axes."""

    time: FloatArray
    channel_power: FloatArray
    scree: FloatArray
    eigenvalues: FloatArray
    kept_channels: Numbers
    kept_loadings: ComplexArray
    background: FloatArray  # (frequency, channel)
    tau: float


class Periods:
    """Periods joined end to end. Those of a long recording wait on disk."""

    def __init__(self, on_disk: bool = False) -> None:
        self._arrays = {name: Spool(on_disk) for name in Period._fields[:-2]}
        self.middles: list[float] = []
        self.backgrounds: list[FloatArray] = []
        self.n_windows = 0

    def add(self, period: Period) -> None:
        for name, spool in self._arrays.items():
            spool.add(getattr(period, name))
        self.middles.append(period.time.mean())
        self.backgrounds.append(period.background)
        self.n_windows, self.tau = self.n_windows + len(period.time), period.tau

    def joined(self, name: str) -> np.ndarray:
        return self._arrays[name].joined()


def period_factors(runs: Iterable[Run], windows: Windows) -> Iterator[Factors]:
    """The windows of a recording, a period at a time."""
    return in_groups(window_factors(runs, windows), PERIOD_WINDOWS * windows.length // windows.hop)


def swept_periods(
    groups: Iterable[Factors], windows: Windows, options: Tracking
) -> Iterator[Period]:
    """Sweep each period. A missing τ is chosen on the first; s and θ must be given."""
    assert options.s is not None
    assert options.theta is not None
    tau, duration = options.tau, windows.length / windows.rate
    for starts, factor in groups:
        power = _channel_power(factor)
        background = median_background(power, windows)
        gains, active = emphasis_of(power, background, options.background, windows.n_tapers)
        neighbours = neighbours_of(starts, duration)
        sweep = WindowSweep(factor, gains, active, neighbours, options.d, options.s, options.theta)
        tau = sweep.best_tau() if tau is None else tau
        loadings, eigenvalues = sweep.smoothed(sweep.alone(), tau)
        scree = leading_eigenvalues(factor.reshape(-1, *factor.shape[2:]), options.d)
        yield Period(
            starts + duration / 2,
            power,
            scree.reshape(eigenvalues.shape).astype(np.float32),
            eigenvalues.astype(np.float32),
            *as_sparse(loadings, options.s),
            background,
            tau,
        )


def median_background(power: FloatArray, windows: Windows) -> FloatArray:
    """Fit the background to the median spectrum over time, which transients do not affect."""
    k, bins = windows.n_tapers, windows.bins
    usual = np.median(power, axis=0).astype(float) * k / special.gammaincinv(k, 0.5)
    n_columns = k * max(1, _MEDIAN_EFFICIENCY * len(power) * windows.hop / windows.length)
    frequencies = np.array(bins) * windows.rate / windows.length
    gain = windows.pass_band.power_gain(frequencies, (k + 1) * windows.rate / windows.length)
    fitted = fit_background(usual, frequencies, n_columns, k / bins.step, gain)
    # A channel may be silent for more than half of the time.
    return np.maximum(fitted, max(1e-12 * float(power.mean()), _POWERS[0] * 1e-8))


def emphasis_of(
    power: FloatArray, background: FloatArray, rule: str, n_tapers: int
) -> tuple[FloatArray, BoolArray]:
    """The gains (window, frequency, channel) of a rule, and the cells that are worth smoothing."""
    if not RULES[rule].by_peaks:
        return np.ones_like(power), np.ones(power.shape[:2], dtype=bool)
    ratio = ndimage.uniform_filter(power / background.astype(power.dtype), _NEARBY, mode="nearest")
    n = _NEARBY_CELLS * n_tapers
    least = special.gammainccinv(n, _CHANCE) / n
    return excess_gains(ratio, np.ones(1, power.dtype)), ratio.max(axis=2) >= least


def _channel_power(factor: ComplexArray) -> FloatArray:
    parts = factor.view(np.float32)
    power = np.einsum("wfck,wfck->wfc", parts, parts)
    if factor.any() and not _POWERS[0] < power.max() < _POWERS[1]:
        raise InputError("The signal's amplitude is too extreme to compute with. Change its unit.")
    return power
