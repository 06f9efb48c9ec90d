"""Where a fit's bands lie, and the power that each channel has in them."""

import numpy as np
import xarray as xr

from lspca.common.aliases import BoolArray, ComplexArray, FloatArray
from lspca.common.errors import InputError
from lspca.common.views import FitView

# The edges of a band are often typed or read back from text; this share of a step forgives that.
EDGE_TOLERANCE = 1e-3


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
    return channel_sums(view.loadings[span], view.eigenvalues[span]) * view.step


def channel_sums(loadings: ComplexArray, eigenvalues: FloatArray) -> FloatArray:
    """The diagonal of U Λ U†, summed over frequency."""
    return np.einsum("fcj,fj->c", loadings.real**2 + loadings.imag**2, eigenvalues)
