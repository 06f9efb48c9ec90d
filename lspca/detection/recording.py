"""The findings of a whole recording: its background, and its peaks with their kinds."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from lspca.common import FloatArray, GridView, SpectrumView, remembered
from lspca.detection.background import fit_background
from lspca.detection.kinds import classified, with_harmonics
from lspca.detection.peaks import Peak, find_peaks
from lspca.detection.periodogram import Periodogram
from lspca.detection.scan import running_mean
from lspca.detection.spectrogram import Spectrogram
from lspca.detection.thresholds import ALPHA, PEAK
from lspca.spectra import segment_coefficients

T = TypeVar("T")


def once_for(grid: GridView, compute: Callable[[GridView], T], variant: Hashable = None) -> T:
    """Compute something of a spectrum only once, so that a slider's move costs only its sweep."""
    power, key = grid.channel_power, (compute, variant)
    state = power.sum(), grid.is_eeg, grid.step, grid.n_columns, grid.positions.tobytes()
    return remembered(grid.variables["channel_power"], key, state, lambda: compute(grid))


def background_of(grid: GridView) -> FloatArray:
    """Each channel's aperiodic background (frequency, channel)."""
    return once_for(grid, _background)


def peaks_of(grid: GridView) -> list[Peak]:
    """A spectrum's peaks, by rising frequency. With its samples, weaker peaks are found too."""
    return once_for(grid, _peaks, variant="samples" in grid.variables)


def _peaks(grid: GridView) -> list[Peak]:
    seen, spec = Periodogram(grid, grid.channel_power, background_of(grid)), SpectrumView(grid.data)
    if spec.has_samples:
        seen = replace(seen, coefficients=segment_coefficients(spec, spec.samples))
        peaks = _with_generalised(find_peaks(seen), spec, seen)
    else:
        peaks = find_peaks(seen)
    spectrogram = Spectrogram.of_whole(grid, seen.background, seen.coefficients)
    return with_harmonics(classified(peaks, spectrogram), grid.bandwidth)


def _background(grid: GridView) -> FloatArray:
    return fit_background(grid.channel_power, grid.frequencies, grid.n_columns, grid.n_tapers)


def _with_generalised(peaks: list[Peak], spec: SpectrumView, seen: Periodogram) -> list[Peak]:
    """Add the rhythms that all electrodes share, which the average reference has removed."""
    if "common" not in spec.variables:
        return peaks
    average = spec.variables["common"].values[:, None].astype(float)
    coefficients, ones = segment_coefficients(spec, average), np.ones(spec.n_channels)
    power = running_mean(np.mean(np.abs(coefficients) ** 2, axis=1), spec.cell)
    background = fit_background(power, spec.frequencies, spec.n_columns, spec.cell)
    if (power / background).max() < PEAK.generalised_height:
        return peaks
    for shared in find_peaks(Periodogram(spec, power, background, coefficients)):
        (band, core, *_), p_value = shared.outline, shared.p_value / PEAK.generalised_alpha
        same = [each for each in peaks if core.start <= each.outline.top < core.stop]
        # What is left on the channels shows where the rhythm differs from its average.
        left = (seen.power[band] - seen.background[band]).sum(axis=0).max() * spec.step
        least = PEAK.generalised * max((each.power.max() for each in same), default=left)
        if shared.height < PEAK.generalised_height or p_value >= ALPHA or shared.power[0] < least:
            continue
        own = max(same, key=lambda each: each.evidence, default=None)
        everywhere = replace(
            shared,
            p_value=p_value,
            power=shared.power * ones,
            rise=shared.rise * ones,
            base=shared.base * ones,
            significant=own.significant if own else ones == 0,
            own_share=own.own_share if own else ones,
        )
        peaks = [*(each for each in peaks if each not in same), everywhere]
    return sorted(peaks, key=lambda peak: peak.frequency)
