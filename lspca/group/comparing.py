"""Test a design on a group of people: where it shows, and whether by more than chance."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lspca.common import (
    Comparing,
    GridView,
    InputError,
    Progress,
    counted,
    listed,
    table_of,
    takes,
    ticking,
    with_more_arguments,
)
from lspca.detection import ALPHA
from lspca.group.alignment import Roster
from lspca.group.assigning import Assignment
from lspca.group.comparison import Comparison
from lspca.group.contrasts import Contrast, contrasts_of
from lspca.group.differences import OTHER_PARTS, Difference, Tested
from lspca.group.fitting import roster_of
from lspca.group.imbalance import imbalance_notices
from lspca.group.levels import Levels, levels_of
from lspca.group.measures import shared_rhythms
from lspca.group.members import Name, display_name, named
from lspca.group.permutation import permutation_test
from lspca.group.targets import families_of
from lspca.group.typical import shared_grid
from lspca.group.view import GroupView
from lspca.kernels import Tick, no_tick, part_of, single_threaded_blas
from lspca.model import EEG_OPENING, RULES

CLOSEST = ("smallest_p", "largest_effect")  # attributes of a table without rows
_NO_FILTERS = (
    "A saved group holds no spectral matrices, so this comparison did without coherence, and "
    "without spatial filters, which find weaker differences. For those, open the recordings."
)


@with_more_arguments
@takes(Comparing)
@single_threaded_blas()
def compare_groups(
    a: Any, b: Any, options: Comparing, *, progress: Progress | None = None
) -> pd.DataFrame:
    """Find where two groups differ in power, frequency, exponent or coherence, by permuting people.

    This is the simplest case of `fit_study`. A p-value applies to a region as a whole, not to any
    one channel or to the band's edges. The search picks the largest differences, so their effect
    sizes are biased upwards.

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
        `attrs["notices"]` say what was done to match the recordings, and what could fake an effect.
        If it is empty, `attrs["smallest_p"]` and `attrs["largest_effect"]` hold the closest rows.

        ======================= =============================================================
        fmin, fmax, peak        the band where it is at least half its maximum, and that maximum
        channels                the channels where it is near its maximum, the largest first
        effect                  Hedges' g of the `measure`, positive where `a` is higher or
                                faster; for pairs, the mean difference over its deviation
        effect_low, effect_high its 95% interval
        part                    "rhythm" for power above the background, "background",
                                "frequency", "exponent" or "coherence"
        p_value                 of the `measure`, corrected for all that was searched
        higher                  "a" or "b"
        ratio                   the whole power of `a` over that of `b`, on the first channel
        n_a, n_b                the people who have the `measure`
        kind                    "rhythm", or an artefact such as "eyes" or "muscle"
        contrast                what is compared
        measure, difference     the tested quantity, and its mean in `a` minus that in `b`
        tested_fmin, ...        with `tested_fmax` and `tested_channels`: where it was measured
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
    sides = {"a": a, "b": b}
    labels = {f"{display_name(name)} of {side}": side for side in sides for name in sides[side]}
    pairs = {name: str(number % len(a or [0])) for number, name in enumerate(labels)}
    # This check names the people as they were given.
    for side, given in sides.items():
        own = dict.fromkeys(map(display_name, given), side)
        Assignment((side,), own, {} if options.paired else None).check()
    people: dict[Name, Any] = dict(zip(labels, [*a.values(), *b.values()], strict=True))
    tick = ticking(progress, "Comparing the groups")
    roster = roster_of(people, options.sfreq, None, part_of(tick, 0, 0.7))
    view = GridView(shared_grid(roster))
    found = _compare(
        view,
        dict(zip(labels, roster.members, strict=True)),
        levels_of(roster),
        roster,
        Assignment(("a", "b"), labels, pairs if options.paired else None),
        options,
        int(EEG_OPENING["s"] or 0),
        part_of(tick, 0.8, 1),
    )
    return table_of_differences(found, roster.notices)


def table_of_differences(comparison: Comparison, notices: Sequence[str]) -> pd.DataFrame:
    """The rows of a comparison, with its notices after `notices`, and its closest rows."""
    table, closest = (
        table_of(rows, Difference).drop(columns="values")
        for rows in (comparison.differences, comparison.closest)
    )
    table.attrs["notices"] = list(dict.fromkeys([*notices, *comparison.notices]))
    table.attrs |= zip(CLOSEST, closest.to_dict("records"), strict=False)
    return table


@single_threaded_blas()
def compare_within(
    group: GroupView,
    assignment: Assignment,
    options: Comparing,
    roster: Roster | None = None,
    tick: Tick = no_tick,
) -> Comparison:
    """Test a design on the people of one fit. A fit that was loaded has no `roster`."""
    people = group.members
    assignment, notices = assignment.among(people)
    notices += [_NO_FILTERS] * (roster is None)
    if RULES[options.background].by_peaks and len(assignment.labels) < len(people):
        notices.append(
            "Recordings in neither group still help to find the patterns that are tested, so "
            "removing them can change the result."
        )
    options = Comparing(**{**options.values(), "paired": assignment.pairs is not None})
    found = _compare(group, people, group.levels, roster, assignment, options, group.s, tick)
    return found._replace(notices=notices + found.notices)


def too_few(contrasts: Sequence[Contrast], permutations: int) -> str:
    """A notice if no significant result is possible; otherwise empty."""
    model = min((each.model for each in contrasts), key=lambda m: m.least_p_value(permutations))
    if (least := len(contrasts) * model.least_p_value(permutations)) < ALPHA:
        return ""
    n = model.sizes[0]
    who = counted(model.n_people, "person", "people") + " in a pair of groups" * bool(contrasts[1:])
    remedy = "More people are needed."
    if len(contrasts) / (permutations + 1) >= ALPHA:
        return (
            f"Too few permutations: with {len(contrasts)} pairs to compare, no p under {ALPHA} is "
            f"possible. Give at least {len(contrasts) * 200:,}."
        )
    if len(contrasts) == 1 and model.flips_signs:
        who, remedy = f"{n} pairs", "At least 6 pairs are needed."
    elif len(contrasts) == 1 and model.matrix.shape[1] == 2 and 2 * n == model.n_people:
        who, remedy = f"{n} in each group", "At least 4 in each are needed."
    return (
        f"Too few people: with {who}, no p under {ALPHA} is possible (the least is "
        f"{min(least, 1):.2g}). {remedy}"
    )


def _compare(
    view: GridView,
    people: Mapping[str, GridView],
    levels: Levels,
    roster: Roster | None,
    assignment: Assignment,
    options: Comparing,
    s: int,
    tick: Tick,
) -> Comparison:
    contrasts = contrasts_of(assignment, list(people))
    _check_repeats(list(people), levels, assignment)
    by_peaks = RULES[options.background].by_peaks
    rhythms = shared_rhythms(levels, view.has_rhythms) if by_peaks else None
    families, tested = families_of(levels, rhythms, roster, s), []
    for number, each in enumerate(contrasts):
        rows = each.model.relabellings(options.permutations, options.seed)
        step = part_of(tick, number / len(contrasts), (number + 1) / len(contrasts))
        outcomes = permutation_test(families, each.model, rows, len(contrasts), step)
        tested.append(Tested(outcomes, each, levels, view))
    differences = [row for each in tested for row in each.differences()]
    differences.sort(key=lambda row: (row.p_value, row.part in OTHER_PARTS))
    closest = [] if differences else [row for each in tested for row in each.closest()]
    closest = closest and [
        min(closest, key=lambda row: (row.p_value, -abs(row.effect))),
        max(closest, key=lambda row: abs(row.effect)),
    ]
    notices = imbalance_notices(assignment, contrasts, people, levels.has, view.frequencies)
    reference = None
    if roster and roster.reference is not None:
        reference = roster.channels[roster.reference].tolist()
        notices.append(
            "The recordings have different channels, so all are compared with one reference: "
            f"the average of {counted(len(reference), 'channel')} that are common to "
            f"{'all' if roster.has[:, roster.reference].all() else 'nearly all'}."
        )
    is_tested = np.all([each.model.has_enough(levels.has) for each in contrasts], axis=0)
    if (untested := view.channels[~is_tested]).size:
        notices.append(f"Not compared, because too few people have them: {listed(untested)}.")
    notices += filter(None, [too_few(contrasts, options.permutations)])
    measures = sorted({t.measure for each in families for group in each.groups for t in group})
    return Comparison(assignment, options, differences, notices, closest, reference, measures)


def _check_repeats(names: Sequence[str], levels: Levels, assignment: Assignment) -> None:
    """Refuse the same recording twice, unless both copies belong to one person."""
    owners: dict[bytes, str] = {}
    for name, level in zip(names, levels.total, strict=True):
        if name in assignment.labels:
            other = owners.setdefault(level.round(6).tobytes(), name)
            if assignment.person_of(other) != assignment.person_of(name):
                raise InputError(
                    f"The same recording is there twice, as {other} and as {name}. "
                    "Give each person once, and in only one group."
                )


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
