import re
from functools import partial

import numpy as np
import pytest
from playwright.sync_api import expect

import lspca
from lspca.model.tuning import POOLED_THETAS

SMALL = "?example=paper&p=16&n=256&c=1&d=1&s=5&eta=50&theta=0.6"
BARE = f"{SMALL}&tab=Learn"  # no plot is drawn, for a test that goes on to open a file
POOLING = "?example=paper&p=8&n=512&c=1&d=1&s=5&eta=200&theta=0.6"
CURRENT = "renderers.find((r) => r.name == 'current').data_source.data.x[0]"


def test_each_slider_redraws_the_plots_of_a_real_recording(visit, shared):
    path = shared / "edf/S001R02.edf"
    spectrum = lspca.spectrum(lspca.prepare(lspca.read(path)))
    page = visit()
    page.says("Planted in its 1/f background")
    page.open(path)
    page.says(re.compile(r"Alpha at 10\.\d Hz"))
    page.page.get_by_label("Most power (the paper's rule)").check()
    page.says(re.compile(r"Alpha, \d\.\d–1\d\.\d Hz, strongest at P?O"))
    page.picture("explore")
    eta = int(page.value("η"))
    values = {"d": 2, "s": 8, "eta": eta, "theta": 0.6}

    def check_plots():
        page.shows("d = {d}, ŝ = {s}, η = {eta}, θ = {theta:.2f}".format(**values))
        page.eventually(partial(are_of, lspca.fit(spectrum, **values)))

    def are_of(fit):
        power = page.column("lspca-power", "power", "y")
        np.testing.assert_allclose(power, fit["eigenvalues"].sum("component"), rtol=1e-5)
        table = lspca.bands(fit)
        shaded = [
            sorted(
                at
                for kind in ("bands", "artefacts")
                for at in page.column("lspca-power", kind, side)
            )
            for side in ("left", "right")
        ]
        np.testing.assert_allclose(shaded, [table["fmin"], table["fmax"]], atol=0.1)
        heatmap, names = (
            page.column("lspca-loadings", "loadings", "image"),
            page.row_names("lspca-loadings"),
        )
        largest = abs(fit["loadings"]).isel(component=0).max("frequency").sel(channel=names)
        np.testing.assert_allclose(np.nan_to_num(heatmap).max(axis=1), largest, atol=1e-6)

    check_plots()
    classical = page.column("classical-loadings", "loadings", "image")
    page.zoom("lspca-loadings", 5, 15)
    page.until("classical-power", "x_range.end < 16")
    page.until("lspca-loadings", "renderers[0].data_source.data.dw[0] < 11")
    page.page.mouse.dblclick(*page.point_at("lspca-loadings", 10))
    page.until("lspca-loadings", "renderers[0].data_source.data.dw[0] > 43")
    for slider, key, times, name, value in [
        ("control-s", "ArrowRight", 6, "s", 14),
        ("control-theta", "ArrowLeft", 2, "theta", 0.5),
        ("control-eta", "PageUp", 3, "eta", eta + 30),
    ]:
        page.press(slider, key, times)
        values[name] = value
        check_plots()
    np.testing.assert_array_equal(page.column("classical-loadings", "loadings", "image"), classical)
    page.press("control-d", "ArrowRight")
    values["d"] = 3
    check_plots()
    page.press("control-s", "Home")
    values["s"] = 3
    check_plots()

    page.zoom("lspca-loadings", 5, 15)
    page.until("lspca-loadings", "renderers[0].data_source.data.dw[0] < 11")
    rows = page.figure("lspca-loadings", "y_range.end")
    page.press("control-eta", "Home")
    page.until("curve-eta", f"{CURRENT} == 0")
    page.shows("η = 0,")
    page.page.reload()
    page.shows("η = 0,")
    page.until("lspca-loadings", "x_range.end < 16")
    assert page.figure("lspca-loadings", "y_range.end") == pytest.approx(rows)


def test_eeg_opens_on_its_rhythms_and_names_what_was_left_out(visit, shared):
    path = shared / "edf/S003R01.edf"
    x = lspca.prepare(lspca.read(path))
    fit = lspca.fit(x, d=2, s=8, theta=0.6, background="aperiodic")
    table = lspca.bands(fit)
    rhythms = table[table["kind"] == "rhythm"]
    page = visit(BARE)
    page.open(path)
    page.tab("Explore")
    page.shows(f"η = {fit.eta},")
    findings = page.page.locator(".findings")
    expect(findings.locator("strong").first).to_contain_text(
        re.compile(r"Alpha at 10\.\d Hz.* O[12]")
    )
    for text in ("Left out: CP6 and C4", "Never looked for: single spikes", "61 s at 160 Hz"):
        expect(findings).to_contain_text(text)
    expect(findings.locator("tr.artefact")).to_have_count(len(table) - len(rhythms))

    page.until("lspca-power", "y_scale.type == 'LogScale'")
    named = page.column("lspca-power", "name", "text")[0].removeprefix("At ").split(", ")
    own = fit.sel(channel=named).mean("channel")
    np.testing.assert_allclose(page.column("lspca-power", "power", "y"), own["channel_power"])
    at, level = (page.column("lspca-power", "background", axis) for axis in "xy")
    np.testing.assert_allclose(level, own["background"].sel(frequency=at))
    np.testing.assert_allclose(
        page.column("lspca-power", "bands", "left"), rhythms["fmin"], atol=0.1
    )
    assert len(page.column("lspca-maps", "titles", "text")) == len(table)
    assert set(page.column("lspca-maps", "dropped", "text")) == {"×", "CP6", "C4"}
    suggested = "renderers.find((r) => r.name == 'suggested').data_source.data.x[0]"
    page.until("curve-eta", f"{suggested} == {fit.eta}")
    for width in (1024, 768):
        page.page.set_viewport_size({"width": width, "height": 900})
        page.until("lspca-maps", "outer_width < 480")
        page.until("lspca-maps", f"outer_height > {280 * len(table)}")
        left, right = (page.point_at("lspca-maps", x)[0] for x in (-1, 1))
        assert right - left >= 199.5
        assert page.figure("lspca-power", "inner_width") > 180
    page.page.set_viewport_size({"width": 1440, "height": 900})
    page.until("lspca-maps", "outer_width > 480")

    page.drag("lspca-power", 2, 6)
    page.until("lspca-maps", "renderers.some((r) => /No band kept/.test(r.data_source.data.text))")
    low, high = map(float, re.findall(r"[\d.]+", page.column("lspca-maps", "titles", "text")[0]))
    measured = fit["channel_power"].sel(frequency=slice(low, high)).integrate("frequency")
    np.testing.assert_allclose(page.column("lspca-maps", "electrodes", "value"), measured, rtol=0.1)

    page.tab("Background")
    levels = lspca.background(fit)
    drawn = page.column("slow-maps", "electrodes", "value").reshape(3, -1)
    np.testing.assert_allclose(drawn[2], levels["exponent"])
    page.page.get_by_label("Relative power").first.click()
    page.until(
        "band-power-maps",
        "renderers.some((r) => r.name == 'captions' && /%/.test(r.data_source.data.text))",
    )
    drawn = page.column("band-power-maps", "electrodes", "value").reshape(5, -1)
    np.testing.assert_allclose(drawn[2], 100 * levels["alpha_relative"])

    page.tab("Explore")
    assert not {"CP6", "C4"} & set(page.row_names("lspca-loadings"))
    page.button("Prepare").click()
    bad = page.page.locator(".option-prepare-bad_channels")
    expect(bad).to_contain_text("CP6")
    page.picture("prepare")
    bad.locator(".MuiChip-root", has_text="CP6").locator("svg").click()
    expect(page.page.locator(".findings")).to_contain_text("Left out: C4 (")
    assert "CP6" in page.row_names("lspca-loadings")


def test_zoom_survives_a_refit_and_the_curves_set_the_sliders(visit):
    page = visit(SMALL, size=(1280, 720))
    page.says(re.compile(r"Error in the true band: 0\.\d\d"))
    assert np.isfinite(page.column("truth-loadings", "loadings", "image")).any(axis=1).sum() == 5
    page.picture("truth")
    page.zoom("lspca-loadings", 0.1, 0.2)
    page.press("control-s", "ArrowRight", 4)
    page.shows("ŝ = 9")
    for plot in ("lspca-loadings", "classical-power"):
        shown = page.figure(plot, "x_range.start"), page.figure(plot, "x_range.end")
        assert shown == pytest.approx((0.1, 0.2), abs=0.01)

    page.button("Phase").click()
    expect(page.page).to_have_url(re.compile(r"part=phase.*zoom=0\.\d+&zoom=0\.\d+&rows="))
    linked = visit("?" + page.page.url.partition("?")[2])
    linked.until("classical-power", "x_range.end < 0.21")
    for end in ("x_range.start", "x_range.end", "y_range.start", "y_range.end"):
        here = page.figure("lspca-loadings", end)
        assert linked.figure("lspca-loadings", end) == pytest.approx(here, rel=1e-4)
    linked.shows(page.status.inner_text())
    images = (each.column("lspca-loadings", "loadings", "image") for each in (linked, page))
    np.testing.assert_array_equal(*images)
    linked.page.close()

    page.says(re.compile(r"Suggested: d = \d, ŝ = 5"))
    assert page.column("curve-s", "suggested", "x")[0] == 5
    page.until("curve-s", f"{CURRENT} == 9")
    page.page.mouse.click(*page.point_at("curve-s", 12))
    page.shows("ŝ = 12")
    page.picture("curves")
    page.button("Apply suggested values").click()
    page.shows("ŝ = 5")

    page.press("control-p", "ArrowRight")
    expect(page.page).to_have_url(re.compile("p=32"))
    page.says("Classical: all 32 channels")
    assert (page.row_names("truth-loadings") != "").sum() == 32
    page.page.mouse.dblclick(*page.point_at("lspca-loadings", 0.15))
    page.until("lspca-loadings", "renderers[0].data_source.data.dw[0] > 0.4")
    expect(page.page).not_to_have_url(re.compile("zoom=|rows="))


def test_strong_smoothing_can_be_suggested_clicked_and_stepped_to(visit):
    page = visit(POOLING, size=(1280, 720))
    suggestion = page.page.get_by_text("Suggested:")
    theta = float(suggestion.inner_text()[-4:])
    assert theta in POOLED_THETAS
    page.press("control-theta", "ArrowRight")
    page.shows("θ = 0.65")
    tried, at = (page.column("curve-theta", "tried", column) for column in ("value", "x"))
    assert np.diff(at).min() == 1
    page.page.mouse.click(*page.point_at("curve-theta", float(at[tried == 0.98][0])))
    page.shows("θ = 0.98")
    expect(page.page).to_have_url(re.compile(r"theta=0\.98"))
    page.picture("pooled")
    for times, reached in ((3, "0.95"), (1, "0.90")):
        page.press("control-theta", "ArrowLeft", times)
        page.shows(f"θ = {reached}")
    page.button("Apply suggested values").click()
    page.shows(f"θ = {theta}")
    expect(page.page.locator(".control-theta input")).to_have_value(str(theta))
