"""How well `track` and `episodes` do, on simulated EEG and on a source that moves."""

import argparse
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import lspca
from benchmarks.tables import markdown_table

SECONDS, BURST_SECONDS, WITHIN = 300, 20, 4.0
ARTEFACTS = {"blinks": 15, "muscle": 6}  # a minute
ALPHA = {"frequency": 10, "width": 1.5, "size": 10, "place": "O2"}
STAYS, WINDOW = 4, 512  # sets of channels that the moving source visits; samples
Row = list[object]


def simulated(
    seed: int, seconds: float = SECONDS, channels: int = 19, **contents: Any
) -> xr.DataArray:
    """A prepared, realistic recording."""
    return lspca.prepare(
        lspca.simulate_eeg(
            seconds=seconds, seed=seed, realistic=True, channels=channels, **contents
        )
    )


def rhythms_of(x: xr.DataArray) -> pd.DataFrame:
    """The episodes of kind rhythm. They do not depend on the sweep, so that is kept small."""
    table = lspca.episodes(lspca.track(x, d=1, s=3, theta=0, tau=0, background="flat"))
    return table[table["kind"] == "rhythm"]


def burst_outcome(seed: int, others: list[dict[str, Any]], **contents: Any) -> tuple[bool, ...]:
    """Whether a burst is found; with both ends; and with its strongest channel too."""
    random = np.random.default_rng(seed)
    start, frequency = random.uniform(10, SECONDS - 30), random.uniform(3, 35)
    stop = start + BURST_SECONDS
    # Its own power is seven times the local spectrum, so that the two together are eight times.
    burst = {"frequency": frequency, "size": 7, "place": "random", "start": start, "stop": stop}
    x = simulated(seed, rhythms=[burst, *others], **contents)
    table, strongest = rhythms_of(x), x.attrs["truth"]["rhythms"][0]["channels"][0]
    found = table[
        (abs(table["peak"] - frequency) <= 1) & (table["start"] < stop) & (table["stop"] > start)
    ]
    timed = found[(abs(found["start"] - start) <= WITHIN) & (abs(found["stop"] - stop) <= WITHIN)]
    return len(found) > 0, len(timed) > 0, any(strongest in each[:3] for each in timed["channels"])


def detection(seeds: range) -> Iterable[Row]:
    """Bursts, false alarms and a rhythm that is always there."""
    for name, others, contents in (
        ("A 20 s burst, eight times the local spectrum", [], {}),
        ("The same among blinks and muscle", [], ARTEFACTS),
        ("The same among blinks, muscle and alpha", [ALPHA], ARTEFACTS),
    ):
        outcomes = np.sum([burst_outcome(seed, others, **contents) for seed in seeds], axis=0)
        told = "found in {}, with both ends in {}, and the channel too in {}".format(*outcomes)
        yield [name, f"{told} of {len(seeds)}", "90%"]
    for name, contents in (("No rhythm", {}), ("No rhythm, but blinks and muscle", ARTEFACTS)):
        false = sum(len(rhythms_of(simulated(seed, **contents))) > 0 for seed in seeds)
        yield [name, f"a `rhythm` in {false} of {len(seeds)}", "at most 10%"]
    tables = (rhythms_of(simulated(seed, rhythms=[ALPHA], **ARTEFACTS)) for seed in seeds)
    whole = sum(
        len(each) == 1 and np.ptp(each[["start", "stop"]]) > SECONDS - 10 for each in tables
    )
    yield ["Alpha throughout", f"one episode, from end to end, in {whole} of {len(seeds)}", ""]


def moving_source(
    seed: int, stay: int = 2048, p: int = 64
) -> tuple[xr.DataArray, list[xr.DataArray]]:
    """The paper's simulation at c = 3, on other channels after each `stay`; and each one's rows."""
    x, random = lspca.simulate(p=p, n=STAYS * stay, c=3, seed=seed), np.random.default_rng(seed)
    orders = [random.permutation(p) for _ in range(STAYS)]
    parts = [part[:, order] for part, order in zip(np.split(x.values, STAYS), orders, strict=True)]
    truth = lspca.truth(lspca.fit(x[:WINDOW], s=5, eta=1, theta=0))["loadings"].isel(component=0)
    return x.copy(data=np.vstack(parts)), [truth.isel(channel=order) for order in orders]


def subspace_errors(seed: int) -> list[float]:
    """The mean distance from the truth in its band: tracked, at τ = 0, and of each window alone."""
    x, truths = moving_source(seed)
    options: dict[str, Any] = {"d": 1, "s": 5, "theta": 0.6, "background": "flat"}
    tracks = [lspca.track(x, **options, window=WINDOW, tau=tau) for tau in (None, 0)]
    band = tracks[0]["frequency"].sel(frequency=slice(0.06, 0.24)).values
    errors = []
    for start in range(0, len(x), WINDOW):
        spec, true = lspca.spectrum(x[start : start + WINDOW]), truths[start * STAYS // len(x)]
        fits = [lspca.fit_at(each, time=start + WINDOW / 2) for each in tracks]
        fits += [lspca.fit(spec, **options, eta=1), lspca.classical(spec)]
        found = np.array([each["loadings"].sel(frequency=band)[..., 0] for each in fits])
        overlap = np.abs(np.vecdot(found, true.sel(frequency=band).values)) ** 2
        errors.append(np.sqrt(2 - 2 * overlap.clip(max=1)).mean(axis=1))
    return np.mean(errors, axis=0).tolist()


def loadings(seeds: range) -> Iterable[Row]:
    """The subspace error for a source that changes its channels."""
    tracked, *others = np.mean([subspace_errors(seed) for seed in seeds], axis=0)
    names = ("the same windows at τ = 0", "`fit` of each window", "`classical` of each window")
    for name, error, target in zip(
        names, others, ("smaller", "smaller", "at most half"), strict=True
    ):
        yield [
            f"Error for a source that moves, against {name}",
            f"{tracked:.2f} against {error:.2f}",
            target,
        ]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=60)
    parser.add_argument("--seed", type=int, default=70_000, help="the first; none was tuned on")
    arguments = parser.parse_args()
    seeds = range(arguments.seed, arguments.seed + arguments.runs)
    rows = [*detection(seeds), *loadings(seeds[::10])]
    print(markdown_table(["Case", "Result", "Target"], rows))


if __name__ == "__main__":
    main()
