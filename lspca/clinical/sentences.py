"""A reader's words for each observation. They say what was measured, and never why."""

from collections.abc import Sequence

import numpy as np

from lspca.common import counted, listed, rounded
from lspca.detection import (
    ASYMMETRY,
    BOTH,
    DIFFUSE,
    EVENT,
    EVOLVING,
    FOCAL,
    LEFT,
    LOW_VOLTAGE,
    PASSING,
    PATTERN,
    PERIODIC,
    POSTERIOR,
    REST,
    RHYTHMIC,
    RIGHT,
    SUPPRESSION,
    Observation,
)

# The findings by importance, with their tiers.
TIERS = {
    EVOLVING: "event",
    PERIODIC: "pattern",
    RHYTHMIC: "pattern",
    PASSING: "pattern",
    SUPPRESSION: "background",
    FOCAL: "background",
    DIFFUSE: "background",
    LOW_VOLTAGE: "background",
    ASYMMETRY: "background",
    POSTERIOR: "ordinary",
}
NEVER_SOUGHT = (
    "Never looked for: single spikes, sleep stages, reactivity and discharges slower than 0.5 Hz. "
    "Nothing is ruled out."
)
METHOD = (
    "The recording was high-pass filtered at 0.5 Hz and reviewed at 64 Hz, on the longitudinal "
    "bipolar chains where the electrodes allowed. Periodic discharges were found by template "
    "matching, rhythmic delta by autocorrelation, and evolving rhythms as spectral ridges above "
    "the baseline. Slowing, voltage and the posterior rhythm were measured outside events. The "
    "terms follow the ACNS critical care terminology (Hirsch et al. 2021). The findings come from "
    "fixed thresholds, and are for exploration, not diagnosis."
)
# The strengths under which a sentence says "possibly".
_CLEAR = {
    PERIODIC: PATTERN.clear,
    PASSING: PATTERN.clear,
    RHYTHMIC: PATTERN.clear_delta,
    FOCAL: REST.clear,
    DIFFUSE: REST.clear,
}
_NAMED = 3  # channels
_THROUGHOUT = 0.9  # of the time


def time_text(start: float, stop: float) -> str:
    """Write "69–112 s". Past the first hour, the hours and minutes follow."""
    hours, minutes = divmod(int(start // 60), 60)
    return f"{start:.0f}–{stop:.0f} s" + f" ({hours} h {minutes} min in)" * (hours > 0)


def when(own: Sequence[Observation], duration: float) -> str:
    """When some observations of one finding occur in a recording of this `duration`."""
    total, first = sum(each.duration for each in own), min(own, key=lambda each: each.start)
    if total >= _THROUGHOUT * duration and first.name != EVOLVING:
        return "throughout"
    if len(own) == 1:
        return f"at {time_text(first.start, first.stop)}"
    return f"{counted(len(own), 'time')}, first at {time_text(first.start, first.stop)}"


def sentence(
    own: Observation, channels: Sequence[str], time: str, units: str, is_bipolar: bool
) -> str:
    """One sentence. What comes before its colon can stand alone."""
    where = {LEFT: "on the left", RIGHT: "on the right", BOTH: "on both sides"}.get(own.side, "")
    place, size = listed(channels[:_NAMED]), f"{rounded(own.amplitude, 2)} {units}".rstrip()
    rate = f"{own.frequency:.1f} Hz"
    if own.name == EVOLVING:
        onset = f"starting {where}" if where else "side at onset unclear"
        later = {BOTH: "on both sides", LEFT: "mostly on the left", RIGHT: "mostly on the right"}
        has_spread = own.later_side != own.side and own.later_side in later
        head = f"An evolving rhythm {time}, {onset}"
        rest = f"{_course(own)}, first at {place}, up to {size}"
        rest += f"; in all {later[own.later_side]}" if has_spread else ""
    elif own.name in (PERIODIC, RHYTHMIC, PASSING):
        name = "a passing rhythm" if own.name == PASSING else own.name
        head = f"{name} at {rate}, {where or 'side unclear'}"
        rest = f"{time}, largest at {place}, about {size}"
    elif own.name == SUPPRESSION:
        head = f"suppression for {own.measure:.0%} of the time"
        rest = f"under {REST.suppressed:g} µV on most of the head" + f", {time}" * (
            time != "throughout"
        )
    elif own.name == LOW_VOLTAGE:
        head, rest = "low voltage", f"at most about {size} on most of the head, {time}"
    elif own.name == DIFFUSE:
        head = "diffuse slowing" + ", in the theta band" * (own.band[0] > 1)
        rest = f"{own.measure:.0%} of the power lies under 8 Hz, {time}"
        rest += "; age and alertness are not allowed for"
    elif own.name == FOCAL:
        head = f"focal slowing {where}, at {place}"
        rest = f"{rounded(own.measure, 2)} times the other side's power at 1–8 Hz, {time}"
    elif own.name == ASYMMETRY:
        head = f"the posterior rhythm is smaller {where}"
        rest = f"{own.measure:.0%} of the other side's amplitude"
    else:
        head = f"posterior rhythm at {rate}"
        rest = f"largest at {place}, about {size}" + ", on both sides" * (own.side == BOTH)
    # Without the chains, the reference may carry the eyes into every channel.
    if own.name in _CLEAR and (own.certainty < _CLEAR[own.name] or not is_bipolar):
        head = f"possibly {head}"
    return f"{head[0].upper()}{head[1:]}: {rest}."


def _course(own: Observation) -> str:
    """Its first and last frequency, with the extreme between them if that lies well outside."""
    tops = np.array(own.course)
    outside = np.maximum(tops - tops[[0, -1]].max(), tops[[0, -1]].min() - tops)
    turn = [tops[outside.argmax()]] * bool(outside.max() >= 0.5)
    steps = [f"{each:.1f}" for each in (tops[0], *turn, tops[-1])]
    if np.ptp(tops) < EVENT.change[0]:
        return f"{own.frequency:.1f} Hz, changing its place"
    return f"{' → '.join(steps)} Hz"


def scope(found: set[str], unsought: dict[str, str]) -> list[str]:
    """What was looked for in vain, what could not be looked for and why, and what never is."""
    hidden = {LOW_VOLTAGE} if SUPPRESSION in found else set()
    hidden |= {PASSING} | (set() if POSTERIOR in found else {ASYMMETRY})
    absent = [name for name in TIERS if name not in {*found, *hidden, *unsought}]
    said = [f"Looked for and not found: {listed(absent)}."] * bool(absent)
    for reason in dict.fromkeys(unsought.values()):
        names = [name for name, why in unsought.items() if why == reason]
        said.append(f"Not judged, {reason}: {listed(names)}.")
    return [*said, NEVER_SOUGHT]
