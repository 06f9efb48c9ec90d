"""Band coherence between channels."""

import numpy as np
import xarray as xr

from lspca.common.views import FitView
from lspca.model.bands import frequency_slice


def coherence(fit: xr.Dataset, fmin: float, fmax: float) -> xr.DataArray:
    """Measure how closely each pair of channels moves together from `fmin` to `fmax`.

    With f = Σ UΛU† over every frequency in the range, this is |f_kl| / √(f_kk f_ll): the coherence
    of what the components capture, which is higher than that of the raw signals. The result has
    shape (channel, other_channel), from 0 to 1, and is 0 where a channel has no power.
    """
    span = frequency_slice(fit, fmin, fmax)
    view = FitView(fit)
    amplitudes = np.sqrt(view.eigenvalues[span].clip(min=0))
    factor = np.hstack([*(view.loadings[span] * amplitudes[:, None, :])])
    norms = np.linalg.norm(factor, axis=1, keepdims=True)
    unit = np.divide(factor, norms, out=np.zeros_like(factor), where=norms > 0)
    return xr.DataArray(
        np.abs(unit @ unit.conj().T).clip(max=1),
        dims=("channel", "other_channel"),
        coords={**fit["channel"].coords, "other_channel": fit["channel"].values},
        name="coherence",
        attrs={"fmin": float(fmin), "fmax": float(fmax)},
    )
