"""Cross-validation on contiguous blocks, for the number of channels and the smoothing."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from lspca.aliases import ComplexArray, FloatArray
from lspca.core.estimators import estimate, periodogram
from lspca.core.factors import Tick, join, part_of, squared_norm
from lspca.core.full_likelihood import full_cost
from lspca.core.likelihood import Cost, held_out_cost
from lspca.core.segments import Plan, bins_between, make_plan, run_lengths, split_into_blocks
from lspca.core.sweep import select_frequencies
from lspca.errors import InputError
from lspca.parameters import Variant
from lspca.recording import contiguous_runs

N_FOLDS = 4
MIN_TAPERS = 3  # of a block, so that the three training blocks together have about the default


@dataclass(frozen=True)
class Fold:
    """The spectrum of all blocks but one, and the block left out. Factors share one grid."""

    training: ComplexArray
    training_power: FloatArray  # (frequency)
    n_samples: int
    held_out: ComplexArray
    held_out_power: float
    training_periodogram: ComplexArray | None  # for the paper's Σ̂


def runs_of(spec: xr.Dataset) -> list[slice]:
    """The stretches between gaps of a spectrum's samples."""
    return contiguous_runs(spec["samples"].assign_attrs(sfreq=spec.attrs["sfreq"]))


def grid_of(spec: xr.Dataset, length: int | None = None) -> tuple[int, range]:
    """A segment length, by default the spectrum's own, and its bins in the spectrum's range."""
    rate, step = spec.attrs["sfreq"] or 1.0, spec.attrs["frequency_step"]
    length = length or round(rate / step)
    low, high = spec["frequency"].values[[0, -1]] / rate
    return length, bins_between(low, high, length)


def _plan_blocks(spec: xr.Dataset) -> list[Plan]:
    """Segments for each block: shorter and with fewer tapers, for the same smoothing in Hz."""
    blocks = split_into_blocks(runs_of(spec), N_FOLDS)
    whole_length, whole_tapers = grid_of(spec)[0], spec.attrs["n_tapers"]
    n_tapers = max(min(MIN_TAPERS, whole_tapers), round(whole_tapers / N_FOLDS))
    longest = min(int(run_lengths(block).max()) for block in blocks)
    length = min(longest, whole_length * n_tapers // whole_tapers)
    n_tapers = max(1, min(n_tapers, length // 2))
    length, bins = grid_of(spec, longest // (longest // length))
    plans = [make_plan(block, length, n_tapers, bins) for block in blocks]
    if not bins or not all(plan.segments for plan in plans):
        raise InputError(
            "The recording is too short, or its frequency range too narrow, to choose s and theta "
            "by cross-validation. Give both."
        )
    return plans


def make_folds(spec: xr.Dataset, variant: Variant, tick: Tick) -> list[Fold]:
    """Estimate each block's spectrum, and pool the others for each block left out."""
    samples, plans, method = spec["samples"].values, _plan_blocks(spec), spec.attrs["method"]
    ticks = [part_of(tick, n / N_FOLDS / 2, (n + 1) / N_FOLDS / 2) for n in range(2 * N_FOLDS)]
    blocks = [estimate(samples, plan, method, own) for plan, own in zip(plans, ticks, strict=False)]
    full = variant.criterion == "full"
    scored = [periodogram(samples, plan) for plan in plans] if full else blocks
    folds = []
    for number, own in enumerate(ticks[N_FOLDS:]):
        training = _mean_of_others(blocks, number, own)
        power = squared_norm(training).sum(axis=1)
        if power.any():
            folds.append(
                Fold(
                    training=training,
                    training_power=power,
                    n_samples=sum(plan.n_samples for plan in plans) - plans[number].n_samples,
                    held_out=scored[number],
                    held_out_power=float(squared_norm(scored[number]).sum()),
                    training_periodogram=_mean_of_others(scored, number, own) if full else None,
                )
            )
    return folds


def _mean_of_others(blocks: list[ComplexArray], left_out: int, tick: Tick) -> ComplexArray:
    others = blocks[:left_out] + blocks[left_out + 1 :]
    n_frequencies, p, _ = others[0].shape
    joined = join(others, (n_frequencies, p, sum(block.shape[2] for block in others)), tick)
    joined /= np.sqrt(len(others))
    return joined


def score_fold(fold: Fold, variant: Variant, d: int, s: int, theta: float, share: float) -> Cost:
    """Fit the training blocks, select a `share` of the frequencies, and score the held-out one."""
    components = variant.sweep(fold.training, fold.training_power, fold.n_samples, d, s, theta)
    power = components.eigenvalues.sum(axis=1)
    selected = select_frequencies(power, max(1, round(share * len(power))))
    if fold.training_periodogram is not None:
        return full_cost(components, selected, fold.training_periodogram, fold.held_out)
    total = float(fold.training_power.sum())
    return held_out_cost(components, selected, total, fold.held_out, fold.held_out_power)
