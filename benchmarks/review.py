"""How well `review` does on labelled recordings and on simulated EEG, and how long it takes."""

import argparse
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import lspca
from benchmarks.tables import markdown_table

PERIODIC, RHYTHMIC, EVOLVING = "periodic discharges", "rhythmic delta", "evolving rhythm"
ORDINARY = ["posterior rhythm", "asymmetry", "low voltage"]
# The middle 10 s of the intensive care clips: the model-labelled side, and any clear rate.
CLIPS = {
    "lpd1": ("right", 0.85), "lpd2": ("right", 0.7), "lpd3": ("left", 1.0), "lpd4": ("left", None),
    "gpd1": ("both", 0.7), "gpd2": ("both", 1.3), "gpd3": ("both", None), "gpd4": ("both", 0.55),
    "lrda1": ("left", 1.3), "lrda2": ("left", 1.8), "lrda3": ("right", 2), "lrda4": ("left", None),
    "grda1": ("both", 2.0), "grda2": ("both", 1.5), "grda3": ("both", None), "grda4": ("both", 1.4),
}  # fmt: skip
SIDES = {"PN00": "right", "PN05": "left", "PN11": "right", "PN13": "left"}  # the clinicians'
ONSET = 60  # seconds
PLACES = {"left": ["F7", "T7", "C3", "P3", "F3"], "right": ["F8", "T8", "C4", "P4", "F4"]}
ALPHA = [{"frequency": 10, "width": 1.5, "size": 12, "place": place} for place in ("O1", "O2")]
AWAKE = {"blinks": 15, "muscle": 6, "heart": 70}  # a minute
Row = list[object]


def counted(outcomes: Iterable[object]) -> str:
    values = [bool(each) for each in outcomes]
    return f"{sum(values)} of {len(values)}"


def rows_of(x: xr.DataArray, *findings: str) -> pd.DataFrame:
    table = lspca.review(x)
    return table[table["finding"].isin(findings)]


def remarks(x: xr.DataArray) -> set[str]:
    """The patterns, slowing and events of a recording."""
    return set(lspca.review(x)["finding"]) - set(ORDINARY)


def pattern_rows(title: str, cases: Iterable[tuple[xr.DataArray, str, str, Any]]) -> Iterator[Row]:
    """Score recordings, each with its kind, side and rate."""
    tables: list[Any] = [(rows_of(x, PERIODIC, RHYTHMIC), *truth) for x, *truth in cases]
    found = [(table.iloc[0], *truth) for table, *truth in tables if len(table)]
    rates = (abs(row["peak"] - hz) <= max(0.25, hz / 5) for row, _, _, hz in found if hz)
    yield [f"{title}: a pattern is found", f"{len(found)} of {len(tables)}", "75%"]
    yield ["… the right one", counted(row["finding"] == kind for row, kind, *_ in found), "80%"]
    yield ["… at the right rate", counted(rates), "70%"]
    yield [
        "… on the correct side",
        counted(row["side"] == side for row, _, side, _ in found),
        "80%",
    ]


def event_rows(title: str, cases: Iterable[tuple[xr.DataArray, str]]) -> Iterator[Row]:
    """Score recordings with one event from `ONSET`, each with its side."""
    tables = [(rows_of(x, EVOLVING), side) for x, side in cases]
    timely = (len(table) == 1 and abs(table["start"].iloc[0] - ONSET) <= 20 for table, _ in tables)
    sides = [(table["side"].iloc[0], side) for table, side in tables if len(table)]
    yield [f"{title}: one event, starting within 20 s", counted(timely), "75%"]
    yield ["… a side is given", counted(said in PLACES for said, _ in sides), "60%"]
    wrong = (said in PLACES and said != side for said, side in sides)
    yield ["… the wrong side", counted(wrong), "at most 15%"]


def between(x: xr.DataArray, start: float, stop: float) -> xr.DataArray:
    return x[(x["time"] >= start) & (x["time"] < stop)]


def joined(first: xr.DataArray, second: xr.DataArray) -> xr.DataArray:
    both = xr.concat([first, second], "time")
    return both.assign_coords(time=np.arange(len(both)) / first.attrs["sfreq"])


def real(folder: Path) -> Iterator[Row]:
    """The labelled recordings, which were seen in development."""
    patients = {path.stem: lspca.read(path) for path in sorted(folder.glob("patients/*.edf"))}
    clips = (
        (between(patients[f"icu_{name}"], 20, 30), PERIODIC if "pd" in name else RHYTHMIC, *truth)
        for name, truth in CLIPS.items()
    )
    yield from pattern_rows("Intensive care clips of 10 s", clips)
    others = (between(x, 20, 30) for name, x in patients.items() if "other" in name)
    yield [
        "Clips of neither: a pattern",
        counted(len(rows_of(x, PERIODIC, RHYTHMIC)) for x in others),
        "",
    ]
    paths = sorted([*folder.glob("pairs/*.edf"), *folder.glob("edf/S*.edf")])
    healthy = [between(lspca.read(path), 0, 60) for path in paths]
    yield [
        "Healthy minutes: a pattern, slowing or event",
        counted(map(remarks, healthy)),
        "at most 10%",
    ]
    yield ["… an asymmetry", counted(len(rows_of(x, "asymmetry")) for x in healthy), ""]
    cuts = [between(x, start, start + 8) for x in healthy for start in (0, 20, 40)]
    slowed = (len(rows_of(x, "diffuse slowing")) for x in cuts)
    yield ["8 s of them: diffuse slowing", counted(slowed), "at most 25%"]
    yield ["… a pattern", counted(len(rows_of(x, PERIODIC, RHYTHMIC)) for x in cuts), ""]
    yield ["… an asymmetry", counted(len(rows_of(x, "asymmetry")) for x in cuts), ""]
    yield ["… focal slowing", counted(len(rows_of(x, "focal slowing")) for x in cuts), ""]
    seizures = [(x, SIDES[name[8:12]]) for name, x in patients.items() if "seizure" in name]
    yield from event_rows("Focal seizures", seizures)
    quiet = [x for name, x in patients.items() if "between" in name]
    for patient in SIDES:
        own = [between(x, 0, ONSET) for name, x in patients.items() if patient in name]
        quiet += [joined(*pair) for pair in permutations(own, 2)]
    events = (len(rows_of(x, EVOLVING)) for x in quiet)
    yield ["Two quiet minutes, joined: an event", counted(events), "at most 15%"]


def simulated(seed: int, seconds: float, **contents: Any) -> xr.DataArray:
    return lspca.simulate_eeg(seconds=seconds, seed=seed, realistic=True, channels=19, **contents)


def planted(seeds: Sequence[int]) -> Iterator[Row]:
    """Simulated patterns, events and backgrounds, among blinks and muscle."""
    patterns, events, foci = [], [], []
    for seed in seeds:
        random = np.random.default_rng(seed)
        side, kind = list(PLACES)[seed % 2], (PERIODIC, RHYTHMIC)[seed // 2 % 2]
        place, size = str(random.choice(PLACES[side])), random.uniform(70, 160)
        rate = random.uniform(0.6, 2.2 if kind == PERIODIC else 3.5)
        field = ("both", "widespread") if seed % 3 == 0 else (side, place)
        wave = {"kind": kind, "frequency": rate, "amplitude": size, "place": field[1]}
        patterns.append((simulated(seed, 10, patterns=[wave], **AWAKE), kind, field[0], rate))
        first, last = random.permutation([random.uniform(5, 9), random.uniform(2.5, 4)])
        event = {"kind": EVOLVING, "frequency": first, "drift_to": last, "start": ONSET}
        event |= {"amplitude": size, "place": place}
        events.append((simulated(seed, 120, patterns=[event], rhythms=ALPHA, **AWAKE), side))
        focus = simulated(seed, 60, slowing=[{"size": 6, "place": place}], rhythms=ALPHA, **AWAKE)
        foci.append((lspca.review(focus).set_index("finding"), side))
    yield from pattern_rows("Simulated patterns of 10 s", patterns)
    yield from event_rows("Simulated evolving rhythms", events)
    sided = (
        side in table["side"].get(["focal slowing"], pd.Series()).values for table, side in foci
    )
    yield ["Simulated focal slowing is found, on its side", counted(sided), ""]
    yield [
        "… and taken for a pattern",
        counted({PERIODIC, RHYTHMIC} & set(t.index) for t, _ in foci),
        "",
    ]
    for kind in ("diffuse slowing", "suppression", "low voltage"):
        runs = (simulated(seed, 20, patterns=[{"kind": kind}], rhythms=ALPHA) for seed in seeds)
        yield [
            f"Simulated {kind} is found in 20 s",
            counted(len(rows_of(x, kind)) for x in runs),
            "",
        ]
    steady = [{"frequency": 5.5, "size": 30, "place": "T7", "start": ONSET, "stop": 100}]
    runs = (simulated(seed, 120, rhythms=steady) for seed in seeds)
    yield ["A steady burst is said to evolve", counted(len(rows_of(x, EVOLVING)) for x in runs), ""]


def nothing(seeds: Sequence[int]) -> Iterator[Row]:
    """Simulated EEG with no pattern and no event."""
    for seconds in (10, 60):
        runs = (simulated(seed, seconds, **AWAKE if seed % 2 else {}) for seed in seeds)
        found = (len(rows_of(x, PERIODIC, RHYTHMIC, EVOLVING)) for x in runs)
        yield [f"{seconds} s of simulated noise: a pattern or event", counted(found), ""]
    runs = (simulated(seed, 60, rhythms=ALPHA, **AWAKE) for seed in seeds)
    yield [
        "A simulated healthy minute: a pattern, slowing or event",
        counted(map(remarks, runs)),
        "at most 10%",
    ]


def day(seeds: Sequence[int]) -> Iterator[Row]:
    """Simulated hours with blinks, muscle and waxing alpha, each also timed against `track`."""
    found, seconds = [], []
    for seed in seeds:
        x = simulated(seed, 3600, sfreq=256, rhythms=ALPHA, **AWAKE)
        began, prepared = time.perf_counter(), lspca.prepare(x)
        ready, _ = time.perf_counter(), lspca.track(prepared)
        tracked, table = time.perf_counter(), lspca.review(x)
        seconds.append([ready - began, tracked - ready, time.perf_counter() - tracked])
        found += table["finding"].tolist()
    preparing, tracking, reviewing = np.median(seconds, axis=0)
    yield [f"{len(seeds)} simulated hours: events", found.count(EVOLVING), "at most 2 in 24"]
    yield ["… rows of a pattern", found.count(PERIODIC) + found.count(RHYTHMIC), ""]
    ratios = f"{reviewing / tracking:.2f}; with `prepare`, {reviewing / (preparing + tracking):.2f}"
    yield [f"An hour's review ({reviewing:.1f} s) over `track`", ratios, "at most 2"]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of the recordings that the tests read")
    parser.add_argument("--only", nargs="+", default=["real", "planted", "nothing", "day"])
    parser.add_argument("--runs", type=int, default=60)
    parser.add_argument("--hours", type=int, default=24)
    parser.add_argument("--seed", type=int, default=210_000, help="the first; none was tuned on")
    arguments = parser.parse_args()
    seeds = range(arguments.seed, arguments.seed + 4 * max(arguments.runs, arguments.hours))
    parts: dict[str, Callable[[], Iterator[Row]]] = {
        "real": lambda: real(arguments.data),
        "planted": lambda: planted(seeds[: arguments.runs]),
        "nothing": lambda: nothing(seeds[: 4 * arguments.runs]),
        "day": lambda: day(seeds[: arguments.hours]),
    }
    rows = [row for name in arguments.only for row in parts[name]()]
    print(markdown_table(["Case", "Result", "Target"], rows))


if __name__ == "__main__":
    main()
