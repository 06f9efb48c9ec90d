"""Choosing the numbers of frequencies and channels, and the smoothing, from the data."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lspca.common.aliases import FloatArray, Progress
from lspca.common.errors import InputError
from lspca.kernels.factors import Tick, part_of
from lspca.kernels.sweep import Components, select_frequencies
from lspca.kernels.threads import single_threaded_blas
from lspca.model.advice import eta_notices, s_notices, theta_notices
from lspca.model.criteria import full_criteria, isotropic_criteria
from lspca.model.cross_validation import Validator, coefficients_of
from lspca.model.parameters import Variant, checked_parameters
from lspca.spectra.estimating import as_spectrum, ticking

MAX_S = 20  # more channels than this no longer read as a sparse pattern
THETAS = (0.0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.95)
FIRST_S, FIRST_THETA = 16, 0.6  # where the paper's iteration begins
ROUNDS = 2  # the paper finds that the choices settle after two
_TIE = 1e-6  # in log-likelihood


class Choice(NamedTuple):
    """Settled parameters, the sweep that they give, and the curves behind them."""

    d: int
    s: int
    eta: int
    theta: float
    components: Components
    notices: list[str]
    curves: list[xr.Dataset]


@single_threaded_blas()
def tune(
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
    """Choose eta by BIC, and s and theta by cross-validation. A value that is given stays fixed.

    The arguments are those of `fit`.

    Returns
    -------
    A Dataset of curves on which lower is better: `aic`, `aicc` and `bic` over `eta`; the held-out
    negative log-likelihoods `cv_s` and `cv_theta`; and their Mahalanobis terms `mahalanobis_s` and
    `mahalanobis_theta`. The attrs `d`, `s`, `eta` and `theta` are the choices, and `notices` says
    when one lies at the end of its grid or no band stands out.
    """
    variant = Variant(start, truncation, criterion)
    spec, tick = spectrum_then(data, sfreq, progress, "Choosing the settings")
    chosen = choose(spec, *checked_parameters(spec, d, s, eta, theta), variant, tick, curves=True)
    result = xr.merge(chosen.curves, combine_attrs="drop")
    tick(1)
    names = ("d", "s", "eta", "theta", "notices")
    return result.assign_attrs({name: getattr(chosen, name) for name in names})


@single_threaded_blas()
def information_criteria(fit: xr.Dataset) -> xr.Dataset:
    """The default `aic`, `aicc` and `bic` over `eta`, from a fit; attrs `eta` is BIC's choice."""
    attrs = fit.attrs
    weighted = attrs["settings"]["fit"].get("truncation", "weighted") == "weighted"
    found = Components(fit["loadings"].values.swapaxes(1, 2), fit["eigenvalues"].values)
    return isotropic_criteria(found, fit, attrs["s"], attrs["theta"], weighted)


def spectrum_then(
    data: Any, sfreq: float | None, progress: Progress | None, activity: str
) -> tuple[xr.Dataset, Tick]:
    """The spectrum of `data`, and a tick for the rest of the progress bar."""
    share = 0.0 if isinstance(data, xr.Dataset) else 0.2
    early = None if progress is None else lambda done, what: progress(share * done, what)
    return as_spectrum(data, sfreq, early), part_of(ticking(progress, activity), share, 1)


def choose(
    spec: xr.Dataset,
    d: int,
    s: int | None,
    eta: int | None,
    theta: float | None,
    variant: Variant,
    tick: Tick,
    *,
    curves: bool = False,
) -> Choice:
    """Settle the parameters that are None. With `curves`, also draw the curves of the others."""
    factor, power = spec["factor"].values, spec["channel_power"].values
    p, full = power.shape[1], variant.criterion == "full"
    validating, drawing = s is None or theta is None, curves and "samples" in spec
    if "samples" not in spec and (validating or (full and (eta is None or curves))):
        raise InputError(
            "Choosing s and theta, or eta by the full criterion, needs the samples, and this "
            "spectrum has none. Give those values, or estimate the spectrum from the recording."
        )
    reached = 0.0

    def report(share: float = 0.0) -> None:
        nonlocal reached
        reached = max(reached, share)
        tick(reached)

    @lru_cache(maxsize=1)
    def components(s: int, theta: float) -> Components:
        report()
        return variant.sweep(factor, power.sum(axis=1), spec.attrs["n_samples"], d, s, theta)

    @cache
    def criteria(s: int, theta: float) -> xr.Dataset:
        found = components(s, theta)
        report()
        if full:
            return full_criteria(found, coefficients_of(spec), spec.attrs, lambda _: report())
        return isotropic_criteria(found, spec, s, theta, variant.weighted)

    def best_eta(s: int, theta: float) -> int:
        return criteria(s, theta).attrs["eta"] if eta is None else eta

    s_grid = range(d, min(p, max(MAX_S, 2 * d)) + 1)
    for_s = Validator(spec, variant, d, fine=False)
    for_theta = for_s if full else Validator(spec, variant, d, fine=True)
    decides = int(full)  # the paper goes by the Mahalanobis term alone
    now_s = max(d, min(FIRST_S, p)) if s is None else s
    now_theta = FIRST_THETA if theta is None else theta
    rounds = ROUNDS if validating else int(drawing)
    for number in range(rounds):
        own = part_of(report, number / rounds, (number + 1) / rounds)
        now_eta = best_eta(now_s, now_theta)
        if s is None or drawing:
            # Strong smoothing shrinks a needless channel's loading, and so hides what it costs.
            mild = now_theta if full else min(now_theta, FIRST_THETA)
            candidates = [(each, mild) for each in s_grid]
            by_s = for_s.scores(candidates, now_eta, part_of(own, 0, 0.5))
            now_s = s_grid[_lowest(by_s[:, decides])] if s is None else s
        if theta is None or drawing:
            candidates = [(now_s, each) for each in THETAS]
            by_theta = for_theta.scores(candidates, now_eta, part_of(own, 0.5, 1))
            now_theta = THETAS[_lowest(by_theta[:, decides])] if theta is None else theta
    now_eta, found = best_eta(now_s, now_theta), components(now_s, now_theta)

    notices = []
    if eta is None:
        selected = select_frequencies(found.eigenvalues.sum(axis=1), now_eta)
        notices += eta_notices(selected, criteria(now_s, now_theta)["eta"].values[-1])
    if now_eta > 0:
        notices += s_notices(now_s, s_grid, p) if s is None else []
        notices += theta_notices(now_theta, THETAS) if theta is None else []
    drawn = [criteria(now_s, now_theta)] if curves else []
    if drawing:
        drawn += [_curves("s", s_grid, by_s), _curves("theta", THETAS, by_theta)]
    return Choice(d, now_s, now_eta, now_theta, found, notices, drawn)


def _lowest(costs: FloatArray) -> int:
    """The first of the lowest costs, so that rounding error does not decide a tie."""
    return int(np.argmax(costs <= costs.min() + _TIE))


def _curves(name: str, grid: Sequence[float], scores: FloatArray) -> xr.Dataset:
    variables = {f"cv_{name}": (name, scores[:, 0]), f"mahalanobis_{name}": (name, scores[:, 1])}
    return xr.Dataset(variables, coords={name: list(grid)})
