import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import lspca
from tests.ui.test_explore import SMALL

MARKUP = "<img src=x onerror=alert(1)>"


def test_bad_files_and_settings_are_explained_and_companions_open_together(visit, shared, tmp_path):
    page = visit(SMALL, size=(1280, 720))
    before = page.column("lspca-loadings", "loadings", "image")
    for name, contents, cause in [
        ("nothing.edf", b"", re.compile("nothing.edf.* empty")),
        ("notes.edf", b"Dear all", "notes.edf"),
    ]:
        (tmp_path / name).write_bytes(contents)
        page.upload(tmp_path / name)
        expect(page.alert).to_contain_text(cause)
    page.picture("bad-file")
    page.page.get_by_label("Rhythms above the background").check()
    page.says("times the background")
    page.button("Undo").click()
    page.shows("η = 50,")
    expect(page.alert).to_have_count(0)
    page.button("Spectrum").click()
    page.type("option-spectrum-n_tapers", "-3")
    expect(page.alert).to_contain_text("Number of tapers")
    np.testing.assert_array_equal(page.column("lspca-loadings", "loadings", "image"), before)
    page.type("option-spectrum-n_tapers", "4")
    expect(page.alert).to_have_count(0)
    page.page.wait_for_url("**/*n_tapers=4*")
    page.open(*(shared / f"brainvision/asalab_export_bv.{end}" for end in ("vhdr", "eeg", "vmrk")))


def test_a_missing_rate_is_asked_for_names_stay_text_and_100_megabytes_upload(visit, tmp_path):
    x = lspca.simulate(p=8, n=512, c=1)
    path = tmp_path / f"{MARKUP}.csv"
    pd.DataFrame(x.values, columns=[f"{MARKUP}{i}" for i in range(8)]).to_csv(path, index=False)
    page = visit(SMALL)
    page.open(path)
    page.says("What is the sampling rate?")
    page.picture("rate")
    page.type("rate-answer", "200")
    page.says(" Hz, strongest at " + MARKUP)
    page.page.mouse.move(*page.point_at("classical-loadings", 30))
    expect(page.page.locator(".bk-tooltip-content")).to_contain_text(MARKUP)
    expect(page.page.locator("img[src=x]")).to_have_count(0)

    samples = np.random.default_rng(0).standard_normal((3_200_000, 4))
    np.save(tmp_path / "large.npy", samples)
    assert (tmp_path / "large.npy").stat().st_size > 100e6
    page.open(tmp_path / "large.npy")
    assert (page.row_names("lspca-loadings") != "").sum() == 4


def test_one_channel_opens_on_its_spectrum(visit, tmp_path):
    alpha = {"frequency": 10, "place": "Oz", "size": 10}
    x = lspca.simulate_eeg(seconds=30, realistic=True, channels=["Oz"], rhythms=[alpha])
    x.to_pandas().to_csv(tmp_path / "one.csv")
    page = visit()
    page.open(tmp_path / "one.csv")
    page.shows("d = 1, ŝ = 1")
    expect(page.page.locator(".findings")).to_contain_text("Alpha at")
    expect(page.page.locator(".plot-loadings")).to_be_hidden()
    assert page.figure("lspca-power", "x_range.end") == pytest.approx(45, abs=0.1)
    page.tab("Coherence")
    page.says("Coherence links two channels")
    page.tab("Explore")
    page.pick("Recording", "Simulated resting EEG")
    page.shows("θ = 0.60")
    expect(page.page.locator(".plot-loadings")).to_be_visible()
