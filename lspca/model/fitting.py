"""Sparse, localized components, and the classical ones to compare them with."""

from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from lspca.common.aliases import Progress
from lspca.common.arguments import require_fit
from lspca.common.provenance import after_stage
from lspca.kernels.factors import leading_eigenvalues, principal_axes
from lspca.kernels.sweep import Components, align_phases, select_frequencies
from lspca.kernels.threads import single_threaded_blas
from lspca.model.advice import ETA_NOTICES
from lspca.model.parameters import Variant, checked_eta, checked_parameters
from lspca.model.tuning import choose, spectrum_then
from lspca.spectra.estimating import as_spectrum


@single_threaded_blas()
def fit(
    data: Any,
    d: int = 1,
    s: int | None = None,
    eta: int | None = None,
    theta: float | None = None,
    *,
    sfreq: float | None = None,
    start: str = "peak",
    truncation: str = "weighted",
    criterion: str = "isotropic",
    progress: Progress | None = None,
) -> xr.Dataset:
    """Find d components on s channels at every frequency, and select the eta strongest frequencies.

    Any of `s`, `eta` and `theta` that is None is chosen as by `tune`.

    Parameters
    ----------
    data
        A spectrum, or anything that `spectrum` takes.
    d, s, eta
        The numbers of components, of channels kept at each frequency, and of frequencies kept.
    theta
        From 0 to 1: how strongly each frequency's components are drawn to its neighbour's.
    sfreq
        Samples per second, for data that does not state it.
    start
        Sweep outward from the "peak" of the power, or up from the "lowest" frequency (the paper).
    truncation
        Rank channels "weighted" by the components' power, or "unweighted" (the paper).
    criterion
        Tune with "isotropic" noise σ²I, or with the "full" residual covariance Σ̂ (the paper).

    Returns
    -------
    A Dataset with complex `loadings` (frequency, channel, component), orthonormal at every
    frequency; `eigenvalues` (frequency, component), their power in unit²/Hz; boolean `selected`
    (frequency); the spectrum's `channel_power` and `scree`; and attrs `d`, `s`, `eta` and `theta`.
    """
    variant = Variant(start, truncation, criterion)
    spec, tick = spectrum_then(data, sfreq, progress, "Fitting the components")
    chosen = choose(spec, *checked_parameters(spec, d, s, eta, theta), variant, tick)
    settings = {"d": chosen.d, "s": chosen.s, "eta": chosen.eta, "theta": chosen.theta}
    defaults = asdict(Variant())
    settings |= {name: value for name, value in asdict(variant).items() if value != defaults[name]}
    result = label_fit(spec, chosen.components, "lspca", settings, chosen.notices)
    tick(1)
    return result


@single_threaded_blas()
def classical(
    data: Any, d: int = 1, eta: int | None = None, *, sfreq: float | None = None
) -> xr.Dataset:
    """Brillinger's estimate: the top d eigenvectors of each spectral matrix, on all channels.

    `data` and the result are as for `fit`. All frequencies are selected unless `eta` is given.
    """
    spec = as_spectrum(data, sfreq)
    d, _, eta, _ = checked_parameters(spec, d, None, eta, None)
    eta = spec.sizes["frequency"] if eta is None else eta
    components = Components(*principal_axes(spec["factor"].values, d))
    return label_fit(spec, components, "classical", {"d": d, "eta": eta}, [])


def reselect(fit: xr.Dataset, eta: int) -> xr.Dataset:
    """Select the `eta` strongest frequencies of a fit. The loadings do not depend on `eta`."""
    require_fit(fit)
    eta = checked_eta(fit, eta)
    selected = select_frequencies(fit["eigenvalues"].values.sum(axis=1), eta)
    attrs = after_stage(fit.attrs, "fit", {**fit.attrs["settings"]["fit"], "eta": eta})
    if eta != fit.attrs["eta"]:
        attrs["notices"] = [notice for notice in attrs["notices"] if notice not in ETA_NOTICES]
    result = fit.assign_attrs(attrs, eta=eta)  # a shallow copy, with variables of its own
    result.variables["selected"].values = selected
    return result


def label_fit(
    spec: xr.Dataset,
    components: Components,
    estimate: str,
    settings: dict[str, Any],
    notices: list[str],
) -> xr.Dataset:
    """Make a fit on the grid and channels of `spec`, fixing the components' phases in place."""
    align_phases(components)
    loadings, eigenvalues = components
    selected = select_frequencies(eigenvalues.sum(axis=1), settings["eta"])
    result, d = spec[["channel_power", "scree"]], settings["d"]
    if d > result.sizes["rank"]:
        scree = (("frequency", "rank"), leading_eigenvalues(spec["factor"].values, d))
        result = result.drop_dims("rank").assign(scree=scree, rank=np.arange(1, d + 1))
    result = result.assign(
        loadings=(("frequency", "channel", "component"), loadings.swapaxes(1, 2)),
        eigenvalues=(("frequency", "component"), eigenvalues),
        selected=("frequency", selected),
        component=np.arange(1, d + 1),
    )
    result.attrs = {
        **after_stage(spec.attrs, "fit", settings, notices),
        "d": d,
        "s": settings.get("s", spec.sizes["channel"]),
        "eta": settings["eta"],
        "theta": settings.get("theta", 0.0),
        "estimate": estimate,
    }
    return result
