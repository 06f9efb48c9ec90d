import asyncio
import random
import subprocess
import sys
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

ROOT = Path(__file__).parents[2]
PYTHON_CLIENT = """
import sys, time
import lspca_dashboard.app
from bokeh.client import pull_session

link = {"url": sys.argv[1], "session_id": "client", "arguments": {"example": "paper", "p": "8"}}
while True:
    with pull_session(**link) as session:
        if any("d = " in getattr(model, "markup", "") for model in session.document.models):
            break
    time.sleep(2)
"""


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

    def left():  # other tests' browsers have theirs kept for them
        return [path for path in server.uploads() if path.name.startswith("visitor-")]

    while left() and time.monotonic() < deadline:
        time.sleep(0.5)
    assert not left()


def test_changes_arrive_in_order_however_fast_a_visitor_clicks():
    async def hurry(server, seed):
        rng = random.Random(seed)
        visitor = await Visitor.arrive(server, SMALL)
        for _ in range(16):
            match rng.randrange(3):
                case 0:
                    visitor.turn_to(rng.choice([0, 0, 1, 2]))
                case 1:
                    visitor.move("s", rng.randint(2, 7))
                case 2:
                    visitor.click("findings", f"band:{rng.uniform(0.05, 0.25)}")
            await asyncio.sleep(rng.choice([0, 0.02, 0.1, 0.3]))
        visitor.move("s", 8)
        await visitor.sees("status", "ŝ = 8")
        await visitor.leave()
        return visitor.seen["error"]

    async def three_at_once(server):
        return await asyncio.gather(*(hurry(server, seed) for seed in range(3)))

    command = ("tests.ui.slow_server", "serve", "--no-browser")
    with served(command=command, PYTHONPATH=str(ROOT)) as slow:
        assert run(three_at_once(slow)) == [[]] * 3
        assert "RuntimeError" not in slow.log.read_text()


def test_bokehs_python_client_gets_a_result(server):
    command = [sys.executable, "-c", PYTHON_CLIENT, server.url]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=180)
    assert ended.returncode == 0, ended.stderr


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
            page.page.locator("[name=username]").fill("class")
            page.page.locator("[name=password]").fill(password)
            with page.page.expect_navigation():
                page.page.locator("[type=submit]").click()
        expect(page.page.locator(".header .source")).to_have_text("rest.edf")
        page.press("control-s", "ArrowRight")
        page.shows("ŝ = 9")
        page.page.reload()
        page.shows("ŝ = 9")
        page.page.close()


def test_panel_serve_dashboard(visit):
    flags = ["--address", "127.0.0.1", "--warm"]
    with served(ROOT / "dashboard", *flags, command=("panel", "serve")) as plain:
        page = visit("dashboard" + SMALL, url=f"http://localhost:{plain.port}/")
        page.press("control-s", "ArrowRight")
        page.shows("ŝ = 6")
        page.page.goto("about:blank")
        assert list(plain.scratch.glob("lspca-server-*"))  # where its uploads go
