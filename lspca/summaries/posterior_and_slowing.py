"""The posterior dominant rhythm, chosen among the findings, and one-sided slowing."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from lspca.common import BoolArray, FitView, FloatArray, IntArray, listed, rounded
from lspca.detection import KIND
from lspca.model import peak_map_of
from lspca.recordings import flat_positions
from lspca.summaries.customary_bands import power_between
from lspca.summaries.phrases import BORDERS_HZ

POSTERIOR_HZ = (4.0, 14.0)  # it is slower in children and in illness, so theta counts
POSTERIOR = -0.5  # on the flat map: the occipital electrodes and P7 and P8
PARIETAL = -0.32  # the same with the parietal row, Pz included
_DOMINANT = 0.5  # of its maximum power: what an alpha rhythm must have at the back
SYMMETRIC = 0.1  # of the larger side's amplitude: smaller differences are within the noise
SLOW_HZ = (1.0, 7.0)
# Times the mirror electrode's slow power, both in absolute terms and as a share of its whole power.
SLOWING = 2.5
_FIELD = 1.5  # the same ratio, for most of the neighbouring electrodes
_LEAST_SECONDS = 15  # in a shorter recording, a single slow wave could decide
_EYES = 3.0  # frontal slow power above this multiple of the median means eye movements
_NEAR_EYES = 0.55  # on the flat map: from F7 and F5 forward
_MIDLINE, _MIRRORED, _AROUND = 0.1, 0.12, 0.3  # distances on the flat map


class PosteriorRhythm(NamedTuple):
    """The posterior dominant rhythm. Amplitudes are RMS, in the recording's unit."""

    frequency: float
    channel: str
    amplitude: float
    left: float  # over the posterior electrodes that have a partner; NaN if none has
    right: float


def posterior_rhythm(fit: xr.Dataset) -> PosteriorRhythm | None:
    """Find the strongest significant rhythm at the back of the head, whatever η keeps."""
    view = FitView(fit)
    return _posterior_rhythm(view, _scalp(view))


def _posterior_rhythm(view: FitView, places: FloatArray) -> PosteriorRhythm | None:
    is_back, is_parietal, found = places[:, 1] <= POSTERIOR, places[:, 1] <= PARIETAL, []
    for each in peak_map_of(view).findings(view):
        top, power = each.frequency, each.power
        if each.is_artefact or not POSTERIOR_HZ[0] <= top <= POSTERIOR_HZ[1]:
            continue
        # Exclude a rhythm that only spreads to the back. A slow one must be strongest there.
        is_slow = top < BORDERS_HZ[1]
        needed = (1 if is_slow else _DOMINANT) * power.max()
        if each.significant[is_back].any() and power[is_back].max() >= needed:
            found.append((top, power * is_back, power))
        # Parietal alpha counts too, unless it comes from the average reference.
        elif not is_slow and each.spread < 1 and is_parietal[power.argmax()]:
            found.append((top, power * is_parietal, power))
    if not found:
        return None
    top, there, power = max(found, key=lambda each: each[1].max())
    left, right = _pairs(places, is_back)
    sides = (float(np.sqrt(power[side].mean())) if side.size else np.nan for side in (left, right))
    channel = str(view.channels[there.argmax()])
    return PosteriorRhythm(float(top), channel, float(np.sqrt(there.max())), *sides)


def describe_posterior_rhythm(fit: xr.Dataset) -> str:
    """Put `posterior_rhythm` in words; empty without electrodes at the back of a head."""
    view = FitView(fit)
    places = _scalp(view)
    if not (places[:, 1] <= POSTERIOR).any():
        return ""
    if (found := _posterior_rhythm(view, places)) is None:
        return "No posterior dominant rhythm stands out; open eyes or sleep suppress it."
    sizes = [
        f"{rounded(each, 2)} {view.units}".rstrip()
        for each in (found.amplitude, found.amplitude * 8**0.5)
    ]
    said = (
        f"Posterior dominant rhythm: {found.frequency:.1f} Hz, {sizes[0]} RMS "
        f"(about {sizes[1]} peak to peak) at {found.channel}"
    )
    if not max(found.left, found.right) > 0:
        return f"{said}."
    less = 1 - min(found.left, found.right) / max(found.left, found.right)
    lower = "left" if found.left < found.right else "right"
    return f"{said}, {'symmetric' if less < SYMMETRIC else f'{less:.0%} lower on the {lower}'}."


def describe_slowing(fit: xr.Dataset) -> str:
    """Name electrodes with much more slow activity than their partners on the other side."""
    view = FitView(fit)
    places = _scalp(view)
    if view.n_samples < _LEAST_SECONDS * view.rate:
        return ""
    # Use the background, because a slow rhythm gets its own sentence.
    density = peak_map_of(view).background
    slow, whole = power_between(view, *SLOW_HZ, density), density.sum(axis=0) * view.step
    # Eye movements are slow and seldom symmetric, so electrodes near the eyes are then skipped.
    has_eyes = slow[places[:, 1] >= KIND.forehead].max(initial=0) > _EYES * np.median(slow)
    left, right = _pairs(places, places[:, 1] < (_NEAR_EYES if has_eyes else KIND.forehead))
    if not left.size:
        return ""
    one, other = np.concatenate([left, right]), np.concatenate([right, left])
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = slow[one] / slow[other]
        # A loose electrode or a gap in the skull raises every frequency alike.
        slowing = np.minimum(ratio, ratio * (whole - slow)[other] / (whole - slow)[one])
    if not (slowing >= SLOWING).any():
        return ""
    # A bad contact affects one electrode, but real slowing also shows on its neighbours. Only a
    # dense cap has neighbours close enough for this check.
    apart = np.linalg.norm(places[one, None] - places[one], axis=2)
    nearest = np.argsort(apart, axis=1)[:, 1:5]
    is_around = np.take_along_axis(apart, nearest, axis=1) <= _AROUND
    n_slow = ((slowing[nearest] >= _FIELD) & is_around).sum(axis=1)
    has_field = n_slow >= 0.6 * is_around.sum(axis=1)
    found = [i for i in np.argsort(-slow[one]) if slowing[i] >= SLOWING and has_field[i]][:3]
    if not found:
        return ""
    names, first = view.channels, found[0]
    return (
        f"More slow activity ({SLOW_HZ[0]:g}–{SLOW_HZ[1]:g} Hz) at {listed(names[one[found]])} "
        f"than on the other side: {rounded(ratio[first], 2)} times that at "
        f"{names[other[first]]}. Check the traces."
    )


def _scalp(view: FitView) -> FloatArray:
    """Flat positions, which are all NaN unless this is EEG from the scalp."""
    places = flat_positions(view.data)
    return places if view.has_rhythms and not view.is_intracranial else places * np.nan


def _pairs(places: FloatArray, among: BoolArray) -> tuple[IntArray, IntArray]:
    """Electrodes on the left, and those that mirror them on the right."""
    left = np.flatnonzero(among & (places[:, 0] < -_MIDLINE))
    right = np.flatnonzero(among & (places[:, 0] > _MIDLINE))
    if not (left.size and right.size):
        return left[:0], right[:0]
    apart = np.linalg.norm(places[left, None] * [-1, 1] - places[right], axis=2)
    has_partner = apart.min(axis=1) <= _MIRRORED
    return left[has_partner], right[apart.argmin(axis=1)][has_partner]
