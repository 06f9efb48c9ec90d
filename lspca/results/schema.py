"""What an analysis must hold, checked before it is saved and after it is loaded."""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray as xr

from lspca.common.analysis import Analysis
from lspca.common.arguments import require_fit
from lspca.common.errors import InputError
from lspca.spectra.estimating import METHODS

PARTS = tuple(field.name for field in fields(Analysis))

# Each variable's dimensions, and the kinds of NumPy type that it may have.
Layout = Mapping[str, tuple[tuple[str, ...], str]]
FIT: Layout = {
    "frequency": (("frequency",), "f"),
    "component": (("component",), "iu"),
    "loadings": (("frequency", "channel", "component"), "cf"),
    "eigenvalues": (("frequency", "component"), "f"),
    "selected": (("frequency",), "b"),
    "channel_power": (("frequency", "channel"), "f"),
    "scree": (("frequency", "rank"), "f"),
}
STABILITY: Layout = {
    "stability": (("frequency", "channel"), "f"),
    "frequency_stability": (("frequency",), "f"),
    "channel_stability": (("channel",), "f"),
}


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_count(value: Any) -> bool:
    return isinstance(value, Integral) and int(value) >= 0


def _is_size(value: Any) -> bool:
    return isinstance(value, Real) and 0 <= float(value) < math.inf


def _is_positive(value: Any) -> bool:
    return _is_size(value) and value > 0


def _is_preparation(value: Any) -> bool:
    rules = {
        **dict.fromkeys(("highpass", "notch", "fmin", "fmax", "share_used"), _is_size),
        "reference": lambda names: _is_text(names) or _is_sentences(names),
        "bad_channels": _is_sentences,
    }
    return isinstance(value, dict) and all(
        value.get(name) is None or is_valid(value[name]) for name, is_valid in rules.items()
    )


def _is_sentences(value: Any) -> bool:
    return isinstance(value, list) and all(map(_is_text, value))


def is_settings(value: Any) -> bool:
    """Tell whether `value` maps each stage to its keyword arguments."""
    return isinstance(value, dict) and all(isinstance(stage, dict) for stage in value.values())


Rules = Mapping[str, Callable[[Any], bool]]
FIT_ATTRS: Rules = {
    **dict.fromkeys(("d", "s", "eta"), _is_count),
    **dict.fromkeys(("n_samples", "n_segments", "n_tapers", "n_columns"), _is_positive),
    "sfreq": lambda value: value is None or _is_positive(value),
    "method": lambda value: value in METHODS,
    "settings": lambda value: is_settings(value) and "fit" in value,
    "theta": lambda value: _is_size(value) and value <= 1,
    "estimate": lambda value: value in ("lspca", "classical", "truth"),
    "bandwidth": _is_size,
    "frequency_step": _is_positive,
    "frequency_units": lambda value: value in ("Hz", "cycles/sample"),
}
OPTIONAL_ATTRS: Rules = {
    **dict.fromkeys(("source", "units", "notes"), _is_text),
    **dict.fromkeys(("d", "s", "eta", "n_resamples"), _is_count),
    "theta": _is_size,
    "notices": _is_sentences,
    "prepared": _is_preparation,
}


def as_analysis(result: xr.Dataset | Analysis) -> Analysis:
    """Take a fit or an analysis, and refuse anything else."""
    analysis = result if isinstance(result, Analysis) else Analysis(result)
    require_fit(analysis.fit)
    if fault := find_fault(analysis):
        raise InputError(f"This is not a whole fit: {fault}. Pass the result of lspca.fit.")
    return analysis


def find_fault(analysis: Analysis) -> str | None:
    """Describe the first thing that would keep an analysis from being shown, if there is one."""
    checks = {
        "fit": _fit_fault,
        "classical": lambda part: _fit_fault(part) or _grid_fault(part, analysis.fit),
        "tuning": _tuning_fault,
        "stability": lambda part: _layout_fault(part, STABILITY) or _grid_fault(part, analysis.fit),
    }
    for name in PARTS:
        part = getattr(analysis, name)
        if part is not None and (fault := checks[name](part) or _attrs_fault(part, OPTIONAL_ATTRS)):
            return fault if name == "fit" else f"in its {name} part, {fault}"
    return None


def _fit_fault(fit: xr.Dataset) -> str | None:
    if fault := _layout_fault(fit, FIT):
        return fault
    if missing := [name for name in FIT_ATTRS if name not in fit.attrs]:
        return f"the attribute {missing[0]} is missing"
    if fault := _attrs_fault(fit, FIT_ATTRS) or _channel_fault(fit):
        return fault
    if (np.diff(fit["frequency"].values) <= 0).any():
        return "the frequencies do not rise"
    if not fit.sizes["component"] == fit.attrs["d"] <= fit.attrs["s"]:
        return "d and s do not match the loadings"
    return None


def _layout_fault(dataset: xr.Dataset, layout: Layout) -> str | None:
    for name, (dims, kinds) in layout.items():
        if name not in dataset.variables:
            return f"the variable {name} is missing"
        variable = dataset.variables[name]
        if variable.dims != dims or variable.dtype.kind not in kinds or not variable.size:
            return f"{name} has the wrong shape or type"
        if not np.isfinite(variable.values).all():
            return f"{name} holds values that are not finite"
    return None


def _attrs_fault(dataset: xr.Dataset, rules: Rules) -> str | None:
    for name, is_valid in rules.items():
        if name in dataset.attrs and not is_valid(dataset.attrs[name]):
            return f"the attribute {name} has an impossible value"
    return None


def _channel_fault(fit: xr.Dataset) -> str | None:
    names = fit["channel"].values.tolist()
    if not all(map(_is_text, names)) or len(set(names)) < len(names):
        return "the channels have no unique names"
    positions = [fit[axis] for axis in "xyz" if axis in fit.variables]
    if any(axis.dims != ("channel",) or axis.dtype.kind != "f" for axis in positions):
        return "the positions have the wrong shape or type"
    return None


def _grid_fault(part: xr.Dataset, fit: xr.Dataset) -> str | None:
    if all(np.array_equal(part[dim], fit[dim]) for dim in ("frequency", "channel")):
        return None
    return "the frequencies or channels are not those of the fit"


def _tuning_fault(tuning: xr.Dataset) -> str | None:
    """Curves may be missing, as when a value was given, but each must be numbers over a grid."""
    for name, curve in tuning.variables.items():
        if curve.ndim != 1 or curve.dtype.kind not in "fiu":
            return f"{name} is not a curve"
    for name in ("s", "theta"):
        is_whole = f"mahalanobis_{name}" in tuning and name in tuning.attrs
        if f"cv_{name}" in tuning and not is_whole:
            return f"the curves over {name} are incomplete"
    return None
