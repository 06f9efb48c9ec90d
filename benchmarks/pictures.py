"""Retake the screenshots of the README and the manual. They show simulated data only."""

from pathlib import Path

import holoviews as hv
from bokeh.embed import file_html
from playwright.sync_api import Page, sync_playwright

import lspca
from benchmarks.harness import launch_chromium, served

PICTURES = Path(__file__).parents[1] / "assets/pictures"
# For each picture, the link that sets its scene and the element that is scrolled to the top.
SCENES = {
    "explore": ("?example=eeg", ".tabs"),
    "band": ("?example=eeg&focus=10&focus=10", ".lspca-maps"),
    "review": ("?example=discharges", ".tabs"),
}


def take(page: Page, name: str, full_page: bool = False) -> None:
    page.mouse.move(0, 0)  # no tooltip
    page.wait_for_timeout(3000)
    page.screenshot(path=PICTURES / f"{name}.png", full_page=full_page)


def dashboard(page: Page, url: str) -> None:
    for name, (query, top) in SCENES.items():
        page.goto(url + query)
        page.wait_for_selector(".curve-theta canvas")
        page.locator(top).first.evaluate("(element) => element.scrollIntoView()")
        take(page, name)

    page.get_by_role("button", name="Traces", exact=True).first.click()
    page.wait_for_selector(".trace-viewer canvas")
    take(page, "traces")

    page.goto(url + "?example=paper&tab=Learn")
    page.locator(".lessons").get_by_role("button", name="Too many: ŝ = 20").click()
    page.wait_for_selector(".curve-theta canvas")
    take(page, "lesson")


def notebook(page: Page) -> None:
    """The plots of docs/researcher.md, for occipital alpha beside left mu."""
    rhythms = [
        {"frequency": 10, "place": "O2", "size": 10},
        {"frequency": 11, "place": "C3", "size": 8},
        {"frequency": 20, "place": "C4", "size": 6},
    ]
    x = lspca.prepare(lspca.simulate_eeg(seconds=120, realistic=True, rhythms=rhythms))
    fit = lspca.fit(x, d=2, s=8, theta=0.6, background="aperiodic")
    plots = {
        "notebook-bands": lspca.plots.power(fit) + lspca.plots.scalp_maps(fit),
        "notebook-source": lspca.plots.sources(lspca.sources(x, fmin=8, fmax=13), source=1),
    }
    for name, plot in plots.items():
        page.set_viewport_size({"width": 700, "height": 100})  # the picture grows to the plot
        page.set_content(file_html(hv.render(plot, backend="bokeh"), "inline"))
        page.wait_for_selector("canvas")
        take(page, name, full_page=True)


def main() -> None:
    hv.extension("bokeh")
    with served() as server, sync_playwright() as playwright:
        page = launch_chromium(playwright).new_page(viewport={"width": 1440, "height": 900})
        page.set_default_timeout(300_000)
        dashboard(page, server.url)
        notebook(page)


if __name__ == "__main__":
    main()
