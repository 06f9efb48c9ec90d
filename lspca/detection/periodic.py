"""Periodic discharges: sharp waves of one shape, with nearly even intervals between them."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, signal

from lspca.common import FloatArray, IntArray
from lspca.detection.derivations import RATE, Derivations, Windows, band_passed
from lspca.detection.observation import PERIODIC, Observation
from lspca.detection.thresholds import PATTERN

_HALF, _APART = round(PATTERN.wave * RATE), round(PATTERN.refractory * RATE)
_CORE = _HALF // 2  # samples on each side of a discharge that hold its sharp part
_TRACES = 5  # the clearest derivations, on which discharges are compared
_FEWEST = PATTERN.cycles - 1  # discharges in one window; at 0.5 Hz it holds no more
_ALPHA_HZ = 7


def periodic_discharges(
    windows: Windows, derivations: Derivations, least: float
) -> Iterator[Observation]:
    """The windows that hold discharges of at least the amplitude `least`."""
    sharp = band_passed(windows.samples, *PATTERN.sharp_hz)
    behind = np.flatnonzero(derivations.behind_eyes)
    envelopes = np.sqrt(ndimage.uniform_filter1d(sharp[:, behind] ** 2, _CORE + 1).clip(0))
    usual, high = np.quantile(envelopes[..., ::2], [0.5, 0.97], axis=2, keepdims=True)
    # One large artefact must not decide where the discharges are sought.
    envelopes = np.minimum(envelopes, high) - usual
    weights = np.abs(np.linalg.eigh(envelopes @ envelopes.swapaxes(1, 2))[1][..., -1])
    for number, start in enumerate(windows.starts):
        clearest = behind[np.argsort(-weights[number])[:_TRACES]]
        times = _train(sharp[number, clearest], weights[number] @ envelopes[number])
        if times is None:
            continue
        found = _measured(windows.samples[number], clearest, times, derivations, start)
        if (
            found
            and found.amplitude >= least
            and not follows_heart(found, start, windows.ecg[number])
        ):
            yield found


def _around(traces: FloatArray, reach: int) -> FloatArray:
    """(time, trace, offset) the samples around each moment."""
    padded = np.zeros((len(traces), traces.shape[1] + 2 * reach), traces.dtype)
    padded[:, reach:-reach] = traces
    return sliding_window_view(padded, 2 * reach + 1, axis=1).swapaxes(0, 1)


def _large_peaks(series: FloatArray, share: float) -> IntArray:
    peaks = _HALF + signal.find_peaks(series[_HALF:-_HALF], distance=_APART)[0]
    largest = np.sort(series[peaks])[-_FEWEST:]
    return peaks[series[peaks] > share * _middle(largest)] if len(peaks) else peaks


def _regularity(times: IntArray) -> float:
    """The share of the time that intervals near the usual one cover."""
    intervals = np.diff(times)
    is_usual = np.abs(np.log(intervals / np.median(intervals))) < PATTERN.even
    return float(intervals[is_usual].sum() / intervals.sum())


def _train(sharp: FloatArray, envelope: FloatArray) -> IntArray | None:
    """The samples at which one waveform recurs evenly, starting from the `envelope`'s peaks."""
    times = _large_peaks(envelope, PATTERN.sizes[0])
    if len(times) < _FEWEST or _prominence(sharp, times) < PATTERN.prominent:
        return None
    waves = _around(sharp, _HALF).reshape(sharp.shape[1], -1)
    shapes = waves / np.linalg.norm(waves, axis=1, keepdims=True).clip(1e-30)
    # The candidate that is most like the others, each at its best shift, is the first template.
    shifted = times[:, None] + np.arange(-_CORE, _CORE + 1)
    matches = shapes[shifted] @ shapes[times].T
    times += matches[..., matches.max(axis=1).sum(axis=0).argmax()].argmax(axis=1) - _CORE
    times = _large_peaks(waves @ shapes[times].sum(axis=0), PATTERN.sizes[1])
    matched = waves @ shapes[times].sum(axis=0)
    trains = [each for size in PATTERN.sizes if len(each := _large_peaks(matched, size)) >= _FEWEST]
    if not trains or _regularity(times := max(trains, key=_regularity)) < PATTERN.regular:
        return None
    others = shapes[times].sum(axis=0) - shapes[times]
    alike = np.sum(shapes[times] * others, axis=1) / np.linalg.norm(others, axis=1)
    spectrum = np.sum(np.abs(fft.rfft(_around(sharp, _HALF)[times], RATE)) ** 2, axis=(0, 1))
    is_fast = spectrum[_ALPHA_HZ:].sum() > PATTERN.fast * spectrum.sum()
    return times if np.median(alike) >= PATTERN.alike and not is_fast else None


def _prominence(traces: FloatArray, times: IntArray) -> float:
    """The usual power at the discharges over that between them."""
    power = ndimage.uniform_filter1d(np.sum(traces**2, axis=0), 2 * _CORE - 1)
    between = np.delete(power, (times[:, None] + np.arange(-_CORE, _CORE + 1)).ravel())
    return float(_middle(power[times]) / max(_middle(between), 1e-30))


def _middle(values: FloatArray) -> float:
    """The median, or the value above it. NumPy's own takes ten times as long for a few values."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def follows_heart(own: Observation, start: float, ecg: FloatArray) -> bool:
    """Whether the waves of a window come one to a beat of its ECG, if it has one."""
    if not ecg.any() or len(own.waves) < _FEWEST - 1:
        return False
    sharp = np.abs(band_passed(ecg[0], *PATTERN.edge_hz))
    beats = _large_peaks(sharp, PATTERN.sizes[1])
    if len(beats) < _FEWEST - 1 or np.median(sharp[beats]) < PATTERN.ecg_lead * own.amplitude:
        return False
    phases = np.interp((own.waves - start) * RATE, beats, np.arange(len(beats)), np.nan, np.nan)
    phases = phases[np.isfinite(phases)]
    is_locked = abs(np.exp(2j * np.pi * phases).sum()) >= PATTERN.with_heart * len(phases) > 2
    return bool(is_locked and abs(np.median(np.diff(phases)) - 1) < 0.1)


def _measured(
    samples: FloatArray, clearest: IntArray, times: IntArray, derivations: Derivations, start: float
) -> Observation | None:
    interval = float(np.median(np.diff(times)))
    bands = PATTERN.sharp_hz, PATTERN.edge_hz
    sharp, edges = (_prominence(band_passed(samples[clearest], *band), times) for band in bands)
    strength = np.sqrt(sharp * edges) / PATTERN.prominent
    if strength < 1 or RATE / interval < PATTERN.rates[0]:
        return None
    reach = int(interval / 2)
    cycle = np.median(_around(band_passed(samples, 0.7, 20), reach)[times], axis=0)
    cycle -= np.median(cycle, axis=1, keepdims=True)
    harmonics = np.sum(np.abs(fft.rfft(cycle[clearest])[:, 1:]) ** 2, axis=0)
    wave = cycle[:, max(0, reach - _HALF) : reach + _HALF + 1]
    if harmonics[0] > PATTERN.one_wave * harmonics.sum() or derivations.is_ocular(wave):
        return None
    first, last = np.clip(times[[0, -1]] + [-interval, interval], 0, samples.shape[1]) / RATE
    if last - first < PATTERN.brief:
        return None
    power, strength = np.mean(wave**2, axis=1), strength * _regularity(times) / 0.75
    # Sporadic discharges are often evenly spaced in part, but seldom five times in a row.
    intervals = np.diff(times)
    is_even = np.abs(np.diff(np.log(intervals))) < np.log(PATTERN.uneven)
    if np.convolve(is_even, np.ones(_FEWEST - 2)).max() < _FEWEST - 2:
        strength = min(strength, strength**PATTERN.sporadic)
    return Observation(
        name=PERIODIC,
        start=start + first,
        stop=start + last,
        clearest=start + (first + last) / 2,
        power=power,
        amplitude=float(np.ptp(wave[power.argmax()])),
        band=(0.75 * RATE / interval, PATTERN.edge_hz[0]),
        frequency=RATE / interval,
        strength=float(strength),
        waves=start + times / RATE,
    )
