"""What the sweep finds in white noise, which a real band has to exceed."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lspca.aliases import ComplexArray
from lspca.core.estimators import estimate
from lspca.core.factors import squared_norm
from lspca.core.likelihood import gain
from lspca.core.segments import make_plan
from lspca.core.sweep import sweep

DEVIATIONS = 6  # above the mean; the gain is skewed, and a fit has up to 2,048 tries
_MAX_COLUMNS = 32  # beyond it the excess over σ² is scaled, since it falls like 1/√columns
_GRID_VALUES = 2**16  # frequencies times channels, which bounds the time and the cache


class NoiseModel(NamedTuple):
    """The shape of a spectral estimate, which is all that its noise depends on."""

    p: int
    n_tapers: int
    n_columns: int
    method: str


@lru_cache(maxsize=4)
def _noise_factor(model: NoiseModel) -> ComplexArray:
    length = 2 * int(np.clip(_GRID_VALUES // model.p, 128, 1024))
    n = length * model.n_columns // model.n_tapers
    plan = make_plan([slice(0, n)], length, model.n_tapers, range(1, length // 2 + 1))
    factor = estimate(np.random.default_rng(0).standard_normal((n, model.p)), plan, model.method)
    return factor / np.sqrt(squared_norm(factor).mean())


@lru_cache(maxsize=1024)
def noise_ceiling(model: NoiseModel, d: int, s: int, theta: float, weighted: bool) -> float:
    """The most that selecting one frequency gains in white noise."""
    n_tapers = min(model.n_tapers, _MAX_COLUMNS)
    n_columns = n_tapers * max(1, min(model.n_columns, _MAX_COLUMNS) // n_tapers)
    factor = _noise_factor(model._replace(n_tapers=n_tapers, n_columns=n_columns))
    ratios = sweep(factor, d, s, theta, first=0, n_samples=len(factor), weighted=weighted)[1]
    gains = gain(1 + (ratios - 1) * np.sqrt(n_columns / model.n_columns)).sum(axis=1)
    return float(gains.mean() + DEVIATIONS * gains.std())
