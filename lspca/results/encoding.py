"""Convert a dataset to and from types that every NetCDF tool can read.

Attributes other than numbers and text become JSON. A complex variable becomes two real ones.
"""

import json
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from lspca.common import InputError

# This attribute lists the attributes that are stored as JSON.
JSON_NAMES = "lspca_json_attributes"
PART_OF = "lspca_part_of"  # on each of the pair: the name of the complex variable
PARTS = ("real", "imag")


def encoded(dataset: xr.Dataset) -> xr.Dataset:
    """Copy a dataset into the form in which it is written."""
    return _split_complex(_with_attrs(dataset, _encode))


def decoded(dataset: xr.Dataset) -> xr.Dataset:
    """Undo `encoded`, and forget the file that the dataset came from."""
    return _with_attrs(_join_complex(dataset), _decode)


def text_checksum(datasets: Iterable[xr.Dataset]) -> str:
    """Digest the datasets' attributes and labels. Saving and loading leave the digest as it is."""
    texts = [sorted(_texts(dataset)) for dataset in datasets]
    return f"{zlib.crc32(json.dumps(texts).encode()):08x}"


def to_json(value: Any, indent: int | None = None) -> str:
    """Write JSON, converting NumPy's numbers and arrays to plain ones."""
    return json.dumps(value, indent=indent, default=_plain)


def _texts(dataset: xr.Dataset) -> Iterator[str]:
    for name, value in _encode(dataset.attrs).items():
        if isinstance(value, str) and name != JSON_NAMES:
            yield f"{name}={value}"
    for key, variable in dataset.variables.items():
        if variable.dtype.kind in "UOT":
            yield f"{key}={json.dumps(variable.values.tolist(), default=str)}"


def _with_attrs(dataset: xr.Dataset, convert: Callable[[Any], dict[str, Any]]) -> xr.Dataset:
    copy = dataset.copy()  # not `drop_encoding`, which copies the data
    copy.attrs, copy.encoding = convert(copy.attrs), {}
    for variable in copy.variables.values():
        variable.attrs, variable.encoding = convert(variable.attrs), {}
    return copy


def _encode(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    as_json = {name: to_json(value) for name, value in attrs.items() if not _is_native(value)}
    listing = {JSON_NAMES: json.dumps(list(as_json))} if as_json else {}
    return {**attrs, **as_json, **listing}


def _decode(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    values = {
        name: value.item() if isinstance(value, np.generic) else value
        for name, value in attrs.items()
    }
    for name in json.loads(values.pop(JSON_NAMES, "[]")):
        values[name] = json.loads(values[name])
    return values


def _is_native(value: Any) -> bool:
    if isinstance(value, str):
        # HDF5 text ends at a NUL and cannot hold a lone surrogate.
        return not any(c == "\0" or "\ud800" <= c <= "\udfff" for c in value)
    if isinstance(value, int):
        return not isinstance(value, bool) and abs(value) < 2**63
    return isinstance(value, float | np.integer | np.floating)


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise InputError(
        f"An attribute holds a {type(value).__name__}, which cannot be saved. Keep only text, "
        "numbers, None, lists and dictionaries in attrs."
    )


def _split_complex(dataset: xr.Dataset) -> xr.Dataset:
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


def _join_complex(dataset: xr.Dataset) -> xr.Dataset:
    """Undo `_split_complex`."""
    halves = {name: half for name, half in dataset.data_vars.items() if PART_OF in half.attrs}
    wholes = {}
    for name in dict.fromkeys(half.attrs[PART_OF] for half in halves.values()):
        real, imag = (halves[f"{name}_{part}"].variable for part in PARTS)
        # Not real + 1j * imag, which spreads a NaN to the other part.
        values = real.values.astype(np.result_type(real.dtype, np.complex64))
        values.imag = imag.transpose(*real.dims).values
        wholes[name] = (real.dims, values, {k: v for k, v in real.attrs.items() if k != PART_OF})
    return dataset.drop_vars(halves).assign(wholes)
