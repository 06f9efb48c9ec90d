"""Where electrodes sit: by standard name, or on a named cap.

Positions are in metres, with x to the right, y to the nose and z up.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from lspca.common import FloatArray, InputError
from lspca.recordings.electrodes.names import clean_name, is_lettered_cap
from lspca.recordings.tables.text import ANY_MARK, SPACES, decode, sort_of, split

Positions = Mapping[str, Sequence[float]]

STANDARD_CAP = "colin27_1005"
BANK = 32  # electrodes on one BioSemi connector
HEAD_RADIUS = 0.095  # metres, an average adult's
# How strongly a fitted centre is drawn to the origin, as a share of the head's radius. Without it,
# a few electrodes in one plane would leave the centre undetermined.
CENTRE_PULL = 0.1


_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")


# Caps with numbered electrodes, by their size. Smaller ones share their names with other makers'.
_NETS = {129: "GSN-HydroCel-129", 257: "GSN-HydroCel-257"}
_BANKED = {128: "biosemi128", 256: "biosemi256"}
# The correlation with the usual places above which names and positions are those of one cap.
_AGREEMENT = 0.9


def cap_names() -> list[str]:
    """List the caps whose positions are built in."""
    import mne

    optical = "artinis"
    return [name for name in mne.channels.get_builtin_montages() if not name.startswith(optical)]


@cache
def cap_positions(cap: str) -> Positions:
    """Give a built-in cap's positions by electrode name, around the centre of the head."""
    import mne

    points = in_head_frame(mne.channels.make_standard_montage(cap))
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


def in_head_frame(montage: Any) -> dict[str, FloatArray]:
    """Turn a montage so that its nose and ear landmarks, if it has them, lie on the axes."""
    import mne

    found = montage.get_positions()
    if all(found[landmark] is not None for landmark in ("nasion", "lpa", "rpa")):
        found = mne.channels.transform_to_head(montage).get_positions()
    return {str(name): xyz for name, xyz in found["ch_pos"].items()}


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


def in_metres(xyz: FloatArray) -> FloatArray:
    """Bring millimetres, centimetres or a unit sphere to a head's size. The origin is nowhere."""
    radii = np.linalg.norm(xyz, axis=1)
    known = np.isfinite(radii) & (radii > 0)
    scale = 10.0 ** np.round(np.log10(HEAD_RADIUS / np.median(radii[known]))) if known.any() else 1
    return np.where(known[:, None], xyz * scale, np.nan)


def facing(xyz: FloatArray, nose: str) -> FloatArray:
    """Turn positions whose nose is along "+X", "-X", "+Y" or "-Y" so that it is along y."""
    x, y = {"+X": (1, 0), "-X": (-1, 0), "+Y": (0, 1), "-Y": (0, -1)}[nose]
    return xyz @ np.array([[y, x, 0], [-x, y, 0], [0, 0, 1]])


def by_landmarks(
    xyz: FloatArray, nose: FloatArray, left: FloatArray, right: FloatArray
) -> FloatArray:
    """Turn positions so that x runs from the left ear to the right one, and y to the nose."""
    up = np.cross(right - left, nose - left)
    axes = np.array([right - left, np.cross(up, right - left), up])
    return xyz @ (axes / np.linalg.norm(axes, axis=1, keepdims=True)).T


def turned_by_names(names: Sequence[str], xyz: FloatArray) -> FloatArray | None:
    """The positions, turned or mirrored so that each lies where its name says.

    None if the names do not tell.
    """
    if not np.isfinite(xyz).any():
        return None
    usual = _usual_positions(names)
    both = np.isfinite(xyz + usual).all(axis=1)
    if both.sum() < 4:
        return None
    quarters = [facing(xyz, nose) for nose in ("+Y", "+X", "-Y", "-X")]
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
