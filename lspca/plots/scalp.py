"""The head seen from above: its outline, and values spread between the electrodes."""

from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline, RBFInterpolator
from scipy.spatial import KDTree

from lspca.common import BoolArray, FloatArray

RADIUS = 1.2  # of the painted square: low electrodes lie outside the unit circle of the outline
EMPTY = -1
_REACH = 0.5  # how far beyond the outermost electrodes is painted; nothing is known further out
_REACH_OUTSIDE = 0.06  # outside the outline, how far from an electrode
_COARSE = 64  # the spline is worked out on this many points a side, and interpolated between them


def outline() -> list[tuple[FloatArray, FloatArray]]:
    """The (x, y) strokes of the head, the nose and the ears."""
    turn, half = np.linspace(0, 2 * np.pi, 61), np.linspace(-np.pi / 2, np.pi / 2, 9)
    nose = np.array([-0.14, 0, 0.14]), np.array([0.99, 1.15, 0.99])
    ears = [(side * (0.985 + 0.1 * np.cos(half)), 0.18 * np.sin(half)) for side in (-1, 1)]
    return [(np.cos(turn), np.sin(turn)), nose, *ears]


def paint(positions: FloatArray, shares: FloatArray, pixels: int) -> np.ndarray:
    """Spread `shares`, from 0 to 1, over a (pixels, pixels) image of whole percents, or EMPTY.

    The area around an electrode whose share is NaN stays empty, so that a sparse result is not
    smeared onto channels that take no part in it.
    """
    weights, finer, painted = _spline(np.ascontiguousarray(positions, float).tobytes(), pixels)
    known = np.isfinite(shares)
    weights = weights if known.all() else weights[known]

    def spread(amounts: np.ndarray) -> np.ndarray:
        return finer @ (amounts.astype(np.float32) @ weights).reshape(_COARSE, -1) @ finer.T

    if not known.all():
        painted = painted & (spread(np.ones(known.sum())) > 0.5)
    percents = 100 * np.where(known, shares, 0).astype(np.float32)
    smooth = spread(percents[known]).clip(percents.min(), percents.max())
    return np.where(painted, (smooth + 0.5).astype(np.int8), np.int8(EMPTY))


def _square(points: FloatArray) -> FloatArray:
    return np.stack(np.meshgrid(points, points), axis=-1).reshape(-1, 2)


_KNOTS = np.linspace(-RADIUS, RADIUS, _COARSE)
_TURN = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_DIRECTIONS = np.array([np.cos(_TURN), np.sin(_TURN)])


@lru_cache(maxsize=16)
def _spline(position_bytes: bytes, side: int) -> tuple[np.ndarray, np.ndarray, BoolArray]:
    """Each electrode's weight at each knot, each knot's at each pixel, and the painted pixels."""
    centres = ((np.arange(side) + 0.5) / side * 2 - 1) * RADIUS
    finer = CubicSpline(_KNOTS, np.eye(_COARSE))(centres).astype(np.float32)
    positions, pixels = np.frombuffer(position_bytes).reshape(-1, 2), _square(centres)
    # Headsets leave the top of the head bare, and a hole there would read as "not kept".
    is_among = (pixels @ _DIRECTIONS <= (positions @ _DIRECTIONS).max(axis=0) + _REACH).all(axis=1)
    is_near = KDTree(positions).query(pixels)[0] <= _REACH_OUTSIDE
    painted = np.where(np.hypot(*pixels.T) <= 1, is_among, is_near)
    # The trace of smoothing keeps the system solvable when two electrodes share a place.
    spline = RBFInterpolator(
        positions, np.eye(len(positions)), kernel="multiquadric", epsilon=6.0, smoothing=1e-6
    )
    weights = np.ascontiguousarray(spline(_square(_KNOTS)).T, np.float32)
    return weights, finer, painted.reshape(side, side)
