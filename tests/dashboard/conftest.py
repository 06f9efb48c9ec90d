import queue
import threading

import pandas as pd
import pytest
from lspca_dashboard.state.data import Recipe
from lspca_dashboard.state.sources import Example
from lspca_dashboard.state.workspace import Workspace

import lspca


class Loop:
    """Stands in for a session's event loop: callbacks run in the test's thread, when it asks."""

    def __init__(self):
        self.callbacks = queue.Queue()

    def __call__(self, callback, delay=0.0):
        if delay:
            threading.Timer(0.01, self.callbacks.put, [callback]).start()
        else:
            self.callbacks.put(callback)

    def until(self, condition):
        while not condition():
            self.callbacks.get(timeout=240)()

    def settle(self, workspace):
        self.until(
            lambda: not (workspace.main.busy or workspace.other.busy) and self.callbacks.empty()
        )


@pytest.fixture
def loop():
    return Loop()


@pytest.fixture
def workspace(loop):
    opened = Workspace(loop)
    yield opened
    opened.close()
    loop.settle(opened)  # so that no worker runs on into another test


@pytest.fixture
def study(workspace, loop):
    """The main study, on a small simulation."""
    example = Example("paper", {"p": 12, "n": 256, "c": 1})
    workspace.main.open(Recipe(example), {"d": 1, "s": 5, "eta": 50, "theta": 0.6})
    loop.settle(workspace)
    return workspace.main


@pytest.fixture
def table(tmp_path):
    """Write a simulated CSV that states no rate."""

    def write(name="table.csv", p=8, n=512, seed=0):
        x = lspca.simulate(p=p, n=n, c=1, seed=seed)
        pd.DataFrame(x.values, columns=x["channel"].values).to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return write
