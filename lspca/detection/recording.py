"""The findings of a whole recording: its background, and its peaks with their kinds."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from lspca.common import ComplexArray, FloatArray, GridView, SpectrumView, remembered
from lspca.detection.agreement import Pattern, patterns_of, with_patterns
from lspca.detection.background import fit_background
from lspca.detection.finding import Course, Finding, spread_of
from lspca.detection.kinds import classified, rhythms_beside, with_harmonics, without_channels_of
from lspca.detection.outline import Outline
from lspca.detection.peaks import Peak, find_peaks
from lspca.detection.periodogram import Periodogram
from lspca.detection.scan import running_mean
from lspca.detection.spectrogram import Spectrogram
from lspca.detection.thresholds import ALPHA, PATTERN, PEAK
from lspca.spectra import segment_coefficients

T = TypeVar("T")


def once_for(grid: GridView, compute: Callable[[GridView], T], variant: Hashable = None) -> T:
    """Compute something of a spectrum only once, so that a slider's move costs only its sweep."""
    power, key = grid.channel_power, (compute, variant)
    sums = power.sum(), grid.gain.sum()
    state = *sums, grid.is_eeg, grid.step, grid.n_columns, grid.positions.tobytes()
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
        seen = replace(seen, coefficients=_coefficients(spec, spec.samples))
        peaks = _with_generalised(find_peaks(seen), spec, seen)
    else:
        peaks = find_peaks(seen)
    spectrogram = Spectrogram.of_whole(grid, seen.background, seen.coefficients)
    peaks = with_harmonics(classified(peaks, spectrogram), grid.bandwidth)
    peaks = [_apart(each, rhythms_beside(each, peaks, grid.bandwidth)) for each in peaks]
    if spec.has_samples:
        peaks = with_patterns(
            peaks, _lasting_patterns(spec), grid.frequencies, partial(_peak_at, seen)
        )
    passed = (peak for peak in peaks if grid.pass_band.passes(peak.frequency))
    return sorted(passed, key=lambda peak: peak.frequency)


def _coefficients(spec: SpectrumView, samples: FloatArray) -> ComplexArray:
    """Untapered coefficients hold only leakage in a stop band, which would look like bursts."""
    coefficients = segment_coefficients(spec, samples)
    coefficients[spec.gain == 0] = 0
    return coefficients


def _apart(peak: Peak, rhythms: list[Finding]) -> Peak:
    power, share = (without_channels_of(rhythms, each) for each in (peak.power, peak.own_share))
    return replace(
        peak, power=power, own_share=share, significant=peak.significant & (power == peak.power)
    )


def _lasting_patterns(spec: SpectrumView) -> list[Pattern]:
    """The patterns that fill a good part of a recording, as if each were there throughout."""
    x = spec.data["samples"].assign_attrs(spec.data.attrs)
    spare = max(0, len(x) - round(PATTERN.sampled * spec.rate)) // 2
    middle = x[spare : len(x) - spare]
    return [
        Pattern(replace(seen, start=0.0, stop=spec.n_samples / spec.rate), power)
        for seen, power in patterns_of(middle)
        if seen.duration >= PATTERN.share * len(middle) / spec.rate
    ]


def _peak_at(seen: Periodogram, pattern: Pattern, frequency: float) -> Peak:
    """The peak of a pattern that no test of the spectrum found."""
    grid, share = seen.grid, pattern.power / pattern.power.max()
    top = int(np.abs(grid.frequencies - frequency).argmin())
    reach = max(grid.cell / 2, 0.25 * pattern.seen.frequency / grid.step)
    band = slice(max(0, top - round(reach)), min(grid.n_frequencies, top + round(reach) + 1))
    shape = 0.5 ** (((np.arange(band.start, band.stop) - top) / reach) ** 2)
    power, heights = (
        seen.power[band, share.argmax()].sum() * grid.step * share,
        seen.power[top] / seen.background[top],
    )
    return Peak(
        frequency=float(grid.frequencies[top]),
        width=len(shape) * grid.step,
        course=Course.throughout(grid, grid.frequencies[top], grid.frequencies[band]),
        power=power,
        spread=spread_of(power),
        height=float(heights[power.argmax()]),
        significant=np.zeros(len(share), dtype=bool),
        p_value=PATTERN.p_value,
        interval=(grid.frequencies[band][0], grid.frequencies[band][-1]),
        rise=heights,
        base=np.ones(len(share)),
        outline=Outline(band, band, top, reach, shape),
        evidence=PEAK.sharp_evidence * pattern.seen.strength,
        own_share=share,
    )


def _background(grid: GridView) -> FloatArray:
    return fit_background(
        grid.channel_power, grid.frequencies, grid.n_columns, grid.n_tapers, grid.gain
    )


def _with_generalised(peaks: list[Peak], spec: SpectrumView, seen: Periodogram) -> list[Peak]:
    """Add the rhythms that all electrodes share, which the average reference has removed."""
    if "common" not in spec.variables:
        return peaks
    average = spec.variables["common"].values[:, None].astype(float)
    coefficients, ones = _coefficients(spec, average), np.ones(spec.n_channels)
    power = running_mean(np.mean(np.abs(coefficients) ** 2, axis=1), spec.cell)
    background = fit_background(power, spec.frequencies, spec.n_columns, spec.cell, spec.gain)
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
