"""The shape of one peak: where it ends, where its top is, and how certain that top is."""

from typing import NamedTuple

import numpy as np

from lspca.common import FloatArray
from lspca.detection.scan import Box, running_mean
from lspca.detection.thresholds import PEAK

_SIGMAS_PER_WIDTH = 2.355  # of a Gaussian at half its height


class Outline(NamedTuple):
    """Places are numbers of frequencies."""

    band: slice
    core: slice  # down to half the height
    top: int
    margin: float  # half the 95% interval of the top
    shape: FloatArray  # over the band: 1 at the top, and positive


def outline(
    power: FloatArray, background: FloatArray, box: Box, cell: int, per_bin: float
) -> Outline:
    """Measure the peak in `box`, on one unsmoothed spectrum and its background."""
    # A low peak needs more smoothing than a tall one before its shape can be seen.
    height = max(power[box.band].sum() / background[box.band].sum(), 1.1)
    enough = (height / (height - 1) / PEAK.shape_error) ** 2 / per_bin
    smoothing = max(cell, min(box.width // 2, round(enough)))
    ratio = running_mean(power / background, smoothing)
    summit = box.start + int(ratio[box.band].argmax())
    reach = PEAK.reach * max(box.width, cell)
    (low, low_half), (high, high_half) = (
        _descent(side[: reach + 1]) for side in (ratio[summit::-1], ratio[summit:])
    )
    least = (cell + 1) // 2  # nothing is narrower than the resolution
    band = slice(max(0, summit - max(low, least)), min(len(power), summit + max(high, least) + 1))
    core = slice(summit - low_half, summit + high_half + 1)

    # A top that is flat or ragged has no one highest point, so it is smoothed to its own width.
    sigma = max(1.0, min(core.stop - core.start, 2 * box.width) / _SIGMAS_PER_WIDTH)
    at = np.arange(band.start, band.stop)
    excess = (power - background)[band]
    distance = (at[:, None] - at) / sigma
    kernel = np.exp(-0.5 * distance**2)
    smoothed = kernel @ excess
    first = core.start - band.start
    best = first + int(smoothed[first : core.stop - band.start].argmax())
    slope, bend = distance[best] * kernel[best], (1 - distance[best] ** 2) * kernel[best]
    noise = running_mean(power, max(1, round(sigma)))[band] / np.sqrt(per_bin)
    scatter = np.linalg.norm(slope * noise)
    error = sigma * scatter / max(bend @ excess, scatter * sigma / len(at))
    shape = np.clip(smoothed / (abs(smoothed[best]) or 1.0), 0.01, 0.99)
    shape[best] = 1
    return Outline(band, core, band.start + best, PEAK.errors_for_95 * error + 0.5, shape)


def _descent(ratio: FloatArray) -> tuple[int, int]:
    """Going down from the summit, how far the peak reaches, and how far its upper half does."""
    summit, minimum = ratio[0], np.minimum.accumulate(ratio)
    # A rise back to well above a dip is the next peak.
    is_next = (ratio > 2 * minimum) & (minimum < summit / 2) | (ratio > 1.5 * summit)
    floor = max(1.0, minimum[np.argmax(is_next) if is_next.any() else -1])
    height = max(summit - floor, 0.0)
    least, most = PEAK.end_shares
    end = floor + np.clip(PEAK.end_rise * floor, least * height, most * height)
    reaches = (int(np.count_nonzero(minimum[1:] > level)) for level in (end, floor + height / 2))
    return next(reaches), next(reaches)
