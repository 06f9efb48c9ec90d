"""BrainVision: a header and a marker file of `key=value` lines, and a file of samples.

MNE's reader is not used. It silently misreads big-endian, truncated and frequency-domain files. It
also refuses text in rows and repeated names, and opens the marker file in the system's encoding.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PureWindowsPath

import numpy as np

from lspca.common import InputError, check_whole
from lspca.recordings.contents import (
    Channel,
    Contents,
    Event,
    Load,
    ReadRequest,
    band_below,
    load_from,
    load_interleaved,
    runs_starting_at,
)
from lspca.recordings.electrodes.names import clean_name, is_scalp
from lspca.recordings.electrodes.positions import in_metres
from lspca.recordings.files import find_companion, header_text, recording_files, require_companion

Sections = Mapping[str, dict[str, str]]
_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
# Keys that change where the samples lie, with the value that changes nothing.
_NOT_FOLLOWED = (
    ("binary infos", "ChannelOffset", "0"),
    ("binary infos", "SegmentHeaderSize", "0"),
    ("common infos", "Layers", "1"),
)
# The columns before the high-pass, its unit, and the first row.
_FILTER_TABLE = re.compile(r"(?m)^(#.*?)Low Cutoff \[(s|Hz)\] +High Cutoff .*\s+([^\r\n]*)")


def open_brainvision(request: ReadRequest) -> Contents:
    """Describe a BrainVision recording. Its marker file may be missing."""
    path, header = request.path, _sections(request.path)
    common = header["common infos"]
    named_data, named_markers = (
        common.get(key, "").replace("$b", path.stem) for key in ("datafile", "markerfile")
    )
    data = require_companion(request, named_data, (".eeg", ".dat", ".seg"))
    if not data.stat().st_size:
        raise InputError(f"{data.name} is empty. Copy or export the recording again.")
    if common.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise InputError(
            f"{path.name} holds a spectrum or other frequency-domain data, not samples over time. "
            "Export the recording from before that transform."
        )
    for section, key, plain in _NOT_FOLLOWED:
        if header[section].get(key.lower(), plain) not in ("", plain):
            raise InputError(
                f"{path.name} sets {key}, a layout of the samples that cannot be read here. "
                "Export the recording again as plain multiplexed binary."
            )
    channels, resolutions = _channels(header)
    sfreq = 1e6 / _number(common["samplinginterval"])
    is_text = common.get("dataformat", "").upper() == "ASCII"
    in_rows = common.get("dataorientation", "").upper() == "VECTORIZED"
    stated = int(common.get("datapoints") or 0)
    width = len(channels) + (path.suffix.lower() == ".ahdr")  # .ahdr has an unlisted channel
    load, n_samples = (
        _open_text(data, header["ascii infos"], width, in_rows)
        if is_text
        else _open_binary(data, header["binary infos"], width, in_rows, stated)
    )

    markers = find_companion(request, named_markers, (".vmrk", ".amrk"))
    notices = [
        *_passed_over(request, data, named_data),
        *_passed_over(request, markers, named_markers),
    ]
    if n_samples < stated:
        notices.append(f"{data.name} is cut short: it holds {n_samples:,} of {stated:,} samples.")
    if named_markers and not markers:
        notices.append(
            f"The marker file {path.stem}.vmrk is missing, so events and pauses are not known."
        )
    segment = int(common.get("segmentdatapoints") or 0)
    return Contents(
        channels,
        n_samples,
        lambda picks, start, stop: load(picks, start, stop) * resolutions[list(picks)],
        sfreq,
        fixed_rate=True,
        eeg_device=True,
        runs=runs_starting_at(range(0, n_samples, segment) if segment > 1 else ()),
        events=list(_events(markers, n_samples, channels)) if markers else [],
        stated_band=band_below(sfreq, *_cut_offs(path)),
        notices=notices,
    )


def _passed_over(request: ReadRequest, used: Path | None, named: str) -> list[str]:
    """A notice, if one file has the name in the header and another the header's own stem."""
    if not used:
        return []
    either = {PureWindowsPath(named).name.lower(), (request.path.stem + used.suffix).lower()}
    files = recording_files(request.path, request.companions)
    others = {p.name for p in files if p.name.lower() in either - {used.name.lower()}}
    return [f"{used.name} was read, and not {name}, which the header fits too." for name in others]


def _sections(path: Path) -> Sections:
    sections: dict[str, dict[str, str]] = defaultdict(dict)
    entries = sections[""]
    for line in map(str.strip, re.split(r"[\r\n]+", header_text(path.read_bytes()))):
        if line.startswith("["):
            entries = sections[line.strip("[]").lower()]
        elif "=" in line and not line.startswith(";"):
            key, _, value = line.partition("=")
            entries.setdefault(key.strip().lower(), value.strip())
    return sections


def _cut_offs(path: Path) -> tuple[list[float], list[float]]:
    """The first channel's high-passes and low-passes in Hz, from the recorder's tables."""
    low, high = [], []
    for before, unit, row in _FILTER_TABLE.findall(header_text(path.read_bytes())):
        cells = [*re.split(r"\s{2,}", row)[len(re.findall(r"\s{2,}", before)) :], "", ""][:2]
        first, second = (_number(x) if re.fullmatch(r"\d+([.,]\d+)?", x) else 0 for x in cells)
        low.append(1 / (2 * np.pi * first) if unit == "s" and first else first)
        high.append(second)
    return low, high


def _fields(entry: str, count: int) -> list[str]:
    return [field.replace(r"\1", ",") for field in (entry.split(",") + [""] * count)[:count]]


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _channels(header: Sections) -> tuple[list[Channel], np.ndarray]:
    keys = (f"ch{k + 1}" for k in range(int(header["common infos"]["numberofchannels"])))
    entries = {key: _fields(header["channel infos"][key], 4) for key in keys}
    polar = [_fields(header["coordinates"].get(key, ""), 3) for key in entries]
    radius, theta, phi = np.array([[_number(x or "0") for x in place] for place in polar]).T
    theta, phi = np.radians(theta), np.radians(phi)
    directions = [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    positions = in_metres((radius * directions).T)
    is_placed = np.isfinite(positions[:, 0])

    def kind(name: str, has_place: bool) -> str:
        """If most channels have a position, one with no position or electrode name is a sensor."""
        is_electrode = has_place or is_scalp(clean_name(name)) or name[-1:].isdigit()
        return "" if is_electrode or is_placed.mean() < 0.5 else "other"

    channels = [
        Channel(name, kind(name, has_place), unit.strip() or "µV", tuple(xyz))
        for (name, _, _, unit), xyz, has_place in zip(
            entries.values(), positions.tolist(), is_placed, strict=True
        )
    ]
    return channels, np.array([_number(entry[2].strip() or "1") for entry in entries.values()])


def _open_binary(
    path: Path, described: dict[str, str], width: int, in_rows: bool, stated: int
) -> tuple[Load, int]:
    name = described.get("binaryformat", "INT_16").upper()
    if name not in _TYPES:
        raise InputError(f"{path.name} holds numbers of an unknown type. Export it as INT_16.")
    # The byte order applies to whole numbers only.
    is_big = described.get("usebigendianorder", "").upper() == "YES" and "INT" in name
    dtype = f"{'>' if is_big else '<'}{_TYPES[name]}"
    size = np.dtype(dtype).itemsize
    offset, trailer = (int(described.get(key) or 0) for key in ("dataoffset", "trailersize"))
    n_values = max(path.stat().st_size - offset - trailer, 0) // size
    if not in_rows:
        return load_interleaved(path, dtype, width, offset), n_values // width
    length = stated if stated > 0 else n_values // width
    if n_values < length * width or (n_values % width and stated <= 0):
        raise _cut_short(path)

    def load(picks: Sequence[int], start: int, stop: int) -> np.ndarray:
        places = (offset + (pick * length + start) * size for pick in picks)
        return np.array([np.fromfile(path, dtype, stop - start, offset=at) for at in places]).T

    return load, length


def _open_text(
    path: Path, described: dict[str, str], width: int, in_rows: bool
) -> tuple[Load, int]:
    check_whole(path.stat().st_size // 2, path.name)
    n_lines, n_columns = (int(described.get(key) or 0) for key in ("skiplines", "skipcolumns"))
    comma = "." if described.get("decimalsymbol") == "," else " "
    lines = path.read_bytes().decode("latin-1").replace(",", comma).split("\n")[n_lines:]
    rows = [np.array(line.split()[n_columns:], float) for line in lines if line.strip()]
    if not in_rows and len(rows[-1]) < width:
        rows.pop()
    if len({len(row) for row in rows}) > 1 or (len(rows) if in_rows else len(rows[0])) != width:
        raise _cut_short(path)
    values = np.array(rows).T if in_rows else np.array(rows)
    return load_from(values), len(values)


def _cut_short(path: Path) -> InputError:
    return InputError(
        f"{path.name} is cut short or does not fit its header, so that channels lack samples. "
        "Copy or export the recording again."
    )


def _events(path: Path, n_samples: int, channels: list[Channel]) -> Iterator[Event]:
    labels = {str(number): (one.label,) for number, one in enumerate(channels, start=1)}
    for entry in _sections(path)["marker infos"].values():
        kind, text, position, length, channel = _fields(entry, 5)
        if re.fullmatch(r"\s*[0-9]{1,15}\s*", position) and int(position) <= n_samples:
            points = int(length) if re.fullmatch(r"\s*[0-9]{1,15}\s*", length) else 0
            own = labels.get(channel.strip(), ())
            yield Event(max(int(position) - 1, 0), points, f"{kind}/{text}", own)
