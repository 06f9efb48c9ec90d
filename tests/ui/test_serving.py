import asyncio
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
from playwright.sync_api import expect

from benchmarks.classroom import lesson
from benchmarks.harness import served
from benchmarks.recordings import write_simulated_edf
from benchmarks.visitor import Visitor
from tests.ui.browser import Dashboard
from tests.ui.test_explore import SMALL


def run(coroutine):
    """In a thread of its own, as Playwright keeps an event loop running in this one."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, coroutine).result()


def test_visitors_get_their_own_fits_and_leave_no_upload_behind(server, tmp_path):
    files = [
        write_simulated_edf(tmp_path / f"visitor-{seed}.edf", seed=seed, seconds=10)
        for seed in range(4)
    ]
    outcomes = run(lesson(server, files, moves=3))
    assert [outcome.faults for outcome in outcomes] == [[]] * 4
    deadline = time.monotonic() + 180
    while server.uploads() and time.monotonic() < deadline:
        time.sleep(0.5)
    assert not server.uploads()


def test_a_visitor_cannot_name_a_path_on_the_server(server, tmp_path):
    private = write_simulated_edf(tmp_path / "private.edf", seconds=10)
    (tmp_path / "text").write_text(str(private))

    async def try_to_name_it():
        query = f"?example={private}&file={private}&prepare.positions={private}"
        visitor = await Visitor.arrive(server, query)
        await visitor.sees("error", "The link cannot be used")
        visitor.upload(tmp_path / "text", name=str(private))
        await visitor.sees("error", "private.edf ")
        await visitor.leave()
        return visitor.seen["source"]

    assert set(run(try_to_name_it())) == {"Simulated resting EEG"}
    assert private.stat().st_size > 100_000


def test_the_server_listens_on_loopback_only(server):
    sockets = psutil.Process(server.pid).net_connections()
    assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


def test_a_password_keeps_others_out(chromium, tmp_path):
    recording = write_simulated_edf(tmp_path / "rest.edf", seconds=10)
    (tmp_path / "users.json").write_text('{"class": "rhythm"}')
    with served(recording, "--basic-auth", tmp_path / "users.json") as guarded:
        page = Dashboard(chromium.new_page(), guarded.url)
        for password in ("wrong", "rhythm"):
            page.page.goto(guarded.url)
            assert "/login" in page.page.url
            page.page.get_by_placeholder("username").fill("class")
            page.page.get_by_placeholder("password").fill(password)
            with page.page.expect_navigation():
                page.button("Login").click()
        expect(page.page.locator(".header .source")).to_have_text("rest.edf")
        page.page.close()


def test_panel_serve_dashboard(visit):
    folder = Path(__file__).parents[2] / "dashboard"
    with served(folder, "--address", "127.0.0.1", command=("panel", "serve")) as plain:
        page = visit("dashboard" + SMALL, url=f"http://localhost:{plain.port}/")
        page.press("control-s", "ArrowRight")
        page.shows("ŝ = 6")
        page.page.goto("about:blank")
