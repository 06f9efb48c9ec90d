"""How often `prepare` drops a faulty electrode, and a focal source, in simulated 19-channel EEG."""

import argparse
from typing import Any

import numpy as np
import xarray as xr

import lspca
from benchmarks.tables import markdown_table
from lspca.common.aliases import FloatArray
from lspca.common.views import RecordingView
from lspca.simulation.planting import plant

SECONDS, SFREQ = 40, 128
SIZES = (3, 15)  # a fault's or field's RMS, over the median channel's
DIPOLE_SIZES = (20, 1000)  # a dipole's density at its peak, over the background's


def slow_or_broad(random: np.random.Generator, slow: bool) -> FloatArray:
    """Noise with an RMS of 1: a slow wave near 2.5 Hz, or else from white to steeply falling."""
    frequency = np.fft.rfftfreq(SECONDS * SFREQ, 1 / SFREQ)
    falling = np.maximum(frequency, 1) ** -random.uniform(0, 1)
    gain = np.exp(-2 * (frequency - 2.5) ** 2) if slow else falling * (frequency > 1)
    noise = np.fft.irfft(gain * np.fft.rfft(random.standard_normal(SECONDS * SFREQ)))
    return noise / noise.std()


def cases(seed: int) -> tuple[str, dict[str, xr.DataArray]]:
    """An electrode, and one person's EEG with each thing added there."""
    random = np.random.default_rng(seed)
    contents: dict[str, Any] = {
        "blinks": 12 * (seed % 2),
        "rhythms": [{"frequency": 10, "place": "O2"}],
    }
    x = lspca.simulate_eeg(
        seconds=SECONDS, sfreq=SFREQ, seed=seed, realistic=True, channels=19, **contents
    )
    view, at = RecordingView(x), random.integers(19)
    name, distance = view.channels[at], np.linalg.norm(view.positions - view.positions[at], axis=1)
    size, dipole = (np.exp(random.uniform(*np.log(ends))) for ends in (SIZES, DIPOLE_SIZES))
    size *= np.median(lspca.prepare(x).std("time"))
    field = 0.15 ** (distance / np.sort(distance)[1:3].mean()) ** 2

    def added(slow: bool, weights: FloatArray) -> xr.DataArray:
        return x.copy(data=x.values + size * np.outer(slow_or_broad(random, slow), weights))

    return name, {
        "Broad noise on the electrode alone": added(False, distance == 0),
        "A slow wave on the electrode alone": added(True, distance == 0),
        "A slow wave that its neighbours see at 15%": added(True, field),
        "A slow dipole under it": plant(x, seed=seed, frequency=2.5, size=dipole, place=name)[0],
    }


def main() -> None:
    """Print the share of runs in which the electrode was dropped, or kept as focal."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=10_000)
    arguments = parser.parse_args()
    outcomes: dict[str, list[tuple[bool, bool]]] = {}
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.runs):
        name, recordings = cases(seed)
        for case, x in recordings.items():
            done = RecordingView(lspca.prepare(x))
            as_focal = any("focal activity" in notice for notice in done.notices)
            outcomes.setdefault(case, []).append((name not in done.channels, as_focal))
    rows = [
        [case, *(f"{share:.1%}" for share in np.mean(runs, axis=0))]
        for case, runs in outcomes.items()
    ]
    print(markdown_table(["Added", "Dropped", "Past the limits, but kept as focal"], rows))


if __name__ == "__main__":
    main()
