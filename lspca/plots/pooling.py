"""Fewer values than the data has, without losing a narrow peak."""

import numpy as np

from lspca.common import FloatArray

# Under the width in pixels of two heatmaps side by side, so that the browser drops no column.
MAX_COLUMNS = 280


def strongest_in_groups(strength: FloatArray, most: int = MAX_COLUMNS) -> np.ndarray:
    """Split axis 0 into at most `most` even groups, and index the strongest entry of each."""
    count = len(strength)
    edges = np.linspace(0, count, min(count, most) + 1).round().astype(np.intp)
    # Short groups repeat their last member, so that all have one length.
    members = np.minimum(edges[:-1, None] + np.arange(np.diff(edges).max()), edges[1:, None] - 1)
    starts = edges[:-1].reshape(-1, *[1] * (strength.ndim - 1))
    return starts + strength[members].argmax(axis=1)


def envelope(x: FloatArray, y: FloatArray, most: int = 600) -> tuple[FloatArray, FloatArray]:
    """Thin a line to the highest and the lowest point of each of `most` stretches."""
    if len(y) <= 2 * most:
        return x, y
    kept = np.union1d(strongest_in_groups(y, most), strongest_in_groups(-y, most))
    return x[kept], y[kept]
