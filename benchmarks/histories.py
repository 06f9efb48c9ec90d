"""False and found rhythms in simulated EEG that was filtered or cut before it is prepared."""

import argparse
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import mne
import numpy as np
from scipy import signal

import lspca
from benchmarks.tables import markdown_table

RATE, SECONDS = 250, 60
INSIDE = 1.5  # Hz between a planted rhythm and a filter's cut-off
SIZE = 3  # times the background; a size that is sometimes missed shows any loss best


class History(NamedTuple):
    """What is done to a recording, and the frequencies at which rhythms are planted."""

    apply: Callable[[Any], Any]
    planted: tuple[float, ...]


def by_scipy(sos: np.ndarray, twice: bool = False) -> Callable[[Any], Any]:
    """A filter that leaves no word in the header."""
    run = signal.sosfiltfilt if twice else signal.sosfilt
    return lambda raw: raw.apply_function(partial(run, sos), channel_wise=False)


def in_epochs(seconds: float, overlap: float = 0.0) -> Callable[[Any], Any]:
    def cut(raw: Any) -> Any:
        epochs = mne.make_fixed_length_epochs(raw, seconds, overlap=overlap, preload=True)
        return epochs.apply_baseline((None, None))

    return cut


butter = partial(signal.butter, fs=RATE, output="sos")
HISTORIES = {
    "Butterworth 2–45 Hz, causal": History(by_scipy(butter(4, [2, 45], "band")), (2 + INSIDE,)),
    "Butterworth above 2 Hz, second order": History(by_scipy(butter(2, 2, "high")), (2 + INSIDE,)),
    "Butterworth 4–30 Hz, both ways": History(
        by_scipy(butter(4, [4, 30], "band"), twice=True), (4 + INSIDE, 30 - INSIDE)
    ),
    "Butterworth 8–30 Hz, causal": History(
        by_scipy(butter(5, [8, 30], "band")), (8 + INSIDE, 30 - INSIDE)
    ),
    "Butterworth 1–20 Hz, both ways": History(
        by_scipy(butter(4, [1, 20], "band"), twice=True), (1 + INSIDE, 20 - INSIDE)
    ),
    "Chebyshev 3–35 Hz, 0.5 dB ripple": History(
        by_scipy(signal.cheby1(4, 0.5, [3, 35], "band", fs=RATE, output="sos")),
        (3 + INSIDE, 35 - INSIDE),
    ),
    "Elliptic 3–35 Hz, 1 dB ripple": History(
        by_scipy(signal.ellip(5, 1, 40, [3, 35], "band", fs=RATE, output="sos")),
        (3 + INSIDE, 35 - INSIDE),
    ),
    "Band-stop 18–22 Hz, both ways": History(
        by_scipy(butter(4, [18, 22], "stop"), twice=True), (18 - INSIDE, 22 + INSIDE)
    ),
    "MNE 1–40 Hz": History(lambda raw: raw.filter(1, 40), (1 + INSIDE, 40 - INSIDE)),
    "MNE 4–45 Hz": History(lambda raw: raw.filter(4, 45), (4 + INSIDE,)),
    "MNE 7–30 Hz": History(lambda raw: raw.filter(7, 30), (7 + INSIDE, 30 - INSIDE)),
    "MNE below 15 Hz": History(lambda raw: raw.filter(None, 15), (15 - INSIDE,)),
    "Resampled to 64 Hz and back": History(
        lambda raw: raw.resample(64).resample(RATE), (32 - INSIDE,)
    ),
    "Epochs of 4 s, overlapping by 75%": History(in_epochs(4, 3), (6, 20)),
    "Epochs of 2 s, overlapping by 50%": History(in_epochs(2, 1), (6, 20)),
    "Epochs of 2 s": History(in_epochs(2), (6, 20)),
    "MNE 2–30 Hz, then epochs of 2 s": History(
        lambda raw: in_epochs(2)(raw.filter(2, 30)), (2 + INSIDE, 30 - INSIDE)
    ),
}


def simulated(seed: int, channels: int, *rhythms: dict[str, Any]) -> Any:
    x = lspca.simulate_eeg(
        seconds=SECONDS, sfreq=RATE, seed=seed, realistic=True, channels=19, rhythms=rhythms
    )
    names = x["channel"].values.tolist()
    own = x.attrs["truth"]["rhythms"][0]["channels"] if rhythms else names[::-1]
    raw = mne.io.RawArray(x.values.T * 1e-6, mne.create_info(names, RATE, "eeg"))
    return raw if channels >= len(names) else raw.pick([*dict.fromkeys(own + names)][:channels])


def peaks(data: Any) -> np.ndarray:
    fit = lspca.fit(lspca.prepare(data), s=1, theta=0, background="aperiodic")
    table = lspca.bands(fit)
    return table["peak"][(table["kind"] == "rhythm") & (table["p_value"] < 0.05)].to_numpy()


def outcome(name: str, channels: int, seed: int) -> tuple[bool, bool, bool]:
    """Whether noise gives a rhythm; and whether one is found with the history, and without it."""
    mne.set_log_level("ERROR")
    apply, planted = HISTORIES[name]
    at = planted[seed % len(planted)]
    raw = simulated(seed, channels, {"frequency": at, "width": 1, "size": SIZE, "place": "random"})
    after, before = ((abs(peaks(each) - at) <= 0.75).any() for each in (apply(raw.copy()), raw))
    return len(peaks(apply(simulated(seed, channels)))) > 0, after, before


def rows(names: list[str], channels: int, seeds: range) -> Iterator[list[object]]:
    with ProcessPoolExecutor(2) as pool:
        for name in names:
            yield [name, *np.sum(list(pool.map(partial(outcome, name, channels), seeds)), axis=0)]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--channels", type=int, default=19)
    parser.add_argument("--only", default="", help="the histories with this in their name")
    parser.add_argument("--seed", type=int, default=230_000, help="the first; none was tuned on")
    given = parser.parse_args()
    names = [name for name in HISTORIES if given.only in name]
    columns = [f"Of {given.runs} runs", "A false rhythm", "Found", "Found without the history"]
    seeds = range(given.seed, given.seed + given.runs)
    print(markdown_table(columns, list(rows(names, given.channels, seeds))))


if __name__ == "__main__":
    main()
