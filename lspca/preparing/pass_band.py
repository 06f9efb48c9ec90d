"""Find the filters that EEG went through before it arrived.

A filter's corner looks like a peak on every channel, and so does a generalized rhythm. But a rhythm
lifts a few eigenvalues of the spectral matrix, and a filter scales them all. So the filters are
read from the median eigenvalue, where it falls or rises more steeply than any EEG does.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np
from scipy import fft, ndimage

from lspca.common import (
    DEEPEST_DB,
    BoolArray,
    FloatArray,
    IntArray,
    PassBand,
    Prepared,
    joined_bands,
)
from lspca.preparing.bad_channels import window_starts, windows_of
from lspca.preparing.draft import Draft

WINDOW_SECONDS, SHORTEST_SECONDS = 4.0, 0.5
FEWEST_WINDOWS, MOST_WINDOWS, MOST_CHANNELS = 7, 60, 20
RANK_HZ, RANK_SHARE = (2.0, 40.0), 1e-3  # of the second eigenvalue there; less is rounding noise
# With a lower rank the median eigenvalue holds the rhythms, so peaks this wide are cut off first.
LOW_RANK, PEAK_OCTAVES = 8, 0.8
LINES_FROM_HZ, LINE_BINS = 15.0, 7

# The level is continued across a slope with this exponent. The recording's own, measured beside the
# slope, left more false rhythms at the corner.
USUAL_EXPONENT = 1.2
STEEPEST_EXPONENTS = (5.0, 7.5)  # of the slowest EEG in a ward, and of one channel above its beta
LEAST_FALL_DB = 8.0  # beyond the steepest EEG
LEAST_RISE_DB = 6.0  # generalized rhythmic delta stays under it
EDGE_DB = 5.0  # under the level at which a slope begins; about the cut-off of common filters
# The gain is least certain beside an edge, so a stop band is widened: in Hz below and above it.
MARGINS = (0.4, 0.9)
MOST_MARGIN = 0.4  # of the edge's frequency, so that a slow high-pass costs little
REACH = 1.15  # of a filter beyond the onset of its slope, as a ratio of frequencies
NARROW_BAND = 2.5  # the ratio of its ends; such a pass band shows no course to continue
RIPPLE_DB, RIPPLE_HZ = 2.5, 6.0  # of a pass band, and how far from its edge the gain follows it
FLOOR_DB = 35.0  # under the top; lower levels may be a stop band's ripples
HIGHEST_HIGH_PASS = 30.0  # Hz; above it, muscle can rise by `LEAST_RISE_DB`
DRIFT_HZ = 2.0  # no low-pass is sought below it, where drift and leakage fall steeply
SURE_RISE_DB = 20.0  # over the level at `DRIFT_HZ`; such a rise is a high-pass at any frequency
WIDEST_NOTCH = 2.0  # the ratio of its ends
RECOVERY_DB = 13.0  # the most that the level is lower after a notch
STATED_DB, STATED_REACH = 3.0, 1.5  # a header's filter has to show as this fall across its edge


class Slope(NamedTuple):
    """One side of a stop band, in Hz. The filter has no effect beyond `flat`."""

    edge: float
    flat: float


class Curve(NamedTuple):
    """The median eigenvalue in dB, and the steepest exponent that it has without a filter."""

    frequencies: FloatArray
    level: FloatArray
    steepest: float


NO_HIGH_PASS, NO_LOW_PASS = Slope(0.0, 0.0), Slope(np.inf, np.inf)


def find_pass_band(draft: Draft) -> None:
    """Note the stop bands and the gain of earlier filters."""
    recording = draft.recording
    if not (recording.is_eeg and recording.sfreq):
        return
    columns = draft.montage.inputs[:: 1 + (len(draft.montage.inputs) - 1) // MOST_CHANNELS]
    curve = median_eigenvalue(recording.samples, columns, draft.pieces(), recording.rate)
    found = pass_band_of(curve, recording.stated_band) if curve else PassBand()
    draft.outcome.update(cast(Prepared, found.as_stored()))
    low, high = draft.outcome["fmin"] or 0.1, draft.outcome["fmax"] or recording.rate / 2
    if stopped := found.stopped_text(low, high):
        draft.notices.append(
            f"The recording was filtered before, so no rhythm is looked for {stopped}."
        )


def median_eigenvalue(
    samples: FloatArray, columns: list[int], pieces: IntArray, rate: float
) -> Curve | None:
    """Estimate it from windows all over the `pieces`. None if there are too few samples."""
    lengths = np.diff(pieces)
    length = int(
        min(WINDOW_SECONDS * rate, lengths.max(), 2 * lengths.sum() / (FEWEST_WINDOWS + 1))
    )
    if length < max(SHORTEST_SECONDS * rate, 4 * LINE_BINS):
        return None
    starts = window_starts(pieces, length)
    starts = starts[:: 1 + len(starts) // MOST_WINDOWS]
    windows = windows_of(samples, columns, starts, length)
    windows = (windows - windows.mean(axis=2, keepdims=True)) * np.hanning(length)
    z = fft.rfft(windows)[..., 1:-1].transpose(2, 0, 1)
    rows, frequencies = np.hstack([z.real, z.imag]), np.arange(1, len(z) + 1) * rate / length
    matrices = rows.transpose(0, 2, 1) @ rows
    overall = np.linalg.eigvalsh(
        matrices[np.clip(frequencies, *RANK_HZ) == frequencies].sum(axis=0)
    )
    least = max(RANK_SHARE * overall[-2:][0], RANK_SHARE**3 * overall[-1])
    if not (rank := min(int(np.sum(overall > least)), len(starts))):
        return None
    values = np.linalg.eigvalsh(matrices)[:, -1 - rank // 2]
    level = 10 * np.log10(values.clip(1e-14 * values.max() or 1e-300))
    level = ndimage.median_filter(level, 3, mode="nearest")
    opened = ndimage.grey_opening(level, LINE_BINS, mode="nearest")
    level = np.where(frequencies < LINES_FROM_HZ, level, opened)
    if rank < LOW_RANK:
        level = _without_peaks(frequencies, level)
    return Curve(frequencies, level, STEEPEST_EXPONENTS[rank < LOW_RANK])


def _without_peaks(frequencies: FloatArray, level: FloatArray) -> FloatArray:
    """A morphological opening along the usual slope, which keeps troughs and steps."""
    reach, tilt = 2 ** (PEAK_OCTAVES / 2), USUAL_EXPONENT * _decibels(frequencies)
    near = list(
        map(slice, *np.searchsorted(frequencies, np.outer([1 / reach, reach], frequencies)))
    )
    lowest = np.array([(level + tilt)[each].min() for each in near])
    return np.minimum(level, np.array([lowest[each].max() for each in near]) - tilt)


def pass_band_of(curve: Curve, stated: Sequence[float | None]) -> PassBand:
    """Read the filters from the median eigenvalue, and from a header's `stated` cut-offs."""
    frequencies, slopes = curve.frequencies, list(_slopes(*curve))
    tilted = curve.level + USUAL_EXPONENT * _decibels(frequencies)

    def shows(edge: float | None, outward: float) -> bool:
        """Headers often hold the filters of a display, which never touched the samples."""
        at = np.multiply(edge or 0.0, [STATED_REACH**-outward, STATED_REACH ** (2 * outward)])
        inside, outside = np.interp(at, frequencies, tilted)
        return bool(edge and edge < frequencies[-1] and inside - outside >= STATED_DB)

    if (edge := stated[0]) and shows(edge, -1):
        slopes[0] = Slope(max(edge, slopes[0].edge), max(edge * STATED_REACH, slopes[0].flat))
    if (edge := stated[1]) and shows(edge, 1):
        flat = slopes[-1].flat if slopes[-1].edge < edge * STATED_REACH else edge / STATED_REACH
        slopes[-1] = Slope(min(edge, slopes[-1].edge), min(edge, flat))

    ends = np.array([NO_HIGH_PASS, *slopes, NO_LOW_PASS]).reshape(-1, 2, 2)
    stop_bands = [[low, high] for low, high in ends[..., 0].tolist() if low < high]
    is_flat = PassBand(ends[..., 1].tolist()).passes(frequencies)
    if not (is_passed := PassBand(stop_bands).passes(frequencies)).any() or not stop_bands:
        return PassBand()
    gain = _gain(curve, is_flat, is_passed, ends[..., 0].ravel())
    # Only the edge of a stop band follows the filter. Its ripples must not pass for signal.
    pieces = ndimage.label(gain > DEEPEST_DB)[0]
    gain[~np.isin(pieces, pieces[is_passed]) & (pieces > 0)] = 2 * DEEPEST_DB
    is_corner = np.r_[True, np.diff(gain) != 0] | np.r_[np.diff(gain) != 0, True]
    top = 2.0 * round(frequencies[-1])  # JSON has no infinity
    widened = (
        (max(0.0, low - MARGINS[0]), min(high + min(MARGINS[1], MOST_MARGIN * high), top))
        for low, high in stop_bands
    )
    return PassBand(
        joined_bands([round(low, 1), round(high, 1)] for low, high in widened),
        np.column_stack([frequencies.round(3), gain])[is_corner].tolist(),
    )


def _gain(curve: Curve, is_flat: BoolArray, is_passed: BoolArray, edges: FloatArray) -> FloatArray:
    """The dB by which the level differs from its course between the slopes."""
    frequencies, at = curve.frequencies, np.log(curve.frequencies)
    tilt = USUAL_EXPONENT * _decibels(frequencies)
    if not is_flat.any() or np.ptp(at[is_passed]) < np.log(NARROW_BAND):
        unfiltered = (curve.level + tilt)[is_passed].max()
    else:  # a slope may end on a rhythm that lifts even the median eigenvalue
        under = _without_peaks(frequencies, curve.level) + tilt
        unfiltered = np.interp(at, at[is_flat], under[is_flat])
    ripples = (np.abs(frequencies[:, None] - edges) < edges.clip(max=RIPPLE_HZ)).any(axis=1)
    return (curve.level + tilt - unfiltered).clip(2 * DEEPEST_DB, RIPPLE_DB * ripples).round(1)


def _slopes(frequencies: FloatArray, level: FloatArray, steepest: float) -> Iterator[Slope]:
    """The high-pass, both sides of each notch, and the low-pass, by rising frequency."""
    top = _top_of_rise(np.maximum(level, level.max() - FLOOR_DB), frequencies, 0)
    has_risen = level[top] >= level[0] + LEAST_RISE_DB and frequencies[top] < HIGHEST_HIGH_PASS
    start = min(int(np.searchsorted(frequencies, DRIFT_HZ)), len(level) - 1)
    has_risen |= level[top] >= level[start] + SURE_RISE_DB and top > start
    start = top if has_risen else start
    yield _slope(frequencies[top::-1], level[top::-1]) if has_risen else NO_HIGH_PASS
    while True:
        # The running minimum passes under the peaks, whose flanks are steep too.
        steep = np.minimum.accumulate(level[start:]) + steepest * _decibels(frequencies[start:])
        if not (has_fallen := np.maximum.accumulate(steep) - steep >= LEAST_FALL_DB).any():
            yield NO_LOW_PASS
            return
        fallen = start + int(has_fallen.argmax())
        onset = start + int(steep[: fallen - start].argmax())
        top = _top_of_rise(np.maximum(level, level[onset] - FLOOR_DB), frequencies, fallen)
        is_near = fallen < top and frequencies[top] <= WIDEST_NOTCH * frequencies[fallen]
        expected = level[onset] - USUAL_EXPONENT * _decibels(frequencies[top] / frequencies[onset])
        if not (is_near and level[top] >= expected - RECOVERY_DB):
            yield _slope(frequencies[onset:], level[onset:])
            return
        yield _slope(frequencies[onset:top], level[onset:top])
        yield _slope(frequencies[top:onset:-1], level[top:onset:-1])
        start = top


def _top_of_rise(level: FloatArray, frequencies: FloatArray, start: int) -> int:
    """Where the first marked rise after `start` ends; `start` if there is none."""
    has_risen = level[start:] - np.minimum.accumulate(level[start:]) >= LEAST_RISE_DB
    top = start + int(has_risen.argmax())
    while has_risen.any():
        ahead = level[top : top + max(3, top // 25)]
        if ahead.max() < level[top] + 0.3:
            break
        top += int(ahead.argmax())
    return top


def _slope(frequencies: FloatArray, level: FloatArray) -> Slope:
    """Measure a slope that runs from its onset down into a stop band."""
    fall = np.maximum.accumulate(level[0] - level)
    edge = np.interp(EDGE_DB, fall, frequencies)
    return Slope(float(edge), float(frequencies[0] * REACH ** np.sign(frequencies[0] - edge)))


def _decibels(values: FloatArray) -> FloatArray:
    return 10 * np.log10(values)
