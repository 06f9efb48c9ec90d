"""Electrode positions: from standard names, a built-in cap or a file, and their orientation.

Positions are in metres, with x to the right, y to the nose and z up.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from lspca.common import FloatArray, InputError, RecordingView, listed
from lspca.recordings.electrodes.names import clean_name, is_bipolar, is_ear, is_lettered_cap
from lspca.recordings.tables.text import ANY_MARK, SEPARATORS, cell_type, split, text_lines

Positions = Mapping[str, Sequence[float]]

STANDARD_CAP = "colin27_1005"
BANK = 32  # electrodes on one BioSemi connector
HEAD_RADIUS = 0.095  # metres, an average adult's
# How strongly a fitted centre is drawn to the origin, as a share of the head's radius. Without it,
# a few electrodes in one plane would leave the centre undetermined.
CENTRE_PULL = 0.1

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")

# Caps with numbered electrodes, by size. The names of smaller caps do not identify the maker.
_NETS = {129: "GSN-HydroCel-129", 257: "GSN-HydroCel-257"}
_BANKED = {128: "biosemi128", 256: "biosemi256"}
# Above this correlation with the standard positions, the names are taken to fit the positions.
_AGREEMENT = 0.9

WIDEST_PAIR = np.radians(110)  # a wider bipolar pair gets no position


def cap_names() -> list[str]:
    """List the caps whose positions are built in."""
    import mne

    optical = "artinis"
    return [name for name in mne.channels.get_builtin_montages() if not name.startswith(optical)]


@cache
def cap_positions(cap: str) -> Positions:
    """Give a built-in cap's positions by electrode name, around the centre of the head."""
    import mne

    points = _in_head_frame(mne.channels.make_standard_montage(cap))
    xyz = np.array(list(points.values()))
    return dict(zip(points, map(tuple, (xyz - head_centre(xyz)).tolist()), strict=True))


def head_centre(xyz: FloatArray) -> FloatArray:
    """Fit a sphere to points of shape (n, 3) and return its centre."""
    squares = (xyz**2).sum(axis=1)
    spread = xyz - xyz.mean(axis=0)
    pull = CENTRE_PULL**2 * squares.sum() * np.eye(3)
    return np.linalg.lstsq(spread.T @ spread + pull, spread.T @ squares / 2, rcond=None)[0]


def look_up(names: Iterable[str], positions: Positions) -> FloatArray:
    """Find each name in any case. Returns shape (channel, 3), NaN where a name is unknown."""
    known = {_key(clean_name(name)): point for name, point in positions.items()}
    known |= {_key(name): point for name, point in positions.items()}
    found = [known.get(_key(str(name)), (np.nan,) * 3) for name in names]
    return np.array(found, dtype=np.float64).reshape(-1, 3)


def _key(name: str) -> str:
    """Spell a name for comparison. Numbered caps write one electrode as E7, EEG 007 or 7."""
    return re.sub(r"^(?:eeg|e)?\s*0*(?=\d+$)", "", name.casefold())


def standard_positions(names: Sequence[str]) -> FloatArray:
    """Place 10-05 names, as shape (channel, 3); NaN for other names."""
    if is_lettered_cap(names):
        return np.full((len(names), 3), np.nan)
    return look_up(names, cap_positions(STANDARD_CAP))


def positions_in_banks(cap: str) -> Positions:
    """Name a BioSemi cap's electrodes as its amplifier does: A1 to A32, B1 and so on."""
    points = cap_positions(cap).values()
    return {f"{chr(ord('A') + i // BANK)}{i % BANK + 1}": xyz for i, xyz in enumerate(points)}


def _in_head_frame(montage: Any) -> dict[str, FloatArray]:
    """Turn a montage so that its nose and ear landmarks, if it has them, lie on the axes."""
    import mne

    found = montage.get_positions()
    if all(found[landmark] is not None for landmark in ("nasion", "lpa", "rpa")):
        found = mne.channels.transform_to_head(montage).get_positions()
    return {str(name): xyz for name, xyz in found["ch_pos"].items()}


def resolve_positions(positions: Any) -> str | Positions | None:
    """Spell a cap's name as MNE does, or read a file, so that settings need no other file."""
    if not isinstance(positions, str) or positions == "auto":
        return positions
    caps = {cap.casefold(): cap for cap in cap_names()}
    if positions.casefold() in caps:
        return caps[positions.casefold()]
    if not Path(positions).suffix:
        raise InputError(
            f"There is no cap called {Path(positions).name!r}. Give a positions file, or one of "
            f"{', '.join(caps.values())}."
        )
    return read_positions(positions)


def chosen_positions(
    recording: RecordingView, positions: str | Positions
) -> tuple[FloatArray, str]:
    """Place channels by the cap or the positions that the user chose, and name that origin."""
    names = list(map(str, recording.channels))
    if isinstance(positions, str):
        in_banks = positions.startswith("biosemi") and is_lettered_cap(names)
        known = positions_in_banks(positions) if in_banks else cap_positions(positions)
        origin = f"the {positions} cap"
    else:
        known, origin = positions, "the positions given"
    by_name = channel_positions(names, known)
    xyz = np.where(np.isnan(by_name), look_up(recording.labels, known), by_name)
    if np.isnan(xyz).all():
        raise InputError(
            f"No channel ({listed(names[:3])}, …) is named in {origin} "
            f"({listed(list(known)[:3])}, …). Choose positions that use the recording's names."
        )
    return xyz, origin


def channel_positions(names: list[str], known: Positions | None = None) -> FloatArray:
    """Place channels among the `known` electrodes, by default those of the 10-05 system.

    A bipolar channel lies between its electrodes, or at the first if the second is an ear.
    """
    known = cap_positions(STANDARD_CAP) if known is None else known
    if all(name in known for name in names):  # the usual case, and much faster
        return np.array([known[name] for name in names], dtype=float)
    xyz = look_up(names, known)
    if rows := [i for i, name in enumerate(names) if is_bipolar(name) and np.isnan(xyz[i, 0])]:
        pairs = [names[i].partition(" ")[0].split("-") for i in rows]
        ends = [end for a, b in pairs for end in (a, a if is_ear(b) else b)]
        xyz[rows] = midpoints(look_up(ends, known).reshape(-1, 2, 3))
    return xyz


def midpoints(ends: FloatArray) -> FloatArray:
    """The point on the head halfway between each two `ends` (pair, 2, 3)."""
    middle, radius = ends.mean(axis=1), np.linalg.norm(ends, axis=2).mean(axis=1, keepdims=True)
    depth = np.linalg.norm(middle, axis=1, keepdims=True) / radius
    return middle / np.where(depth > np.cos(WIDEST_PAIR / 2), depth, np.nan)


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
    except Exception as error:  # the parsers raise many types of exception
        raise _unreadable(path) from error
    points = {name: xyz for name, xyz in points.items() if np.isfinite(xyz).all() and xyz.any()}
    if not points:
        raise _unreadable(path)
    xyz = np.array(list(points.values()))
    xyz *= HEAD_RADIUS / np.median(np.linalg.norm(xyz, axis=1))
    turned = orient_by_names(list(map(clean_name, points)), xyz)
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
    lines = text_lines(path)
    splits = ([split(line, mark) for line in lines] for mark in SEPARATORS)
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
    return len(row) > 3 and sum(cell_type(cell) == "number" for cell in row) >= 3


def _read_montage(path: Path) -> dict[str, FloatArray]:
    import mne

    return _in_head_frame(mne.channels.read_custom_montage(path))


def in_metres(xyz: FloatArray) -> FloatArray:
    """Scale positions in mm, cm or on a unit sphere to metres. The origin becomes NaN."""
    radii = np.linalg.norm(xyz, axis=1)
    known = np.isfinite(radii) & (radii > 0)
    scale = 10.0 ** np.round(np.log10(HEAD_RADIUS / np.median(radii[known]))) if known.any() else 1
    return np.where(known[:, None], xyz * scale, np.nan)


def orient_by_nose(xyz: FloatArray, nose: str) -> FloatArray:
    """Turn positions whose nose is along "+X", "-X", "+Y" or "-Y" so that it is along y."""
    x, y = {"+X": (1, 0), "-X": (-1, 0), "+Y": (0, 1), "-Y": (0, -1)}[nose]
    return xyz @ np.array([[y, x, 0], [-x, y, 0], [0, 0, 1]])


def orient_by_landmarks(
    xyz: FloatArray, nose: FloatArray, left: FloatArray, right: FloatArray
) -> FloatArray:
    """Turn positions so that x runs from the left ear to the right one, and y to the nose."""
    up = np.cross(right - left, nose - left)
    axes = np.array([right - left, np.cross(up, right - left), up])
    return xyz @ (axes / np.linalg.norm(axes, axis=1, keepdims=True)).T


def orient_by_names(names: Sequence[str], xyz: FloatArray) -> FloatArray | None:
    """Rotate or mirror positions to agree with the electrodes' names.

    Files often state their axes wrongly. Returns None if the names cannot settle the orientation.
    """
    if not np.isfinite(xyz).any():
        return None
    usual = _usual_positions(names)
    both = np.isfinite(xyz + usual).all(axis=1)
    if both.sum() < 4:
        return None
    quarters = [orient_by_nose(xyz, nose) for nose in ("+Y", "+X", "-Y", "-X")]
    candidates = [*quarters, *(turned * [-1, 1, 1] for turned in quarters)]
    agreements = np.array([_agreement(one[both], usual[both]) for one in candidates])
    # Electrodes along one line agree with their mirror image too; then the first is taken.
    best = int(np.argmax(agreements > agreements.max() - 0.1))
    return candidates[best] if agreements.max() > _AGREEMENT else None


def _agreement(xyz: FloatArray, usual: FloatArray) -> float:
    first, second = ((each - each.mean(axis=0))[:, :2].ravel() for each in (xyz, usual))
    return float(first @ second / (np.linalg.norm(first) * np.linalg.norm(second) or 1))


def _usual_positions(names: Sequence[str]) -> FloatArray:
    is_net = sum(bool(re.fullmatch(r"E\d+", name)) for name in names) > len(names) / 2
    caps = _NETS if is_net else _BANKED if is_lettered_cap(names) else {}
    cap = next((cap for size, cap in caps.items() if 0.7 * size < len(names) <= size), None)
    if cap is None:
        return standard_positions(names)
    return look_up(names, cap_positions(cap) if is_net else positions_in_banks(cap))
