"""Finding a spectrum's background and its significant peaks, and measuring and naming each."""

import weakref
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from lspca.common import FitView, FloatArray, GridView, IntArray, SpectrumView
from lspca.detection import (
    BEAT_SECONDS,
    RHYTHM,
    Courses,
    Observed,
    Peak,
    Signs,
    burstiness,
    find_peaks,
    fit_background,
    fundamental_of,
    kind_of,
    mains_at,
    repetition,
    running_mean,
)
from lspca.kernels import Emphasis
from lspca.model.generalised import with_generalised
from lspca.model.inference import (
    LEAST_GAIN,
    SIGNIFICANT_SCORE,
    Inference,
    Measures,
    excess_gains,
    spread_of,
    stored_inference,
    variables_of,
)
from lspca.spectra import segment_coefficients

FASTEST_SHARE = 0.2  # of the range: its top end, where muscle outlasts the brain's own signal


class Examination(NamedTuple):
    """An inference, with what the sweep and the selection take from it."""

    inference: Inference
    emphasis: Emphasis
    score: FloatArray
    variables: dict[str, xr.Variable]  # for a fit to keep


_examined: dict[tuple[int, bool], tuple[Hashable, Examination]] = {}


def inference_of(fit: FitView) -> Inference:
    """That which an aperiodic fit holds. For any other it is drawn from the channels' spectra."""
    return stored_inference(fit) if "peaks" in fit.variables else examine(fit).inference


def examine(grid: GridView) -> Examination:
    """Examine a spectrum once, so that a slider's move costs no more than its sweep.

    With the samples of a `SpectrumView`, weaker peaks are found and artefacts are told better.
    """
    power = grid.channel_power
    with_samples = isinstance(grid, SpectrumView) and grid.has_samples
    key = id(power), with_samples
    state = (power.sum(), grid.is_eeg, grid.step, grid.n_columns, grid.positions.tobytes())
    known = _examined.get(key)
    if known is None:
        weakref.finalize(power, _examined.pop, key, None)
    if known is None or known[0] != state:
        known = _examined[key] = state, _examination(grid)
    return known[1]


def background_of(grid: GridView) -> FloatArray:
    """Each channel's aperiodic background (frequency, channel)."""
    return fit_background(grid.channel_power, grid.frequencies, grid.n_columns, grid.n_tapers)


def fastest_power(grid: GridView) -> FloatArray | None:
    """Each channel's usual density at the top of the range, if that lies beyond the beta band."""
    top = grid.channel_power[-max(1, round(FASTEST_SHARE * grid.n_frequencies)) :]
    return np.median(top, axis=0) if grid.frequencies[-1] >= 30 else None


def _examination(grid: GridView) -> Examination:
    power, background, cell = grid.channel_power, background_of(grid), int(grid.n_tapers) + 1
    if isinstance(grid, SpectrumView) and grid.has_samples:
        coefficients = segment_coefficients(grid, grid.samples)
        seen = Observed(power, background, cell, grid.n_columns, coefficients)
        peaks = with_generalised(find_peaks(seen), grid, seen)
        courses = Courses(coefficients, background) if grid.has_rhythms and peaks else None
    else:
        peaks, courses = find_peaks(Observed(power, background, cell, grid.n_columns)), None
    owners = _owners(peaks, len(power), cell)

    smooth = running_mean(power, 2 * cell)
    gains = excess_gains(smooth, background)
    score = SIGNIFICANT_SCORE * (1 - 1 / (1 + (smooth / background).max(axis=1)))
    inference = Inference(
        background,
        np.full((len(power), len(Measures._fields)), np.nan),
        np.full(len(power), "", dtype="U6"),
        np.zeros(power.shape, dtype=bool),
    )
    fast = fastest_power(grid) if grid.has_rhythms else None
    signs = [_signs(grid, peak, courses, fast) for peak in peaks]
    hum = next(filter(None, (mains_at(each.frequency) for each in signs)), None)
    kinds = [kind_of(each, grid, hum) for each in signs]
    for number, (peak, own, kind) in enumerate(zip(peaks, signs, kinds, strict=True)):
        mine = np.flatnonzero(owners == number)
        alike = [other for other, its in zip(signs, kinds, strict=True) if its == kind == RHYTHM]
        inference.measures[mine] = _measures(
            grid, peak, own, fundamental_of(own, alike, grid.bandwidth)
        )
        inference.kinds[mine], inference.significant[mine] = kind, peak.significant
        gains[mine] = np.sqrt(peak.own_share).clip(LEAST_GAIN, 1)
        score[mine] = (
            SIGNIFICANT_SCORE + peak.evidence * peak.outline.shape[mine - peak.outline.band.start]
        )
    inference = replace(inference, own_share=gains**2)
    return Examination(inference, Emphasis(gains, owners), score, variables_of(inference, grid))


def _owners(peaks: list[Peak], n_frequencies: int, cell: int) -> IntArray:
    """The number of the peak that each frequency belongs to, or −1.

    Where peaks overlap, a frequency goes to the one that has the larger part of itself there.
    """
    owners, best = np.full(n_frequencies, -1), np.zeros(n_frequencies)
    for number, peak in enumerate(peaks):
        band, top, share = peak.outline.band, peak.outline.top, peak.outline.shape
        away = np.abs(np.arange(band.start, band.stop) - top)
        share = share / share.sum() + np.where(away <= cell / 2, cell - away, 0)  # it keeps its top
        owners[band][share > best[band]] = number
        best[band] = np.maximum(best[band], share)
    return owners


def _signs(grid: GridView, peak: Peak, courses: Courses | None, fast: FloatArray | None) -> Signs:
    core = peak.outline.core
    source = courses.source(core, int(peak.power.argmax())) if courses else None
    return Signs(
        frequency=float(grid.frequencies[peak.outline.top]),
        width=(core.stop - core.start) * grid.step,
        power=peak.power * grid.step,
        height=peak.height,
        is_line=peak.is_line,
        is_sharp=peak.is_sharp,
        fast=fast,
        burstiness=None if source is None else burstiness(source),
        beat=None if source is None else repetition(source, grid.step, (0.15, BEAT_SECONDS[1])),
    )


def _measures(grid: GridView, peak: Peak, signs: Signs, fundamental: float) -> Measures:
    margin, ends = peak.outline.margin * grid.step, grid.frequencies[peak.outline.band]
    return Measures(
        peak=signs.frequency,
        p_value=peak.p_value,
        height=signs.height,
        peak_low=max(signs.frequency - margin, ends[0]),
        peak_high=min(signs.frequency + margin, ends[-1]),
        amplitude=float(np.sqrt(signs.power.max())),
        spread=spread_of(signs.power),
        harmonic_of=fundamental,
    )
