"""`lspca fit` on simulated recordings: `python -m benchmarks.batch [workers] [rerun] [saving]`."""

import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tqdm import tqdm

from benchmarks.recordings import write_simulated_edf
from benchmarks.tables import markdown_table
from lspca.batch.inputs import find_recordings
from lspca.batch.jobs import Done, Job, run
from lspca.batch.receipts import add_receipt, read_receipt
from lspca.batch.tasks import TASKS
from lspca.cli.parser import build_parser
from lspca.cli.settings import settings_from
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


def jobs_of(data: Path, out: Path) -> list[Job]:
    """The jobs of `lspca fit` without flags."""
    out.mkdir()
    settings = settings_from(build_parser().parse_args(["fit", str(data), "--out", str(out)]))
    found, _ = find_recordings([data], out)
    return [Job(recording, settings, out, False, TASKS["fit"]) for recording in found]


def finished_batch(folder: Path, n_recordings: int) -> tuple[Path, Path]:
    """Copies of one short recording in one folder, and copies of its result with their receipts."""
    data, out = folder / "data", folder / "out"
    recording = write_simulated_edf(folder / "one.edf", seconds=4, channels=19, realistic=True)
    data.mkdir()
    for number in range(n_recordings):
        shutil.copyfile(recording, data / f"{number:04}.edf")
    first, *others = jobs_of(data, out)
    run(first)
    receipt = read_receipt(first.result_path)
    assert receipt is not None
    for job in others:
        identity = job.identity()
        shutil.copyfile(first.result_path, job.result_path)
        own = replace(receipt, fingerprint=identity.fingerprint, stamp=identity.stamp)
        add_receipt(job.result_path, own)
    return data, out


def rerun() -> None:
    """How the rerun of a finished batch grows with its size."""
    times = {}
    for n_recordings in (200, 2000):
        with TemporaryDirectory() as folder:
            data, out = finished_batch(Path(folder), n_recordings)
            times[n_recordings] = min(time_command(data, out, []) for _ in range(3))
    rows = [[f"{n:,}", f"{each:.2f} s", f"{each / times[200]:.1f}×"] for n, each in times.items()]
    print(markdown_table(["Finished recordings", "Rerun", "Against 200"], rows))


def saving() -> None:
    """The share of a job's CPU time that goes to the fingerprint, the file and the receipt."""
    task, analysing = TASKS["fit"], list[float]()

    def timed(step: Callable[..., Any], *arguments: Any) -> Any:
        start = time.process_time()
        result = step(*arguments)
        analysing.append(time.process_time() - start)
        return result

    task = replace(
        task, compute=partial(timed, task.compute), summarise=partial(timed, task.summarise)
    )
    with TemporaryDirectory() as folder:
        for seed in range(11):
            write_simulated_edf(Path(folder, f"data/{seed}.edf"), seconds=SECONDS, seed=seed)
        first, *jobs = jobs_of(Path(folder, "data"), Path(folder, "out"))
        run(first)  # it pays for the imports
        start = time.process_time()
        assert all(isinstance(run(replace(job, task=task)), Done) for job in jobs)
        total = time.process_time() - start
    share = 1 - sum(analysing) / total
    print(f"Saving is {share:.0%} of a job, which takes {total / len(jobs):.2f} s of CPU time.")


def workers() -> None:
    """The whole command, by the number of workers."""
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
    warm_up()  # so that no run pays for the one-time compilation
    for part in (workers, rerun, saving):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
            print()
