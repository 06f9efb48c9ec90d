"""The sweep of many windows at once, smoothed over time as θ smooths it over frequency."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lspca.common import BoolArray, ComplexArray, FloatArray, IntArray
from lspca.kernels import (
    NO_SHORTCUTS,
    Components,
    Emphasis,
    Shortcuts,
    chunks,
    powers_along,
    squared_norm,
    sweep_with,
)

TAUS = (0.0, 0.2, 0.4, 0.6, 0.8)
_ROUGH = Shortcuts(
    tolerance=0.03
)  # a loose tolerance for noise, on which the sweep does not converge
_VALIDATED_CELLS = 8000  # windows times frequencies; more would not change the choice

Numbers = NDArray[np.integer[Any]]


class Sparse(NamedTuple):
    """The non-zero rows of some loadings."""

    channels: Numbers  # (..., row), ascending
    values: ComplexArray  # (..., row, component)


@dataclass(frozen=True)
class WindowSweep:
    """Sweeps consecutive windows. A cell is one frequency of one window."""

    factor: ComplexArray  # (window, frequency, channel, column)
    gains: FloatArray  # (window, frequency, channel), as in `Emphasis`
    active: BoolArray  # (window, frequency) the cells that hold more than noise
    neighbours: IntArray  # (window, side) as from `neighbours_of`
    d: int
    s: int
    theta: float

    def alone(self) -> Components:
        """Sweep each window separately. The results' first axes are (window, frequency)."""
        n, n_frequencies, p, m = self.factor.shape
        found = Components(
            np.empty((n, n_frequencies, self.d, p), self.factor.dtype),
            np.empty((n, n_frequencies, self.d)),
        )
        for part in chunks(n, n_frequencies * p * m):
            for marked, shortcuts in (
                (self.active[part], NO_SHORTCUTS),
                (~self.active[part], _ROUGH),
            ):
                cells, runs = _cells(marked, part.start)
                if len(runs):
                    emphasis = Emphasis(self.gains[cells], runs)
                    swept = self._sweep(emphasis, self.factor[cells], shortcuts)
                    found.loadings[cells], found.eigenvalues[cells] = swept
        return found

    def smoothed(self, alone: Components, tau: float) -> Components:
        """Sweep the active cells again, on (1 − τ) f + τ Π′fΠ′ averaged over the neighbours' Π′.

        Both neighbours count equally, so the result does not lag. If a neighbour holds another
        source, its Π′fΠ′ is near zero, so a change of source is not smoothed away.
        """
        if not tau:
            return alone
        found = Components(alone.loadings.copy(), alone.eigenvalues.copy())
        n, n_frequencies, p, m = self.factor.shape
        for part in chunks(n, n_frequencies * p * m):
            has_neighbour = self.neighbours[part].max(axis=1) >= 0
            cells, runs = _cells(self.active[part] & has_neighbour[:, None], part.start)
            if not len(runs):
                continue
            (window, frequency), own = cells, self.factor[cells]
            emphasised = own * self.gains[cells][..., None]
            sides = self.neighbours[window]
            sides = np.where(sides >= 0, sides, sides[:, ::-1])
            priors = alone.loadings[sides, frequency[:, None]]  # (cell, side, component, channel)
            projected = priors.swapaxes(2, 3) @ (priors.conj() @ emphasised[:, None])
            columns = [(1 - tau) ** 0.5 * emphasised, *(tau / 2) ** 0.5 * projected.swapaxes(0, 1)]
            emphasis = Emphasis(np.ones((len(window), p)), runs)
            axes = self._sweep(emphasis, np.concatenate(columns, axis=2)).loadings
            found.loadings[cells], found.eigenvalues[cells] = powers_along(own, axes)
        return found

    def best_tau(self) -> float:
        """Choose τ by leaving out one taper: the largest within a standard error of the best."""
        n, n_frequencies, _, m = self.factor.shape
        if m < 2 or (self.neighbours < 0).all():
            return 0.0
        size = min(n, max(8, _VALIDATED_CELLS // n_frequencies))
        first = int(np.convolve(self.active.sum(axis=1), np.ones(size), "valid").argmax())
        part, neighbours = slice(first, first + size), self.neighbours[first : first + size] - first
        neighbours[(neighbours < 0) | (neighbours >= size)] = -1
        # Skip every other frequency: adjacent ones share data, and θ would leak the held-out taper.
        cells = part, slice(None, None, 2)
        factor, busiest = (
            self.factor[cells],
            replace(self, gains=self.gains[cells], active=self.active[cells]),
        )
        training = replace(busiest, factor=factor[..., 1:], neighbours=neighbours)
        held_out = (factor[..., 0] * busiest.gains)[busiest.active].astype(complex)
        # Give every cell the same weight, or a few blinks would decide.
        held_out /= np.sqrt(squared_norm(held_out).clip(np.finfo(float).tiny))[:, None]
        alone = training.alone()
        swept = (training.smoothed(alone, tau).loadings[busiest.active] for tau in TAUS)
        captured = np.array([squared_norm(np.vecdot(each, held_out[:, None])) for each in swept])
        lost = captured[captured.sum(axis=1).argmax()] - captured
        is_as_good = lost.sum(axis=1) <= np.sqrt((lost**2).sum(axis=1))
        return TAUS[np.flatnonzero(is_as_good)[-1]]

    def _sweep(
        self, emphasis: Emphasis, factor: ComplexArray, shortcuts: Shortcuts = NO_SHORTCUTS
    ) -> Components:
        factor = factor.astype(complex)
        return sweep_with(
            emphasis, factor, squared_norm(factor), self.d, self.s, self.theta, shortcuts=shortcuts
        )


def _cells(marked: BoolArray, first: int) -> tuple[tuple[IntArray, IntArray], IntArray]:
    """The marked cells of the windows from `first` on, and a label for each run along frequency."""
    window, frequency = np.nonzero(marked)
    runs = window * (marked.shape[1] + 1) + frequency - np.arange(len(window))
    return (window + first, frequency), runs


def neighbours_of(starts: FloatArray, duration: float) -> IntArray:
    """For each window, the nearest one before and after it that does not overlap it, or −1."""
    nearly = duration * (1 - 1e-6)
    before = np.searchsorted(starts, starts - nearly, side="right") - 1
    after = np.searchsorted(starts, starts + nearly)
    sides = np.column_stack([before, after % len(starts)])
    apart = (starts[sides] - starts[:, None]) * [-1, 1]
    return np.where((apart >= nearly) & (apart <= 2 * duration), sides, -1)


def as_sparse(loadings: ComplexArray, s: int) -> Sparse:
    """Keep the s non-zero channels of `loadings` (..., component, channel)."""
    is_zero = (loadings == 0).all(axis=-2)
    channels = np.sort(np.argsort(is_zero, axis=-1, kind="stable")[..., :s].astype(np.int16))
    values = np.take_along_axis(loadings, channels[..., None, :], axis=-1)
    return Sparse(channels, np.ascontiguousarray(values.swapaxes(-1, -2)))


def as_dense(sparse: Sparse, n_channels: int) -> ComplexArray:
    """The inverse of `as_sparse`."""
    values = sparse.values.swapaxes(-1, -2)
    loadings = np.zeros((*values.shape[:-1], n_channels), dtype=complex)
    np.put_along_axis(loadings, sparse.channels[..., None, :], values, axis=-1)
    return loadings
