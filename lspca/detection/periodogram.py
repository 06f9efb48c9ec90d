"""A whole recording as one window, with the tests that its unsmoothed coefficients allow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lspca.common import BoolArray, ComplexArray, FloatArray, GridView, IntArray
from lspca.detection.scan import Box, Levels, Scan, foot_of
from lspca.detection.significance import Unsteadiness, ratio_p_value, unsteadiness
from lspca.detection.spatial import Contrast
from lspca.detection.thresholds import PEAK, SCAN

_STEADY = Unsteadiness(np.ones(1), np.ones(1))


@dataclass(frozen=True, eq=False)
class Periodogram:
    """A smoothed spectrum and its background, both (frequency, channel), on a `grid`."""

    grid: GridView
    power: FloatArray
    background: FloatArray
    # Unsmoothed (frequency, segment, channel). Without them there is no spatial filter, no box
    # narrower than a cell, and the recording is taken to be steady.
    coefficients: ComplexArray | None = None

    @cached_property
    def fine_power(self) -> FloatArray:
        """The spectrum with as little smoothing as is available."""
        if self.coefficients is None:
            return self.power
        parts = self.coefficients.view(np.float64)
        squares = np.einsum("fsc,fsc->fc", parts, parts)
        power = (squares[:, ::2] + squares[:, 1::2]) / self.coefficients.shape[1]
        power[self._is_stopped] = self.background[self._is_stopped]
        return power

    @cached_property
    def _is_stopped(self) -> BoolArray:
        return self.grid.gain == 0

    @cached_property
    def scan(self) -> Scan:
        ratio, cell = (self.fine_power / self.background)[None], self.grid.cell
        if self.coefficients is None:
            return Scan(ratio, cell, self.grid.n_columns / cell, narrowest=cell)
        return Scan(ratio, cell, self.coefficients.shape[1], narrowest=1)

    def is_narrow(self, box: Box) -> bool:
        """Whether a box is narrow enough for a spatial filter."""
        return box.width <= PEAK.narrow_cells * self.scan.cell

    def flank_width(self, width: int) -> int:
        """The frequencies that the base of a box is worth."""
        return SCAN.flank_boxes * max(width, self.scan.cell)

    def around(self, box: Box) -> slice:
        """A box with its flanks, and enough beside it to show the time course."""
        reach = max(self.flank_width(box.width), PEAK.steady_cells * self.scan.cell)
        return slice(max(0, box.start - reach), min(len(self.power), box.band.stop + reach))

    def p_values(self, box: Box, levels: Levels, channels: IntArray, alpha: float) -> FloatArray:
        """Test some channels' rise in a box, with no correction for the search.

        Unsteadiness only raises a p-value, so it is measured only for those under `alpha`.
        """

        def tested(channels: IntArray, steadiness: Unsteadiness) -> FloatArray:
            widths = box.width, self.flank_width(box.width)
            above, below = (steadiness.estimates(width, self.scan.per_bin) for width in widths)
            return ratio_p_value(levels.rise[channels], above, below)

        p_values = tested(channels, _STEADY)
        if self.coefficients is not None and (is_low := p_values < alpha).any():
            around, low = self.around(box), channels[is_low]
            scale = np.maximum(self.power[around, low], self.background[around, low])
            # The box itself is left out, because a rhythm may wax and wane.
            weights = ~self._inside(box)[:, None] / np.sqrt(scale)
            whitened = self.coefficients[around][..., low] * weights[:, None]
            p_values[is_low] = tested(low, unsteadiness(whitened))
        return p_values

    def contrast(self, box: Box, size: int) -> Contrast | None:
        """Compare a box with its flanks in space, if the coefficients are known."""
        around = self.around(box)
        at = np.arange(around.start, around.stop)
        beyond = np.maximum(box.start - 1 - at, at - box.band.stop) - foot_of(box.width)
        flanks = (beyond >= 0) & (beyond < self.flank_width(box.width)) & ~self._is_stopped[around]
        if self.coefficients is None or not flanks.any():
            return None
        near = self.coefficients[around], self.background[around]
        return Contrast(*near, self._inside(box), flanks, box.channel, size)

    def filtered_p_value(self, box: Box, levels: Levels) -> float:
        """Test a box through the filter that best cancels what its channel shares with others."""
        contrast = self.contrast(box, PEAK.test_channels)
        if contrast is None:
            return 1.0
        # The filter's source has to be a peak, and the one that the channel shows.
        power, inside, flanks = contrast.power, contrast.inside, contrast.flanks
        is_lower = np.arange(len(power)) < inside.argmax()
        sides = [power[at].mean() for side in (is_lower, ~is_lower) if (at := flanks & side).any()]
        shown = contrast.excesses[0, box.channel] / self.background[box.centre, box.channel]
        is_peak = power[inside].mean() >= SCAN.least_rise * max(sides)
        if not (is_peak and shown >= (SCAN.least_rise - 1) * levels.base[box.channel]):
            return 1.0
        p_value = contrast.p_value(2 * self.scan.cell)
        if box.width < PEAK.line_bins and self.scan.per_bin >= PEAK.locked_segments:
            return 2 * min(p_value, contrast.locked_p_value())
        return p_value

    def _inside(self, box: Box) -> BoolArray:
        around = self.around(box)
        at = np.arange(around.start, around.stop)
        return (at >= box.start) & (at < box.band.stop)
