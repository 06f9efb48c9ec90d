"""The rhythms that a group shares, found by clustering its people's peaks by frequency."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from lspca.common import BoolArray, FloatArray, GridView, IntArray
from lspca.detection import ALPHA, PEAK_VARIABLES, Course, Finding, PeakMap, scaled_to
from lspca.kernels import Emphasis, Person
from lspca.model import LEAST_GAIN, SIGNIFICANT_SCORE, Ranking, above_background

SCATTER = 0.1  # in log frequency: the usual spread of one rhythm's peak between people
LEAST_SHARE = 0.2  # of the people, who must have a rhythm for it to be shared
_REACH = 3.5  # times `SCATTER`: the farthest that a peak may lie from its cluster's mode
_DIP = 0.8  # of the lower mode's density; a valley must be below this to separate two rhythms
_OUTLYING = 0.05  # the share of the peaks at each end that need not lie in the band


class PersonPeak(NamedTuple):
    """One person's finding."""

    who: int
    finding: Finding
    members: IntArray  # the frequencies that belong to it


def person_peaks(grid: GridView, own: Mapping[str, np.ndarray]) -> list[PersonPeak]:
    """List everybody's findings. `own` holds their fit variables, stacked along a first axis."""
    found = []
    for who, power in enumerate(own["channel_power"]):
        peaks = PeakMap(**{name: own[name][who] for name in PEAK_VARIABLES if name in own})
        found += [
            PersonPeak(who, each, peaks.members(each))
            for each in peaks.findings(grid, power)
            if grid.pass_band.passes(each.frequency)
        ]
    return found


def one_each(peaks: Sequence[PersonPeak], kind: str, fmin: float, fmax: float) -> list[PersonPeak]:
    """Each person's highest peak of one kind in a range."""
    inside = [p for p in peaks if p.finding.kind == kind and fmin <= p.finding.frequency <= fmax]
    inside.sort(key=lambda each: each.finding.height)
    return sorted({each.who: each for each in inside}.values(), key=lambda each: each.who)


def _binomial_p_value(count: int | IntArray, n_people: int | IntArray) -> FloatArray:
    """The binomial chance of `count` or more people with a false peak, at `ALPHA` for each."""
    return special.bdtrc(np.asarray(count) - 1, n_people, ALPHA)


def downweight_other_kinds(
    people: list[Person], own_kinds: np.ndarray, kinds: np.ndarray
) -> list[Person]:
    """Give a person almost no weight where their peak is of another kind than the group's.

    Otherwise one person's muscle artefact could choose the channels for the others' beta rhythm.
    """
    is_other = (own_kinds != "") & (kinds != "") & (own_kinds != kinds)
    weights = np.where(is_other, LEAST_GAIN**2, 1.0)
    return [person._replace(weight=each) for person, each in zip(people, weights, strict=True)]


def shared_ranking(typical: GridView, own: Mapping[str, np.ndarray], has: BoolArray) -> Ranking:
    """Mark the group's peaks, from everybody's `own` variables of an aperiodic fit.

    The `typical` (geometric mean) spectrum gives the background. It also adds any peak that is too
    weak to be significant in enough individual people.
    """
    pooled = above_background(typical)
    assert pooled.emphasis is not None
    assert pooled.evidence is not None
    (gains, stretches), evidence = pooled.emphasis, pooled.evidence
    score, owners, own_share = evidence.copy(), np.full(len(evidence), -1), gains**2
    found = PeakMap.stored(pooled.variables).copy()
    peaks = person_peaks(typical, own)
    for each in found.findings(typical):
        found.peak_kind[found.members(each)] = _pooled_kind(
            each, peaks, len(has), typical.bandwidth
        )
    clusters = _clusters(typical, peaks, len(has))
    for number, (shown, band, shape) in enumerate(sorted(clusters, key=lambda each: -len(each[0]))):
        shared = _shared([each.finding for each in shown], has, typical, typical.frequencies[band])
        is_taken = owners[np.abs(typical.frequencies - shared.frequency).argmin()] >= 0
        counts = np.sum([each.finding.significant for each in shown], axis=0)
        has_place = shared.significant.any() or counts.max() >= max(2, len(shown) / 2)
        if has_place and not is_taken:
            free = band[owners[band] < 0]
            shares = np.sum([own["own_share"][each.who, each.members[0]] for each in shown], axis=0)
            own_share[free] = shares / has[[each.who for each in shown]].sum(axis=0).clip(1)
            owners[free], score[free] = number, SIGNIFICANT_SCORE + len(shown) * shape[free]
            found.put(free, shared)

    n_shared = owners.max() + 1
    for number in np.unique(stretches[stretches >= 0]):
        whole = stretches == number
        rest, excess = whole & (owners < 0), evidence - SIGNIFICANT_SCORE
        if owners[np.where(whole, evidence, 0).argmax()] < 0:
            owners[rest] = n_shared + number
            score[rest] = SIGNIFICANT_SCORE + excess[rest] / excess[whole].max()
        else:
            found.put(rest, None)
            score[rest] = SIGNIFICANT_SCORE
    variables = replace(found, own_share=own_share).variables(typical)
    return Ranking(Emphasis(gains, owners), score, variables)


def _pooled_kind(pooled: Finding, peaks: list[PersonPeak], n_people: int, bandwidth: float) -> str:
    """The kind of a peak of the mean spectrum: that of the people's peaks which make up most of it.

    One person's line of the mains is tall enough to show in the mean, where it looks like a rhythm.
    """
    low, high = pooled.frequency - bandwidth, pooled.frequency + bandwidth
    log_heights = {
        kind: sum(np.log(each.finding.height) for each in one_each(peaks, kind, low, high))
        for kind in sorted({each.finding.kind for each in peaks})
    }
    kind = max(log_heights, key=log_heights.__getitem__, default=pooled.kind)
    return kind if log_heights.get(kind, 0) > n_people * np.log(pooled.height) / 2 else pooled.kind


def _is_shared(count: IntArray | int, n_people: IntArray | int) -> BoolArray:
    return (np.asarray(count) >= np.maximum(2, LEAST_SHARE * np.asarray(n_people))) & (
        _binomial_p_value(count, n_people) < ALPHA
    )


def _clusters(
    grid: GridView, peaks: list[PersonPeak], n_people: int
) -> Iterator[tuple[list[PersonPeak], IntArray, FloatArray]]:
    """For each mode of the peaks' density over frequency, yield its peaks, band and shape."""
    at = grid.frequencies.clip(grid.step / 2)
    for kind in sorted({each.finding.kind for each in peaks}):
        nearness = np.zeros((n_people, len(at)))
        for each in (each for each in peaks if each.finding.kind == kind):
            own = np.exp(-0.5 * (np.log(at / max(each.finding.frequency, at[0])) / SCATTER) ** 2)
            nearness[each.who] = np.maximum(nearness[each.who], own)
        density = nearness.mean(axis=0)
        for hill in np.split(np.arange(len(at)), _valleys(density)):
            mode = at[hill[density[hill].argmax()]]
            low = max(at[hill[0]] - grid.step / 2, mode * np.exp(-_REACH * SCATTER))
            high = min(at[hill[-1]] + grid.step / 2, mode * np.exp(_REACH * SCATTER))
            shown = one_each(peaks, kind, low, high)
            if _is_shared(len(shown), n_people):
                shape = (density / density[hill].max()).clip(0.01, 1)
                yield shown, _band(grid, shown, hill), shape


def _valleys(density: FloatArray) -> list[int]:
    """The local minima that lie well below the maxima on both sides."""
    slope = np.diff(density)
    valleys = (np.flatnonzero((slope[:-1] < 0) & (slope[1:] >= 0)) + 1).tolist()
    while valleys:
        tops = np.maximum.reduceat(density, [0, *valleys])
        depths = density[valleys] / np.minimum(tops[:-1], tops[1:]).clip(np.finfo(float).tiny)
        if depths.max() < _DIP:
            break
        del valleys[depths.argmax()]
    return valleys


def _band(grid: GridView, shown: list[PersonPeak], hill: IntArray) -> IntArray:
    """The band that spans the peaks, widened to the frequencies that a third of them cover."""
    tops, at = np.sort([each.finding.frequency for each in shown]), grid.frequencies[hill]
    spare, margin = int(_OUTLYING * len(tops)), max(grid.bandwidth / 2, grid.step)
    owners = np.bincount(np.concatenate([each.members for each in shown]), minlength=hill[-1] + 1)
    is_among = (at >= tops[spare] - margin) & (at <= tops[-1 - spare] + margin)
    inside = hill[is_among | (3 * owners[hill] >= len(shown))]
    return np.arange(inside[0], inside[-1] + 1)


def _shared(found: list[Finding], has: BoolArray, grid: GridView, band: FloatArray) -> Finding:
    """The group's finding: the people's mean frequency with its interval, and median sizes."""

    def median(name: str) -> float:
        return float(np.median([getattr(each, name) for each in found]))

    tops, n = [each.frequency for each in found], len(found)
    top = float(np.clip(np.mean(tops), band[0], band[-1]))
    margin = special.stdtrit(n - 1, 0.975) * np.std(tops, ddof=1) / np.sqrt(n)
    fundamentals = [each.harmonic_of for each in found if each.harmonic_of > 0]
    return Finding(
        frequency=top,
        width=median("width"),
        course=Course.throughout(grid, top, band),
        power=scaled_to(np.mean([each.power for each in found], axis=0), median("amplitude")),
        spread=median("spread"),
        height=median("height"),
        significant=_is_shared(np.sum([each.significant for each in found], 0), has.sum(axis=0)),
        p_value=float(_binomial_p_value(n, len(has))),
        interval=(max(top - margin, band[0]), min(top + margin, band[-1])),
        kind=found[0].kind,
        harmonic_of=float(np.mean(fundamentals)) if 2 * len(fundamentals) > n else np.nan,
    )
