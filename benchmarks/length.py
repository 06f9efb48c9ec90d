"""Time and memory for 6 against 60 minutes of simulated EEG: `python -m benchmarks.length`."""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

from tqdm import tqdm

from benchmarks.recordings import write_simulated_edf
from benchmarks.tables import markdown_table
from lspca.model.workflow import analyse

SFREQ, N_CHANNELS = 250, 64
WARM_UP, SHORT, LONG = 1, 6, 60  # minutes
MAX_RATIO = 12
GB = 1e9


def measure(warm_up: Path, path: Path) -> tuple[float, float]:
    """Give the seconds from file to fit, and this process's peak memory in bytes."""
    analyse(warm_up)
    start = time.perf_counter()
    analyse(path)
    seconds = time.perf_counter() - start
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit


def main() -> None:
    # A new process for every step, so that no step's peak memory counts towards another's.
    pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    results = {}
    with pool, TemporaryDirectory() as folder:
        paths = {minutes: Path(folder, f"{minutes}.edf") for minutes in (WARM_UP, SHORT, LONG)}
        for minutes, path in tqdm(paths.items(), desc="Recordings"):
            pool.submit(write_simulated_edf, path, seconds=60 * minutes, sfreq=SFREQ).result()
            if minutes != WARM_UP:
                results[minutes] = pool.submit(measure, paths[WARM_UP], path).result()

    rows = []
    for minutes, (seconds, peak) in results.items():
        size = 8 * 60 * minutes * SFREQ * N_CHANNELS / GB
        sizes = [f"{amount:.2f} GB" for amount in (size, peak / GB, 3 * size + 1)]
        rows.append([f"{minutes} min", f"{seconds:.1f} s", *sizes])
    print(markdown_table(["Length", "File to fit", "Samples", "Peak memory", "Allowed"], rows))
    ratio = results[LONG][0] / results[SHORT][0]
    print(f"\n{LONG} minutes take {ratio:.1f} times as long as {SHORT} (target: {MAX_RATIO}).")


if __name__ == "__main__":
    main()
