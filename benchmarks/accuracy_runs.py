"""The runs of the accuracy study: one tuned fit each, scored against the population."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

import lspca
from benchmarks.processes import HARDER, WITHOUT_RHYTHM, P
from lspca.common.aliases import BoolArray, ComplexArray, FloatArray

CELLS = list(product((64, 128), (1024, 2048, 4096), (1, 3)))  # p, n, c
PRINTED: dict[str, Any] = {"start": "lowest", "truncation": "unweighted", "criterion": "full"}
N = 1024  # samples of the other processes
NOISE_SETTINGS = [  # d, s, theta
    (d, s, theta) for d in (1, 2, 3) for s in (d, 8, 16) for theta in (0, 0.6, 0.95)
]


@dataclass(frozen=True)
class Run:
    """One realisation. `study` is "paper", "printed", "harder" or "noise"."""

    study: str
    seed: int
    process: str = "paper"
    p: int = P
    n: int = N
    c: int = 0


def all_runs(seeds: int) -> list[Run]:
    """Every run: the slow printed variant last, and seed by seed, so that a part is balanced."""
    quick, slow = [], []
    for seed in range(seeds):
        paper = [Run("paper", seed, p=p, n=n, c=c) for p, n, c in CELLS]
        quick += paper + [Run("harder", seed, name) for name in HARDER]
        quick += [Run("noise", seed, name) for name in WITHOUT_RHYTHM]
        slow += [replace(run, study="printed") for run in paper]
    return quick + slow


def distance(a: ComplexArray, b: ComplexArray) -> FloatArray:
    """‖Π − Π′‖ at each frequency, between orthonormal loadings (frequency, channel, component)."""
    overlap = (np.abs(a.conj().swapaxes(1, 2) @ b) ** 2).sum(axis=(1, 2))
    return np.sqrt(np.abs(2 * a.shape[2] - 2 * overlap))


def f1(selected: BoolArray, active: BoolArray) -> float:
    """The harmonic mean of the selection's precision and recall."""
    return float(2 * (selected & active).sum() / (selected.sum() + active.sum()))


def _outside_error(result: xr.Dataset, outside: BoolArray) -> float:
    """Outside the band the p − 5 noise channels tie: the distance to the nearest leading vector."""
    on_signal = (np.abs(result["loadings"].values[outside, :5, 0]) ** 2).sum(axis=1)
    return float(np.sqrt(2 * on_signal).mean())


@cache
def _population(process: str) -> tuple[ComplexArray, BoolArray]:
    return HARDER[process].truth(np.arange(1, N // 2 + 1) / N)


def score(run: Run) -> dict[str, Any]:
    """Simulate, fit and measure one run."""
    if run.study == "noise":
        spec = lspca.spectrum(WITHOUT_RHYTHM[run.process].draw(run.n, run.seed))
        fits = [lspca.fit(spec, d, s, None, theta) for d, s, theta in NOISE_SETTINGS]
        return {"etas": [fit.attrs["eta"] for fit in fits]}
    if run.study == "harder":
        spec, d = lspca.spectrum(HARDER[run.process].draw(run.n, run.seed)), HARDER[run.process].d
        fit = lspca.fit(spec, d)
        loadings, active = _population(run.process)
    else:
        spec, d = lspca.spectrum(lspca.simulate(run.p, run.n, run.c, run.seed)), 1
        fit = lspca.fit(spec, **(PRINTED if run.study == "printed" else {}))
        truth = lspca.truth(fit)
        loadings, active = truth["loadings"].values, truth["selected"].values
    scores = {name: fit.attrs[name] for name in ("s", "eta", "theta")}
    scores |= {"share": fit["selected"].values.mean(), "f1": f1(fit["selected"].values, active)}
    for prefix, result in (("", fit), ("classical_", lspca.classical(spec, d))):
        scores[f"{prefix}error"] = distance(result["loadings"].values, loadings)[active].mean()
        if run.study != "harder":
            scores[f"{prefix}outside"] = _outside_error(result, ~active)
    return scores
