"""Saved analyses: NetCDF-4 with the fit at the root and the rest in groups."""

import os
from numbers import Integral
from pathlib import Path

import h5py
import xarray as xr

from lspca.common.analysis import Analysis
from lspca.common.errors import InputError
from lspca.common.limits import max_upload_bytes
from lspca.common.version import __version__
from lspca.recordings.hdf5 import arrays_inside, links_in
from lspca.recordings.heaps import has_broken_heap
from lspca.results.atomic import atomic_write
from lspca.results.attributes import decoded, encoded, text_checksum
from lspca.results.schema import PARTS, as_analysis, find_fault

FORMAT_VERSION = 1
FORMAT_ATTRIBUTE = "lspca_format_version"
WRITER_ATTRIBUTE = "lspca_version"
CHECKSUM_ATTRIBUTE = "lspca_text_checksum"
# Not a refusal: other NetCDF tools may edit the text on purpose.
TEXT_CHANGED = (
    "Text in the saved file (names, notes or settings) has changed since it was saved. "
    "Unless it was edited on purpose, the file is damaged: copy it again."
)
# Sparse loadings are mostly zeros, which the fastest level packs; the checksum exposes damage.
STORAGE = {"zlib": True, "complevel": 1, "fletcher32": True}


def save(fit: xr.Dataset | Analysis, path: str | os.PathLike[str]) -> None:
    """Write a fit, or a whole `Analysis`, to a NetCDF file. The file is whole or untouched."""
    analysis = as_analysis(fit)
    parts = {
        _group(name): encoded(part)
        for name in PARTS
        if (part := getattr(analysis, name)) is not None
    }
    parts["/"].attrs |= {
        FORMAT_ATTRIBUTE: FORMAT_VERSION,
        WRITER_ATTRIBUTE: __version__,
        CHECKSUM_ATTRIBUTE: _checksum(analysis),
    }
    with atomic_write(path) as partial:
        for group, part in parts.items():
            numeric = [n for n, v in part.variables.items() if v.ndim and v.dtype.kind in "biufc"]
            part.to_netcdf(
                partial,
                mode="w" if group == "/" else "a",
                group=group,
                engine="h5netcdf",
                encoding={name: dict(STORAGE) for name in numeric},
            )


def load(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read the fit from a file that `save` wrote. It is identical to the one that was saved."""
    return load_analysis(path).fit


def load_analysis(path: str | os.PathLike[str]) -> Analysis:
    """Read all that `save` wrote; the parts that were not saved are None."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"There is no file named {file.name}. Check its name and folder.")
    try:
        analysis = Analysis(**{name: _read_part(file, name) for name in _inspect(file)})
        fault = find_fault(analysis)
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"{file.name} may not be read. Check its permissions.") from error
    # HDF5 and the layers above it report damage through nearly every built-in exception.
    except Exception as error:
        raise _damaged(file, "it cannot be read to the end") from error
    if fault:
        raise _damaged(file, fault)
    for name in (FORMAT_ATTRIBUTE, WRITER_ATTRIBUTE):
        analysis.fit.attrs.pop(name, None)
    if analysis.fit.attrs.pop(CHECKSUM_ATTRIBUTE, None) not in (None, _checksum(analysis)):
        analysis.fit.attrs["notices"] = [TEXT_CHANGED, *analysis.fit.attrs.get("notices", [])]
    return analysis


def is_saved_analysis(path: str | os.PathLike[str]) -> bool:
    """Tell a saved analysis, of any version, from a recording or any other file."""
    try:
        with h5py.File(Path(path).expanduser(), "r") as root:
            return FORMAT_ATTRIBUTE in root.attrs
    except (OSError, RuntimeError, KeyError, ValueError):
        return False


def _checksum(analysis: Analysis) -> str:
    """HDF5 checks its numbers, but not its text."""
    return text_checksum(part for name in PARTS if (part := getattr(analysis, name)) is not None)


def _group(part: str) -> str:
    return "/" if part == "fit" else part


def _read_part(file: Path, part: str) -> xr.Dataset:
    return decoded(
        xr.load_dataset(
            file, group=_group(part), engine="h5netcdf", decode_times=False, decode_timedelta=False
        )
    )


def _inspect(file: Path) -> list[str]:
    """Check a file before any of its data are read, and list the parts that it holds."""
    if not h5py.is_hdf5(file):
        raise _foreign(file)
    if has_broken_heap(file):
        raise _damaged(file, "its text cannot be read")
    with h5py.File(file, "r") as root:
        _check_version(file, root.attrs.get(FORMAT_ATTRIBUTE))
        _check_contents(file, root)
        return [name for name in PARTS if _group(name) in root]


def _check_version(file: Path, stored: object) -> None:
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


def _check_contents(file: Path, root: h5py.File) -> None:
    links = links_in(root)
    size = sum(array.nbytes for array in arrays_inside(root, links, file.name))
    # Every group is loaded whole, so more names for one array would get round the limit.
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
