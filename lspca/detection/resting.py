"""The background of an EEG: its slowing, its voltage, and the posterior rhythm."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from lspca.common import FloatArray
from lspca.detection.background import fit_background
from lspca.detection.derivations import RATE, Traces, Windows, densities, peak_to_trough
from lspca.detection.observation import (
    ASYMMETRY,
    BOTH,
    DIFFUSE,
    EVOLVING,
    FOCAL,
    LEFT,
    LOW_VOLTAGE,
    PASSING,
    POSTERIOR,
    RIGHT,
    SUPPRESSION,
    UNCLEAR,
    Observation,
    in_runs,
    merged,
)
from lspca.detection.scan import run_above
from lspca.detection.significance import ratio_p_value
from lspca.detection.thresholds import ALPHA, EVENT, REST

SLOW_HZ, FAST_HZ, THETA_HZ = (1.0, 8.0), (8.0, 30.0), (4.0, 8.0)
_FEWEST_WINDOWS = 3  # 8 s


def resting_features(traces: Traces, patterns: Sequence[Observation]) -> list[Observation]:
    """What the background shows outside the events among `patterns`."""
    found, n_blocks = [], 0
    for windows in traces.windows(REST.window, REST.window / 2, REST.block):
        is_free = np.ones(len(windows.starts), dtype=bool)
        for event in (each for each in patterns if each.name in (EVOLVING, PASSING)):
            is_free &= (windows.starts + REST.window <= event.start) | (
                windows.starts >= event.stop
            )
        if is_free.sum() >= _FEWEST_WINDOWS:
            block = _Block(Windows(*(each[is_free] for each in windows)), traces)
            posterior = list(block.posterior_rhythm(patterns))
            found += [*block.voltage(), *block.slowing(posterior), *posterior]
            n_blocks += 1
    rhythms = [each for each in found if each.name == POSTERIOR]
    features = _at_its_best(rhythms) if rhythms else []
    for key in dict.fromkeys((each.name, each.side) for each in found if each.name != POSTERIOR):
        runs = in_runs((each for each in found if (each.name, each.side) == key), REST.block / 2)
        # Among many blocks, one may differ by chance or by a passing artefact.
        fewest = 1 + int(np.log10(n_blocks)) * (key[0] == FOCAL)
        features += [merged(run) for run in runs if len(run) >= fewest]
    return features


def _at_its_best(rhythms: list[Observation]) -> list[Observation]:
    """The posterior rhythm where it is clearest, as with closed eyes, and its asymmetry there."""
    ranked = sorted(rhythms, key=lambda each: (each.frequency >= EVENT.alpha_hz, each.strength))
    best = replace(
        ranked[-1],
        start=rhythms[0].start,
        stop=rhythms[-1].stop,
        measure=float(np.median([each.measure for each in ranked[-5:]])),
    )
    if np.isnan(best.measure):
        return [replace(best, side=UNCLEAR)]
    if min(best.measure, 1 / best.measure) > REST.asymmetric:
        return [best]
    weaker, stronger = (LEFT, RIGHT) if best.measure < 1 else (RIGHT, LEFT)
    ratio = min(best.measure, 1 / best.measure)
    return [replace(best, side=stronger), replace(best, name=ASYMMETRY, side=weaker, measure=ratio)]


def is_obscured(traces: Traces) -> bool:
    """Whether fast activity, such as muscle or interference, hides most of a recording."""
    hop, shares = max(REST.window, traces.duration / 100), []
    for windows in traces.windows(REST.window, hop, np.inf):
        spectra = densities(windows.samples)
        above, whole = (
            power_in(*spectra, (low, FAST_HZ[1])) for low in (REST.obscured[0], SLOW_HZ[0])
        )
        shares.append(np.median(above / whole.clip(1e-30)))
    return bool(np.median(shares) >= REST.obscured[1])


def swings_of(windows: Windows) -> FloatArray:
    """(window, derivation, second) the voltage from peak to trough."""
    return np.ptp(windows.samples.reshape(*windows.samples.shape[:2], -1, RATE), axis=3)


def power_in(frequencies: FloatArray, density: FloatArray, band: tuple[float, float]) -> FloatArray:
    """The power in a band, from `density` (..., frequency, derivation)."""
    return density[..., slice(*np.searchsorted(frequencies, band)), :].sum(axis=-2) * frequencies[1]


@dataclass(frozen=True)
class _Block:
    """A few minutes at most."""

    windows: Windows
    traces: Traces

    @cached_property
    def spectrum(self) -> tuple[FloatArray, FloatArray]:
        """The mean spectrum before earlier filters. Windows with slow artefacts count less."""
        frequencies, density = densities(self.windows.samples)
        gain = self.traces.pass_band.power_gain(frequencies)
        density /= np.where(gain > 0, gain, 1)[:, None]
        slow = power_in(frequencies, density, (0.5, THETA_HZ[0])).clip(1e-30)
        weights = np.minimum(1, REST.artefact * np.median(slow, axis=0) / slow)[:, None] ** 2
        return frequencies, ((density * weights).sum(axis=0) / weights.sum(axis=0)).clip(1e-30)

    @cached_property
    def swings(self) -> FloatArray:
        return swings_of(self.windows)

    @property
    def seconds(self) -> float:
        return (len(self.windows.starts) + 1) * REST.window / 2

    def power(self, band: tuple[float, float]) -> FloatArray:
        return power_in(*self.spectrum, band)

    def noted(self, name: str, power: FloatArray, **fields: Any) -> Observation:
        starts = self.windows.starts
        defaults: dict[str, Any] = {
            "clearest": starts[len(starts) // 2] + REST.window / 2,
            "amplitude": peak_to_trough(power.max()),
        }
        return Observation(
            name=name,
            start=starts[0],
            stop=starts[-1] + REST.window,
            power=power,
            **defaults | fields,
        )

    def voltage(self) -> Iterator[Observation]:
        derivations = self.traces.derivations
        if not (self.traces.in_microvolts and derivations.is_bipolar):
            return
        level = np.quantile(self.swings[:, derivations.behind_eyes], REST.most, axis=1)
        is_flat, band = level < REST.suppressed, (SLOW_HZ[0], FAST_HZ[1])
        # A low voltage that now and then dips under the limit has no bursts.
        has_bursts = np.mean(level >= REST.low) >= (1 - is_flat.mean()) / 3
        if (share := float(is_flat.mean())) >= (REST.discontinuous if has_bursts else REST.most):
            at = self.windows.starts[is_flat.mean(axis=1).argmax()] + REST.window / 2
            amplitude = float(np.median(level[is_flat]))
            fields = {
                "clearest": at,
                "amplitude": amplitude,
                "measure": share,
                "strength": 1 + share,
            }
            yield self.noted(SUPPRESSION, self.power(band), band=band, **fields)
        elif (amplitude := float(np.median(level))) < REST.low:
            yield self.noted(LOW_VOLTAGE, self.power(band), band=band, amplitude=amplitude)

    def slowing(self, posterior: Sequence[Observation]) -> Iterator[Observation]:
        derivations = self.traces.derivations
        slow, fast, theta = map(self.power, (SLOW_HZ, FAST_HZ, THETA_HZ))
        if derivations.over_eyes.all():
            return
        # To be diffuse, slowing has to show on both sides, and away from the eyes.
        behind = derivations.behind_eyes
        regions = [behind & among for among in derivations.hemispheres.values()]
        regions = [each for each in regions if each.any()] or [behind]
        share, ratio = (
            np.array([np.median(each[among]) for among in regions])
            for each in (theta / (slow + fast), slow / fast)
        )
        # Some theta is no slowing beside a tall, fast alpha rhythm.
        has_alpha = any(e.frequency >= REST.with_alpha[0] and e.strength >= 2 for e in posterior)
        most = REST.with_alpha[1] if has_alpha else REST.theta_share
        strengths = np.maximum(share / most, np.sqrt(ratio / REST.slow_over_fast))
        # Slow waves on one side must not carry the other over the threshold.
        if (strength := min(strengths.mean(), 1.05 * strengths.min())) >= 1:
            is_theta = ratio.mean() < REST.slow_over_fast
            yield self.noted(
                DIFFUSE,
                (theta if is_theta else slow) * behind,
                band=THETA_HZ if is_theta else SLOW_HZ,
                side=BOTH if len(regions) > 1 else UNCLEAR,
                strength=float(strength),
                measure=float(np.median((slow / (slow + fast))[behind])),
            )
        yield from self.focal_slowing(slow, fast)

    def focal_slowing(self, slow: FloatArray, fast: FloatArray) -> Iterator[Observation]:
        derivations = self.traces.derivations
        left, right = derivations.mirrored
        delta, theta = self.power((SLOW_HZ[0], THETA_HZ[0])), self.power(THETA_HZ)
        least = REST.focal * np.exp(REST.focal_error * max(0, self.seconds**-0.5 - 60**-0.5) * 0.7)
        for side, own, other in ((LEFT, left, right), (RIGHT, right, left)):
            ratio = slow[own] / slow[other]
            # A gap in the skull raises all frequencies alike. A poor contact raises only delta,
            # and an uneven alpha rhythm only theta.
            slowing = np.minimum(ratio, ratio * fast[other] / fast[own])
            in_both = np.minimum(delta[own] / delta[other], theta[own] / theta[other])
            needed = least * np.where(in_both >= np.sqrt(least), 1, REST.one_band)
            is_slow = (slowing >= needed) & (slow[own] > fast[own])
            if is_slow.sum() >= min(2, len(own)) and (is_slow & ~derivations.over_eyes[own]).any():
                excess = np.zeros(len(slow))
                excess[own] = (slow[own] - slow[other]) * is_slow
                yield self.noted(
                    FOCAL,
                    excess,
                    band=SLOW_HZ,
                    side=side,
                    strength=float(slowing[is_slow].max() / least),
                    measure=float(ratio[excess[own].argmax()]),
                )

    def posterior_rhythm(self, patterns: Sequence[Observation]) -> Iterator[Observation]:
        derivations = self.traces.derivations
        is_back = derivations.at_back
        if not is_back.any():
            return
        frequencies, density = self.spectrum
        inside, step = slice(*np.searchsorted(frequencies, (SLOW_HZ[0], 28.0))), frequencies[1]
        frequencies, n = frequencies[inside], len(self.windows.starts)
        density = ndimage.uniform_filter1d(density[inside].astype(float), 3, axis=0)
        background = fit_background(density, frequencies, 1.5 * n, 3)
        excess = np.maximum(density - background, 0)
        regions = [is_back & ~among for among in derivations.hemispheres.values()]
        heights = np.max(
            [density @ each / (background @ each) for each in regions if each.any()], axis=0
        )
        profile = excess[:, is_back].sum(axis=1)
        sought = (frequencies >= REST.posterior_hz[0]) & (frequencies <= REST.posterior_hz[1])
        is_top = sought & (profile == ndimage.maximum_filter1d(profile, 7))
        p_values = ratio_p_value(heights, 2 * n, 8 * n) * sought.sum()
        is_top &= (heights >= REST.posterior_height) & (p_values < ALPHA)
        for top in sorted(np.flatnonzero(is_top), key=lambda top: -profile[top] * heights[top]):
            core = run_above(profile, int(top))
            frequency = float(np.average(frequencies[core], weights=profile[core] ** 2))
            near = np.abs(frequencies - frequency) <= 1.5
            power, is_slow = excess[near].sum(axis=0) * step, frequency < EVENT.alpha_hz
            front = power[derivations.at_front]
            balance = abs(derivations.balance(power * is_back))
            spans = self.windows.starts[[0, -1]]
            # A slow rhythm that is frontal, on one side or beside a pattern is something else.
            if power[is_back].mean() < REST.posterior_lead[is_slow] * front.sum() / max(
                1, len(front)
            ):
                continue
            if (
                peak_to_trough(power[is_back].max())
                < REST.posterior_microvolts * self.traces.in_microvolts
            ):
                continue
            if is_slow and (balance > 0.6 or any(each.overlap(*spans) for each in patterns)):
                continue
            left, right = (power[side[is_back[side]]].sum() for side in derivations.mirrored)
            is_comparable = left + right > 0 and heights[top] >= REST.asymmetry_height
            yield self.noted(
                POSTERIOR,
                power * is_back,
                band=(frequency - 1.5, frequency + 1.5),
                frequency=frequency,
                strength=float(heights[top] / REST.posterior_height),
                measure=float(np.sqrt((left + 1e-9) / (right + 1e-9))) if is_comparable else np.nan,
            )
            return
