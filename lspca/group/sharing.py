"""The rhythms that a group shares: its people's own peaks, gathered by frequency and counted."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from lspca.common import BoolArray, FloatArray, GridView, IntArray
from lspca.detection import ALPHA
from lspca.kernels import Emphasis, Person
from lspca.model import LEAST_GAIN, SIGNIFICANT_SCORE, Inference, Measures, Ranking, examine

SCATTER = 0.1  # in log frequency: how far one rhythm's peak usually lies from person to person
LEAST_SHARE = 0.2  # of the people; what fewer have is not the group's
_REACH = 3.5  # times the scatter
_DIP = 0.8  # of the lower hill: a shallower valley parts no rhythms
_OUTLYING = 0.05  # the share of the peaks at each end that need not lie in the band


class OwnPeak(NamedTuple):
    """One person's significant peak."""

    who: int
    kind: str
    measures: Measures
    members: IntArray  # the frequencies that belong to it


def own_peaks(measures: FloatArray, kinds: np.ndarray) -> list[OwnPeak]:
    """List the peaks in `measures` (person, frequency, measure) and `kinds` (person, frequency)."""
    found = []
    for who, own in enumerate(measures):
        for top in np.unique(own[~np.isnan(own[:, 0]), 0]):
            members = np.flatnonzero(own[:, 0] == top)
            first = members[0]
            found.append(OwnPeak(who, str(kinds[who, first]), Measures(*own[first]), members))
    return found


def one_each(peaks: Sequence[OwnPeak], kind: str, fmin: float, fmax: float) -> list[OwnPeak]:
    """Each person's highest peak of one kind in a range."""
    inside = [each for each in peaks if each.kind == kind and fmin <= each.measures.peak <= fmax]
    inside.sort(key=lambda each: each.measures.height)
    return sorted({each.who: each for each in inside}.values(), key=lambda each: each.who)


def chance_of(count: int | IntArray, n_people: int | IntArray) -> FloatArray:
    """The chance that so many have a false peak, each with a chance of `ALPHA` to have any."""
    return special.bdtrc(np.asarray(count) - 1, n_people, ALPHA)


def muted(people: list[Person], own_kinds: np.ndarray, kinds: np.ndarray) -> list[Person]:
    """Take their say from people where their peak is of another kind than the group's.

    One person's muscle must not choose the channels of the others' beta.
    """
    is_other = (own_kinds != "") & (kinds != "") & (own_kinds != kinds)
    says = np.where(is_other, LEAST_GAIN**2, 1.0)
    return [person._replace(say=say) for person, say in zip(people, says, strict=True)]


def shared_ranking(typical: GridView, own: Mapping[str, np.ndarray], has: BoolArray) -> Ranking:
    """Mark the group's peaks, from everybody's `own` variables of an aperiodic fit.

    The spectrum of the `typical` person gives the background, and any peak that is too weak to be
    significant in enough people by themselves.
    """
    pooled, peaks = examine(typical), own_peaks(own["peaks"], own["peak_kind"])
    score, owners = pooled.score.copy(), np.full(typical.n_frequencies, -1)
    found = Inference(*(each.copy() for each in vars(pooled.inference).values()))
    own_share = pooled.emphasis.gains**2
    clusters = sorted(_clusters(typical, peaks, len(has)), key=lambda each: -len(each[0]))
    for number, (shown, band, shape) in enumerate(clusters):
        measures = _measures(shown, len(has), typical.frequencies[band])
        if owners[np.abs(typical.frequencies - measures.peak).argmin()] >= 0:
            continue
        mine = band[owners[band] < 0]
        counts, shares = (
            np.sum([own[name][each.who, each.members[0]] for each in shown], axis=0)
            for name in ("significant", "own_share")
        )
        is_significant = _is_shared(counts, has.sum(axis=0))
        if not is_significant.any() and counts.max() < max(2, len(shown) / 2):  # no common place
            continue
        own_share[mine] = shares / has[[each.who for each in shown]].sum(axis=0).clip(1)
        owners[mine], score[mine] = number, SIGNIFICANT_SCORE + len(shown) * shape[mine]
        found.measures[mine], found.kinds[mine] = measures, shown[0].kind
        found.significant[mine] = is_significant

    stretches = pooled.emphasis.stretches
    for number in np.unique(stretches[stretches >= 0]):
        whole = stretches == number
        rest, excess = whole & (owners < 0), pooled.score[whole] - SIGNIFICANT_SCORE
        if owners[np.where(whole, pooled.score, 0).argmax()] < 0:
            owners[rest] = len(clusters) + number
            score[rest] = (
                SIGNIFICANT_SCORE + (pooled.score[rest] - SIGNIFICANT_SCORE) / excess.max()
            )
        else:
            found.measures[rest], found.kinds[rest], found.significant[rest] = np.nan, "", False
            score[rest] = SIGNIFICANT_SCORE
    changed = {
        "peaks": found.measures,
        "peak_kind": found.kinds,
        "significant": found.significant,
        "own_share": own_share,
    }
    variables = {
        name: variable.copy(data=changed[name]) if name in changed else variable
        for name, variable in pooled.variables.items()
    }
    return Ranking(Emphasis(pooled.emphasis.gains, owners), score, variables)


def _is_shared(count: IntArray | int, n_people: IntArray | int) -> BoolArray:
    return (np.asarray(count) >= np.maximum(2, LEAST_SHARE * np.asarray(n_people))) & (
        chance_of(count, n_people) < ALPHA
    )


def _clusters(
    grid: GridView, peaks: list[OwnPeak], n_people: int
) -> Iterator[tuple[list[OwnPeak], IntArray, FloatArray]]:
    """Each hill of the peaks' density over frequency: its peaks, its band and its shape."""
    at = grid.frequencies.clip(grid.step / 2)
    for kind in sorted({each.kind for each in peaks}):
        nearness = np.zeros((n_people, len(at)))
        for each in (each for each in peaks if each.kind == kind):
            own = np.exp(-0.5 * (np.log(at / max(each.measures.peak, at[0])) / SCATTER) ** 2)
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
    """The minima that lie well under the hills on both sides."""
    slope = np.diff(density)
    valleys = (np.flatnonzero((slope[:-1] < 0) & (slope[1:] >= 0)) + 1).tolist()
    while valleys:
        tops = np.maximum.reduceat(density, [0, *valleys])
        depths = density[valleys] / np.minimum(tops[:-1], tops[1:]).clip(np.finfo(float).tiny)
        if depths.max() < _DIP:
            break
        del valleys[depths.argmax()]
    return valleys


def _band(grid: GridView, shown: list[OwnPeak], hill: IntArray) -> IntArray:
    """From the lowest to the highest of the peaks, and as far as a third of them reach."""
    tops, at = np.sort([each.measures.peak for each in shown]), grid.frequencies[hill]
    spare, margin = int(_OUTLYING * len(tops)), max(grid.bandwidth / 2, grid.step)
    owners = np.bincount(np.concatenate([each.members for each in shown]), minlength=hill[-1] + 1)
    is_among = (at >= tops[spare] - margin) & (at <= tops[-1 - spare] + margin)
    inside = hill[is_among | (3 * owners[hill] >= len(shown))]
    return np.arange(inside[0], inside[-1] + 1)


def _measures(shown: list[OwnPeak], n_people: int, band: FloatArray) -> Measures:
    """The mean of the people's peak frequencies with its interval, and medians of the rest."""
    each, n = Measures(*np.array([peak.measures for peak in shown]).T), len(shown)
    peak = float(np.clip(np.mean(each.peak), band[0], band[-1]))
    margin = special.stdtrit(n - 1, 0.975) * np.std(each.peak, ddof=1) / np.sqrt(n)
    fundamentals = np.array(each.harmonic_of)[~np.isnan(each.harmonic_of)]
    return Measures(
        peak=peak,
        p_value=float(chance_of(n, n_people)),
        height=float(np.median(each.height)),
        peak_low=max(peak - margin, band[0]),
        peak_high=min(peak + margin, band[-1]),
        amplitude=float(np.median(each.amplitude)),
        spread=float(np.median(each.spread)),
        harmonic_of=float(fundamentals.mean()) if 2 * len(fundamentals) > n else np.nan,
    )
