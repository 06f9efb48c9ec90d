"""Check the options of `fit` and `tune` against a spectrum, and run the sweep with them."""

from typing import Any

import xarray as xr

from lspca.common import ComplexArray, Fitting, FloatArray, whole_number
from lspca.kernels import NO_SHORTCUTS, Components, Shortcuts, sweep, sweep_with
from lspca.model.rules import Ranking


def check_against(spec: xr.Dataset, options: Fitting) -> None:
    """Refuse a d, s or eta that the spectrum is too small for."""
    p = spec.sizes["channel"]
    whole_number("d", options.d, 1, p, "the number of channels")
    if options.s is not None:
        whole_number("s", options.s, options.d, p, "from d to the number of channels")
    if options.eta is not None:
        checked_eta(spec, options.eta)


def checked_eta(result: xr.Dataset, eta: int) -> int:
    """Check a number of frequencies against a spectrum or a fit."""
    return whole_number("eta", eta, 0, result.sizes["frequency"], "the number of frequencies")


def method_of(options: Fitting) -> dict[str, Any]:
    """The method options that differ from their defaults, to store in a fit's settings."""
    excluded = (*Fitting.positional, "sfreq")
    return {name: value for name, value in options.changed().items() if name not in excluded}


def is_weighted(options: Fitting) -> bool:
    """Whether channels are ranked by the power explained."""
    return options.truncation == "weighted"


def sweep_by(
    options: Fitting,
    ranking: Ranking,
    factor: ComplexArray,
    power: FloatArray,
    n_samples: int,
    s: int,
    theta: float,
    shortcuts: Shortcuts = NO_SHORTCUTS,
) -> Components:
    """Sweep a factor whose channels have `power` (frequency, channel)."""
    d = options.d
    how: dict[str, Any] = {"weighted": is_weighted(options), "shortcuts": shortcuts}
    if ranking.emphasis:
        return sweep_with(ranking.emphasis, factor, power, d, s, theta, **how)
    first = int(power.sum(axis=1).argmax()) if options.start == "peak" else 0
    return sweep(factor, d, s, theta, first=first, n_samples=n_samples, power=power, **how)
