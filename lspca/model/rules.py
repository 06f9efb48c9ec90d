"""Selection rules. Each sets the sweep's gains, the score that η selects by, and the bands."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from lspca.common import FitView, FloatArray, GridView, IntArray
from lspca.detection import (
    ALPHA,
    Peak,
    PeakMap,
    background_of,
    findings_alone,
    once_for,
    peaks_of,
    running_mean,
    stores_findings,
)
from lspca.kernels import Emphasis
from lspca.model.bands import Band, peak_bands, run_bands

SIGNIFICANT_SCORE = 1.0  # the score exceeds this inside significant peaks, and nowhere else
LEAST_GAIN = 0.01  # of a channel without any excess; zero would leave the sweep nothing to rank


@dataclass(frozen=True)
class Ranking:
    """A rule's result for one spectrum. An empty one ranks frequencies by captured power."""

    emphasis: Emphasis | None = None
    evidence: FloatArray | None = None  # a score that is known before the sweep
    variables: Mapping[str, xr.Variable] = field(default_factory=dict)  # for the fit to store

    def score(self, eigenvalues: FloatArray) -> FloatArray:
        """The score of each frequency, after a sweep that gave these `eigenvalues`."""
        return eigenvalues.sum(axis=1) if self.evidence is None else self.evidence

    def by_power(self, grid: GridView) -> "Ranking":
        """A ranking by power, as in the paper, that keeps this ranking's stored findings."""
        return Ranking(variables=findings_alone(self.variables, grid.variables["channel_power"]))

    def at(self, numbers: IntArray) -> "Ranking":
        """Resample to another grid. `numbers` gives the nearest index for each new frequency."""
        return Ranking(
            self.emphasis
            and Emphasis(self.emphasis.gains[numbers], self.emphasis.stretches[numbers]),
            None if self.evidence is None else self.evidence[numbers],
        )


def most_power(grid: GridView) -> Ranking:
    """The paper's rule, which takes the background to be flat.

    It needs no peaks. A fit of EEG stores them, so that its findings are the same under any rule.
    """
    return above_background(grid).by_power(grid) if grid.has_rhythms else Ranking()


def above_background(grid: GridView) -> Ranking:
    """Sweep on what exceeds each channel's background, and rank by the evidence for a peak."""
    return once_for(grid, _above_background, variant="samples" in grid.variables)


@dataclass(frozen=True)
class Rule:
    """One value of the `background` argument."""

    rank: Callable[[GridView], Ranking]
    bands: Callable[[FitView, PeakMap], list[Band]]
    by_peaks: bool  # it models the background and selects significant peaks; else it selects power
    method: str  # for a methods paragraph; {kept} names the η frequencies
    spectrum_key: str  # under the plot of the spectrum
    suggestion_key: str  # under the tuning curves


RULES = {
    "flat": Rule(
        most_power,
        run_bands,
        by_peaks=False,
        method="{kept} with the most captured power were kept, and runs of them closer than half "
        "the smoothing width were joined into bands.",
        spectrum_key="The curve is what the components capture. Kept bands are shaded, artefacts "
        "in grey.",
        suggestion_key="",
    ),
    "aperiodic": Rule(
        above_background,
        peak_bands,
        by_peaks=True,
        method="The components were fitted to what exceeds each channel's aperiodic background, a "
        "penalised spline in log power and log frequency. Peaks were tested against that "
        "background and their own flanks, on single channels and through a spatial filter, at a "
        f"level of {ALPHA} with a Bonferroni correction for channels, frequencies and widths. "
        "{kept} with the most evidence for a peak were kept.",
        spectrum_key="The dashed curve is the background. Rhythms are shaded yellow, artefacts "
        "grey.",
        suggestion_key="The suggested η keeps the significant peaks; the dot is BIC's minimum, a "
        "second opinion. The suggested ŝ is where more channels stop helping much.",
    ),
}


def peak_map_of(fit: FitView) -> PeakMap:
    """The findings that a fit stores. If it has none, or was changed, its spectrum is searched."""
    stored: Mapping[Any, xr.Variable] = fit.variables
    if not stores_findings(fit):
        stored = above_background(fit).by_power(fit).variables
    missing = {} if "background" in stored else {"background": background_of(fit)}
    return PeakMap.stored(stored, **missing)


def find_bands(fit: FitView) -> list[Band]:
    """Group a fit's selected frequencies into bands, by rising frequency."""
    return RULES[fit.rule].bands(fit, peak_map_of(fit))


def n_significant(evidence: FloatArray) -> int:
    """Count the frequencies that lie in significant peaks."""
    return int((evidence > SIGNIFICANT_SCORE).sum())


def score_without_peak(height: FloatArray) -> FloatArray:
    """A score that ranks frequencies by height, and stays below that of any significant peak."""
    return SIGNIFICANT_SCORE * height / (1 + height)


def excess_gains(power: FloatArray, background: FloatArray) -> FloatArray:
    """The share of the power that exceeds the background, by which the sweep scales a channel."""
    return np.maximum(1 - background / np.maximum(power, background), LEAST_GAIN)


def _above_background(grid: GridView) -> Ranking:
    background, peaks = background_of(grid), peaks_of(grid)
    smooth, owners = running_mean(grid.channel_power, 2 * grid.cell), _owners(peaks, grid)
    gains = excess_gains(smooth, background)
    score, found = score_without_peak((smooth / background).max(axis=1)), PeakMap.empty(background)
    score *= grid.passed
    is_own = np.ones(gains.shape, dtype=bool)
    for number, peak in enumerate(peaks):
        own, outline = np.flatnonzero(owners == number), peak.outline
        found.put(own, peak)
        gains[own] = np.sqrt(peak.own_share).clip(LEAST_GAIN, 1)
        # The sweep fills s with the strongest of the rest, which must not pass for an artefact's.
        is_own[own] = (peak.own_share > 0) | (not peak.is_artefact)
        score[own] = SIGNIFICANT_SCORE + peak.evidence * outline.shape[own - outline.band.start]
    variables = replace(found, own_share=gains**2 * is_own).variables(grid)
    return Ranking(Emphasis(gains, owners), score, variables)


def _owners(peaks: list[Peak], grid: GridView) -> IntArray:
    """The number of the peak that each frequency belongs to, or −1.

    Where peaks overlap, each keeps its top. Other frequencies go to the peak whose normalised
    shape is higher there.
    """
    owners, best, cell = np.full(grid.n_frequencies, -1), np.zeros(grid.n_frequencies), grid.cell
    for number, peak in enumerate(peaks):
        band, top, share = peak.outline.band, peak.outline.top, peak.outline.shape
        away = np.abs(np.arange(band.start, band.stop) - top)
        share = share / share.sum() + np.where(away <= cell / 2, cell - away, 0)
        owners[band][share > best[band]] = number
        best[band] = np.maximum(best[band], share)
    return owners
