"""A rhythm that appears, lasts and changes: one event, however many stages it has."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage, stats

from lspca.common import FloatArray, IntArray
from lspca.detection.derivations import (
    RATE,
    Derivations,
    Traces,
    Windows,
    band_passed,
    densities,
    peak_to_trough,
)
from lspca.detection.finding import likeness
from lspca.detection.observation import EVOLVING, PASSING, UNCLEAR, Observation, in_runs
from lspca.detection.ridges import best_path
from lspca.detection.thresholds import EVENT, KIND, PATTERN

_TRACES = 2  # an electrode lies in two derivations
_BOUND = 1.5  # on one window's evidence, so that neither a spike nor a lull decides
_PER_EVIDENCE = 3.0  # in the units of `best_path`, whose costs are log-likelihoods


def events(traces: Traces) -> list[Observation]:
    """The rhythms that rise far above the baseline of the minutes around them."""
    batches = traces.windows(EVENT.window, 1.0, EVENT.period, shared=EVENT.lull)
    stages = [each for windows in batches for each in _stages(windows, traces.derivations)]
    found = [_event(run, traces.derivations) for run in in_runs(stages, EVENT.lull)]
    least = EVENT.least_microvolts * traces.in_microvolts
    return [each for each in found if each and each.amplitude >= least]


def _stages(windows: Windows, derivations: Derivations) -> Iterator[Observation]:
    """Follow each ridge, and describe it a few seconds at a time."""
    frequencies, power = densities(windows.samples)
    step = frequencies[1]
    nearest, farthest = (round(each / step) for each in EVENT.flank_hz)
    first, stop = np.searchsorted(frequencies, EVENT.band_hz)
    power = ndimage.uniform_filter1d(power[:, : stop + farthest + 2], 3, axis=0)
    floor = max(1e-30, 1e-9 * float(power.mean()))  # a trace may be flat for a while
    power = power.clip(floor)
    peaks = ndimage.convolve1d(power, [0.25, 0.5, 0.25], axis=1)
    usual = np.quantile(peaks[::2], EVENT.baseline, axis=0)[first:stop]
    blocks = ndimage.uniform_filter1d(power, farthest - nearest + 1, axis=1).clip(floor)
    at, away = np.arange(first, stop), (nearest + farthest) // 2
    lower, upper = blocks[:, np.maximum(at - away, 1)], blocks[:, at + away]
    flanks = np.maximum(np.sqrt(lower) * np.sqrt(upper), lower / EVENT.rise)
    peaks = peaks[:, first:stop]
    beyond = np.minimum(peaks / (usual * EVENT.height), peaks / (flanks * EVENT.rise))
    # Bursts on a flat background also rise far above it, but no rhythm lasts through their lulls.
    seconds = windows.samples.reshape(*windows.samples.shape[:2], -1, RATE).var(axis=3).clip(floor)
    beyond *= np.minimum(1, seconds.min(axis=2) / seconds.mean(axis=2) / EVENT.steady)[:, None]
    leading = np.log(np.sort(beyond, axis=2)[..., -_TRACES:]).mean(axis=2)
    evidence = np.clip(leading, -_BOUND, _BOUND)
    excess = np.maximum(peaks - np.maximum(usual, flanks), 0) * 2.5 * step
    for rows, path, strength in _ridges(evidence):
        around = np.clip(path[:, None] + [-1, 0, 1], 0, len(at) - 1)
        maps = excess[rows, path] * np.minimum(1, beyond[rows, path])
        profile = np.einsum("wfc,c->wf", power[rows[:, None], first + around], maps.mean(axis=0))
        tops = np.sum(profile * frequencies[first + around], axis=1) / profile.sum(axis=1)
        if _is_ordinary(tops, np.median(maps, axis=0), derivations):
            continue
        for own in np.array_split(np.arange(len(rows)), max(1, len(rows) // EVENT.stage)):
            field, middles = np.median(maps[own], axis=0), windows.starts[rows[own]] + 1.5
            clarity, top = evidence[rows[own], path[own]].mean(), float(np.median(tops[own]))
            if clarity <= EVENT.slow_evidence * (top < EVENT.slow_hz) or not field.any():
                continue
            yield Observation(
                name=PASSING,
                start=middles[0] - 0.5,
                stop=middles[-1] + 0.5,
                clearest=middles.mean(),
                power=field,
                amplitude=peak_to_trough(field.max()),
                band=(tops[own].min() - 0.5, tops[own].max() + 0.5),
                frequency=top,
                strength=strength / EVENT.evidence,
                measure=float(clarity),
                waves=_crests(windows, rows[own], int(field.argmax()), top),
            )


def _crests(windows: Windows, rows: IntArray, trace: int, frequency: float) -> FloatArray:
    """The times of a rhythm's waves, from the middle second of some windows."""
    waves = band_passed(
        windows.samples[rows, trace], 0.8 * round(frequency), 1.2 * round(frequency), 3
    )
    middle = waves[:, RATE - 1 : 2 * RATE + 1]
    row, at = np.nonzero(np.diff(np.sign(np.diff(middle))) > 0)
    return windows.starts[rows[row]] + 1 + at / RATE


def _is_ordinary(tops: FloatArray, field: FloatArray, derivations: Derivations) -> bool:
    """Whether a ridge may be blinks, alpha, mu, spindles, or a slow posterior rhythm."""
    low, high = np.quantile(tops, [0.1, 0.9])
    back, front = (field[among].sum() for among in (derivations.at_back, derivations.at_front))
    is_bilateral = abs(derivations.balance(field)) < 0.5
    is_ocular = field[derivations.over_eyes].sum() > EVENT.ocular * field.sum()
    if is_bilateral and is_ocular and low < KIND.eyes_below_hz:
        return True
    is_posterior = is_bilateral and back > EVENT.posterior * front
    slowest = EVENT.posterior_hz if is_posterior else EVENT.alpha_hz
    drifts = not is_bilateral and _drifts(tops)  # alertness moves alpha on both sides
    return bool(not drifts and low >= slowest and high - low < EVENT.alpha_change)


def _drifts(tops: FloatArray) -> bool:
    """Whether frequencies keep to one direction."""
    if len(tops) < EVENT.drift_windows:
        return False
    line = stats.linregress(np.linspace(0, 1, len(tops)), tops)
    return bool((np.abs([line.slope, line.rvalue]) >= EVENT.alpha_drift).all())


def _ridges(evidence: FloatArray) -> Iterator[tuple[IntArray, IntArray, float]]:
    """The windows, frequencies and summed evidence of each path, the best first."""
    gain = _PER_EVIDENCE * evidence.astype(float)
    seeds = ndimage.uniform_filter1d(evidence, EVENT.stage, axis=0, mode="constant")
    while seeds.max() > 0.3:
        window, centre = np.unravel_index(seeds.argmax(), seeds.shape)
        earlier = best_path(gain[:window][::-1], int(centre))
        path = np.r_[earlier[::-1], centre, best_path(gain[window + 1 :], int(centre))]
        rows = window - len(earlier) + np.arange(len(path))
        if (total := float(evidence[rows, path].sum())) >= EVENT.evidence / 2:
            yield rows, path, total
        taken = rows[:, None], np.clip(path[:, None] + np.arange(-3, 4), 0, gain.shape[1] - 1)
        seeds[taken], gain[taken] = 0, -_PER_EVIDENCE * _BOUND


def _event(stages: list[Observation], derivations: Derivations) -> Observation | None:
    # Where stages overlap, the largest is the rhythm and the others are its harmonics.
    main = [
        own
        for own in stages
        if sum(e.overlap(own.start, own.stop) for e in stages if e.amplitude > own.amplitude)
        <= own.duration / 3
    ]
    # A stage's `measure` is its mean evidence.
    strength = max(each.strength for each in stages)
    if strength < 1 or sum(each.duration for each in main) < EVENT.shortest:
        return None
    tops, largest = [each.frequency for each in main], max(main, key=lambda each: each.amplitude)
    maps = np.array([each.measure * each.power / each.power.sum() for each in main])
    first = 1 + int(np.searchsorted(np.cumsum([each.measure for each in main]), EVENT.onset))
    onset = maps[:first].mean(axis=0)
    change = max(EVENT.change[0], EVENT.change[1] * float(np.median(tops)))
    has_moved = likeness(onset, maps[len(maps) // 2 :].mean(axis=0)) < EVENT.moved
    evolves = np.ptp(tops) >= change or has_moved
    return replace(
        largest,
        name=EVOLVING if evolves else PASSING,
        start=main[0].start,
        stop=max(each.stop for each in main),
        clearest=main[0].start + EVENT.window,
        waves=np.concatenate([each.waves for each in main]),
        power=onset,
        band=(min(each.band[0] for each in main), max(each.band[1] for each in main)),
        side=derivations.side_of(onset, EVENT.lateralized, UNCLEAR),
        frequency=float(np.median(tops[:first])),
        strength=strength,
        course=tuple(tops),
        later_side=derivations.side_of(maps.mean(axis=0), PATTERN.lateralized),
    )
