"""Band coherence between channels."""

import numpy as np
import xarray as xr

from lspca.common import FitView
from lspca.model import frequency_slice


def coherence(fit: xr.Dataset, fmin: float, fmax: float) -> xr.DataArray:
    """Measure how closely each pair of channels moves together in a range of frequencies.

    With f = Σ UΛU† over every frequency in the range, this is the modulus of f_kl / √(f_kk f_ll):
    the coherence of what the components capture, which is higher than that of the raw signals.

    Parameters
    ----------
    fit, fmin, fmax
        As for `band_power`.

    Returns
    -------
    xarray.DataArray
        Of shape (channel, other_channel), from 0 to 1. It is 0 where a channel has no power.

    Examples
    --------
    >>> import lspca
    >>> fit = lspca.fit(lspca.simulate(p=8, n=256, c=1), s=5, eta=50, theta=0.6)
    >>> with_first = lspca.coherence(fit, 0.1, 0.2).sel(channel="ch1")
    >>> with_first.sel(other_channel=["ch2", "ch8"]).values.round(1).tolist()
    [1.0, 0.0]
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
