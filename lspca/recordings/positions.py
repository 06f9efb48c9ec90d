"""Files of electrode positions."""

from pathlib import Path

import numpy as np

from lspca.common import FloatArray, InputError
from lspca.recordings.electrodes.names import clean_name
from lspca.recordings.electrodes.orientation import turned_by_names
from lspca.recordings.electrodes.positions import HEAD_RADIUS, in_head_frame
from lspca.recordings.tables.cells import ANY_MARK, SPACES, sort_of, split
from lspca.recordings.tables.decoding import decode

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")


def read_positions(path: str | Path) -> dict[str, list[float]]:
    """Read electrode positions as {name: [x, y, z]}, scaled to an adult head in metres.

    Takes a table of name, x, y, z (.csv, .tsv, .txt), and the formats of digitisers and EEG
    programs that `mne.channels.read_custom_montage` knows (.elc, .sfp, .loc, .bvef and others).
    """
    path = Path(path)
    if not path.is_file():
        raise InputError(f"The positions file {path.name} does not exist. Check its name.")
    try:
        points = _read_table(path) or _read_montage(path)
    except Exception as error:  # the parsers fail in as many ways as a file can be wrong
        raise _unreadable(path) from error
    points = {name: xyz for name, xyz in points.items() if np.isfinite(xyz).all() and xyz.any()}
    if not points:
        raise _unreadable(path)
    xyz = np.array(list(points.values()))
    xyz *= HEAD_RADIUS / np.median(np.linalg.norm(xyz, axis=1))
    turned = turned_by_names(list(map(clean_name, points)), xyz)
    return dict(zip(points, (xyz if turned is None else turned).tolist(), strict=True))


def _unreadable(path: Path) -> InputError:
    return InputError(
        f"No electrode positions could be read from {path.name}. Use a table with the columns "
        "name, x, y and z, or an .elc, .sfp, .loc or .bvef file."
    )


def _read_table(path: Path) -> dict[str, FloatArray]:
    """Read rows of a name and three numbers; empty if the file is not such a table."""
    if path.suffix.lower() not in _TABLE_SUFFIXES:
        return {}
    lines = [line for _, line in decode(path, None)[0].lines()]
    splits = ([split(line, mark) for line in lines] for mark in ("\t", ";", "|", ",", SPACES))
    rows = max(splits, key=lambda rows: sum(map(_holds_a_point, rows)))
    titles = ([cell.lower().partition(" ")[0] for cell in row] for row in rows)
    header = next((row for row in titles if set("xyz") <= set(row)), ["name", "x", "y", "z"])
    axes = [header.index(axis) for axis in "xyz"]
    titled = [i for i, title in enumerate(header) if title.startswith(("name", "label", "chan"))]
    name = titled[0] if titled else min(set(range(4)) - set(axes))
    return {
        row[name]: np.array([ANY_MARK.number(row[axis]) for axis in axes])
        for row in rows
        if len(row) > max(name, *axes) and row[name]
    }


def _holds_a_point(row: list[str]) -> bool:
    return len(row) > 3 and sum(sort_of(cell) == "number" for cell in row) >= 3


def _read_montage(path: Path) -> dict[str, FloatArray]:
    import mne

    return in_head_frame(mne.channels.read_custom_montage(path))
