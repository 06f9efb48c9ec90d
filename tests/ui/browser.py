"""The page as a user meets it, and a look at the data that its plots hold."""

import json
import os
import re
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from lspca_dashboard.state.choices import SECTIONS
from playwright.sync_api import expect

PATIENCE = 180_000  # milliseconds; only a hung page takes this long
expect.set_options(timeout=PATIENCE)

# A figure that was replaced stays in the document for a while.
_FIGURE = "[...Bokeh.documents[0].all_models].findLast((m) => m.name === name && m.toolbar)"
_COLUMN = f"""([name, layer, column]) => {{
    const renderer = {_FIGURE}?.renderers.find((each) => each.name === layer)
    const values = renderer?.data_source.data[column]
    if (column !== "image" || !values) return values && [...values]
    const [rows, columns] = values[0].shape
    const cells = [...values[0]], row = (_, i) => cells.slice(i * columns, (i + 1) * columns)
    return Array.from({{length: rows}}, row)
}}"""


def _way_to(name):
    """The tabs to choose, each with those among which it stands."""
    section = next(section for section, tabs in SECTIONS.items() if name in tabs)
    return [(section, list(SECTIONS)), *[(name, SECTIONS[section])] * (name != section)]


class Dashboard:
    """`complaints` collects console errors and requests that leave the server."""

    def __init__(self, page, origin):
        self.page, self.complaints = page, []
        self.status, self.alert = page.locator(".fit-status"), page.locator(".banner.trouble")
        page.set_default_timeout(PATIENCE)
        page.on("pageerror", lambda error: self.complaints.append(str(error)))
        page.on("console", lambda note: note.type == "error" and self.complaints.append(note.text))
        inside = (origin, "data:", "blob:")
        page.on("request", lambda r: r.url.startswith(inside) or self.complaints.append(r.url))

    def shows(self, text):
        expect(self.status).to_contain_text(text)

    def says(self, text):
        expect(self.page.get_by_text(text).locator("visible=true").first).to_be_visible()

    def value(self, symbol):
        return float(re.search(rf"{symbol} = ([\d.]+)", self.status.inner_text())[1])

    def upload(self, *paths, button="open-files"):
        self.page.locator(f".{button} input[type=file]").set_input_files(list(paths))

    def open(self, *paths):
        self.upload(*paths)
        expect(self.page.locator(".header .source")).to_have_text(paths[0].name)
        expect(self.page.get_by_role("combobox").first).to_contain_text(paths[0].name)

    def press(self, slider, key, times=1):
        handle = self.page.locator(f".{slider} input")
        expect(self.page.locator(f".{slider} .MuiSlider-thumb")).to_be_visible()
        expect(handle).to_be_enabled()
        handle.focus()
        for _ in range(times):
            self.page.keyboard.press(key)

    def key_in(self, target, *keys):
        """Reach `target` with the Tab key, and press `keys` there, or else Enter."""
        expect(target).to_be_visible()
        for _ in range(80):
            if target.evaluate("(element) => element.matches(':focus')"):
                break
            self.page.keyboard.press("Tab")
        expect(target).to_be_focused(timeout=1000)
        for key in keys or ["Enter"]:
            self.page.keyboard.press(key)

    def key_to_tab(self, name):
        for level, (step, among) in enumerate(_way_to(name)):
            chosen = self.page.get_by_role("tab", selected=True).nth(level)
            self.key_in(chosen, "Home", *["ArrowRight"] * among.index(step), "Enter")

    def tab(self, name):
        for step, _ in _way_to(name):
            self.page.get_by_role("tab", name=step).click()

    def is_on(self, name):
        expect(self.page.get_by_role("tab", selected=True).last).to_have_text(name)

    def pick(self, label, entry):
        self.page.get_by_role("combobox", name=label).click()
        self.page.get_by_role("option", name=entry).first.click()
        expect(self.page.get_by_role("option")).to_have_count(0)

    def button(self, name):
        return self.page.get_by_role("button", name=name)

    def type(self, css_class, text):
        field = self.page.locator(f".{css_class} input")
        field.fill(text)
        field.press("Enter")

    def download(self, label, folder):
        with self.page.expect_download() as started:
            self.button(label).click()
        started.value.save_as(folder / started.value.suggested_filename)
        return folder / started.value.suggested_filename

    def eventually(self, check):
        """Try an assertion until it holds. Plots that are out of sight follow after a while."""
        deadline = time.monotonic() + PATIENCE / 1000
        while time.monotonic() < deadline:
            with suppress(AssertionError):
                return check()
            self.page.wait_for_timeout(200)
        return check()

    def column(self, plot, layer, column):
        self.page.wait_for_function(f"(names) => !!({_COLUMN})(names)", arg=[plot, layer, column])
        # As one string, since Playwright passes an array element by element, very slowly.
        text = self.page.evaluate(
            f"(names) => JSON.stringify(({_COLUMN})(names))", [plot, layer, column]
        )
        return np.array(json.loads(text.replace("null", "NaN")))

    def row_names(self, plot):
        return np.array(self.figure(plot, "left[0].formatter.args.names.data.name"))

    def figure(self, plot, expression):
        self.until(plot, "toolbar")
        return self.page.evaluate(f"(name) => {_FIGURE}.{expression}", plot)

    def until(self, plot, condition):
        self.page.wait_for_function(f"(name) => {_FIGURE}?.{condition}", arg=plot)

    def point_at(self, plot, x, height=0.6):
        """Where the value `x` lies on the screen, at a share of the plot's height.

        Maps take their height once the server knows their width, which moves what lies below.
        """
        before, point = None, self._point_now(plot, x, height)
        while point != before:
            self.page.wait_for_timeout(250)
            before, point = point, self._point_now(plot, x, height)
        return point

    def _point_now(self, plot, x, height):
        self.page.locator(f".{plot} .bk-Figure").scroll_into_view_if_needed()
        return self.page.evaluate(
            f"""([name, x, height]) => {{
                const view = Bokeh.index.find_one({_FIGURE})
                const {{left, top}} = view.el.getBoundingClientRect(), frame = view.frame
                const y = frame.bbox.top + height * frame.bbox.height
                return [left + frame.x_scale.compute(x), top + y]
            }}""",
            [plot, x, height],
        )

    def drag(self, plot, start, stop):
        self.page.mouse.move(*self.point_at(plot, start, 0.3))
        end = self._point_now(plot, stop, 0.9)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=4)
        self.page.mouse.up()

    def drag_until(self, plot, start, stop, has_worked):
        """Drag, and like a user drag again if the plot had just moved away."""
        for _ in range(5):
            self.drag(plot, start, stop)
            for _ in range(20):
                if has_worked():
                    return
                self.page.wait_for_timeout(250)

    def zoom(self, plot, start, stop):
        whole = self.figure(plot, "x_range.end")
        self.drag_until(plot, start, stop, lambda: self.figure(plot, "x_range.end") < whole)

    def fits_its_width(self):
        """Wait until the open tab needs no scrolling to the side."""
        panel = (
            self.page.locator(".tabs .MuiTabsPanel > .MuiBox-root").locator("visible=true").first
        )
        expect(panel).to_have_js_property("scrollWidth", panel.evaluate("(e) => e.clientWidth"))

    def picture(self, name):
        """Keep a screenshot, if LSPCA_SCREENSHOTS names a folder for them."""
        if folder := os.environ.get("LSPCA_SCREENSHOTS"):
            self.page.wait_for_timeout(1500)
            theme = "dark" if "theme=dark" in self.page.url else "light"
            width = self.page.viewport_size["width"]
            self.page.screenshot(path=Path(folder, f"{name}-{theme}-{width}.png"))
