"""The head seen from above: its outline, and values spread between the electrodes."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from lspca.common.aliases import BoolArray, FloatArray, IntArray

RADIUS = 1.2  # of the painted disc: low electrodes lie outside the unit circle of the outline
PIXELS = 80
_REACH = 0.5  # nothing is painted further than this from an electrode, as nothing is known there


def outline(centre: float = 0.0) -> list[tuple[FloatArray, FloatArray]]:
    """The (x, y) strokes of the head, the nose and the ears."""
    turn, half = np.linspace(0, 2 * np.pi, 49), np.linspace(-np.pi / 2, np.pi / 2, 9)
    nose = np.array([-0.16, 0, 0.16]), np.array([0.99, 1.19, 0.99])
    ears = [(side * (0.985 + 0.1 * np.cos(half)), 0.18 * np.sin(half)) for side in (-1, 1)]
    return [(x + centre, y) for x, y in [(np.cos(turn), np.sin(turn)), nose, *ears]]


def paint(positions: FloatArray, values: FloatArray) -> FloatArray:
    """Spread non-negative `values` over a (PIXELS, PIXELS) image; NaN is left unpainted.

    A pixel whose nearest electrode has the value zero stays empty, so that a sparse result is not
    smeared onto channels that take no part in it.
    """
    grid = _grid(np.ascontiguousarray(positions, float).tobytes())
    spread = (grid.weights @ values.astype(np.float32)).clip(0, values.max())
    picture = np.full(PIXELS * PIXELS, np.nan)
    picture[grid.painted] = np.where(values[grid.nearest] > 0, spread, np.nan)
    return picture.reshape(PIXELS, PIXELS)


@dataclass(frozen=True)
class _Grid:
    painted: BoolArray
    nearest: IntArray
    weights: np.ndarray


@lru_cache(maxsize=8)
def _grid(position_bytes: bytes) -> _Grid:
    positions = np.frombuffer(position_bytes).reshape(-1, 2)
    centres = ((np.arange(PIXELS) + 0.5) / PIXELS * 2 - 1) * RADIUS
    pixels = np.stack(np.meshgrid(centres, centres), axis=-1).reshape(-1, 2)
    distance, nearest = KDTree(positions).query(pixels)
    edge = min(max(1.0, np.hypot(*positions.T).max() + 0.05), RADIUS)
    painted = (np.hypot(*pixels.T) <= edge) & (distance <= _REACH)
    # The trace of smoothing keeps the system solvable when two electrodes share a place.
    spline = RBFInterpolator(
        positions, np.eye(len(positions)), kernel="multiquadric", epsilon=8.0, smoothing=1e-6
    )
    return _Grid(painted, nearest[painted], spline(pixels[painted]).astype(np.float32))
