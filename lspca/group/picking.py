"""One ordinary fit out of a result that holds many."""

import numpy as np
import xarray as xr

from lspca.common import GridView, InputError, listed
from lspca.detection import power_law
from lspca.group.members import Name, on_step
from lspca.group.view import OWN, GroupView, is_group
from lspca.kernels import Components, Joint
from lspca.model import Ranking, label_fit, n_significant, reselect


def fit_at(
    result: xr.Dataset, *, time: float | None = None, person: Name | None = None
) -> xr.Dataset:
    """Take the fit of one moment out of a track, or that of one person out of a group.

    Parameters
    ----------
    result
        A result of `track`, `fit_group` or `load`.
    time
        For a track: seconds from the start of the file.
    person
        For a group: a name, or if it was given as a list, a number from 0.

    Returns
    -------
    xarray.Dataset
        An ordinary fit. A person's is on the group's grid, with the channels that this person has,
        and their own loadings, powers and peaks. Under the paper's rule the selected frequencies
        are the group's.

    Examples
    --------
    >>> import lspca
    >>> people = [lspca.simulate(p=8, n=256, seed=seed) for seed in range(3)]
    >>> group = lspca.fit_group(people, s=5, eta=50, theta=0.6, background="flat")
    >>> lspca.fit_at(group, person=2)["loadings"].shape
    (128, 8, 1)
    """
    if is_group(result):
        if time is not None:
            raise InputError("A group has no time. Give `person`, or track one recording.")
        return person_fit(GroupView(result), person)
    from lspca.timecourse import fit_at_time, is_track

    if not is_track(result):
        raise InputError(
            f"This {type(result).__name__} holds no fits to choose from. Pass the result of "
            "lspca.track or lspca.fit_group."
        )
    if person is not None:
        raise InputError("A track is of one person. Give `time`, in seconds.")
    return fit_at_time(result, time)


def person_fit(group: GroupView, person: Name | None) -> xr.Dataset:
    """One person's part of the joint fit."""
    names = [str(name) for name in group.names]
    if person is None or str(person) not in names:
        raise InputError(f"person must be one of {listed(names)}, but it is {person!r}.")
    who = names.index(str(person))
    has, attrs = group.has[who], group.attrs_of(person)
    kept = group.data.isel(person=who, channel=np.flatnonzero(has), drop=True)
    own = {
        str(name).removeprefix(OWN): variable
        for name, variable in kept.variables.items()
        if str(name).startswith(OWN)
    }
    del own["loadings"], own["eigenvalues"]
    spec = xr.Dataset(
        {name: own.pop(name) for name in ("channel_power", "scree")},
        coords=kept[["channel_power", "scree"]].coords,
        attrs=attrs,
    )
    if GridView(spec).step != group.step:
        spec.attrs |= on_step(GridView(spec).bandwidth, group.step)
    if "background" in own:
        exponent, offset = power_law(
            own["background"].transpose("frequency", ...).values, group.frequencies
        )
        own |= {"measure": kept.variables["measure"]}
        own |= {
            "exponent": xr.Variable("channel", exponent),
            "offset": xr.Variable("channel", offset),
        }
    joint = Joint(
        group.person_loadings.transpose(1, 0, 3, 2),
        group.rows,
        group.person_eigenvalues.swapaxes(0, 1),
    )
    loadings, eigenvalues = joint.of(who, len(has))
    components = Components(np.ascontiguousarray(loadings[..., has]), eigenvalues)
    notices = (
        group.notices
        if len(names) == 1
        else [f"This is {person}'s part of a joint fit: the channels kept are the group's."]
    )
    score, eta = group.score, group.eta
    if "score" in own:
        score = own.pop("score").values
        eta = n_significant(score) if eta == n_significant(group.score) else eta
    ranking = Ranking(evidence=score, variables=own)
    fit = label_fit(spec, components, "lspca", group.settings["fit"], ranking, notices)
    return reselect(fit, eta)
