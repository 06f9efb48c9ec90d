"""What a significant window holds: its peak's shape, height and power on each channel."""

from typing import NamedTuple

import numpy as np

from lspca.common import BoolArray, FloatArray
from lspca.detection.candidates import Candidate, is_narrow
from lspca.detection.contrasts import Contrast
from lspca.detection.observed import Observed
from lspca.detection.outlines import Outline, outline
from lspca.detection.scanning import Window
from lspca.detection.significance import ALPHA

TALL = 10.0  # times the background: such a peak has many sources, and needs no filter to be seen
FAINTEST = 0.25  # of a peak's largest rise or power: a channel with less hardly has it
PATTERN_CHANNELS = 32  # in the filters that find a peak's sources
_CLEAR_Z = 4.0  # standard errors
_LINE_BINS, _LINE_SHARE = 3, 0.6  # a line has this share of its power in so many frequencies


class Peak(NamedTuple):
    """A significant peak. Places are numbers of frequencies."""

    outline: Outline
    p_value: float  # corrected for the search over channels, frequencies and widths
    evidence: float  # the log-likelihood ratio, which still ranks peaks whose p-value is zero
    height: float  # times the background, in the smoothed spectrum
    significant: BoolArray  # (channel)
    is_line: bool  # narrower than the smoothing
    is_sharp: bool  # narrow, and well above its nearest flanks
    own_share: FloatArray  # (channel) of the power at its top, the share that is the peak's own
    power: FloatArray  # (channel) its own density, summed over its band


def measured(seen: Observed, known: FloatArray, found: Candidate, p_value: float) -> Peak:
    """Measure a significant window, over what is `known` in multiples of the background."""
    window, under = found.window, known * seen.background
    # The window was chosen for its rise, so the channels' tests get half of the error.
    level = ALPHA / 2 / known.shape[1]
    significant = seen.p_values(window, slice(None), level) < level
    contrast = seen.contrast(window, found.channel, PATTERN_CHANNELS)
    excess = _excess(seen, found, significant, contrast)
    floor = under[window.span].mean(axis=0)
    weights = excess / np.sqrt(floor)
    weights = (weights / weights.max()) ** 4
    spectra = seen.fine_power @ weights, under @ weights
    is_low = window.level[found.channel] < TALL
    if contrast and is_low and is_narrow(seen, window.width):
        spectra = _through_filter(seen, window, contrast)
    shape = outline(*spectra, window, seen.cell, seen.per_bin)

    own = (spectra[0] - spectra[1])[shape.band]
    in_line = np.convolve(own, np.ones(_LINE_BINS)).max()
    is_line = window.width < _LINE_BINS or (
        seen.cell > 2 * _LINE_BINS and in_line >= _LINE_SHARE * own.sum() > 0
    )
    at = np.arange(window.start, window.span.stop) - shape.band.start
    within = shape.shape[at[(at >= 0) & (at < len(own))]].sum() / shape.shape.sum()
    power = excess * window.width / (1.0 if is_line else max(within, FAINTEST))
    reach = (shape.core.stop - shape.core.start) // 6
    summit = slice(max(0, shape.top - reach), shape.top + reach + 1)
    heights = (seen.power[summit] / seen.background[summit]).mean(axis=0)
    return Peak(
        shape,
        p_value,
        found.evidence,
        float(heights[excess >= FAINTEST * excess.max()].max()),
        significant,
        bool(is_line),
        found.is_sharp,
        excess / np.maximum(seen.fine_power[window.span].mean(axis=0), floor),
        power,
    )


def _excess(
    seen: Observed, found: Candidate, significant: BoolArray, contrast: Contrast | None
) -> FloatArray:
    """Each channel's density in a window that is the peak's own.

    Where a channel clearly rises, it is all that stands out there. Elsewhere a rise by chance could
    outweigh the peak, as one in blinks does, so only what the peak's own sources add is counted.
    """
    window, background = found.window, seen.background[found.window.span].mean(axis=0)
    flanks = window.beside if found.is_sharp else window.base
    # Part of what lies in a peak's flanks is its own foot, and part is something else.
    whole = np.maximum(window.level - (flanks * window.base) ** 0.25, 0) * background
    is_clear = significant & (window.level >= (1 + FAINTEST) * flanks)
    if not found.is_sharp and not is_narrow(seen, window.width):
        rise = window.rise - 1  # a wide window is measured well enough to trust a smaller one
        is_clear |= (rise >= FAINTEST * rise.max()) & (
            rise**2 * window.width * seen.per_bin >= _CLEAR_Z**2
        )
    is_clear[found.channel] = True
    if contrast is None:
        return np.maximum(window.level - flanks, 0) * background * np.where(is_clear, 1, FAINTEST)
    return np.where(is_clear, whole, np.minimum(contrast.excesses.sum(axis=0), whole))


def _through_filter(
    seen: Observed, window: Window, contrast: Contrast
) -> tuple[FloatArray, FloatArray]:
    """The best source's spectrum and its background, over the whole range."""
    filtered, slope = np.ones((2, len(seen.power)))
    slope[seen.around(window)] = contrast.slope
    filtered[seen.around(window)] = contrast.power
    return filtered * slope, slope
