"""Each person's log power on cells of one width, and its two parts: background and excess.

Everything after the logarithm is linear, and the same for all. So a short recording, whose spectrum
scatters more, is expected to give the same values as a long one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import digamma

from lspca.common import BoolArray, FloatArray, IntArray
from lspca.detection import BACKGROUND
from lspca.group.alignment import Roster
from lspca.group.members import MemberView
from lspca.kernels import Person, squared_norm

MAX_CELLS = 128
SUPPLENESS = 0.35  # in log frequency: half an octave, over which a person's background may bend
IN_A_PEAK = 0.2  # the group's mean excess from which a cell says nothing of the background
_FROM_BELOW = (0.6, 0.6, 0.6, 0.45, 0.45, SUPPLENESS, SUPPLENESS)  # a stiff curve finds the humps
_SHOULDER = 2 / 3  # of the range
_FLOOR = 1e-20  # of the largest power, so that a silent channel has a logarithm


@dataclass(frozen=True, eq=False)
class Levels:
    """Natural logarithms of densities (person, cell, channel); NaN where a channel is missing."""

    cells: FloatArray  # their centres, evenly spaced
    step: float
    total: FloatArray

    @cached_property
    def has(self) -> BoolArray:
        """(person, channel)."""
        return ~np.isnan(self.total[:, 0])

    @cached_property
    def typical(self) -> FloatArray:
        """The mean of all people (cell, channel)."""
        return mean_of(self.total)

    @cached_property
    def typical_background(self) -> FloatArray:
        """A smooth curve under the mean spectrum.

        That has far less noise than one person's, so it can tell far lower humps from the curve.
        """
        trust = np.ones_like(self.typical)
        for width in _FROM_BELOW:
            curve = (_smoothers(self.cells, trust, width) @ self.typical.T[..., None])[..., 0].T
            trust = _trust(self.typical - curve)
        # The shoulder of a low-pass filter is no hump: it only falls.
        is_late = np.arange(len(curve))[:, None] >= _SHOULDER * len(curve)
        return np.where(is_late, np.maximum(curve, np.minimum.accumulate(self.typical)), curve)

    @cached_property
    def typical_excess(self) -> FloatArray:
        return self.typical - self.typical_background

    @cached_property
    def background(self) -> FloatArray:
        """The typical one, bent to each person's own level outside the group's peaks."""
        smoothers = _smoothers(self.cells, _trust(self.typical_excess), SUPPLENESS)
        own = (self.total - self.typical).transpose(2, 1, 0)
        return self.typical_background + (smoothers @ own).transpose(2, 1, 0)

    @cached_property
    def excess(self) -> FloatArray:
        return self.total - self.background

    def between(self, fmin: float, fmax: float) -> slice:
        """The cells whose centres lie in a range, and at least the nearest."""
        inside = np.flatnonzero((self.cells >= fmin) & (self.cells <= fmax))
        if not inside.size:
            inside = np.array([np.abs(self.cells - (fmin + fmax) / 2).argmin()])
        return slice(inside[0], inside[-1] + 1)

    def edges(self, band: slice) -> tuple[float, float]:
        """The frequencies at which some cells begin and end."""
        centres = self.cells[band]
        low, high = centres[0] - self.step / 2, centres[-1] + self.step / 2
        return float(f"{low:.9g}"), float(f"{high:.9g}")


def levels_of(roster: Roster) -> Levels:
    """Smooth everybody to one resolution, on one reference."""
    low, high = roster.frequencies[[0, -1]]
    step = max(roster.bandwidth, (high - low) / MAX_CELLS)
    cells = low + step * (np.arange(max(1, int((high - low) / step))) + 0.5)
    total = np.empty((len(roster.people), len(cells), len(roster.channels)))
    known: dict[tuple[float, ...], tuple[FloatArray, FloatArray]] = {}
    for who, (person, member) in enumerate(zip(roster.people, roster.members, strict=True)):
        grid = (*member.frequencies[[0, -1]], member.step, member.bandwidth, member.n_columns)
        if grid not in known:
            known[grid] = _smoothing(member, cells, step, low, high)
        weights, shortfall = known[grid]
        power = weights @ _referred_power(person, roster.reference)
        logs = np.log(np.maximum(power, _FLOOR * power.max())) + shortfall[:, None]
        total[who] = np.where(person.channels >= 0, logs[:, person.channels], np.nan)
    return Levels(cells, step, total)


def mean_of(values: FloatArray, axis: int = 0) -> FloatArray:
    """The mean of what is not NaN, which is NaN where there is nothing."""
    counts = np.count_nonzero(~np.isnan(values), axis=axis)
    return np.nansum(values, axis=axis) / np.where(counts, counts, np.nan)


def band_level(levels: FloatArray, band: slice | IntArray) -> FloatArray:
    """The logarithm of the mean density in a band (person, channel)."""
    return np.log(np.exp(levels[:, band]).mean(axis=1))


def across_channels(values: FloatArray, weights: FloatArray) -> FloatArray:
    """Each person's weighted mean of `values` (person, channel).

    A missing channel is taken to lie as far from the group's mean as the person's others do.
    """
    typical = np.nan_to_num(mean_of(values))
    held = ~np.isnan(values) @ weights
    apart = np.nan_to_num(values - typical) @ weights / np.where(held > 0, held, np.nan)
    return apart + typical @ weights / weights.sum()


def _smoothing(
    member: MemberView, cells: FloatArray, step: float, low: float, high: float
) -> tuple[FloatArray, FloatArray]:
    """Weights (cell, frequency) that widen a spectrum's smoothing to two cells.

    With them comes the amount by which the logarithm of such a mean falls short.
    """
    at, variance = member.frequencies, ((2 * step) ** 2 - member.bandwidth**2) / 12
    inside = np.clip(np.minimum(at - low, high - at) / member.step + 0.5, 1e-12, 1)
    weights = inside * np.exp(-0.5 * (cells[:, None] - at) ** 2 / variance)
    weights /= weights.sum(axis=1, keepdims=True)
    width = member.step / (weights**2).sum(axis=1)
    n_estimates = member.n_columns * np.hypot(1, width / member.bandwidth)
    return weights, np.log(n_estimates) - digamma(n_estimates)


def _referred_power(person: Person, reference: BoolArray | None) -> FloatArray:
    """The power (frequency, channel) on a person's own axes, against the `reference` channels."""
    if reference is None:
        return person.power
    shares = np.isin(np.arange(person.power.shape[1]), person.channels[reference])
    average = (shares / max(1, int(shares.sum()))).astype(complex) @ person.factor
    shared = (person.factor @ average.conj()[..., None])[..., 0].real
    return np.maximum(person.power - 2 * shared + squared_norm(average)[:, None], 0)


def _trust(excess: FloatArray) -> FloatArray:
    """How much each cell says of the background. Blinks and muscle lift the ends, which count."""
    trust = (1 - np.clip(excess / IN_A_PEAK, 0, 1) ** 2) ** 2 + 1e-4
    trust[: BACKGROUND.anchors] = trust[-BACKGROUND.anchors :] = 1
    return trust


def _smoothers(cells: FloatArray, trust: FloatArray, width: float) -> FloatArray:
    """Matrices (channel, cell, cell) of local straight lines over log frequency."""
    away = np.log(cells) - np.log(cells)[:, None]
    weights = np.exp(-0.5 * (away / width) ** 2) / cells * trust.T[:, None]
    weights /= weights.sum(axis=2, keepdims=True)
    centre = (weights * away).sum(axis=2, keepdims=True)
    spread = (weights * (away - centre) ** 2).sum(axis=2, keepdims=True)
    return weights * (1 - centre * (away - centre) / (spread + 1e-6))
