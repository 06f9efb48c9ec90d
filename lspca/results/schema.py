"""What each kind of result must hold, checked before it is saved and after it is loaded."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from lspca.common import Analysis, FitView, GridView, InputError
from lspca.results import group_checks
from lspca.results.checks import (
    TEXT,
    Rules,
    Schema,
    Variable,
    is_count,
    is_positive,
    is_settings,
    is_size,
    is_text,
    records,
)
from lspca.spectra import METHODS
from lspca.timecourse import TrackView


def grid_fault(result: xr.Dataset) -> str | None:
    """Check the frequencies, the channels and their positions, which every kind has."""
    grid = GridView(result)
    names = grid.channels.tolist()
    if not all(map(is_text, names)) or len(set(names)) < len(names):
        return "the channels have no unique names"
    positions = [result[axis] for axis in "xyz" if axis in result.variables]
    if any(axis.dims != ("channel",) or axis.dtype.kind != "f" for axis in positions):
        return "the positions have the wrong shape or type"
    if (np.diff(grid.frequencies) <= 0).any():
        return "the frequencies do not rise"
    return None


def _fit_fault(result: xr.Dataset) -> str | None:
    fit = FitView(result)
    if not result.sizes["component"] == fit.d <= fit.s:
        return "d and s do not match the loadings"
    # Without its peaks a fit ranks by power, so it can do without a score as well.
    extras = APERIODIC if "peaks" in result else SCORE if "score" in result else {}
    return Schema(extras, further=grid_fault).fault(result)


def _track_fault(result: xr.Dataset) -> str | None:
    view = TrackView(result)
    if (result.sizes["component"], result.sizes["row"]) != (view.d, view.s):
        return "d and s do not match the loadings"
    if not 0 <= view.kept_channels.min() <= view.kept_channels.max() < view.n_channels:
        return "the loadings lie on channels that it does not have"
    if any((np.diff(times) <= 0).any() for times in (view.times, view.period_times)):
        return "the times do not rise"
    if view.period_backgrounds.min() <= 0:
        return "the background is not positive"
    return grid_fault(result)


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


GRID = {"frequency": Variable("frequency"), "channel": Variable("channel", TEXT)}
GRID_ATTRS: Rules = {
    "sfreq": lambda value: value is None or is_positive(value),
    "bandwidth": is_size,
    "frequency_step": is_positive,
    "frequency_units": lambda value: value in ("Hz", "cycles/sample"),
    "settings": is_settings,
}
SCORE = {"score": Variable("frequency")}
APERIODIC = {
    **SCORE,
    "background": Variable("frequency channel", gaps=True),
    "exponent": Variable("channel", gaps=True),
    "offset": Variable("channel", gaps=True),
    "measure": Variable("measure", TEXT),
    "peaks": Variable("frequency measure", gaps=True),
    "peak_kind": Variable("frequency", TEXT),
    "significant": Variable("frequency channel", "b"),
}
FIT = Schema(
    {
        **GRID,
        "component": Variable("component", "iu"),
        "loadings": Variable("frequency channel component", "cf"),
        "eigenvalues": Variable("frequency component"),
        "selected": Variable("frequency", "b"),
        "channel_power": Variable("frequency channel"),
        "scree": Variable("frequency rank"),
    },
    {
        **GRID_ATTRS,
        **dict.fromkeys(("d", "s", "eta"), is_count),
        **dict.fromkeys(("n_samples", "n_segments", "n_tapers", "n_columns"), is_positive),
        "method": lambda value: value in METHODS,
        "settings": lambda value: is_settings(value) and "fit" in value,
        "theta": lambda value: is_size(value) and value <= 1,
        "estimate": lambda value: value in ("lspca", "classical", "truth"),
    },
    _fit_fault,
)
TRACK = Schema(
    {
        **GRID,
        "time": Variable("window"),
        "period": Variable("period"),
        "channel_power": Variable("window frequency channel"),
        "background": Variable("period frequency channel"),
        "eigenvalues": Variable("window frequency component"),
        "scree": Variable("window frequency component"),
        "kept_channels": Variable("window frequency row", "iu"),
        "kept_loadings": Variable("window frequency row component", "c"),
    },
    {
        **{name: rule for name, rule in FIT.attrs.items() if name not in ("eta", "estimate")},
        **dict.fromkeys(("window", "step", "bandwidth"), is_positive),
        "tau": FIT.attrs["theta"],
        "settings": lambda value: is_settings(value) and "background" in value.get("track", {}),
    },
    _track_fault,
)
_SPECTRUM_ATTRS = {
    name: rule
    for name, rule in FIT.attrs.items()
    if name not in ("d", "s", "eta", "theta", "estimate")
} | {"settings": is_settings}
GROUP = Schema(
    {**FIT.variables, **group_checks.VARIABLES},
    {
        **FIT.attrs,
        "cell_step": is_positive,
        "people": records(name=is_text, attrs=lambda value: isinstance(value, dict)),
    },
    lambda group: _fit_fault(group) or group_checks.group_fault(group, _SPECTRUM_ATTRS),
)
MEMBER = Schema({**GRID, **APERIODIC, **group_checks.MEMBER}, _SPECTRUM_ATTRS, grid_fault)
STABILITY = Schema(
    {
        **GRID,
        "stability": Variable("frequency channel"),
        "frequency_stability": Variable("frequency"),
        "channel_stability": Variable("channel"),
    }
)
# The parts of an analysis that lie beside its fit.
BESIDE = {"classical": FIT, "tuning": Schema(further=_tuning_fault), "stability": STABILITY}


class Kind(NamedTuple):
    """A result that is saved by itself. It is known by an `axis` that no later kind has."""

    noun: str
    function: str
    axis: str
    schema: Schema


# By the name that files state, which is fixed for ever. The plain fit stays last.
KINDS = {
    "track": Kind("tracked result", "lspca.track", "window", TRACK),
    "group": Kind("group", "lspca.fit_group", "cell", GROUP),
    "member": Kind("person's spectrum for a group", "lspca group", "taper", MEMBER),
    "fit": Kind("fit", "lspca.fit", "frequency", FIT),
}


def kind_of(result: object) -> str:
    """Name a result's entry in `KINDS`. What is none of them is taken for a fit, and refused."""
    axes = result.dims if isinstance(result, xr.Dataset) else ()
    return next((name for name, kind in KINDS.items() if kind.axis in axes), "fit")


def checked_parts(result: xr.Dataset | Analysis) -> tuple[str, dict[str, xr.Dataset]]:
    """A whole result's kind and its datasets by name; the main one is named after the kind."""
    analysis = result if isinstance(result, Analysis) else Analysis(result)
    name = kind_of(analysis.fit)
    if name == "fit":
        FitView(analysis.fit)
    parts = {name: analysis.fit}
    parts |= {each: part for each in BESIDE if (part := getattr(analysis, each)) is not None}
    if fault := find_fault(name, parts):
        kind = KINDS[name]
        raise InputError(
            f"This is not a whole {kind.noun}: {fault}. Pass the result of {kind.function}."
        )
    return name, parts


def as_analysis(result: xr.Dataset | Analysis) -> Analysis:
    """Take a fit or an analysis, and refuse anything else."""
    name, parts = checked_parts(result)
    if name != "fit":
        raise InputError(f"Expected a fit, but this is a {KINDS[name].noun}. Pass one of its fits.")
    return Analysis(**parts)


def find_fault(kind: str, parts: dict[str, xr.Dataset]) -> str | None:
    """Describe the first thing that would keep a result from being shown, if there is one."""
    main = parts[kind]
    if fault := KINDS[kind].schema.fault(main):
        return fault
    for name, part in parts.items():
        if name == kind:
            continue
        if kind != "fit":
            return f"only a fit has a {name} part"
        if fault := BESIDE[name].fault(part) or _unlike_fault(BESIDE[name], part, main):
            return f"in its {name} part, {fault}"
    return None


def _unlike_fault(schema: Schema, part: xr.Dataset, fit: xr.Dataset) -> str | None:
    if all(np.array_equal(part[dim], fit[dim]) for dim in GRID.keys() & schema.variables):
        return None
    return "the frequencies or channels are not those of the fit"
