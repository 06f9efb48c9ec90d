"""A file holds what its suffix says: a suffix that names another format is refused."""

import os
from pathlib import Path

from lspca.common import InputError

_TABLE = (".csv", ".tsv", ".txt")
# The suffixes that are true of `save`, of `report` and of each export that is not a table.
# Any plain text may be called .txt, and NetCDF-4 is HDF5.
_WRITTEN_AS = {
    "save": (".nc", ".nc4", ".h5", ".hdf5"),
    "report": (".html", ".htm", ".txt"),
    "figures": (".png", ".svg", ".pdf"),
    "script": (".py", ".txt"),
    "settings": (".json", ".txt"),
    "annotations": (".txt",),
    "edf": (".edf",),
    "events": (".tsv", ".txt"),
    "bids": (),  # a folder
}
_OTHER_FORMATS = (
    ".jpg .jpeg .tif .tiff .gif .bmp .webp .eps .ps .emf .svgz "
    ".doc .docx .odt .rtf .ppt .pptx .md .tex .xml .yaml .yml .toml .ipynb .r .m "
    ".xls .xlsx .xlsm .ods .parquet .feather .sav .dta .rds .rdata .sqlite "
    ".mat .npy .npz .pkl .pickle .zarr .zip .gz .bz2 .xz .zst .tar .7z "
    ".bdf .gdf .fif .set .fdt .vhdr .vmrk .eeg .cnt .xdf .trc .nwb"
)
_KNOWN = {*_OTHER_FORMATS.split(), *_TABLE}.union(*_WRITTEN_AS.values())


def suffix_of(path: str | os.PathLike[str]) -> str:
    """A path's last suffix, in lower case."""
    return Path(path).suffix.lower()


def check_suffix(path: str | os.PathLike[str], what: str) -> None:
    """Refuse a known suffix that `what` is not written as. Any other name is left to the user."""
    suffix, possible = suffix_of(path), _WRITTEN_AS.get(what, _TABLE)
    if suffix in possible or suffix not in _KNOWN:
        return
    subject = {"save": "A saved result", "report": "A report"}.get(what, f"The export {what!r}")
    endings = " or ".join(filter(None, [", ".join(possible[:-1]), *possible[-1:]]))
    remedy = f"Give a name that ends in {endings}" if possible else "Give the name of a folder"
    if (what, suffix) == ("report", ".pdf"):
        remedy += ", and print it to PDF from a browser"
    raise InputError(f"{subject} cannot be written as {suffix} ({Path(path).name}). {remedy}.")
