from urllib.parse import parse_qs

import pytest
import xarray as xr
from lspca_dashboard.state.address import open_query, to_query
from lspca_dashboard.state.sources import EXAMPLES
from lspca_dashboard.state.workspace import Workspace


def test_a_link_reproduces_the_view(study, workspace, loop):
    study.adjust("prepare", bad_channels=[], reject=["flat"], highpass=None, detrend=True)
    study.adjust("spectrum", method="dpss", n_tapers=7)
    study.adjust("fit", start="lowest", truncation="unweighted")
    loop.settle(workspace)
    study.param.update(s=4, eta=31, theta=0.35, focus=(0.1, 0.2))
    workspace.param.update(tab="Signals", part="phase", matched=False)
    loop.settle(workspace)

    assert study.result.method.items() >= {("start", "lowest"), ("truncation", "unweighted")}
    visitor = Workspace(loop)
    open_query(visitor, parse_qs(to_query(workspace)[1:]))
    loop.settle(visitor)
    xr.testing.assert_identical(visitor.main.result.fit, study.result.fit)
    assert (visitor.tab, visitor.part, visitor.matched) == ("Signals", "phase", False)
    assert visitor.main.focus == (0.1, 0.2)


def test_a_users_file_leaves_no_trace_in_the_url(workspace, loop, table):
    workspace.open_files(workspace.main, [table()])
    loop.settle(workspace)
    assert to_query(workspace) == ""
    workspace.dark = True
    assert to_query(workspace) == "?theme=dark"


@pytest.mark.parametrize(
    "query",
    [
        "example=rest.edf",
        "example=paper&n=1e9",
        "example=paper&p=7.5",
        "s=many",
        "d=0",
        "tab=Nowhere",
        "matched=perhaps",
        "prepare.positions=places.csv",
        "fit.start=middle",
        "spectrum.method=matrices",
    ],
)
def test_a_bad_link_opens_the_default_and_says_so(workspace, query):
    open_query(workspace, parse_qs(query))
    assert "The link cannot be used" in workspace.main.error
    assert workspace.main.recipe.source == EXAMPLES["eeg"]
    assert not workspace.main.recipe.prepare
