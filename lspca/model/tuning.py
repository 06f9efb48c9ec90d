"""Choosing the numbers of frequencies and channels, and the smoothing, from the data."""

from typing import Any, NamedTuple

import xarray as xr

from lspca.common import Fitting, FitView, Progress, SpectrumView, takes
from lspca.kernels import Components, Tick, part_of, select_frequencies, single_threaded_blas
from lspca.model.advice import eta_notices, s_notices, theta_notices
from lspca.model.criteria import aperiodic_criteria, isotropic_criteria
from lspca.model.examination import inference_of
from lspca.model.parameters import is_weighted
from lspca.model.search import FIRST_S, FIRST_THETA, Search
from lspca.spectra import as_spectrum, ticking

ROUNDS = 2  # the paper finds that the choices settle after two


class Choice(NamedTuple):
    """Settled parameters, and what to tell the user about those that were chosen."""

    s: int
    eta: int
    theta: float
    notices: list[str]


@takes(Fitting)
@single_threaded_blas()
def tune(data: Any, options: Fitting, *, progress: Progress | None = None) -> xr.Dataset:
    """Choose eta by BIC, and s and theta by cross-validation. A value that is given stays fixed.

    With an aperiodic background, eta keeps the significant peaks instead, and s stops where a
    further channel adds little.

    Parameters
    ----------
    data, progress
        As for `fit`.
    options

    Returns
    -------
    xarray.Dataset
        Curves on which lower is better: `aic`, `aicc` and `bic` over `eta`; the held-out negative
        log-likelihoods `cv_s` and `cv_theta`; and their Mahalanobis terms `mahalanobis_s` and
        `mahalanobis_theta`. With an aperiodic background the three criteria are relative to
        keeping no frequency, and `evidence` over `eta` is above 1 in the significant peaks. The
        attrs `d`, `s`, `eta` and `theta` are the choices, and `notices` says when one lies at the
        end of its grid or no band stands out.

    Examples
    --------
    >>> import lspca
    >>> lspca.tune(lspca.simulate(p=12, n=512, c=1)).attrs["s"]
    5
    """
    spec, tick = spectrum_then(data, options.sfreq, progress, "Choosing the settings")
    search = Search(SpectrumView(spec), options, tick, draws_curves=True)
    chosen = choose(search)
    curves = [search.eta_curves(chosen.s, chosen.theta), *search.curves.values()]
    result = xr.merge(curves, combine_attrs="drop")
    tick(1)
    return result.assign_attrs(d=options.d, **chosen._asdict())


def choose(search: Search) -> Choice:
    """Settle the parameters that are None: η, s and θ in turn, twice, and then η again."""
    d, s, eta, theta = (getattr(search.options, name) for name in Fitting.positional)
    now_s = max(d, min(FIRST_S, search.spec.n_channels)) if s is None else s
    now_theta = FIRST_THETA if theta is None else theta
    drawing = search.draws_curves and search.spec.has_samples
    for _ in search.rounds(ROUNDS if s is None or theta is None else int(drawing)):
        now_eta = search.best_eta(now_s, now_theta) if eta is None else eta
        if s is None or drawing:
            best_s = search.best_s(now_eta, now_theta)
            now_s = best_s if s is None else s
        if theta is None or drawing:
            best_theta = search.best_theta(now_s, now_eta)
            now_theta = best_theta if theta is None else theta
    now_eta = search.best_eta(now_s, now_theta) if eta is None else eta

    notices = []
    if eta is None:
        selected = select_frequencies(search.score(now_s, now_theta), now_eta)
        notices += eta_notices(selected, search.largest_eta(now_s, now_theta))
    if now_eta > 0:
        notices += s_notices(now_s, search.s_grid, search.spec.n_channels) if s is None else []
        if theta is None:
            notices += theta_notices(now_theta, search.curves["theta"]["theta"].values.tolist())
    return Choice(now_s, now_eta, now_theta, notices)


@single_threaded_blas()
def information_criteria(fit: xr.Dataset) -> xr.Dataset:
    """The default curves over `eta` of a fit's rule, as in `tune`; attrs `eta` is their choice."""
    view = FitView(fit)
    found = Components(view.loadings.swapaxes(1, 2), view.eigenvalues)
    if view.rule != "flat":
        return aperiodic_criteria(found, view.score, view, inference_of(view).background)
    weighted = is_weighted(Fitting(**view.settings["fit"]))
    return isotropic_criteria(found, view.score, view, view.s, view.theta, weighted)


def spectrum_then(
    data: Any, sfreq: float | None, progress: Progress | None, activity: str
) -> tuple[xr.Dataset, Tick]:
    """The spectrum of `data`, and a tick for the rest of the progress bar."""
    share = 0.0 if isinstance(data, xr.Dataset) else 0.2
    early = None if progress is None else lambda done, what: progress(share * done, what)
    return as_spectrum(data, sfreq, early), part_of(ticking(progress, activity), share, 1)
