"""How often rhythms are found where they are and where they are not, beside specparam."""

import argparse
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

import lspca
from benchmarks import rhythm_trials as trials
from benchmarks.rhythm_trials import Trial, rhythms, specparam_peaks
from benchmarks.tables import markdown_table
from lspca.summaries.band_table import BandRow

NEAR_HZ = 0.5
Row = tuple[str, str, str]


def share(outcomes: Iterable[object]) -> str:
    marks = [bool(outcome) for outcome in outcomes]
    return f"{sum(marks)} of {len(marks)} ({np.mean(marks):.0%})" if marks else "none to try"


def found_at(trial: Trial, reach: float = NEAR_HZ) -> BandRow | None:
    """The rhythm whose peak is nearest to the true one, if it is near enough."""
    near = [r for r in rhythms(trial.recording) if abs(r.peak - trial.frequency) <= reach]
    return min(near, key=lambda row: abs(row.peak - trial.frequency), default=None)


def specparam_finds(trial: Trial, reach: float = NEAR_HZ) -> bool:
    return any(abs(peak - trial.frequency) <= reach for peak in specparam_peaks(trial.recording))


def false_rhythms(seeds: range) -> Iterator[Row]:
    for channels in (19, 64):
        for seconds, every in ((20, 1), (60, 1), (600, 4)):
            made = (trials.without_rhythm(seed, channels, seconds) for seed in seeds[::every])
            ours, theirs = zip(*((rhythms(x), specparam_peaks(x)) for x, _, _ in made), strict=True)
            yield (
                f"No rhythm, {channels} channels, {seconds} s: one is reported",
                share(ours),
                share(theirs),
            )


def planted(seeds: range, real: list[xr.DataArray]) -> Iterator[Row]:
    made = (trials.dipole_in(real[seed % len(real)], seed) for seed in seeds)
    results = [(found_at(each), each.channels[0], specparam_finds(each)) for each in made]
    rows, strongest, theirs = zip(*results, strict=True)
    yield "A dipole planted in real EEG is found", share(rows), share(theirs)
    hits = (name in row.channels[:3] for row, name in zip(rows, strongest, strict=True) if row)
    yield "Its strongest channel is among the first three", share(hits), ""


def lines(seeds: range) -> Iterator[Row]:
    for window in (2, 5):
        made = (trials.flicker(seed, window) for seed in seeds)
        ours, theirs = zip(*((found_at(each), specparam_finds(each)) for each in made), strict=True)
        yield (
            f"A line, three times its flanks with {window} s windows, is found",
            share(ours),
            share(theirs),
        )


def alpha(real: list[xr.DataArray]) -> Iterator[Row]:
    having = [each for each in map(trials.posterior_alpha, real) if each.frequency > 0]
    ours = (
        any(
            row.fmin <= each.frequency <= row.fmax
            and set(row.significant_channels) & set(each.channels)
            for row in rhythms(each.recording)
        )
        for each in having
    )
    yield (
        "Posterior alpha is found",
        share(ours),
        share(specparam_finds(each, 1) for each in having),
    )


def certainty(seeds: range) -> Iterator[Row]:
    made = (trials.on_few_channels(seed) for seed in seeds)
    found = [(row, *each[1:]) for each in made if (row := found_at(each, 1))]
    covered = (row.peak_low <= frequency <= row.peak_high for row, frequency, _ in found)
    width = np.median([row.peak_high - row.peak_low for row, _, _ in found])
    yield "The peak's interval covers the truth", f"{share(covered)}, {width:.2f} Hz wide", ""
    wrong = (set(row.significant_channels) - set(few) for row, _, few in found)
    yield "A channel without the rhythm is called significant", share(wrong), ""


def cost(recording: xr.DataArray, clock: Callable[[], float], repeats: int = 15) -> Iterator[Row]:
    """EEG gets the peak search under both rules. Other data show what the search costs."""
    spec, fit = lspca.spectrum(recording), partial(lspca.fit, d=2, s=8, theta=0.6)

    def move(rule: str) -> object:
        return lspca.bands(fit(spec, eta=100, background=rule))

    def whole(rule: str) -> object:
        return fit(recording, background=rule)

    def unsearched(rule: str) -> object:
        own = lspca.spectrum(recording).assign_attrs(is_eeg=rule == "aperiodic")
        return fit(own, background=rule)

    for name, task in (
        ("A slider move, against the paper's rule", move),
        ("A whole fit, against the paper's rule, which on EEG searches for peaks too", whole),
        ("A whole fit, against the paper's rule with no search for peaks", unsearched),
    ):
        seconds = np.empty((repeats, 2))
        for index in np.ndindex(seconds.shape):
            start = clock()
            task(("flat", "aperiodic")[index[1]])
            seconds[index] = clock() - start
        flat, aperiodic = 1e3 * np.median(seconds, axis=0)
        yield name, f"{aperiodic / flat:.2f} times ({aperiodic:.0f} and {flat:.0f} ms)", ""


def main() -> None:
    """Print one table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", nargs="+", type=Path, help="real resting EEG to plant in")
    parser.add_argument("--runs", type=int, default=100, help="of each kind")
    parser.add_argument("--first-seed", type=int, default=500_000)
    parser.add_argument("--only", help="one part, such as planted or cost")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, on a busy machine")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.runs)
    real = [lspca.prepare(lspca.read(path, tmax=61)) for path in arguments.recordings]
    studies = {
        "null": false_rhythms(seeds),
        "planted": planted(seeds, real),
        "lines": lines(seeds),
        "alpha": alpha(real),
        "certainty": certainty(seeds),
        "cost": cost(real[0], time.process_time if arguments.cpu else time.perf_counter),
    }
    if arguments.only not in (None, *studies):
        parser.error(f"--only takes one of {', '.join(studies)}")
    rows = [row for name in studies if arguments.only in (None, name) for row in studies[name]]
    print(markdown_table(["", "LSPCA", "specparam"], rows))


if __name__ == "__main__":
    main()
