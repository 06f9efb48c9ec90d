"""The sweep's start value: Fantope projection and selection, solved by ADMM."""

from functools import lru_cache
from threading import Lock

import numpy as np

from lspca.common import ComplexArray, FloatArray
from lspca.kernels.factors import principal_axes

STEPS = 20  # the start only has to fall into SOAP's basin of attraction
# Each step costs the cube of the channels, so only those that the leading eigenvectors explain
# best take part. SOAP then ranks every channel again.
MAX_CHANNELS = 32
_CACHED_BYTES = 2**18  # the cache's keys hold the whole factor
_starting = Lock()  # threads that sweep one fold all ask for the same start at once


def fantope_start(factor: ComplexArray, d: int, n_samples: int) -> ComplexArray:
    """A nearly sparse basis (component, channel) for f = JJ†, from J (channel, column)."""
    if len(factor) == 1:  # the penalty, which grows with log p, would be zero
        return np.ones((1, 1), dtype=complex)
    start = _cached_start if factor.nbytes <= _CACHED_BYTES else _cached_start.__wrapped__
    with _starting:
        return start(factor.tobytes(), len(factor), d, n_samples)


@lru_cache(maxsize=64)  # five for each tuning in progress
def _cached_start(content: bytes, p: int, d: int, n_samples: int) -> ComplexArray:
    factor = np.frombuffer(content, dtype=complex).reshape(p, -1)
    (axes,), (values,) = principal_axes(factor[None], d)
    explained = values @ np.abs(axes) ** 2
    channels = np.argsort(-explained, kind="stable")[: max(MAX_CHANNELS, 2 * d)]
    strongest = factor[channels] / (np.sqrt(values[0]) or 1.0)
    rho = np.sqrt(np.log(p) / n_samples)
    beta = np.sqrt(2) * len(channels) * rho / np.sqrt(d)
    projector = _admm(strongest @ strongest.conj().T, d, rho, beta)
    basis = np.zeros((d, p), dtype=complex)
    basis[:, channels] = np.linalg.eigh(projector)[1][:, : -d - 1 : -1].T
    basis.flags.writeable = False
    return basis


def _admm(matrix: ComplexArray, d: int, rho: float, beta: float) -> ComplexArray:
    """Minimise −tr(fΠ) + ρ‖Π‖₁,₁ over the Fantope, and return the mean of the iterates."""
    sparse, dual, total = np.zeros((3, *matrix.shape), dtype=complex)
    for _ in range(STEPS):
        values, vectors = np.linalg.eigh(sparse + (dual + matrix) / beta)
        projector = (vectors * cap_to_sum(values, d)) @ vectors.conj().T
        target = projector - dual / beta
        sparse = target * (1 - (rho / beta) / np.maximum(np.abs(target), rho / beta))
        dual -= beta * (projector - sparse)
        total += projector
    return total / STEPS


def cap_to_sum(values: FloatArray, total: int) -> FloatArray:
    """The nearest vector with entries in [0, 1] that sum to `total`."""
    # The sum is piecewise linear in a common shift, with a knot wherever an entry meets a bound.
    knots = np.sort(np.concatenate([-values, 1 - values]))
    sums = np.clip(values + knots[:, None], 0, 1).sum(axis=1)
    return np.clip(values + np.interp(total, sums, knots), 0, 1)
