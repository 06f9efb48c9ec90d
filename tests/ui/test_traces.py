import re

import numpy as np
import pytest
from playwright.sync_api import expect

import lspca
from tests.ui.test_explore import BARE


def shows_page(page, start):
    expect(page.page.locator(".trace-position")).to_contain_text(f"{start}–{start + 10} s")
    page.until("traces", f"x_range.start === {start}")


def first_trace(page, layer):
    x, y = (page.column("traces", layer, column) for column in "xy")
    end = np.isnan(x).argmax()
    return x[:end], y[:end]


def holds(page, layer, count):
    source = f"renderers.find((each) => each.name === '{layer}').data_source"
    page.until("traces", f"{source}.data.left.length === {count}")
    return [page.column("traces", layer, side).tolist() for side in ("left", "right")]


def test_reading_an_eeg(visit, shared):
    page, path = visit(BARE, (1280, 720)), shared / "edf/Subject00_1.edf"
    keys, names = page.page.keyboard, page.page.locator(".traces-names .name")
    page.open(path)
    page.tab("Signals")
    shows_page(page, 0)
    expect(names.first).to_have_text("Fp1-F7")
    expect(names.last).to_contain_text("ECG")
    expect(page.page.locator(".overview canvas").first).to_be_in_viewport(ratio=1)
    assert set(page.column("traces", "grid", "x")[::3]) == set(range(11))
    # Each name lies on its trace's baseline, which for the last is 21.5 rows down.
    top, bottom = page.figure("traces", "y_range.end"), page.figure("traces", "y_range.start")
    baseline = page.point_at("traces", 0, (21.5 - top) / (bottom - top))[1]
    box = names.last.bounding_box()
    assert box["y"] + box["height"] / 2 == pytest.approx(baseline, abs=2)

    keys.press("ArrowRight")  # the tab has the focus, from the click
    shows_page(page, 10)
    recording = lspca.prepare(lspca.read(path), reference="bipolar").sel(channel="Fp1-F7")
    time, drawn = first_trace(page, "left")
    expect(page.page.locator(".trace-sensitivity")).to_have_text("50 µV")
    np.testing.assert_allclose(50 * drawn, recording.sel(time=time, method="nearest"), atol=0.1)
    assert top < bottom  # so that a negative value is drawn upwards
    keys.press("ArrowUp")
    expect(page.page.locator(".trace-sensitivity")).to_have_text("30 µV")
    np.testing.assert_allclose(30 * first_trace(page, "left")[1], 50 * drawn, atol=0.01)
    assert page.column("traces", "scale_text", "text")[0] == "30 µV"

    page.press("control-s", "ArrowRight")
    page.shows("ŝ = 9")
    shows_page(page, 10)
    page.page.mouse.click(*page.point_at("overview", 105))
    shows_page(page, 100)
    keys.press("ArrowLeft")
    shows_page(page, 90)
    assert page.value("ŝ") == 9

    page.drag("traces", 92, 95)
    page.page.get_by_role("button", name="Reject", exact=True).click()
    np.testing.assert_allclose(holds(page, "left_out", 1), [[92], [95]], atol=0.03)
    assert page.column("traces", "reasons", "text").tolist() == ["Rejected by hand"]
    page.drag("overview", 20, 98)
    page.button("Analyse only this").click()
    assert holds(page, "left_out", 2)[0][1] == pytest.approx(98, abs=0.5)
    page.button("F7").first.click()
    expect(page.page.locator(".name.rejected")).to_have_text(["Fp1-F7", "F7-T7"])
    np.testing.assert_allclose(first_trace(page, "rejected")[0][[0, -1]], [90, 100], atol=0.02)
    page.picture("traces-rejected")
    keys.press("Control+z")
    expect(page.page.locator(".name.rejected")).to_have_count(0)
    page.button("Use all").click()
    holds(page, "left_out", 1)
    page.page.mouse.click(*page.point_at("traces", 93))
    page.page.get_by_role("button", name="Bring back", exact=True).click()
    holds(page, "left_out", 0)


def test_showing_a_band_among_many_channels(visit, shared):
    page = visit(f"{BARE}&theme=dark", (1280, 720))
    page.open(shared / "edf/S001R02.edf")
    page.tab("Explore")
    page.button(re.compile("^Alpha")).first.click()
    assert np.isfinite(page.column("band-traces", "overlay", "y")).sum() > 1000
    expect(page.button("Open in Signals")).to_be_visible()
    page.page.locator(".findings summary").click()
    page.button("Show me").first.click()
    expect(page.page.locator(".traces-names .marked")).to_have_count(4)
    marked = page.page.locator(".traces-names .marked").all_inner_texts()
    assert {"O1", "O2", "PO8"} <= set(marked)
    expect(page.page.locator(".trace-set")).to_contain_text("4 of 4")
    holds(page, "marked", 4)
    assert np.isfinite(page.column("traces", "overlay", "y")).sum() > 1000
    assert page.column("traces", "annotations", "text").tolist() == ["T0"]
    page.picture("traces-band")

    page.button("Reconstruction").click()
    expect(page.button("Reconstruction")).to_have_attribute("aria-pressed", "false")
    assert not len(page.column("traces", "overlay", "y"))
    page.page.keyboard.press("Shift+ArrowUp")
    expect(page.page.locator(".trace-set")).to_contain_text("3 of 4")
    page.page.keyboard.press("End")
    shows_page(page, 51)
    assert page.column("traces", "reasons", "text").tolist() == ["Rejected: padding"]
    page.page.reload()
    shows_page(page, 51)
