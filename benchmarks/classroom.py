"""A class on one server: delays with 20 visitors at once, and memory after 100 tabs."""

import argparse
import asyncio
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
from tqdm import tqdm

from benchmarks.harness import Server, served
from benchmarks.recordings import write_simulated_edf
from benchmarks.tables import markdown_table
from benchmarks.visitor import Visitor
from lspca.clinical.reviewing import review_file
from lspca.model.workflow import analyse
from lspca.summaries.fit_overview import overview

PAUSE = 2.0  # seconds between one visitor's moves
_RELEASED_WITHIN = 30  # seconds after a tab closes
_AT_ONCE = 5


@dataclass(frozen=True)
class Outcome:
    """One visitor's delays in seconds, and all that went wrong for them."""

    delays: list[float]
    faults: list[str]
    was_tuning: bool


async def lesson(server: Server, files: list[Path], moves: int) -> list[Outcome]:
    """Each visitor uploads a file; then all move ŝ, θ and η in turn, while their tunings run."""
    visitors = await asyncio.gather(*(_seated(server, file) for file in files))
    progress = tqdm(total=len(files) * moves, desc="Moves", disable=None)
    runs = await asyncio.gather(
        *(_play(visitor, seed, moves, progress) for seed, visitor in enumerate(visitors))
    )
    progress.close()
    await asyncio.gather(*(visitor.leave() for visitor in visitors))
    outcomes = []
    for visitor, file, (delays, asked, was_tuning) in zip(visitors, files, runs, strict=True):
        faults = list(visitor.seen["error"])
        faults += set(visitor.seen["source"]) - {file.name, "Simulated resting EEG"}
        fit = analyse(file, {"fit": {**asked, "background": "aperiodic"}}).fit
        expected = overview(fit, review_file([file])).sentences
        if not all(text in visitor.latest("sentence") for text in expected):
            faults.append(f"{visitor.latest('sentence')!r} in place of {expected!r}")
        outcomes.append(Outcome(delays, faults, was_tuning))
    return outcomes


async def _seated(server: Server, file: Path) -> Visitor:
    visitor = await Visitor.arrive(server)
    visitor.upload(file)
    await visitor.sees("source", file.name)
    visitor.seen["suggested"].clear()
    return visitor


async def _play(
    visitor: Visitor, seed: int, moves: int, progress: tqdm
) -> tuple[list[float], dict[str, float], bool]:
    rng = np.random.default_rng(seed)
    sliders = [
        ("s", "ŝ = {},", rng.permutation(range(9, 40)).tolist()),
        ("theta", "θ = {:.2f}", (rng.permutation(12) / 20).tolist()),
        ("eta", "η = {},", rng.permutation(range(20, 60)).tolist()),
    ]
    await asyncio.sleep(rng.uniform(0, PAUSE))
    delays, asked, was_tuning = [], {}, not visitor.seen["suggested"]
    for move in range(moves):
        name, status, values = sliders[move % 3]
        asked[name], started = values[move // 3 % len(values)], time.perf_counter()
        visitor.move(name, asked[name])
        await visitor.sees("status", status.format(asked[name]))
        delays.append(time.perf_counter() - started)
        progress.update()
        await asyncio.sleep(PAUSE - delays[-1])
    return delays, asked, was_tuning


async def _come_and_go(server: Server, files: list[Path], tabs: int) -> float:
    """Open and close tabs that each upload a file; give the server's size afterwards, in MB."""
    for first in tqdm(range(0, tabs, _AT_ONCE), desc="Tabs, in fives", disable=None):
        batch = [files[number % len(files)] for number in range(first, first + _AT_ONCE)]
        for visitor in await asyncio.gather(*(_seated(server, file) for file in batch)):
            await visitor.leave()
    await asyncio.sleep(_RELEASED_WITHIN)
    return float(psutil.Process(server.pid).memory_info().rss / 1e6)


async def _measure(server: Server, files: list[Path], moves: int, tabs: int) -> None:
    warm = await _come_and_go(server, files, _AT_ONCE) if tabs else 0.0
    if moves:
        alone = await lesson(server, files[:1], moves)
        _print_delays(alone[0], await lesson(server, files, moves), moves)
    if tabs:
        after = await _come_and_go(server, files, tabs)
        rows = [
            ["warm", f"{warm:.0f} MB"],
            [f"after {tabs} more tabs", f"{after:.0f} MB ({after / warm - 1:+.0%})"],
            ["uploads left on disk", str(len(server.uploads()))],
        ]
        print(markdown_table(["The server's memory", ""], rows))


def _print_delays(alone: Outcome, outcomes: list[Outcome], moves: int) -> None:
    delays = [delay for outcome in outcomes for delay in outcome.delays]
    faults = [fault for outcome in (alone, *outcomes) for fault in outcome.faults]
    usual, slow = np.median(alone.delays), np.quantile(delays, 0.95)
    rows = [
        ["one visitor alone, median delay", f"{usual:.2f} s"],
        ["median delay", f"{np.median(delays):.2f} s"],
        ["95th percentile", f"{slow:.2f} s"],
        ["95th percentile ÷ one visitor's median", f"{slow / usual:.1f}"],
        ["95th percentile ÷ one visitor's own", f"{slow / np.quantile(alone.delays, 0.95):.1f}"],
        ["still tuning at their first move", str(sum(each.was_tuning for each in outcomes))],
        ["errors, wrong fits or another's data", str(len(faults))],
    ]
    header = [f"{len(outcomes)} visitors, {moves} moves each", ""]
    print(markdown_table(header, rows), *faults, "", sep="\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"visitors": 20, "moves": 15, "tabs": 100}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    with TemporaryDirectory() as folder, served() as server:
        files = [
            write_simulated_edf(Path(folder, f"visitor-{seed}.edf"), seed=seed)
            for seed in range(1, options.visitors + 1)
        ]
        asyncio.run(_measure(server, files, options.moves, options.tabs))


if __name__ == "__main__":
    main()
