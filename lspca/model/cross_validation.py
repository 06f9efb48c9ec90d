"""Cross-validation on contiguous blocks, for the number of channels and the smoothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from lspca.common import ComplexArray, Fitting, FloatArray, InputError, SpectrumView
from lspca.kernels import (
    Plan,
    Tick,
    estimate,
    in_parallel,
    join,
    make_plan,
    part_length,
    part_of,
    periodogram,
    run_lengths,
    split_into_blocks,
    usable_runs,
)
from lspca.model.folds import Candidate, Fold, Scorer
from lspca.model.rules import Ranking
from lspca.spectra import bins_of, runs_of

N_FOLDS = 4
MIN_TAPERS = 3  # of a block, so that the three training blocks together have about the default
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
class Validator:
    """Scores candidates on one grid, and sweeps each of them only once.

    θ acts once per step of the grid, and a short block's own grid is coarse. A `fine` validator
    pads the blocks to the whole spectrum's grid, where θ does what it will do in the fit. The
    other is several times faster, and stands in θ to the power of its stride.
    """

    spec: SpectrumView
    options: Fitting
    ranking: Ranking
    fine: bool
    _blocks: _Blocks | None = None
    _scorers: dict[Candidate, list[Scorer]] = field(default_factory=dict)
    _most: float = 0.0  # the largest share of frequencies that those can select

    def scores(self, candidates: Sequence[Candidate], eta: int, tick: Tick) -> FloatArray:
        """The mean held-out cost and its Mahalanobis term (candidate, 2), with `eta` selected."""
        if self._blocks is None:
            self._blocks = _estimate_blocks(
                self.spec, self.options, self.fine, part_of(tick, 0, 0.2)
            )
        share = max(eta / self.spec.n_frequencies, _LEAST_SHARE)
        if share > self._most:
            self._scorers, self._most = {}, min(1.0, _ROOM_TO_GROW * share)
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
        for number, own in enumerate(_equal_parts(tick)):
            training = _mean_of_others(blocks.factors, number, part_of(own, 0, 0.1))
            fold = Fold(self.options, ranking, training, blocks.factors[number], blocks.n_training)
            if not fold.power.any():  # the only block with any signal is held out
                continue
            if blocks.periodograms:
                others = _mean_of_others(blocks.periodograms, number, part_of(own, 0.1, 0.1))
                scorer = partial(fold.full_scorer, others, blocks.periodograms[number])
            else:
                scorer = partial(fold.scorer, blocks.stride, self._most)
            scorers = in_parallel(scorer, candidates, part_of(own, 0.1, 1))
            for candidate, each in zip(candidates, scorers, strict=True):
                self._scorers.setdefault(candidate, []).append(each)


def _equal_parts(tick: Tick) -> list[Tick]:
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
            estimate(samples, plan, spec.method, own)
            for plan, own in zip(plans, _equal_parts(tick), strict=True)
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
