"""Groups: the joint fit's accuracy, false and true differences beside MNE's test, and the cost.

python -m benchmarks.groups [joint] [null] [power] [pairs] [cost] [--seed N] [--runs N]
"""

import argparse
import resource
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal, stats

import lspca
from lspca.common.aliases import FloatArray
from lspca.common.views import FitView, RecordingView
from lspca.group.members import thinned
from lspca.simulation.planting import pattern
from lspca.simulation.population import Population

Part = Callable[[int, int], Iterator[str]]

PAIRS = Path(__file__).resolve().parents[2] / "shared/data/pairs"
WEAK_SOURCES = (
    Population(frequency=20, place="C3", size=1),
    Population(frequency=6, place="Fz", size=0.5),
    Population(frequency=10.5, place="C4", size=2),  # beside a stronger alpha
)
PERMUTATIONS = 200  # in each of many runs, for both tests
OF_THE_SOURCE = 0.1  # of its largest power: a channel with less is a wrong one


class Subject(NamedTuple):
    spectrum: xr.Dataset
    welch: FloatArray  # log power (frequency, channel) from 1 to 45 Hz
    source: FloatArray  # (channel) the shared source's power, over its largest


def subject(population: Population, seed: int, lacking: Sequence[str] = ()) -> Subject:
    x = lspca.prepare(population.person(seed), bad_channels=list(lacking))
    view, spec = RecordingView(x), lspca.spectrum(x)
    _, power = signal.welch(view.samples, view.rate, nperseg=round(view.rate), axis=0)
    source = pattern(view.truth["rhythms"][1], view.channels.tolist()) ** 2
    stride = (spec.attrs["n_tapers"] + 1) // 2
    return Subject(thinned(spec, stride), np.log(power[1:46]), source / source.max())


@cache
def adjacency(names: tuple[str, ...]) -> Any:
    info = mne.create_info(list(names), 128, "eeg").set_montage("colin27_1005")
    return mne.channels.find_ch_adjacency(info, "eeg")[0]


def mne_clusters(
    a: Sequence[Subject], b: Sequence[Subject], permutations: int, levelled: bool = False
) -> list[Any]:
    """The significant clusters of MNE's test at its defaults: (Hz, channel numbers) each.

    People's overall levels make huge clusters by chance, so `levelled` takes them out first.
    """
    names = tuple(a[0].spectrum["channel"].values.tolist())
    _, clusters, p_values, _ = mne.stats.spatio_temporal_cluster_test(
        [np.array([each.welch - levelled * each.welch.mean() for each in side]) for side in (a, b)],
        n_permutations=permutations,
        adjacency=adjacency(names),
        seed=0,
    )
    return [(hz + 1, at) for (hz, at), p in zip(clusters, p_values, strict=True) if p < 0.05]


def compare(a: Sequence[Subject], b: Sequence[Subject], **options: Any) -> pd.DataFrame:
    first, second = ([each.spectrum for each in side] for side in (a, b))
    return lspca.compare_groups(first, second, **{"permutations": PERMUTATIONS, **options})


def share(count: int, runs: int) -> str:
    low, high = stats.binomtest(count, runs).proportion_ci()
    return f"{count} of {runs} ({count / runs:.1%}; 95% interval {low:.1%} to {high:.1%})"


def joint(seed: int, runs: int) -> Iterator[str]:
    """Twenty runs of the paper's simulation at c = 6 are the people."""
    for rule in ("flat", "aperiodic"):
        options: dict[str, Any] = {"s": 5, "eta": 205, "theta": 0.6, "background": rule}
        scores = []
        for run in range(max(1, runs // 40)):
            people = [lspca.simulate(c=6, seed=seed + 20 * run + n) for n in range(20)]
            group = lspca.fit_group(people, **options)
            true = FitView(lspca.truth(lspca.fit_at(group, person=0)))
            for n, x in enumerate(people):
                fits = lspca.fit(x, **options), lspca.fit_at(group, person=n)
                scores.append([_against(FitView(fit), true) for fit in fits])
        (found, error), (joint_found, joint_error) = np.mean(scores, axis=0)
        yield (
            f"{rule}: single fits find {found:.0%} of the channels, the joint fit "
            f"{joint_found:.0%}; error {joint_error:.2f} against {error:.2f}, "
            f"{joint_error / error:.2f} times (targets: 95%, 0.6)"
        )


def _against(fit: FitView, true: FitView) -> tuple[float, float]:
    own, right = (each.loadings[true.selected, :, 0] for each in (fit, true))
    error = np.sqrt(2 * (1 - np.abs(np.vecdot(own, right)) ** 2).clip(0))
    return float((own[:, :5] != 0).mean()), float(error.mean())


def null(seed: int, runs: int) -> Iterator[str]:
    """Both groups are drawn from one pool of people, with blinks."""
    population, random = Population(blinks=12), np.random.default_rng(seed)
    pool = [subject(population, seed + n) for n in range(80)]
    lacking = ["Fp1", "Fpz", "Fp2", "AF7", "AF3", "F7", "F5", "T7", "O1"]
    # These are shorter and lack electrodes, so labels cannot be drawn anew: each run has its own.
    short = replace(population, seconds=15)

    def drawn(n_a: int, n_b: int) -> tuple[list[Subject], list[Subject]]:
        people = [pool[n] for n in random.choice(len(pool), n_a + n_b, replace=False)]
        return people[:n_a], people[n_a:]

    for title, sizes, paired in (
        ("20 against 20", (20, 20), False),
        ("8 against 32", (8, 32), False),
        ("12 pairs", (12, 12), True),
    ):
        tables = (compare(*drawn(*sizes), paired=paired, seed=run) for run in range(runs))
        yield f"{title}: a difference in {share(sum(len(each) > 0 for each in tables), runs)}"
    count, few = 0, max(1, runs // 5)
    for run in range(few):
        poor = [subject(short, seed + 1000 + 8 * run + n, lacking) for n in range(8)]
        count += len(compare(poor, drawn(0, 16)[1], seed=run)) > 0
    yield f"8 of half the length without 9 electrodes, against 16: in {share(count, few)}"


def power(seed: int, runs: int) -> Iterator[str]:
    """One source's log size is one standard deviation larger in a. Every run has new people."""
    for number, population in enumerate(WEAK_SOURCES):
        wrong: dict[str, list[int]] = {}
        few, hz = max(1, runs // 8), population.frequency
        for run in range(few):
            first = seed + 40 * (number * few + run)
            a = [subject(replace(population, shift=1), first + n) for n in range(20)]
            b = [subject(population, first + 20 + n) for n in range(20)]
            names, is_true = a[0].spectrum["channel"].values, a[0].source >= OF_THE_SOURCE
            ours = [
                ((row.fmin, row.fmax), np.flatnonzero(np.isin(names, row.channels)))
                for row in compare(a, b).itertuples()
                if row.effect > 0
            ]
            plain, levelled = (mne_clusters(a, b, PERMUTATIONS, each) for each in (False, True))
            for test, found in (("LSPCA", ours), ("MNE", plain), ("MNE levelled", levelled)):
                wrong.setdefault(test, [])
                there = [at for band, at in found if min(band) - 1 <= hz <= max(band) + 1]
                if there and is_true[channels := np.unique(np.concatenate(there))].any():
                    wrong[test].append(int((~is_true[channels]).sum()))
        yield f"{hz:g} Hz under {population.place}, size {population.size:g}: " + "; ".join(
            f"{test} finds {len(each)} of {few}"
            + (f", with {np.mean(each):.1f} wrong channels" if each else "")
            for test, each in wrong.items()
        )


def pairs(seed: int, runs: int) -> Iterator[str]:
    """Twelve people with eyes closed against eyes open."""
    listed = pd.read_csv(PAIRS / "recordings.csv")
    closed, opened = (
        {row.person: lspca.prepare(lspca.read(PAIRS / row.file)) for row in rows.itertuples()}
        for _, rows in listed.groupby("eyes")
    )
    for row in lspca.compare_groups(closed, opened, paired=True, seed=seed).itertuples():
        yield (
            f"{row.part}, {row.fmin:.1f}-{row.fmax:.1f} Hz at {' '.join(row.channels[:4])}: "
            f"{row.ratio:.2g} times, effect {row.effect:.1f}, p = {row.p_value:.3f}"
        )


def cost(seed: int, runs: int) -> Iterator[str]:
    """CPU seconds with the spectra in hand: 30 s of 64 channels, at 0.23 Hz steps."""
    people = [subject(Population(), seed + n) for n in range(200)]
    spectra = [each.spectrum for each in people]
    for rule in ("flat", "aperiodic"):
        options: dict[str, Any] = {"d": 2, "s": 8, "eta": 20, "theta": 0.6, "background": rule}
        lspca.fit_group(_fresh(spectra[:2]), **options)
        alone = seconds(lambda: [lspca.fit(each, **options) and 0 for each in _fresh(spectra)])  # noqa: B023
        few, together = (
            seconds(lambda: lspca.fit_group(_fresh(spectra[:n]), **options))  # noqa: B023
            for n in (50, 200)
        )
        yield (
            f"{rule}: the joint fit takes {together:.1f} s, {together / alone:.2f} times the 200 "
            f"single fits (target 1.5) and {together / few:.1f} times that of 50 people (linear: 4)"
        )
    ours = seconds(lambda: compare(people[:100], people[100:], permutations=1000))
    theirs = seconds(lambda: mne_clusters(people[:100], people[100:], 1000))
    yield f"1,000 permutations take {ours:.1f} s, {ours / theirs:.2f} times MNE's (target 1)"
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    held = sum(each.nbytes for each in spectra)
    yield f"Peak memory {peak / 1e9:.2f} GB, of which the spectra are {held / 1e9:.2f} (target 2)"


def _fresh(spectra: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """The same factors, with powers that no earlier fit has examined."""
    return [each.assign(channel_power=each["channel_power"].copy()) for each in spectra]


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def run_parts(description: str | None, known: list[Part], need_data: list[Part]) -> None:
    parts = {part.__name__: part for part in known}
    possible = [name for name in parts if parts[name] not in need_data or PAIRS.is_dir()]
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all if omitted")
    parser.add_argument("--seed", type=int, help="a new one if omitted")
    parser.add_argument("--runs", type=int, default=200, help="the slower parts take fewer")
    arguments = parser.parse_args()
    seed = np.random.default_rng().integers(10**8) if arguments.seed is None else arguments.seed
    mne.set_log_level("ERROR")
    print(f"Seed {seed}")
    for name in arguments.parts or possible:
        print(f"\n{parts[name].__doc__}")
        for line in parts[name](int(seed), arguments.runs):
            print(f"  {line}", flush=True)


if __name__ == "__main__":
    run_parts(__doc__, [cost, joint, null, power, pairs], need_data=[pairs])
