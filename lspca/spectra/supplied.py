"""Spectral matrices that the user estimated elsewhere."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from lspca.common import ComplexArray, FloatArray, InputError
from lspca.kernels import Tick, adjoint, factorise_in_place, squared_norm
from lspca.recordings import make_recording

_ROUNDING = 1e-5  # relative error to allow; matrices may have been stored in single precision


class Supplied(NamedTuple):
    """Factored matrices, with a one-sample recording that carries their channels and rate."""

    factor: ComplexArray
    frequencies: FloatArray
    step: float
    template: xr.DataArray
    notices: list[str]


def looks_like_matrices(data: Any) -> bool:
    """Whether `data` is a stack of complex matrices, which no recording is."""
    return isinstance(data, np.ndarray | xr.DataArray) and data.ndim == 3 and data.dtype.kind == "c"


def factor_supplied(
    data: Any, frequencies: ArrayLike | None, sfreq: float | None, tick: Tick
) -> Supplied:
    """Check and factor matrices (frequency, channel, channel). A DataArray's labels are kept."""
    matrices = _checked_matrices(data)
    n_frequencies, p, _ = matrices.shape
    names = None
    if isinstance(data, xr.DataArray):
        along, across = data.dims[:2]
        if frequencies is None and along in data.coords:
            frequencies = data[along].values
        if across in data.coords:
            names = [str(name) for name in data[across].values]
    if frequencies is None:
        frequencies = np.arange(1, n_frequencies + 1) * (sfreq or 1.0) / (2 * n_frequencies)
    grid, step = _checked_grid(frequencies, n_frequencies, sfreq)
    trace = np.einsum("fii->", matrices).real
    factor = factorise_in_place(matrices, tick)
    notices = []
    if squared_norm(factor).sum() > trace * (1 + _ROUNDING):
        notices.append("The supplied matrices had negative eigenvalues, which were set to zero.")
    template = make_recording(np.zeros((1, p)), names, sfreq=sfreq)
    return Supplied(factor, grid, step, template, notices)


def _checked_matrices(data: Any) -> ComplexArray:
    try:
        matrices = np.array(data, dtype=complex, order="C")
    except (TypeError, ValueError):
        raise InputError("The supplied matrices are not numbers. Give a numeric array.") from None
    shape = matrices.shape
    if len(shape) != 3 or shape[1] != shape[2] or 0 in shape:
        raise InputError(
            f"The supplied matrices have shape {shape}. Give an array of shape "
            "(frequency, channel, channel)."
        )
    for number, matrix in enumerate(matrices):
        if not np.isfinite(matrix).all():
            raise InputError(
                f"Supplied matrix {number} has missing (NaN) or infinite values. Leave it out."
            )
        if np.abs(matrix - adjoint(matrix)).max() > _ROUNDING * np.abs(matrix).max():
            raise InputError(
                f"Supplied matrix {number} is not Hermitian. Give spectral matrices, with "
                "frequency along the first axis and both triangles filled in."
            )
    return matrices


def _checked_grid(values: ArrayLike, count: int, sfreq: float | None) -> tuple[FloatArray, float]:
    grid = np.asarray(values)
    if grid.shape != (count,) or grid.dtype.kind not in "iuf":
        raise InputError(f"frequencies must be {count} numbers, one for each supplied matrix.")
    nyquist = (sfreq or 1.0) / 2
    step = float(grid[-1] - grid[0]) / (count - 1) if count > 1 else nyquist
    if not (grid[0] >= 0 and step > 0 and np.allclose(np.diff(grid), step, rtol=1e-2, atol=0)):
        raise InputError("frequencies must rise in even steps from zero or above. Check the grid.")
    if grid[-1] > nyquist * (1 + _ROUNDING):
        raise InputError(
            f"frequencies reach {grid[-1]:g}, but the sampling rate allows up to {nyquist:g}. "
            "Give the rate as sfreq."
        )
    return grid.astype(np.float64), step
