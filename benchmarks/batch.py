"""`lspca fit` on 100 simulated recordings, by number of workers: `python -m benchmarks.batch`."""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from tqdm import tqdm

from benchmarks.recordings import write_simulated_edf
from benchmarks.tables import markdown_table
from lspca.kernels.compiled.first_run import warm_up

N_RECORDINGS, SECONDS = 100, 20
# Each run's flags and output folder. The last one finds its results in place.
RUNS = {
    "In-process": ([], "here"),
    "One worker": (["--jobs", "1"], "one"),
    "Two workers": (["--jobs", "2"], "two"),
    "Rerun, nothing to do": (["--jobs", "2"], "two"),
}


def time_command(data: Path, out: Path, flags: list[str]) -> float:
    """Time the whole command, with its imports and the start of its cluster."""
    command = [sys.executable, "-m", "lspca", "fit", str(data), "--out", str(out), *flags]
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main() -> None:
    warm_up()  # so that no run pays for the one-time compilation
    with TemporaryDirectory() as folder:
        data = Path(folder, "data")
        for seed in tqdm(range(N_RECORDINGS), desc="Simulating"):
            write_simulated_edf(data / f"{seed:03}.edf", seconds=SECONDS, seed=seed)
        times = {
            name: time_command(data, Path(folder, out), flags)
            for name, (flags, out) in tqdm(RUNS.items(), desc="Runs")
        }
        tables = {path.read_bytes() for path in Path(folder).glob("*/bands.csv")}

    print(f"{N_RECORDINGS} simulated recordings of 64 channels and {SECONDS} s.\n")
    rows = [
        [name, f"{seconds:.1f} s", f"{times['In-process'] / seconds:.2f}×"]
        for name, seconds in times.items()
    ]
    print(markdown_table(["Run", "Whole command", "Speed against in-process"], rows))
    print(f"\nThe runs' band tables {'are identical' if len(tables) == 1 else 'DIFFER'}.")


if __name__ == "__main__":
    main()
