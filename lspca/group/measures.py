"""Measures besides power: a rhythm's frequency and coherence, and the aperiodic exponent."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lspca.common import FloatArray, IntArray
from lspca.detection import falling_line, run_above
from lspca.group.alignment import Roster
from lspca.group.levels import Levels, across_channels, mean_of, noise_of, on_channels
from lspca.group.patterns import complete_channels, mean_peaks

ALPHA_HZ = (6.5, 13.5)  # slowed alpha included
REACH = 1.4  # of any other rhythm, a person's peak is sought within this ratio of the group's
_OWN_PEAK = 0.3, 3.0  # the least height of a person's peak: in log power, and in noise levels
_PEAK_REACH = 0.25  # of its frequency; a peak may stand on a plateau that is not part of it
_TOP = 0.5  # of a peak's power over the background; what lies above it gives the frequency


@dataclass(frozen=True, eq=False)
class SharedRhythm:
    """A peak of the group's mean spectrum, which each person has at their own frequency."""

    levels: Levels
    band: slice  # of cells: the mean's peak at half its height
    reach: slice  # where a person's own peak may lie
    weights: FloatArray  # (channel)
    is_alpha: bool

    @property
    def channels(self) -> IntArray:
        """Those that it is measured on, the strongest first."""
        return np.argsort(-self.weights, kind="stable")[: np.count_nonzero(self.weights)]

    @cached_property
    def frequencies(self) -> FloatArray:
        """Each person's centre of gravity of their highest peak; NaN without a clear one."""
        profiles = across_channels(
            self.levels.excess[..., self.channels], self.weights[self.channels]
        )
        cells = self.levels.cells
        found, inside = np.full(len(profiles), np.nan), np.zeros(len(cells), dtype=bool)
        inside[self.reach] = True
        inside[[0, -1]] = False
        for who, profile in enumerate(profiles):
            is_top = inside & (profile >= np.roll(profile, 1)) & (profile >= np.roll(profile, -1))
            top = int(np.where(is_top, profile, 0).argmax())
            if is_top[top] and profile[top] >= max(_OWN_PEAK[0], _OWN_PEAK[1] * noise_of(profile)):
                power = np.expm1(profile) * (np.abs(cells - cells[top]) <= _PEAK_REACH * cells[top])
                run = run_above(power, top, _TOP)
                if power[run].max() == power[top]:  # not a shoulder of something out of reach
                    found[who] = np.average(cells[run], weights=power[run] - _TOP * power[top])
        return found

    @cached_property
    def frequency(self) -> float:
        """The median of the people's, or the middle of the band if nobody has a clear peak."""
        known = self.frequencies[~np.isnan(self.frequencies)]
        return float(np.median(known if known.size else self.levels.cells[self.band]))

    @cached_property
    def nearness(self) -> FloatArray:
        """Weights (person, cell) for the band, moved to each person's own frequency."""
        cells = self.levels.cells
        centres = np.where(np.isnan(self.frequencies), self.frequency, self.frequencies)
        half = np.clip((self.band.stop - self.band.start) / 2, 1, 2)
        weights = (half + 0.5 - np.abs(cells - centres[:, None]) / self.levels.step).clip(0, 1)
        return weights / weights.sum(axis=1, keepdims=True)

    def at_peak(self, values: FloatArray, channels: IntArray) -> FloatArray:
        """Each person's mean of `values` (person, cell, channel) around their own frequency."""
        return (on_channels(values, channels) * self.nearness).sum(axis=1)

    def coherence(self, roster: Roster, s: int) -> tuple[FloatArray, IntArray]:
        """The share of each person's band that its first component on `s` channels holds.

        As in the joint fit, everybody has the same channels: those with most of the rhythm's power.
        """
        levels = self.levels
        power = (np.exp(levels.typical) - np.exp(levels.typical_background))[self.band].mean(axis=0)
        chosen, is_whole = complete_channels(np.argsort(-power, kind="stable"), levels.has, s)
        at = np.abs(roster.frequencies - levels.cells[:, None]).argmin(axis=1)
        matrices, counts = np.zeros((len(is_whole), len(chosen), len(chosen)), complex), []
        for who, (person, weights) in enumerate(zip(roster.people, self.nearness, strict=True)):
            factor = person.take(person.factor, at[weights > 0])
            if roster.reference is not None:
                common = roster.reference & levels.has[who]
                factor = factor - factor[:, common].mean(axis=1, keepdims=True)
            rows = np.hstack(list(factor[:, chosen] * np.sqrt(weights[weights > 0, None, None])))
            matrices[who] = rows @ rows.conj().T
            counts.append(roster.members[who].n_columns / (weights @ weights))
        if len(chosen) < 2:
            return np.full(len(is_whole), np.nan), chosen
        shares = _first_share(np.linalg.eigvalsh(matrices), np.array(counts))
        return np.where(is_whole, shares, np.nan), chosen


def shared_rhythms(levels: Levels, has_alpha: bool) -> list[SharedRhythm]:
    """One rhythm for each range of frequencies with a peak: the highest first, or for EEG alpha."""
    peaks = []
    for band, excess in mean_peaks(levels):
        top = float(levels.cells[band][levels.typical_excess[band, excess.argmax()].argmax()])
        is_alpha = has_alpha and ALPHA_HZ[0] <= top <= ALPHA_HZ[1]
        reach = ALPHA_HZ if is_alpha else (top / REACH, top * REACH)
        weights = np.where(excess >= excess.max() / 2, excess**2, 0)
        peaks.append((top, SharedRhythm(levels, band, levels.between(*reach), weights, is_alpha)))
    kept: list[SharedRhythm] = []
    for top, rhythm in sorted(peaks, key=lambda each: not each[1].is_alpha):
        cell, (start, stop) = (
            levels.between(top, top).start,
            (rhythm.reach.start, rhythm.reach.stop),
        )
        if not any(each.reach.start <= cell < each.reach.stop for each in kept):
            start = max([start, *(each.reach.stop for each in kept if each.reach.stop <= cell)])
            stop = min([stop, *(each.reach.start for each in kept if each.reach.start > cell)])
            kept.append(replace(rhythm, reach=slice(start, stop)))
    return kept


def power_laws(levels: Levels) -> tuple[FloatArray, FloatArray]:
    """Each person's exponent and offset: the power law nearest to their usual channel's background.

    The median over channels is hardly moved by blinks, or by one noisy electrode.
    """
    typical = mean_of(levels.background)
    own = np.nanmedian(levels.background - typical, axis=2) + np.nanmedian(typical, axis=1)
    return falling_line(levels.cells, np.exp(own).T)


def _first_share(eigenvalues: FloatArray, n_estimates: FloatArray) -> FloatArray:
    """The largest eigenvalue's share, without its bias, which is larger in a short recording."""
    shares = eigenvalues / eigenvalues.sum(axis=1, keepdims=True).clip(np.finfo(float).tiny)
    first, rest, n = shares[:, -1:], shares[:, :-1], n_estimates[:, None]
    # Lawley's correction. Eigenvalues within sampling error of each other are kept that far apart.
    gaps = np.maximum(first - rest, 2 * first / np.sqrt(n)).clip(np.finfo(float).tiny)
    return first[:, 0] * (1 - (rest / gaps / n).sum(axis=1))
