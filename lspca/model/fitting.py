"""Sparse, localized components, and the classical ones to compare them with."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from lspca.common import Fitting, FitView, Progress, SpectrumView, after_stage, takes
from lspca.kernels import (
    Components,
    align_phases,
    leading_eigenvalues,
    powers_along,
    principal_axes,
    select_frequencies,
    single_threaded_blas,
)
from lspca.model.parameters import check_against, checked_eta, method_of
from lspca.model.rules import RULES, Ranking, find_bands, n_significant
from lspca.model.tuning import ETA_NOTICES, NO_PEAK, Search, choose, spectrum_and_tick
from lspca.spectra import as_spectrum


@takes(Fitting)
@single_threaded_blas()
def fit(data: Any, options: Fitting, *, progress: Progress | None = None) -> xr.Dataset:
    """Find d components on s channels at every frequency, and select eta of the frequencies.

    Any of `s`, `eta` and `theta` that is None is chosen as by `tune`. For EEG, give
    `background="aperiodic"`: its strongest frequencies are the slow ones, rhythm or not.

    Parameters
    ----------
    data
        A spectrum, or anything that `spectrum` takes.
    options
    progress
        Called with the share done, from 0 to 1, and what is happening. Raising cancels the work.

    Returns
    -------
    xarray.Dataset
        Complex `loadings` (frequency, channel, component), orthonormal at every frequency;
        `eigenvalues` (frequency, component), their power in unit²/Hz; boolean `selected`
        (frequency), where `score` (frequency) is largest; the spectrum's `channel_power` and
        `scree`; and attrs `d`, `s`, `eta` and `theta`. An aperiodic fit also has `background`
        (frequency, channel) in unit²/Hz, and each channel's `exponent` and `offset`. That, and any
        fit of EEG, stores the peaks that `bands` lists.

    Examples
    --------
    >>> import lspca
    >>> x = lspca.prepare(lspca.simulate_eeg(seconds=30))
    >>> fit = lspca.fit(x, d=2, s=8, theta=0.6, background="aperiodic")
    >>> lspca.bands(fit)["name"].tolist()
    ['delta', 'theta', 'alpha']
    """
    spec, tick = spectrum_and_tick(data, options.sfreq, progress, "Fitting the components")
    search = Search(SpectrumView(spec), options, tick)
    s, eta, theta, notices = choose(search)
    settings = {"d": options.d, "s": s, "eta": eta, "theta": theta, **method_of(options)}
    components = search.components(s, theta)
    result = label_fit(spec, components, "lspca", settings, search.ranking, notices)
    tick(1)
    return _with_peak_notice(result)


@takes(Fitting, only=("d", "eta", "sfreq", "background"))
@single_threaded_blas()
def classical(data: Any, options: Fitting) -> xr.Dataset:
    """Brillinger's estimate: the top d eigenvectors of each spectral matrix, on all channels.

    Without `eta` all frequencies are selected, or with an aperiodic background the significant
    peaks. The eigenvectors are then those of what exceeds the background, as in `fit`.

    Parameters
    ----------
    data
        As for `fit`.
    options

    Returns
    -------
    xarray.Dataset
        The same variables as `fit` gives.

    Examples
    --------
    >>> import lspca
    >>> reference = lspca.classical(lspca.simulate(p=8, n=256), d=2)
    >>> reference["loadings"].shape
    (128, 8, 2)
    """
    spec, d, eta = as_spectrum(data, options.sfreq), options.d, options.eta
    check_against(spec, options)
    view = SpectrumView(spec)
    ranking = RULES[options.background].rank(view)
    if eta is None:
        eta = view.n_frequencies if ranking.evidence is None else n_significant(ranking.evidence)
    if ranking.emphasis:
        axes, _ = principal_axes(view.factor, d, ranking.emphasis.gains)
        components = Components(*powers_along(view.factor, axes))
    else:
        components = Components(*principal_axes(view.factor, d))
    settings = {"d": d, "eta": eta, **method_of(options)}
    return label_fit(spec, components, "classical", settings, ranking)


def reselect(fit: xr.Dataset, eta: int) -> xr.Dataset:
    """Select another number of a fit's frequencies. The loadings do not depend on it.

    Parameters
    ----------
    fit
        A result of `fit`, `classical` or `load`.
    eta
        How many frequencies to keep: those with the highest `score`.

    Returns
    -------
    xarray.Dataset
        A new fit, which shares its arrays with the old one.

    Examples
    --------
    >>> import lspca
    >>> fit = lspca.fit(lspca.simulate(p=8, n=256), s=5, theta=0.6)
    >>> int(lspca.reselect(fit, 20)["selected"].sum())
    20
    """
    view = FitView(fit)
    eta = checked_eta(fit, eta)
    notices = [notice for notice in view.notices if eta == view.eta or notice not in ETA_NOTICES]
    attrs = {**fit.attrs, "notices": notices, "eta": eta}
    # A shallow copy, with variables of its own.
    result = fit.assign_attrs(after_stage(attrs, "fit", {**view.settings["fit"], "eta": eta}))
    result.variables["selected"].values = select_frequencies(view.score, eta)
    return _with_peak_notice(result)


def _with_peak_notice(fit: xr.Dataset) -> xr.Dataset:
    """Add or remove, in place, the notice that the paper's rule kept an EEG band with no peak."""
    view = FitView(fit)
    if view.has_rhythms and not RULES[view.rule].by_peaks and view.estimate == "lspca":
        is_missed = any(band.top is None for band in find_bands(view))
        others = [notice for notice in view.notices if notice != NO_PEAK]
        fit.attrs["notices"] = [*others, NO_PEAK] if is_missed else others
    return fit


def label_fit(
    spec: xr.Dataset,
    components: Components,
    estimate: str,
    settings: dict[str, Any],
    ranking: Ranking,
    notices: Sequence[str] = (),
) -> xr.Dataset:
    """Make a fit on the grid and channels of `spec`, fixing the components' phases in place."""
    loadings, eigenvalues = components
    align_phases(loadings, eigenvalues)
    score = ranking.score(eigenvalues)
    result, d = spec[["channel_power", "scree"]], settings["d"]
    if d > result.sizes["rank"]:
        scree = (("frequency", "rank"), leading_eigenvalues(SpectrumView(spec).factor, d))
        result = result.drop_dims("rank").assign(scree=scree, rank=np.arange(1, d + 1))
    variables = {
        **{name: result.variables[name] for name in result.data_vars},
        "loadings": (("frequency", "channel", "component"), loadings.swapaxes(1, 2)),
        "eigenvalues": (("frequency", "component"), eigenvalues),
        "selected": ("frequency", select_frequencies(score, settings["eta"])),
        "score": ("frequency", score),
        "component": np.arange(1, d + 1),
    }
    result = xr.Dataset({**variables, **ranking.variables}, result.coords)
    result.attrs = {
        **after_stage(spec.attrs, "fit", settings, notices),
        "d": d,
        "s": settings.get("s", spec.sizes["channel"]),
        "eta": settings["eta"],
        "theta": settings.get("theta", 0.0),
        "estimate": estimate,
    }
    return result
