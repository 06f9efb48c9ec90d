"""Finishing the sweep's loadings: pooling them where θ is large, and fixing their phases.

The sweep looks back only, over about θ / (1 − θ) steps, so it lags behind a pattern that changes.
Above `STRONGEST_PULL` the lag costs more than the smoothing gains. The sweep then only chooses the
channels, and `pool` takes their loadings from the frequencies below and above alike.
"""

import numpy as np
from scipy.linalg import lapack

from lspca.common import ComplexArray, FloatArray, IntArray
from lspca.kernels.factors import powers_along, squared_norm

STRONGEST_PULL = 0.95
_TRACE = 1e-6  # of the sweep's own basis, which then stands where f has rank below d
# Below this overlap a component has become another one, and its phase has nothing to follow.
_SAME_COMPONENT = 0.5


def is_pooled(theta: float) -> bool:
    """At θ = 1 the sweep never moves, so there is nothing to pool."""
    return STRONGEST_PULL < theta < 1


def pull_of(theta: float) -> float:
    """The θ that the sweep itself runs at."""
    return STRONGEST_PULL if is_pooled(theta) else theta


def pool(
    factor: ComplexArray,
    gains: FloatArray | None,
    rows: IntArray,
    loadings: ComplexArray,
    stretches: IntArray,
    decay: float,
) -> tuple[ComplexArray, FloatArray]:
    """New loadings (frequency, component, row) on the channels `rows`, and their eigenvalues.

    Each frequency gives fU, scaled to amplitude so that no peak outvotes its flanks. It reaches a
    neighbour times `decay` a step and times the overlaps of the bases on the way. These undo the
    bases' free phases, and stop it where the components become others.
    """
    each = np.arange(len(rows))[:, None]
    kept = factor[each, rows]
    looked_at = kept if gains is None else kept * gains[each, rows, None]
    scores = loadings @ looked_at.conj()
    amplitudes = np.sqrt(squared_norm(scores))
    strongest = amplitudes.max(axis=1, keepdims=True)
    trace = _TRACE * np.where(strongest > 0, strongest, strongest.max() or 1.0)
    votes = (scores / np.maximum(amplitudes, trace)[..., None]) @ looked_at.swapaxes(1, 2)

    shape, places = (*loadings.shape[:2], factor.shape[1]), rows[:, None]
    bases, spread = np.zeros((2, *shape), dtype=complex)
    np.put_along_axis(bases, places, loadings, axis=2)
    np.put_along_axis(spread, places, votes, axis=2)
    links = decay * bases[1:] @ bases[:-1].conj().swapaxes(1, 2)
    links[stretches[1:] != stretches[:-1]] = 0
    pooled = np.take_along_axis(_from_both_sides(spread, links), places, axis=2)
    pooled += trace[..., None] * loadings
    axes = np.linalg.qr(pooled.swapaxes(1, 2))[0].swapaxes(1, 2)
    # QR leaves rounding error on a channel that the person lacks.
    return powers_along(kept, axes * pooled.any(axis=1, keepdims=True))


def _from_both_sides(values: ComplexArray, links: ComplexArray) -> ComplexArray:
    """The running sums aₖ = vₖ + linkₖ aₖ₋₁ upward and their mirror downward, with v counted once.

    The recursion is a banded triangular system, and its mirror is the adjoint of that.
    """
    n_frequencies, d, p = values.shape
    bands = np.zeros((2 * d, n_frequencies, d), dtype=complex)
    later, earlier = np.indices((d, d))
    bands[d + later - earlier, :-1, earlier] = -links.transpose(1, 2, 0)
    system, flat = bands.reshape(2 * d, -1), values.reshape(-1, p)
    up, down = (lapack.ztbtrs(system, flat, "L", way, "U")[0] for way in "NC")
    return np.reshape(up + down - flat, values.shape)


def align_phases(loadings: ComplexArray, eigenvalues: FloatArray) -> None:
    """Fix each loading vector's free phase, in place, so that real and imaginary parts can be read.

    Along a stretch of frequencies over which a component changes gradually, each vector is turned
    to match its neighbour, and the largest loading at the strongest frequency is real and positive.
    """
    overlaps = np.vecdot(loadings[:-1], loadings[1:])
    turns = np.empty(eigenvalues.shape)
    for j, (overlap, power) in enumerate(zip(overlaps.T, eigenvalues.T, strict=True)):
        drift = np.append(0, np.cumsum(np.angle(overlap)))
        begins = np.append(True, np.abs(overlap) < _SAME_COMPONENT)
        stretch = np.cumsum(begins) - 1
        peaks = np.lexsort((-power, stretch))[begins]
        # Rounded, so that rounding error does not decide between equal loadings.
        largest = np.abs(loadings[peaks, j]).round(9).argmax(axis=1)
        offset = drift[peaks] - np.angle(loadings[peaks, j, largest])
        turns[:, j] = offset[stretch] - drift
    loadings *= np.exp(1j * turns)[..., None]
