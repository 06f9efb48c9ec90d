"""Retake the screenshots of the README and the manual. They show simulated data only."""

from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.harness import launch_chromium, served

PICTURES = Path(__file__).parents[1] / "assets/pictures"
# For each picture, the link that sets its scene and the element that is scrolled to the top.
SCENES = {
    "explore": ("?example=eeg", ".tabs"),
    "band": ("?example=eeg&focus=10&focus=10", ".lspca-maps"),
    "truth": ("?example=paper&d=1&s=5&eta=205&theta=0.6", ".tabs"),
}


def main() -> None:
    with served() as server, sync_playwright() as playwright:
        page = launch_chromium(playwright).new_page(viewport={"width": 1440, "height": 900})
        page.set_default_timeout(300_000)
        for name, (query, top) in SCENES.items():
            page.goto(server.url + query)
            page.wait_for_selector(".curve-theta canvas")
            page.locator(top).first.evaluate("(element) => element.scrollIntoView()")
            page.wait_for_timeout(1500)
            page.screenshot(path=PICTURES / f"{name}.png")


if __name__ == "__main__":
    main()
