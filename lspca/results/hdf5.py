"""Lay out datasets as NetCDF-4 with h5py, which is several times faster than through h5netcdf."""

import io
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np
import xarray as xr
from h5py import h5a, h5ds, h5s, h5t
from xarray.conventions import cf_encoder, encode_dataset_coordinates

from lspca.common import InputError, uninterrupted

_CHUNK_BYTES = 2**20
_TEXT = h5py.string_dtype()
_STORED_TEXT = h5t.py_create(_TEXT, logical=True)
_ONLY_AN_AXIS = "This is a netCDF dimension but not a netCDF variable.{:10}"  # NetCDF's own words


def write_netcdf(path: Path, groups: Mapping[str, xr.Dataset]) -> None:
    """Write encoded datasets by group. A failure of the disk raises a plain `OSError`."""
    with path.open("w+b", buffering=0) as disk, uninterrupted():
        file, n_axes = _UnfailingFile(disk), 0
        with h5py.File(file, "w", track_order=True) as root:
            for name, dataset in groups.items():
                group = root if name == "/" else root.create_group(name, track_order=True)
                _write_group(group, dataset, n_axes)
                n_axes += len(dataset.sizes)
    if file.error:
        raise file.error


class _UnfailingFile:
    """A file that moves into memory when the disk fails, since HDF5 crashes after a failed write.

    Starting in memory would add the size of the file to every command's peak.
    """

    def __init__(self, disk: BinaryIO) -> None:
        self._file = disk
        self.error: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)

    def write(self, data: Any) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[self._tried("write", rest) :]

    def truncate(self, size: int) -> None:
        self._tried("truncate", size)

    def _tried(self, method: str, argument: Any) -> Any:
        try:
            return getattr(self._file, method)(argument)
        except OSError as error:
            position = self._file.tell()
            self._file.seek(0)
            self.error, self._file = error, io.BytesIO(self._file.read())
            self._file.seek(position)
            return getattr(self._file, method)(argument)


def _write_group(group: h5py.Group, dataset: xr.Dataset, first_axis: int) -> None:
    variables, attrs = cf_encoder(*encode_dataset_coordinates(dataset))
    _write_attributes(group, attrs)
    axes = {}
    for number, (dim, size) in enumerate(dataset.sizes.items(), start=first_axis):
        if dim in variables:
            axes[dim] = _write_variable(group, dim, variables.pop(dim))
            axes[dim].make_scale(dim)
        else:
            # In NetCDF, only an unlimited axis can be empty.
            axes[dim] = group.create_dataset(dim, size, ">f4", maxshape=None if size else (None,))
            axes[dim].make_scale(_ONLY_AN_AXIS.format(size))
        axes[dim].attrs["_Netcdf4Dimid"] = np.int32(number)
    for name, variable in variables.items():
        stored = _write_variable(group, name, variable)
        for position, dim in enumerate(variable.dims):
            h5ds.attach_scale(stored.id, axes[dim].id, position)


def _write_variable(group: h5py.Group, name: Any, variable: xr.Variable) -> h5py.Dataset:
    is_misnamed = name in variable.dims and variable.ndim > 1  # it would be taken for an axis
    if not isinstance(name, str) or not name or "/" in name or is_misnamed:
        raise InputError(f"A variable named {name!r} cannot be saved. Rename it.")
    values, options = variable.values, dict[str, Any]()
    if values.dtype.kind == "O" and values.size:  # text or numbers, perhaps with gaps
        gaps = variable.isnull().values
        filler = np.nan if any(isinstance(each, Real) for each in values[~gaps]) else ""
        values = np.array(np.where(gaps, filler, values).tolist())
    if values.dtype.kind in "UOT":
        values = values.astype(object).astype(_TEXT)
    if not values.size:
        options["maxshape"] = tuple(size or None for size in values.shape)
    elif values.ndim and values.dtype.kind in "iuf":
        rows = int(np.clip(_CHUNK_BYTES // values[:1].nbytes, 1, len(values)))
        options = {"chunks": (rows, *values.shape[1:]), "fletcher32": True}  # it finds damage
        if _is_sparse(values):
            options |= {"compression": "gzip", "compression_opts": 1}
    attrs = dict(variable.attrs)
    if "_FillValue" in attrs:
        options["fillvalue"] = attrs["_FillValue"] = np.array([attrs["_FillValue"]], values.dtype)
    stored = group.create_dataset(name, values.shape, values.dtype, track_order=True, **options)
    if values.nbytes > _CHUNK_BYTES and "chunks" in options:  # whole, it might have to be copied
        for start in range(0, len(values), rows):
            stored[start : start + rows] = values[start : start + rows]
    elif values.size:
        stored.id.write(h5s.ALL, h5s.ALL, np.ascontiguousarray(values))
    _write_attributes(stored, attrs)
    return stored


def _write_attributes(owner: h5py.HLObject, attrs: Mapping[str, Any]) -> None:
    for name, value in attrs.items():
        if isinstance(value, str):  # there are hundreds, and `attrs` is slower
            text = np.array(value, _TEXT)
            h5a.create(owner.id, name.encode(), _STORED_TEXT, h5s.create(h5s.SCALAR)).write(text)
        else:
            owner.attrs[name] = value


def _is_sparse(values: np.ndarray) -> bool:
    """Whether compression pays. It takes only a twentieth off floats that all differ."""
    if values.dtype.kind != "f":
        return True
    sample = values[:: 1 + len(values) // 64]
    return bool(np.mean(np.isnan(sample) | (sample == 0)) > 0.2)
