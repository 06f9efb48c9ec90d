"""Rhythmic delta: a slow wave that repeats with no interval, as its autocorrelation shows."""

from collections.abc import Iterator

import numpy as np
from scipy import fft, ndimage, signal

from lspca.common import FloatArray
from lspca.detection.derivations import RATE, Derivations, Windows, band_passed
from lspca.detection.observation import RHYTHMIC, Observation
from lspca.detection.thresholds import PATTERN

_TRACES = 3  # a field covers at least this many derivations
_FAINT = 1 / 3  # of the strongest derivation's power; a weaker one's rhythm counts less
_OWN = 0.15  # of the power under 8 Hz must lie at the rhythm's frequency
_LARGE = 1.3  # times a trace's usual size; larger waves, such as blinks, are scaled down to it


def rhythmic_delta(
    windows: Windows, derivations: Derivations, least: float
) -> Iterator[Observation]:
    """The windows that hold rhythmic delta of at least the amplitude `least`."""
    slow = band_passed(windows.samples, *PATTERN.delta_hz, order=1)
    n = slow.shape[2]
    size = np.sqrt(ndimage.uniform_filter1d(slow**2, RATE).clip(1e-30))
    level = slow / np.maximum(1, size / np.median(size[..., ::8], axis=2, keepdims=True) / _LARGE)
    longest = min(RATE / PATTERN.rates[0], n / (PATTERN.cycles - 1))
    periods = np.arange(round(RATE / PATTERN.rates[1]), longest + 1, dtype=int)
    length = fft.next_fast_len(n + periods[-1], real=True)
    repeats = fft.irfft(np.abs(fft.rfft(level, length)) ** 2, length)[..., : periods[-1] + 2]
    power = repeats[..., :1].clip(1e-30)
    repeats = repeats / power * n / (n - np.arange(repeats.shape[2]))
    # A rhythm is like itself after a period, and unlike itself after half of one.
    halfway = (repeats[..., periods // 2] + repeats[..., (periods + 1) // 2]) / 2
    strongest = power[:, derivations.behind_eyes].max(axis=1, keepdims=True)
    swings = (
        (repeats[..., periods] - halfway) / 2 * np.minimum(1, power / strongest / _FAINT) ** 0.5
    )
    swing = np.sort(swings, axis=1)[:, -_TRACES:].mean(axis=1)
    strengths = swing / np.maximum(PATTERN.swing, PATTERN.swing_of_noise / np.sqrt(n / periods))
    for number in np.flatnonzero(strengths.max(axis=1) >= PATTERN.slow_share):
        best = swing[number].argmax()
        if not 0 < best < len(periods) - 1:
            continue
        found = _measured(
            windows.samples[number],
            RATE / periods[best],
            swings[number, :, best],
            float(strengths[number, best]),
            derivations,
            windows.starts[number],
        )
        if found and found.amplitude >= least:
            yield found


def _measured(
    samples: FloatArray,
    frequency: float,
    swings: FloatArray,
    strength: float,
    derivations: Derivations,
    start: float,
) -> Observation | None:
    n, clearest = samples.shape[1], np.argsort(-swings)[:_TRACES]
    whole = band_passed(samples, 0.5, 20)
    coefficients, frequencies = fft.rfft(whole, 2 * n), fft.rfftfreq(2 * n, 1 / RATE)
    spectrum = np.sum(np.abs(coefficients[clearest]) ** 2, axis=0)
    # A faster rhythm also repeats after three of its periods, but has no power at a third.
    near, slow = (
        spectrum[at].sum() for at in (abs(frequencies / frequency - 1) < 0.25, frequencies < 8)
    )
    # A reader sees what dominates the trace. Under alpha, a faint rhythm is mostly a pulse.
    strength *= slow / spectrum.sum() / PATTERN.slow_share
    if strength < 1 or near < _OWN * slow:
        return None
    gain = np.exp(-0.5 * ((frequencies - frequency) / (0.1 + 0.2 * frequency)) ** 2)
    waves = fft.irfft(coefficients * gain)[:, :n]
    # The median is hardly moved by a blink, and for a sine wave it equals the mean.
    power = np.median(waves**2, axis=1)
    cycle = _repeating(whole, waves[clearest[0]])
    if PATTERN.pulse_hz[0] <= frequency <= PATTERN.pulse_hz[1]:
        strength *= min(1, derivations.field_of(cycle) / PATTERN.field) ** 0.5
    if strength < 1 or derivations.is_ocular(cycle):
        return None
    lead, period = power.argmax(), round(RATE / frequency)
    crests = signal.find_peaks(-waves[lead], distance=0.6 * period)[0]
    delta = band_passed(samples[lead], 0.5, PATTERN.delta_hz[1])
    return Observation(
        name=RHYTHMIC,
        start=start,
        stop=start + n / RATE,
        clearest=start + n / RATE / 2,
        power=power,
        amplitude=float(np.median(np.ptp(delta[: n - n % period].reshape(-1, period), axis=1))),
        band=(0.75 * frequency, 1.25 * frequency),
        frequency=frequency,
        strength=strength,
        waves=start + crests / RATE,
    )


def _repeating(traces: FloatArray, rhythm: FloatArray) -> FloatArray:
    """The usual cycle (derivation, phase) of a `rhythm`, on all traces."""
    phases = np.digitize(np.angle(signal.hilbert(rhythm)), np.linspace(-np.pi, np.pi, 9)[1:-1])
    cycle = np.array([np.median(traces[:, phases == each], axis=1) for each in np.unique(phases)]).T
    return cycle - cycle.mean(axis=1, keepdims=True)
