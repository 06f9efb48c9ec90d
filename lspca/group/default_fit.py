"""A group's fit as the page and the command line make it, with the classical estimate."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from lspca.common import Grouping
from lspca.group.alignment import Roster
from lspca.group.fitting import fit_roster
from lspca.group.sharing import downweight_other_kinds
from lspca.group.typical import by_share, weight_of
from lspca.group.view import GroupView
from lspca.kernels import powers_along, principal_axes, single_threaded_blas
from lspca.model import EEG_OPENING, RULES, peak_map_of, with_defaults

_CLASSICAL = ("classical_loadings", "classical_eigenvalues")


def with_problems(group: xr.Dataset, problems: Sequence[str]) -> xr.Dataset:
    """A copy whose notices begin with `problems`, such as who was left out, without repeats."""
    return group.assign_attrs(notices=list(dict.fromkeys([*problems, *GroupView(group).notices])))


def opening_fit(roster: Roster, given: Mapping[str, Any]) -> xr.Dataset:
    """The joint fit. Values not `given` take the defaults for EEG."""
    given = {name: value for name, value in given.items() if value is not None}
    return fit_roster(roster, Grouping(**with_defaults(given, EEG_OPENING, len(roster.channels))))


def first_fit(
    roster: Roster, given: Mapping[str, Any], earlier: GroupView | None = None
) -> xr.Dataset:
    """`opening_fit` and the classical estimate, which takes longer.

    That is reused from an `earlier` fit of the same people, rule and d.
    """
    group = opening_fit(roster, given)
    if earlier and earlier.d == GroupView(group).d:
        return group.assign({name: earlier.variables[name] for name in _CLASSICAL})
    return group.assign(dict(zip(_CLASSICAL, _classical(GroupView(group), roster), strict=True)))


@single_threaded_blas()
def _classical(group: GroupView, roster: Roster) -> tuple[xr.Variable, xr.Variable]:
    """Each person's leading eigenvectors on all channels, averaged as the group's loadings are."""
    squares = np.zeros((group.n_frequencies, group.d, group.n_channels))
    eigenvalues, people = [], roster.under(group.rule)
    if RULES[group.rule].by_peaks:
        people = downweight_other_kinds(
            people, group.person_peak_kind, peak_map_of(group).peak_kind
        )
    for person in people:
        factor = person.take(person.factor)
        gains = None if person.gains is None else person.take(person.gains)
        axes, values = powers_along(factor, principal_axes(factor, group.d, gains)[0])
        squares += weight_of(person)[:, None, None] * np.abs(axes) ** 2 / roster.has.sum(axis=0)
        eigenvalues.append(values)
    squares /= squares.sum(axis=2, keepdims=True)
    shares = by_share(np.array(eigenvalues), group.person_channel_power, group.channel_power)
    loadings = xr.Variable(("frequency", "component", "channel"), np.sqrt(squares))
    return loadings, xr.Variable(("frequency", "component"), shares)


def typical_fit(group: GroupView) -> xr.Dataset:
    """The typical person's fit alone, as an ordinary one."""
    fit = group.data.drop_dims(["person", "row", "cell"])
    excluded = ("people", "cell_step", "comparison")
    fit.attrs = {name: each for name, each in fit.attrs.items() if name not in excluded}
    return fit


def classical_fit(group: GroupView) -> xr.Dataset | None:
    """The typical person's classical estimate, if the group holds it."""
    if "classical_loadings" not in group.variables:
        return None
    fit = typical_fit(group)
    fit = fit.assign(loadings=fit["classical_loadings"], eigenvalues=fit["classical_eigenvalues"])
    return fit.assign_attrs(estimate="classical", s=group.n_channels, theta=0.0)
