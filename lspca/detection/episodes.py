"""The findings of a track: its ridges, measured and classified, and the spans of artefact."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from functools import partial
from itertools import pairwise

import numpy as np

from lspca.common import FloatArray
from lspca.detection.agreement import Pattern, with_patterns
from lspca.detection.changes import best_split
from lspca.detection.finding import (
    WIDESPREAD_POWER,
    Candidate,
    Course,
    Finding,
    Move,
    are_alike,
    is_part_of,
    likeness,
    simultaneous,
    spread_of,
)
from lspca.detection.kinds import classified, rhythms_beside, with_harmonics, without_channels_of
from lspca.detection.ridges import Ridge, find_ridges
from lspca.detection.scan import Scan, run_above, running_mean
from lspca.detection.significance import ratio_p_value
from lspca.detection.spans import artefact_spans
from lspca.detection.spectrogram import Spectrogram
from lspca.detection.thresholds import ALPHA, EPISODE, KIND, PATTERN, RIDGE, SCAN

_FEWEST_FREQUENCIES = 5  # a peak and its flanks
_OF_A_PEAK = [each.name for each in fields(Finding) if each.name not in ("course", "move")]


def find_episodes(
    seen: Spectrogram,
    times: FloatArray,
    window: float,
    hop: float,
    whole: Sequence[Finding] = (),
    patterns: Sequence[Pattern] = (),
) -> list[Finding]:
    """The episodes by their start, on a grid of two frequencies to a resolution cell.

    The windows lie at `times`. `whole` are the findings of the same recording as one window,
    and `patterns` those that its samples show.
    """
    if len(seen.frequencies) < _FEWEST_FREQUENCIES:
        return []
    scan, bandwidth = (
        Scan.of_windows(seen.ratio, seen.view.n_columns, hop / window),
        seen.view.bandwidth,
    )
    measured = [
        _measured(seen, scan, part)
        for ridge in find_ridges(scan, times / window)
        if 2 * len(ridge.path) >= len(times) or _is_ample(scan, ridge, ridge.levels(scan).rise)
        for part in _between_gaps(ridge, seen.edges, EPISODE.longest_gap * window)
    ]
    measured = [each for each in measured if each[0].rise.max() >= SCAN.least_rise]
    peaks, strength = [each for each, _ in measured], [each for _, each in measured]
    peaks = [
        own
        for own, rise, others in zip(peaks, strength, simultaneous(peaks, peaks), strict=True)
        if not any(strength[i] > rise and is_part_of(own, peaks[i], bandwidth) for i in others)
    ]
    peaks = [_agreeing(each, whole, seen) for each in classified(peaks, seen)]
    peaks = with_harmonics(peaks, bandwidth)
    peaks = with_patterns(peaks, patterns, seen.frequencies, partial(_episode_at, seen))
    peaks = [part for each in peaks for part in _split(each, peaks, whole, bandwidth)]
    spans = list(artefact_spans(seen, peaks, whole, [each.seen for each in patterns]))
    # The top of an artefact whose span is listed needs no row of its own.
    listed = [
        own
        for own, others in zip(peaks, simultaneous(peaks, spans), strict=True)
        if all(spans[i].kind != own.kind for i in others)
    ]
    return sorted([*listed, *spans], key=lambda each: (each.course.start, each.frequency))


def _agreeing(episode: Candidate, whole: Sequence[Finding], seen: Spectrogram) -> Candidate:
    """Give an episode the kind of the same peak in the whole recording, which shows more signs.

    A passing episode on other channels, or a markedly higher one, is an event of its own.
    """
    is_lasting, cell = 2 * len(episode.course) >= len(seen.ratio), seen.view.bandwidth

    def is_same(peak: Finding) -> bool:
        apart = abs(peak.frequency - episode.frequency)
        return (is_lasting and apart <= cell / 2) or (
            apart <= max(cell, peak.width) / 2
            and are_alike(np.sqrt(peak.power), np.sqrt(episode.power))
            and (is_lasting or episode.height < RIDGE.marked_ratio * peak.height)
        )

    same = filter(is_same, whole)
    best = max(same, key=lambda peak: likeness(peak.power, episode.power), default=episode)
    return replace(episode, kind=best.kind)


def _split(
    episode: Candidate, episodes: Sequence[Finding], whole: Sequence[Finding], bandwidth: float
) -> Iterator[Candidate]:
    """An episode, and each lasting rhythm of the `whole` recording that its muscle hides."""
    rhythms = rhythms_beside(episode, whole, bandwidth)
    yield replace(episode, power=without_channels_of(rhythms, episode.power))
    for rhythm in rhythms:
        is_lasting = 2 * (episode.course.stop - episode.course.start) > rhythm.course.stop
        others = (each for each in episodes if not each.is_artefact)
        if is_lasting and all(abs(e.frequency - rhythm.frequency) > rhythm.width for e in others):
            own = {name: getattr(rhythm, name) for name in _OF_A_PEAK}
            at, n = rhythm.course, len(episode.course)
            top, low, high = (np.repeat(each, n) for each in (at.top, at.low, at.high))
            course = replace(episode.course, top=top, low=low, high=high)
            yield replace(episode, **own, course=course, move=None)


def _episode_at(seen: Spectrogram, pattern: Pattern, frequency: float) -> Candidate | None:
    """The episode of a pattern that no ridge found."""
    own, middles = pattern.seen, seen.edges.mean(axis=1)
    first, stop = np.searchsorted(middles, [own.start, own.stop]).tolist()
    if first == stop:
        return None
    stages = own.course or (frequency,)
    tops = np.interp(np.linspace(0, len(stages) - 1, stop - first), range(len(stages)), stages)
    top, low, high = np.clip(
        np.add.outer([0, -seen.step, seen.step], tops), *seen.frequencies[[0, -1]]
    )
    windows, path = slice(first, stop), np.rint((top - seen.frequencies[0]) / seen.step).astype(int)
    heights = seen.ratio[np.arange(first, stop), path]
    density = np.mean(heights * seen.background(windows)[path], axis=0)
    power = (
        density[pattern.power.argmax()] * seen.view.bandwidth * pattern.power / pattern.power.max()
    )
    return Candidate(
        frequency=float(np.clip(frequency, *seen.frequencies[[0, -1]])),
        width=seen.view.bandwidth,
        course=Course(top, low, high, first, *seen.span(windows)),
        power=power,
        spread=spread_of(power),
        height=float(heights[:, power.argmax()].mean()),
        significant=np.zeros(len(power), dtype=bool),
        p_value=PATTERN.p_value,
        rise=heights.mean(axis=0),
        base=np.ones(len(power)),
    )


def _between_gaps(ridge: Ridge, edges: FloatArray, longest: float) -> Iterator[Ridge]:
    gaps = np.flatnonzero(edges[ridge.span][1:, 0] - edges[ridge.span][:-1, 1] > longest)
    for first, stop in pairwise([ridge.first, *(ridge.first + gaps + 1).tolist(), ridge.stop]):
        yield ridge.cut(first, stop)


def _is_ample(scan: Scan, ridge: Ridge, rise: FloatArray) -> bool:
    return bool((rise.max() - 1) * len(ridge.path) * scan.novelty >= EPISODE.least_excess)


def _measured(seen: Spectrogram, scan: Scan, ridge: Ridge) -> tuple[Candidate, float]:
    """Measure a ridge. With it comes its rise over the ridges that were found before it."""
    offsets, reach, step = scan.offsets(ridge.width), max(1, ridge.width // 2), seen.step
    core = slice(len(offsets) // 2 - reach, len(offsets) // 2 + reach + 1)
    cells = ridge.along(seen.ratio, offsets)
    background = seen.background(ridge.span)[ridge.path]
    level, base, _ = ridge.levels(scan)
    rise = np.maximum(level / base, 1)
    own = np.minimum(rise - 1, ridge.excess.max(axis=0))
    # Blinks give a channel much power and little rise, so such channels count less.
    trust = np.minimum(own / np.clip(own.max() / 2, 1e-9, EPISODE.clear_rise), 1) ** 2
    excess = np.maximum(level - base, 1e-9) * background.mean(axis=0) * (trust + 1e-9)
    lead = int(excess.argmax())
    weights = (excess / excess[lead]) ** 2 / base

    profile = (cells.mean(axis=0) - base) @ weights
    top = core.start + int(profile[core].argmax())
    band, half = run_above(profile, top, EPISODE.foot), run_above(profile, top)
    spectra = np.maximum((cells - base) @ weights, 0)[:, core]
    strength = spectra.sum(axis=1) + 1e-9
    centres, weight = ridge.path + spectra @ offsets[core] / strength, np.sqrt(strength)
    smoothing = round(EPISODE.smoothing / scan.novelty)
    places = running_mean(centres * weight, smoothing) / running_mean(weight, smoothing)
    tops = seen.frequencies[0] + step * places
    below, above = np.maximum([top - band.start + 0.5, band.stop - top - 0.5], 1) * step
    path, low, high = np.clip([tops, tops - below, tops + above], *seen.frequencies[[0, -1]])

    area = np.maximum(cells[:, band].mean(axis=0)[:, lead] - base[lead], 0).sum()
    power = excess / excess[lead] * area * background[:, lead].mean() * step
    maps = np.maximum(cells[:, core].mean(axis=1) - base, 0) * background * trust**0.25
    move, moved_height = _move(seen, scan, ridge, maps)
    height = cells[:, top].mean(axis=0)[excess >= WIDESPREAD_POWER * excess[lead]].max()
    width = (half.stop - half.start) * step
    frequency = float(np.quantile(tops, 0.5, weights=weight, method="inverted_cdf"))
    n = scan.estimates(len(tops), ridge.width)
    candidate = Candidate(
        frequency=frequency,
        width=width,
        course=Course(path, low, high, ridge.first, *seen.span(ridge.span)),
        power=power,
        spread=spread_of(power),
        height=max(float(height), moved_height),
        significant=ratio_p_value(rise, n, 2 * n) * len(rise) < ALPHA / 2,
        p_value=ridge.p_value,
        move=move,
        rise=rise,
        base=base,
        # Where the brain has rhythms, a window is too short to tell one from a line.
        is_line=len(tops) >= min(len(seen.ratio) / 2, SCAN.longest)
        and frequency > KIND.fast_hz[0]
        and width <= EPISODE.line_cells * seen.view.bandwidth
        and tops.std() < step / 2,
        stands_alone=own.max() + 1 >= EPISODE.clear_rise and _is_ample(scan, ridge, own + 1),
    )
    return candidate, float(own.max())


def _move(
    seen: Spectrogram, scan: Scan, ridge: Ridge, maps: FloatArray
) -> tuple[Move | None, float]:
    """A ridge's move to other channels, and its larger height; a mean would underrate that."""
    split = best_split(maps, round(EPISODE.shortest_stay / scan.novelty))
    if split is None:
        return None, 0.0
    at, background, powers, height = ridge.first + split, seen.background(ridge.span), [], 0.0
    for part in (ridge.cut(ridge.first, at), ridge.cut(at, ridge.stop)):
        level, base, _ = part.levels(scan)
        powers.append(np.maximum(level - base, 0) * background[part.path].mean(axis=0))
        lead, n = powers[-1].argmax(), scan.estimates(len(part.path), part.width)
        if level[lead] / base[lead] < np.clip(1 + EPISODE.clear_z / n**0.5, 2, EPISODE.clear_rise):
            return None, 0.0
        height = max(height, float(level[lead]))
    return (None, 0.0) if are_alike(*powers) else (Move(float(seen.edges[at, 0]), *powers), height)
