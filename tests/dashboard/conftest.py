import queue
from urllib.parse import parse_qs

import pandas as pd
import pytest
from lspca_dashboard.state.address import open_query, to_query
from lspca_dashboard.state.choices import Choices, Settings
from lspca_dashboard.state.origins import Example
from lspca_dashboard.state.recipes import Recipe
from lspca_dashboard.state.workspace import Workspace

import lspca


class Loop:
    """Stands in for a session's event loop: callbacks run in the test's thread, when it asks."""

    def __init__(self):
        self.callbacks = queue.Queue()

    def __call__(self, callback, delay=0.0):
        self.callbacks.put(callback)

    def until(self, condition):
        while not condition():
            self.callbacks.get(timeout=240)()

    def settle(self, workspace):
        """Finish all its work, and give the main result."""
        self.until(lambda: not workspace.busy and self.callbacks.empty())
        return workspace.main.result


@pytest.fixture
def loop():
    return Loop()


@pytest.fixture
def new_tab(loop):
    opened = []

    def open_tab(browser=None):
        opened.append(Workspace(loop, browser))
        return opened[-1]

    yield open_tab
    for tab in opened:
        tab.close()
        loop.settle(tab)  # so that no worker runs on into another test


@pytest.fixture
def workspace(new_tab):
    return new_tab()


@pytest.fixture
def main(workspace, loop):
    """The workspace's main fit, of a small simulation."""
    example = Example("paper", {"p": 12, "n": 256, "c": 1})
    workspace.start(
        Choices(Settings(Recipe(example, fit={"d": 1, "s": 5, "eta": 50, "theta": 0.6})))
    )
    loop.settle(workspace)
    return workspace.main


@pytest.fixture
def eeg(workspace, loop):
    """The same of a short EEG with a few rhythms, where eta is left to the program."""
    few = {"channels": ["Fz", "Cz", "C5", "Pz", "O1", "Oz", "O2"], "tmax": 30}
    workspace.start(Choices(Settings(Recipe(Example("eeg"), prepare=few, fit={"d": 1, "s": 4}))))
    loop.settle(workspace)
    return workspace.main


@pytest.fixture
def reload(new_tab, loop):
    """Gives the tab that takes this one's place."""

    def again(tab):
        reloaded = new_tab(tab.browser)
        tab.close()
        reloaded.start(tab.browser.snapshot(tab.number).choices)
        loop.settle(reloaded)
        return reloaded

    return again


@pytest.fixture
def follow_link(new_tab, loop):
    """Gives the tab of another browser that was sent this one's link."""

    def visit(tab):
        visitor = new_tab()
        open_query(visitor, parse_qs(to_query(tab)[1:]))
        loop.settle(visitor)
        assert visitor.error is None
        return visitor

    return visit


@pytest.fixture
def table(tmp_path):
    """Write a simulated CSV that states no rate."""

    def write(name="table.csv", p=8, n=512, seed=0):
        x = lspca.simulate(p=p, n=n, c=1, seed=seed)
        pd.DataFrame(x.values, columns=x["channel"].values).to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return write


@pytest.fixture
def upload(loop, table):
    """Send a table, or else this content, as a browser does. Gives the recording then chosen."""

    def send(tab, name="table.csv", side="main", content=None, **simulation):
        content = table(name, **simulation).read_bytes() if content is None else content
        tab.uploads.begin()
        tab.uploads.receive(name, content, first=True)
        tab.open_files(side, tab.uploads.finish())
        loop.settle(tab)
        chosen = getattr(tab.choices, side)
        return chosen and chosen.recipe.origin

    return send
