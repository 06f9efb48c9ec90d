"""Saved results: NetCDF-4 with the main result at the root and the rest in groups."""

import os
from collections.abc import Callable
from numbers import Integral
from pathlib import Path
from typing import TypeVar

import h5py
import numpy as np
import pandas as pd
import xarray as xr

from lspca.common import (
    Analysis,
    InputError,
    ProcessEndedError,
    View,
    __version__,
    max_upload_bytes,
    own_process,
)
from lspca.recordings import arrays_inside, has_broken_heap, links_in
from lspca.results.descriptions import described, undescribed
from lspca.results.encoding import decoded, encoded, text_checksum
from lspca.results.files import atomic_write
from lspca.results.fits import ANALYSIS_PARTS
from lspca.results.hdf5 import write_netcdf
from lspca.results.registry import KINDS, Result, checked_parts, find_fault, from_parts
from lspca.results.suffixes import check_suffix

T = TypeVar("T")

_LOAD_TIMEOUT = 600  # seconds; the largest allowed file loads much faster
FORMAT_VERSION = 3
FORMAT_ATTRIBUTE = "lspca_format_version"
KIND_ATTRIBUTE = "lspca_result"
WRITER_ATTRIBUTE = "lspca_version"
CHECKSUM_ATTRIBUTE = "lspca_text_checksum"
# Only a notice, because other NetCDF tools may edit the text on purpose.
TEXT_CHANGED = (
    "Text in the saved file (names, notes or settings) has changed since it was saved. "
    "Unless it was edited on purpose, the file is damaged: copy it again."
)


def save(fit: xr.Dataset | Analysis | pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a result to a NetCDF file. The file is whole or untouched.

    Parameters
    ----------
    fit
        A fit, a whole `Analysis`, the table of `review`, or any other result that `load` gives.
    path
        The file, usually ending in .nc. The suffix of another format is refused. An existing
        file is replaced.

    Examples
    --------
    >>> import lspca, pathlib, tempfile
    >>> fit = lspca.fit(lspca.simulate(p=8, n=256), s=5, eta=50, theta=0.6)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lspca.save(fit, pathlib.Path(folder, "fit.nc"))
    ...     lspca.load(pathlib.Path(folder, "fit.nc")).identical(fit)
    True
    """
    kind, parts = checked_parts(fit)
    check_suffix(path, "save")
    groups = {_group(name, kind): encoded(described(part)) for name, part in parts.items()}
    groups["/"].attrs |= {
        FORMAT_ATTRIBUTE: FORMAT_VERSION,
        KIND_ATTRIBUTE: kind,
        WRITER_ATTRIBUTE: __version__,
        CHECKSUM_ATTRIBUTE: text_checksum(parts.values()),  # HDF5 checks only numbers
    }
    with atomic_write(path) as partial:
        write_netcdf(partial, groups)


def load(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read the result from a file that `save` wrote, in any format version so far.

    Parameters
    ----------
    path
        The file. It is refused, with the reason, if it is damaged, newer or not LSPCA's.

    Returns
    -------
    xarray.Dataset
        The result, identical to the one that was saved. For an `Analysis`, this is its fit.

    Examples
    --------
    >>> import lspca, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "classical.nc")
    ...     lspca.save(lspca.classical(lspca.simulate(p=8, n=256), eta=50), path)
    ...     lspca.load(path)["loadings"].shape
    (128, 8, 1)
    """
    kind, parts = _read(Path(path).expanduser())
    return parts[kind]


def load_analysis(path: str | os.PathLike[str]) -> Analysis:
    """Read a saved fit with all that was saved beside it.

    Parameters
    ----------
    path
        As for `load`.

    Returns
    -------
    Analysis
        The parts that were not saved are None.

    Examples
    --------
    >>> import lspca, pathlib, tempfile
    >>> x = lspca.simulate(p=8, n=256)
    >>> both = lspca.Analysis(lspca.fit(x, s=5, eta=50, theta=0.6), lspca.classical(x, eta=50))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lspca.save(both, pathlib.Path(folder, "both.nc"))
    ...     again = lspca.load_analysis(pathlib.Path(folder, "both.nc"))
    >>> again.classical.identical(both.classical), again.tuning
    (True, None)
    """
    file = Path(path).expanduser()
    kind, parts = _read(file)
    if kind != "fit":
        raise InputError(
            f"{file.name} holds a {KINDS[kind].noun}, not a single fit. Open it with lspca.load."
        )
    return Analysis(**parts)


def load_whole(path: Path) -> Result:
    """Read a fit as an `Analysis`, and any other kind of result as its Dataset."""
    return from_parts(*_read(path))


def load_apart(loader: Callable[[Path], T], file: Path) -> T:
    """Run a loader in another process, so that a damaged file cannot crash the caller."""
    try:
        with own_process() as process:
            return process.call(loader, file.resolve(), seconds=_LOAD_TIMEOUT)
    except ProcessEndedError:
        raise _damaged(file, "it cannot be read to the end") from None


def saved_kind(path: str | os.PathLike[str]) -> str | None:
    """Give the kind of result in a saved file of any version, or None for any other file."""
    file = Path(path).expanduser()
    try:
        with h5py.File(file, "r") as root:
            if FORMAT_ATTRIBUTE not in root.attrs:
                return None
            # HDF5 hangs when it reads text from a broken heap. `load` reports the damage.
            return "fit" if has_broken_heap(file) else _stated_kind(root)
    except (OSError, RuntimeError, KeyError, ValueError):
        return None


def _read(file: Path) -> tuple[str, dict[str, xr.Dataset]]:
    if not file.is_file():
        raise InputError(f"There is no file named {file.name}. Check its name and folder.")
    try:
        version, kind, beside = _inspect(file)
        parts = {name: _read_part(file, _group(name, kind)) for name in (kind, *beside)}
        parts = {name: _with_inherited(part, parts[kind]) for name, part in parts.items()}
        for name in (FORMAT_ATTRIBUTE, KIND_ATTRIBUTE, WRITER_ATTRIBUTE):
            parts[kind].attrs.pop(name, None)
        checksum = parts[kind].attrs.pop(CHECKSUM_ATTRIBUTE, None)
        is_edited = checksum not in (None, text_checksum(parts.values()))
        for older in range(version, FORMAT_VERSION):
            if upgrade := KINDS[kind].upgrades.get(older):
                parts = {name: upgrade(part) for name, part in parts.items()}
        fault = find_fault(kind, parts)
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"{file.name} may not be read. Check its permissions.") from error
    # HDF5 and the layers above it report damage through nearly every built-in exception.
    except Exception as error:
        raise _damaged(file, "it cannot be read to the end") from error
    if fault:
        raise _damaged(file, fault)
    if is_edited:
        parts[kind].attrs["notices"] = [TEXT_CHANGED, *View(parts[kind]).notices]
    return kind, parts


def _group(part: str, kind: str) -> str:
    return "/" if part == kind else part


def _read_part(file: Path, group: str) -> xr.Dataset:
    stored = xr.load_dataset(
        file, group=group, engine="h5netcdf", decode_times=False, decode_timedelta=False
    )
    return undescribed(decoded(stored))


def _with_inherited(part: xr.Dataset, root: xr.Dataset) -> xr.Dataset:
    """xarray's DataTree writes an axis's labels only once, at the root."""
    shared = [dim for dim in part.dims if dim not in part.coords and dim in root.coords]
    return part.assign_coords({dim: root[dim].variable for dim in shared})


def _inspect(file: Path) -> tuple[int, str, list[str]]:
    """Check a file without reading its data, and give its version, kind and further parts."""
    if not h5py.is_hdf5(file):
        raise _foreign(file)
    if has_broken_heap(file):
        raise _damaged(file, "its text cannot be read")
    with h5py.File(file, "r") as root:
        version, kind = _checked_version(file, root.attrs.get(FORMAT_ATTRIBUTE)), _stated_kind(root)
        if kind not in KINDS:
            raise InputError(
                f"{file.name} holds a kind of result, {kind!r}, that this LSPCA does not know. "
                "Upgrade LSPCA to open it."
            )
        _check_contents(file, root)
        groups = [
            name for name in ANALYSIS_PARTS if name in root and isinstance(root[name], h5py.Group)
        ]
        return version, kind, groups


def _stated_kind(root: h5py.File) -> str:
    stated = np.ravel(root.attrs.get(KIND_ATTRIBUTE, "fit")).item()  # version 1 has only fits
    return stated.decode() if isinstance(stated, bytes) else str(stated)


def _checked_version(file: Path, stored: object) -> int:
    if stored is None:
        raise _foreign(file)
    # NetCDF tools store a single number as an array of one.
    version = stored.item() if hasattr(stored, "item") else stored
    if not isinstance(version, Integral) or int(version) < 1:
        raise _damaged(file, "its format version is not a version number")
    if int(version) > FORMAT_VERSION:
        raise InputError(
            f"{file.name} was saved by a newer LSPCA, in format version {version}, and this one "
            f"reads up to version {FORMAT_VERSION}. Upgrade LSPCA to open it."
        )
    return int(version)


def _check_contents(file: Path, root: h5py.File) -> None:
    links = links_in(root)
    size = sum(array.nbytes for array in arrays_inside(root, links, file.name))
    # Every group is loaded whole, so links to one array could get round the size limit.
    if any(isinstance(link, h5py.SoftLink) for link in links.values()):
        raise _damaged(file, "it holds links, which are never followed")
    if size > max_upload_bytes():
        raise InputError(
            f"{file.name} unpacks to {size:,} bytes, over the limit of {max_upload_bytes():,}. "
            "If you trust the file, raise LSPCA_MAX_UPLOAD_BYTES."
        )


def _foreign(file: Path) -> InputError:
    return InputError(
        f"{file.name} is not an analysis saved by LSPCA. If it is a recording, open it as one."
    )


def _damaged(file: Path, fault: str) -> InputError:
    return InputError(f"{file.name} is damaged: {fault}. Copy it again, or save the analysis anew.")
