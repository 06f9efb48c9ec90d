"""The design of a two-group comparison, its relabellings, t statistics and effect sizes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import comb
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from lspca.common import FloatArray, InputError, IntArray, listed
from lspca.detection import ALPHA

MIN_PEOPLE = 3  # people in a group, or pairs
# In log power. A floor for standard deviations, so that a near-constant value gets no huge t.
LEAST_SCATTER = 0.03

Float32Array = NDArray[np.floating[Any]]  # single precision halves the time


class Effect(NamedTuple):
    """A standardised difference with its 95% interval, and the sizes of the groups."""

    effect: float
    effect_low: float
    effect_high: float
    n_a: int
    n_b: int


@dataclass(frozen=True, eq=False)
class Design:
    """The indices of the people in two groups. If `paired`, `a[i]` is paired with `b[i]`."""

    a: IntArray
    b: IntArray
    paired: bool

    @property
    def n_relabellings(self) -> int:
        """The number of ways to assign the labels."""
        return 2 ** len(self.a) if self.paired else comb(len(self.a) + len(self.b), len(self.a))

    @property
    def least_p_value(self) -> float:
        """The smallest possible p-value. Swapping all labels ties with the true labelling."""
        is_mirrored = self.paired or len(self.a) == len(self.b)
        return (1 + is_mirrored) / self.n_relabellings

    def relabellings(self, count: int, seed: int) -> Float32Array:
        """Rows of signs for the pairs, or of 1 for a and 0 for b. The first is the true one.

        The other rows are `count` random ones, or all possible ones if there are no more than that.
        """
        n_a, n = len(self.a), len(self.a) + len(self.b)
        is_exact, random = self.n_relabellings <= count + 1, np.random.default_rng(seed)
        if self.paired and is_exact:
            rows = 1 - 2 * (np.arange(2**n_a)[:, None] >> np.arange(n_a) & 1)
        elif self.paired:
            rows = np.vstack([np.ones(n_a), random.choice([-1, 1], (count, n_a))])
        elif is_exact:
            rows = np.array([np.isin(np.arange(n), each) for each in combinations(range(n), n_a)])
        else:
            true = np.arange(n) < n_a
            rows = np.vstack([true, random.permuted(np.tile(true, (count, 1)), axis=1)])
        return rows.astype(np.float32)

    def t(self, values: FloatArray, relabellings: Float32Array | None = None) -> Float32Array:
        """Welch's t, or that of the pairs, for `values` (person, ...) under each relabelling.

        NaN marks a missing value. t is 0 where half of all values are missing, or where a group
        has fewer than `MIN_PEOPLE`.
        """
        rows = self.relabellings(0, 0) if relabellings is None else relabellings
        flat = values.reshape(len(values), -1)
        flat = flat[self.a] - flat[self.b] if self.paired else flat[np.append(self.a, self.b)]
        has = ~np.isnan(flat)
        n = has.sum(axis=0).astype(np.float32)
        if not self.paired:
            flat = flat - np.nansum(flat, axis=0) / np.maximum(n, 1)
        x = np.where(has, flat, 0).astype(np.float32)
        if self.paired:
            t = _ratio(*_moments(rows @ x, (x * x).sum(axis=0), n), n)
        else:
            n_a = rows[:, :1] * 0 + len(self.a) if has.all() else rows @ has.astype(np.float32)
            n_b = np.float32(len(x)) - n_a if has.all() else n - n_a
            sums, squares = rows @ x, rows @ (x * x)
            mean_a, error_a = _moments(sums, squares, n_a)
            mean_b, error_b = _moments(-sums, (x * x).sum(axis=0) - squares, n_b)
            t = _ratio(mean_a - mean_b, error_a + error_b, np.minimum(n_a, n_b))
        t *= 2 * n > len(x)
        return t.reshape(len(rows), *values.shape[1:])

    def difference(self, values: FloatArray) -> FloatArray:
        """The mean of a minus that of b, for `values` (person, ...); 0 where it is not tested."""
        sides = (
            [values[self.a] - values[self.b]] if self.paired else [values[self.a], -values[self.b]]
        )
        counts = [np.maximum(1, (~np.isnan(side)).sum(axis=0)) for side in sides]
        gap = sum(np.nansum(side, axis=0) / n for side, n in zip(sides, counts, strict=True))
        return np.where(self.t(values)[0] != 0, gap, 0)

    def effect(self, values: FloatArray) -> Effect:
        """Hedges' g for one value a person. For pairs, the mean difference over its SD."""
        a, b = values[self.a], values[self.b]
        sides = [side[~np.isnan(side)] for side in ([a - b] if self.paired else [a, b])]
        freedom = sum(len(side) - 1 for side in sides)
        scatter = np.sqrt(sum(side.var() * len(side) for side in sides) / freedom)
        gap = sides[0].mean() - (0 if self.paired else sides[1].mean())
        d = gap / max(scatter, LEAST_SCATTER)
        scale = np.sqrt(sum(1 / len(each) for each in sides))
        low, high = scale * special.nctdtrinc(freedom, [0.975, 0.025], d / scale)
        return Effect(d * (1 - 3 / (4 * freedom - 1)), low, high, len(sides[0]), len(sides[-1]))


def check_sizes(groups: Mapping[str, Sequence[str]], paired: bool) -> None:
    """Refuse a group that is too small for its variance to be estimated."""
    for label, names in groups.items():
        if len(names) < MIN_PEOPLE:
            who = f"only {listed(names)}" if names else "nobody"
            raise InputError(
                f"Too few people: group {label} has {who}. A comparison needs at least "
                f"{MIN_PEOPLE} {'pairs' if paired else 'people in each group'}."
            )


def too_few(design: Design) -> str:
    """A notice if the groups are too small for any significant result; otherwise empty."""
    if design.least_p_value < ALPHA:
        return ""
    n = len(design.a)
    who, needed = (
        (f"{n} pairs", "6 pairs") if design.paired else (f"{n} in each group", "4 in each")
    )
    return (
        f"Too few people: with {who}, no p under {ALPHA} is possible (the least is "
        f"{design.least_p_value:.2g}). At least {needed} are needed."
    )


def _moments(
    sums: Float32Array, squares: Float32Array, n: Float32Array
) -> tuple[Float32Array, Float32Array]:
    """A mean and its squared standard error."""
    mean = sums / np.maximum(n, 1)
    variance = np.maximum(squares - sums * mean, 0) / np.maximum(n - 1, 1)
    return mean, (variance + np.float32(LEAST_SCATTER**2)) / np.maximum(n, 1)


def _ratio(mean: Float32Array, squared_error: Float32Array, fewest: Float32Array) -> Float32Array:
    return mean / np.sqrt(squared_error) * (fewest >= MIN_PEOPLE)
