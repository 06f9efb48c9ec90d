"""BrainVision, FIF and the other amplifier formats that MNE opens."""

import re
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from lspca.common.errors import InputError
from lspca.recordings.contents import Contents, Opening
from lspca.recordings.files import alias, find_companion, missing_file, require_companion
from lspca.recordings.mne_objects import epochs_contents, raw_contents

# The packages that MNE needs for some formats, and does not install.
_PACKAGES = {".mff": "mffpy", ".mefd": "pymef", ".cdt": "curryreader", ".dap": "curryreader"}
# The companion without which a format cannot be read.
_NEEDS = {".data": (".head",), ".cdt": (".cdt.dpa", ".cdt.dpo"), ".dap": (".dat",)}


def open_brainvision(opening: Opening) -> Contents:
    """Describe a BrainVision recording. Its marker file may be missing."""
    import mne

    path = opening.path
    data = require_companion(opening, _entry(path, "DataFile"), (".eeg", ".dat", ".seg"))
    named = _entry(path, "MarkerFile")
    markers = find_companion(opening, named, (".vmrk", ".amrk"))
    if not data.stat().st_size:
        raise InputError(f"{data.name} is empty. Copy or export the recording again.")
    overrides = {
        "data_fname": str(data.absolute()),
        "marker_fname": str(_as_utf8(markers, opening.scratch)) if markers else False,
    }
    header = _as_utf8(path, opening.scratch)
    contents = raw_contents(
        mne.io.read_raw_brainvision(header, overrides=overrides, verbose="error")
    )
    if markers or not named:
        return contents
    notice = f"The marker file {path.stem}.vmrk is missing, so events and pauses are not known."
    return replace(contents, notices=[notice])


def open_persyst(opening: Opening) -> Contents:
    """Describe a Persyst recording."""
    import mne

    data = require_companion(opening, _entry(opening.path, "File"), (".dat",))
    alias(data, opening.scratch / "samples.dat")
    layout = opening.scratch / "samples.lay"
    text = _header_text(opening.path)
    layout.write_text(re.sub(r"(?im)^\s*File\s*=.*$", "File=samples.dat", text), encoding="utf-8")
    return raw_contents(mne.io.read_raw_persyst(layout, verbose="error"))


def open_fif(opening: Opening) -> Contents:
    """Describe a FIF file, which holds raw data or epochs whatever its name says."""
    import mne
    from mne.io.constants import FIFF

    path = opening.path
    blocks = _check_fif_parts(path)
    if FIFF.FIFFB_MNE_EPOCHS in blocks:
        return epochs_contents(mne.read_epochs(path, proj=False, preload=False, verbose="error"))
    if not blocks & {FIFF.FIFFB_RAW_DATA, FIFF.FIFFB_CONTINUOUS_DATA, FIFF.FIFFB_IAS_RAW_DATA}:
        raise InputError(
            f"{path.name} is a FIF file with neither raw data nor epochs. "
            "Open the recording that it was computed from."
        )
    if path.suffix != ".fif":
        path = alias(path, opening.scratch / "raw.fif")
    return raw_contents(mne.io.read_raw_fif(path, allow_maxshield="yes", verbose="error"))


def open_with_mne(opening: Opening) -> Contents:
    """Describe a recording with MNE's generic reader."""
    import mne

    path, suffix = opening.path, opening.path.suffix.lower()
    if suffix in _NEEDS:
        require_companion(opening, "", _NEEDS[suffix])
    with_riff = suffix == ".cnt" and _starts_with(path, (b"RIFF", b"RF64"))
    package = "antio" if with_riff else _PACKAGES.get(suffix)
    if package and not find_spec(package):
        raise InputError(
            f"{path.name} needs a package that is missing. Run `pip install {package}`."
        )
    # The generic reader does not know the first of these, and fails on the second.
    readers = {
        ".raw": mne.io.read_raw_egi,
        ".data": partial(mne.io.read_raw_nicolet, ch_type="eeg"),
    }
    raw = readers.get(suffix, mne.io.read_raw)(path, verbose="error")
    for name in filter(None, raw.filenames):
        _check_beside(Path(name), path)
    return raw_contents(raw)


def _check_fif_parts(path: Path) -> set[int]:
    """Check each part of a split file before MNE follows the chain; give the kinds of block."""
    from mne._fiff.open import _get_next_fname, fiff_open

    parts, blocks = [path.absolute()], set()
    while True:
        file, tree, _ = fiff_open(parts[-1], verbose="error")
        with file:
            following = _get_next_fname(file, parts[-1], tree)
        nodes = [tree]
        for node in nodes:
            blocks.add(int(node["block"]))
            nodes.extend(node["children"])
        if following is None:
            return blocks
        if following.parent != parts[0].parent or following in parts or not following.is_file():
            raise missing_file(path, following.name)
        parts.append(following)


def _check_beside(file: Path, path: Path) -> None:
    folders = (path.absolute().parent.resolve(), path.resolve().parent)
    if not any(file.parent.resolve().is_relative_to(folder) for folder in folders):
        raise missing_file(path, file.name)


def _starts_with(path: Path, starts: tuple[bytes, ...]) -> bool:
    with path.open("rb") as file:
        return file.read(8).startswith(starts)


def _header_text(path: Path) -> str:
    data = path.read_bytes().replace(b"\r\n", b"\n")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _entry(path: Path, key: str) -> str:
    match = re.search(rf"(?im)^ *{key} *=(.*)$", _header_text(path))
    return match[1].strip().replace("$b", path.stem) if match else ""


def _as_utf8(path: Path, folder: Path) -> Path:
    """Copy a header as UTF-8, since many do not declare their code page or declare a wrong one."""
    copy = folder / f"header{path.suffix.lower()}"
    copy.write_text(re.sub(r"(?m)^Codepage=.*$", "Codepage=UTF-8", _header_text(path)), "utf-8")
    return copy
