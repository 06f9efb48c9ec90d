"""The simple simulated EEG: three fixed rhythms in a 1/f background that neighbours share."""

from dataclasses import dataclass

import numpy as np

from lspca.common import FloatArray

SPREAD = 0.035  # metres over which a source's potential falls to 61% on the scalp
BACKGROUND = 10.0  # µV, root mean square at each electrode
KNEE = 6.0  # Hz; the background's power falls as 1/(KNEE + f), so it is flat at low frequencies
SENSOR_NOISE = 2.0  # µV, white and independent between electrodes


@dataclass(frozen=True)
class FixedRhythm:
    """A planted source: band-limited noise under one electrode, `amplitude` µV there."""

    name: str
    fmin: float
    fmax: float
    electrode: str
    amplitude: float


RHYTHMS = (
    FixedRhythm("delta", 1.5, 3.0, "AFz", 14.0),
    FixedRhythm("theta", 5.0, 6.5, "C5", 13.0),
    FixedRhythm("alpha", 9.0, 11.0, "Oz", 20.0),
)
PLANTED = "; ".join(
    f"{rhythm.name} at {rhythm.fmin:g}–{rhythm.fmax:g} Hz around {rhythm.electrode}"
    for rhythm in RHYTHMS
)


def simple_eeg(names: list[str], xyz: FloatArray, n: int, sfreq: float, seed: int) -> FloatArray:
    """Draw (time, channel) in µV. Released links and scripts rely on these exact samples."""
    distance = np.linalg.norm(xyz[:, None] - xyz, axis=2)
    conduction = np.exp(-0.5 * (distance / SPREAD) ** 2)

    rng = np.random.default_rng(seed)
    frequency = np.fft.rfftfreq(n, 1 / sfreq)
    background = _shaped_noise(rng, (KNEE + frequency) ** -0.5, n, len(names))
    samples = background @ (BACKGROUND * conduction / np.linalg.norm(conduction, axis=0))
    samples += SENSOR_NOISE * rng.standard_normal(samples.shape)
    for rhythm in RHYTHMS:
        band = (frequency >= rhythm.fmin) & (frequency <= rhythm.fmax)
        source = _shaped_noise(rng, band.astype(np.float64), n, 1)
        samples += source * rhythm.amplitude * conduction[names.index(rhythm.electrode)]
    return samples


def _shaped_noise(rng: np.random.Generator, gain: FloatArray, n: int, count: int) -> FloatArray:
    """Draw `count` series of unit variance whose amplitude spectrum follows `gain`."""
    white = np.fft.rfft(rng.standard_normal((count, n)))
    series = np.fft.irfft(white * gain, n).T
    return series / series.std(axis=0)
