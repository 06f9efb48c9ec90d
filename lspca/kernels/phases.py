"""The free phase of each loading vector."""

import numpy as np

from lspca.common import ComplexArray, FloatArray

# Below this overlap a component has become another one, and its phase has nothing to follow.
_SAME_COMPONENT = 0.5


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
