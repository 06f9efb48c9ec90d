"""MATLAB files of any version, and the EEGLAB data sets that are stored in them."""

import math
import struct
import warnings
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from lspca.common import InputError, check_whole
from lspca.recordings.channel_types import stated_kinds
from lspca.recordings.contents import (
    Channel,
    Contents,
    Event,
    ReadRequest,
    load_from,
    load_interleaved,
    runs_starting_at,
)
from lspca.recordings.electrodes.positions import in_metres, orient_by_nose
from lspca.recordings.events import BOUNDARY
from lspca.recordings.files import require_companion
from lspca.recordings.hdf5 import count_values, is_hdf5
from lspca.recordings.variables import variables_contents

_EEGLAB_FIELDS = {"data", "srate", "nbchan", "pnts"}
_BOUNDARY_CODE = "-99"  # marks a boundary if the event types are numbers
_COMPRESSED = 15


def open_matlab(request: ReadRequest) -> Contents:
    """Describe an EEGLAB data set, a FieldTrip structure or a plain matrix."""
    from pymatreader import read_mat

    path = request.path
    check_whole(count_values(path) if is_hdf5(path) else _count_classic(path), path.name)
    with warnings.catch_warnings(action="ignore"):
        variables = {name: value for name, value in read_mat(path).items() if name[:2] != "__"}
    sets = [
        value
        for name, value in [(None, variables), *variables.items()]
        if isinstance(value, Mapping)
        and value.keys() >= _EEGLAB_FIELDS
        and request.options.variable in (None, name)
    ]
    if len(sets) == 1 and np.size(sets[0]["srate"]) == 1:
        return _eeglab_contents(sets[0], request)
    return variables_contents(variables, request.options)


def _count_classic(path: Path) -> int:
    """The values in a file before version 7.3: by shape, or by unpacked size inside structures."""
    from scipy.io import whosmat

    n_bytes = 0
    with path.open("rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(128)[-2:])
        while order and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            end = file.tell() + size
            if kind == _COMPRESSED:
                _, size = struct.unpack(
                    f"{order}II", zlib.decompressobj().decompress(file.read(1024), 8)
                )
            n_bytes += size
            file.seek(end)
    return max(n_bytes // 8, sum(math.prod(shape) for _, shape, _ in whosmat(path)))


def _eeglab_contents(eeg: Mapping[str, Any], request: ReadRequest) -> Contents:
    """Describe an EEGLAB set.

    MNE's reader is not used: it follows any path that a set names, and it loads epochs whole.
    """
    n_channels, length, sfreq = int(eeg["nbchan"]), int(eeg["pnts"]), float(eeg["srate"])
    n_samples = length * int(eeg.get("trials", 1))
    notices = []
    if isinstance(eeg["data"], str):
        data = require_companion(request, eeg["data"], (".fdt",))
        load = load_interleaved(data, "<f4", n_channels)
        stored = data.stat().st_size // (4 * n_channels)
        if stored > n_samples or data.suffix.lower() != ".fdt":
            raise InputError(
                f"{data.name} does not fit {request.path.name}. Save the set again in EEGLAB."
            )
        if stored < n_samples:
            notices.append(
                f"{data.name} is cut short: it holds {stored:,} of {n_samples:,} samples."
            )
            n_samples = stored
    else:
        load = load_from(np.reshape(eeg["data"], (n_channels, n_samples), order="F").T)
    return Contents(
        _eeglab_channels(eeg, n_channels),
        n_samples,
        load,
        sfreq,
        fixed_rate=True,
        eeg_device=True,
        runs=runs_starting_at(range(length, n_samples, length)),
        events=list(map(_eeglab_event, _records(eeg.get("event")))),
        notices=notices,
    )


def _eeglab_event(event: Mapping[str, Any]) -> Event:
    kind = event.get("type", "")
    text = kind if isinstance(kind, str) else f"{_number(kind):.10g}"
    length = np.nan_to_num(_number(event.get("duration")))
    return Event(
        _number(event.get("latency")) - 1, length, BOUNDARY if text == _BOUNDARY_CODE else text
    )


def _eeglab_channels(eeg: Mapping[str, Any], n_channels: int) -> list[Channel]:
    places = _records(eeg.get("chanlocs"))
    places = places if len(places) == n_channels else [{}] * n_channels
    nose = str(about.get("nosedir")) if isinstance(about := eeg.get("chaninfo"), Mapping) else ""
    stored = np.array([[_number(place.get(axis)) for axis in "XYZ"] for place in places])
    positions = orient_by_nose(in_metres(stored), nose if nose in ("-X", "+Y", "-Y") else "+X")
    kinds = stated_kinds(place.get("type") for place in places)
    return [
        Channel(label if isinstance(label := place.get("labels"), str) else "", kind, "µV", (*xyz,))
        for place, kind, xyz in zip(places, kinds, positions.tolist(), strict=True)
    ]


def _records(fields: Any) -> list[dict[str, Any]]:
    """The elements of a struct array, which pymatreader gives as a list for each field."""
    if not isinstance(fields, Mapping) or not fields:
        return []
    if not all(isinstance(values, list) for values in fields.values()):
        return [dict(fields)]
    return [dict(zip(fields, values, strict=True)) for values in zip(*fields.values(), strict=True)]


def _number(value: Any) -> float:
    array = np.asarray(value)
    return float(array.item()) if array.size == 1 and array.dtype.kind in "fiu" else math.nan
