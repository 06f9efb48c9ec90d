"""A spectrum with what its noise depends on, and the tests that one window of it can be put to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lspca.common import BoolArray, ComplexArray, FloatArray, IntArray
from lspca.detection.contrasts import Contrast
from lspca.detection.scanning import FLANK_BLOCKS, Window, flank_gap, window_widths
from lspca.detection.significance import Unsteadiness, ratio_p_value, unsteadiness

_TRIES_PER_WIDTH = 2  # windows overlap, so that each width of the range holds about two tries
_STEADY_CELLS = 8  # on each side, to judge the time course by
_STEADY = Unsteadiness(np.ones(1), np.ones(1))


@dataclass(frozen=True, eq=False)
class Observed:
    """A spectrum and its background, both (frequency, channel)."""

    power: FloatArray
    background: FloatArray
    cell: int  # frequencies that `power` is smoothed over
    n_columns: float  # independent estimates at each frequency of `power`
    # Unsmoothed (frequency, segment, channel). Without them there is no spatial filter, no
    # narrower window than a cell, and the recording is taken to be steady.
    coefficients: ComplexArray | None = None

    @cached_property
    def fine_power(self) -> FloatArray:
        """The spectrum with as little smoothing as there is."""
        if self.coefficients is None:
            return self.power
        parts = self.coefficients.view(np.float64)
        squares = np.einsum("fsc,fsc->fc", parts, parts)
        return (squares[:, ::2] + squares[:, 1::2]) / self.per_bin

    @property
    def per_bin(self) -> float:
        """The independent estimates that each frequency of `fine_power` adds to a window."""
        if self.coefficients is None:
            return self.n_columns / self.cell
        return self.coefficients.shape[1]

    @cached_property
    def widths(self) -> list[int]:
        return window_widths(self.cell if self.coefficients is None else 1, len(self.power))

    def n_tries(self, width: int) -> float:
        """The size of the search on one channel. Every width has the same share of the error."""
        return len(self.widths) * min(_TRIES_PER_WIDTH, width) * len(self.power) / width

    def flank_width(self, width: int) -> int:
        return FLANK_BLOCKS * max(width, self.cell)

    def around(self, window: Window) -> slice:
        """A window with its flanks, and enough beside it to show the time course."""
        reach = max(self.flank_width(window.width), _STEADY_CELLS * self.cell)
        return slice(max(0, window.start - reach), min(len(self.power), window.span.stop + reach))

    def p_values(self, window: Window, channels: list[int] | slice, level: float) -> FloatArray:
        """Test some channels' rise in a window, with no correction.

        Unsteadiness only raises a small p-value, so it is not measured for one over `level`.
        """
        channels_at = np.arange(self.power.shape[1])[channels]
        p_values = self._tested(window, channels_at, _STEADY)
        if self.coefficients is not None and (is_low := p_values < level).any():
            around, low = self.around(window), channels_at[is_low]
            scale = np.maximum(self.power[around, low], self.background[around, low])
            # The window itself is silenced: a rhythm may wax and wane as it likes.
            weights = ~self._inside(window)[:, None] / np.sqrt(scale)
            steadiness = unsteadiness(self.coefficients[around][..., low] * weights[:, None])
            p_values[is_low] = self._tested(window, low, steadiness)
        return p_values

    def contrast(self, window: Window, channel: int, size: int) -> Contrast | None:
        """Set a window against its flanks in space, if the coefficients are known."""
        if self.coefficients is None:
            return None
        around = self.around(window)
        at = np.arange(around.start, around.stop)
        beyond = np.maximum(window.start - 1 - at, at - window.span.stop) - flank_gap(window.width)
        flanks = (beyond >= 0) & (beyond < self.flank_width(window.width))
        if not flanks.any():
            return None
        inside = self._inside(window)
        return Contrast(
            self.coefficients[around], self.background[around], inside, flanks, channel, size
        )

    def _tested(self, window: Window, channels: IntArray, steadiness: Unsteadiness) -> FloatArray:
        widths = window.width, self.flank_width(window.width)
        above, below = (steadiness.estimates(width, self.per_bin) for width in widths)
        return ratio_p_value(window.rise[channels], above, below)

    def _inside(self, window: Window) -> BoolArray:
        around = self.around(window)
        at = np.arange(around.start, around.stop)
        return (at >= window.start) & (at < window.span.stop)
