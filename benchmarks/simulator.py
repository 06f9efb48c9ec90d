"""The realistic simulator's background beside real resting EEG.

python -m benchmarks.simulator ../shared/data/pairs/*_open.edf
"""

import sys

import numpy as np
import xarray as xr
from scipy.signal import welch

import lspca
from lspca.common.views import RecordingView

BANDS = ((1.5, 2.5), (4, 6), (14, 16), (28, 32))  # Hz; they avoid alpha
SHARED_BAND, COMPONENTS = (14, 30), (1, 3, 10)
NAMES = [f"Median channel at {low:g}–{high:g} Hz (µV²/Hz)" for low, high in BANDS] + [
    f"Share of the first {count} of the principal components at 14–30 Hz" for count in COMPONENTS
]


def figures(recording: xr.DataArray) -> list[float]:
    """The level of the spectrum in each band, and how few patterns hold most of the power."""
    view = RecordingView(lspca.prepare(recording))
    f, power = welch(view.samples, view.rate, nperseg=round(2 * view.rate), axis=0)
    levels = [np.median(power[(f >= low) & (f <= high)].mean(axis=0)) for low, high in BANDS]
    f = np.fft.rfftfreq(len(view.samples), 1 / view.rate)
    band = np.fft.rfft(view.samples, axis=0)[(f >= SHARED_BAND[0]) & (f <= SHARED_BAND[1])]
    eigenvalues = np.linalg.eigvalsh((band.conj().T @ band).real)[::-1]
    return [*levels, *(eigenvalues[:count].sum() / eigenvalues.sum() for count in COMPONENTS)]


def main(paths: list[str]) -> None:
    real = [figures(lspca.read(path)) for path in paths]
    ours = [figures(lspca.simulate_eeg(realistic=True, seed=100 + k)) for k in range(len(paths))]
    print("| Median (range) | Real | Simulated |\n|---|---|---|")
    for name, *columns in zip(NAMES, np.transpose(real), np.transpose(ours), strict=True):
        cells = ("{:.3g} ({:.3g}–{:.3g})".format(*np.quantile(c, (0.5, 0, 1))) for c in columns)
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main(sys.argv[1:])
