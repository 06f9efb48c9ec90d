"""Where two groups of people differ, and whether by more than chance."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Concatenate, NamedTuple, cast

import numpy as np
import pandas as pd
import xarray as xr

from lspca.common import (
    Comparing,
    InputError,
    Names,
    P,
    Progress,
    counted,
    listed,
    table_of,
    takes,
    ticking,
)
from lspca.group.alignment import Roster
from lspca.group.assigning import Assignment
from lspca.group.design import Design, check_sizes, too_few
from lspca.group.fitting import roster_of
from lspca.group.levels import Levels, band_level, levels_of
from lspca.group.members import Name, display_name, named
from lspca.group.patterns import find_patterns
from lspca.group.permutation import permutation_test
from lspca.group.regions import Region, measure, on_channels, regions
from lspca.group.view import GroupView
from lspca.kernels import Tick, no_tick, part_of, single_threaded_blas
from lspca.model import RULES


class Difference(NamedTuple):
    """One row of `compare_groups`."""

    fmin: float
    fmax: float
    peak: float
    channels: list[str]
    effect: float
    effect_low: float
    effect_high: float
    part: str
    p_value: float
    higher: str
    ratio: float
    n_a: int
    n_b: int


class Comparison(NamedTuple):
    """Two groups among the people of a fit, and their differences."""

    assignment: Assignment
    options: Comparing
    differences: list[Difference]
    notices: list[str]

    def design(self, group: GroupView) -> Design:
        return self.assignment.design(list(map(str, group.names)))

    def higher(self, row: Difference) -> str:
        """The name of the group with more power."""
        return self.assignment.groups[row.higher == "b"]


_NO_FILTERS = (
    "A saved group holds no spectral matrices, so this comparison did without spatial filters, "
    "which find weaker differences. For those, open the recordings."
)


def _takes_two_groups(
    function: Callable[Concatenate[Any, P], pd.DataFrame],
) -> Callable[Concatenate[Any, Any, P], pd.DataFrame]:
    """Type a function as taking two arguments before its options; `takes` declares only one."""
    return cast(Any, function)


@_takes_two_groups
@takes(Comparing)
@single_threaded_blas()
def compare_groups(
    a: Any, b: Any, options: Comparing, *, progress: Progress | None = None
) -> pd.DataFrame:
    """Find the bands and channels in which two groups differ in power, by permuting people.

    A p-value applies to a region as a whole, not to any one channel or to the band's edges. The
    search picks the largest differences, so their effect sizes are biased upwards.

    Parameters
    ----------
    a, b
        Each a list or a dictionary by name, as for `fit_group`, of at least three people. Pairs are
        matched by name, or in lists by their order.
    options
    progress
        As for `fit`.

    Returns
    -------
    pandas.DataFrame
        A row for each difference with a p-value under 0.05, the clearest first. Its
        `attrs["notices"]` say what was done to match the recordings.

        ======================= =============================================================
        fmin, fmax, peak        the band where it is at least half its maximum, and that maximum
        channels                the channels where it is near its maximum, the largest first
        effect                  Hedges' g of the part's log power there, positive where `a` is
                                higher; for pairs, the mean difference over its deviation
        effect_low, effect_high its 95% interval
        part                    "rhythm" for the height over the background, or "background"
        p_value                 corrected for all frequencies, channels, widths and both parts
        higher                  "a" or "b"
        ratio                   the whole power of `a` over that of `b`, on the first channel
        n_a, n_b                the people who have any of the channels
        ======================= =============================================================

    Examples
    --------
    >>> import lspca
    >>> def person(seed, size):
    ...     rhythms = [{"frequency": 20, "place": "C3", "size": size}]
    ...     x = lspca.simulate_eeg(seed=seed, realistic=True, channels=19, rhythms=rhythms)
    ...     return lspca.prepare(x)
    >>> a, b = [person(seed, 6) for seed in range(6)], [person(seed, 1) for seed in range(6, 12)]
    >>> found = lspca.compare_groups(a, b).iloc[0]
    >>> round(found["peak"]), found["channels"][0], found["part"], found["higher"]
    (20, 'C3', 'rhythm', 'a')
    """
    by_name = isinstance(a, Mapping) and isinstance(b, Mapping)
    a, b = named(a, "a"), named(b, "b")
    if options.paired:
        b = _in_pairs(a, b, by_name)
    elif by_name and (both := [name for name in a if name in b]):
        raise InputError(
            f"Both groups have {listed(map(display_name, both))}. Put each person in one group, "
            "or if they were recorded twice, give paired=True."
        )
    check_sizes({"a": list(map(display_name, a)), "b": list(map(display_name, b))}, options.paired)
    people: dict[Name, Any] = {
        f"{display_name(name)} of {side}": each
        for side, given in (("a", a), ("b", b))
        for name, each in given.items()
    }
    tick = ticking(progress, "Comparing the groups")
    roster = roster_of(people, options.sfreq, False, part_of(tick, 0, 0.7))
    design = Design(np.arange(len(a)), np.arange(len(a), len(people)), options.paired)
    rows, notices = _compare(
        roster.names,
        roster.channels,
        levels_of(roster),
        roster,
        design,
        options,
        part_of(tick, 0.8, 1),
    )
    table = table_of(rows, Difference)
    table.attrs["notices"] = [*roster.notices, *_reference_notices(roster), *notices]
    return table


@single_threaded_blas()
def compare_within(
    group: GroupView,
    assignment: Assignment,
    options: Comparing,
    roster: Roster | None = None,
    tick: Tick = no_tick,
) -> Comparison:
    """`compare_groups` for the people of one fit. A fit that was loaded has no `roster`."""
    names = list(map(str, group.names))
    assignment, notices = assignment.among(names)
    design = assignment.design(names)
    rows, about_design = _compare(
        group.names, group.channels, group.levels, roster, design, options, tick
    )
    notices += [_NO_FILTERS] if roster is None else _reference_notices(roster)
    if RULES[options.background].by_peaks and len(design.a) + len(design.b) < len(names):
        notices.append(
            "Recordings in neither group still help to find the patterns that are tested, so "
            "removing them can change the result."
        )
    options = Comparing(**{**options.values(), "paired": design.paired})
    return Comparison(assignment, options, rows, notices + about_design)


def with_comparison(group: xr.Dataset, comparison: Comparison | None) -> xr.Dataset:
    """A copy of a group's fit that stores `comparison` in its attributes. None removes it."""
    result = group.copy(deep=False)
    result.attrs = {name: each for name, each in group.attrs.items() if name != "comparison"}
    if comparison is not None:
        assignment = comparison.assignment
        result.attrs["comparison"] = {
            "groups": list(assignment.groups),
            "labels": dict(assignment.labels),
            "pairs": assignment.pairs and dict(assignment.pairs),
            "options": comparison.options.values(),
            "differences": [row._asdict() for row in comparison.differences],
            "notices": comparison.notices,
        }
    return result


def comparison_of(group: GroupView) -> Comparison | None:
    """The comparison that `with_comparison` stored, if any."""
    if (stored := group.comparison) is None:
        return None
    return Comparison(
        Assignment(tuple(stored["groups"]), stored["labels"], stored["pairs"]),
        Comparing(**stored["options"]),
        [Difference(**row) for row in stored["differences"]],
        stored["notices"],
    )


def _compare(
    names: Sequence[Name],
    channels: Names,
    levels: Levels,
    roster: Roster | None,
    design: Design,
    options: Comparing,
    tick: Tick,
) -> tuple[list[Difference], list[str]]:
    """The differences, and notices about what the design could not have found."""
    _check_repeats(names, levels, design)
    patterns = find_patterns(levels, roster) if RULES[options.background].by_peaks else None
    relabellings = design.relabellings(options.permutations, options.seed)
    tests = permutation_test(levels, patterns, design, relabellings, tick)
    rows = [_row(each, levels, channels, design) for each in regions(tests, levels, design)]
    return rows, _design_notices(levels, channels, design)


def _check_repeats(names: Sequence[Name], levels: Levels, design: Design) -> None:
    """Refuse the same recording twice, unless both copies belong to one pair."""
    owners: dict[bytes, tuple[int, int]] = {}
    for number, who in enumerate(np.append(design.a, design.b).tolist()):
        pair = number % len(design.a) if design.paired else number
        other, its = owners.setdefault(levels.total[who].round(6).tobytes(), (who, pair))
        if its != pair:
            raise InputError(
                f"The same recording is there twice, as {display_name(names[other])} and as "
                f"{display_name(names[who])}. Give each person once, and in only one group."
            )


def _reference_notices(roster: Roster) -> list[str]:
    """A notice if power was re-referenced for the comparison."""
    if roster.reference is None:
        return []
    return [
        "An average over other electrodes is another reference, so power is compared against the "
        f"average of {counted(int(roster.reference.sum()), 'channel')} that are common to "
        f"{'all' if roster.has[:, roster.reference].all() else 'nearly all'}."
    ]


def _design_notices(levels: Levels, channels: Names, design: Design) -> list[str]:
    notices = []
    # These values differ between all people, so t is 0 only on a channel that is not tested.
    distinct = np.where(levels.has, np.arange(len(levels.has))[:, None] ** 0.5, np.nan)
    if (untested := channels[design.t(distinct)[0] == 0]).size:
        notices.append(f"Not compared, because too few people have them: {listed(untested)}.")
    return notices + list(filter(None, [too_few(design)]))


def _in_pairs(a: dict[Name, Any], b: dict[Name, Any], by_name: bool) -> dict[Name, Any]:
    """Group b in the order of a."""
    if by_name:
        alone = [f"{display_name(name)} (only in a)" for name in a if name not in b]
        alone += [f"{display_name(name)} (only in b)" for name in b if name not in a]
    else:
        longer, side = max((a, "a"), (b, "b"), key=lambda each: len(each[0]))
        alone = [f"{display_name(name)} of {side}" for name in list(longer)[min(len(a), len(b)) :]]
    if alone:
        raise InputError(
            f"A pair is broken: a has {len(a)} people and b {len(b)}, and there is no partner for "
            f"{listed(alone)}. Give both recordings of each person, under the same name."
        )
    return {name: b[name] for name in a} if by_name else b


def _row(region: Region, levels: Levels, channels: Names, design: Design) -> Difference:
    values = on_channels(measure(levels, region.part, region.band), region.channels)
    log_ratio = design.difference(band_level(levels.total, region.band))[region.channels[0]]
    fmin, fmax = levels.edges(region.band)
    effect = design.effect(values)
    return Difference(
        fmin,
        fmax,
        float(region.peak),
        channels[region.channels].tolist(),
        effect=float(effect.effect),
        effect_low=float(effect.effect_low),
        effect_high=float(effect.effect_high),
        part=region.part,
        p_value=region.p_value,
        higher="a" if region.sign > 0 else "b",
        ratio=float(np.exp(log_ratio)),
        n_a=effect.n_a,
        n_b=effect.n_b,
    )
