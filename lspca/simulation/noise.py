"""Coloured noise, and an EEG's aperiodic background: dipoles with spectra 1 / (knee^χ + f^χ)."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from lspca.common import FloatArray
from lspca.simulation.head import CORTEX, potentials, random_directions, unit

N_DIPOLES = 160
N_DEEP = 12  # how many are deep; a deep dipole's broad field models a large patch of cortex
DEEP = (0.2, 0.5)  # the range of their radii
DEEP_STRENGTH = 2.0  # relative to the other dipoles
EXPONENT, KNEE = (1.2, 2.0), (0.5, 3.0)  # the ranges of a person's mean χ, and knee in Hz
PIVOT, DENSITY = 10.0, 5.0  # Hz, and a typical person's µV²/Hz there, on the average reference
# Standard deviations over the head: of χ, and of the logarithms of the knee and of the amplitude.
REGIONAL_EXPONENT, REGIONAL_KNEE, REGIONAL_STRENGTH = 0.25, 0.4, 0.2
PERSONAL_STRENGTH = 0.2  # standard deviation of the log amplitude between people
SENSOR_DENSITY = 0.12  # µV²/Hz of white noise at a typical electrode
SENSOR_DRIFT = 10.0  # Hz, below which an electrode's own noise rises as 1/f
SENSOR_SPREAD = 0.3  # of the logarithm of its amplitude, between electrodes
BINS_AT_ONCE = 2048  # bounds the memory that the dipoles take in a long recording
# The level is calibrated at these sites, so it does not depend on the electrodes recorded.
WHOLE_SCALP = random_directions(np.random.default_rng(0), 48)
LOWPASS_ORDER = 4  # of a Butterworth filter


def aperiodic_background(
    random: np.random.Generator, electrodes: FloatArray, n: int, sfreq: float, lowpass: float | None
) -> FloatArray:
    """Draw one person's background, with the electrodes' own noise: (time, channel) in µV."""
    outward = random_directions(random, N_DIPOLES)
    exponent = random.uniform(*EXPONENT) + REGIONAL_EXPONENT * _regional(random, outward)
    exponent = np.maximum(exponent, 0.3).astype(np.float32)
    knee = random.uniform(*KNEE) * np.exp(REGIONAL_KNEE * _regional(random, outward))
    bend = (knee**exponent).astype(np.float32)
    fields = (_fields(random, outward, electrodes).T * np.sqrt(bend + PIVOT**exponent)).astype(
        np.float32
    )
    sensors = np.exp(SENSOR_SPREAD * random.standard_normal((len(electrodes), 1)))

    length = fft.next_fast_len(n, real=True)
    frequency = fft.rfftfreq(length, 1 / sfreq)
    transform = np.zeros((len(electrodes), len(frequency)), np.complex128)
    for start in range(1, len(frequency), BINS_AT_ONCE):
        bins = slice(start, start + BINS_AT_ONCE)
        f = np.repeat(frequency[bins], 2).astype(np.float32)  # a real and an imaginary part each
        sources = random.standard_normal((N_DIPOLES, len(f)), np.float32)
        sources /= np.sqrt(bend[:, None] + np.exp(np.outer(exponent, np.log(f))))
        own = random.standard_normal((len(electrodes), len(f)), np.float32)
        own = own * sensors * np.sqrt(SENSOR_DENSITY * (1 + SENSOR_DRIFT / (f + 0.5)))
        transform[:, bins] = (fields @ sources + own).view(np.complex128)
    transform *= lowpass_gain(frequency, lowpass) * np.sqrt(length * sfreq) / 2
    return np.ascontiguousarray(fft.irfft(transform, length).T[:n])


def coloured_noise(
    random: np.random.Generator,
    power: Callable[[FloatArray], FloatArray],
    n: int,
    sfreq: float,
    count: int = 1,
) -> FloatArray:
    """Draw (n, count) samples of unit power whose spectrum has the shape `power(frequency)`."""
    length = fft.next_fast_len(n, real=True)
    gain = np.sqrt(power(fft.rfftfreq(length, 1 / sfreq)))
    series = fft.irfft(fft.rfft(random.standard_normal((count, length))) * gain, length).T[:n]
    return series / np.sqrt(np.mean(series**2, axis=0))


def lowpass_gain(frequency: FloatArray, lowpass: float | None) -> FloatArray:
    """The share of the amplitude that passes a filter whose power halves at `lowpass` Hz."""
    return (1 + (frequency / (lowpass or np.inf)) ** (2 * LOWPASS_ORDER)) ** -0.5


def _fields(random: np.random.Generator, outward: FloatArray, electrodes: FloatArray) -> FloatArray:
    """Each dipole's amplitude (dipole, electrode) at the pivot, in µV/√Hz."""
    is_deep = np.arange(N_DIPOLES) < N_DEEP
    radius = np.where(is_deep, random.uniform(*DEEP, N_DIPOLES), random.uniform(*CORTEX, N_DIPOLES))
    strength = np.exp(REGIONAL_STRENGTH * _regional(random, outward))
    strength[is_deep] *= DEEP_STRENGTH
    moments = strength[:, None] * unit(outward + random.standard_normal(outward.shape))
    fields = potentials(radius[:, None] * outward, moments, np.vstack([electrodes, WHOLE_SCALP]))
    recorded, everywhere = np.split(fields, [len(electrodes)], axis=1)
    level = np.sqrt(DENSITY / everywhere.var(axis=1).sum())
    return recorded * level * np.exp(PERSONAL_STRENGTH * random.standard_normal())


def _regional(random: np.random.Generator, outward: FloatArray) -> FloatArray:
    """A value for each dipole that varies smoothly over the head, with mean 0 and deviation 1."""
    waves = np.cos(outward @ (1.5 * random.standard_normal((3, 8))) + random.uniform(0, 7, 8))
    total = waves.sum(axis=1)
    return (total - total.mean()) / total.std()
