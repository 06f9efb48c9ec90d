"""A spherical head of four shells: the potential that a dipole in the brain makes on the scalp.

Lengths are in head radii, with x to the right, y to the nose and z up.
"""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from lspca.common import FloatArray

# Brain, fluid, skull and scalp: the outer radius, and the conductivity in S/m. These are the values
# of MNE's sphere model, which the tests compare with. MNE takes too long for one dipole at a time.
SHELLS = ((0.90, 0.33), (0.92, 1.0), (0.97, 0.004), (1.0, 0.33))
CORTEX = (0.6, 0.8)  # the radii between which sources lie
LOWEST = -0.3  # no source lies below this height on the unit sphere, a little under the ears
N_TERMS = 60  # of the Legendre series, whose terms fall as a dipole's radius to the nth power
ANGLES = np.linspace(0, np.pi, 721)  # between a dipole and an electrode, where the series is summed


def unit(vectors: FloatArray) -> FloatArray:
    """Scale each vector along the last axis to length 1, which puts an electrode on the scalp."""
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def potentials(places: FloatArray, moments: FloatArray, electrodes: FloatArray) -> FloatArray:
    """The field (dipole, electrode) of each dipole, referenced to the mean over the sphere."""
    outward, sites = unit(places), unit(electrodes)
    cosine = np.clip(outward @ sites.T, -1, 1)
    radial = np.sum(moments * outward, axis=1, keepdims=True)
    sideways = moments @ sites.T - radial * cosine
    depth = np.linalg.norm(places, axis=1, keepdims=True) ** np.arange(N_TERMS)
    of_radial, of_sideways = (_at_angles(depth @ terms, np.arccos(cosine)) for terms in _series())
    return radial * of_radial + sideways * of_sideways


def random_directions(random: np.random.Generator, count: int) -> FloatArray:
    """Draw unit vectors evenly over the part of the head that holds the brain."""
    height, turn = random.uniform(LOWEST, 1, count), random.uniform(0, 2 * np.pi, count)
    ring = np.sqrt(1 - height**2)
    return np.column_stack([ring * np.cos(turn), ring * np.sin(turn), height])


def _at_angles(table: FloatArray, angles: FloatArray) -> FloatArray:
    return np.array([np.interp(own, ANGLES, row) for own, row in zip(angles, table, strict=True)])


@cache
def _series() -> tuple[FloatArray, FloatArray]:
    """The terms (order, angle) for a radial and for a tangential dipole."""
    n = np.arange(1, N_TERMS + 1)
    # In each shell a term is a·rⁿ + b/rⁿ⁺¹. No current leaves the scalp, so start there with a
    # potential of 1, and go inwards to find the size b of the source that makes it.
    potential, current = np.ones(N_TERMS), np.zeros(N_TERMS)
    inner_radii = [1e-3, *(radius for radius, _ in SHELLS[:-1])]
    for inner, (outer, conductivity) in zip(inner_radii[::-1], SHELLS[::-1], strict=True):
        falling = (n * potential - current / conductivity) / (2 * n + 1)
        source = falling * outer ** (n + 1)
        rising = (potential - falling) * (inner / outer) ** n
        falling = source / inner ** (n + 1)
        potential, current = rising + falling, conductivity * (n * rising - (n + 1) * falling)
    orders = np.eye(N_TERMS + 1)[:, 1:] / source
    values = legendre.legvander(np.cos(ANGLES), N_TERMS).T.astype(np.float64)
    return (orders * n).T @ values, legendre.legder(orders).T @ values[:-1]
