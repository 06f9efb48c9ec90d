"""The paper's simulation: five channels share a band-limited source, and the rest are noise."""

import numpy as np
import xarray as xr
from scipy import fft

from lspca.common import (
    MIN_SAMPLES,
    BoolArray,
    ComplexArray,
    FloatArray,
    after_stage,
    positive_number,
    whole_number,
)
from lspca.recordings import make_recording

BAND = (0.05, 0.25)  # cycles per sample
PHI = np.array([1.5, 1.55, 1.45, 1.65, 1.35])
MIXING = np.array(  # (channel, source)
    [[1, 0, 0, 0, 0], [2.2, 1, 0, 0, 0], [1.2, 0, 1, 0, 0], [1.25, 0, 0, 1, 0], [2.25, 0, 0, 0, 3]]
)
N_SOURCES = len(PHI)


def response(frequencies: FloatArray, c: float) -> ComplexArray:
    """The transfer function (frequency, source) of each AR(4) filter and the ideal band-pass."""
    lag = np.exp(-2j * np.pi * frequencies)[:, None]
    polynomial = (1 - lag / 20 + lag**2 / 1.15) * (1 - PHI * lag + 0.75 * lag**2)
    return in_band(frequencies)[:, None] / (c * polynomial)


def in_band(frequencies: FloatArray) -> BoolArray:
    return (frequencies >= BAND[0]) & (frequencies <= BAND[1])


def noise_deviation(p: int) -> FloatArray:
    return np.concatenate([[0], np.full(N_SOURCES - 1, 0.5), np.ones(p - N_SOURCES)])


def simulate(p: int = 64, n: int = 1024, c: float = 3, seed: int = 0) -> xr.DataArray:
    """Simulate the paper's process: one component on five channels, 0.05 to 0.25 cycles per sample.

    Parameters
    ----------
    p
        The number of channels, at least 5. All but the first five hold only white noise.
    n
        The number of samples.
    c
        Divides the component's amplitude, so a larger `c` makes it harder to find.
    seed
        Seeds the random samples.

    Returns
    -------
    xarray.DataArray
        A recording (time, channel) without a unit or a rate. `truth` gives the right answer to a
        fit of it.

    Examples
    --------
    >>> import lspca
    >>> x = lspca.simulate(p=8, n=256)
    >>> x.shape, x["channel"].values[:3].tolist()
    ((256, 8), ['ch1', 'ch2', 'ch3'])
    """
    p = whole_number("p", p, N_SOURCES, why="the channels that carry the signal")
    n = whole_number("n", n, MIN_SAMPLES)
    c, seed = positive_number("c", c), whole_number("seed", seed, 0)
    random = np.random.default_rng(seed)
    # Filtering by FFT is circular, so the recording is cut from a series twice as long.
    innovations = fft.rfft(random.standard_normal((2 * n, N_SOURCES)), axis=0)
    sources = fft.irfft(innovations * response(fft.rfftfreq(2 * n), c), axis=0)[:n]
    samples = random.standard_normal((n, p)) * noise_deviation(p)
    samples[:, :N_SOURCES] += sources @ MIXING.T
    recording = make_recording(samples, source="The paper's simulation")
    settings = {"p": p, "n": n, "c": c, "seed": seed}
    return recording.assign_attrs(after_stage(recording.attrs, "simulate", settings))
