"""Attributes as NetCDF can hold them: numbers and text as they are, the rest as JSON."""

import json
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from lspca.common import InputError

# Lists the attributes beside it whose text is JSON.
JSON_NAMES = "lspca_json_attributes"


def encoded(dataset: xr.Dataset) -> xr.Dataset:
    """Copy a dataset, with its own and its variables' attributes ready to be written."""
    return _with_attrs(dataset, _encode)


def decoded(dataset: xr.Dataset) -> xr.Dataset:
    """Undo `encoded`, and forget the file that the dataset came from."""
    return _with_attrs(dataset, _decode)


def text_checksum(datasets: Iterable[xr.Dataset]) -> str:
    """Digest the datasets' attributes and labels, alike before saving and after loading."""
    texts = [sorted(_texts(dataset)) for dataset in datasets]
    return f"{zlib.crc32(json.dumps(texts).encode()):08x}"


def to_json(value: Any, indent: int | None = None) -> str:
    """Write JSON, taking NumPy's numbers and arrays for plain ones."""
    return json.dumps(value, indent=indent, default=_plain)


def _texts(dataset: xr.Dataset) -> Iterator[str]:
    for name, value in _encode(dataset.attrs).items():
        if isinstance(value, str) and name != JSON_NAMES:
            yield f"{name}={value}"
    for key, variable in dataset.variables.items():
        if variable.dtype.kind in "UOT":
            yield f"{key}={json.dumps(variable.values.tolist(), default=str)}"


def _with_attrs(dataset: xr.Dataset, convert: Callable[[Any], dict[str, Any]]) -> xr.Dataset:
    copy = dataset.copy().drop_encoding()
    copy.attrs = convert(copy.attrs)
    for variable in copy.variables.values():
        variable.attrs = convert(variable.attrs)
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
