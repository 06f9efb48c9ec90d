"""From a file to its bands against MNE's own steps, and the time that starting up takes."""

import argparse
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from time import perf_counter, process_time
from typing import Any

import mne
import numpy as np

import lspca
from benchmarks.recordings import write_simulated_edf
from benchmarks.tables import markdown_table
from lspca.kernels.compiled.tasks import n_threads
from lspca.model.workflow import opening_settings

REPEATS = 7
Clock = Callable[[], float]
Steps = dict[str, Callable[[Any], Any]]

BASELINE: Steps = {
    "MNE: read": lambda path: mne.io.read_raw_edf(path, preload=True),
    "MNE: high-pass": lambda raw: raw.filter(1, None),
    "MNE: re-reference": lambda raw: raw.set_eeg_reference(),
    "MNE: Welch": lambda raw: raw.compute_psd("welch"),
}
OURS: Steps = {
    "read": lspca.read,
    "prepare": lspca.prepare,
    "spectrum": lspca.spectrum,
    "fit and bands": lambda spec: lspca.bands(lspca.fit(spec, **opening_settings(spec))),
}
# What is run, what it is compared with, and the target.
STARTS = (
    (["-m", "lspca", "--help"], ["-c", "import numpy"], 2.0),
    (["-c", "import lspca"], ["-c", "import xarray"], 1.3),
)


def chained(steps: Steps, value: Any, clock: Clock) -> list[float]:
    """The seconds that each step takes on the result of the one before."""
    times = [clock()]
    for step in steps.values():
        value = step(value)
        times.append(clock())
    return np.diff(times).tolist()


def file_to_bands(path: Path, clock: Clock) -> str:
    """The two take turns, after one run that is not counted."""
    runs = [chained(BASELINE, path, clock) + chained(OURS, path, clock) for _ in range(REPEATS + 1)]
    theirs, ours = np.split(np.median(runs[1:], axis=0), [len(BASELINE)])
    times = zip([*BASELINE, *OURS, "all four"], [*theirs, *ours, ours.sum()], strict=True)
    rows = [[name, f"{1e3 * time:.0f} ms", time / theirs.sum(), ""] for name, time in times]
    rows[-1][-1] = "≤ 1.5"
    table = markdown_table(["Step", "Time", "Against MNE's four", "Target"], rows)
    return f"{table}\n\nLSPCA's threads: {n_threads()}"


def starting(clock: Clock) -> str:
    """Each command in a new interpreter."""

    def seconds(command: list[str]) -> float:
        start = clock()
        subprocess.run([sys.executable, *command], check=True, capture_output=True)
        return clock() - start

    rows = []
    for command, baseline, target in STARTS:
        runs = [[seconds(command), seconds(baseline)] for _ in range(REPEATS)]
        ours, theirs = np.median(runs, axis=0)
        names = (" ".join(each[1:]) for each in (command, baseline))
        rows.append([*names, f"{1e3 * ours:.0f} ms", ours / theirs, f"≤ {target:g}"])
    return markdown_table(["Command", "Against", "Time", "Ratio", "Target"], rows)


def cpu_time() -> float:
    """Of this process and its finished children."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return process_time() + children.ru_utime + children.ru_stime


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("edf", nargs="?", type=Path, help="by default, 6 simulated minutes")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, on a busy machine")
    arguments = parser.parse_args()
    clock = cpu_time if arguments.cpu else perf_counter
    mne.set_log_level("error")
    contents = {"mains": 50, "blinks": 12, "rhythms": [{"frequency": 10, "place": "O2"}]}
    with tempfile.TemporaryDirectory() as folder:
        path = arguments.edf or write_simulated_edf(
            Path(folder) / "rest.edf", seconds=360, sfreq=256, realistic=True, **contents
        )
        print(file_to_bands(path, clock), starting(clock), sep="\n\n")


if __name__ == "__main__":
    main()
