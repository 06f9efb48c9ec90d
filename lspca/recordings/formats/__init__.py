"""The table of file formats. Each format's reader is a module in this folder.

The table names its readers and does not import them. A batch can therefore list the recordings in a
folder without importing xarray.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Format:
    """How to recognise a file format, and which function reads it."""

    reader: str  # "module:function", within `lspca.recordings`
    start: bytes = b""  # a regular expression for the file's first bytes
    suffixes: tuple[str, ...] = ()
    by_suffix: bool = False  # whether the suffix is enough; otherwise `start` must match
    isolated: bool = False  # whether to read in another process, because native code may crash


FOLDER_SUFFIXES = (".ds", ".mff", ".mefd")
GENERIC_MNE = Format(
    "formats.through_mne:open_with_mne",
    rb"BOXY|\*\* CONVERTED|BCI2000V|HeaderLen"
    rb"|EEG-\d{4}[A-Z] V|QI-403A|DAE-2100",  # Nihon Kohden
    (
        *FOLDER_SUFFIXES,
        *(".nxe", ".hdr", ".snirf", ".bin", ".sqd", ".con", ".cdt", ".dap"),
        *(".nedf", ".ns3", ".raw"),
    ),
    by_suffix=True,
    isolated=True,
)
FORMATS = (
    Format(
        "formats.edf:open_edf",
        rb"0 {7}[^\n]{160}\d\d.\d\d.(?:\d\d|yy)|\xffBIOSEMI",
        (".edf", ".bdf"),
        by_suffix=True,
    ),
    Format(
        "formats.brainvision:open_brainvision",
        rb"(?:\xef\xbb\xbf)?Brain ?Vision[\w -]* Header File",
        (".vhdr", ".ahdr"),
        by_suffix=True,
    ),
    Format("formats.through_mne:open_fif", rb"\x00\x00\x00\x64\x00\x00\x00\x1f", (".fif",)),
    Format("formats.through_mne:open_gdf", rb"GDF \d", (".gdf",)),
    Format(
        "formats.through_mne:open_neuroscan",
        rb"Version 3\.0[^\n]{0,9}\x00",
        (".cnt",),
        by_suffix=True,
    ),
    Format("formats.through_mne:open_ant", rb"(?:RIFF|RF64)(?s:.{4,8})CNT ", isolated=True),
    Format("formats.through_mne:open_persyst", suffixes=(".lay",), by_suffix=True),
    Format("formats.xdf:open_xdf", rb"XDF:", (".xdf",)),
    Format("formats.micromed:open_micromed", rb"\* MICROMED", (".trc",)),
    Format("formats.arrays:open_npy", rb"\x93NUMPY", (".npy",)),
    Format(
        "formats.matlab:open_matlab", rb"MATLAB \d", (".mat", ".set"), by_suffix=True, isolated=True
    ),
    Format(
        "formats.arrays:open_r",
        rb"RD[XAB][23]\r?\n|X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n",
        (".rda", ".rds", ".rdata"),
    ),
    Format("formats.arrays:open_netcdf", rb"\x89HDF|CDF[\x01\x02]", (".nc",), isolated=True),
    Format("tables.spreadsheets:open_xls", rb"\xd0\xcf\x11\xe0"),
    GENERIC_MNE,
)
# These are all zip files. The names of the members tell them apart.
ZIP_SUFFIXES = (".zip", ".xlsx", ".npz")
TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".asc", ".dat", ".data", ".1d")
# Files with these suffixes count as recordings too, but only their first bytes name their format.
_LOOSE_SUFFIXES = (".eeg", ".rec", ".xdfz", ".xlsm", ".xls", ".nc4", ".cdf")
RECORDING_SUFFIXES = {
    *(suffix for each in FORMATS for suffix in each.suffixes),
    *ZIP_SUFFIXES,
    *TEXT_SUFFIXES,
    *_LOOSE_SUFFIXES,
}
# The suffix of a main file, and those of its companions. A shared companion goes to the first.
COMPANIONS = {
    ".vhdr": (".eeg", ".dat", ".seg", ".vmrk"),
    ".ahdr": (".eeg", ".amrk"),
    ".set": (".fdt",),
    ".lay": (".dat",),
    ".cdt": (".dpa", ".dpo", ".cef", ".ceo"),
    ".dap": (".dat", ".rs3", ".cef", ".ceo"),
    ".data": (".head",),
    ".eeg": (".21e", ".pnt", ".log"),
    ".cnt": (".evt", ".seg"),
}
