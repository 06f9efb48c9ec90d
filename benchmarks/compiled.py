"""Each piece of hand-written LLVM code against plain Numba.

A piece stays only if it gains 1.3 times on work of an ordinary size.

Each variant runs in a process of its own, with one piece replaced by its twin in `plain.py`. The
variants take turns on one thread, and each one's least CPU time counts. Compiling them takes a few
minutes; set NUMBA_CACHE_DIR to keep them for another run.
"""

import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import cache, partial
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import numpy as np
from tqdm import tqdm

import lspca
from benchmarks.tables import markdown_table
from lspca import kernels

REPEATS = 25
AS_SHIPPED, FALLBACK = "as shipped", "all: an unknown release"
# The module of each piece, and the names in it that are replaced.
PIECES = {
    "inner": ("vectors", "inner"),
    "blend": ("vectors", "blend"),
    "lanes": ("lanes", "LANES scratch as_lanes with_lane lane zero real conj root larger"),
}


def set_up(variant: str, cache_folder: Path) -> None:
    """Make this process one variant. It has not imported Numba yet."""
    os.environ.update(NUMBA_CACHE_DIR=str(cache_folder), OMP_NUM_THREADS="1")
    if variant == FALLBACK:
        vars(import_module("numba"))["__version__"] = "99.0.0"
    elif variant in PIECES:
        module, names = PIECES[variant]
        plain, own = (import_module(f"lspca.kernels.compiled.{each}") for each in ("plain", module))
        for name in names.split():
            setattr(own, name, getattr(plain, name))


def random_factor(p: int, m: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal((256, p, 2 * m)).view(complex)


def sweep(p: int, d: int, s: int, theta: float) -> Callable[[], Any]:
    """On the paper's simulation, at 1,024 frequencies with 10 tapers."""
    x = lspca.simulate(p, 2048).values
    plan = kernels.make_plan([slice(0, 2048)], 2048, 10, range(1, 1025))
    factor = kernels.estimate(x, plan, "dpss")  # needs no compiled kernel
    power = kernels.squared_norm(factor)
    return partial(kernels.sweep, factor, d, s, theta, first=200, n_samples=2048, power=power)


def spectrum(p: int, n_segments: int) -> Callable[[], Any]:
    x = np.random.default_rng(0).standard_normal((512 * n_segments, p))
    plan = kernels.make_plan([slice(0, len(x))], 512, 10, range(1, 257))
    return partial(kernels.estimate, x, plan, "sine")


def join(p: int, m: int) -> Callable[[], Any]:
    return partial(kernels.join, [random_factor(p, m)], (256, p, m))


def join_by_lapack(p: int, m: int) -> Callable[[], Any]:
    from numba import njit

    each = njit(lambda stack: [np.linalg.cholesky(j @ j.conj().T) for j in stack])
    return partial(each, random_factor(p, m))


def eigenvalues(p: int, m: int) -> Callable[[], Any]:
    return partial(kernels.leading_eigenvalues, random_factor(p, m), 10)


def eigenvalues_by_lapack(p: int, m: int) -> Callable[[], Any]:
    factor = random_factor(p, m)
    return lambda: np.linalg.eigvalsh(kernels.adjoint(factor) @ factor)[:, -10:]


SWEEPS = {
    "sweep, p = 19, d = 2, s = 8": (sweep, 19, 2, 8, 0.6),
    "sweep, p = 64, d = 1, s = 5": (sweep, 64, 1, 5, 0.6),
    "sweep, p = 64, d = 2, s = 8": (sweep, 64, 2, 8, 0.6),
    "sweep, p = 64, d = 3, s = 16": (sweep, 64, 3, 16, 0.6),
    "sweep, p = 256, d = 2, s = 8": (sweep, 256, 2, 8, 0.6),
}
STACKS = {
    "spectrum, p = 64, 1 segment": (spectrum, 64, 1),
    "spectrum, p = 64, 12 segments": (spectrum, 64, 12),
    "join, p = 19, m = 120": (join, 19, 120),
    "join, p = 64, m = 120": (join, 64, 120),
    "eigenvalues, p = 64, m = 10": (eigenvalues, 64, 10),
    "eigenvalues, p = 64, m = 64": (eigenvalues, 64, 64),
}
BY_LAPACK: dict[Any, Any] = {join: join_by_lapack, eigenvalues: eigenvalues_by_lapack}


@cache
def prepared(make: Callable[..., Callable[[], Any]], *sizes: float) -> Callable[[], Any]:
    return make(*sizes)


def cpu_seconds(*job: Any) -> float:
    work = prepared(*job)
    with kernels.single_threaded_blas():
        start = process_time()
        work()
        return process_time() - start


def checksum(*job: Any) -> float:
    """Of the eigenvalues or the factor. A variant that computes something else is not timed."""
    result = prepared(*job)()
    return float(np.linalg.norm(getattr(result, "eigenvalues", result)))


def table(jobs: dict[str, Any], rivals: list[str], workers: dict[str, ProcessPoolExecutor]) -> str:
    """The time as shipped, and each rival's as a multiple of it."""
    rows = []
    for title, (make, *sizes) in tqdm(jobs.items()):
        runs = {name: (workers[name], make) for name in [AS_SHIPPED, *rivals] if name in workers}
        if make in BY_LAPACK:
            runs["LAPACK"] = workers[AS_SHIPPED], BY_LAPACK[make]
        compiling = [worker.submit(checksum, own, *sizes) for worker, own in runs.values()]
        sums = [each.result() for each in compiling]
        np.testing.assert_allclose(sums, sums[0], rtol=1e-9)
        best = dict.fromkeys(runs, np.inf)
        for _ in range(REPEATS):
            for name, (worker, own) in runs.items():
                best[name] = min(best[name], worker.submit(cpu_seconds, own, *sizes).result())
        ratios = (best[name] / best[AS_SHIPPED] if name in best else "" for name in rivals)
        rows.append([title, f"{1e3 * best[AS_SHIPPED]:.1f} ms", *ratios])
    return markdown_table(["Work", "As shipped", *rivals], rows)


def main() -> None:
    """Print the tables."""
    with ExitStack() as stack:
        root = os.environ.get("NUMBA_CACHE_DIR") or stack.enter_context(TemporaryDirectory())
        workers = {}
        for variant in [AS_SHIPPED, *PIECES, FALLBACK]:
            own = variant, Path(root, variant.split(":")[0])
            worker = ProcessPoolExecutor(1, get_context("spawn"), set_up, own)
            workers[variant] = stack.enter_context(worker)
        print(table(SWEEPS, ["inner", "blend", FALLBACK], workers), end="\n\n")
        print(table(STACKS, ["lanes", "LAPACK", FALLBACK], workers))


if __name__ == "__main__":
    main()
