"""Where electrodes sit: from standard names, a named cap or a positions file.

Positions are in metres, with x to the right, y to the nose and z up.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lspca.aliases import FloatArray
from lspca.electrodes.names import clean_name, is_lettered_cap
from lspca.errors import InputError

Positions = Mapping[str, Sequence[float]]

STANDARD_CAP = "colin27_1005"
BANK = 32  # electrodes on one BioSemi connector
HEAD_RADIUS = 0.095  # metres, an average adult's
# How strongly a fitted centre is drawn to the origin, as a share of the head's radius. Without it,
# a few electrodes in one plane would leave the centre undetermined.
CENTRE_PULL = 0.1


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
    scale = HEAD_RADIUS / np.median(np.linalg.norm(list(points.values()), axis=1))
    return {name: (xyz * scale).tolist() for name, xyz in points.items()}


def _unreadable(path: Path) -> InputError:
    return InputError(
        f"No electrode positions could be read from {path.name}. Use a table with the columns "
        "name, x, y and z, or an .elc, .sfp, .loc or .bvef file."
    )


def _read_table(path: Path) -> dict[str, FloatArray]:
    """Read rows of a name and three numbers; empty if the file is not such a table."""
    if path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        return {}
    text = path.read_text(encoding="utf-8-sig", errors="replace").strip()
    first_line = text.partition("\n")[0]
    separator = next((mark for mark in "\t;," if mark in first_line), r"\s+")
    table = pd.read_csv(path, sep=separator, header=None, dtype=str, encoding_errors="replace")
    header = [str(title).strip().lower() for title in table.iloc[0]]
    if table.shape[1] < 4:
        return {}
    axes = [header.index(axis) for axis in "xyz"] if set("xyz") <= set(header) else [1, 2, 3]
    numbers = table[axes].apply(
        lambda column: pd.to_numeric(column.str.replace(",", "."), errors="coerce")
    )
    titled = [i for i, title in enumerate(header) if title.startswith(("name", "label", "chan"))]
    names = table[titled[0] if titled else min(set(table.columns) - set(axes))]
    xyz = numbers.to_numpy(dtype=np.float64)
    return {str(name).strip(): point for name, point in zip(names, xyz, strict=True)}


def _read_montage(path: Path) -> dict[str, FloatArray]:
    import mne

    return _in_head_frame(mne.channels.read_custom_montage(path))


def _in_head_frame(montage: Any) -> dict[str, FloatArray]:
    """Turn a montage so that its nose and ear landmarks, if it has them, lie on the axes."""
    import mne

    found = montage.get_positions()
    if all(found[landmark] is not None for landmark in ("nasion", "lpa", "rpa")):
        found = mne.channels.transform_to_head(montage).get_positions()
    return {str(name): xyz for name, xyz in found["ch_pos"].items()}
