"""Name a source by its place and its frequency."""

import numpy as np

from lspca.common import FloatArray, GridView, listed, rhythm_at
from lspca.detection import KIND
from lspca.recordings import REGIONS, flat_positions, region_numbers

# On the flat map, in head radii:
_ONE_FIELD = 0.75  # both poles of a dipole lie this near to the stronger; the reference's do not
_MIDLINE = 0.15
_TEMPORAL = 0.62  # from the midline
_NAMED = 3  # channels, where there are no positions


def source_name(pattern: FloatArray, peak: float, view: GridView) -> str:
    """Such as "occipital alpha" or "left mu". Without positions, the strongest channels."""
    power, places = pattern**2, flat_positions(view.data)
    lead, rhythm = int(power.argmax()), rhythm_at(peak) if view.has_rhythms else "rhythm"
    is_strong = power >= power[lead] / 2
    if not view.has_rhythms or np.isnan(places[is_strong]).any():
        strongest = np.argsort(-power, kind="stable")[: min(_NAMED, is_strong.sum())]
        return f"{rhythm} at {listed(view.channels[strongest])}"
    near = is_strong & (np.hypot(*(places - places[lead]).T) <= _ONE_FIELD)
    x, y = np.average(places[near], axis=0, weights=power[near])
    if places[lead, 1] >= KIND.forehead and peak < KIND.eyes_below_hz:
        return "eye movements"
    nearest = np.nanargmin(np.hypot(*(places - (x, y)).T))
    region = REGIONS[region_numbers(view.data)[nearest]].lower()
    region = "temporal" if abs(x) > _TEMPORAL and region != "frontal" else region
    if abs(x) <= _MIDLINE:
        return f"{region}{' midline' * (region in ('frontal', 'central'))} {rhythm}"
    if (np.sign(x) * places[is_strong & ~near, 0] < -abs(x) / 2).any():
        return f"{region} {rhythm}"  # it is as strong on the other side
    side = "left" if x < 0 else "right"
    return f"{side} mu" if (region, rhythm) == ("central", "alpha") else f"{side} {region} {rhythm}"
