"""Links, Back and Forward, undo, and two tabs of one browser."""

import re

from playwright.sync_api import expect

from tests.ui.browser import Dashboard
from tests.ui.test_explore import SMALL
from tests.ui.test_keeping import notes_of


def test_back_returns_to_the_last_tab_or_recording_and_undo_to_the_last_values(visit):
    page = visit(SMALL)
    source = page.page.locator(".header .source")
    page.pick("Recording", "Simulated EEG, eyes open")
    expect(source).to_have_text("Simulated EEG, eyes open")
    page.page.go_back()
    page.shows("d = 1, ŝ = 5, η = 50, θ = 0.60")  # as the link said, though nothing was changed
    length = page.page.evaluate("history.length")

    expect(page.button("Undo")).to_be_disabled()
    page.press("control-eta", "PageUp")
    page.shows("η = 60,")
    page.press("control-s", "ArrowRight")
    page.shows("ŝ = 6, η = 60,")
    page.page.keyboard.press("Control+z")
    page.shows("ŝ = 5, η = 60,")
    page.button("Undo").click()
    page.shows("ŝ = 5, η = 50,")
    expect(page.page.locator(".control-eta input")).to_have_value("50")
    page.button("Redo").click()
    page.shows("ŝ = 5, η = 60,")
    page.page.keyboard.press("Control+y")
    page.shows("ŝ = 6, η = 60,")
    expect(page.button("Redo")).to_be_disabled()
    page.press("control-s", "ArrowRight")
    expect(page.page).to_have_url(re.compile("&s=7&"))
    assert page.page.evaluate("history.length") == length

    page.tab("Learn")
    expect(page.page).to_have_url(re.compile("tab=Learn"))
    page.pick("Recording", "Simulated resting EEG")
    expect(page.page).to_have_url(re.compile("example=eeg"))
    page.page.go_back()
    expect(source).to_have_text("The paper's simulation")
    page.shows("d = 1, ŝ = 7, η = 60")
    page.page.go_back()
    page.is_on("Explore")
    page.page.go_forward()
    page.is_on("Learn")
    expect(page.page).to_have_url(re.compile("example=paper.*&s=7&.*tab=Learn"))


def test_a_link_brings_back_each_tabs_controls(visit):
    page = visit("?example=eyes-closed&tab=Time")
    page.type("option-track-window", "8")
    expect(page.page).to_have_url(re.compile("track.window=8"))
    page.tab("Signals")
    expect(page.page.locator(".trace-position")).to_contain_text("0–10 s")
    page.page.keyboard.press("ArrowRight")
    expect(page.page.locator(".trace-position")).to_contain_text("10–20 s")
    page.tab("Background")
    page.page.get_by_label("Relative power").first.click()
    page.tab("Coherence")
    page.pick("Band", "Beta")
    page.page.get_by_role("slider", name="Weakest link").press("ArrowRight")
    expect(page.page).to_have_url(re.compile(r"threshold=0\.55.*focus="))
    band = page.page.get_by_role("combobox", name="Band").inner_text()

    linked = visit("?" + page.page.url.partition("?")[2])
    expect(linked.page.get_by_role("combobox", name="Band")).to_have_text(band)
    expect(linked.page.get_by_role("slider", name="Weakest link")).to_have_value("0.55")
    linked.tab("Background")
    expect(linked.page.get_by_label("Relative power").first).to_be_checked()
    linked.tab("Signals")
    expect(linked.page.locator(".trace-position")).to_contain_text("10–20 s")
    linked.tab("Time")
    expect(linked.page.locator(".option-track-window input")).to_have_value("8")


def test_two_tabs_write_one_note(chromium, server):
    with chromium.new_context() as browser:
        tabs = [Dashboard(browser.new_page(), server.url) for _ in range(2)]
        for tab in tabs:
            tab.page.goto(server.url + SMALL + "&tab=Export")
            tab.shows("d = ")
        first, second = map(notes_of, tabs)
        first.press_sequentially("Alpha.")
        expect(second).to_have_value("Alpha.")
        second.press("End")
        second.press_sequentially(" Left.")
        expect(first).to_have_value("Alpha. Left.")
        expect(second).to_have_value("Alpha. Left.")


def test_a_page_that_does_not_open_says_so_and_tries_again(chromium, server):
    with chromium.new_page() as tab:
        page, sockets = Dashboard(tab, server.url), []

        def ignore_the_first(socket):
            sockets.append(socket)
            if sockets[1:]:
                socket.connect_to_server()

        def has_asked():
            assert sockets

        tab.route_web_socket(re.compile("/ws"), ignore_the_first)
        tab.clock.install()
        tab.goto(server.url + SMALL)
        page.eventually(has_asked)
        tab.clock.fast_forward(30_000)
        expect(tab.locator(".connection")).to_have_text("The page has not opened. Trying again…")
        page.shows("ŝ = 5")
        expect(tab.locator(".connection")).to_have_count(0)
