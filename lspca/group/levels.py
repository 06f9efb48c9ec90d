"""Each person's log power on cells of equal width, split into background and excess.

This background is deliberately not the one in `lspca.detection`. Every step after the logarithm is
linear and the same for all people. A short, noisy recording therefore has the same expected values
as a long one, and a difference in length cannot appear as a difference between groups.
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
BACKGROUND_WIDTH = 0.35  # in log frequency (half an octave): smooths a person's background
IN_A_PEAK = 0.2  # cells where the group's mean excess reaches this are left out of the background
# Smoothing widths of successive passes. The first are wide, so that the curve stays under peaks.
_PASS_WIDTHS = (0.6, 0.6, 0.6, 0.45, 0.45, BACKGROUND_WIDTH, BACKGROUND_WIDTH)
_SHOULDER = 2 / 3  # of the range; a low-pass filter's shoulder may lie above this
_FLOOR = 1e-20  # of the largest power, so that a silent channel has a logarithm


@dataclass(frozen=True, eq=False)
class Levels:
    """Natural logarithms of densities (person, cell, channel); NaN where a channel is missing."""

    cells: FloatArray  # their centres, evenly spaced
    step: float
    total: FloatArray

    @cached_property
    def has(self) -> BoolArray:
        """Whether each person has each channel (person, channel)."""
        return ~np.isnan(self.total[:, 0])

    @cached_property
    def typical(self) -> FloatArray:
        """The mean of all people (cell, channel)."""
        return mean_of(self.total)

    @cached_property
    def typical_background(self) -> FloatArray:
        """A smooth curve under the mean spectrum.

        The mean is far less noisy than one person's spectrum, so much lower peaks can be excluded.
        """
        cell_weights = np.ones_like(self.typical)
        for width in _PASS_WIDTHS:
            curve = (_smoothers(self.cells, cell_weights, width) @ self.typical.T[..., None])[
                ..., 0
            ].T
            cell_weights = _background_weights(self.typical - curve)
        # The shoulder of a low-pass filter never rises, so it counts as background, not as a peak.
        is_late = np.arange(len(curve))[:, None] >= _SHOULDER * len(curve)
        return np.where(is_late, np.maximum(curve, np.minimum.accumulate(self.typical)), curve)

    @cached_property
    def typical_excess(self) -> FloatArray:
        return self.typical - self.typical_background

    @cached_property
    def background(self) -> FloatArray:
        """The group's background, adjusted to each person's level outside the group's peaks."""
        smoothers = _smoothers(
            self.cells, _background_weights(self.typical_excess), BACKGROUND_WIDTH
        )
        own = (self.total - self.typical).transpose(2, 1, 0)
        return self.typical_background + (smoothers @ own).transpose(2, 1, 0)

    @cached_property
    def excess(self) -> FloatArray:
        return self.total - self.background

    def between(self, fmin: float, fmax: float) -> slice:
        """The cells whose centres lie in a range, or the nearest cell if there is none."""
        inside = np.flatnonzero((self.cells >= fmin) & (self.cells <= fmax))
        if not inside.size:
            inside = np.array([np.abs(self.cells - (fmin + fmax) / 2).argmin()])
        return slice(inside[0], inside[-1] + 1)

    def edges(self, band: slice) -> tuple[float, float]:
        """The lower and upper frequency of a band of cells."""
        centres = self.cells[band]
        low, high = centres[0] - self.step / 2, centres[-1] + self.step / 2
        return float(f"{low:.9g}"), float(f"{high:.9g}")


def levels_of(roster: Roster) -> Levels:
    """Compute everybody's log power at a common resolution and on a common reference."""
    low, high = roster.band.compared
    step = max(roster.bandwidth, (high - low) / MAX_CELLS)
    cells = low + step * (np.arange(max(1, int((high - low) / step))) + 0.5)
    total = np.empty((len(roster.people), len(cells), len(roster.channels)))
    known: dict[tuple[float, ...], tuple[FloatArray, FloatArray]] = {}
    for who, (person, member) in enumerate(zip(roster.people, roster.members, strict=True)):
        grid = (*member.frequencies[[0, -1]], member.step, member.bandwidth, member.n_columns)
        if grid not in known:
            known[grid] = _smoothing(member, cells, step, low, high)
        weights, bias = known[grid]
        power = weights @ _referred_power(person, roster.reference)
        logs = np.log(np.maximum(power, _FLOOR * power.max())) + bias[:, None]
        total[who] = np.where(person.channels >= 0, logs[:, person.channels], np.nan)
    return Levels(cells, step, total)


def mean_of(values: FloatArray, axis: int = 0) -> FloatArray:
    """The mean that ignores NaN. It is NaN, without a warning, where all values are."""
    counts = np.count_nonzero(~np.isnan(values), axis=axis)
    return np.nansum(values, axis=axis) / np.where(counts, counts, np.nan)


def band_level(levels: FloatArray, band: slice | IntArray) -> FloatArray:
    """The logarithm of the mean density in a band (person, channel)."""
    return np.log(np.exp(levels[:, band]).mean(axis=1))


def across_channels(values: FloatArray, weights: FloatArray) -> FloatArray:
    """Each person's weighted mean of `values` (person, ..., channel).

    A missing channel is assumed to differ from the group's mean as the person's other channels do.
    """
    typical = np.nan_to_num(mean_of(values))
    held = ~np.isnan(values) @ weights
    apart = np.nan_to_num(values - typical) @ weights / np.where(held > 0, held, np.nan)
    return apart + typical @ weights / weights.sum()


def on_channels(values: FloatArray, channels: IntArray) -> FloatArray:
    """Each person's mean of `values` (person, ..., channel) over some channels."""
    return across_channels(values[..., channels], np.ones(len(channels)))


def noise_of(excess: FloatArray) -> float:
    """The scatter along the cells, from second differences, which cancel a smooth peak."""
    bends = np.abs(np.diff(excess[::2], 2, axis=0))
    return float(np.median(bends) / (0.6745 * np.sqrt(6))) if bends.size else np.inf


def _smoothing(
    member: MemberView, cells: FloatArray, step: float, low: float, high: float
) -> tuple[FloatArray, FloatArray]:
    """Weights (cell, frequency) that widen a spectrum's smoothing to two cells.

    Also returns the downward bias of the smoothed power's logarithm, for each cell.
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


def _background_weights(excess: FloatArray) -> FloatArray:
    """Each cell's weight in the background fit, which is near 0 in a peak.

    Both ends of the range keep full weight, so that blinks and muscle count as background.
    """
    cell_weights = (1 - np.clip(excess / IN_A_PEAK, 0, 1) ** 2) ** 2 + 1e-4
    cell_weights[: BACKGROUND.anchors] = cell_weights[-BACKGROUND.anchors :] = 1
    return cell_weights


def _smoothers(cells: FloatArray, cell_weights: FloatArray, width: float) -> FloatArray:
    """Smoother matrices (channel, cell, cell) of local linear regression on log frequency."""
    away = np.log(cells) - np.log(cells)[:, None]
    weights = np.exp(-0.5 * (away / width) ** 2) / cells * cell_weights.T[:, None]
    weights /= weights.sum(axis=2, keepdims=True)
    centre = (weights * away).sum(axis=2, keepdims=True)
    spread = (weights * (away - centre) ** 2).sum(axis=2, keepdims=True)
    return weights * (1 - centre * (away - centre) / (spread + 1e-6))
