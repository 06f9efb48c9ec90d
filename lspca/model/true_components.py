"""The population values of the paper's simulation, as a fit to compare others with."""

import numpy as np
import xarray as xr

from lspca.common import FitView, InputError, View
from lspca.kernels import Components, leading_eigenvalues, principal_axes, squared_norm
from lspca.model.fitting import label_fit
from lspca.model.rules import Ranking
from lspca.simulation import MIXING, N_SOURCES, in_band, noise_deviation, response


def truth(fit: xr.Dataset) -> xr.Dataset:
    """Give the population values behind a fit of the paper's simulation, to compare it with.

    They are those of the recording as simulated, before any standardising or re-referencing.

    Parameters
    ----------
    fit
        A fit of a recording from `simulate`.

    Returns
    -------
    xarray.Dataset
        A fit on the same frequencies and channels, in which the true band is selected. Outside
        the band no direction stands out, so the loadings there are zero.

    Examples
    --------
    >>> import lspca
    >>> true = lspca.truth(lspca.fit(lspca.simulate(p=8, n=256), s=5, theta=0.6))
    >>> lspca.bands(true)[["fmin", "fmax"]].round(2).values.tolist()
    [[0.05, 0.25]]
    """
    settings = View(fit).settings if isinstance(fit, xr.Dataset) else {}
    if "simulate" not in settings or "fit" not in settings:
        raise InputError("The truth is known only for a fit of a recording from lspca.simulate.")
    p, c = settings["simulate"]["p"], settings["simulate"]["c"]
    view = FitView(fit)
    rate, d = view.rate, view.d
    frequencies = view.frequencies / rate
    channels = np.array([int(name.removeprefix("ch")) - 1 for name in view.channels])
    noise = noise_deviation(p)[channels] * np.sqrt(2 / rate)
    # The noise channels are identical, so one for each eigenvalue is enough.
    few = np.argsort(channels)[: N_SOURCES + fit.sizes["rank"]]
    mixing = np.pad(MIXING, ((0, p - N_SOURCES), (0, 0)))[channels[few]] * np.sqrt(2 / rate)
    signal = mixing * response(frequencies, c)[:, None]
    white = np.broadcast_to(np.diag(noise[few]), (len(frequencies), len(few), len(few)))
    factor = np.concatenate([signal, white], axis=2)

    axes, eigenvalues = principal_axes(factor, d)
    selected = in_band(frequencies)
    loadings = np.zeros((len(frequencies), d, len(channels)), dtype=complex)
    loadings[..., few] = axes * selected[:, None, None] * (np.abs(axes) > 1e-12)
    power = np.tile(noise**2, (len(frequencies), 1))
    power[:, few] = squared_norm(factor)
    population = fit.assign(
        channel_power=(("frequency", "channel"), power),
        scree=(("frequency", "rank"), leading_eigenvalues(factor, fit.sizes["rank"])),
    ).assign_attrs(notices=[])
    s = max(d, int((channels < N_SOURCES).sum()))
    values = {"d": d, "s": s, "eta": int(selected.sum()), "theta": 0.0}
    result = label_fit(population, Components(loadings, eigenvalues), "truth", values, Ranking())
    return result.assign(selected=("frequency", selected))
