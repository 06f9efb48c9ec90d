"""A check of HDF5 files, which NetCDF, MATLAB 7.3 and SNIRF all are."""

from pathlib import Path

from lspca.errors import InputError
from lspca.io.heaps import has_broken_heap


def is_hdf5(path: Path) -> bool:
    """Whether a file is HDF5."""
    import h5py

    return bool(h5py.is_hdf5(path))


def count_values(path: Path, *, only_vectors: bool = False) -> int:
    """Count the values in a file, refusing one that is damaged or fetches any from elsewhere."""
    import h5py

    if has_broken_heap(path):
        raise InputError(f"{path.name} is damaged. Copy or export it again.")
    sizes: list[int] = []

    def points_outside(name: str, link: object) -> bool | None:
        if isinstance(link, h5py.ExternalLink):
            return True
        if isinstance(link, h5py.HardLink) and isinstance(item := file[name], h5py.Dataset):
            sizes.append(0 if only_vectors and item.ndim > 1 else item.size or 0)
            if item.external or item.is_virtual:
                return True
        return None

    with h5py.File(path, "r") as file:
        if file.visititems_links(points_outside):
            raise InputError(
                f"{path.name} refers to data in other files, which are not read. "
                "Save it again with the samples inside."
            )
    return sum(sizes)
