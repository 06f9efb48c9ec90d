"""Where a fit's bands lie, and the power that each channel has in them."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from lspca.common import BoolArray, ComplexArray, FitView, FloatArray, InputError, IntArray
from lspca.detection import PeakMap

# In steps of the grid. A band's edges are often typed or parsed from text, and so are rounded.
EDGE_TOLERANCE = 1e-3


class Band(NamedTuple):
    """A band, as indices into a fit's frequencies."""

    members: IntArray  # ascending; those of a narrower peak inside the band are left out
    top: int | None  # an index within its significant peak, or None if the band is no peak


def run_bands(fit: FitView, found: PeakMap) -> list[Band]:
    """Each run of selected frequencies is a band."""
    return [Band(run, _peak_of(fit, run, found)) for run in _runs(fit)]


def peak_bands(fit: FitView, found: PeakMap) -> list[Band]:
    """Each peak is a band, widened by adjacent selected frequencies. Other runs are bands too."""
    tops, cell = found.tops, fit.bandwidth / fit.step
    numbers, loose = np.full(len(tops), -1), []
    for run in _runs(fit):
        if (owned := run[~np.isnan(tops[run])]).size:
            nearest = owned[np.rint(np.interp(run, owned, np.arange(len(owned)))).astype(np.intp)]
            numbers[run] = np.searchsorted(fit.frequencies, tops[nearest]).clip(max=len(tops) - 1)
        else:
            loose.append(Band(run, None))
    peaks = [np.flatnonzero(numbers == number) for number in np.unique(numbers[numbers >= 0])]
    bands = [
        Band(each, int(each[np.nanargmax(tops[each] * 0 + fit.score[each])])) for each in peaks
    ]
    widened = (
        band._replace(members=_widen_to_resolution(band.members, cell, len(tops)))
        for band in bands + loose
    )
    return sorted(widened, key=lambda band: (band.members[0], band.members[-1]))


def _runs(fit: FitView) -> list[IntArray]:
    runs = band_slices(fit.selected, fit.bandwidth / fit.step)
    return [np.arange(run.start, run.stop) for run in runs]


def _peak_of(fit: FitView, run: IntArray, found: PeakMap) -> int | None:
    """An index in the run's peak, if the run's maximum is in a peak whose top may be in the run."""
    strongest = int(run[fit.eigenvalues[run].sum(axis=1).argmax()])
    low, high = fit.frequencies[run[[0, -1]]]
    first, last = found.intervals[strongest]
    return strongest if low - fit.bandwidth <= last and first <= high + fit.bandwidth else None


def _widen_to_resolution(members: IntArray, cell: float, n_frequencies: int) -> IntArray:
    """Widen a band to the spectral resolution, since its position is known no more exactly."""
    size = min(round(cell) + 1, n_frequencies)
    if members[-1] - members[0] + 1 >= size:
        return members
    first = np.clip((members[0] + members[-1] + 1 - size) // 2, 0, n_frequencies - size)
    return np.arange(first, first + size)


def band_slices(selected: BoolArray, smoothing_steps: float) -> list[slice]:
    """Find the runs of `selected`, joined across gaps under half of `smoothing_steps`."""
    chosen = np.flatnonzero(selected)
    if not chosen.size:
        return []
    gaps = np.diff(chosen) - 1
    breaks = np.flatnonzero((gaps > 0) & (gaps >= smoothing_steps / 2))
    firsts, lasts = chosen[np.r_[0, breaks + 1]], chosen[np.r_[breaks, -1]]
    return [slice(int(first), int(last) + 1) for first, last in zip(firsts, lasts, strict=True)]


def frequency_slice(fit: xr.Dataset, fmin: float, fmax: float) -> slice:
    """Locate the frequencies from `fmin` to `fmax`, refusing a range that holds none."""
    view = FitView(fit)
    frequencies, slack = view.frequencies, EDGE_TOLERANCE * view.step
    inside = np.flatnonzero((frequencies >= fmin - slack) & (frequencies <= fmax + slack))
    if not inside.size:
        raise InputError(
            f"The fit has no frequency from fmin={fmin:g} to fmax={fmax:g}. Choose a range at "
            f"least {view.step:.3g} wide between {frequencies[0]:.4g} and "
            f"{frequencies[-1]:.4g} {view.frequency_units}."
        )
    return slice(int(inside[0]), int(inside[-1]) + 1)


def band_power_values(fit: xr.Dataset, fmin: float, fmax: float) -> FloatArray:
    """`band_power` as a plain array. Attaching labels takes far longer than the computation."""
    view, span = FitView(fit), frequency_slice(fit, fmin, fmax)
    return channel_powers(view.loadings[span], view.eigenvalues[span]).sum(axis=0) * view.step


def channel_powers(loadings: ComplexArray, eigenvalues: FloatArray) -> FloatArray:
    """The diagonal of U Λ U†, as (frequency, channel)."""
    return ((loadings.real**2 + loadings.imag**2) @ eigenvalues[:, :, None])[:, :, 0]
