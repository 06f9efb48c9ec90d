"""From key press to painted plots in Chromium, against a page with one slider and one label."""

import argparse
import time
import timeit
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import psutil
from playwright.sync_api import Browser, Page, sync_playwright
from tqdm import tqdm

import lspca
from benchmarks.harness import Server, launch_chromium, served
from benchmarks.tables import markdown_table

HERE = Path(__file__).parent
OPENINGS = 5
SLIDERS = {"s": "ŝ", "theta": "θ", "eta": "η"}
_REST = 900  # milliseconds between presses, in which the plots out of sight catch up
_PATIENCE = 120_000
_FLOOR_SHOWN = ".control-s .MuiSlider-thumb"

Timing = dict[str, float]


class Opening(NamedTuple):
    """Seconds until a result is on screen: by the clock, and of each side's processor."""

    clock: float
    server: float
    browser: float


def _cpu_seconds(server: Server) -> dict[int, float]:
    """By process, as an earlier tab's may end while the next is timed."""
    used = {}
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if process.pid == server.pid or "chrom" in process.name().lower():
                used[process.pid] = sum(process.cpu_times()[:2])
    return used


def opened(
    browser: Browser, server: Server, url: str, shown: str, finished: str
) -> tuple[Page, list[Opening]]:
    """Time new tabs, with empty caches, until `shown` is on screen. The last one stays open."""
    openings = []
    for number in range(OPENINGS):
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.set_default_timeout(_PATIENCE)
        page.add_init_script(path=HERE / "stopwatch.js")
        before, started = _cpu_seconds(server), time.perf_counter()
        page.goto(url)
        page.evaluate("(selectors) => whenPainted(selectors)", shown)
        seconds = time.perf_counter() - started
        used = {pid: now - before.get(pid, 0.0) for pid, now in _cpu_seconds(server).items()}
        openings.append(Opening(seconds, used.pop(server.pid), sum(used.values())))
        page.wait_for_selector(finished)
        if number < OPENINGS - 1:
            page.close()
    return page, openings


def print_openings(floor: list[Opening], ours: list[Opening]) -> None:
    bare, usual = (Opening(*map(median, zip(*each, strict=True))) for each in (floor, ours))
    rows = [
        [
            name,
            f"{each.clock:.1f} s",
            f"{each.clock / bare.clock:.1f}",
            f"{each.server:.1f} s",
            f"{each.browser:.1f} s",
            f"{(each.server + each.browser) / (bare.server + bare.browser):.1f}",
        ]
        for name, each in {"floor": bare, "LSPCA": usual, "its first visitor": ours[0]}.items()
    ]
    header = ["Opening", "To first result", "× floor", "Server CPU", "Browser CPU", "CPU × floor"]
    print(markdown_table(header, rows))


def press(page: Page, slider: str, number: int) -> Timing:
    """Step right, right, left, left, and so on."""
    page.locator(f".control-{slider} input").focus()
    page.locator(".fit-status").evaluate("(status) => { window.timing = timeNextKey(status) }")
    page.keyboard.press("ArrowLeft" if number // 2 % 2 else "ArrowRight")
    timing: Timing = page.evaluate("window.timing")
    page.wait_for_timeout(_REST)
    return timing


def engine_milliseconds(recording: Path, background: str) -> dict[str, float]:
    spec = lspca.spectrum(lspca.prepare(lspca.read(recording)))
    fit = partial(lspca.fit, spec, d=2, eta=60, theta=0.6, background=background)
    fitted = fit(s=8)
    refit = timeit.repeat(lambda: fit(s=9), number=1)
    reselect = timeit.repeat(lambda: lspca.reselect(fitted, 61), number=1)
    return {"s": 1e3 * median(refit), "theta": 1e3 * median(refit), "eta": 1e3 * median(reselect)}


def series(page: Page, presses: int) -> Iterator[tuple[str, str, str, list[Timing]]]:
    """Each row's slider, note and rule, and its timings."""

    def timed(name: str) -> list[Timing]:
        return [press(page, name, number) for number in range(presses)]

    for name in SLIDERS:
        yield name, "", "aperiodic", timed(name)
    page.get_by_label("Most power").check()
    page.get_by_text("times the background").first.wait_for(state="detached")
    page.get_by_text("Suggested:").wait_for()
    page.wait_for_timeout(2 * _REST)
    yield "s", ", by most power", "flat", timed("s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path("../shared/data/edf/S001R02.edf")
    parser.add_argument("recording", type=Path, nargs="?", default=default)
    parser.add_argument("--opening", action="store_true", help="time only the opening")
    parser.add_argument("--presses", type=int, default=12, help="for each row")
    options = parser.parse_args()
    recording = options.recording
    engines = {rule: engine_milliseconds(recording, rule) for rule in ("flat", "aperiodic")}
    rows = []
    with sync_playwright() as playwright, tqdm(total=5, desc="Series") as progress:
        browser = launch_chromium(playwright)
        with served(
            HERE / "floor.py", "--address", "127.0.0.1", command=("panel", "serve")
        ) as bare:
            url = f"http://localhost:{bare.port}/floor"
            page, bare_openings = opened(browser, bare, url, _FLOOR_SHOWN, ".fit-status")
            floor = median(press(page, "s", number)["total"] for number in range(options.presses))
            page.close()
            progress.update()
        with served(recording) as server:
            page, openings = opened(
                browser, server, server.url, ".plot-maps canvas", ".curve-theta canvas"
            )
            if options.opening:
                print_openings(bare_openings, openings)
                return
            for row in series(page, options.presses):
                rows.append(row)
                progress.update()

    table = [["floor", f"{floor:.0f} ms", "1", *[""] * 5]]
    for name, note, rule, timings in rows:
        engine = engines[rule]
        keys = "total", "heatmap", "server", "bytes"
        total, heatmap, answer, sent = (median(t[key] for t in timings) for key in keys)
        parts = [f"{ms:.0f} ms" for ms in (engine[name], answer - engine[name], total - answer)]
        ratio, size = f"{total / floor:.1f}", f"{sent / 1e3:.0f} kB"
        first = f"{heatmap / floor:.1f}"
        table.append([SLIDERS[name] + note, f"{total:.0f} ms", ratio, first, *parts, size])
    header = ["Slider", "Key to paint", "× floor", "Heatmap, × floor"]
    header += ["Engine", "Drawing, sending", "Browser", "Sent"]
    print(markdown_table(header, table))
    print()
    print_openings(bare_openings, openings)


if __name__ == "__main__":
    main()
