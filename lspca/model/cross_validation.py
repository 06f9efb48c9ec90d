"""Cross-validation on contiguous blocks, for the number of channels and the smoothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from lspca.common import BoolArray, ComplexArray, Fitting, FloatArray, InputError, SpectrumView
from lspca.kernels import (
    Cost,
    HeldOut,
    Plan,
    Shortcuts,
    Tick,
    estimate,
    full_cost,
    held_out_cost,
    in_parallel,
    join,
    make_plan,
    part_length,
    part_of,
    periodogram,
    run_lengths,
    select_frequencies,
    split_into_blocks,
    squared_norm,
    usable_runs,
)
from lspca.model.parameters import sweep_by
from lspca.model.rules import Ranking
from lspca.spectra import bins_of, runs_of

_ROUNDING = 1 + 1e-9

Candidate = tuple[int, float]  # s and theta
Scorer = Callable[[float], Cost]  # from the share of frequencies selected to the fold's cost


N_FOLDS = 4
MIN_TAPERS = 3  # per block; the three training blocks together then have about the default number
_LEAST_SHARE = 0.02  # of the frequencies to select: with none, every s and θ would tie
_FINE_GRID_VALUES = 2**22  # 64 MB a factor; larger spectra get a coarser grid
_ROOM_TO_GROW = 1.3  # η changes a little from one round of tuning to the next


@dataclass(frozen=True)
class _Blocks:
    """The spectrum of each block, on a grid whose step is `stride` times the whole spectrum's."""

    factors: list[ComplexArray]
    periodograms: list[ComplexArray]  # only for the paper's Σ̂
    stride: float
    frequencies: FloatArray
    n_training: int  # samples


@dataclass
class CrossValidator:
    """Scores candidates on one grid, and sweeps each of them only once.

    θ acts once per step of the frequency grid, and a short block has a coarse grid. A `fine`
    validator pads the blocks to the whole spectrum's grid, so θ acts as it will in the fit. A
    coarse validator is several times faster, and uses θ to the power of its stride instead.
    """

    spec: SpectrumView
    options: Fitting
    ranking: Ranking
    fine: bool
    _blocks: _Blocks | None = None
    _scorers: dict[Candidate, list[Scorer]] = field(default_factory=dict)
    _max_share: float = 0.0  # the largest share of frequencies that the scorers can select

    def scores(self, candidates: Sequence[Candidate], eta: int, tick: Tick) -> FloatArray:
        """The mean held-out cost and its Mahalanobis term (candidate, 2), with `eta` selected."""
        if self._blocks is None:
            self._blocks = _estimate_blocks(
                self.spec, self.options, self.fine, part_of(tick, 0, 0.2)
            )
        share = max(eta / self.spec.n_frequencies, _LEAST_SHARE)
        if share > self._max_share:
            self._scorers, self._max_share = {}, min(1.0, _ROOM_TO_GROW * share)
        if new := [each for each in candidates if each not in self._scorers]:
            self._sweep_folds(self._blocks, new, part_of(tick, 0.2, 0.9))
        costs = np.empty((len(candidates), 2))
        for number, candidate in enumerate(candidates):
            costs[number] = np.mean([score(share) for score in self._scorers[candidate]], axis=0)
            tick(0.9 + 0.1 * (number + 1) / len(candidates))
        return np.stack([costs.sum(axis=1), costs[:, 1]], axis=1)

    def _sweep_folds(self, blocks: _Blocks, candidates: list[Candidate], tick: Tick) -> None:
        nearest = np.rint((blocks.frequencies - self.spec.frequencies[0]) / self.spec.step)
        ranking = self.ranking.at(nearest.astype(np.intp).clip(0, self.spec.n_frequencies - 1))
        for number, fold_tick in enumerate(_fold_ticks(tick)):
            training = _mean_of_others(blocks.factors, number, part_of(fold_tick, 0, 0.1))
            fold = Fold(self.options, ranking, training, blocks.factors[number], blocks.n_training)
            if not fold.power.any():  # the only block with any signal is held out
                continue
            if blocks.periodograms:
                others = _mean_of_others(blocks.periodograms, number, part_of(fold_tick, 0.1, 0.1))
                scorer = partial(fold.full_scorer, others, blocks.periodograms[number])
            else:
                scorer = partial(fold.scorer, blocks.stride, self._max_share)
            scorers = in_parallel(scorer, candidates, part_of(fold_tick, 0.1, 1))
            for candidate, each in zip(candidates, scorers, strict=True):
                self._scorers.setdefault(candidate, []).append(each)


class Fold:
    """Fits the mean spectrum of the training blocks, and scores the fit on the held-out block."""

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
        # Components on s channels capture at most the power of the s strongest channels.
        self._max_captured = _ROUNDING * np.sort(self.power)[:, ::-1].cumsum(axis=1)

    def scorer(self, stride: float, max_share: float, candidate: Candidate) -> Scorer:
        """Score by the default likelihood, for shares of frequencies up to `max_share`.

        Only selected frequencies count, so the sweep stops after the last that could be selected.
        """
        s, theta = candidate
        upper_bound = self._ranking.score(self._max_captured[:, s - 1, None])
        wanted = partial(_could_be_selected, self._ranking, upper_bound, max_share)
        loadings, values = self._sweep(s, theta, Shortcuts(stride, wanted))
        score, along = self._ranking.score(values), np.zeros_like(values)
        best = _best(score, max_share)
        along[best] = squared_norm(loadings[best].conj() @ self._held_out[best])
        return partial(_score, HeldOut(values, along, *self._totals, loadings.shape[2]), score)

    def full_scorer(
        self, training: ComplexArray, held_out: ComplexArray, candidate: Candidate
    ) -> Scorer:
        """Score by the paper's likelihood, from the blocks' periodograms."""

        def score(share: float) -> Cost:
            found = self._sweep(*candidate)  # not cached: the loadings take too much memory
            selected = _best(self._ranking.score(found.eigenvalues), share)
            return full_cost(found, selected, training, held_out)

        return score


def _could_be_selected(
    ranking: Ranking, upper_bound: FloatArray, share: float, so_far: FloatArray
) -> BoolArray:
    """Mark the frequencies whose upper bound reaches the lowest score that is selected so far."""
    rivals, last = (
        ranking.score(so_far) if so_far.any() else upper_bound,
        -_count(upper_bound, share),
    )
    return upper_bound >= np.partition(rivals, last)[last]


def _count(score: FloatArray, share: float) -> int:
    return max(1, round(share * len(score)))


def _best(score: FloatArray, share: float) -> BoolArray:
    return select_frequencies(score, _count(score, share))


def _score(block: HeldOut, score: FloatArray, share: float) -> Cost:
    return held_out_cost(block, _best(score, share))


def _fold_ticks(tick: Tick) -> list[Tick]:
    return [part_of(tick, fold / N_FOLDS, (fold + 1) / N_FOLDS) for fold in range(N_FOLDS)]


def _plan_blocks(spec: SpectrumView, fine: bool) -> list[Plan]:
    """Segments for each block: shorter and with fewer tapers, for the same smoothing in Hz."""
    whole_length, whole_tapers = spec.segment_length, spec.n_tapers
    blocks = split_into_blocks(usable_runs(runs_of(spec), whole_length, whole_tapers), N_FOLDS)
    n_tapers = max(min(MIN_TAPERS, whole_tapers), round(whole_tapers / N_FOLDS))
    longest = min(int(run_lengths(block).max()) for block in blocks)
    length = part_length(longest, max(1, round(longest * whole_tapers / (whole_length * n_tapers))))
    grid_length = length
    if fine or not bins_of(spec, length):
        affordable = min(1.0, _FINE_GRID_VALUES / spec.factor.size)
        grid_length = max(length, round(affordable * whole_length))
    n_tapers, bins = max(1, min(n_tapers, length // 2)), bins_of(spec, grid_length)
    plans = [make_plan(block, length, n_tapers, bins) for block in blocks]
    if not bins or not all(plan.segments for plan in plans):
        raise InputError(
            "The recording is too short, or its frequency range too narrow, to choose s and theta "
            "by cross-validation. Give both."
        )
    return [replace(plan, padded_length=grid_length) for plan in plans]


def _estimate_blocks(spec: SpectrumView, options: Fitting, fine: bool, tick: Tick) -> _Blocks:
    samples, plans = spec.samples, _plan_blocks(spec, fine)
    return _Blocks(
        factors=[
            estimate(samples, plan, spec.method, fold_tick)
            for plan, fold_tick in zip(plans, _fold_ticks(tick), strict=True)
        ],
        periodograms=[periodogram(samples, plan) for plan in plans if options.criterion == "full"],
        stride=spec.segment_length / plans[0].grid_length,
        frequencies=np.array(plans[0].bins) * spec.rate / plans[0].grid_length,
        n_training=sum(plan.n_samples for plan in plans[1:]),
    )


def _mean_of_others(blocks: list[ComplexArray], left_out: int, tick: Tick) -> ComplexArray:
    others = blocks[:left_out] + blocks[left_out + 1 :]
    n_frequencies, p, _ = others[0].shape
    joined = join(others, (n_frequencies, p, sum(block.shape[2] for block in others)), tick)
    joined.view(np.float64)[...] *= len(others) ** -0.5
    return joined
