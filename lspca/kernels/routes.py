"""The order in which the sweep visits frequencies: outward from the origin of each stretch."""

import numpy as np

from lspca.common import BoolArray, FloatArray, IntArray

_SHORTEST_LEG = 100  # steps; fewer are done before another thread has woken


def strongest_of_stretch(strength: FloatArray, labels: IntArray) -> IntArray:
    """For each frequency, the number of the strongest one in its run of equal labels."""
    begins = np.append(True, labels[1:] != labels[:-1])
    stretch = np.cumsum(begins) - 1
    return np.lexsort((-strength, stretch))[begins][stretch]


def outward_route(origins: IntArray) -> IntArray:
    """Steps (frequency, the one before it) that lead to each frequency from its own origin."""
    at = np.arange(len(origins))
    away = at - origins
    order = np.lexsort((np.abs(away), away < 0, origins))
    return np.column_stack([at, at - np.sign(away)])[order]


def separate_legs(route: IntArray, origins: IntArray, count: int) -> list[IntArray]:
    """The steps to the origins, and then up to `count` runs of steps that need nothing else."""
    is_origin = route[:, 0] == route[:, 1]
    rest = route[~is_origin]
    count = min(count, len(rest) // _SHORTEST_LEG)
    free = np.flatnonzero(rest[:, 1] == origins[rest[:, 0]])
    cuts = {free[np.abs(free - len(rest) * leg / count).argmin()] for leg in range(1, count)}
    return [route[is_origin], *np.split(rest, sorted(cuts - {0}))]


def on_the_way(wanted: BoolArray, origins: IntArray) -> BoolArray:
    """Mark the `wanted` frequencies, and all that lie between them and their origins."""
    (at,) = np.nonzero(wanted)
    first, last = np.minimum(at, origins[at]), np.maximum(at, origins[at])
    begun, ended = (np.bincount(each, minlength=len(wanted) + 1) for each in (first, last + 1))
    return np.cumsum(begun - ended)[:-1] > 0
