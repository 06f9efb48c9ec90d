"""Links made with a release keep showing what they showed. Never take from these lists."""

from urllib.parse import parse_qs

import pytest
from lspca_dashboard.state.address import open_query


@pytest.mark.parametrize(
    ("query", "stage", "expected"),
    [
        ("prepare.channels=O1&prepare.channels=O2", "prepare", {"channels": ["O1", "O2"]}),
        ("prepare.bad_channels=-", "prepare", {"bad_channels": []}),
        ("prepare.bad_channels=C3", "prepare", {"bad_channels": ["C3"]}),
        ("prepare.tmin=1&prepare.tmax=30.5", "prepare", {"tmin": 1, "tmax": 30.5}),
        ("prepare.span=T1", "prepare", {"span": "T1"}),
        ("prepare.highpass=off&prepare.notch=50", "prepare", {"highpass": None, "notch": 50}),
        ("prepare.fmin=2,5&prepare.fmax=off", "prepare", {"fmin": 2.5, "fmax": None}),
        ("prepare.reference=Average", "prepare", {"reference": "average"}),
        ("prepare.reference=As+recorded", "prepare", {"reference": None}),
        ("prepare.standardize=Yes", "prepare", {"standardize": True}),
        ("prepare.detrend=No", "prepare", {"detrend": False}),
        ("prepare.reject=flat&prepare.reject=spikes", "prepare", {"reject": ["flat", "spikes"]}),
        ("prepare.positions=None", "prepare", {"positions": None}),
        ("prepare.positions=biosemi64", "prepare", {"positions": "biosemi64"}),
        ("spectrum.method=Slepian+tapers+(DPSS)", "spectrum", {"method": "dpss"}),
        ("spectrum.method=Lag+window", "spectrum", {"method": "lag"}),
        ("spectrum.bandwidth=1&spectrum.segment=4", "spectrum", {"bandwidth": 1, "segment": 4}),
        ("spectrum.n_tapers=7", "spectrum", {"n_tapers": 7}),
    ],
)
def test_a_key_sets_its_argument(workspace, query, stage, expected):
    open_query(workspace, parse_qs(f"example=eeg&{query}"))
    assert getattr(workspace.choices.main.recipe, stage) == expected


def test_a_link_sets_the_simulation_the_sliders_and_the_view(workspace, loop):
    query = "example=paper&p=8&n=256&c=2&seed=4&d=2&s=5&eta=40&theta=0.2"
    open_query(workspace, parse_qs(f"{query}&part=phase&matched=False&focus=0.1&focus=0.2"))
    loop.settle(workspace)
    settings = workspace.main.result.fit.attrs["settings"]
    assert settings["simulate"] == {"p": 8, "n": 256, "c": 2, "seed": 4}
    assert settings["fit"] == {"d": 2, "s": 5, "eta": 40, "theta": 0.2}
    choices = workspace.choices
    assert (choices.part, choices.matched, choices.view.focus) == ("phase", False, (0.1, 0.2))


def test_a_link_to_the_eeg_means_the_papers_rule(workspace, loop):
    open_query(workspace, parse_qs("example=eeg&d=2&s=8&eta=60&theta=0.6&prepare.tmax=20"))
    loop.settle(workspace)
    fit = workspace.main.result.fit
    power = fit["eigenvalues"].sum("component")
    assert power[fit["selected"]].min() >= power[~fit["selected"]].max()


@pytest.mark.parametrize(
    "tab", ["Explore", "Signals", "Coherence", "Stability", "Compare", "Learn", "Export"]
)
def test_a_link_opens_its_tab(workspace, tab):
    open_query(workspace, parse_qs(f"example=paper&p=8&n=256&tab={tab}"))
    assert workspace.choices.tab == tab
