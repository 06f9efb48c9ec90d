"""The paper's simulation: five channels share a band-limited source, and the rest are noise."""

import numpy as np
import xarray as xr
from scipy import fft

from lspca.aliases import BoolArray, ComplexArray, FloatArray
from lspca.arguments import positive_number, whole_number
from lspca.core.factors import leading_eigenvalues, principal_axes, squared_norm
from lspca.core.sweep import Components
from lspca.errors import InputError
from lspca.fitting import label_fit
from lspca.provenance import after_stage
from lspca.recording import make_recording
from lspca.smoothing import MIN_SAMPLES

BAND = (0.05, 0.25)  # cycles per sample
PHI = np.array([1.5, 1.55, 1.45, 1.65, 1.35])
MIXING = np.array(  # (channel, source)
    [[1, 0, 0, 0, 0], [2.2, 1, 0, 0, 0], [1.2, 0, 1, 0, 0], [1.25, 0, 0, 1, 0], [2.25, 0, 0, 0, 3]]
)
N_SOURCES = len(PHI)


def _response(frequencies: FloatArray, c: float) -> ComplexArray:
    """The transfer function (frequency, source) of each AR(4) filter and the ideal band-pass."""
    lag = np.exp(-2j * np.pi * frequencies)[:, None]
    polynomial = (1 - lag / 20 + lag**2 / 1.15) * (1 - PHI * lag + 0.75 * lag**2)
    return _in_band(frequencies)[:, None] / (c * polynomial)


def _in_band(frequencies: FloatArray) -> BoolArray:
    return (frequencies >= BAND[0]) & (frequencies <= BAND[1])


def _noise_deviation(p: int) -> FloatArray:
    return np.concatenate([[0], np.full(N_SOURCES - 1, 0.5), np.ones(p - N_SOURCES)])


def simulate(p: int = 64, n: int = 1024, c: float = 3, seed: int = 0) -> xr.DataArray:
    """Simulate the paper's process: a recording of n samples and p channels, with no rate.

    The first five channels carry one component between 0.05 and 0.25 cycles per sample. Its
    amplitude is divided by `c`, so a larger `c` is harder.
    """
    p = whole_number("p", p, N_SOURCES, why="the channels that carry the signal")
    n = whole_number("n", n, MIN_SAMPLES)
    c, seed = positive_number("c", c), whole_number("seed", seed, 0)
    random = np.random.default_rng(seed)
    # Filtering by FFT is circular, so the recording is cut from a series twice as long.
    innovations = fft.rfft(random.standard_normal((2 * n, N_SOURCES)), axis=0)
    sources = fft.irfft(innovations * _response(fft.rfftfreq(2 * n), c), axis=0)[:n]
    samples = random.standard_normal((n, p)) * _noise_deviation(p)
    samples[:, :N_SOURCES] += sources @ MIXING.T
    recording = make_recording(samples, source="The paper's simulation")
    settings = {"p": p, "n": n, "c": c, "seed": seed}
    return recording.assign_attrs(after_stage(recording.attrs, "simulate", settings))


def truth(fit: xr.Dataset) -> xr.Dataset:
    """The population values behind a fit of `simulate`'s recording, on its grid and channels.

    The result has the variables of a fit, and the frequencies of the band are selected. Outside
    the band no direction stands out, so the loadings there are zero. The values are those of the
    recording as simulated, before any standardising or re-referencing.
    """
    settings = getattr(fit, "attrs", {}).get("settings", {})
    if "simulate" not in settings or "fit" not in settings:
        raise InputError("The truth is known only for a fit of a recording from lspca.simulate.")
    p, c = settings["simulate"]["p"], settings["simulate"]["c"]
    rate, d = fit.attrs["sfreq"] or 1.0, fit.attrs["d"]
    frequencies = fit["frequency"].values / rate
    channels = np.array([int(name.removeprefix("ch")) - 1 for name in fit["channel"].values])
    noise = _noise_deviation(p)[channels] * np.sqrt(2 / rate)
    # The noise channels are alike, so as many as there are eigenvalues to find stand for all.
    few = np.argsort(channels)[: N_SOURCES + fit.sizes["rank"]]
    mixing = np.pad(MIXING, ((0, p - N_SOURCES), (0, 0)))[channels[few]] * np.sqrt(2 / rate)
    signal = mixing * _response(frequencies, c)[:, None]
    white = np.broadcast_to(np.diag(noise[few]), (len(frequencies), len(few), len(few)))
    factor = np.concatenate([signal, white], axis=2)

    axes, eigenvalues = principal_axes(factor, d)
    selected = _in_band(frequencies)
    loadings = np.zeros((len(frequencies), d, len(channels)), dtype=complex)
    loadings[..., few] = axes * selected[:, None, None] * (np.abs(axes) > 1e-12)
    power = np.tile(noise**2, (len(frequencies), 1))
    power[:, few] = squared_norm(factor)
    population = fit.assign(
        channel_power=(("frequency", "channel"), power),
        scree=(("frequency", "rank"), leading_eigenvalues(factor, fit.sizes["rank"])),
    ).assign_attrs(notices=[])
    s = max(d, int((channels < N_SOURCES).sum()))
    values = {"d": d, "s": s, "eta": int(selected.sum()), "theta": 0.0}
    result = label_fit(population, Components(loadings, eigenvalues), "truth", values, [])
    return result.assign(selected=("frequency", selected))
