"""The shape of one peak: where it ends, where its top is, and how sure that top is."""

from typing import NamedTuple

import numpy as np

from lspca.common import FloatArray
from lspca.detection.scanning import Window, running_mean

REACH = 4  # widths to each side within which a peak has to end
# It ends this far above what lies beside it, but between these shares of its own height.
END_RISE, END_SHARES = 0.5, (0.03, 0.2)
# 1.96 standard errors would do if the curvature at the top were known, but it is estimated.
ERRORS_FOR_95 = 2.4
_SHAPE_ERROR = 0.17  # of the height, as a standard error
_SIGMAS_PER_WIDTH = 2.355  # of a Gaussian at half its height


class Outline(NamedTuple):
    """Places are numbers of frequencies."""

    band: slice
    core: slice  # down to half the height
    top: int
    margin: float  # half the 95% interval of the top
    shape: FloatArray  # over the band: 1 at the top, and positive


def outline(
    power: FloatArray, background: FloatArray, window: Window, cell: int, per_bin: float
) -> Outline:
    """Measure the peak in `window`, on one unsmoothed spectrum and its background."""
    # A low peak needs more smoothing than a tall one before its shape can be seen.
    height = max(power[window.span].sum() / background[window.span].sum(), 1.1)
    enough = (height / (height - 1) / _SHAPE_ERROR) ** 2 / per_bin
    smoothing = max(cell, min(window.width // 2, round(enough)))
    ratio = running_mean(power / background, smoothing)
    summit = window.start + int(ratio[window.span].argmax())
    reach = REACH * max(window.width, cell)
    (low, low_half), (high, high_half) = (
        _descent(side[: reach + 1]) for side in (ratio[summit::-1], ratio[summit:])
    )
    least = (cell + 1) // 2  # nothing is narrower than the resolution
    band = slice(max(0, summit - max(low, least)), min(len(power), summit + max(high, least) + 1))
    core = slice(summit - low_half, summit + high_half + 1)

    # A top that is flat or ragged has no one highest point, so it is smoothed to its own width.
    sigma = max(1.0, min(core.stop - core.start, 2 * window.width) / _SIGMAS_PER_WIDTH)
    at = np.arange(band.start, band.stop)
    excess = (power - background)[band]
    distance = (at[:, None] - at) / sigma
    kernel = np.exp(-0.5 * distance**2)
    smoothed = kernel @ excess
    best = (
        core.start
        - band.start
        + int(smoothed[core.start - band.start : core.stop - band.start].argmax())
    )
    slope, bend = distance[best] * kernel[best], (1 - distance[best] ** 2) * kernel[best]
    scatter = np.linalg.norm(slope * running_mean(power, max(1, round(sigma)))[band]) / np.sqrt(
        per_bin
    )
    error = sigma * scatter / max(bend @ excess, scatter * sigma / len(at))
    shape = np.clip(smoothed / (abs(smoothed[best]) or 1.0), 0.01, 0.99)
    shape[best] = 1
    return Outline(band, core, band.start + best, ERRORS_FOR_95 * error + 0.5, shape)


def _descent(ratio: FloatArray) -> tuple[int, int]:
    """Going down from the summit, how far the peak reaches, and how far its upper half does."""
    summit, lowest_yet = ratio[0], np.minimum.accumulate(ratio)
    # A rise back to well above a dip is the next peak.
    is_next = (ratio > 2 * lowest_yet) & (lowest_yet < summit / 2) | (ratio > 1.5 * summit)
    floor = max(1.0, lowest_yet[np.argmax(is_next) if is_next.any() else -1])
    height = max(summit - floor, 0.0)
    end = floor + np.clip(END_RISE * floor, END_SHARES[0] * height, END_SHARES[1] * height)
    reaches = (int(np.count_nonzero(lowest_yet[1:] > level)) for level in (end, floor + height / 2))
    return next(reaches), next(reaches)
