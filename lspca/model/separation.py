"""Separate the sources of one band: they share its frequencies, but wax and wane apart."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import linear_sum_assignment

from lspca.common import ComplexArray, FloatArray
from lspca.detection import best_filters, covariance

MOST_SOURCES = 20
BAND_BINS, FLANK_BINS = 10, 8
_SHRINKAGE = 0.002  # of the flanks' mean power; more of it hides weak, focal sources
_LEAST_RATIO = 0.2  # of band to flanks; an average reference leaves a direction with less
_ROUNDS = 50
_FLOOR = 0.3  # of a source's mean envelope, so that no quiet window decides alone


class Separation(NamedTuple):
    """Each filter (source, channel) gives a signal, which its pattern spreads over the channels."""

    filters: FloatArray
    patterns: FloatArray

    def power(self, coefficients: ComplexArray) -> FloatArray:
        """Each source's power (window, frequency, source)."""
        return np.abs(coefficients @ self.filters.T) ** 2


def flanks_of(band: slice, n_bins: int) -> list[slice]:
    """The bins on each side of a band. At an end of the range there is one side."""
    sides = (
        slice(max(0, band.start - FLANK_BINS), band.start),
        slice(band.stop, min(n_bins, band.stop + FLANK_BINS)),
    )
    return [each for each in sides if each.start < each.stop]


def separate(coefficients: ComplexArray, band: slice) -> Separation:
    """Find the directions in which a band most exceeds its flanks, and unmix within them.

    `coefficients` are (window, frequency, channel).
    """
    inside = covariance(coefficients[:, band])
    sides = [covariance(coefficients[:, each]) for each in flanks_of(band, coefficients.shape[1])]
    sizes = np.einsum("scc->s", sides).clip(np.finfo(float).tiny)
    beside = np.tensordot(np.exp(np.log(sizes).mean()) / sizes / len(sizes), sides, 1)
    ratios, filters = best_filters(inside, beside, _SHRINKAGE)
    count = min(MOST_SOURCES, int((ratios > _LEAST_RATIO * min(1, ratios[0])).sum()))
    filters = (filters[:, :count] / np.sqrt(ratios[:count])).T
    if count:
        more = max(0, BAND_BINS - band.stop + band.start) // 2  # a narrow band has no shape
        wide = coefficients[:, max(0, band.start - more) : band.stop + more]
        filters = _unmixing(wide @ filters.T) @ filters
    patterns = np.linalg.solve(filters @ inside @ filters.T, filters @ inside)
    return Separation(filters, patterns.astype(float))


def heights(spectra: FloatArray, band: slice) -> FloatArray:
    """Each spectrum's (frequency, source) top in a band, over the higher of its two valleys."""
    tops, bins = band.start + spectra[band].argmax(axis=0), np.arange(len(spectra))[:, None]
    smooth = uniform_filter1d(spectra, 3, axis=0, mode="nearest")
    valleys = [np.where(side, smooth, np.inf).min(axis=0) for side in (bins <= tops, bins >= tops)]
    return smooth[tops, np.arange(len(tops))] / np.maximum(*valleys).clip(np.finfo(float).tiny)


def repeatability(
    whole: Separation, coefficients: ComplexArray, band: slice
) -> tuple[FloatArray, FloatArray]:
    """Separate each half alone, and match its sources to those of the whole.

    Gives the cosine between the halves' patterns, and the lower of the heights that each half's
    filter finds in the other half. A filter that was fitted to noise finds none.
    """
    halves, inside = np.array_split(coefficients, 2), covariance(coefficients[:, band])

    def of_unit_power(filters: FloatArray) -> FloatArray:
        return filters / np.sqrt(np.vecdot(filters @ inside, filters))[:, None]

    patterns = np.zeros((2, *whole.patterns.shape))
    found = np.zeros((2, len(whole.patterns)))
    for number, (own, other) in enumerate([halves, halves[::-1]]):
        half = separate(own, band)
        fields = half.patterns / np.linalg.norm(half.patterns, axis=1)[:, None]
        # Signals alone would mislead: a half may share a strong source among several.
        signals = np.abs(of_unit_power(whole.filters) @ inside @ of_unit_power(half.filters).T)
        cosines = whole.patterns @ fields.T / np.linalg.norm(whole.patterns, axis=1)[:, None]
        ours, its = linear_sum_assignment(signals * cosines**2, maximize=True)
        patterns[number, ours] = fields[its]
        found[number, ours] = heights(half.power(other).mean(axis=0), band)[its]
    return np.abs(np.vecdot(*patterns)).clip(0, 1), found.min(axis=0)


def _unmixing(signals: ComplexArray) -> FloatArray:
    """Iterative projection (Ono 2011). A source's variance is its spectrum times its envelope."""
    count = signals.shape[2]
    rows = signals.reshape(-1, count)
    products = (rows[:, :, None] * rows[:, None].conj()).real.reshape(len(rows), -1) / len(rows)
    unmixing, axes = np.eye(count), np.eye(count)
    for _ in range(_ROUNDS):
        power = (signals.real @ unmixing.T) ** 2 + (signals.imag @ unmixing.T) ** 2
        spectra = power.mean(axis=0) + 1e-9 * power.mean()
        variances = ((power / spectra).mean(axis=1, keepdims=True) + _FLOOR) * spectra
        weighted = ((1 / variances).reshape(-1, count).T @ products).reshape(-1, count, count)
        for source, matrix in enumerate(weighted):
            row = np.linalg.solve(unmixing @ matrix, axes[source])
            unmixing[source] = row / np.sqrt(row @ matrix @ row)
    return unmixing
