"""Rhythmic delta: a slow wave that repeats with no interval, as its autocorrelation shows."""

from collections.abc import Iterator

import numpy as np
from scipy import fft, ndimage, signal

from lspca.common import FloatArray, IntArray
from lspca.detection.derivations import (
    RATE,
    Derivations,
    Windows,
    band_passed,
    densities,
    peak_to_trough,
)
from lspca.detection.observation import PERIODIC, RHYTHMIC, Observation
from lspca.detection.periodic import follows_heart
from lspca.detection.thresholds import PATTERN

_TRACES = 3  # a field covers at least this many derivations
_FAINT = 1 / 3  # of the strongest derivation's power; a weaker one's rhythm counts less
_OWN = 0.15  # of the power under 8 Hz must lie at the rhythm's frequency
_LARGE = 1.3  # times a trace's usual size; larger waves, such as blinks, are scaled down to it
_FASTEST_HZ = 8.0  # theta is searched too, so that its multiples are not taken for delta
_NEARLY = 0.75  # of the best swing; a shorter period with as much is the fundamental
_SMALL = 0.35  # of the third largest wave; a smaller one is not the rhythm's
_STRONG_SOURCES = 6  # principal components that a rhythm and its artefacts may take


def rhythmic_delta(
    windows: Windows, derivations: Derivations, least: float
) -> Iterator[Observation]:
    """The windows that hold rhythmic delta of at least the amplitude `least`.

    If each wave has a spike, they are periodic discharges that come too fast to leave an interval.
    """
    n = windows.samples.shape[2]
    slow = band_passed(windows.samples, *PATTERN.delta_hz, order=1)
    size = np.sqrt(ndimage.uniform_filter1d(slow**2, RATE).clip(1e-30))
    level = slow / np.maximum(1, size / np.median(size[..., ::16], axis=2, keepdims=True) / _LARGE)
    longest = int(min(RATE / PATTERN.rates[0], n / (PATTERN.cycles - 1)))
    periods = np.arange(round(RATE / _FASTEST_HZ), longest + 1)
    power = np.einsum("wdt,wdt->wd", level, level).clip(1e-30)[..., None]
    strongest = power[:, derivations.behind_eyes].max(axis=1, keepdims=True)
    swings = _swings(level, periods) * np.minimum(1, power / strongest / _FAINT) ** 0.5
    swing = np.sort(swings, axis=1)[:, -_TRACES:].mean(axis=1)
    needed = np.maximum(PATTERN.swing, PATTERN.swing_of_noise / np.sqrt(n / periods))
    for number in np.flatnonzero((swing >= PATTERN.slow_share * needed).any(axis=1)):
        best = _fundamental(swing[number], periods)
        if best is None or swing[number, best] < PATTERN.slow_share * needed[best]:
            continue
        clearest = np.argsort(-swings[number, :, best])[:_TRACES]
        start, frequency = windows.starts[number], RATE / periods[best]
        found = _measured(
            windows.samples[number],
            frequency,
            clearest,
            swing[number, best] / needed[best],
            derivations,
            start,
        )
        if (
            found
            and peak_to_trough(found.power.max()) >= PATTERN.own_size * least
            and not follows_heart(found, start, windows.ecg[number])
        ):
            yield found


def _swings(traces: FloatArray, periods: IntArray) -> FloatArray:
    """A rhythm is like itself after a period, and unlike itself after half of one: 1 for a sine.

    Irregular waves in a narrow band do that once. A rhythm does it again in the second period.
    """
    n, lags = traces.shape[-1], np.arange(2 * periods[-1] + 1)
    length = fft.next_fast_len(n + len(lags), real=True)
    repeats = fft.irfft(np.abs(fft.rfft(traces, length)) ** 2, length)[..., : len(lags)]
    repeats = repeats / repeats[..., :1].clip(1e-30) * (n / (n - lags)).astype(repeats.dtype)
    first, second = (
        (
            2 * repeats[..., at]
            - repeats[..., at - periods // 2]
            - repeats[..., at - (periods + 1) // 2]
        )
        / 4
        for at in (periods, 2 * periods)
    )
    return np.minimum(first, (first + second) / (1 + PATTERN.second_swing))


def _fundamental(swing: FloatArray, periods: IntArray) -> int | None:
    """The number of the best period in the delta band, unless a faster rhythm explains it."""
    tops = signal.find_peaks(swing)[0]
    is_delta = periods[tops] >= RATE / PATTERN.rates[1]
    if not is_delta.any():
        return None
    best = tops[is_delta][swing[tops[is_delta]].argmax()]
    # A rhythm also swings at three and five of its periods.
    is_part = np.abs(periods[best] / periods[tops] % 2 - 1) < 0.3
    first = tops[is_part & (swing[tops] >= min(_NEARLY * swing[best], swing[best]))][0]
    return int(first) if first in tops[is_delta] else None


def _passed_below(traces: FloatArray, frequency: float) -> float:
    """The weak sources' density under a frequency, over that above it.

    A filter's corner looks like a rhythm. But a rhythm has few sources, and a filter cuts them all.
    """
    powers, patterns = np.linalg.eigh(traces @ traces.T)
    live = patterns[:, powers > 1e-5 * powers[-1]]
    weak = live[:, : max(1, live.shape[1] - _STRONG_SOURCES)].T @ traces
    frequencies, density = densities(weak[None])
    ratios, level = frequencies / frequency, np.log(density[0].clip(1e-30))
    below, above = (level[abs(ratios / at - 1) < 0.3].mean() for at in (0.45, 1.5))
    return float(np.exp(below - above))


def _measured(
    samples: FloatArray,
    frequency: float,
    clearest: IntArray,
    strength: float,
    derivations: Derivations,
    start: float,
) -> Observation | None:
    n, period = samples.shape[1], round(RATE / frequency)
    frequencies = fft.rfftfreq(2 * n, 1 / RATE)
    spectrum = np.sum(np.abs(fft.rfft(band_passed(samples[clearest], 0.5, 20), 2 * n)) ** 2, axis=0)
    slow = spectrum[frequencies < 8].sum()
    gain = np.exp(-0.5 * ((frequencies - frequency) / (0.1 + 0.2 * frequency)) ** 2)
    rhythm = fft.irfft(fft.rfft(samples[clearest[0]], 2 * n) * gain)[:n]
    is_sharp = (
        frequency > PATTERN.pulse_hz[1] and _sharpness(samples[clearest], rhythm) >= PATTERN.spiky
    )
    # A reader sees what dominates the trace. Under alpha, a faint rhythm is mostly a pulse.
    strength *= 1 if is_sharp else slow / spectrum.sum() / PATTERN.slow_share
    if strength < 1 or spectrum[np.abs(frequencies / frequency - 1) < 0.25].sum() < _OWN * slow:
        return None
    strength *= min(1, _passed_below(samples, frequency) / PATTERN.passed_below) ** 0.33
    whole = band_passed(samples, 0.5, PATTERN.delta_hz[1])
    waves = fft.irfft(fft.rfft(whole, 2 * n) * gain)[:, :n]
    cycle = _by_phase(whole, rhythm)
    cycle -= cycle.mean(axis=1, keepdims=True)
    if PATTERN.pulse_hz[0] <= frequency <= PATTERN.pulse_hz[1]:
        strength *= min(1, derivations.field_of(cycle) / PATTERN.field) ** 0.7
    if strength < 1 or derivations.is_ocular(cycle):
        return None
    power = np.median(waves**2, axis=1)  # a blink hardly moves the median
    lead = power.argmax()
    crests = signal.find_peaks(-waves[lead], distance=0.6 * period)[0]
    sizes = -waves[lead, crests]
    crests = crests[sizes >= _SMALL * np.sort(sizes)[-3:].min(initial=np.inf)]
    if len(crests) < PATTERN.cycles - 2:  # the window's ends hide two
        return None
    first, last = start + np.clip(crests[[0, -1]] + [-period, period], 0, n) / RATE
    return Observation(
        name=PERIODIC if is_sharp else RHYTHMIC,
        start=first,
        stop=last,
        clearest=(first + last) / 2,
        power=power,
        amplitude=float(
            np.median(np.ptp(whole[lead, : n - n % period].reshape(-1, period), axis=1))
        ),
        band=(0.75 * frequency, 1.25 * frequency),
        frequency=frequency,
        strength=float(strength),
        waves=start + crests / RATE,
    )


def _sharpness(traces: FloatArray, rhythm: FloatArray) -> float:
    """How many times more fast power one phase of a `rhythm` has than the quieter ones."""
    edges = np.sum(band_passed(traces, *PATTERN.edge_hz, order=4) ** 2, axis=0)
    by_phase = _by_phase(edges[None], rhythm)[0]
    return float(by_phase.max() / max(np.quantile(by_phase, 0.25), 1e-30))


def _by_phase(traces: FloatArray, rhythm: FloatArray) -> FloatArray:
    """(derivation, phase) the median of each trace in eight phases of a `rhythm`."""
    phases = np.digitize(np.angle(signal.hilbert(rhythm)), np.linspace(-np.pi, np.pi, 9)[1:-1])
    return np.array([np.median(traces[:, phases == each], axis=1) for each in np.unique(phases)]).T
