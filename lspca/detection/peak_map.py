"""A recording's findings laid over its frequencies, which is how a fit stores them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lspca.common import BoolArray, FloatArray, GridView, IntArray, along
from lspca.detection.background import power_law
from lspca.detection.finding import Course, Finding, scaled_to

MEASURES = (
    "peak",
    "p_value",
    "height",
    "peak_low",
    "peak_high",
    "amplitude",
    "spread",
    "harmonic_of",
)
SPLIT_PEAKS = tuple(f"finding_{name}" for name in MEASURES)
POWER_SUM = "finding_power_sum"
PEAK_VARIABLES = {
    "background": ("frequency", "channel"),
    "peaks": ("frequency", "measure"),
    "peak_kind": ("frequency",),
    "significant": ("frequency", "channel"),
    "own_share": ("frequency", "channel"),
}


@dataclass(frozen=True)
class PeakMap:
    """At each frequency, the background and the finding that the frequency belongs to."""

    background: FloatArray  # (frequency, channel)
    peaks: FloatArray  # (frequency, measure); NaN outside the peaks
    peak_kind: NDArray[np.str_ | np.object_]  # (frequency) empty outside the peaks
    significant: BoolArray  # (frequency, channel)
    own_share: FloatArray | None = None  # (frequency, channel) of the power, that of the peak

    @classmethod
    def empty(cls, background: FloatArray) -> "PeakMap":
        n, none = len(background), np.zeros(background.shape, dtype=bool)
        return cls(background, np.full((n, len(MEASURES)), np.nan), np.full(n, "", object), none)

    @classmethod
    def stored(cls, variables: Mapping[Any, xr.Variable], **known: Any) -> "PeakMap":
        """The inverse of `variables` or `findings_alone`, with any further `known` arrays."""
        held = {
            name: along(variables[name], dims, name)
            for name, dims in PEAK_VARIABLES.items()
            if name in variables
        }
        if "peaks" not in held:
            columns = (along(variables[name], ("frequency",), name) for name in SPLIT_PEAKS)
            held["peaks"] = np.column_stack(list(columns))
        held["significant"] = held["significant"] == 1  # joining fits pads it with NaN
        return cls(**held, **known)

    def variables(self, grid: GridView) -> dict[str, xr.Variable]:
        """The variables that a fit stores."""
        exponent, offset = power_law(self.background, grid)
        arrays = vars(self) | {"peak_kind": np.array(self.peak_kind.tolist(), dtype=str)}
        return {
            **{
                name: xr.Variable(dims, arrays[name])
                for name, dims in PEAK_VARIABLES.items()
                if arrays[name] is not None
            },
            "exponent": xr.Variable("channel", exponent),
            "offset": xr.Variable("channel", offset),
            "measure": xr.Variable("measure", np.array(MEASURES)),
        }

    def copy(self) -> "PeakMap":
        """A map that can be changed, and takes kinds of any length."""
        changing = self.peaks.copy(), self.peak_kind.astype(object), self.significant.copy()
        return PeakMap(self.background, *changing, self.own_share)

    @property
    def tops(self) -> FloatArray:
        """The frequency of the peak that each frequency belongs to, or NaN."""
        return self.peaks[:, 0]

    @property
    def intervals(self) -> FloatArray:
        """(frequency, 2) the interval of that peak."""
        return self.peaks[:, [MEASURES.index("peak_low"), MEASURES.index("peak_high")]]

    def put(self, at: IntArray | BoolArray, finding: Finding | None) -> None:
        """Give some frequencies to a finding, or to none."""
        if finding is None:
            self.peaks[at], self.peak_kind[at], self.significant[at] = np.nan, "", False
            return
        self.peaks[at] = list(measures_of(finding).values())
        self.peak_kind[at], self.significant[at] = finding.kind, finding.significant

    def members(self, finding: Finding) -> IntArray:
        """The numbers of the frequencies that belong to a finding."""
        return np.flatnonzero(self.tops == finding.frequency)

    def findings(self, grid: GridView, power: FloatArray | None = None) -> list[Finding]:
        """All findings, by rising frequency. `power` is the spectrum, if it is not the grid's."""
        tops, numbers = np.unique(self.tops, return_index=True)
        return [self.at(number, grid, power) for number in numbers[~np.isnan(tops)]]

    def at(self, number: int, grid: GridView, power: FloatArray | None = None) -> Finding:
        """The finding that a frequency belongs to."""
        top, p_value, height, low, high, amplitude, spread, fundamental = self.peaks[
            number
        ].tolist()
        own, power = (
            np.flatnonzero(self.tops == top),
            grid.channel_power if power is None else power,
        )
        return Finding(
            frequency=top,
            width=len(own) * grid.step,
            course=Course.throughout(grid, top, grid.frequencies[own]),
            power=scaled_to((power[own] - self.background[own]).sum(axis=0), amplitude),
            spread=spread,
            height=height,
            significant=self.significant[number],
            p_value=p_value,
            interval=(low, high),
            kind=str(self.peak_kind[number]),
            harmonic_of=fundamental,
        )


def findings_alone(
    variables: Mapping[str, xr.Variable], power: xr.Variable
) -> dict[str, xr.Variable]:
    """The variables that a fit by the paper's rule stores: no background, and no further axis.

    Programs may name all the axes of such a fit, so `peaks` is split by measure. The sum of the
    channels' `power` shows later whether the fit has been sliced or changed.
    """
    split = {name: variables["peaks"].isel(measure=i) for i, name in enumerate(SPLIT_PEAKS)}
    kept = {name: variables[name] for name in ("peak_kind", "significant")}
    return split | kept | {POWER_SUM: power.sum(["frequency", "channel"], keep_attrs=False)}


def stores_findings(fit: GridView) -> bool:
    """Whether a fit holds findings that belong to its present spectrum."""
    held = fit.variables
    if "peak_kind" in held and POWER_SUM in held:
        return bool(np.isclose(fit.channel_power.sum(), held[POWER_SUM].values, rtol=1e-9, atol=0))
    return "peak_kind" in held and "peaks" in held


def measures_of(finding: Finding) -> dict[str, float]:
    """A finding's numbers, under their names in a fit and in the tables."""
    own = finding
    values = own.frequency, own.p_value, own.height, *own.interval, own.amplitude, own.spread
    return dict(zip(MEASURES, map(float, (*values, own.harmonic_of)), strict=True))
