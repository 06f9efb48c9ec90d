"""Random input and plain formulas that the engine's tests share."""

import numpy as np


def random_factor(seed, *shape):
    parts = np.random.default_rng(seed).standard_normal((2, *shape))
    return parts[0] + 1j * parts[1]


def white(n, p, seed=0):
    return np.random.default_rng(seed).standard_normal((n, p))


def mixed(n, p, seed=0):
    """Noise and three sources that reach the channels at two delays, so that f is complex."""
    random = np.random.default_rng(seed)
    sources = random.standard_normal((n + 1, 3)) * [4, 2, 1]
    now, before = random.standard_normal((2, 3, p))
    return sources[1:] @ now + sources[:-1] @ before + random.standard_normal((n, p))


def outer(factor):
    """JJ† of each matrix; of orthonormal loadings, the projector."""
    factor = np.asarray(factor)
    return factor @ factor.conj().swapaxes(-1, -2)
