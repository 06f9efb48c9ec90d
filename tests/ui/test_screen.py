"""The first screen: what is in view, and that it follows the sliders."""

import re
from functools import partial

import numpy as np
from playwright.sync_api import expect

from tests.ui.test_explore import SMALL

UPPER = ("plot-loadings", "plot-classical", "plot-maps", "plot-classical-maps")
# Until `release()`, what the server sends after the page's next message is held back.
HOLD_BACK_MESSAGES = """() => {
    const send = WebSocket.prototype.send
    window.held = []
    WebSocket.prototype.send = function(data) {
        const deliver = this.onmessage
        WebSocket.prototype.send = send
        this.onmessage = (message) => window.held.push(message)
        window.release = () => { this.onmessage = deliver; window.held.forEach((m) => deliver(m)) }
        send.call(this, data)
    }
}"""


def plots_of(page):
    plots = {name: page.page.locator(f".{name}") for name in (*UPPER, "plot-scree", "plot-ic")}
    plots |= {name: page.page.locator(".plot-cv").nth(at) for at, name in enumerate(["s", "theta"])}
    for plot in plots.values():
        expect(plot.locator(".bk-Canvas")).to_be_visible()
    return plots


def pixels(plot):
    canvases = plot.locator("canvas")
    return canvases.evaluate_all("(all) => all.map((canvas) => canvas.toDataURL())")


def redraws(page, plots, action):
    before = [pixels(plot) for plot in plots]
    action()

    def all_changed():
        assert all(pixels(plot) != old for plot, old in zip(plots, before, strict=True))

    page.eventually(all_changed)


def check_first_screen(page, band):
    page.says("Suggested: d = 1,")
    plots = plots_of(page)
    assert page.page.get_by_role("tab").count() == 6
    for part in (page.page.locator(".findings"), *plots.values()):
        expect(part).to_be_in_viewport(ratio=1)
    assert min(plot.bounding_box()["height"] for plot in plots.values()) > 160
    sides = ("lspca-loadings", "classical-loadings")
    assert page.row_names(sides[0]).tolist() == page.row_names(sides[1]).tolist()
    sparse, dense = (page.column(side, "loadings", "image") for side in sides)
    assert np.isnan(sparse).mean() > 0.7 > 0.01 > np.isnan(dense).mean()
    page.says(re.compile(rf"They hold \d\d% of the classical power in {band}"))
    expect(page.page.locator(".control-eta")).to_contain_text(re.compile(r"\d+ \([\d.]+ Hz\)"))
    return plots


def test_every_plot_is_in_view_and_changes_with_its_slider(visit, shared):
    page = visit()
    check_first_screen(page, "delta")  # the planted delta is a pattern, and so it leads
    page.open(shared / "edf/S001R02.edf")
    plots = check_first_screen(page, "alpha")
    page.picture("screen")

    for slider, key, changed in [
        ("s", "PageUp", ["plot-loadings", "plot-maps", "s"]),
        ("theta", "Home", ["plot-loadings", "plot-maps", "theta"]),
        ("eta", "End", ["plot-loadings", "plot-classical", "plot-ic"]),
        ("d", "ArrowRight", ["plot-maps", "plot-classical-maps", "plot-scree"]),
    ]:
        move = partial(page.press, f"control-{slider}", key)
        redraws(page, [plots[each] for each in changed], move)
    page.shows("d = 3, ŝ = 18")
    assert page.column("curve-d", "suggested", "x")[0] == 1
    redraws(page, [plots[each] for each in UPPER[:2]], page.button("Component 2").click)

    page.page.set_viewport_size({"width": 1280, "height": 720})
    for each in UPPER:
        expect(plots[each]).to_be_in_viewport(ratio=1)


def test_the_sliders_work_while_the_server_is_late_and_what_is_computing_says_so(visit):
    page = visit(SMALL)
    page.says("Suggested: ")
    plots = plots_of(page)
    page.page.evaluate(HOLD_BACK_MESSAGES)
    following = [plots[each] for each in ("plot-loadings", "plot-classical", "plot-ic")]
    redraws(page, following, partial(page.press, "control-eta", "PageUp"))
    expect(page.page.locator(".control-eta")).to_contain_text("60 (47%)")
    page.shows("η = 50,")
    page.page.evaluate("window.release()")
    page.shows("η = 60,")

    page.press("control-d", "ArrowRight")
    expect(page.page.locator(".working")).to_have_count(2)
    expect(page.page.locator(".working")).to_have_count(0)
    plots_of(page)

    # The user moves a slider while the server is updating it. The user's value must win.
    expect(page.button("Apply suggested values")).to_be_enabled()
    page.page.evaluate(HOLD_BACK_MESSAGES)
    page.button("Apply suggested values").click()
    page.page.wait_for_function("held.some(({data}) => data.includes?.('fit-status'))")
    page.press("control-eta", "Home")
    page.page.evaluate("window.release()")
    page.shows("η = 0,")
    expect(page.page.locator(".control-eta input")).to_have_value("0")


def test_the_first_click_on_a_lesson_scrolls_to_its_subject_and_shows_the_truth(visit):
    page = visit(f"{SMALL}&tab=Learn&zoom=0.3&zoom=0.4", size=(1280, 720))
    for scene, part in [
        ("Too many: η = 400", page.page.locator(".plot-ic")),
        ("128 channels", page.page.get_by_text("Error in the true band").last),
        ("Eyes closed", page.page.locator(".planted-maps")),
    ]:
        page.page.locator(".lessons").get_by_role("button", name=scene).click()
        expect(part).to_be_in_viewport(ratio=0.99)
        expect(page.page).not_to_have_url(re.compile("zoom="))
        if scene != "Eyes closed":
            page.button("Back to the lessons").click()

    expect(page.page.locator(".planted")).to_contain_text("a rhythm at 10 Hz under POz")
    expect(page.page.locator(".findings")).to_contain_text("Alpha")
    titles = page.column("planted-maps", "titles", "text")
    assert titles.tolist() == ["Rhythm at 10 Hz", "Rhythm at 20 Hz"]
    page.page.locator(".banner.lesson").get_by_role("button", name="Eyes open").click()
    expect(page.page.locator(".planted")).to_contain_text("15 blinks")
    expect(page.page.locator(".findings")).not_to_contain_text("Alpha")


def test_the_line_on_top_leads_to_the_sources_and_their_signals(visit, tmp_path):
    page = visit(f"{SMALL}&tab=Learn", size=(1280, 720))
    page.button("Mix two sources").click()
    expect(page.page.locator(".band-components")).to_be_in_viewport(ratio=0.99)
    expect(page.page.locator(".findings")).to_contain_text("left parietal alpha")
    page.button("Its sources").click()
    expect(page.page.locator(".source-0-maps")).to_be_in_viewport()
    page.page.mouse.click(*page.point_at("source-0-envelope", 30))
    page.until("source-traces", "x_range.start === 25")
    page.tab("Export")
    assert (
        page.download("Source signals (CSV)", tmp_path)
        .read_text("utf-8-sig")
        .startswith("time,signal_1")
    )
