"""How well the aperiodic rule's BIC and the scree's elbow choose η and d, on simulated data.

python -m benchmarks.criteria [--runs 40] [RECORDING...]
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import lspca
from benchmarks.processes import WITHOUT_RHYTHM, Process, Source
from benchmarks.rhythm_trials import without_rhythm
from lspca.common.views import FitView, TuningView
from lspca.model.criteria import suggested_d
from lspca.model.tuning import information_criteria

FIRST_SEED = 1000  # the rules were developed on seeds under 10
SIZES = ((19, 20), (64, 60), (19, 180))  # channels and seconds
WIDTH = 2.0  # Hz, of a planted rhythm at half height
Draw = Callable[[int], Any]


def fitted(recording: Any) -> xr.Dataset:
    """With the settings that the page opens EEG on."""
    return lspca.fit(recording, d=2, s=8, theta=0.6, background="aperiodic")


def eta_by_bic(fit: xr.Dataset) -> int:
    """Where BIC is lowest. It is zero at η = 0."""
    return int(np.append(0, TuningView(information_criteria(fit)).along("eta", "bic")).argmin())


def eeg(seed: int, channels: int, seconds: float, *rhythms: dict[str, float]) -> xr.DataArray:
    return lspca.prepare(
        lspca.simulate_eeg(
            seconds=seconds, seed=seed, realistic=True, channels=channels, rhythms=rhythms
        )
    )


def with_artefacts(seed: int, channels: int, seconds: float) -> xr.DataArray:
    return without_rhythm(seed, channels, seconds).recording


def components(*powers: float) -> Process:
    """Sources in one band, each on four channels of its own."""
    return Process(
        [Source((0.05, 0.25), range(4 * k, 4 * k + 4), power) for k, power in enumerate(powers)]
    )


def in_nothing(seeds: range) -> Iterator[str]:
    """How often BIC and the test of peaks keep a frequency where there is no rhythm."""
    draws: dict[str, Draw] = {
        f"{name} noise": partial(process.draw, 1024) for name, process in WITHOUT_RHYTHM.items()
    }
    for name, draw in (("EEG", eeg), ("EEG with artefacts", with_artefacts)):
        for p, seconds in SIZES:
            draws[f"{name}, {p} channels, {seconds} s"] = partial(draw, channels=p, seconds=seconds)
    yield "| simulated, no rhythm | BIC keeps any | most kept | significant peak |"
    for name, each in draws.items():
        fits = (FitView(fitted(each(seed))) for seed in seeds)
        bic, count = np.transpose([(eta_by_bic(f.data) / f.n_frequencies, f.eta) for f in fits])
        yield f"| {name} | {(bic > 0).sum()} | {bic.max():.0%} | {(count > 0).sum()} |"


def planted(seed: int, channels: int, seconds: float, size: float) -> tuple[float, ...]:
    """Whether BIC keeps the peak, the share of the band kept, and the share kept that is near."""
    frequency = np.random.default_rng(seed).uniform(4, 30)
    fit = fitted(
        eeg(seed, channels, seconds, {"frequency": frequency, "width": WIDTH, "size": size})
    )
    view = FitView(fit)
    away, kept = (
        np.abs(view.frequencies - frequency),
        FitView(lspca.reselect(fit, eta_by_bic(fit))).selected,
    )
    near = (away[kept] <= WIDTH).mean() if kept.any() else np.nan
    top = away.argmin()
    return kept[top], kept[away <= WIDTH / 2].mean(), near, view.selected[top]


def in_rhythms(seeds: range) -> Iterator[str]:
    """Shares are means over the runs in which BIC keeps the peak."""
    yield "| simulated rhythm | BIC keeps its peak | band kept | kept near it | significant peak |"
    for p, seconds in SIZES:
        for size in (2, 4):
            found, band, near, significant = np.transpose(
                [planted(seed, p, seconds, size) for seed in seeds]
            )
            yield (
                f"| {p} channels, {seconds} s, size {size} | {found.sum():.0f} "
                f"| {band[found > 0].mean():.0%} | {near[found > 0].mean():.0%} "
                f"| {significant.sum():.0f} |"
            )


def of_the_scree(seeds: range) -> Iterator[str]:
    """How often each d is suggested."""
    draws: dict[str, Draw] = {"white noise": partial(Process().draw, 1024)}
    for c in (1, 3):
        draws[f"the paper's, c = {c}"] = partial(lspca.simulate, 64, 1024, c)
    for powers in ((30, 15), (60, 60), (100, 25), (30, 20, 15), (200, 100, 50), (10, 5)):
        draws[f"components of power {', '.join(map(str, powers))}"] = partial(
            components(*powers).draw, 1024
        )
    yield "| simulated | d = 1 | 2 | 3 | more |"
    for name, draw in draws.items():
        chosen = [min(suggested_d(lspca.spectrum(draw(seed))), 4) for seed in seeds]
        yield f"| {name} | {' | '.join(str(chosen.count(d)) for d in range(1, 5))} |"


def in_recordings(paths: list[Path]) -> Iterator[str]:
    """Real recordings have no truth, so BIC stands beside the significant count."""
    yield "| recording | frequencies | significant | BIC | d |"
    for path in paths:
        fit = fitted(lspca.prepare(lspca.read(path)))
        view = FitView(fit)
        yield (
            f"| {path.stem} | {view.n_frequencies} | {view.eta} | {eta_by_bic(fit)} "
            f"| {suggested_d(fit)} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", nargs="*", type=Path)
    parser.add_argument("--runs", type=int, default=40)
    given = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + given.runs)
    tables = [in_nothing(seeds), in_rhythms(seeds), of_the_scree(seeds)]
    for table in [*tables, in_recordings(given.recordings)] if given.recordings else tables:
        print(*table, sep="\n", end="\n\n", flush=True)


if __name__ == "__main__":
    main()
