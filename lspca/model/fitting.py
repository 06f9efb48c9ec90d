"""Sparse, localized components, and the classical ones to compare them with."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from lspca.common.aliases import Progress
from lspca.common.provenance import after_stage
from lspca.common.views import FitView, SpectrumView
from lspca.kernels.factors import leading_eigenvalues, powers_along, principal_axes
from lspca.kernels.sweep import Components, align_phases, select_frequencies
from lspca.kernels.threads import single_threaded_blas
from lspca.model.advice import ETA_NOTICES
from lspca.model.parameters import Variant, checked_eta, checked_parameters
from lspca.model.rules import Ranking, n_significant
from lspca.model.search import Search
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
    background: str = "flat",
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
    variant = Variant(start, truncation, criterion, background)
    spec, tick = spectrum_then(data, sfreq, progress, "Fitting the components")
    d, s, eta, theta = checked_parameters(spec, d, s, eta, theta)
    search = Search(SpectrumView(spec), variant, d, tick)
    s, eta, theta, notices = choose(search, s, eta, theta)
    settings = {"d": d, "s": s, "eta": eta, "theta": theta, **variant.settings}
    components = search.components(s, theta)
    result = label_fit(spec, components, "lspca", settings, search.ranking, notices)
    tick(1)
    return result


@single_threaded_blas()
def classical(
    data: Any,
    d: int = 1,
    eta: int | None = None,
    *,
    sfreq: float | None = None,
    background: str = "flat",
) -> xr.Dataset:
    """Brillinger's estimate: the top d eigenvectors of each spectral matrix, on all channels.

    `data` and the result are as for `fit`. All frequencies are selected unless `eta` is given.
    """
    variant, spec = Variant(background=background), as_spectrum(data, sfreq)
    d, _, eta, _ = checked_parameters(spec, d, None, eta, None)
    view = SpectrumView(spec)
    ranking = variant.ranking(view)
    if eta is None:
        eta = view.n_frequencies if ranking.evidence is None else n_significant(ranking.evidence)
    if ranking.emphasis:
        axes, _ = principal_axes(view.factor * ranking.emphasis.gains[..., None], d)
        components = Components(*powers_along(view.factor, axes))
    else:
        components = Components(*principal_axes(view.factor, d))
    settings = {"d": d, "eta": eta, **variant.settings}
    return label_fit(spec, components, "classical", settings, ranking)


def reselect(fit: xr.Dataset, eta: int) -> xr.Dataset:
    """Select the `eta` frequencies of a fit with the highest score. The loadings stay."""
    view = FitView(fit)
    eta = checked_eta(fit, eta)
    notices = [notice for notice in view.notices if eta == view.eta or notice not in ETA_NOTICES]
    attrs = {**fit.attrs, "notices": notices, "eta": eta}
    # A shallow copy, with variables of its own.
    result = fit.assign_attrs(after_stage(attrs, "fit", {**view.settings["fit"], "eta": eta}))
    result.variables["selected"].values = select_frequencies(view.score, eta)
    return result


def label_fit(
    spec: xr.Dataset,
    components: Components,
    estimate: str,
    settings: dict[str, Any],
    ranking: Ranking,
    notices: Sequence[str] = (),
) -> xr.Dataset:
    """Make a fit on the grid and channels of `spec`, fixing the components' phases in place."""
    align_phases(components)
    loadings, eigenvalues = components
    score = ranking.score(eigenvalues)
    result, d = spec[["channel_power", "scree"]], settings["d"]
    if d > result.sizes["rank"]:
        scree = (("frequency", "rank"), leading_eigenvalues(SpectrumView(spec).factor, d))
        result = result.drop_dims("rank").assign(scree=scree, rank=np.arange(1, d + 1))
    result = result.assign(
        loadings=(("frequency", "channel", "component"), loadings.swapaxes(1, 2)),
        eigenvalues=(("frequency", "component"), eigenvalues),
        selected=("frequency", select_frequencies(score, settings["eta"])),
        score=("frequency", score),
        component=np.arange(1, d + 1),
        **ranking.variables,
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
