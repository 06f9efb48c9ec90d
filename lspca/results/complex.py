"""Complex variables as pairs of real ones, since NetCDF has no complex type that all tools read."""

import numpy as np
import xarray as xr

from lspca.common import InputError

PART_OF = "lspca_part_of"  # on each of the pair: the name of the complex variable
PARTS = ("real", "imag")


def split_complex(dataset: xr.Dataset) -> xr.Dataset:
    """Replace each complex variable `x` with `x_real` and `x_imag`."""
    names = [name for name, array in dataset.data_vars.items() if array.dtype.kind == "c"]
    halves = {
        f"{name}_{part}": (whole.dims, getattr(whole.values, part), whole.attrs | {PART_OF: name})
        for name in names
        for whole in [dataset[name]]
        for part in PARTS
    }
    if taken := [name for name in halves if name in dataset.variables]:
        raise InputError(f"The name {taken[0]} is needed in the saved file. Rename that variable.")
    return dataset.drop_vars(names).assign(halves)


def join_complex(dataset: xr.Dataset) -> xr.Dataset:
    """Undo `split_complex`."""
    halves = {name: half for name, half in dataset.data_vars.items() if PART_OF in half.attrs}
    wholes = {}
    for name in dict.fromkeys(half.attrs[PART_OF] for half in halves.values()):
        real, imag = (halves[f"{name}_{part}"].variable for part in PARTS)
        # Not real + 1j * imag, which spreads a NaN to the other part.
        values = real.values.astype(np.result_type(real.dtype, np.complex64))
        values.imag = imag.transpose(*real.dims).values
        wholes[name] = (real.dims, values, {k: v for k, v in real.attrs.items() if k != PART_OF})
    return dataset.drop_vars(halves).assign(wholes)
