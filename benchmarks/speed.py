"""The engine's speed and memory, against `numpy.linalg.eigh` of the same spectral matrices."""

import argparse
import resource
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import psutil
from tqdm import tqdm

from benchmarks.tables import markdown_table
from lspca.common.aliases import FloatArray
from lspca.kernels import fantope, noise
from lspca.kernels.compiled.first_run import warm_up
from lspca.kernels.factors import adjoint
from lspca.model.fitting import fit, reselect
from lspca.model.tuning import tune
from lspca.simulation.paper import simulate
from lspca.spectra.estimating import spectrum
from tests.kernels.twin import twin_sweep

D, S, ETA, THETA = 2, 8, 52, 0.6  # the authors' settings for the recording
REPEATS = 9


def forget() -> None:
    """Empty the engine's caches, as if it had never seen a recording of this shape."""
    for cached in (fantope._cached_start, noise._noise_factor, noise.noise_ceilings):
        cached.cache_clear()


def median_seconds(works: Sequence[tuple[Callable[[], Any], bool]], title: str) -> FloatArray:
    """Time each (work, whether the caches are emptied first).

    They take turns, so that a machine whose speed drifts slows them all alike.
    """
    times = np.empty((REPEATS, len(works)))
    for row in tqdm(times, desc=title):
        for number, (work, cold) in enumerate(works):
            (forget if cold else work)()
            start = perf_counter()
            work()
            row[number] = perf_counter() - start
    return np.median(times, axis=0)


def added_megabytes(path: Path) -> float:
    """What loading and fitting the recording adds to a fresh process's peak, kernel included."""
    before = psutil.Process().memory_info().rss
    fit(np.load(path)["x"], D, S, ETA, THETA)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return (peak * (1 if sys.platform == "darwin" else 1024) - before) / 1e6


def against_baseline(x: FloatArray) -> str:
    """The table of times beside the baseline's."""
    spec = spectrum(x)
    factor, result = spec["factor"].values, fit(spec, D, S, ETA, THETA)
    first = int(spec["channel_power"].values.sum(axis=1).argmax())
    twin = partial(twin_sweep, factor, D, S, THETA, first=first, n_samples=len(x))
    # Each has a name, the work, whether the caches are emptied first, and a target.
    work: list[tuple[str, Callable[[], Any], bool, str]] = [
        ("baseline", partial(np.linalg.eigh, factor @ adjoint(factor)), False, ""),
        ("refit, spectrum in hand", partial(fit, spec, D, S, ETA, THETA), False, "≥ 80×"),
        ("whole fit from samples", partial(fit, x, D, S, ETA, THETA), True, "≥ 20×"),
        ("whole tuning from samples", partial(tune, x, D), True, "≥ 1×"),
        ("another η", partial(reselect, result, ETA + 1), False, ""),
        ("the sweep's NumPy twin", twin, False, ""),
    ]
    times = median_seconds([(run, cold) for _, run, cold, _ in work], "Against eigh")
    rows = [
        [name, f"{1e3 * time:.1f} ms", f"{times[0] / time:.1f}×", target]
        for (name, _, _, target), time in zip(work, times, strict=True)
    ]
    return markdown_table(["Work", "Time", "Speed against the baseline", "Target"], rows)


def growth() -> str:
    """The table of times on the paper's simulation as frequencies and channels double."""
    sizes = [(64, n) for n in (512, 1024, 2048, 4096)] + [(p, 2048) for p in (32, 128, 256)]
    works = [
        (partial(fit, data, D, S, ETA, THETA), data is x)
        for x in (simulate(p, n) for p, n in sizes)
        for data in (spectrum(x), x)
    ]
    times = median_seconds(works, "Growth").reshape(-1, 2)
    rows = [
        [p, n // 2, *(f"{1e3 * time:.1f} ms" for time in pair)]
        for (p, n), pair in zip(sizes, times, strict=True)
    ]
    return markdown_table(["Channels", "Frequencies", "Refit", "Whole fit"], rows)


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "recording",
        nargs="?",
        type=Path,
        default=Path("../shared/data/paper/HC.npz"),
        help="an .npz file whose `x` is the authors' HC recording (time, channel)",
    )
    path = parser.parse_args().recording
    if not path.is_file():
        parser.error(f"{path} does not exist")
    warm_up()
    # A child's recorded peak starts at its parent's size, and the fork server is small.
    with ProcessPoolExecutor(1, mp_context=get_context("forkserver")) as fresh:
        megabytes = fresh.submit(added_megabytes, path).result()
    print(against_baseline(np.load(path)["x"]), growth(), sep="\n\n")
    print(f"\nMemory for the whole fit, beyond imports: {megabytes:.0f} MB (target ≤ 100 MB)")


if __name__ == "__main__":
    main()
