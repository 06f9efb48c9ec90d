"""Recordings whose rhythms are known, one for each seed, and what two methods find in them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.signal import welch

import lspca
from lspca.common.views import RecordingView
from lspca.simulation.planting import plant
from lspca.summaries.band_table import BandRow, by_power

OCCIPITAL = ["O1", "Oz", "O2", "PO7", "PO3", "POz", "PO4", "PO8"]
EPOCH, N_EPOCHS = 5, 8  # seconds, as in a study with a flickering light
HANN_WIDTH = 1.5  # frequencies over which Hann's window spreads a line


class Trial(NamedTuple):
    """A prepared recording, with the frequency and the channels of its rhythm if it has one."""

    recording: xr.DataArray
    frequency: float = np.nan
    channels: Sequence[str] = ()  # strongest first


def rhythms(recording: xr.DataArray, background: str = "aperiodic") -> list[BandRow]:
    """The rows of kind "rhythm", with the settings that the page opens on."""
    fit = lspca.fit(recording, d=2, s=8, theta=0.6, background=background)
    return [row for row in by_power(lspca.bands(fit)) if not row.is_artefact]


def specparam_peaks(recording: xr.DataArray) -> list[float]:
    """The peaks that specparam finds in the channels' mean spectrum."""
    from specparam import SpectralModel

    frequencies, power = welch_spectrum(recording, 4)
    model = SpectralModel(
        peak_width_limits=(0.5, 12), max_n_peaks=6, min_peak_height=0.1, verbose=False
    )
    model.fit(frequencies, power.mean(axis=1), [2, 40])
    return [peak for peak in np.atleast_2d(model.get_params("periodic"))[:, 0] if peak > 0]


def welch_spectrum(recording: xr.DataArray, seconds: float) -> tuple[np.ndarray, np.ndarray]:
    view = RecordingView(recording)
    return welch(view.samples, view.rate, nperseg=round(seconds * view.rate), axis=0)


def without_rhythm(seed: int, channels: int, seconds: float) -> Trial:
    """Simulated EEG. Blinks, muscle, the heart and a low-pass filter are each in half of them."""
    random = np.random.default_rng(seed)
    has = random.random(4) < 0.5
    x = lspca.simulate_eeg(
        seconds=seconds,
        seed=seed,
        realistic=True,
        channels=channels,
        blinks=has[0] * random.uniform(5, 25),
        muscle=has[1] * random.uniform(2, 12),
        heart=has[2] * random.uniform(55, 95),
        lowpass=random.uniform(25, 45) if has[3] else None,
    )
    return Trial(lspca.prepare(x))


def dipole_in(recording: xr.DataArray, seed: int) -> Trial:
    """A rhythm 1 Hz wide, at which its strongest channel has four times the power that it had."""
    frequency = np.random.default_rng(seed).uniform(3, 35)
    planted, truth = plant(recording, seed, frequency=frequency, size=3, place="random")
    return Trial(planted, frequency, truth["channels"])


def flicker(seed: int, window: float) -> Trial:
    """A line that is three times its flanks in Welch's spectrum with a `window` of seconds."""
    random = np.random.default_rng(seed)
    frequency = random.uniform(6, 30)
    x = lspca.prepare(
        lspca.simulate_eeg(
            seconds=2 * EPOCH * N_EPOCHS, seed=seed, realistic=True, channels=OCCIPITAL
        )
    )
    planted, truth = plant(x, seed, frequency=frequency, width=0, place="random")
    line = planted.values - x.values
    channel = line.var(axis=0).argmax()
    frequencies, power = welch_spectrum(x, window)
    flanks = power[np.abs(frequencies - frequency) <= 1, channel].mean()
    line *= np.sqrt(2 * flanks * HANN_WIDTH / window / line[:, channel].var())
    epochs = x.copy(data=x.values + line).isel(time=x["time"] // EPOCH % 2 == 0)
    return Trial(epochs, frequency, truth["channels"])


def on_few_channels(seed: int) -> Trial:
    """A rhythm of 2 to 10 times the local spectrum, on five channels and no others."""
    random = np.random.default_rng(seed)
    x = lspca.prepare(lspca.simulate_eeg(seed=seed, realistic=True, blinks=10, muscle=3))
    frequency, size = random.uniform(4, 30), random.uniform(2, 10)
    planted, truth = plant(x, seed, frequency=frequency, size=size, place="random")
    few = truth["channels"][:5]
    return Trial(planted.where(planted["channel"].isin(few), x), frequency, few)


def posterior_alpha(recording: xr.DataArray) -> Trial:
    """The frequency is NaN unless Welch's spectrum has twice the power of both flanks there."""
    at_back = [name for name in OCCIPITAL if name in recording["channel"]]
    frequencies, power = welch_spectrum(recording.sel(channel=at_back), 2)
    mean = power.mean(axis=1)
    inside = np.flatnonzero((frequencies >= 7.5) & (frequencies <= 13))
    top = inside[mean[inside].argmax()]
    flanks = (mean[(frequencies >= low) & (frequencies <= low + 2)].mean() for low in (5, 14))
    return Trial(recording, frequencies[top] if mean[top] >= 2 * max(flanks) else np.nan, at_back)
