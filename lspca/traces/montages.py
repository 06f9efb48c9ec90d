"""Which rows the trace viewer draws for a montage, and in what order."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
import xarray as xr

from lspca.common import RecordingView
from lspca.recordings import CHAINS, chains, flat_positions, order_by_region

MONTAGES = {
    "longitudinal": "Double banana",
    "transverse": "Transverse",
    "average": "Average",
    "recorded": "As recorded",
    "analysed": "As analysed",
}
MOST_ROWS = 24  # that can be read at once in a small window
_FEWEST_PAIRS = 8  # fewer leave most of the head out
_MIDLINE = 0.04  # of the head's radius
_IN_CHAINS = [chain.split() for chain in CHAINS["longitudinal"]]


class Row(NamedTuple):
    """A channel, or two of which the second is subtracted. A gap parts one group from the next."""

    electrodes: tuple[str, ...]
    side: int  # -1 is left, 1 right, and 0 the midline, both sides or unknown
    group: int

    def shows(self, name: str) -> bool:
        return name in self.electrodes or name == "-".join(self.electrodes)


Montage = list[list[Row]]  # sets of rows, of which one is in view


def montages(raw: xr.DataArray, prepared: xr.DataArray) -> dict[str, Montage]:
    """The montages that a recording's channels allow. It opens on the first."""
    recorded, analysed = RecordingView(raw), RecordingView(prepared)
    names = recorded.channels.tolist()
    sides = _sides(prepared) | _sides(raw)
    as_recorded = _referential(raw, sides)
    has_own_channels = not set(names).issuperset(analysed.channels.tolist())
    as_analysed = _referential(prepared, sides) if has_own_channels else as_recorded
    if not recorded.is_eeg:
        return {"analysed": as_analysed, "recorded": as_recorded}
    found = {}
    for montage in () if recorded.is_intracranial else CHAINS:
        rows = [
            Row(pair, int(np.sign(sum(sides.get(name, 0) for name in pair))), group)
            for group, chain in enumerate(chains(montage, names))
            for pair in chain
        ]
        if len(rows) >= _FEWEST_PAIRS:
            found[montage] = [rows]
    order = ["recorded"]
    if len(names) > 2 and not _are_pairs(names):
        order.insert(analysed.prepared.get("reference") != "average", "average")
    return found | dict.fromkeys(order, as_recorded) | {"analysed": as_analysed}


def _sides(recording: xr.DataArray) -> dict[str, int]:
    view = RecordingView(recording)
    across = zip(view.channels.tolist(), _places(recording)[:, 0], strict=True)
    return {name: int(np.sign(x) * (abs(x) > _MIDLINE)) for name, x in across if np.isfinite(x)}


def _places(recording: xr.DataArray) -> np.ndarray:
    view = RecordingView(recording)
    # A contact called C3 is not the scalp's C3.
    return (
        np.full((view.n_channels, 2), np.nan) if view.is_intracranial else flat_positions(recording)
    )


def _are_pairs(names: Sequence[str]) -> bool:
    return len({name.partition("-")[2] for name in names} - {""}) > 1


def _referential(recording: xr.DataArray, sides: dict[str, int]) -> Montage:
    """Sets from the front of the head to the back; without positions, in the file's order."""
    view = RecordingView(recording)
    names = view.channels.tolist()
    on_scalp = np.isfinite(_places(recording)).any() and not _are_pairs(names)
    montage = []
    for part in _by_region(recording) if on_scalp else _evenly(list(range(len(names)))):
        members = [names[index] for index in part]
        groups = _by_side(members, sides) if on_scalp else _by_chain(members, view)
        in_order = sorted(members, key=groups.__getitem__)
        montage.append([Row((name,), sides.get(name, 0), groups[name][0]) for name in in_order])
    return montage


def _evenly(channels: list[int]) -> list[list[int]]:
    return [part.tolist() for part in np.array_split(channels, -(-len(channels) // MOST_ROWS))]


def _by_region(recording: xr.DataArray) -> list[list[int]]:
    """Whole regions, from the midline outwards, so that left and right mirror each other."""
    order, (x, y) = order_by_region(recording), np.nan_to_num(_places(recording), nan=-2).T
    sets: list[list[int]] = [[]]
    # A region runs from left to right. Filling from the back keeps the posterior rhythm together.
    for region in np.split(order, np.flatnonzero(np.diff(x[order]) < 0) + 1)[::-1]:
        outwards = sorted(
            region.tolist(), key=lambda i: (abs(x[i]) * (abs(x[i]) > _MIDLINE), -y[i])
        )
        for part in _evenly(outwards)[::-1]:
            if len(part) + len(sets[0]) > MOST_ROWS:
                sets.insert(0, [])
            sets[0][:0] = part
    return sets


def _by_side(names: list[str], sides: dict[str, int]) -> dict[str, tuple[int, int]]:
    """Each name's group and place in it: the chains of 10-20, or else left, midline and right."""
    places: dict[str, tuple[int, int]] = {}
    for group, chain in enumerate(_IN_CHAINS):
        for place, name in enumerate(chain):
            places.setdefault(name, (group, place))
    if len(places.keys() & names) >= max(2 * _FEWEST_PAIRS, len(names) - 4):
        return {name: places.get(name, (len(_IN_CHAINS), 0)) for name in names}
    return {name: (sides.get(name, 2), 0) for name in names}


def _by_chain(names: list[str], view: RecordingView) -> dict[str, tuple[int, int]]:
    """Keep the order, and start a group where a chain of pairs or an electrode's contacts end."""

    def parts(before: str, after: str) -> bool:
        if _are_pairs(names):
            return before.split("-")[1:2] != after.split("-")[:1]
        return view.is_intracranial and before.rstrip("0123456789") != after.rstrip("0123456789")

    groups = accumulate((parts(*pair) for pair in pairwise(names)), initial=0)
    return {name: (group, 0) for name, group in zip(names, groups, strict=True)}
