"""Checks of HDF5 files, which saved analyses, NetCDF, MATLAB 7.3 and SNIRF all are."""

from pathlib import Path
from typing import TYPE_CHECKING

from lspca.common import InputError
from lspca.recordings.heaps import has_broken_heap

if TYPE_CHECKING:
    import h5py


def is_hdf5(path: Path) -> bool:
    """Whether a file is HDF5."""
    import h5py

    return bool(h5py.is_hdf5(path))


def links_in(file: "h5py.File") -> dict[str, object]:
    """Every link of a file by its place, without following any."""
    links: dict[str, object] = {}
    file.visititems_links(links.__setitem__)
    return links


def arrays_inside(file: "h5py.File", links: dict[str, object], name: str) -> list["h5py.Dataset"]:
    """List a file's arrays unread. HDF5 can point into other files, and an upload may not."""
    import h5py

    items = (file[place] for place, link in links.items() if isinstance(link, h5py.HardLink))
    arrays = [item for item in items if isinstance(item, h5py.Dataset)]
    is_linked = any(isinstance(link, h5py.ExternalLink) for link in links.values())
    if is_linked or any(array.is_virtual or array.external for array in arrays):
        raise InputError(
            f"{name} refers to data in other files, which are never read. "
            "Save it again with everything inside."
        )
    return arrays


def count_values(path: Path, *, only_vectors: bool = False) -> int:
    """Count the values in a recording, refusing one that is damaged or points elsewhere."""
    import h5py

    if has_broken_heap(path):
        raise InputError(f"{path.name} is damaged. Copy or export it again.")
    with h5py.File(path, "r") as file:
        arrays = arrays_inside(file, links_in(file), path.name)
        return sum(array.size or 0 for array in arrays if array.ndim < 2 or not only_vectors)
