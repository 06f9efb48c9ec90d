"""Simulated recordings on disk, for benchmarks and tests that start from a file."""

from pathlib import Path
from typing import Any

import edfio

from lspca.simulation.eeg import simulate_eeg


def write_simulated_edf(path: Path, **arguments: Any) -> Path:
    """Write `simulate_eeg(**arguments)` as an EDF file, making its folder if need be."""
    recording = simulate_eeg(**arguments)
    signals = [
        edfio.EdfSignal(series, recording.attrs["sfreq"], label=str(name), physical_dimension="uV")
        for name, series in zip(recording["channel"].values, recording.values.T, strict=True)
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals).write(path)
    return path
