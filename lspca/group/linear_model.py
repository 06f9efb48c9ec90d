"""One predictor in a linear model of people: its robust t, its relabellings and its effect size."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from math import factorial, prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse, special

from lspca.common import BoolArray, FloatArray, IntArray

MIN_PEOPLE = 3  # people in a group, or pairs
# In log power. A floor for standard deviations, so that a near-constant value gets no huge t.
LEAST_SCATTER = 0.03
_ROUNDING = 1e-9

Float32Array = NDArray[np.floating[Any]]  # single precision halves the time


class Effect(NamedTuple):
    """A coefficient, its standardised size with a 95% interval, and the people on each side."""

    difference: float
    effect: float
    effect_low: float
    effect_high: float
    n_a: int
    n_b: int


class Relabellings(NamedTuple):
    """A model's weights (relabelling, person), with the people exchanged. The first is the truth.

    The squared error of y's coefficient is `weights @ y² - scales @ (directions @ y)²`.
    """

    estimator: Float32Array
    weights: Float32Array
    directions: Float32Array  # (direction, relabelling, person)
    scales: Float32Array

    @property
    def size(self) -> int:
        return len(self.estimator)


@dataclass(frozen=True, eq=False)
class Model:
    """Its methods take values (recording, ...), in which NaN marks a missing one.

    Each person gives one observation: their mean, or within people their difference or slope.
    """

    observing: sparse.csr_array  # (person, recording)
    matrix: FloatArray  # (person, column); the last column is tested
    blocks: IntArray  # (person) people are exchanged only within a block
    sides: FloatArray  # (recording) positive where the predictor is high; 0 if not in the model
    _subsets: dict[bytes, "Model"] = field(default_factory=dict, init=False, repr=False)

    @property
    def n_people(self) -> int:
        return len(self.matrix)

    @cached_property
    def flips_signs(self) -> bool:
        """Whether the mean of differences is tested, which no permutation would change."""
        return bool((self.matrix[:, -1] == 1).all())

    @cached_property
    def sizes(self) -> tuple[int, int]:
        """The people in each of two groups. With any other predictor, everybody twice."""
        if np.abs(predictor := self.matrix[:, -1]).max(initial=0) != 0.5:
            return self.n_people, self.n_people
        return int((predictor > 0).sum()), int((predictor < 0).sum())

    @cached_property
    def freedom(self) -> int:
        """The residuals' degrees of freedom."""
        return self.n_people - self._nuisance.shape[1] - 1

    @cached_property
    def unexplained(self) -> float:
        """The share of the predictor's variance that the covariates do not explain."""
        whole = self.matrix[:, -1] - (0 if self.flips_signs else self.matrix[:, -1].mean())
        return float(self._predictor @ self._predictor / max(float(whole @ whole), _ROUNDING))

    @property
    def is_confounded(self) -> bool:
        """Whether the covariates explain so much of the predictor that its error is doubled."""
        return self.unexplained < 1 / 4

    @cached_property
    def is_testable(self) -> bool:
        return min(self.sizes) >= MIN_PEOPLE and self.freedom >= 2 and self.unexplained > _ROUNDING

    @cached_property
    def n_relabellings(self) -> int:
        """The number of distinct ways to exchange the people."""
        if self.flips_signs:
            return 2**self.n_people
        alike = Counter(zip(self.blocks, map(bytes, self.matrix), strict=True))
        orders = prod(map(factorial, Counter(self.blocks).values()))
        return orders // prod(map(factorial, alike.values()))

    def is_exact(self, count: int) -> bool:
        """Whether `relabellings` tries all that are possible."""
        is_plain = self.matrix.shape[1] == 2 and sum(self.sizes) == self.n_people
        return (self.flips_signs or is_plain) and self.n_relabellings <= count + 1

    def least_p_value(self, count: int) -> float:
        """The smallest possible p-value. Swapping all labels ties with the true labelling."""
        sums = np.bincount(self.blocks, np.sign(self.matrix[:, -1]))
        is_mirrored = self.flips_signs or (sum(self.sizes) == self.n_people and not sums.any())
        return max((1 + is_mirrored) / self.n_relabellings, 1 / (count + 1))

    def relabellings(self, count: int, seed: int) -> Relabellings:
        """Freedman and Lane's scheme: `count` random exchanges, or all if there are no more.

        Moving the model's rows is the same as moving the residuals, and is done only once.
        """
        n, random = self.n_people, np.random.default_rng(seed)
        if self.flips_signs:
            signs = (
                1 - 2 * (np.arange(2**n)[:, None] >> np.arange(n) & 1)
                if self.is_exact(count)
                else np.vstack([np.ones(n), random.choice([-1, 1], (count, n))])
            ).astype(np.float32)
            estimator, weights, directions, scales = self._true
            weights = weights.repeat(len(signs), axis=0)
            return Relabellings(estimator * signs, weights, directions * signs, scales)
        if self.is_exact(count):
            ranked = np.argsort(-self.matrix[:, -1], kind="stable")
            chosen = [np.isin(ranked, each) for each in combinations(ranked, self.sizes[0])]
            orders = np.empty((len(chosen), n), dtype=np.intp)
            orders[:, ranked] = ranked[np.argsort(np.argsort(~np.array(chosen), kind="stable"))]
        else:
            orders = np.tile(np.arange(n), (count + 1, 1))
            for block in np.unique(self.blocks):
                inside = self.blocks == block
                orders[1:, inside] = random.permuted(orders[1:, inside], axis=1)
        estimator, weights, directions = (
            each[..., 0, :].take(orders, -1) for each in self._true[:3]
        )
        return Relabellings(estimator, weights, directions, self._true.scales)

    def t(self, values: FloatArray, relabellings: Relabellings | None = None) -> Float32Array:
        """The coefficient over its HC2 error, under each relabelling: for two groups, Welch's t.

        A missing value has no residual, which can only make the test cautious. t is 0 where half
        of the people are missing, or where the rest are too few to test.
        """
        rows = relabellings or self._true
        residuals = self._fitted(values)[0].astype(np.float32)
        error = rows.weights @ (residuals * residuals)
        part = np.empty_like(error)
        for scale, direction in zip(rows.scales, rows.directions, strict=True):
            np.matmul(direction, residuals * np.sqrt(np.abs(scale)), out=part)
            part *= part
            (np.subtract if scale > 0 else np.add)(error, part, out=error)
        np.maximum(error, 0, out=error)
        error += np.float32(self._least_error)
        np.matmul(rows.estimator, residuals, out=part)
        part /= np.sqrt(error, out=error)
        return part.reshape(rows.size, *values.shape[1:])

    def difference(self, values: FloatArray) -> FloatArray:
        """The coefficient: for two groups the adjusted mean of a minus b. 0 if it is not tested."""
        return self._fitted(values)[1].reshape(values.shape[1:])

    def effect(self, values: FloatArray) -> Effect:
        """The coefficient over the residuals' SD, which for two groups is Hedges' g.

        The interval inverts the robust t, so it agrees with the test when variances differ.
        """
        observed = self.observing @ values
        model = self._among(~np.isnan(observed))
        gap, t = float(model.difference(values)), float(model.t(values)[0])
        residuals = model._fitted(values)[0][:, 0] - gap * model._predictor
        d = gap / max(float(np.sqrt(residuals @ residuals / model.freedom)), LEAST_SCATTER)
        squares = model._estimator**2
        # Satterthwaite's: a few people may carry most of the estimate.
        freedom = squares.sum() ** 2 / (squares @ squares) * model.freedom / model.n_people
        scale = d / t if t else np.sqrt(squares.sum())
        low, high = scale * special.nctdtrinc(freedom, [0.975, 0.025], t)
        return Effect(gap, d * (1 - 3 / (4 * model.freedom - 1)), low, high, *model.sizes)

    def has_enough(self, present: BoolArray) -> BoolArray:
        """Whether a value that only these (recording, ...) have can be tested."""
        return self._fitted(np.where(present, 0.0, np.nan))[2].reshape(present.shape[1:])

    def adjusted_for(self, values: FloatArray) -> "Model":
        """The model with one more covariate, which is 0 or the mean where it is missing."""
        observed = self.observing @ values
        usual = 0 if self.flips_signs else np.nanmean(observed)
        return replace(self, matrix=np.column_stack([np.nan_to_num(observed - usual), self.matrix]))

    def _among(self, present: BoolArray) -> "Model":
        if present.all():
            return self
        if (key := present.tobytes()) not in self._subsets:
            rows = self.observing[present], self.matrix[present], self.blocks[present]
            self._subsets[key] = Model(*rows, self.sides)
        return self._subsets[key]

    def _fitted(self, values: FloatArray) -> tuple[FloatArray, FloatArray, BoolArray]:
        """By column: residuals without the predictor, its coefficient, and if it is tested."""
        observed = self.observing @ values.reshape(len(values), -1)
        present, alike = ~np.isnan(observed), dict[bytes, list[int]]()
        for column, key in enumerate(map(bytes, np.packbits(present, axis=0).T)):
            alike.setdefault(key, []).append(column)
        residuals, gaps = np.zeros_like(observed), np.zeros(observed.shape[1])
        is_tested = np.zeros(len(gaps), dtype=bool)
        for columns in alike.values():
            who = present[:, columns[0]]
            if 2 * who.sum() > len(who) and (model := self._among(who)).is_testable:
                at = np.ix_(who, columns)
                residuals[at] = model._without_nuisance(observed[at])
                gaps[columns], is_tested[columns] = model._estimator @ observed[at], True
        return residuals, gaps, is_tested

    def _without_nuisance(self, values: FloatArray) -> FloatArray:
        return values - self._nuisance @ (self._nuisance.T @ values)

    @cached_property
    def _nuisance(self) -> FloatArray:
        return _basis(self.matrix[:, :-1])

    @cached_property
    def _predictor(self) -> FloatArray:
        return self._without_nuisance(self.matrix[:, -1])

    @cached_property
    def _estimator(self) -> FloatArray:
        return self._predictor / max(float(self._predictor @ self._predictor), _ROUNDING)

    @cached_property
    def _least_error(self) -> float:
        return max(LEAST_SCATTER**2 * float(self._estimator @ self._estimator), _ROUNDING)

    @cached_property
    def _true(self) -> Relabellings:
        """Residuals differ from the values in only a few directions, which keeps t cheap."""
        fitted = _basis(self.matrix)
        weights = self._estimator**2 / np.maximum(1 - (fitted**2).sum(axis=1), _ROUNDING)
        span = np.column_stack([fitted, weights[:, None] * fitted])
        span = _basis(span if self.flips_signs else span - span.mean(axis=0))
        left = span - fitted @ (fitted.T @ span)
        scales, turns = np.linalg.eigh((span.T * weights) @ span - (left.T * weights) @ left)
        arrays = self._estimator[None], weights[None], (span @ turns).T[:, None], scales
        return Relabellings(*(each.astype(np.float32) for each in arrays))


def _basis(columns: FloatArray) -> FloatArray:
    """Orthonormal columns with the same span."""
    return linalg.orth(columns, rcond=_ROUNDING) if columns.size else columns
