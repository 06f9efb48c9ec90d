import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

from benchmarks.harness import launch_chromium, served
from tests.conftest import SHARED_DATA
from tests.ui.browser import Dashboard


# A module each, as Playwright allows no second instance while one is open.
@pytest.fixture(scope="module")
def chromium():
    with sync_playwright() as playwright:
        yield launch_chromium(playwright)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """`lspca serve`, with a local copy of PhysioNet's pair where MNE would have put it."""
    data = tmp_path_factory.mktemp("mne_data")
    folder = data / "MNE-eegbci-data/files/eegmmidb/1.0.0/S001"
    folder.mkdir(parents=True)
    for path in SHARED_DATA.glob("edf/S001R0[12].edf"):
        shutil.copy(path, folder)
    with served(MNE_DATASETS_EEGBCI_PATH=str(data)) as running:
        yield running


@pytest.fixture
def visit(chromium, server):
    """Open the page on its first result. No visit may log an error or make an outside request."""
    opened = []

    def open_page(query="", size=(1440, 900), url=server.url):
        page = chromium.new_page(viewport={"width": size[0], "height": size[1]})
        opened.append(Dashboard(page, url))
        page.goto(url + query)
        opened[-1].shows("d = ")
        return opened[-1]

    logged = len(server.log.read_text())
    yield open_page
    complaints = [complaint for dashboard in opened for complaint in dashboard.complaints]
    for dashboard in opened:
        dashboard.page.close()
    assert not complaints
    log = server.log.read_text()[logged:]
    assert not re.search("dashboard/|Callback failed", log), log
