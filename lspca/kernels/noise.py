"""What the sweep finds in white noise, which a real band has to exceed."""

from functools import lru_cache
from threading import Lock
from typing import NamedTuple

import numpy as np

from lspca.common import ComplexArray, FloatArray
from lspca.kernels.estimators import estimate
from lspca.kernels.factors import squared_norm
from lspca.kernels.likelihood import gain
from lspca.kernels.segments import make_plan
from lspca.kernels.sweeping import sweep

DEVIATIONS = 6  # above the mean; the gain is skewed, and a fit has up to 2,048 tries
_MAX_COLUMNS = 32  # beyond it the excess over σ² is scaled, since it falls like 1/√columns
_TELLING_SHARE = 0.5  # if components capture more of white noise, their share says nothing
_RAISED = 1.5  # times the usual power, which flat noise on many channels never reaches
_MOSTLY = 0.99  # of the quieter frequencies have to look like noise
_MAX_LAG_CHANNELS = 128  # the lag window forms whole matrices
_GRID_VALUES = 2**16  # frequencies times channels, which bounds the time and the cache
_drawing = Lock()  # sweeps in several threads ask for the same noise at once


class NoiseModel(NamedTuple):
    """The shape of a spectral estimate, which is all that its noise depends on."""

    p: int
    n_tapers: int
    n_columns: int
    method: str


class Ceilings(NamedTuple):
    """The most that one frequency of unit white noise reaches."""

    gain: float  # in likelihood, from being selected
    power: float  # captured by the components


@lru_cache(maxsize=4)
def _noise_factor(model: NoiseModel) -> ComplexArray:
    length = 2 * int(np.clip(_GRID_VALUES // model.p, 128, 1024))
    n = length * model.n_columns // model.n_tapers
    plan = make_plan([slice(0, n)], length, model.n_tapers, range(1, length // 2 + 1))
    # Sine tapers of the same variance stand in for matrices that are supplied, or too large.
    is_own = model.method == "dpss" or (model.method == "lag" and model.p <= _MAX_LAG_CHANNELS)
    samples = np.random.default_rng(0).standard_normal((n, model.p))
    factor = estimate(samples, plan, model.method if is_own else "sine")
    return factor / np.sqrt(squared_norm(factor).mean())


@lru_cache(maxsize=1024)
def noise_ceilings(model: NoiseModel, d: int, s: int, theta: float, weighted: bool) -> Ceilings:
    """Sweep seeded white noise of the model's shape."""
    n_tapers = min(model.n_tapers, _MAX_COLUMNS)
    n_columns = n_tapers * max(1, min(model.n_columns, _MAX_COLUMNS) // n_tapers)
    with _drawing:
        factor = _noise_factor(model._replace(n_tapers=n_tapers, n_columns=n_columns))
    found = sweep(factor, d, s, theta, first=0, n_samples=len(factor), weighted=weighted)
    ratios = 1 + (found.eigenvalues - 1) * np.sqrt(n_columns / model.n_columns)
    gains, powers = gain(ratios).sum(axis=1), ratios.sum(axis=1)
    return Ceilings(*(float(each.mean() + DEVIATIONS * each.std()) for each in (gains, powers)))


def level_background(
    eigenvalues: FloatArray, total: FloatArray, p: int, ceiling: float, n_near_zero: int
) -> tuple[FloatArray, FloatArray]:
    """Scale eigenvalues and total power down wherever only unrelated noise is stronger than usual.

    In a 1/f background every channel has more power at low frequencies, yet the components hold no
    larger a share of it than the `ceiling` of white noise. Few channels cannot tell the two apart,
    and a background that the channels share, as on the scalp, is left as it is.
    """
    captured = eigenvalues.sum(axis=1)
    rest, plain = total - captured, captured * p <= ceiling * total
    usual = np.median(rest)
    if ceiling >= _TELLING_SHARE * p or plain[rest <= usual].mean() < _MOSTLY or usual <= 0:
        return eigenvalues, total
    scale = np.where(plain, usual / np.maximum(rest, usual), 1.0)
    eigenvalues, total = eigenvalues * scale[:, None], total * scale
    # Within the smoothing width of zero a few slow waves make up the whole estimate, and look like
    # components. Those frequencies take after the ones just above.
    above = (plain & (rest > _RAISED * usual))[n_near_zero : 2 * n_near_zero]
    if above.sum() > n_near_zero / 2:
        eigenvalues[:n_near_zero], total[:n_near_zero] = 0, usual
    return eigenvalues, total
