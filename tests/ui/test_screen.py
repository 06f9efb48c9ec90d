"""The first screen: what is in view, and that it follows the sliders."""

import re
from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.ui.test_explore import HOLD_BACK_MESSAGES, SMALL

UPPER = ("plot-loadings", "plot-classical", "plot-maps", "plot-classical-maps")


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


@pytest.mark.parametrize("name", ["", "S001R02.edf"], ids=["example", "S001R02"])
def test_every_plot_is_in_view_and_changes_with_its_slider(visit, request, name):
    page = visit()
    if name:
        page.open(request.getfixturevalue("shared") / "edf" / name)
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
    page.says(re.compile(r"They hold \d\d% of the classical power in alpha"))
    expect(page.page.locator(".control-eta")).to_contain_text(re.compile(r"\d+ \([\d.]+ Hz\)"))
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


def test_eta_is_drawn_without_the_server_and_what_is_computing_says_so(visit):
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


def test_the_first_click_on_a_lesson_shows_what_it_argues_from(visit):
    page = visit(f"{SMALL}&tab=Learn&zoom=0.3&zoom=0.4", size=(1280, 720))
    for scene, part in [
        ("Too many: η = 400", page.page.locator(".plot-ic")),
        ("128 channels", page.page.get_by_text("Error in the true band").last),
        ("Eyes closed", page.page.locator(".planted-maps")),
    ]:
        page.page.locator(".lessons").get_by_role("button", name=scene).click()
        expect(part).to_be_in_viewport(ratio=0.99)
        expect(page.page).not_to_have_url(re.compile("zoom="))
        page.button("Back to the lessons").click()


def test_nothing_is_drawn_over_the_maps_of_a_comparison(visit):
    page = visit("?example=eyes-closed&other.example=eyes-open&tab=Compare&linked=False")
    parts = [".compare-s", ".second-maps", ".distance", ".second-loadings"]
    parts = [*map(page.page.locator, parts), page.page.get_by_text("second recording's settings")]

    def are_apart():
        boxes = [part.bounding_box() for part in parts]
        assert all(a["y"] + a["height"] <= b["y"] + 1 for a, b in pairwise(boxes))

    for plot in ("second-maps", "second-loadings"):
        expect(page.page.locator(f".{plot} .bk-Canvas")).to_be_visible()
    page.eventually(are_apart)


def test_labels_are_whole(visit, shared):
    page = visit("?example=episode&tab=Time", size=(1280, 720))
    label = page.page.locator(".option-track-tau label").first
    expect(label).to_contain_text("(now 0.")
    assert label.evaluate("(label) => label.scrollWidth <= label.clientWidth")
    page.tab("Signals")
    page.open(shared / "tables/openbci_v6.txt")
    names = page.page.locator(".traces-names .name")
    expect(names.first).to_contain_text("EXG")
    shown = names.evaluate_all(
        "(all) => all.map((e) => [e.innerText, e.scrollWidth - e.clientWidth])"
    )
    assert len({text for text, _ in shown}) == len(shown) > 1
    assert max(hidden for _, hidden in shown) <= 0
