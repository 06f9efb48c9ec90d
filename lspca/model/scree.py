"""The number of components that the scree plot suggests."""

import numpy as np
import xarray as xr

from lspca.common import GridView
from lspca.spectra import SCREE_RANKS

_ELBOW = 2  # times the next drop; in white noise a drop is about 1.2 to 1.5 times the next


def suggested_d(result: xr.Dataset) -> int:
    """The sharpest elbow in the scree of a fit or a spectrum, or 1 if it has none.

    Sorted eigenvalues fall steadily even in noise, so it is their drops that are compared.
    """
    grid = GridView(result)
    # A large d lengthens a fit's scree, and past the number of tapers it is zero for any data.
    power = grid.scree[:, : min(SCREE_RANKS, int(grid.n_columns))].sum(axis=0)
    drops = -np.diff(power)
    # A drop that is smaller than the average one does not show in the plot.
    elbows = [
        d for d in range(1, len(drops)) if drops[d - 1] > max(_ELBOW * drops[d], drops.mean())
    ]
    # A scree that falls by a steady factor bends alike everywhere, so early elbows are favoured.
    return min(elbows, key=lambda d: d**0.5 * drops[d] / drops[d - 1], default=1)
