"""Extract one person's ordinary fit from a group's fit."""

import numpy as np
import xarray as xr

from lspca.common import GridView, InputError, listed
from lspca.detection import PeakMap
from lspca.group.members import Name, on_step
from lspca.group.view import PERSON_PREFIX, GroupView
from lspca.kernels import Components, Joint
from lspca.model import Ranking, label_fit, n_significant, reselect


def person_fit(group: GroupView, person: Name | None) -> xr.Dataset:
    """One person's part of the joint fit."""
    names = [str(name) for name in group.names]
    if person is None or str(person) not in names:
        raise InputError(f"person must be one of {listed(names)}, but it is {person!r}.")
    who = names.index(str(person))
    has, attrs = group.has[who], group.attrs_of(person)
    kept = group.data.isel(person=who, channel=np.flatnonzero(has), drop=True)
    own = {
        str(name).removeprefix(PERSON_PREFIX): variable
        for name, variable in kept.variables.items()
        if str(name).startswith(PERSON_PREFIX)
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
        own |= PeakMap.stored(own).variables(GridView(spec))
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
