import re
from pathlib import Path

import mne
import numpy as np
from playwright.sync_api import expect

from benchmarks.harness import served

ROOT = Path(__file__).parents[2]


def test_from_an_event_to_its_components_traces_episodes_and_files(visit, tmp_path):
    page = visit("?example=episode")
    findings, event = page.page.locator(".findings"), re.compile(r"^An evolving rhythm at 1[23]\d–")
    expect(findings.locator("strong").first).to_have_text(event)
    page.button("Components").first.click()
    page.says(re.compile(r"Only 1[23]\d.*–1[78]\d.* s is fitted"))
    expect(findings.locator("[aria-pressed=true]")).to_contain_text("Evolving rhythm, ")
    expect(findings.locator("strong").first).to_have_text(event)
    for side in ("lspca", "classical"):
        assert page.column(f"{side}-components", "titles", "text")[0] == "Component 1"
    expect(page.page.locator(".plot-scree")).to_be_in_viewport(ratio=1)
    page.button("Undo").click()
    expect(page.button("Use all")).to_have_count(0)

    page.button("Traces").first.click()
    expect(page.button("Double banana")).to_have_attribute("aria-pressed", "true")
    expect(page.page.locator(".traces-names .marked").first).to_be_visible()
    assert page.column("traces", "annotations", "text").tolist() == ["Evolving rhythm on the right"]
    page.picture("finding")
    page.tab("Export")
    assert mne.read_annotations(page.download("Findings (EDF+)", tmp_path)).onset.max() > 120

    page.tab("Time")
    expect(page.page.locator(".time-findings strong").first).to_have_text(event)
    assert np.isfinite(page.column("trend-right", "power", "image")).any()
    assert np.isfinite(page.column("trend-amplitude", "left", "y")).any()
    expect(page.page.locator(".episodes button").first).to_be_hidden()
    expect(page.page.locator(".episodes")).to_contain_text("strongest at T8, then F7")
    expect(page.page.locator(".time-traces-names")).to_contain_text("T8")
    assert 128 < np.nanmin(page.column("time-frequency", "chosen", "x")) < 134
    sparse, classical = (
        page.column(f"time-channels-{side}", "channels", "image") for side in ("lspca", "classical")
    )
    assert np.isnan(sparse).mean() > 0.05 > np.isnan(classical).mean()
    page.picture("time")

    cursor = page.page.locator(".control-cursor")
    page.page.mouse.click(*page.point_at("time-frequency", 40, height=0.785))  # on the alpha
    expect(cursor).to_contain_text("Cursor: 38–42 s")
    expect(page.page.locator(".episode-table .chosen")).to_contain_text("throughout")
    page.press("control-cursor", "ArrowRight")
    expect(cursor).to_contain_text("Cursor: 40–44 s")
    page.button("Play").click()
    expect(cursor).not_to_contain_text(re.compile("Cursor: 4[02]–"))
    page.button("Pause").click()
    expect(page.button("Play")).to_be_visible()

    notes = mne.read_annotations(page.download("Annotations (for MNE)", tmp_path))
    assert sum(text.startswith("rhythm") for text in notes.description) == 2
    page.page.get_by_text("All episodes").click()
    page.page.locator(".episode-table").get_by_role("button", name="Theta").click()
    expect(cursor).to_contain_text(re.compile(r"Cursor: 1[3-7]\d–"))
    page.button("Open all channels in Signals").click()
    page.until("traces", "x_range.start > 115")


def test_a_long_track_fills_in_and_can_be_cancelled_and_started_again(visit):
    command = ("tests.ui.held_server", "serve", "--no-browser")
    with served(command=command, PYTHONPATH=str(ROOT)) as held:
        page = visit("?example=episode&tab=Time", url=held.url)

        def seconds_drawn():
            cells, width = (page.column("time-frequency", "excess", c) for c in ("image", "dw"))
            return np.isfinite(cells).any(axis=0).mean() * width[0]

        assert 10 < seconds_drawn() < 60
        expect(page.page.locator(".tabs progress")).to_be_visible()
        page.button("Cancel").click()
        page.says("Stopped before the end")
        expect(page.button("Cancel")).to_be_hidden()
        assert 10 < seconds_drawn() < 60
        page.button("Start again").click()
        expect(page.page.locator(".episodes")).to_contain_text("strongest at T8, then F7")
        expect(page.button("Play")).to_be_enabled()
        assert seconds_drawn() > 230
        page.page.goto("about:blank")  # or it would complain of the server's end
