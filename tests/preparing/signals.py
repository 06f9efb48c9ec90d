"""Recordings with known contents, and measurements on them."""

import numpy as np
from scipy.signal import welch

import lspca
from lspca.common.stages import Preparation
from lspca.recordings.recording import make_recording

ALL_OFF = {
    name: None for name, option in Preparation.declared().items() if option.default == "auto"
}


def eeg(seconds=30, sfreq=128, seed=0):
    return lspca.simulate_eeg(seconds=seconds, sfreq=sfreq, seed=seed)


def realistic(seconds=40, seed=0, **contents):
    return lspca.simulate_eeg(seconds=seconds, seed=seed, realistic=True, **contents)


def noise(n=1000, p=4, seed=0, **labels):
    return make_recording(np.random.default_rng(seed).standard_normal((n, p)), **labels)


def sine(recording, frequency):
    return np.sin(2 * np.pi * frequency * recording["time"].values)


def power_at(recording, channel, frequency):
    sfreq = recording.attrs["sfreq"]
    grid, power = welch(recording.sel(channel=channel).values, sfreq, nperseg=round(4 * sfreq))
    return power[np.abs(grid - frequency).argmin()]


def notices(recording):
    return " ".join(recording.attrs["notices"])


def names(recording):
    return recording["channel"].values.tolist()
