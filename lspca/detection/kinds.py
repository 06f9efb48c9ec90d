"""Whether a band of EEG is a rhythm or an artefact, from its place, shape and time course."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lspca.common import FloatArray, View
from lspca.recordings import flat_positions

RHYTHM, EYES, MUSCLE, MAINS, HEART = "rhythm", "eyes", "muscle", "mains", "heart"

MAINS_HZ = (50.0, 60.0)
_MAINS_DRIFT = 0.01  # of its frequency: the grid's own drift, and that of a cheap clock
_ALIAS_HZ = 0.25  # a line this near to where a harmonic of the mains folds back is taken for it
_HARMONICS = 6
_HUM_WIDTH_HZ = 5.0  # smoothing widens the line

EYES_BELOW_HZ = 5.0
_ALWAYS_EYES_HZ = 2.0  # above the eyes, even steady waves this slow are their roving
FOREHEAD, _TEMPLES = 0.77, 0.4  # heights on the flat map: from AF7 up, and from F7 up
_BACK = -0.55
_RIM = 0.6  # radius on the flat map from which electrodes lie over the muscles of face and neck

MUSCLE_ABOVE_HZ = 14.0
_MUSCLE_WIDTH_HZ, _RIPPLE_HEIGHT = 2.5, 3.0  # no muscle gives a peak both narrower and higher
_SPINDLES_BELOW_HZ = 16.0
_FOCAL = 0.16  # of the channels
_FAST_HZ = (20.0, 26.0)  # from where a broad peak at the rim is muscle, if focal and if not
_BROAD_HZ = 9.0  # no rhythm gives a wider one
_NOISY, _VERY_NOISY = 2.5, 5.0  # times the quieter channels' power at the highest frequencies
_BURSTS = 2.5  # see `burstiness`; the waxing and waning of alpha stays under it

BEAT_SECONDS = (0.4, 1.5)
_REPEATS = 0.08  # the correlation of a source's power from beat to beat; noise gives about 0.02
_PULSE_BELOW_HZ, _PULSE_WIDTH_HZ, _PULSE_HEIGHT = 3.0, 0.6, 3.0

_SAME_SOURCE = 0.7  # the cosine between the amplitude maps of a harmonic and its fundamental


@dataclass(frozen=True)
class Signs:
    """What is known of one band. Frequencies are in Hz, and None is what was not measured."""

    frequency: float
    width: float  # at half height
    power: FloatArray  # (channel) the band's own
    height: float = 1.0  # times the background
    is_peak: bool = True
    is_line: bool = False  # narrower than the smoothing
    is_sharp: bool = True  # if it is narrow: well above its nearest flanks, and no mere ripple
    fast: FloatArray | None = None  # (channel) density at the highest frequencies
    burstiness: float | None = None  # of the source over all frequencies
    beat: tuple[float, float] | None = None  # a period of the source's power, and its correlation


def kind_of(signs: Signs, view: View, hum: float | None = None) -> str:
    """Name the likeliest origin of a band. `hum` is the mains frequency, if it was seen."""
    if not (view.is_eeg and view.sfreq):
        return RHYTHM
    if _is_mains(signs, view.sfreq, hum or view.prepared.get("notch")):
        return MAINS
    if _is_heart(signs):
        return HEART
    if view.is_intracranial:
        return RHYTHM
    places = flat_positions(view.data)
    if _is_eyes(signs, places):
        return EYES
    return MUSCLE if _is_muscle(signs, places) else RHYTHM


def fundamental_of(signs: Signs, others: Sequence[Signs], resolution: float) -> float:
    """The frequency of the lowest stronger peak that this one is a multiple of; else NaN."""
    for other in sorted(others, key=lambda each: each.frequency):
        order = round(signs.frequency / other.frequency)
        slack = max(resolution, min(signs.width, order * other.width) / 4)
        if (
            2 <= order <= _HARMONICS
            and abs(signs.frequency - order * other.frequency) <= slack
            and signs.width <= 2 * order * max(other.width, resolution)
            and other.power.max() > signs.power.max()
            and np.sqrt(signs.power * other.power).sum()
            >= _SAME_SOURCE * np.sqrt(signs.power.sum() * other.power.sum())
        ):
            return other.frequency
    return np.nan


def mains_at(frequency: float) -> float | None:
    """The mains frequency that lies here, if one does."""
    return next((hz for hz in MAINS_HZ if abs(frequency - hz) <= _MAINS_DRIFT * hz), None)


def _is_mains(signs: Signs, sfreq: float, hum: float | None) -> bool:
    if mains_at(signs.frequency):
        return signs.width <= _HUM_WIDTH_HZ
    for mains in [hum] if hum else MAINS_HZ:
        for order in range(1, _HARMONICS + 1):
            folded = abs((order * mains + sfreq / 2) % sfreq - sfreq / 2)
            # Without hum in sight, only the strongest aliases count, and only where EEG has little.
            is_likely = hum or order == 1 or (order == 2 and folded > 25)
            if signs.is_line and is_likely and abs(signs.frequency - folded) <= _ALIAS_HZ:
                return True
    return False


def _is_heart(signs: Signs) -> bool:
    # A few large bursts also match each other at some delay.
    least = _REPEATS * max(1, (signs.burstiness or 1) / _BURSTS / 2)
    if signs.beat and signs.beat[0] >= BEAT_SECONDS[0] and signs.beat[1] >= least:
        return True
    # An electrode over an artery. Slow waves of the brain are never both this faint and this even.
    is_even = signs.is_line or signs.width <= _PULSE_WIDTH_HZ
    return (
        signs.is_peak
        and is_even
        and signs.frequency < _PULSE_BELOW_HZ
        and signs.height < _PULSE_HEIGHT
    )


def _is_eyes(signs: Signs, places: FloatArray) -> bool:
    x, y = places[signs.power.argmax()]
    is_bursty = signs.burstiness is not None and signs.burstiness >= _BURSTS
    if signs.frequency >= EYES_BELOW_HZ:
        return False
    if y >= FOREHEAD:
        return is_bursty or signs.burstiness is None or signs.frequency < _ALWAYS_EYES_HZ
    # Slowing under one temple is a finding. Glances to the side show under both.
    across = signs.power[(places[:, 0] * x < 0) & (places[:, 1] >= _TEMPLES)].max(initial=0)
    is_glance = y >= _TEMPLES and np.hypot(x, y) >= _RIM and across >= signs.power.max() / 3
    return bool(is_glance and (is_bursty or not signs.is_peak))


def _is_muscle(signs: Signs, places: FloatArray) -> bool:
    is_narrow = signs.width < _MUSCLE_WIDTH_HZ
    if signs.frequency < MUSCLE_ABOVE_HZ or (
        is_narrow and signs.is_sharp and signs.height >= _RIPPLE_HEIGHT
    ):
        return False
    # Sleep spindles are faint on average and come in bursts too, but near the vertex.
    is_central = np.hypot(*places[signs.power.argmax()]) < _RIM
    if is_narrow and is_central and signs.frequency < _SPINDLES_BELOW_HZ:
        return False
    weights = signs.power**2 / (np.sum(signs.power**2) or 1.0)
    noise = 0.0 if signs.fast is None else weights @ signs.fast / np.quantile(signs.fast, 0.25)
    is_bursty = signs.burstiness is not None and signs.burstiness >= _BURSTS
    if is_bursty or noise >= _VERY_NOISY:
        return True
    # Where the places are unknown, any electrode may lie over a muscle.
    is_at_rim = weights @ ~(np.hypot(*places.T) < _RIM) >= 0.5
    # The back of the head has the most power at every frequency, and the strongest beta.
    is_noisy = noise >= _NOISY and weights @ (places[:, 1] < _BACK) < 0.5
    is_focal = np.mean(signs.power >= signs.power.max() / 4) <= _FOCAL
    is_fast = signs.frequency >= _FAST_HZ[0 if is_focal else 1] or signs.width >= _BROAD_HZ
    return bool(is_at_rim and not is_narrow and (is_noisy or is_fast))
