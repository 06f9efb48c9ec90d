"""A page turn in the trace viewer against a slider move, in a short and an hour-long recording."""

import argparse
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.harness import launch_chromium, served
from benchmarks.page import HERE, Timing, press
from benchmarks.recordings import write_simulated_edf
from benchmarks.tables import markdown_table

PRESSES = 8
_PATIENCE, _REST = 600_000, 900  # milliseconds


def turn(page: Page) -> Timing:
    position = page.locator(".trace-position")
    position.evaluate("(position) => { window.timing = timeNextKey(position) }")
    page.keyboard.press("ArrowRight")
    timing: Timing = page.evaluate("window.timing")
    page.wait_for_timeout(_REST)
    return timing


def measure(browser: Browser, recording: Path) -> list[list[Timing]]:
    """Moves of ŝ under Explore, then page turns without and with the reconstruction."""
    with (
        served(recording) as server,
        browser.new_page(viewport={"width": 1440, "height": 900}) as page,
    ):
        page.set_default_timeout(_PATIENCE)
        page.add_init_script(path=HERE / "stopwatch.js")
        page.goto(server.url)
        page.wait_for_selector(".curve-theta canvas")  # the tuning has ended
        series = [[press(page, "s", number) for number in range(PRESSES)]]
        page.get_by_role("tab", name="Review").click()
        page.wait_for_selector(".traces canvas")
        page.wait_for_timeout(2 * _REST)
        series.append([turn(page) for _ in range(PRESSES)])
        page.get_by_role("button", name="Reconstruction").click()
        page.wait_for_selector(".key.rebuilt")
        page.wait_for_timeout(_REST)
        return [*series, [turn(page) for _ in range(PRESSES)]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, nargs="+", default=[3, 60])
    table = []
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = launch_chromium(playwright)
        for minutes in parser.parse_args().minutes:
            recording = write_simulated_edf(
                Path(folder, f"{minutes}.edf"),
                seconds=60 * minutes,
                sfreq=256,
                realistic=True,
                channels=19,
                rhythms=[{"frequency": 10, "place": "O2"}],
            )
            slider, *turns = (
                median(timing["total"] for timing in series)
                for series in measure(browser, recording)
            )
            cells = [cell for ms in turns for cell in (f"{ms:.0f} ms", f"{ms / slider:.2f}")]
            table.append([f"{minutes} min", f"{slider:.0f} ms", *cells])
    header = ["Recording", "ŝ moves", "Page turns", "× slider", "With reconstruction", "× slider"]
    print(markdown_table(header, table))


if __name__ == "__main__":
    main()
