"""A group's fit with all that is shown beside it: the classical estimate and a comparison."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from lspca.common import Comparing, Grouping
from lspca.group.assigning import Assignment
from lspca.group.comparing import (
    Difference,
    check_repeats,
    design_notices,
    differences,
    reference_notices,
)
from lspca.group.design import Design
from lspca.group.fitting import fit_roster
from lspca.group.patterns import find_patterns
from lspca.group.roster import Roster
from lspca.group.sharing import muted
from lspca.group.typical import by_share, say_of
from lspca.group.view import GroupView
from lspca.kernels import Tick, no_tick, powers_along, principal_axes, single_threaded_blas
from lspca.model import EEG_OPENING, inference_of

_CLASSICAL = ("classical_loadings", "classical_eigenvalues")
NO_FILTERS = (
    "A saved group holds no spectral matrices, so this comparison did without spatial filters, "
    "which find weaker differences. For those, open the recordings."
)


class Comparison(NamedTuple):
    """Two groups among the people of a fit, and their differences."""

    assignment: Assignment
    options: Comparing
    differences: list[Difference]
    notices: list[str]

    def design(self, group: GroupView) -> Design:
        return self.assignment.design(list(map(str, group.names)))

    def higher(self, row: Difference) -> str:
        """The name of the group that has more."""
        return self.assignment.groups[row.higher == "b"]


@single_threaded_blas()
def compare_within(
    group: GroupView,
    assignment: Assignment,
    options: Comparing,
    roster: Roster | None = None,
    tick: Tick = no_tick,
) -> Comparison:
    """`compare_groups` for people of one fit, whose `roster` it was made from."""
    names = list(map(str, group.names))
    assignment, notices = assignment.among(names)
    design, levels = assignment.design(names), group.levels
    check_repeats(group.names, levels, design)
    patterns = find_patterns(levels, roster) if options.background == "aperiodic" else None
    notices += [NO_FILTERS] if roster is None else reference_notices(roster)
    if patterns is not None and len(design.a) + len(design.b) < len(names):
        notices.append(
            "Recordings in neither group still help to find the patterns that are tested, so "
            "removing them can change the result."
        )
    notices += design_notices(levels, group.channels, design)
    rows = differences(levels, patterns, group.channels, design, options, tick)
    options = Comparing(**{**options.values(), "paired": design.paired})
    return Comparison(assignment, options, rows, notices)


def with_comparison(group: xr.Dataset, comparison: Comparison | None) -> xr.Dataset:
    """A copy that holds the comparison, or none, as it is saved."""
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


def with_problems(group: xr.Dataset, problems: Sequence[str]) -> xr.Dataset:
    """A copy whose notices begin with `problems`, such as who was left out, each said once."""
    return group.assign_attrs(notices=list(dict.fromkeys([*problems, *GroupView(group).notices])))


def comparison_of(group: GroupView) -> Comparison | None:
    """The comparison that a group holds."""
    held: Mapping[str, Any] | None = group.comparison
    if held is None:
        return None
    return Comparison(
        Assignment(tuple(held["groups"]), held["labels"], held["pairs"]),
        Comparing(**held["options"]),
        [Difference(**row) for row in held["differences"]],
        held["notices"],
    )


def first_fit(
    roster: Roster, given: Mapping[str, Any], earlier: GroupView | None = None
) -> xr.Dataset:
    """The joint and the classical fit. Values not `given` are those that EEG opens with.

    An `earlier` fit of the same people under the same rule may lend its classical estimate.
    """
    given = {name: value for name, value in given.items() if value is not None}
    usual: dict[str, Any] = EEG_OPENING
    p = len(roster.channels)
    d = given.get("d", min(usual["d"], given.get("s", p)))
    opening = {**usual, "d": d, "s": min(max(usual["s"], d), p)}
    group = fit_roster(roster, Grouping(**{**opening, **given}))
    if earlier and earlier.d == d:
        return group.assign({name: earlier.variables[name] for name in _CLASSICAL})
    return group.assign(dict(zip(_CLASSICAL, _classical(GroupView(group), roster), strict=True)))


@single_threaded_blas()
def _classical(group: GroupView, roster: Roster) -> tuple[xr.Variable, xr.Variable]:
    """Each person's leading eigenvectors on all channels, averaged as the group's loadings are."""
    squares = np.zeros((group.n_frequencies, group.d, group.n_channels))
    eigenvalues, people = [], roster.under(group.rule)
    if group.rule != "flat":
        people = muted(people, group.person_peak_kind, inference_of(group).kinds)
    for person in people:
        factor = person.take(person.factor)
        gains = None if person.gains is None else person.take(person.gains)
        axes, values = powers_along(factor, principal_axes(factor, group.d, gains)[0])
        squares += say_of(person)[:, None, None] * np.abs(axes) ** 2 / roster.has.sum(axis=0)
        eigenvalues.append(values)
    squares /= squares.sum(axis=2, keepdims=True)
    shares = by_share(np.array(eigenvalues), group.person_channel_power, group.channel_power)
    loadings = xr.Variable(("frequency", "component", "channel"), np.sqrt(squares))
    return loadings, xr.Variable(("frequency", "component"), shares)


def typical_fit(group: GroupView) -> xr.Dataset:
    """The typical person's fit alone, as an ordinary one."""
    fit = group.data.drop_dims(["person", "row", "cell"])
    apart = ("people", "cell_step", "comparison")
    fit.attrs = {name: each for name, each in fit.attrs.items() if name not in apart}
    return fit


def classical_fit(group: GroupView) -> xr.Dataset | None:
    """The typical person's classical estimate, if the group holds it."""
    if "classical_loadings" not in group.variables:
        return None
    fit = typical_fit(group)
    fit = fit.assign(loadings=fit["classical_loadings"], eigenvalues=fit["classical_eigenvalues"])
    return fit.assign_attrs(estimate="classical", s=group.n_channels, theta=0.0)
