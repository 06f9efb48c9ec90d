"""The frequencies at which people can be compared, whatever was done to their recordings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lspca.common import (
    DEEPEST_DB,
    BoolArray,
    FloatArray,
    GridView,
    InputError,
    PassBand,
    joined_bands,
)

SAME_EDGE, SAME_EDGE_HZ = 0.2, 0.5  # the edges of one filter scatter by this share, plus these Hz
SAME_GAIN_DB = 4.0  # likewise its gain, between the quartiles of the people
MINORITY = 0.2  # of the people; the slopes of fewer cannot move a group's mean
FLAT_DB = -0.3  # a smaller loss cannot pass for a difference
SAME_RESOLUTION = 1.5  # ratio of bandwidths
EPOCH_CELLS = 2.0  # at the low end, which short epochs distort; in their bandwidths


class SharedBand(NamedTuple):
    """The pass band of the mean spectrum, and the range that a comparison uses."""

    pass_band: PassBand
    compared: tuple[float, float]
    filters_differ: bool


def shared_band(members: Sequence[GridView], frequencies: FloatArray) -> SharedBand:
    """Intersect the pass bands. If the filters differ, their slopes are not compared either."""
    bands, widths = [each.pass_band for each in members], [each.bandwidth for each in members]
    passed = np.array([each.passes(frequencies) for each in bands])
    gains = np.array([each.power_gain(frequencies) for each in bands])
    decibels = 10 * np.log10(gains.clip(10 ** (DEEPEST_DB / 5)))
    used: BoolArray = np.logical_and.reduce(passed)
    if not used.any():
        raise InputError(
            "The recordings were filtered to bands that have no frequency in common. "
            "Use the unfiltered recordings, or leave some out."
        )
    near = frequencies + np.outer([-1, 0, 1], SAME_EDGE * frequencies + SAME_EDGE_HZ)
    clear = np.mean([each.passes(near.clip(frequencies[0])).all(axis=0) for each in bands], axis=0)
    spread = np.ptp(np.quantile(decibels[:, used], [0.25, 0.75], axis=0), axis=0)
    is_split = np.minimum(clear, (~passed).mean(axis=0)) >= MINORITY
    differ = bool(is_split.any() or spread.max() > SAME_GAIN_DB)
    if differ:
        flat = used & (np.quantile(decibels, MINORITY / 2, axis=0) >= FLAT_DB)
        used = _widest_run(flat, frequencies) if flat.any() else used
    # Short epochs can be neither high-pass filtered nor resolved like continuous data.
    is_filtered = {bool(each.prepared.get("highpass")) for each in members if each.prepared}
    if len(is_filtered) > 1 or max(widths) > SAME_RESOLUTION * min(widths):
        above = frequencies >= frequencies[0] + EPOCH_CELLS * max(widths)
        used = used & above if (used & above).sum() > used.sum() / 2 else used
    low, high = frequencies[used][[0, -1]].tolist()
    stop_bands = joined_bands(band for each in bands for band in each.stop_bands)
    gain = np.column_stack([frequencies, decibels.mean(axis=0).round(1)]).tolist()
    return SharedBand(PassBand(stop_bands, gain if stop_bands else ()), (low, high), differ)


def _widest_run(marked: BoolArray, frequencies: FloatArray) -> BoolArray:
    """The run that covers the most octaves."""
    runs = np.cumsum(~marked)
    return marked & (runs == np.bincount(runs[marked], 1 / frequencies[marked]).argmax())
