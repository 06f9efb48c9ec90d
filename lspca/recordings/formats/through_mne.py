"""FIF, GDF, Neuroscan and the other amplifier formats that MNE opens."""

import html
import re
import shutil
import struct
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lspca.common import InputError, check_whole, counted
from lspca.recordings.contents import (
    NOWHERE,
    Channel,
    Contents,
    Event,
    Load,
    ReadRequest,
    annotation,
    band_below,
    runs_starting_at,
)
from lspca.recordings.electrodes.names import is_scalp
from lspca.recordings.events import BOUNDARY
from lspca.recordings.files import (
    event_files,
    header_text,
    link_or_copy,
    missing_file,
    require_companion,
    require_package,
)
from lspca.recordings.hdf5 import count_values, is_hdf5

# The packages that MNE needs for some formats, and does not install.
_PACKAGES = {
    ".mff": ("mffpy", "EGI"),
    ".mefd": ("pymef", "MEF"),
    ".cdt": ("curryreader", "Curry"),
    ".dap": ("curryreader", "Curry"),
}
# The companion file that each of these formats requires.
_NEEDS = {".data": (".head",), ".cdt": (".cdt.dpa", ".cdt.dpo"), ".dap": (".dat",)}
# The unit for each GDF code. MNE has already converted millivolts and microvolts to volts.
_GDF_UNITS = {4256: "V", 4274: "V", 4275: "V", 4276: "nV"}
_GDF_NEW_SEGMENT = "32766"
_CNT_BLOCK_AT = 894  # the header's byte with the size of a channel's blocks
_FIF_BLOCKS = {104: 1, 105: -1}  # the tags that begin and end a block

# MNE says EEG or misc whenever the file states no type, so the label decides for those.
_KINDS = {"eeg": "", "stim": "marker", "syst": "housekeeping", "chpi": "housekeeping"}
_KINDS |= {"csd": "eeg"}
_UNITS = {"mag": "T", "grad": "T/m", "hbo": "M", "hbr": "M", "csd": "µV/cm²"}
_CSD_SCALE = 100.0  # µV/cm² in one V/m²
_BRAIN_TYPES = ("eeg", "csd", "ecog", "seeg", "dbs")
_VOLTAGES = (*_BRAIN_TYPES, "eog", "ecg", "emg")


def raw_contents(raw: Any) -> Contents:
    """Describe a continuous recording, which need not be loaded."""
    notes = raw.annotations
    onsets = notes.onset - raw.first_time
    return _contents(
        raw,
        int(raw.n_times),
        lambda picks, start, stop: raw.get_data(list(picks), start, stop, verbose="error").T,
        annotations=list(
            map(annotation, onsets, notes.duration, notes.description, notes.ch_names)
        ),
    )


def epochs_contents(epochs: Any) -> Contents:
    """Describe epochs, laid end to end with a gap marked after each."""
    if not epochs.preload:
        epochs = epochs.copy().drop_bad(verbose="error")
    length = len(epochs.times)
    conditions = {code: name for name, code in epochs.event_id.items()}

    def load(picks: Sequence[int], start: int, stop: int) -> np.ndarray:
        first = start // length
        item = slice(first, -(-stop // length))
        block = epochs.get_data(list(picks), item=item, verbose="error")
        return np.hstack(block).T[start - first * length : stop - first * length]

    return _contents(
        epochs,
        len(epochs) * length,
        load,
        runs=runs_starting_at(range(length, len(epochs) * length, length)),
        events=[
            Event(i * length, length, str(conditions.get(code, code)))
            for i, code in enumerate(epochs.events[:, 2])
        ],
    )


def _contents(instance: Any, n_samples: int, load: Load, **timing: Any) -> Contents:
    info, types = instance.info, instance.get_channel_types()
    kinds = {**_KINDS, "misc": "other" if set(types) - {"misc", "stim"} else ""}
    channels = [
        Channel(
            label=described["ch_name"],
            kind=kinds.get(kind, kind),
            unit=_UNITS.get(kind, "V" * (kind in _VOLTAGES)),
            position=_position(described["loc"]) if kind in _VOLTAGES else NOWHERE,
            marked_bad=described["ch_name"] in info["bads"],
        )
        for described, kind in zip(info["chs"], types, strict=True)
    ]
    pending = _n_pending_projectors(info)
    notice = f"The data are used without their {counted(pending, 'projector')} (`apply_proj`)."
    scales = np.where(np.array(types) == "csd", _CSD_SCALE, 1)

    def scaled(picks: Sequence[int], start: int, stop: int) -> np.ndarray:
        return load(picks, start, stop) * scales[list(picks)]

    return Contents(
        channels,
        n_samples,
        scaled if "csd" in types else load,
        float(info["sfreq"]),
        fixed_rate=True,
        eeg_device=bool(set(types) & set(_BRAIN_TYPES)),
        mains=info["line_freq"] if info["line_freq"] in (50, 60) else None,
        stated_band=band_below(info["sfreq"], [info["highpass"]], [info["lowpass"]]),
        notices=[notice] if pending else [],
        **timing,
    )


def _position(location: np.ndarray) -> tuple[float, float, float]:
    x, y, z = map(float, location[:3])
    return (x, y, z) if x or y or z else NOWHERE


def open_persyst(request: ReadRequest) -> Contents:
    """Describe a Persyst recording."""
    import mne

    text = header_text(request.path.read_bytes()).replace("\r\n", "\n")
    entry = re.compile(r"(?im)^ *File *=(.*)$")
    data = require_companion(request, "".join(entry.findall(text)[:1]).strip(), (".dat",))
    link_or_copy(data, request.scratch / "samples.dat")
    layout = request.scratch / "samples.lay"
    # MNE reads the file in the system's encoding, so write ASCII and escape other characters.
    layout.write_bytes(entry.sub("File=samples.dat", text).encode("ascii", "xmlcharrefreplace"))
    contents = raw_contents(mne.io.read_raw_persyst(layout, verbose="error"))
    return replace(
        contents,
        channels=[replace(one, label=html.unescape(one.label)) for one in contents.channels],
        annotations=[
            note | {"description": html.unescape(note["description"])}
            for note in contents.annotations
        ],
    )


def open_fif(request: ReadRequest) -> Contents:
    """Describe a FIF file, which holds raw data or epochs whatever its name says."""
    import mne
    from mne.io.constants import FIFF

    path = request.path
    blocks = _check_fif_parts(path)
    if FIFF.FIFFB_MNE_EPOCHS in blocks:
        # Loaded at once, as MNE would otherwise keep the file open with no way to close it.
        check_whole(path.stat().st_size // 4, path.name)
        epochs = mne.read_epochs(path, proj=False, verbose="error")
        notices = _apply_projectors(epochs)
        return replace(epochs_contents(epochs), notices=notices)
    if not blocks & {FIFF.FIFFB_RAW_DATA, FIFF.FIFFB_CONTINUOUS_DATA, FIFF.FIFFB_IAS_RAW_DATA}:
        raise InputError(
            f"{path.name} is a FIF file with neither raw data nor epochs. "
            "Open the recording that it was computed from."
        )
    named = path if path.suffix == ".fif" else link_or_copy(path, request.scratch / "raw.fif")
    raw = mne.io.read_raw_fif(named, allow_maxshield="yes", verbose="error")
    notices, events = _apply_projectors(raw), []
    for file in event_files(path, request.companions)[:1]:
        try:
            samples, _, codes = mne.read_events(file, verbose="error").T.tolist()
        except Exception:  # MNE raises many types of exception for a damaged file
            notices.append(f"{file.name} could not be read, so its events are missing.")
        else:
            pairs = zip(samples, codes, strict=True)
            events = [Event(at - raw.first_samp, 0, str(code)) for at, code in pairs]
    return replace(raw_contents(raw), events=events, notices=notices)


def open_gdf(request: ReadRequest) -> Contents:
    """Describe a GDF file. The units are read here, because MNE takes most of them for volts."""
    import mne

    with request.path.open("rb") as file:
        fixed = file.read(256)
        (n,) = struct.unpack_from("<H", fixed, 252)
        fields = file.read(104 * n)[96 * n :]
    if float(fixed[4:8]) < 1.9:
        texts = [fields[8 * i : 8 * i + 8].partition(b"\0")[0].strip() for i in range(n)]
        units = ["V" if text.startswith(b"uV") else header_text(text) for text in texts]
    else:
        codes = struct.unpack_from(f"<{n}H", fields, 6 * n)
        units = [_GDF_UNITS.get(code, "") for code in codes]
    path = link_or_copy(request.path, request.scratch / "samples.gdf")
    contents = raw_contents(mne.io.read_raw_gdf(path, verbose="error"))
    return replace(
        contents,
        channels=[
            replace(one, unit=unit) for one, unit in zip(contents.channels, units, strict=True)
        ],
        annotations=[
            note | {"description": BOUNDARY} if note["description"] == _GDF_NEW_SEGMENT else note
            for note in contents.annotations
        ],
    )


def open_neuroscan(request: ReadRequest) -> Contents:
    """Describe a continuous Neuroscan file. Its header does not say how wide a sample is."""
    import mne

    path = request.path
    if path.suffix.lower() in (".eeg", ".avg"):
        raise InputError(f"{path.name} holds Neuroscan's epochs or averages. Open its .cnt file.")
    with path.open("rb") as file:
        p, stated, end, block = struct.unpack("<370xH492xi18xi4xi2x", file.read(900))
    start = 900 + 75 * p
    if not start < end <= path.stat().st_size:
        raise InputError(
            f"{path.name} is cut short, larger than 2 GB, or no Neuroscan file. "
            "Copy it again, or export it as EDF."
        )
    n_bytes = (end - start) / p  # of one channel
    if n_bytes in (2 * stated, 4 * stated):
        width = round(n_bytes / stated)
    else:
        # From one sample to the next, the upper half of a 32-bit number hardly ever moves.
        halves = np.fromfile(path, "<i2", 2 * p * min(int(n_bytes // 4), 4096), offset=start)
        moves = (abs(np.diff(halves.reshape(-1, p, 2).astype(int), axis=0)) > 1).mean(axis=(0, 1))
        width = 4 if moves[1] < 0.1 * moves[0] else 2
    notices = []
    if _misstates_blocks(path, start, end, p, width, block // width):
        path = Path(shutil.copyfile(path, request.scratch / "multiplexed.cnt"))
        with path.open("r+b") as file:
            file.seek(_CNT_BLOCK_AT)
            file.write(struct.pack("<i", 1))
        notices.append(
            "The header claims blocks of samples, but the file has none: it was ignored."
        )
    raw = mne.io.read_raw_cnt(
        path,
        data_format=f"int{8 * width}",
        header="new",  # "auto" takes the fifth letter of a name for a mark of a bad channel
        recompute_n_samples=not n_bytes / 2 < stated * width <= n_bytes,
        verbose="error",
    )
    contents = raw_contents(raw)
    # The file's positions are those of the traces on the screen, not of the electrodes.
    channels = [replace(one, position=NOWHERE) for one in contents.channels]
    return replace(contents, channels=channels, notices=notices)


def _misstates_blocks(path: Path, start: int, end: int, p: int, width: int, block: int) -> bool:
    """Whether samples are smoother when multiplexed than in blocks of so many for each channel."""
    if block < 2 or p < 2:
        return False
    n = min((end - start) // (p * width), max(4096, 4 * block)) // block * block
    values = np.fromfile(path, f"<i{width}", n * p, offset=start).astype(float)
    layouts = values.reshape(n, p).T, values.reshape(-1, p, block).transpose(1, 0, 2).reshape(p, n)
    multiplexed, in_blocks = (np.abs(np.diff(each)).sum() for each in layouts)
    return bool(not n or multiplexed < in_blocks)


def open_ant(request: ReadRequest) -> Contents:
    """Describe a continuous file of ANT Neuro."""
    import mne

    require_package("antio", request.path, "ANT Neuro")
    path = request.path
    named = path if path.suffix == ".cnt" else link_or_copy(path, request.scratch / "samples.cnt")
    return raw_contents(mne.io.read_raw_ant(named, verbose="error"))


def open_with_mne(request: ReadRequest) -> Contents:
    """Describe a recording with MNE's generic reader."""
    import mne

    path, suffix = request.path, request.path.suffix.lower()
    if suffix in _NEEDS:
        require_companion(request, "", _NEEDS[suffix])
    if suffix in _PACKAGES:
        package, maker = _PACKAGES[suffix]
        require_package(package, path, maker)
    if path.is_file() and is_hdf5(path):
        count_values(path)
    # MNE's generic reader does not know .raw, and fails on .data.
    readers = {
        ".raw": mne.io.read_raw_egi,
        ".data": partial(mne.io.read_raw_nicolet, ch_type="eeg"),
    }
    raw = readers.get(suffix, mne.io.read_raw)(path, verbose="error")
    for name in filter(None, raw.filenames):
        _check_beside(Path(name), path)
    contents = raw_contents(raw)
    # In Nihon Kohden files, MNE types every name with a Z as misc, including FZ, CZ and PZ.
    channels = [
        replace(one, kind="", unit="V") if one.kind == "other" and is_scalp(one.label) else one
        for one in contents.channels
    ]
    return replace(contents, channels=channels)


def _apply_projectors(instance: Any) -> list[str]:
    """Apply the SSP projectors that were saved with the data but not yet applied."""
    if not (pending := _n_pending_projectors(instance.info)):
        return []
    instance.apply_proj(verbose="error")
    return [f"Applied to the samples: the file's {counted(pending, 'SSP projector')}."]


def _n_pending_projectors(info: Any) -> int:
    return sum(not projector["active"] for projector in info["projs"])


def _check_fif_parts(path: Path) -> set[int]:
    """Check each part of a split file before MNE opens it. Return the kinds of block found."""
    from mne._fiff.open import _get_next_fname, fiff_open

    parts, blocks = [path.absolute()], set()
    while True:
        if _is_cut_short(parts[-1]):
            raise InputError(f"{parts[-1].name} is cut short. Copy or save the recording again.")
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


def _is_cut_short(path: Path) -> bool:
    """Whether a FIF file ends inside a block. MNE then finds no data in it."""
    depth, at = 0, 0
    with path.open("rb") as file:
        while len(tag := file.read(16)) == 16:
            kind, _, size, following = struct.unpack(">iiIi", tag)
            depth += _FIF_BLOCKS.get(kind, 0)
            if following and following <= at:  # the last tag, or an edited file that jumps back
                return False
            at = file.seek(following or at + 16 + size)
    return depth > 0


def _check_beside(file: Path, path: Path) -> None:
    folders = (path.absolute().parent.resolve(), path.resolve().parent)
    if not any(file.parent.resolve().is_relative_to(folder) for folder in folders):
        raise missing_file(path, file.name)
