"""One fold of cross-validation: fit the training blocks, and score the block that is held out."""

from collections.abc import Callable
from functools import partial

import numpy as np

from lspca.common import BoolArray, ComplexArray, Fitting, FloatArray
from lspca.kernels import (
    Cost,
    HeldOut,
    Shortcuts,
    full_cost,
    held_out_cost,
    select_frequencies,
    squared_norm,
)
from lspca.model.parameters import sweep_by
from lspca.model.rules import Ranking

_ROUNDING = 1 + 1e-9

Candidate = tuple[int, float]  # s and theta
Scorer = Callable[[float], Cost]  # from the share of frequencies selected to the fold's cost


class Fold:
    """The factors of the training blocks' mean spectrum and of the held-out block's."""

    def __init__(
        self,
        options: Fitting,
        ranking: Ranking,
        training: ComplexArray,
        held_out: ComplexArray,
        n_training: int,
    ) -> None:
        self.power, self._ranking, self._held_out = squared_norm(training), ranking, held_out
        self._sweep = partial(sweep_by, options, ranking, training, self.power, n_training)
        self._totals = self.power.sum(), squared_norm(held_out).sum()
        # No components on s channels capture more than the s strongest channels have.
        self._within_reach = _ROUNDING * np.sort(self.power)[:, ::-1].cumsum(axis=1)

    def scorer(self, stride: float, most: float, candidate: Candidate) -> Scorer:
        """By the default likelihood, for shares up to `most`.

        Only selected frequencies count, so the sweep stops past the last that could be one.
        """
        s, theta = candidate
        hoped = self._ranking.score(self._within_reach[:, s - 1, None])
        wanted = partial(_could_be_selected, self._ranking, hoped, most)
        loadings, values = self._sweep(s, theta, Shortcuts(stride, wanted))
        score, along = self._ranking.score(values), np.zeros_like(values)
        best = _best(score, most)
        along[best] = squared_norm(loadings[best].conj() @ self._held_out[best])
        return partial(_score, HeldOut(values, along, *self._totals, loadings.shape[2]), score)

    def full_scorer(
        self, training: ComplexArray, held_out: ComplexArray, candidate: Candidate
    ) -> Scorer:
        """By the paper's likelihood, from the blocks' periodograms."""

        def score(share: float) -> Cost:
            found = self._sweep(*candidate)  # again each time: all candidates' loadings are large
            selected = _best(self._ranking.score(found.eigenvalues), share)
            return full_cost(found, selected, training, held_out)

        return score


def _could_be_selected(
    ranking: Ranking, hoped: FloatArray, share: float, so_far: FloatArray
) -> BoolArray:
    """The most promising frequencies, and once those are swept, all that could still beat them."""
    rivals, last = ranking.score(so_far) if so_far.any() else hoped, -_count(hoped, share)
    return hoped >= np.partition(rivals, last)[last]


def _count(score: FloatArray, share: float) -> int:
    return max(1, round(share * len(score)))


def _best(score: FloatArray, share: float) -> BoolArray:
    return select_frequencies(score, _count(score, share))


def _score(block: HeldOut, score: FloatArray, share: float) -> Cost:
    return held_out_cost(block, _best(score, share))
