"""What is known of a spectrum's background and peaks, and how a fit keeps it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lspca.common import BoolArray, FitView, FloatArray, GridView, along
from lspca.detection import power_law

SIGNIFICANT_SCORE = 1.0  # the score exceeds this inside significant peaks, and nowhere else
LEAST_GAIN = 0.01  # of a channel without any excess; zero would leave the sweep nothing to rank
WIDESPREAD_POWER = 0.25  # of the strongest channel's: half its amplitude
_STORED = {
    "background": ("frequency", "channel"),
    "peaks": ("frequency", "measure"),
    "peak_kind": ("frequency",),
    "significant": ("frequency", "channel"),
    "own_share": ("frequency", "channel"),
}


class Measures(NamedTuple):
    """The numbers that describe one peak. Frequencies are in the spectrum's unit."""

    peak: float
    p_value: float
    height: float
    peak_low: float
    peak_high: float
    amplitude: float
    spread: float
    harmonic_of: float


@dataclass(frozen=True)
class Inference:
    """At each frequency, the background and what is known of the peak that it belongs to."""

    background: FloatArray  # (frequency, channel)
    measures: FloatArray  # (frequency, measure) as in `Measures`; NaN outside the peaks
    kinds: NDArray[np.str_]  # (frequency) empty outside the peaks
    significant: BoolArray  # (frequency, channel)
    own_share: FloatArray | None = None  # (frequency, channel) of the power, that of the peak

    @property
    def tops(self) -> FloatArray:
        """The frequency of the peak that each frequency belongs to, or NaN."""
        return self.measures[:, 0]


def excess_gains(power: FloatArray, background: FloatArray) -> FloatArray:
    """The share of the power that exceeds the background, by which the sweep scales a channel."""
    return np.maximum(1 - background / np.maximum(power, background), LEAST_GAIN)


def spread_of(power: FloatArray) -> float:
    """The share of the channels that have at least half the strongest one's amplitude."""
    return float(np.mean(power >= WIDESPREAD_POWER * power.max()))


def variables_of(inference: Inference, grid: GridView) -> dict[str, xr.Variable]:
    """An inference as the variables that a fit keeps."""
    exponent, offset = power_law(inference.background, grid.frequencies)
    stored = zip(_STORED.items(), vars(inference).values(), strict=True)
    return {
        **{name: xr.Variable(dims, each) for (name, dims), each in stored if each is not None},
        "exponent": xr.Variable("channel", exponent),
        "offset": xr.Variable("channel", offset),
        "measure": xr.Variable("measure", np.array(Measures._fields)),
    }


def stored_inference(fit: FitView) -> Inference:
    """The inverse of `variables_of`."""
    held = {name: dims for name, dims in _STORED.items() if name in fit.variables}
    return Inference(*(along(fit.variables[name], dims, name) for name, dims in held.items()))
