"""Align people's spectra to one frequency grid and one set of channels."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from lspca.common import (
    BoolArray,
    FloatArray,
    GridView,
    InputError,
    Names,
    PassBand,
    counted,
    listed,
)
from lspca.group.members import MemberView, Name, display_name
from lspca.group.shared_band import SAME_EDGE, SharedBand, shared_band
from lspca.kernels import Person, squared_norm
from lspca.model import RULES

# Amplifiers and resamplers roll off near their own Nyquist frequency, so the top is left out.
BELOW_NYQUIST = 0.8
_SILENT = 1e-13  # of the strongest channel's power; less is rounding error
_NAMED = 6  # the most people that one notice names


class _MismatchError(InputError):
    """Some people cannot be matched with the rest."""

    def __init__(self, message: str, names: Sequence[Name] = ()) -> None:
        super().__init__(message)
        self.names = names


@dataclass(frozen=True)
class Roster:
    """A group's spectra, each with the indices of the shared frequencies and channels."""

    names: list[Name]
    members: list[MemberView]
    people: list[Person]
    frequencies: FloatArray
    step: float
    channels: Names
    band: SharedBand
    notices: list[str]

    @cached_property
    def has(self) -> BoolArray:
        """Whether each person has each channel (person, channel)."""
        return np.array([person.channels >= 0 for person in self.people])

    @property
    def bandwidth(self) -> float:
        return max(member.bandwidth for member in self.members)

    def under(self, rule: str) -> list[Person]:
        """The input of the joint sweep under a selection rule."""
        pairs = zip(self.people, self.members, strict=True)
        if not RULES[rule].by_peaks:
            return self.people
        return [person._replace(gains=own.gains) for person, own in pairs]

    @cached_property
    def reference(self) -> BoolArray | None:
        """The channels of a common average reference, or None if no re-referencing is needed.

        Averages over different electrodes are different references, and would fake a difference.
        """
        sums_to_zero = [_sums_to_zero(member) for member in self.members]
        is_whole = all(member.n_channels == len(self.channels) for member in self.members)
        is_averaged = any(sums_to_zero) or any(
            member.prepared.get("reference") == "average" for member in self.members
        )
        if not is_averaged or (all(sums_to_zero) and is_whole and self.has.all()):
            return None
        holders = self.has.sum(axis=0)
        return holders >= np.quantile(holders, 0.75, method="lower")

    @cached_property
    def coordinates(self) -> dict[str, xr.Variable]:
        """The channels' names, labels, kinds and positions, from the first person who has each."""
        first = self.has.argmax(axis=0)
        found = {}
        for name, variable in self.members[0].data["channel"].coords.variables.items():
            if variable.dims == ("channel",) and all(name in m.variables for m in self.members):
                values = [
                    self.members[who].variables[name].values[self.people[who].channels[number]]
                    for number, who in enumerate(first)
                ]
                found[str(name)] = xr.Variable("channel", np.array(values))
        return found


def gather(members: Mapping[Name, xr.Dataset]) -> Roster:
    """Align spectra on the coarsest grid in their common range, and on channels that half have."""
    if not members:
        raise InputError("There is nobody in the group. Give at least one recording.")
    names, views = list(members), [MemberView(member) for member in members.values()]
    _check_frequency_units(names, views)
    frequencies, step, notices = _shared_grid(names, views)
    # In a group, a channel without any signal counts as missing.
    live = [_live_channels(view) if len(views) > 1 else view.channels.tolist() for view in views]
    channels, about_channels = _shared_channels(dict(zip(names, live, strict=True)))
    people = []
    for view, own in zip(views, live, strict=True):
        numbers = {name: n for n, name in enumerate(view.channels.tolist()) if name in own}
        nearest = np.rint((frequencies - view.frequencies[0]) / view.step).astype(np.intp)
        people.append(
            Person(
                view.factor,
                view.channel_power,
                None,
                view.n_samples,
                nearest.clip(0, view.n_frequencies - 1),
                np.array([numbers.get(name, -1) for name in channels]),
            )
        )
    notices += about_channels
    for what, read in HANDLING.items():
        if described := _describe_differences(names, views, read):
            notices.append(f"The recordings differ in their {what}, and so in power: {described}.")
    band = shared_band(views, frequencies)
    if band.filters_differ:
        described = _describe_differences(names, views, filters_among(frequencies, views))
        notices.append(
            f"The recordings were filtered differently before: {described or 'in their slopes'}."
        )
    if band.compared != (frequencies[0], frequencies[-1]):
        (low, high), units = band.compared, views[0].frequency_units
        notices.append(
            f"People are compared only from {low:.3g} to {high:.3g} {units}, because of earlier "
            "filters or short epochs."
        )
    return Roster(names, views, people, frequencies, step, np.array(channels), band, notices)


def gather_most(members: Mapping[str, xr.Dataset]) -> tuple[Roster, list[str]]:
    """As `gather`, but drop a minority that cannot be aligned, and return a notice about them."""
    kept, problems = dict[Name, xr.Dataset](members.items()), list[str]()
    while True:
        try:
            return gather(kept), problems
        except _MismatchError as error:
            if 2 * (len(kept) - len(error.names)) <= len(members):
                raise
            problems.append(f"{error} The rest go on without them.")
            kept = {name: each for name, each in kept.items() if name not in error.names}


def _name_list(names: Sequence[Name]) -> str:
    return listed(map(display_name, names), _NAMED)


def _describe_differences(
    names: list[Name], views: list[MemberView], read: Callable[[MemberView], Any]
) -> str:
    """List which people have which value. The text is empty if all have the same."""
    holders: dict[Any, list[Name]] = {}
    for name, view in zip(names, views, strict=True):
        holders.setdefault(read(view), []).append(name)
    parts = [f"{value} for {_name_list(who)}" for value, who in holders.items()]
    return "; ".join(parts) if len(parts) > 1 else ""


def _unit(view: GridView) -> str:
    return "standardised" if view.prepared.get("standardize") else view.units or "no unit"


def _reference(view: GridView) -> str:
    reference = view.prepared.get("reference") or "as recorded"
    return reference if isinstance(reference, str) else listed(reference)


def filters_among(
    frequencies: FloatArray, everybody: Sequence[GridView]
) -> Callable[[GridView], str]:
    """Describes stop bands by their usual edges, so that people with one filter are alike."""
    edges = np.concatenate([np.ravel(each.pass_band.stop_bands) for each in everybody])

    def described(view: GridView) -> str:
        bands = [
            [round(np.median(edges[np.abs(edges - edge) <= SAME_EDGE * edge])) for edge in band]
            for band in view.pass_band.stop_bands
        ]
        stopped = PassBand(bands).stopped_text(*frequencies[[0, -1]])
        return f"cut {stopped}" if stopped else "not cut"

    return described


def _cleaning(view: GridView) -> str:
    return "blinks removed" if view.prepared.get("remove_blinks") else "blinks kept"


def _high_pass(view: GridView) -> str:
    return f"{cut:g} Hz" if (cut := view.prepared.get("highpass")) else "none"


# What changes power, and is not corrected.
HANDLING = {"unit": _unit, "reference": _reference, "high-pass": _high_pass, "cleaning": _cleaning}


def _check_frequency_units(names: list[Name], views: list[MemberView]) -> None:
    unknown = [name for name, view in zip(names, views, strict=True) if not view.sfreq]
    if 0 < len(unknown) < len(names):
        raise _MismatchError(
            f"No sampling rate is known for {_name_list(unknown)}, so their frequencies cannot be "
            "matched with the others'. Give `sfreq` when you read them.",
            unknown,
        )


def _shared_grid(names: list[Name], views: list[MemberView]) -> tuple[FloatArray, float, list[str]]:
    coarsest = max(views, key=lambda view: view.step)
    lows, highs = np.array([view.frequencies[[0, -1]] for view in views]).T
    low, high, unit = lows.max(), highs.min(), coarsest.frequency_units
    notices = []
    if rates := _describe_differences(names, views, lambda view: f"{view.rate:g} Hz"):
        high = min(high, BELOW_NYQUIST * min(view.rate for view in views) / 2)
        notices.append(f"The sampling rates differ: {rates}.")
    slack = coarsest.step / 2
    grid = coarsest.frequencies
    grid = grid[(grid >= low - slack) & (grid <= high + slack)]
    if not grid.size or (len(grid) < 2 and len(views) > 1):
        raise InputError(
            f"No frequencies are common to all: {display_name(names[lows.argmax()])} begins at "
            f"{low:.4g} {unit}, and {display_name(names[highs.argmin()])} ends at "
            f"{highs.min():.4g}. Give all the same fmin and fmax."
        )
    if any(view.n_frequencies != len(grid) for view in views):
        notices.append(
            f"Everybody was brought to one grid, from {grid[0]:.3g} to {grid[-1]:.3g} {unit} in "
            f"steps of {coarsest.step:.2g}."
        )
    widths = np.array([view.bandwidth for view in views])
    if (coarse := np.flatnonzero(widths > 1.5 * np.median(widths))).size:
        notices.append(
            f"The resolution of {_name_list([names[who] for who in coarse])} is only "
            f"{widths.max():.2g} {unit}, which limits that of the group."
        )
    return grid, coarsest.step, notices


def _live_channels(view: MemberView) -> list[str]:
    power = view.channel_power.max(axis=0)
    return view.channels[power > _SILENT * power.max()].tolist()


def _shared_channels(own: Mapping[Name, list[str]]) -> tuple[list[str], list[str]]:
    holders = Counter(name for its in sorted(own.values(), key=len, reverse=True) for name in its)
    kept = [name for name, count in holders.items() if 2 * count >= len(own)]
    usual = {name for name in kept if 2 * holders[name] > len(own)}
    if unmatched := [name for name, its in own.items() if len(usual.intersection(its)) < 2]:
        example = listed(own[unmatched[0]], 4)
        raise _MismatchError(
            f"Too few channels are common to {_name_list(unmatched)} and the rest: "
            f"{display_name(unmatched[0])} has {example}. Channels are matched by name, so "
            "rename them, or leave these people out.",
            unmatched,
        )
    notices = []
    if rare := [name for name in holders if name not in kept]:
        notices.append(f"Left out, because fewer than half have them: {listed(rare)}.")
    lacking = [
        f"{display_name(name)} ({listed(missing, 4)})"
        for name, its in own.items()
        if (missing := [channel for channel in kept if channel not in its])
    ]
    if lacking:
        notices.append(
            f"Channels are missing in {counted(len(lacking), 'recording')}: "
            f"{listed(lacking, _NAMED)}. Only those who have a channel count there."
        )
    return kept, notices


def _sums_to_zero(member: MemberView) -> bool:
    middle = member.factor[member.n_frequencies // 2]
    return bool(squared_norm(middle.sum(axis=0)) < 1e-9 * squared_norm(middle).sum())
