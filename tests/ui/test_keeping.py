import re

import numpy as np
from playwright.sync_api import expect

from benchmarks.harness import served
from benchmarks.recordings import write_simulated_edf
from tests.ui.browser import Dashboard
from tests.ui.relay import Relay
from tests.ui.test_explore import BARE

NOTES = "Slow <b>waves</b> on the left"


def notes_of(page):
    page.tab("Export")
    return page.page.get_by_label("Your notes").first


def test_no_work_is_lost_and_none_reaches_another_browser(chromium, tmp_path):
    first, second = (
        write_simulated_edf(tmp_path / f"{name}.edf", seed=seed, seconds=20)
        for seed, name in enumerate(["first", "second"])
    )
    with (
        Relay() as relay,
        served("--allow-origin", f"127.0.0.1:{relay.own_port}") as server,
        chromium.new_context(viewport={"width": 1440, "height": 900}) as browser,
        chromium.new_context() as strangers,
    ):
        relay.port = server.port
        page = Dashboard(browser.new_page(), relay.url)
        source, banner = page.page.locator(".header .source"), page.page.locator(".connection")
        page.page.clock.install()
        page.page.goto(relay.url + BARE)
        page.says("for this browser alone, until 2 hours after you close the page")
        page.open(first)
        page.button("Spectrum").click()
        page.type("option-spectrum-n_tapers", "4")
        page.tab("Explore")
        page.press("control-s", "ArrowRight")
        page.shows("ŝ = 9")
        notes_of(page).fill(NOTES)

        page.open(second)
        page.shows("ŝ = 8")
        expect(notes_of(page)).to_have_value("")
        page.page.get_by_role("combobox", name="Recording").click()
        page.page.get_by_role("option", name="first.edf").click()
        expect(source).to_have_text("first.edf")
        expect(notes_of(page)).to_have_value(NOTES)
        page.shows("ŝ = 9")
        status = page.status.inner_text()

        page.page.reload()
        page.shows(status)
        assert page.page.url == relay.url
        expect(page.page.get_by_role("tab", selected=True)).to_have_text("Export")
        page.button("Spectrum").click()
        expect(page.page.locator(".option-spectrum-n_tapers input")).to_have_value("4")
        page.tab("Explore")
        drawn = page.column("lspca-power", "power", "y")
        assert not page.complaints

        relay.flowing.clear()
        page.page.clock.run_for(20_000)  # the silence after which the page speaks up
        expect(banner).to_contain_text("not answering")
        relay.flowing.set()
        expect(banner).to_have_count(0)
        relay.cut()
        expect(banner).to_contain_text("connection to the server is lost")
        page.picture("connection-lost")
        with page.page.expect_navigation():
            relay.port = server.port
        page.shows(status)
        np.testing.assert_array_equal(page.column("lspca-power", "power", "y"), drawn)
        expect(notes_of(page)).to_have_value(NOTES)

        # Not even a link that names this browser's session takes another one there.
        stranger = Dashboard(strangers.new_page(), relay.url)
        session = page.page.evaluate('document.body.innerHTML.match(/"token":"([^"]+)/)[1]')
        stranger.page.goto(f"{relay.url}?bokeh-token={session}", wait_until="commit")
        expect(stranger.page.locator(".header .source")).to_have_text("Simulated resting EEG")
        stranger.page.get_by_role("combobox", name="Recording").click()
        expect(stranger.page.get_by_role("option").first).to_have_text("Simulated resting EEG")
        stranger.page.close()

        assert len(server.uploads()) == 2
        with page.page.expect_navigation():
            page.button("Forget them now").click()
        assert not server.uploads()
        expect(source).to_have_text("Simulated resting EEG")
        expect(notes_of(page)).to_have_value("")
        assert not re.search("dashboard/|Callback failed", server.log.read_text())
