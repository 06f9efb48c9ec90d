"""Sources: planted dipoles beside a real alpha, sources in nothing, split ones, and the cost.

python -m benchmarks.sources [planted] [null] [--seed N] [--runs N]

MNE's SSD needs scikit-learn, which LSPCA does not install.
"""

import time
from collections import Counter
from collections.abc import Callable, Iterator

import mne
import numpy as np
import xarray as xr

import lspca
from benchmarks.groups import run_parts, share
from benchmarks.studies import eyes_closed
from lspca.common.aliases import FloatArray
from lspca.common.views import RecordingView
from lspca.simulation.head import unit
from lspca.simulation.planting import Rhythm, add_sources, pattern

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
COMPONENTS = 16  # of every method
FOUND = 0.9  # a pattern's cosine with the planted one


def _raw(x: xr.DataArray) -> mne.io.RawArray:
    view = RecordingView(x)
    info = mne.create_info(view.channels.tolist(), view.rate, "eeg")
    return mne.io.RawArray(1e-6 * view.samples.T, info)


def ssd(x: xr.DataArray) -> FloatArray:
    raw, edges = _raw(x), {"l_trans_bandwidth": 1, "h_trans_bandwidth": 1}
    band, around = {"l_freq": 8, "h_freq": 13} | edges, {"l_freq": 4, "h_freq": 17} | edges
    fitted = mne.decoding.SSD(raw.info, band, around, reg=0.02).fit(raw.get_data())
    return fitted.patterns_[:COMPONENTS]


def ica(x: xr.DataArray) -> FloatArray:
    fitted = mne.preprocessing.ICA(method="infomax", random_state=0).fit(_raw(x))
    return fitted.get_components().T


def classical(x: xr.DataArray) -> FloatArray:
    factor = lspca.spectrum(x)["factor"].sel(frequency=slice(8, 13)).values
    matrix = np.einsum("fim,fjm->ij", factor, factor.conj()).real
    return np.linalg.eigh(matrix)[1].T[-COMPONENTS:]


METHODS: dict[str, Callable[[xr.DataArray], FloatArray]] = {
    "LSPCA": lambda x: lspca.sources(x, 8, 13)["pattern"].values,
    "SSD": ssd,
    "classical": classical,
    "ICA": ica,
}


def planted(seed: int, runs: int) -> Iterator[str]:
    """Two dipoles within 0.7 Hz of the alpha of 14 real people. ICA gets each person once."""
    random, people = np.random.default_rng(seed), eyes_closed()
    for size, is_few in ((2, False), (1, False), (1, True)):
        found, tried, seconds = Counter[str](), Counter[str](), dict.fromkeys(METHODS, 0.0)
        for run in range(runs // 2):
            x = people[run % len(people)]
            own = lspca.spectrum(x)["channel_power"].sel(frequency=slice(8, 13))
            alpha = float(own.sel(channel=["O1", "O2"]).mean("channel").idxmax())
            x = x.sel(channel=np.isin(x["channel"], TEN_TWENTY.split()) | (not is_few))
            x = x.copy(data=x.values - x.values.mean(axis=1, keepdims=True))
            rhythms = [
                Rhythm(frequency=alpha + at, size=size) for at in random.uniform(-0.7, 0.7, 2)
            ]
            view = RecordingView(x)
            true = [pattern(t, view.channels.tolist()) for t in add_sources(view, rhythms, random)]
            for name in list(METHODS)[: None if run < len(people) else -1]:
                start = time.process_time()
                patterns = METHODS[name](x)
                seconds[name] += time.process_time() - start
                cosines = np.abs(true @ unit(patterns - patterns.mean(axis=1, keepdims=True)).T)
                found[name] += int((cosines > FOUND).any(axis=1).sum())
                tried[name] += len(true)
        counts = "; ".join(f"{name} {found[name]} of {tried[name]}" for name in METHODS)
        ours, theirs = (2 * seconds[name] / tried[name] for name in ("LSPCA", "ICA"))
        yield (
            f"Size {size}, {19 if is_few else 64} channels: {counts}. "
            f"{ours:.3f} s, {ours / theirs:.3f} times the ICA's time"
        )


def null(seed: int, runs: int) -> Iterator[str]:
    """A simulated minute of 64 or 19 channels; every other one has blinks."""
    random = np.random.default_rng(seed)
    for n_planted in (0, 1):
        counts = []
        for run in range(runs // 2):
            rhythm = {"frequency": random.uniform(9, 12), "size": 2 ** random.uniform(1, 5)}
            x = lspca.simulate_eeg(
                seed=seed + n_planted * runs + run,
                realistic=True,
                channels=(64, 19)[run // 2 % 2],
                rhythms=[rhythm] * n_planted,
                blinks=12 * (run % 2),
            )
            counts.append(int(lspca.sources(lspca.prepare(x), 8, 13)["trusted"].sum()))
        right, more = counts.count(n_planted), sum(count > n_planted for count in counts)
        yield f"{n_planted} planted: as many trusted in {right}, more in {share(more, len(counts))}"


if __name__ == "__main__":
    run_parts(__doc__, [planted, null], need_data=[planted])
