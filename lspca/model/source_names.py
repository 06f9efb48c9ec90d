"""Name a source by its kind, its place and its frequency."""

from collections.abc import Sequence

import numpy as np

from lspca.common import FloatArray, GridView, listed, rhythm_at
from lspca.detection import (
    KIND,
    MUSCLE,
    RHYTHM,
    WIDESPREAD_POWER,
    Finding,
    are_alike,
    artefact_of,
    likeness,
)
from lspca.recordings import REGIONS, flat_positions, is_bipolar, region_numbers

# On the flat map, in head radii:
_ONE_FIELD = 0.75  # both poles of a dipole lie this near to the stronger; the reference's do not
_MIDLINE = 0.15
_TEMPORAL = 0.62  # from the midline
_SAME_FIELD = 0.75  # cosine of maps of power; with less, a source is only a part of a finding
_EVERYWHERE = 0.4  # of the strongest channel, on three quarters of them
_LEAST_CHANNELS = 8  # fewer show no field
_NAMED = 3  # channels, where there are no positions


def may_be_artefact(peak: float) -> bool:
    """No artefact has its top between the eyes' frequencies and those of muscle."""
    return not KIND.eyes_below_hz <= peak < KIND.muscle_above_hz


def is_source_of(pattern: FloatArray, finding: Finding) -> bool:
    return likeness(pattern**2, finding.power) >= _SAME_FIELD


def source_kind(
    pattern: FloatArray, peak: float, findings: Sequence[Finding], view: GridView
) -> str:
    """The kind of the recording's finding at this frequency that is most like the source."""
    power = pattern**2
    is_at_rim = np.hypot(*flat_positions(view.data)[power.argmax()]) >= KIND.rim
    near = [
        each
        for each in findings
        if each.course.low.min() - view.step <= peak <= each.course.high.max() + view.step
        if (each.is_artefact and not artefact_of(each.kind).is_scalp_only)
        or each.power[power.argmax()] >= WIDESPREAD_POWER**2 * each.power.max()
        if each.kind != MUSCLE or is_at_rim or are_alike(each.power, power)
    ]
    if near:
        return max(near, key=lambda each: likeness(each.power, power)).kind
    return MUSCLE if is_at_rim and peak >= KIND.rim_hz[0] else RHYTHM


def source_name(pattern: FloatArray, peak: float, kind: str, view: GridView) -> str:
    """Such as "occipital alpha" or "left mu". Without positions, the strongest channels."""
    if kind != RHYTHM:
        return artefact_of(kind).words.partition(",")[0]
    rhythm = rhythm_at(round(peak, 1)) if view.has_rhythms else "rhythm"
    # A difference between electrodes is largest on a field's slope, and not at its top.
    is_slope = view.prepared.get("reference") == "bipolar" or any(map(is_bipolar, view.channels))
    is_field = view.has_rhythms and not is_slope and len(pattern) >= _LEAST_CHANNELS
    if is_field and np.quantile(pattern, 0.25) >= _EVERYWHERE:
        return f"{rhythm} on most channels"  # as is a source under the reference electrode
    power, places = (pattern - is_field * pattern.mean()) ** 2, flat_positions(view.data)
    lead = int(power.argmax())
    is_strong = power >= power[lead] / 2
    if not is_field or np.isnan(places[is_strong]).any():
        strongest = np.argsort(-power, kind="stable")[: min(_NAMED, is_strong.sum())]
        return f"{rhythm} at {listed(view.channels[strongest])}"
    near = is_strong & (np.hypot(*(places - places[lead]).T) <= _ONE_FIELD)
    x, y = np.average(places[near], axis=0, weights=power[near])
    nearest = np.nanargmin(np.hypot(*(places - (x, y)).T))
    region = REGIONS[region_numbers(view.data)[nearest]].lower()
    region = "temporal" if abs(x) > _TEMPORAL and region != "frontal" else region
    if abs(x) <= _MIDLINE:
        return f"{region}{' midline' * (region in ('frontal', 'central'))} {rhythm}"
    if (np.sign(x) * places[is_strong, 0] < -_MIDLINE).any():
        return f"{region} {rhythm}"  # it is strong on the other side too
    side = "left" if x < 0 else "right"
    return f"{side} mu" if (region, rhythm) == ("central", "alpha") else f"{side} {region} {rhythm}"
