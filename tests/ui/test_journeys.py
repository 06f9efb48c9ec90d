import os
import re
from itertools import pairwise, product

import mne
import numpy as np
import pandas as pd
import pytest
from lspca_dashboard.state.choices import TABS
from lspca_dashboard.state.lessons import LESSONS
from lspca_dashboard.state.origins import EXAMPLES
from playwright.sync_api import expect

import lspca
from tests.ui.test_explore import SMALL

WIDE, NARROW = (1440, 900), (1280, 720)
# The second value lands just after the first is drawn, as the server's can on a slow machine.
TWO_QUICK_VALUES = """async (button) => {
    const {data} = [...Bokeh.documents[0].all_models].find((m) => m.data?.label === "Bands (CSV)")
    const seen = []
    data.properties.loading.change.connect(() => seen.push(data.loading))
    const observer = new MutationObserver(() => {
        observer.disconnect()
        data.loading = false
    })
    observer.observe(button, {attributes: true})
    const pause = () => new Promise((resolve) => setTimeout(resolve, 300))
    await pause()
    data.loading = true
    while (seen.length < 2) await pause()
    await pause()
    return seen
}"""


def looks(*usual):
    """Run a journey in its usual themes and sizes, or in all when screenshots are kept."""
    every = list(product(["default", "dark"], [WIDE, NARROW]))
    chosen = every if os.environ.get("LSPCA_SCREENSHOTS") else usual
    names = [f"{theme}-{size[0]}" for theme, size in chosen]
    return pytest.mark.parametrize(("theme", "size"), chosen, ids=names)


def test_every_tab_fits_a_tablet_and_labels_are_whole(visit, shared):
    page = visit("?example=episode&tab=Time", size=(768, 1024))
    expect(page.button("Play")).to_be_enabled()
    label = page.page.locator(".option-track-tau label").first
    expect(label).to_contain_text("(now 0.")
    assert label.evaluate("(label) => label.scrollWidth <= label.clientWidth")
    for name in TABS * 2:  # a tab is built when it is first opened, and is empty until then
        page.tab(name)
        page.fits_its_width()

    page.page.set_viewport_size({"width": 1280, "height": 720})
    page.tab("Signals")
    page.open(shared / "tables/openbci_v6.txt")
    names = page.page.locator(".traces-names .name")
    expect(names.first).to_contain_text("EXG")
    shown = names.evaluate_all(
        "(all) => all.map((e) => [e.innerText, e.scrollWidth - e.clientWidth])"
    )
    assert len({text for text, _ in shown}) == len(shown) > 1
    assert max(hidden for _, hidden in shown) <= 0


@looks(("dark", NARROW))
def test_reviewing_a_band(visit, theme, size):
    page = visit(f"?theme={theme}", size)
    expect(page.page.get_by_text("not a diagnostic device")).to_have_count(1)
    titles = page.column("lspca-maps", "titles", "text")
    assert {title.split()[0] for title in titles} == {"Alpha", "Delta", "Theta"}
    page.picture("explore")
    page.button(re.compile("^Alpha")).first.click()
    assert page.column("band-ranking", "lspca", "name")[0] in ("Oz", "O1", "O2", "Iz", "POz")
    assert page.column("lspca-maps", "titles", "text")[0].startswith("Alpha")
    raw, rebuilt = (page.column("band-traces", layer, "y") for layer in ("signals", "overlay"))
    assert np.isfinite(raw).sum() > 1000 < np.isfinite(rebuilt).sum()
    page.point_at("band-traces", 1)
    page.picture("band")

    page.tab("Coherence")
    np.testing.assert_allclose(np.diag(page.column("lspca-matrix", "coherence", "image")), 1)
    assert "Oz" in page.row_names("lspca-matrix")
    assert page.column("lspca-links", "links", "value").min() >= 0.5
    page.picture("coherence")
    page.tab("Signals")
    assert np.isfinite(page.column("principal-series", "signals", "y")).any()
    spectra = [page.column("spectra", layer, "name") for layer in ("channels", "others")]
    assert sum(map(len, spectra)) == 64
    page.picture("signals")
    page.tab("Stability")
    page.button("Refit on resampled blocks").click()
    page.says(re.compile(r"Refit \d+ of 40"))
    page.button("Cancel").click()
    expect(page.button("Refit on resampled blocks")).to_be_enabled()
    expect(page.page.locator(".stability-channel canvas")).to_have_count(0)

    page.tab("Explore")
    focus = re.compile(r"focus=(19|20)[.&]")
    page.drag_until("lspca-power", 20, 30, lambda: focus.search(page.page.url))
    expect(page.page).to_have_url(focus)
    assert re.match(
        r"(19|20)\.\d–(29|30)\.\d Hz", page.column("classical-maps", "titles", "text")[0]
    )


def check_nothing_overlaps_in_compare(page):
    parts = [".compare-s", ".second-maps", ".distance", ".second-loadings"]
    parts = [*map(page.page.locator, parts), page.page.get_by_text("second recording's settings")]

    def are_apart():
        boxes = [part.bounding_box() for part in parts]
        assert all(a["y"] + a["height"] <= b["y"] + 1 for a, b in pairwise(boxes))

    for plot in ("second-maps", "second-loadings"):
        expect(page.page.locator(f".{plot} .bk-Canvas")).to_be_visible()
    page.eventually(are_apart)


@looks(("dark", WIDE))
def test_alpha_appears_when_the_eyes_close(visit, shared, theme, size):
    page = visit(f"{SMALL}&tab=Learn&theme={theme}", size)
    page.picture("learn")
    page.button("Download and compare them").click()
    page.says(re.compile(r"Alpha at 10\.\d Hz"))
    assert "No band kept: power as measured" in page.column("first-maps", "captions", "text")
    page.page.get_by_label("Most power (the paper's rule)").check()
    page.says(re.compile("Alpha stands out only in PhysioNet, eyes closed"))
    assert np.nanmax(page.column("distance", "distance", "y")) == pytest.approx(2)
    assert page.figure("first-power", "y_range.end") == page.figure("second-power", "y_range.end")
    page.picture("compare")
    page.press("control-s", "ArrowRight")
    titles = page.page.locator(".heading", has_text="ŝ = ")
    expect(titles).to_contain_text(["ŝ = 9"] * 2)
    page.page.get_by_label("Link the sliders").click()
    page.press("compare-s", "ArrowRight")
    expect(titles).to_contain_text(["ŝ = 9", "ŝ = 10"])
    page.shows("ŝ = 9")
    check_nothing_overlaps_in_compare(page)
    page.upload(shared / "edf/Subject00_1.edf", button="open-other")
    page.says("on the 19 channels that they share")
    page.picture("compare-other")


def test_two_conditions_of_one_recording_are_compared_and_exported(visit, tmp_path):
    alpha = {"frequency": 10, "size": 12, "place": "O1", "start": 30, "stop": 60}
    x = lspca.simulate_eeg(seconds=60, realistic=True, channels=19, rhythms=[alpha])
    raw = mne.io.RawArray(
        1e-6 * x.values.T, mne.create_info(list(x.channel.values), x.sfreq, "eeg")
    )
    raw.set_annotations(mne.Annotations([0, 30], [30, 30], ["open", "<b>closed"]))
    raw.save(tmp_path / "eyes_raw.fif")
    page = visit(f"{SMALL}&tab=Compare")
    page.open(tmp_path / "eyes_raw.fif")
    for side, name in (("left", "open"), ("right", "<b>closed")):
        page.pick(f"Condition on the {side}", name)
    page.says("Alpha stands out only in eyes_raw.fif, <b>closed")
    first, second = (page.column(f"{n}-maps", "electrodes", "value") for n in ("first", "second"))
    assert second.max() > 2 * first.max()
    assert page.column("second-maps", "captions", "text")[0].startswith("O1")
    assert (
        "open against eyes_raw.fif, &lt;b&gt;" in page.download("Comparison", tmp_path).read_text()
    )
    table = pd.read_csv(page.download("Both tables", tmp_path))
    assert table.query("name == 'alpha'")["recording"].tolist() == ["eyes_raw.fif, <b>closed"]


@looks(("default", NARROW))
def test_taking_the_result_away_and_opening_it_again(visit, tmp_path, theme, size):
    notes = "=1+1 <b>slow</b> waves"
    page = visit(f"{SMALL}&theme={theme}", size)
    page.says("Suggested: ")
    power = page.column("lspca-power", "power", "y")
    page.tab("Stability")
    page.button("Refit on resampled blocks").click()
    assert set(page.column("stability-channel", "kept", "name")[:5]) == set(
        lspca.simulate(p=16)["channel"].values[:5]
    )
    expect(page.button("Cancel")).to_be_disabled()
    page.picture("stability")
    page.press("control-eta", "Home")
    page.says("No frequency is kept at η = 0")
    page.button("Undo").click()
    page.shows("η = 50,")
    page.tab("Export")
    page.page.get_by_label("Your notes").first.fill(notes)
    page.picture("export")
    assert "&lt;b&gt;slow" in page.download("Report (HTML)", tmp_path).read_text()
    assert page.download("Figures (PNG)", tmp_path).read_bytes().startswith(b"\x89PNG")
    bands = page.button("Bands (CSV)")
    assert bands.evaluate(TWO_QUICK_VALUES) == [True, False], "a widget sent an old value back"
    expect(bands).to_be_enabled()
    for _again in range(2):
        assert "fmin" in page.download("Bands (CSV)", tmp_path).read_text()
    saved = page.download("Analysis (NetCDF)", tmp_path)

    page.open(saved)
    expect(page.page.get_by_label("Your notes").first).to_have_value(notes)
    page.tab("Explore")
    page.says("This is a saved analysis")
    np.testing.assert_array_equal(page.column("lspca-power", "power", "y"), power)
    assert page.column("curve-theta", "score", "y").size
    expect(page.page.get_by_text("Not in this file")).to_have_count(0)
    expect(page.page.locator(".control-s input")).to_be_disabled()
    page.press("control-eta", "ArrowLeft")
    page.shows("η = 49")
    page.picture("saved")


@looks(("default", NARROW))
def test_the_lessons_by_keyboard_alone(visit, theme, size):
    page = visit(f"{SMALL}&theme={theme}", size)
    page.key_in(page.page.locator(".control-theta input"), "ArrowLeft")
    page.shows("θ = 0.55")
    page.key_to_tab("Learn")
    for number, lesson in enumerate(LESSONS):
        last = len(lesson.scenes) - 1
        if "eta" not in lesson.scenes[last].fit:
            continue
        page.key_in(page.page.locator(f".lessons [data-action='scene:{number}:{last}']"))
        expect(page.page.locator(".banner.lesson")).to_contain_text(lesson.title)
        values = lesson.scenes[last].fit
        page.shows("d = {d}, ŝ = {s}, η = {eta}, θ = {theta:.2f}".format(**values))
        expect(page.page.locator(".control-eta input")).to_have_value(str(values["eta"]))
        page.picture(f"lesson-{number}")
        page.key_in(page.button("Back to the lessons"))


def test_reviewing_exporting_and_comparing_by_keyboard_alone(visit):
    page = visit(SMALL, NARROW)
    page.key_in(page.page.locator(".findings button").first)
    assert page.column("band-ranking", "lspca", "name")[0] in ("ch1", "ch2", "ch3", "ch4", "ch5")
    page.key_to_tab("Stability")
    page.key_in(page.button("Refit on resampled blocks"))
    assert page.column("stability-channel", "kept", "name").size
    page.key_to_tab("Export")
    page.key_in(page.page.get_by_label("Your notes").first, *"slow")
    with page.page.expect_download() as started:
        page.key_in(page.button("Script (Python)"))
    assert "lspca.fit(" in started.value.path().read_text()
    expect(page.page.get_by_label("Your notes").first).to_have_value("slow")
    page.key_to_tab("Compare")
    for key in ("Space", "ArrowDown", "Enter"):
        page.key_in(page.page.get_by_role("combobox", name="Compare with"), key)
        expect(page.page.locator("[role=listbox]:focus-within")).to_be_visible()
        if key != "Enter":
            page.page.keyboard.press("Escape")
            expect(page.page.locator("[role=listbox]")).to_have_count(0)
    for key in ("Home", *["ArrowDown"] * (1 + list(EXAMPLES).index("paper")), "Enter"):
        page.page.keyboard.press(key)
    page.says("on the 16 channels that they share")
