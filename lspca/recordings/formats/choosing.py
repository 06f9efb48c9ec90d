"""Which reader opens a file: by its first bytes where they tell, and else by its name."""

import re
import zipfile
from dataclasses import replace
from pathlib import Path

from lspca.common import InputError
from lspca.recordings import archives, files
from lspca.recordings.bids import with_sidecars
from lspca.recordings.contents import Contents, Opening, Reader, amended, choose
from lspca.recordings.formats import arrays, through_mne
from lspca.recordings.formats.brainvision import open_brainvision
from lspca.recordings.formats.edf import open_edf
from lspca.recordings.formats.isolated import isolated
from lspca.recordings.formats.matlab import open_matlab
from lspca.recordings.formats.micromed import open_micromed
from lspca.recordings.formats.xdf import open_xdf
from lspca.recordings.tables.delimited import open_delimited
from lspca.recordings.tables.spreadsheets import open_xls, open_xlsx

_ANY_OF_MNE = isolated(through_mne.open_with_mne)
_BY_START: dict[bytes, Reader] = {
    rb"0 {7}[^\n]{160}\d\d.\d\d.\d\d|\xffBIOSEMI": open_edf,
    rb"(?:\xef\xbb\xbf)?Brain ?Vision[\w -]* Header File": open_brainvision,
    rb"\x00\x00\x00\x64\x00\x00\x00\x1f": through_mne.open_fif,
    rb"GDF \d": through_mne.open_gdf,
    rb"Version 3\.0[^\n]{0,9}\x00": through_mne.open_neuroscan,
    rb"(?:RIFF|RF64)(?s:.{4,8})CNT ": isolated(through_mne.open_ant),
    rb"XDF:": open_xdf,
    rb"\* MICROMED": open_micromed,
    rb"\x93NUMPY": arrays.open_npy,
    rb"MATLAB \d": isolated(open_matlab),
    rb"RD[XAB][23]\r?\n|X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n": arrays.open_r,
    rb"\x89HDF|CDF[\x01\x02]": isolated(arrays.open_netcdf),
    rb"\xd0\xcf\x11\xe0": open_xls,
    rb"BOXY|\*\* CONVERTED|BCI2000V|HeaderLen": _ANY_OF_MNE,
    rb"EEG-\d{4}[A-Z] V|QI-403A|DAE-2100": _ANY_OF_MNE,  # Nihon Kohden
}
_BY_SUFFIX: dict[str, Reader] = {
    ".edf": open_edf,
    ".bdf": open_edf,
    ".vhdr": open_brainvision,
    ".ahdr": open_brainvision,
    ".cnt": through_mne.open_neuroscan,
    ".lay": through_mne.open_persyst,
    ".mat": isolated(open_matlab),
    ".set": isolated(open_matlab),
    **dict.fromkeys(files.MNE_SUFFIXES, _ANY_OF_MNE),
}
_OTHER_KINDS = {
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\x00|MM\x00\*": "a picture",
    rb"(?s:.{128})DICM|(?s:.{344})n\+1": "a medical image",
    rb"RIFF(?s:.{4})(?:WAVE|AVI )|ID3|(?s:.{4})ftyp": "a sound or video file",
    rb"\x80[\x02-\x05]": "a Python pickle, which is never loaded because it can run code",
    rb"Rar!|7z\xbc\xaf|(?s:.{257})ustar": "an archive other than a zip",
    rb"(?i:\s*<(?:!doctype|html|\?xml))": "a web page or XML document",
    rb'\s*(?:\{\s*"|\[\s*[\[{])': "a JSON document",
    rb"version https://git-lfs": "a Git LFS pointer to a file that has not been fetched",
}
_MAIN_SUFFIX = {
    ".vmrk": ".vhdr",
    ".eeg": ".vhdr",
    ".fdt": ".set",
    ".amrk": ".ahdr",
    ".head": ".data",
}
_BINARY_SUFFIXES = (
    *(".fif", ".gdf", ".xdf", ".trc", ".npy", ".npz", ".rda", ".rds", ".rdata", ".nc"),
    *(".xlsx", ".zip"),
)


def open_contents(opening: Opening) -> Contents:
    """Describe a file, after unpacking it if it is compressed or zipped."""
    plain, path = opening, opening.path
    if path.is_file() and _start(path).startswith(archives.COMPRESSED_STARTS):
        plain = replace(opening, path=archives.decompress(path, opening.scratch / "plain"))
    return with_sidecars(_find_reader(plain.path)(plain), path, opening.companions)


def _find_reader(path: Path) -> Reader:
    suffix = path.suffix.lower()
    if path.is_dir():
        if suffix in files.FOLDER_SUFFIXES:
            return _ANY_OF_MNE
        raise InputError(f"{path.name} is a folder. Open one of the recordings in it.")
    start = _start(path)
    if not start:
        raise InputError(f"{path.name} is empty (0 bytes). Copy or export the recording again.")
    if suffix in (".fdt", ".vmrk", ".amrk", ".head"):
        raise files.missing_file(path, path.stem + _MAIN_SUFFIX[suffix])
    if suffix == ".snirf" or (suffix == ".data" and path.with_suffix(".head").exists()):
        return _ANY_OF_MNE
    for pattern, reader in _BY_START.items():
        if re.match(pattern, start):
            return reader
    if suffix == ".eeg":
        raise files.missing_file(path, path.stem + _MAIN_SUFFIX[suffix])
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_reader(path)
    for pattern, kind in _OTHER_KINDS.items():
        if re.match(pattern, start) and suffix != ".nedf":  # which begins with XML
            raise _wrong_kind(path, kind)
    if suffix in _BINARY_SUFFIXES:
        raise InputError(
            f"{path.name} does not begin as a {suffix} file does. "
            "Give it the suffix of its real format, or export the recording again."
        )
    return _BY_SUFFIX.get(suffix, open_delimited)


def _zip_reader(path: Path) -> Reader:
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if "xl/workbook.xml" in names:
        return open_xlsx
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise _wrong_kind(path, "an office document other than an Excel workbook")
    is_npz = names and all(name.endswith(".npy") for name in names)
    return arrays.open_npz if is_npz else _open_zip


def _open_zip(opening: Opening) -> Contents:
    if opening.is_unzipped:
        raise InputError(f"{opening.path.name} is a zip inside a zip. Unpack the outer one first.")
    folder = opening.scratch / "unzipped"
    members = archives.unzip(opening.path, folder, opening.progress)
    # A format that is a folder, such as MFF, counts as one member.
    members = [
        next(
            (
                up
                for up in path.parents
                if up.is_relative_to(folder) and up.suffix.lower() in files.FOLDER_SUFFIXES
            ),
            path,
        )
        for path in members
    ]
    every = {group[0].relative_to(folder).as_posix(): group for group in files.group_files(members)}
    groups = {
        name: group
        for name, group in every.items()
        if files.is_recording(group[0]) or group[0].suffix.lower() in _MAIN_SUFFIX
    }
    if not groups:
        raise InputError(f"{opening.path.name} holds no recording. Zip the recording's own files.")
    options = opening.options
    if options.variable in groups or len(groups) > 1:
        # Text files beside a recording in another format are its notes.
        sizes = {
            name: 1 if files.format_suffix(group[0]) in files.TEXT_SUFFIXES else 4
            for name, group in groups.items()
        }
        name, notices = choose(sizes, options.variable, "member")
        options = amended(options, variable=None)
    else:
        name, notices = next(iter(groups)), []
    scratch = opening.scratch / "inner"
    scratch.mkdir()
    main, *companions = groups[name]
    contents = open_contents(
        replace(
            opening,
            path=main,
            companions=companions,
            options=options,
            scratch=scratch,
            is_unzipped=True,
        )
    )
    return replace(contents, notices=[*notices, *contents.notices])


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(512)


def _wrong_kind(path: Path, kind: str) -> InputError:
    return InputError(
        f"{path.name} is {kind}. Open the recording itself, for example as EDF or CSV."
    )
