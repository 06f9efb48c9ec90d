"""Declare and check the variables and attributes that a result must have."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lspca.common import GridView
from lspca.spectra import METHODS

Rules = Mapping[str, Callable[[Any], bool]]
TEXT = "UOT"  # the kinds of NumPy type that hold text


class Variable(NamedTuple):
    """A variable's dimensions, such as "frequency channel", and its allowed `dtype.kind` codes.

    With `gaps` it may be empty, or hold values that are not finite.
    """

    dims: str
    kinds: str = "f"
    gaps: bool = False


def declared(variables: Mapping[str, tuple[tuple[str, ...], type]]) -> dict[str, Variable]:
    """Declare the variables that a view lists by their axes and type. They may have gaps."""
    kinds = {str: TEXT, bool: "b", int: "iu", float: "f"}
    return {
        name: Variable(" ".join(dims), kinds[kind], gaps=True)
        for name, (dims, kind) in variables.items()
    }


@dataclass(frozen=True)
class Schema:
    """What a dataset must hold. Anything else in it is saved and loaded unchecked.

    `further` runs last, for checks that the two tables cannot express. It describes a fault.
    """

    variables: Mapping[str, Variable] = field(default_factory=dict)
    attrs: Rules = field(default_factory=dict)
    further: Callable[[xr.Dataset], str | None] = lambda _: None

    def fault(self, dataset: xr.Dataset) -> str | None:
        """Describe the dataset's first fault, if it has one."""
        for name, declared in self.variables.items():
            if fault := _variable_fault(dataset, name, declared):
                return fault
        if missing := [name for name in self.attrs if name not in dataset.attrs]:
            return f"the attribute {missing[0]} is missing"
        for name, is_valid in {**COMMON_ATTRS, **self.attrs}.items():
            if name in dataset.attrs and not is_valid(dataset.attrs[name]):
                return f"the attribute {name} has an impossible value"
        return self.further(dataset)


def _variable_fault(dataset: xr.Dataset, name: str, declared: Variable) -> str | None:
    if name not in dataset.variables:
        return f"the variable {name} is missing"
    variable = dataset.variables[name]
    has_axes = sorted(map(str, variable.dims)) == sorted(declared.dims.split())
    has_values = declared.gaps or variable.size
    if not (has_axes and has_values and variable.dtype.kind in declared.kinds):
        return f"{name} has the wrong shape or type"
    if variable.dtype.kind in "fc" and not (declared.gaps or np.isfinite(variable.values).all()):
        return f"{name} holds values that are not finite"
    return None


def is_text(value: Any) -> bool:
    return isinstance(value, str)


def is_count(value: Any) -> bool:
    return isinstance(value, Integral) and int(value) >= 0


def is_size(value: Any) -> bool:
    return isinstance(value, Real) and 0 <= float(value) < math.inf


def is_positive(value: Any) -> bool:
    return is_size(value) and value > 0


def is_share(value: Any) -> bool:
    return is_size(value) and value <= 1


def is_preparation(value: Any) -> bool:
    sizes = ("highpass", "notch", "fmin", "fmax", "share_used", "duration", "duration_used")
    rules = {
        **dict.fromkeys(sizes, is_size),
        "reference": lambda names: is_text(names) or is_text_list(names),
        "bad_channels": is_text_list,
        **dict.fromkeys(("stop_bands", "gain"), _is_pairs),
        "dropped": records(name=is_text, reason=is_text, position=_is_position),
        "rejected": records(start=_is_number, stop=_is_number, reason=is_text),
    }
    return isinstance(value, dict) and all(
        value.get(name) is None or is_valid(value[name]) for name, is_valid in rules.items()
    )


def records(**rules: Callable[[Any], bool]) -> Callable[[Any], bool]:
    """Make a rule for a list of dictionaries that each have these keys."""
    return lambda value: (
        isinstance(value, list)
        and all(
            isinstance(record, dict) and key in record and is_valid(record[key])
            for record in value
            for key, is_valid in rules.items()
        )
    )


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and math.isfinite(value)


def _is_position(value: Any) -> bool:
    return value is None or (np.shape(value) == (3,) and all(map(_is_number, value)))


def _is_pairs(value: Any) -> bool:
    return isinstance(value, list) and all(
        isinstance(pair, list) and len(pair) == 2 and all(map(_is_number, pair)) for pair in value
    )


def is_text_list(value: Any) -> bool:
    return isinstance(value, list) and all(map(is_text, value))


def is_settings(value: Any) -> bool:
    """Tell whether `value` maps each stage to its keyword arguments."""
    return isinstance(value, dict) and all(isinstance(stage, dict) for stage in value.values())


# Checked in any dataset that has them.
COMMON_ATTRS: Rules = {
    **dict.fromkeys(("source", "units", "notes", "method"), is_text),
    **dict.fromkeys(("d", "s", "eta", "n_resamples"), is_count),
    "theta": is_size,
    "notices": is_text_list,
    "settings": is_settings,
    "prepared": is_preparation,
}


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


GRID = {"frequency": Variable("frequency"), "channel": Variable("channel", TEXT)}
# What every result takes over from its spectrum.
SPECTRUM_ATTRS: Rules = {
    "sfreq": lambda value: value is None or is_positive(value),
    "bandwidth": is_size,
    "frequency_step": is_positive,
    "frequency_units": lambda value: value in ("Hz", "cycles/sample"),
    "settings": is_settings,
    **dict.fromkeys(("n_samples", "n_segments", "n_tapers", "n_columns"), is_positive),
    "method": lambda value: value in METHODS,
}
