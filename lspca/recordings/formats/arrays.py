"""NumPy, R and NetCDF files. Nothing in them is unpickled or evaluated."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lspca.common import InputError, check_size, check_whole
from lspca.recordings.archives import unzip
from lspca.recordings.contents import Contents, ReadRequest
from lspca.recordings.hdf5 import count_values, is_hdf5
from lspca.recordings.tables.columns import frame_contents
from lspca.recordings.variables import variables_contents

# Arrays up to this size are simply loaded.
_SMALL_BYTES = 1 << 20


@dataclass(frozen=True)
class _StoredArray:
    """A .npy file that is mapped again for each slice, so that its memory is released."""

    path: Path
    shape: tuple[int, ...]
    dtype: np.dtype

    def __getitem__(self, key: Any) -> np.ndarray:
        return np.array(np.load(self.path, mmap_mode="r")[key])


def open_npy(request: ReadRequest) -> Contents:
    """Describe a NumPy array."""
    try:
        array = _load_npy(request.path)
    except ValueError as error:
        raise InputError(
            f"{request.path.name} is cut short or holds Python objects, which are never loaded "
            "because they can run code. Save the samples as a plain array of numbers."
        ) from error
    if array.dtype.names:
        check_size(array.shape[0], len(array.dtype.names))
        return frame_contents(pd.DataFrame(array[:]), request.options)
    return variables_contents({"array": array}, request.options)


def open_npz(request: ReadRequest) -> Contents:
    """Describe the samples in a NumPy archive."""
    variables: dict[str, Any] = {}
    for path in unzip(request.path, request.scratch / "arrays", request.progress):
        try:
            variables[path.stem] = _load_npy(path)
        except ValueError:
            variables[f"{path.stem} (pickled, never loaded)"] = None
    return variables_contents(variables, request.options)


def open_r(request: ReadRequest) -> Contents:
    """Describe a matrix, time series or data frame in an uncompressed .rda or .rds file."""
    import rdata

    check_whole(request.path.stat().st_size // 8, request.path.name)
    constructors: dict[Any, Callable[..., Any]] = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        # A time series may count in years or any other unit, so only its values are kept.
        **dict.fromkeys(("ts", "mts"), lambda values, _: values),
        "POSIXct": lambda seconds, _: pd.to_datetime(seconds, unit="s"),
        "Date": lambda days, _: pd.to_datetime(days, unit="D"),
    }
    with request.path.open("rb") as file:
        extension = ".rda" if file.read(2) == b"RD" else ".rds"
    with warnings.catch_warnings(action="ignore"):
        parsed = rdata.parser.parse_file(request.path, extension=extension)
        value = rdata.conversion.convert(parsed, constructors, default_encoding="utf-8")
    return variables_contents(value if isinstance(value, dict) else {"x": value}, request.options)


def open_netcdf(request: ReadRequest) -> Contents:
    """Describe the samples in a NetCDF or plain HDF5 file, which stays open until the read ends."""
    path = request.path
    if is_hdf5(path):
        # Coordinates and other vectors are loaded whole; matrices only in part.
        check_whole(count_values(path, only_vectors=True), path.name)
        dataset = xr.open_dataset(path, engine="h5netcdf", phony_dims="sort", cache=False)
    else:
        dataset = xr.open_dataset(path, engine="scipy", cache=False)
    request.cleanup.enter_context(dataset)
    if "lspca_format_version" in dataset.attrs:
        raise InputError(
            f"{path.name} is a saved LSPCA result, not a recording. Open it with `lspca.load`."
        )
    variables = {**dataset.attrs, **{str(name): dataset[name] for name in dataset.variables}}
    return variables_contents(variables, request.options)


def _load_npy(path: Path) -> Any:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    is_small = array.nbytes < _SMALL_BYTES
    return np.array(array) if is_small else _StoredArray(path, array.shape, array.dtype)
