"""A group's average spectrum and loadings. Every person counts equally, at any amplitude."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from lspca.common import FloatArray, counted
from lspca.group.alignment import Roster
from lspca.group.members import n_runs, on_step
from lspca.kernels import Components, Joint, Person

_FLOOR = 1e-20  # of a person's largest power, so that a silent channel has a logarithm


def typical_spectrum(roster: Roster, power: FloatArray, scree: FloatArray) -> xr.Dataset:
    """The geometric mean of everybody's `power` (person, frequency, channel), without a factor."""
    logs, sizes = np.zeros(power.shape[1:]), []
    for own, has in zip(power, roster.has, strict=True):
        level = np.log(np.maximum(own[:, has], _FLOOR * (own.max() or 1.0)))
        # Remove the person's overall level, so that a missing channel does not bias the mean.
        logs[:, has] += level - level.mean()
        sizes.append(level.mean())
    typical = np.exp(logs / roster.has.sum(axis=0) + np.mean(sizes))
    return shared_grid(roster).assign(
        channel_power=(("frequency", "channel"), typical),
        scree=(("frequency", "rank"), by_share(scree, power, typical)),
        rank=np.arange(1, scree.shape[2] + 1),
    )


def shared_grid(roster: Roster) -> xr.Dataset:
    """The axes and the attributes of a spectrum that stands for everybody."""
    coords = {**roster.coordinates, "frequency": roster.frequencies}
    return xr.Dataset(coords=coords, attrs=_attributes(roster))


def typical_components(
    joint: Joint, people: Sequence[Person], power: FloatArray, typical: FloatArray
) -> Components:
    """The root mean square of the loadings. Phases differ between people, so they are left out."""
    p = power.shape[2]
    if len(people) == 1:
        return joint.of(0, p)
    squares, total_weight = np.zeros(joint.loadings[:, 0].shape), np.zeros(joint.rows.shape)
    for who, person in enumerate(people):
        weight = weight_of(person)[:, None]
        squares += weight[..., None] * np.abs(joint.loadings[:, who]) ** 2
        total_weight += weight * (person.channels[joint.rows] >= 0)
    squares /= total_weight[:, None]
    squares /= squares.sum(axis=2, keepdims=True)
    eigenvalues = by_share(joint.eigenvalues.swapaxes(0, 1), power, typical)
    return Joint(np.sqrt(squares)[:, None], joint.rows, eigenvalues[:, None]).of(0, p)


def weight_of(person: Person) -> FloatArray:
    """A person's weight at each frequency: the share of their power that the sweep emphasised.

    The loadings of a person without a rhythm are noise, and would blur the average.
    """
    if person.gains is None:
        return np.ones(len(person.frequencies))
    tiny = np.finfo(float).tiny
    emphasised = (person.gains**2 * person.power).sum(axis=1) + tiny
    return (emphasised / (person.power.sum(axis=1) + tiny))[person.frequencies] * person.weight


def by_share(values: FloatArray, power: FloatArray, typical: FloatArray) -> FloatArray:
    """Average `values` (person, frequency, ...) as shares of total power; scale to `typical`."""
    totals = power.sum(axis=2, keepdims=True)
    shares = np.divide(values, totals, out=np.zeros_like(values), where=totals > 0)
    return shares.mean(axis=0) * typical.sum(axis=1, keepdims=True)


def _attributes(roster: Roster) -> dict[str, Any]:
    members, first = roster.members, roster.members[0]
    if len(members) == 1:
        return dict(first.data.attrs)

    def common(dictionaries: list[Any]) -> dict[str, Any]:
        return {
            name: value
            for name, value in dictionaries[0].items()
            if all(name in each and each[name] == value for each in dictionaries)
        }

    return {
        "sfreq": first.sfreq and min(member.rate for member in members),
        "units": first.units if all(each.units == first.units for each in members) else "",
        "is_eeg": all(member.is_eeg for member in members),
        "source": counted(sum(map(n_runs, members)), "recording"),
        "notices": [
            each for each in first.notices if all(each in other.notices for other in members)
        ],
        "settings": common([member.settings for member in members]),
        "prepared": common([member.prepared for member in members])
        | roster.band.pass_band.as_stored(),
        "frequency_units": first.frequency_units,
        "method": first.method,
        "bandwidth": roster.bandwidth,
        **on_step(roster.bandwidth, roster.step),
        **{
            name: sum(getattr(member, name) for member in members)
            for name in ("n_samples", "n_segments", "n_columns")
        },
    }
