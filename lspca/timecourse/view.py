"""The typed view of a result of `track`."""

from typing import Any, TypeGuard

import numpy as np
import xarray as xr

from lspca.common import Array, Attribute, ComplexArray, FloatArray, GridView, InputError, IntArray
from lspca.timecourse.sliding import Sparse


def is_track(result: Any) -> TypeGuard[xr.Dataset]:
    """Whether this is a result of `track`."""
    return isinstance(result, xr.Dataset) and "kept_loadings" in result.variables


class TrackView(GridView):
    """A tracked result. Its numbers of samples and tapers refer to one window."""

    d = Attribute[int]()
    s = Attribute[int]()
    theta = Attribute[float]()
    tau = Attribute[float]()
    window = Attribute[float]()  # seconds, or samples without a rate
    hop = Attribute[float](name="step")
    notes = Attribute[str](str)

    times = Array[FloatArray]("window", name="time")  # the middle of each window
    channel_power = Array[FloatArray]("window", "frequency", "channel")
    scree = Array[FloatArray]("window", "frequency", "component")
    eigenvalues = Array[FloatArray]("window", "frequency", "component")
    kept_channels = Array[IntArray]("window", "frequency", "row")
    kept_loadings = Array[ComplexArray]("window", "frequency", "row", "component")
    period_times = Array[FloatArray]("period", name="period")
    period_backgrounds = Array[FloatArray]("period", "frequency", "channel", name="background")

    def __init__(self, data: xr.Dataset) -> None:
        if not is_track(data):
            raise InputError(
                f"Expected a tracked result, but this {type(data).__name__} has no windows of "
                "loadings. Pass the result of lspca.track."
            )
        super().__init__(data)

    @property
    def rule(self) -> str:
        """The `background` argument of `track`."""
        return self.settings["track"]["background"]

    @property
    def time_units(self) -> str:
        return "s" if self.sfreq else "samples"

    @property
    def extent(self) -> tuple[float, float]:
        """From the start of the first window to the end of the last."""
        return float(self.times[0] - self.window / 2), float(self.times[-1] + self.window / 2)

    @property
    def edges(self) -> FloatArray:
        """Each window's own time span (window, 2). Overlaps are split halfway between centres."""
        times, half = self.times, self.window / 2
        between = (times[1:] + times[:-1]) / 2
        return np.column_stack(
            [
                np.maximum(times - half, np.r_[-np.inf, between]),
                np.minimum(times + half, np.r_[between, np.inf]),
            ]
        )

    def nearest(self, time: float) -> int:
        """The number of the window whose middle is nearest."""
        return int(np.abs(self.times - time).argmin())

    def band(self, low: float, high: float) -> slice:
        """The frequencies from the one nearest to `low` to the one nearest to `high`."""
        first, last = (int(np.abs(self.frequencies - end).argmin()) for end in (low, high))
        return slice(first, last + 1)

    def background(self, windows: slice) -> FloatArray:
        """The background (window, frequency, channel), interpolated linearly between periods."""
        known = self.period_backgrounds.astype(self.channel_power.dtype, copy=False)
        place = np.interp(self.times[windows], self.period_times, np.arange(len(known)))
        before = place.astype(np.intp)
        share = (place - before).astype(known.dtype)[:, None, None]
        return known[before] * (1 - share) + known[np.minimum(before + 1, len(known) - 1)] * share

    def loadings(self, *cells: int | slice) -> Sparse:
        """The sparse loadings at the given windows and frequencies."""
        return Sparse(self.kept_channels[cells], self.kept_loadings[cells])

    def captured(self, frequencies: slice, windows: slice = slice(None)) -> FloatArray:
        """The power (window, channel) that the components capture in a band."""
        channels, values = self.loadings(windows, frequencies)
        eigenvalues = self.eigenvalues[windows, frequencies]
        rows = np.einsum("wfrj,wfj->wfr", np.abs(values) ** 2, eigenvalues)
        n, p = len(rows), self.n_channels
        places = channels + p * np.arange(n)[:, None, None]
        return self.step * np.bincount(places.ravel(), rows.ravel(), n * p).reshape(n, p).astype(
            float
        )
