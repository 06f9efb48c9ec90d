"""Where a series changes for good: its level, or its pattern over the channels."""

import numpy as np

from lspca.common import FloatArray, IntArray
from lspca.detection.thresholds import RIDGE


def marked_changes(log_heights: FloatArray, novelty: float) -> IntArray:
    """The edges, with both ends, of the levels that differ markedly.

    `novelty` is the share of a window that the one before it does not hold.
    """
    n, lag, shortest = len(log_heights), round(1 / novelty), round(RIDGE.shortest_level / novelty)
    if n < 2 * shortest:
        return np.array([0, n])
    steps = log_heights[lag:] - log_heights[:-lag]
    # A step has twice the variance, and the median of χ² is 0.455.
    variance = max(np.median(steps**2) / 0.91, RIDGE.least_variance) / novelty
    sums = np.append(0, np.cumsum(log_heights))
    edges = _best_levels(
        sums,
        RIDGE.level_penalty * variance * np.log(max(n * novelty, RIDGE.fewest_tries)),
        shortest,
    )
    while len(edges) > 2:
        jumps = np.abs(np.diff(np.diff(sums[edges]) / np.diff(edges)))
        if jumps.min() >= np.log(RIDGE.marked_ratio):
            break
        edges = np.delete(edges, jumps.argmin() + 1)
    return edges


def _best_levels(sums: FloatArray, penalty: float, shortest: int) -> IntArray:
    """Optimal partitioning of a series, given by its running sums, into constant levels."""
    n = len(sums) - 1
    scores, before = np.full(n + 1, -np.inf), np.zeros(n + 1, dtype=np.intp)
    scores[0], at = 0.0, np.arange(n + 1)
    for stop in range(shortest, n + 1):
        starts = slice(max(0, stop - max(RIDGE.longest_level, 2 * shortest)), stop - shortest + 1)
        totals = scores[starts] + (sums[stop] - sums[starts]) ** 2 / (stop - at[starts])
        best = totals.argmax()
        scores[stop], before[stop] = totals[best] - penalty, starts.start + best
    edges = [n]
    while edges[-1]:
        edges.append(before[edges[-1]])
    return np.array(edges[::-1])


def best_split(maps: FloatArray, shortest: int) -> int | None:
    """The window from which `maps` (window, channel) differ most from those before it."""
    n = len(maps)
    if n < 2 * shortest:
        return None
    units = maps / np.linalg.norm(maps, axis=1, keepdims=True).clip(np.finfo(float).tiny)
    sums, at = np.cumsum(units - units.mean(axis=0), axis=0), np.arange(shortest, n - shortest + 1)
    return int(at[((sums[at - 1] ** 2).sum(axis=1) / (at * (n - at))).argmax()])
