"""A simulated resting EEG with known rhythms, on real electrode positions."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from lspca.common.aliases import FloatArray
from lspca.common.arguments import positive_number, whole_number
from lspca.common.errors import InputError
from lspca.common.limits import check_size
from lspca.common.provenance import after_stage
from lspca.recordings.electrodes.positions import standard_positions
from lspca.recordings.recording import make_recording

# The usual 64 electrodes of the 10-10 system, a row of the cap a line.
CAP = """
    Fp1 Fpz Fp2
    AF7 AF3 AFz AF4 AF8
    F7 F5 F3 F1 Fz F2 F4 F6 F8
    FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 FT8
    T9 T7 C5 C3 C1 Cz C2 C4 C6 T8 T10
    TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8
    P7 P5 P3 P1 Pz P2 P4 P6 P8
    PO7 PO3 POz PO4 PO8
    O1 Oz O2
    Iz
"""
SPREAD = 0.035  # metres over which a source's potential falls to 61% on the scalp
BACKGROUND = 10.0  # µV, root mean square at each electrode
KNEE = 6.0  # Hz; the background's power falls as 1/(KNEE + f), level at the bottom as real EEG is
SENSOR_NOISE = 2.0  # µV, white and independent between electrodes
MIN_SECONDS, MIN_SFREQ = 2, 32  # the least that holds the slowest and the fastest rhythm


@dataclass(frozen=True)
class Rhythm:
    """A planted source: band-limited noise under one electrode, `amplitude` µV there."""

    name: str
    fmin: float
    fmax: float
    electrode: str
    amplitude: float


RHYTHMS = (
    Rhythm("delta", 1.5, 3.0, "AFz", 14.0),
    Rhythm("theta", 5.0, 6.5, "C5", 13.0),
    Rhythm("alpha", 9.0, 11.0, "Oz", 20.0),
)


def simulate_eeg(*, seconds: float = 60, sfreq: float = 128, seed: int = 0) -> xr.DataArray:
    """Simulate a 64-channel resting EEG, as a recording of shape (time, channel) in µV.

    A 1/f background, spread over neighbouring electrodes as by volume conduction, carries three
    rhythms: frontal delta, left temporal theta and occipital alpha. The notice lists them.
    """
    seconds, sfreq = positive_number("seconds", seconds), positive_number("sfreq", sfreq)
    seed = whole_number("seed", seed, 0)
    if seconds < MIN_SECONDS or sfreq < MIN_SFREQ:
        raise InputError(
            f"{seconds:g} s at {sfreq:g} Hz cannot hold the rhythms. Choose seconds of at least "
            f"{MIN_SECONDS} and sfreq of at least {MIN_SFREQ}."
        )
    names, n = CAP.split(), round(seconds * sfreq)
    check_size(n, len(names))
    xyz = standard_positions(names)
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

    recording = make_recording(
        samples, names, sfreq=sfreq, units="µV", is_eeg=True, source="Simulated resting EEG"
    ).assign_coords({axis: ("channel", xyz[:, i]) for i, axis in enumerate("xyz")})
    planted = "; ".join(
        f"{rhythm.name} at {rhythm.fmin:g}–{rhythm.fmax:g} Hz around {rhythm.electrode}"
        for rhythm in RHYTHMS
    )
    recording.attrs = after_stage(
        recording.attrs,
        "simulate_eeg",
        {"seconds": seconds, "sfreq": sfreq, "seed": seed},
        [f"This EEG is simulated. Planted in its 1/f background: {planted}."],
    )
    return recording


def _shaped_noise(rng: np.random.Generator, gain: FloatArray, n: int, count: int) -> FloatArray:
    """Draw `count` series of unit variance whose amplitude spectrum follows `gain`."""
    white = np.fft.rfft(rng.standard_normal((count, n)))
    series = np.fft.irfft(white * gain, n).T
    return series / series.std(axis=0)
