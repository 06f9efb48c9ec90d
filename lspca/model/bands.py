"""Where a fit's bands lie, and the power that each channel has in them."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from lspca.common import BoolArray, ComplexArray, FitView, FloatArray, InputError, IntArray

# The edges of a band are often typed or read back from text; this share of a step forgives that.
EDGE_TOLERANCE = 1e-3


class Band(NamedTuple):
    """Some of a fit's frequencies, by number."""

    members: IntArray  # rising; a narrower peak inside the band has its own
    top: int | None  # a frequency of the significant peak that it is, if it is one


def run_bands(fit: FitView, tops: FloatArray) -> list[Band]:
    """Each run of selected frequencies is a band."""
    return [Band(run, _peak_of(fit, run, tops)) for run in _runs(fit)]


def peak_bands(fit: FitView, tops: FloatArray) -> list[Band]:
    """Each peak is a band. Frequencies that η adds beside it widen it; others make their own."""
    cell = fit.bandwidth / fit.step
    numbers, loose = np.full(len(tops), -1), []
    for run in _runs(fit):
        if (owned := run[~np.isnan(tops[run])]).size:
            nearest = owned[np.rint(np.interp(run, owned, np.arange(len(owned)))).astype(np.intp)]
            numbers[run] = np.searchsorted(fit.frequencies, tops[nearest]).clip(max=len(tops) - 1)
        else:
            loose.append(Band(run, None))
    peaks = [np.flatnonzero(numbers == number) for number in np.unique(numbers[numbers >= 0])]
    found = [
        Band(each, int(each[np.nanargmax(tops[each] * 0 + fit.score[each])])) for each in peaks
    ]
    widened = (
        band._replace(members=_resolved(band.members, cell, len(tops))) for band in found + loose
    )
    return sorted(widened, key=lambda band: (band.members[0], band.members[-1]))


def _runs(fit: FitView) -> list[IntArray]:
    runs = band_slices(fit.selected, fit.bandwidth / fit.step)
    return [np.arange(run.start, run.stop) for run in runs]


def _peak_of(fit: FitView, run: IntArray, tops: FloatArray) -> int | None:
    """A run is a peak if its maximum lies on one, and that peak's top lies in the run."""
    strongest = int(run[fit.eigenvalues[run].sum(axis=1).argmax()])
    low, high = fit.frequencies[run[[0, -1]]]
    return strongest if low - fit.bandwidth <= tops[strongest] <= high + fit.bandwidth else None


def _resolved(members: IntArray, cell: float, n_frequencies: int) -> IntArray:
    """Widen a band to the resolution, which is all that its place is known to."""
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
    """`band_power` without its labels, which take far longer to attach than it takes to compute."""
    view, span = FitView(fit), frequency_slice(fit, fmin, fmax)
    return channel_powers(view.loadings[span], view.eigenvalues[span]).sum(axis=0) * view.step


def channel_powers(loadings: ComplexArray, eigenvalues: FloatArray) -> FloatArray:
    """The diagonal of U Λ U†, as (frequency, channel)."""
    return ((loadings.real**2 + loadings.imag**2) @ eigenvalues[:, :, None])[:, :, 0]
