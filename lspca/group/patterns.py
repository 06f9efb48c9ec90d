"""Peaks of the group's mean spectrum, found without the labels, and their size in each person.

A weak rhythm is a small part of any channel's power. Testing a few peaks, each through the spatial
filter that best isolates it, detects a difference far more often than scanning all channels does.
"""

from typing import NamedTuple

import numpy as np

from lspca.common import BoolArray, FloatArray, IntArray
from lspca.detection import best_filters, covariance, run_above
from lspca.group.alignment import Roster
from lspca.group.levels import IN_A_PEAK, Levels, across_channels, band_level, noise_of

MOST_PATTERNS = 8
LEAST_EXCESS = 0.1  # in log power, on average over people
FILTER_CHANNELS = 24
_STANDARD_ERRORS = 4.0
_SAME_PATTERN = 0.25  # of a pattern's largest excess; channels above it belong to the pattern
_KEPT_PEOPLE = 0.85  # the least share of the people who must have all of a filter's channels
_FLANK_CELLS = 8
_SHRINKAGE = 0.01  # of the mean power; allows for a pattern that differs between heads


class Pattern(NamedTuple):
    """A peak of the group's mean spectrum."""

    band: slice  # of cells
    excess: FloatArray  # (channel) the group's mean excess in the band, in log power
    above: FloatArray  # (person, measure) the log height over each person's background
    own: FloatArray  # (person, measure) the power above that background, on an arcsinh scale


def find_patterns(levels: Levels, roster: Roster | None) -> list[Pattern]:
    """Measure each pattern on its channels and, given a `roster`, through a spatial filter."""
    patterns = []
    for band, excess in mean_peaks(levels):
        weights = np.where(excess >= excess.max() / 2, excess**2, 0)
        power, under = (
            across_channels(band_level(each, band), weights)
            for each in (levels.total, levels.background)
        )
        pairs = [(np.exp(power), np.exp(under))]
        if roster is not None:
            pairs.append(_filtered(levels, roster, band, int(excess.argmax())))
        powers, unders = (np.column_stack(each) for each in zip(*pairs, strict=True))
        scale = np.nanmedian(np.abs(powers - unders), axis=0) / 2 + np.finfo(float).tiny
        own = np.arcsinh((powers - unders) / scale)
        patterns.append(Pattern(band, excess, np.log(powers / unders), own))
    return patterns


def mean_peaks(levels: Levels) -> list[tuple[slice, FloatArray]]:
    """Pick peaks greedily, highest first. Each masks its band on the channels that share it."""
    excess = levels.typical_excess
    padded = np.pad(excess, ((1, 1), (0, 0)), constant_values=np.inf)
    is_open = (excess >= padded[:-2]) & (excess >= padded[2:])
    is_open &= excess >= max(LEAST_EXCESS, _STANDARD_ERRORS * noise_of(excess))
    is_open &= 2 * levels.has.sum(axis=0) > len(levels.has)
    found: list[tuple[slice, FloatArray]] = []
    while is_open.any() and len(found) < MOST_PATTERNS:
        top, channel = np.unravel_index(np.where(is_open, excess, 0).argmax(), excess.shape)
        band = run_above(excess[:, channel], int(top))
        pattern = np.minimum(excess[band].mean(axis=0), excess[band, channel].mean())
        is_taken = [each >= _SAME_PATTERN * each.max() for at, each in found if _overlap(at, band)]
        pattern[np.any(is_taken, axis=0) & (np.arange(len(pattern)) != channel)] = 0
        is_open[band, pattern >= _SAME_PATTERN * pattern[channel]] = False
        found.append((band, pattern))
    return found


def _overlap(one: slice, other: slice) -> bool:
    return bool(one.start < other.stop and other.start < one.stop)


def _filtered(
    levels: Levels, roster: Roster, band: slice, channel: int
) -> tuple[FloatArray, FloatArray]:
    """Each person's power through the group's filter: in the band, and predicted from flanks."""
    numbers = np.arange(len(levels.cells))
    away = np.maximum(band.start - 1 - numbers, numbers - band.stop)
    is_peak = (away < 1) | (levels.typical_excess[:, channel] > IN_A_PEAK)
    flanks = np.lexsort((away, is_peak))[: max(_FLANK_CELLS, band.stop - band.start)]
    inside, beside = (_covariances(roster, levels.cells[each]) for each in (band, flanks))
    scales = np.einsum("ncc->n", beside) / levels.has.sum(axis=1)

    related = np.abs(beside[:, channel] / scales[:, None]).sum(axis=0)
    related /= np.sqrt(np.einsum("ncc,n->c", beside, 1 / scales)).clip(1e-30)
    chosen, is_whole = complete_channels(
        np.argsort(-related, kind="stable"), levels.has, FILTER_CHANNELS
    )
    inside, beside = (each[:, chosen[:, None], chosen] for each in (inside, beside))
    if roster.reference is not None:  # weights that sum to zero need no reference
        centring = np.eye(len(chosen)) - 1 / len(chosen)
        inside, beside = (centring @ each @ centring for each in (inside, beside))
    signal, noise = (np.tensordot(is_whole / scales, each, 1) for each in (inside, beside))
    if len(chosen) < 2 or not noise.any():
        return np.ones(len(scales)), np.ones(len(scales))
    weights = best_filters(signal, noise, _SHRINKAGE)[1][:, 0]
    power, base = (
        np.where(is_whole, np.maximum(each @ weights @ weights, 1e-12 * scales), np.nan)
        for each in (inside, beside)
    )
    # Correct for each person's slope, or a steeper background would look like a rhythm.
    under, around = (band_level(levels.background[..., chosen], each) for each in (band, flanks))
    return power, base * np.exp((under - around).mean(axis=1))


def _covariances(roster: Roster, frequencies: FloatArray) -> FloatArray:
    """Each person's real spectral matrix (person, channel, channel), over some frequencies."""
    at = np.abs(roster.frequencies - frequencies[:, None]).argmin(axis=1)
    factors = (person.take(person.factor, at) for person in roster.people)
    return np.array([covariance(each.swapaxes(1, 2)) * each.shape[2] for each in factors])


def complete_channels(channels: IntArray, has: BoolArray, count: int) -> tuple[IntArray, BoolArray]:
    """Choose `channels` in order while most people have all the chosen; also mark those people."""
    chosen, is_whole = list[int](), np.ones(len(has), dtype=bool)
    for channel in channels.tolist():
        if len(chosen) < count and (is_whole & has[:, channel]).mean() >= _KEPT_PEOPLE:
            chosen.append(channel)
            is_whole &= has[:, channel]
    return np.array(chosen, dtype=np.intp), is_whole
