"""What the classifier is given: power over background, in one window or in many."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lspca.common import ComplexArray, FloatArray, GridView
from lspca.detection.scan import Ratios
from lspca.detection.spatial import Beamformer
from lspca.detection.thresholds import KIND
from lspca.recordings import flat_positions


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """The heights `ratio` (window, frequency, channel) of a recording."""

    view: GridView
    frequencies: FloatArray
    step: float
    ratio: Ratios
    background: Callable[[slice], FloatArray]  # (frequency, channel) during some windows
    edges: FloatArray  # (window, 2) the time that each window stands for
    is_sliding: bool = True
    coefficients: ComplexArray | None = None  # (frequency, segment, channel) of the samples

    @classmethod
    def of_whole(
        cls, grid: GridView, background: FloatArray, coefficients: ComplexArray | None = None
    ) -> "Spectrogram":
        """A whole recording as one window."""
        ratio, edges = grid.channel_power / background, np.array([[0, grid.n_samples / grid.rate]])
        axis = grid.frequencies, grid.step
        return cls(grid, *axis, ratio[None], lambda _: background, edges, False, coefficients)

    def span(self, windows: slice) -> tuple[float, float]:
        """When some windows start and stop."""
        return float(self.edges[windows.start, 0]), float(self.edges[windows.stop - 1, 1])

    @cached_property
    def places(self) -> FloatArray:
        """(channel, 2) on the flat map of the head; NaN where unknown."""
        return flat_positions(self.view.data)

    @cached_property
    def fast_band(self) -> slice | None:
        """The frequencies above the beta band, where EEG has little but muscle."""
        left = self.frequencies[self.view.pass_band.power_gain(self.frequencies) > 0]
        if (top := left.max(initial=0)) < KIND.fast_hz[1]:
            return None
        first, last = np.searchsorted(self.frequencies, [KIND.fast_hz[0], top]).tolist()
        return slice(first, last + 1)

    @cached_property
    def beamformer(self) -> Beamformer | None:
        if self.coefficients is None:
            return None
        return Beamformer(self.coefficients, self.background(slice(0, 1)))
