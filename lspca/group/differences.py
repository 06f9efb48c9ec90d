"""Turn the outcomes of a test into rows, each of one quantity and told by its likeliest cause."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lspca.common import FloatArray, GridView, IntArray
from lspca.detection import ALPHA, EYES, Course, Spectrogram, classified_range
from lspca.group.contrasts import Contrast
from lspca.group.levels import Levels, band_level
from lspca.group.measures import SharedRhythm
from lspca.group.permutation import Outcome
from lspca.group.regions import CLEAR_T, LEAST_SIZE, Region, regions
from lspca.group.targets import BACKGROUND, COHERENCE, EXPONENT, FILTERED, FREQUENCY, RHYTHM

OTHER_PARTS = (FREQUENCY, EXPONENT, COHERENCE)  # than power
_SURE_T = 3.0  # for a difference to stand beside another that could have caused it


class Difference(NamedTuple):
    """One row of `compare_groups`. Rows saved in format 2 end at `n_b`."""

    fmin: float
    fmax: float
    peak: float
    channels: list[str]
    effect: float
    effect_low: float
    effect_high: float
    part: str
    p_value: float
    higher: str
    ratio: float
    n_a: int
    n_b: int
    kind: str = RHYTHM
    contrast: str = ""
    measure: str = ""
    difference: float = np.nan
    tested_fmin: float = np.nan
    tested_fmax: float = np.nan
    tested_channels: Sequence[str] = ()
    values: list[float] | None = None  # the measure in each recording; it is in no table of rows


@dataclass(frozen=True)
class Tested:
    """The outcomes of one contrast, with what they were measured on."""

    outcomes: Sequence[Outcome]
    contrast: Contrast
    levels: Levels
    view: GridView

    def differences(self) -> list[Difference]:
        """A row for each significant difference that no other one explains."""
        model = self.contrast.model
        passed = [each for each in self.outcomes if each.p_value < ALPHA]
        others = [each for each in passed if each.target.part in OTHER_PARTS]
        power = [each for each in passed if each.target.part not in OTHER_PARTS]
        power = [each for each in power if not any(self._is_incoherence(each, o) for o in others)]
        power += self._behind_exponent(others)
        rows, blinks = [], []
        for region in regions(power, self.levels, model):
            if shift := self._shift_behind(region):
                # The search found this difference, and its own test says what it is.
                others.append(shift._replace(p_value=max(region.test.p_value, shift.own_p_value)))
            else:
                rows.append(self._row(region.test, region))
                blinks += [region.test.tested(model)[0]] * (rows[-1].kind == EYES)
        others.sort(key=lambda each: -each.p_value)
        for each in reversed({id(each.target): each for each in others}.values()):
            if self._stands(each, blinks):
                rows.append(self._row(each))
        return [row for row in rows if _agrees(row)]

    def closest(self) -> Iterator[Difference]:
        """A row for the best test of each kind, significant or not."""
        for each in {each.target.measure: each for each in reversed(self.outcomes)}.values():
            if self.contrast.model.difference(each.tested(self.contrast.model)[0]):
                yield self._row(each)

    def _t(self, values: FloatArray) -> float:
        return float(self.contrast.model.t(values)[0])

    def _behind_exponent(self, others: Sequence[Outcome]) -> Iterator[Outcome]:
        """If the exponent differs, so does the background, whose own test then says where."""
        for exponent in (each for each in others if each.target.part == EXPONENT):
            for each in self.outcomes:
                if each.target.part == BACKGROUND and each.own_p_value < ALPHA <= each.p_value:
                    yield each._replace(p_value=max(exponent.p_value, each.own_p_value))

    def _is_higher(self, region: Region, rhythm: SharedRhythm) -> bool:
        """Whether a rhythm differs as a region does, when each person's own peak is measured."""
        heights = rhythm.at_peak(self.levels.excess, region.channels)
        return region.sign * self._t(heights) >= _SURE_T

    def _shift_behind(self, region: Region) -> Outcome | None:
        """The test of frequency that explains a region: a peak that moves changes both flanks."""
        for each in self.outcomes:
            rhythm = each.target.rhythm
            if rhythm and each.target.part == FREQUENCY and _is_near(region, rhythm):
                flank = np.sign(region.peak - rhythm.frequency)
                is_shift = (
                    min(each.p_value, each.own_p_value) < ALPHA and region.sign == flank * each.sign
                )
                if is_shift and not self._is_higher(region, rhythm):
                    return each
        return None

    def _is_incoherence(self, test: Outcome, other: Outcome) -> bool:
        """What a spatial filter passes also depends on whether the channels move together."""
        rhythm, band = other.target.rhythm, test.target.band
        return bool(
            rhythm
            and other.target.part == COHERENCE
            and test.target.measure.startswith(FILTERED)
            and max(band.start, rhythm.reach.start) < min(band.stop, rhythm.reach.stop)
            and self._stands(other, [])
        )

    def _stands(self, outcome: Outcome, blinks: list[FloatArray]) -> bool:
        """Whether a difference is large enough, and is not a side effect of power or of blinks."""
        model, target = self.contrast.model, outcome.target
        if target.rhythm and self._kind_of_rhythm(target.rhythm) != RHYTHM:
            return False
        causes = blinks if target.part == EXPONENT else []
        if target.rhythm and target.part == COHERENCE:  # a stronger source holds more of its band
            parts = self.levels.excess, self.levels.background
            causes = [target.rhythm.at_peak(each, target.channels) for each in parts]
        beside = (model.adjusted_for(each) for each in causes if abs(self._t(each)) >= CLEAR_T)
        return abs(float(model.difference(target.values))) >= LEAST_SIZE and all(
            not each.is_confounded and outcome.sign * each.t(target.values)[0] >= _SURE_T
            for each in beside
        )

    def _row(self, outcome: Outcome, region: Region | None = None) -> Difference:
        """The size and the interval are of the tested values. A region says where they differ."""
        contrast, levels, target = self.contrast, self.levels, outcome.target
        values, tested = outcome.tested(contrast.model)
        channels, (low, high) = tested, levels.edges(target.band)
        band, part = (
            target.band,
            RHYTHM if target.part not in (*OTHER_PARTS, BACKGROUND) else target.part,
        )
        peak = target.rhythm.frequency if target.rhythm else levels.cells[band].mean()
        if region:
            band, part, peak, channels = region.band, region.part, region.peak, region.channels
        elif part == EXPONENT:
            channels = self._steepest(outcome.sign)
        effect = contrast.model.effect(values)
        whole = contrast.model.difference(band_level(levels.total, band))
        return Difference(
            *levels.edges(band),
            float(peak),
            self.view.channels[channels].tolist(),
            effect=float(effect.effect),
            effect_low=float(effect.effect_low),
            effect_high=float(effect.effect_high),
            part=part,
            p_value=float(outcome.p_value),
            higher="a" if effect.difference > 0 else "b",
            ratio=float(np.exp(whole[channels[0]] * contrast.per_unit)),
            n_a=effect.n_a,
            n_b=effect.n_b,
            kind=self._kind_of_region(region) if region else RHYTHM,
            contrast=contrast.title,
            measure=target.measure,
            difference=effect.difference * target.unit * contrast.per_unit,
            tested_fmin=low,
            tested_fmax=high,
            tested_channels=self.view.channels[tested].tolist(),
            values=(values * target.unit).tolist(),
        )

    def _steepest(self, sign: int) -> IntArray:
        """All channels, first those whose background tilts most."""
        ends = self.levels.background[:, [0, -1]]
        return np.argsort(
            sign * self.contrast.model.difference(ends[:, 1] - ends[:, 0]), kind="stable"
        )

    def _kind_of_region(self, region: Region) -> str:
        """Of the power that one side has more of."""
        values = self.levels.excess if region.part == RHYTHM else self.levels.total
        apart = region.sign * self.contrast.model.difference(values)
        lower = self.levels.typical - apart / 2
        return self._kind(region.band, region.peak, region.channels[0], lower, apart)

    def _kind_of_rhythm(self, rhythm: SharedRhythm) -> str:
        lower, apart = self.levels.typical_background, self.levels.typical_excess
        return self._kind(rhythm.band, rhythm.frequency, rhythm.channels[0], lower, apart)

    def _kind(
        self, band: slice, peak: float, lead: int, lower: FloatArray, apart: FloatArray
    ) -> str:
        """Classify what lies `apart` from a `lower` log spectrum, as in one recording."""
        levels, view = self.levels, self.view
        base, gain = np.exp(lower), apart[band].mean(axis=0)
        power = base[band].mean(axis=0) * np.expm1(gain).clip(0)
        # The kind is that of the channel that leads the row, even if another has more power.
        power = np.where(power > power[lead], 0.99 * power[lead], power)
        if not power.any():
            return RHYTHM
        ratios, whole = np.exp(apart)[None], np.array([[0, 1]])
        seen = Spectrogram(view, levels.cells, levels.step, ratios, lambda _: base, whole, False)
        course = Course.throughout(view, peak, levels.cells[band])
        return classified_range(seen, course, np.ptp(levels.edges(band)), power, np.exp(gain)).kind


def _is_near(region: Region, rhythm: SharedRhythm) -> bool:
    return region.part == RHYTHM and rhythm.reach.start <= region.top < rhythm.reach.stop


def _agrees(row: Difference) -> bool:
    """A scan averages t, and the mean of its channels could in rare cases be less clear."""
    return row.effect_low * row.effect_high > 0
