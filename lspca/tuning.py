"""Choosing the numbers of frequencies and channels, and the smoothing, from the data."""

from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lspca.aliases import ComplexArray, FloatArray, Progress
from lspca.core.estimators import periodogram
from lspca.core.factors import Tick, part_of
from lspca.core.segments import make_plan
from lspca.core.sweep import Components
from lspca.core.threads import single_threaded_blas
from lspca.criteria import full_criteria, isotropic_criteria
from lspca.errors import InputError
from lspca.parameters import Variant, checked_parameters
from lspca.spectra import as_spectrum, ticking
from lspca.validation import grid_of, make_folds, runs_of, score_fold

MAX_S = 20  # more channels than this no longer read as a sparse pattern
THETAS = (0.0, 0.2, 0.4, 0.6, 0.8, 0.9)
FIRST_S, FIRST_THETA = 16, 0.6  # where the paper's iteration begins
ROUNDS = 2  # the paper finds that the choices settle after two
_LEAST_SHARE = 0.02  # of the frequencies to score: with none selected every s and θ would tie

NO_BAND = "No band stands out from the background, so no frequency is suggested."
ETA_AT_END = (
    "The suggested number of frequencies is the largest that was tried: power stands out at "
    "nearly all of them, so the result is not confined to bands."
)
ETA_NOTICES = (NO_BAND, ETA_AT_END)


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
    eigenvalues, power = fit["eigenvalues"].values, fit["channel_power"].values
    return isotropic_criteria(eigenvalues, power, attrs, attrs["s"], attrs["theta"], weighted)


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
    n_frequencies, p = power.shape
    validating = s is None or theta is None
    if "samples" not in spec and (validating or (variant.criterion == "full" and eta is None)):
        raise InputError(
            "Choosing s and theta, or eta by the full criterion, needs the samples, and this "
            "spectrum has none. Give those values, or estimate the spectrum from the recording."
        )
    s_grid = list(range(d, min(p, max(MAX_S, 2 * d)) + 1))
    done, expected = 0.0, 1.0 + (ROUNDS + curves) * 4 * (len(s_grid) + len(THETAS))

    def step(size: float = 1.0) -> None:
        nonlocal done
        done += size
        tick(0.2 + 0.8 * min(1.0, done / expected))

    @lru_cache(maxsize=1)
    def components(s: int, theta: float) -> Components:
        step(0)
        return variant.sweep(factor, power.sum(axis=1), spec.attrs["n_samples"], d, s, theta)

    @cache
    def criteria(s: int, theta: float) -> xr.Dataset:
        found = components(s, theta)
        step(0)
        if variant.criterion == "full":
            return full_criteria(found, _coefficients(spec), spec.attrs, lambda _: step(0))
        return isotropic_criteria(found.eigenvalues, power, spec.attrs, s, theta, variant.weighted)

    @cache
    def score(s: int, theta: float, eta: int) -> FloatArray:
        share, costs = max(eta / n_frequencies, _LEAST_SHARE), []
        for fold in folds:
            costs.append(score_fold(fold, variant, d, s, theta, share))
            step()
        log_determinant, mahalanobis = np.mean(costs, axis=0)
        return np.array([log_determinant + mahalanobis, mahalanobis])

    def best_eta(s: int, theta: float) -> int:
        return criteria(s, theta).attrs["eta"] if eta is None else eta

    tick(0)
    drawing = curves and "samples" in spec
    folds = make_folds(spec, variant, part_of(tick, 0, 0.2)) if validating or drawing else []
    decides = int(variant.criterion == "full")  # the paper goes by the Mahalanobis term alone
    now_s = max(d, min(FIRST_S, p)) if s is None else s
    now_theta = FIRST_THETA if theta is None else theta
    for _ in range(ROUNDS if validating else int(drawing)):
        now_eta = best_eta(now_s, now_theta)
        if s is None or drawing:
            by_s = np.array([score(each, now_theta, now_eta) for each in s_grid])
            now_s = s_grid[by_s[:, decides].argmin()] if s is None else s
        if theta is None or drawing:
            by_theta = np.array([score(now_s, each, now_eta) for each in THETAS])
            now_theta = THETAS[by_theta[:, decides].argmin()] if theta is None else theta
    now_eta = best_eta(now_s, now_theta)

    notices = _eta_notices(criteria(now_s, now_theta)) if eta is None else []
    if now_eta > 0:
        notices += _s_notices(now_s, s_grid, p) if s is None else []
        notices += _theta_notices(now_theta) if theta is None else []
    drawn = [criteria(now_s, now_theta)] if curves else []
    if drawing:
        drawn += [_curves("s", s_grid, by_s), _curves("theta", list(THETAS), by_theta)]
    return Choice(d, now_s, now_eta, now_theta, components(now_s, now_theta), notices, drawn)


def _coefficients(spec: xr.Dataset) -> ComplexArray:
    """The samples' Fourier coefficients on the spectrum's grid, scaled like its factor."""
    length, bins = grid_of(spec)
    plan = make_plan(runs_of(spec), length, spec.attrs["n_tapers"], bins)
    return periodogram(spec["samples"].values, plan) / np.sqrt(spec.attrs["sfreq"] or 1.0)


def _curves(name: str, grid: list[Any], scores: FloatArray) -> xr.Dataset:
    variables = {f"cv_{name}": (name, scores[:, 0]), f"mahalanobis_{name}": (name, scores[:, 1])}
    return xr.Dataset(variables, coords={name: grid})


def _eta_notices(criteria: xr.Dataset) -> list[str]:
    if criteria.attrs["eta"] == 0:
        return [NO_BAND]
    return [ETA_AT_END] if criteria.attrs["eta"] == criteria["eta"].values[-1] else []


def _s_notices(s: int, grid: list[int], p: int) -> list[str]:
    if len(grid) == 1 or grid[0] < s < grid[-1]:
        return []
    if s == grid[0]:
        return [
            f"The suggested number of channels, {s}, is the smallest possible: each component is a "
            "single channel. Check that it is not a bad electrode or a channel on a larger scale."
        ]
    return [
        f"The suggested number of channels, {s}, is "
        f"{'all of them' if s == p else 'the largest that was tried'}: the activity is spread "
        "widely, as is usual on the scalp. Keeping fewer is then a choice about readability."
    ]


def _theta_notices(theta: float) -> list[str]:
    if theta == THETAS[-1]:
        return [
            f"The suggested smoothing, {theta}, is the largest that was tried. Smoothing this "
            "strong can carry one band's channels into the next band."
        ]
    if theta == THETAS[0]:
        return [
            "The suggested smoothing, 0, is the smallest possible: neighbouring frequencies do not "
            "help to estimate each other."
        ]
    return []
