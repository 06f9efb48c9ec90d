"""Pool each person's runs in one condition into one spectrum, so that the person is the unit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from lspca.common import GridView, counted, listed
from lspca.group.alignment import gather
from lspca.group.assigning import Assignment, as_number, joined
from lspca.group.members import MemberView, Name, errors_naming, seconds_of, with_peaks
from lspca.group.shared_band import MINORITY, SAME_RESOLUTION
from lspca.group.typical import shared_grid
from lspca.kernels import join, leading_eigenvalues, single_threaded_blas, squared_norm

_KINDS_OF_RECORDING = ("task", "session", "acquisition", "condition")
_BIDS_LABELS = ("run", *_KINDS_OF_RECORDING)  # even if they are numbered


@single_threaded_blas()
def pooled(
    members: Mapping[str, xr.Dataset], assignment: Assignment
) -> tuple[dict[str, xr.Dataset], Assignment, list[str]]:
    """The spectra and the assignment with one name a person and condition, and notices.

    A single recording keeps its name. Pooled runs take the person's, and the condition's.
    """
    within = [assignment.values(column) for column in filter(assignment.is_within, assignment.by)]
    runs: dict[tuple[str, ...], list[str]] = {}
    for name in members:
        key = assignment.person_of(name), *(values.get(name, "") for values in within)
        runs.setdefault(key if name in assignment.labels else (name, "", "", ""), []).append(name)
    several = {key: names for key, names in runs.items() if len(names) > 1}
    if not several:
        return dict(members), assignment, []
    units: dict[str, list[str]] = {}
    for key, names in runs.items():
        name = " ".join(key) if key in several else names[0]
        while key in several and (name in units or name in set(members) - set(names)):
            name += " (pooled)"
        units[name] = names
    spectra = {}
    too_short = [run for names in units.values() for run in _too_short(names, members)]
    units = {name: [n for n in names if n not in too_short] for name, names in units.items()}
    for name, names in units.items():
        with errors_naming(name):
            spectra[name] = (
                _pool({n: members[n] for n in names}) if names[1:] else members[names[0]]
            )
    first = {name: names[0] for name, names in units.items() if names[0] in assignment.labels}
    people = {name: assignment.person_of(run) for name, run in first.items()}
    renamed = replace(
        assignment,
        labels={name: assignment.labels[run] for name, run in first.items()},
        pairs=assignment.pairs and people,
        people=people,
        table={name: _row([assignment.table.get(n, {}) for n in units[name]]) for name in first},
    )
    notices = [
        f"Each person counts once: {counted(sum(map(len, several.values())), 'recording')} of "
        f"{counted(len({key[0] for key in several}), 'person', 'people')} are pooled"
        f"{' within each condition' * bool(within)}."
    ]
    if too_short:
        notices.append(
            f"Left out, because so short a run would blur the rest: {listed(too_short)}."
        )
    for column in dict.fromkeys(c for row in renamed.table.values() for c in row):
        held = [
            {assignment.table.get(n, {}).get(column, "") for n in own} for own in units.values()
        ]
        mixed = sorted({value for own in held if len(own) > 1 for value in own if value})
        # Numbers are averaged, and a label of which each run has its own only names that run.
        is_trait = 3 * len(mixed) <= len(members) and None in map(as_number, mixed)
        if mixed and (column.casefold() in _KINDS_OF_RECORDING or (is_trait and column != "run")):
            notices.append(
                f"The pooled recordings differ in their {column} ({listed(mixed)}). "
                "If they are not alike, choose one, or compare them."
            )
    return spectra, renamed, notices


def _too_short(names: Sequence[str], members: Mapping[str, xr.Dataset]) -> list[str]:
    """Of one person's runs, those that add little time but would set everybody's resolution."""
    views = {name: GridView(members[name]) for name in names}
    finest = min(each.bandwidth for each in views.values())
    coarse = [name for name, each in views.items() if each.bandwidth > SAME_RESOLUTION * finest]
    share = sum(seconds_of(views[name]) for name in coarse) / sum(map(seconds_of, views.values()))
    return coarse * (share < MINORITY)


def _row(rows: Sequence[Mapping[str, str]]) -> dict[str, str]:
    columns = dict.fromkeys(column for row in rows for column in row)
    return {
        name: joined([row[name] for row in rows if name in row], name.casefold() in _BIDS_LABELS)
        for name in columns
    }


def _pool(runs: Mapping[Name, xr.Dataset]) -> xr.Dataset:
    """The mean of the spectral matrices, weighted by length, on the channels that all runs have."""
    roster = gather(runs)
    common, seconds = roster.has.all(axis=0), np.array(list(map(seconds_of, roster.members)))
    factors = []
    for person, share in zip(roster.people, seconds / seconds.sum(), strict=True):
        factor = person.take(person.factor)[:, common] * np.sqrt(share)
        if roster.reference is not None:  # the runs' averages were over other channels
            factor -= factor.mean(axis=1, keepdims=True)
        factors.append(factor)
    n_frequencies, p, _ = factors[0].shape
    factor = join(factors, (n_frequencies, p, sum(each.shape[2] for each in factors)))
    scree = leading_eigenvalues(factor, min(p, roster.members[0].scree.shape[1]))
    grid = shared_grid(roster).isel(channel=common)
    spec = grid.assign(
        factor=(("frequency", "channel", "column"), factor),
        channel_power=(("frequency", "channel"), squared_norm(factor)),
        scree=(("frequency", "rank"), scree),
        rank=np.arange(1, scree.shape[1] + 1),
    ).assign_attrs(
        n_samples=round(seconds.sum() * MemberView(grid).rate),
        runs=[each.source or str(name) for name, each in zip(runs, roster.members, strict=True)],
        run_attrs=[dict(each.data.attrs) for each in roster.members],  # for the script
        prepared=grid.attrs["prepared"] | _left_out(roster.members, seconds),
    )
    return with_peaks(spec) if all("gains" in each for each in runs.values()) else spec


def _left_out(runs: Sequence[MemberView], seconds: np.ndarray) -> dict[str, Any]:
    """The channels and the time that `prepare` left out of all the runs together."""
    if not all(each.prepared for each in runs):
        return {}
    offered = seconds @ [1 / each.prepared.get("share_used", 1) for each in runs]
    bad = Counter(name for each in runs for name in each.prepared.get("bad_channels", []))
    return {"bad_channels": list(bad), "share_used": float(seconds.sum() / offered)}
