from dataclasses import replace
from urllib.parse import parse_qs

import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from lspca_dashboard.state.address import open_query, to_query
from lspca_dashboard.state.choices import TABS, Choices, Moment, Settings, Viewpoint
from lspca_dashboard.state.fields import fields_of, from_field
from lspca_dashboard.state.fits import FitState
from lspca_dashboard.state.lessons import LESSONS
from lspca_dashboard.state.origins import EXAMPLES, Example
from lspca_dashboard.state.recipes import Recipe
from lspca_dashboard.state.workspace import Workspace
from lspca_dashboard.tabs.signals.state import SignalsState
from lspca_dashboard.tabs.time.state import TimeState

from lspca.plots.heatmap import PARTS
from lspca.traces.montages import MONTAGES
from lspca.traces.pager import MOST_GAIN, PAGE_LENGTHS, Display

REALS = st.floats(-1e6, 1e6)
RANGES = st.none() | st.tuples(REALS, REALS).map(lambda ends: tuple(sorted(ends)))
NAME = st.text("AOz1 &=+-%/é", min_size=1, max_size=5)
NAMES = st.lists(NAME, max_size=3).map(tuple)
# What can be typed into a field or picked from it, besides its declared choices.
TEXTS = {
    "channels": [["O1", "O2"]],
    "bad_channels": [[], ["C3"]],
    "span": [["eyes closed"], ["T1", "T2"]],
    "reject": [[], ["flat", "glitches"]],
    "reference": ["Cz"],
    "after_event": ["0.5-4", "-1-2"],
    "reject_spans": ["10-12.5, 40.1234567-41"],
    "positions": ["biosemi64"],
    "n_tapers": ["7"],
    "tau": ["0", "0.25"],
    **{name: ["off", "2.5"] for name in ("highpass", "notch", "fmin", "fmax")},
    **{name: ["8", "1234.5678"] for name in ("tmin", "tmax", "bandwidth", "segment", "window")},
}


def arguments(stage, **always):
    def values(option):
        texts = [*option.choices, *TEXTS.get(option.name, ())]
        return st.sampled_from([v for text in texts if (v := from_field(option, text)) is not ...])

    options = {option.name: values(option) for option in fields_of(stage)}
    always |= {"background": options.pop("background")} if stage == "fit" else {}
    return st.fixed_dictionaries(always, optional=options)


ANALYSES = st.builds(
    Settings,
    st.builds(
        Recipe,
        st.builds(
            Example,
            st.sampled_from(list(EXAMPLES)),
            st.dictionaries(st.just("seed"), st.integers(0, 99)),
        ),
        prepare=arguments("prepare"),
        spectrum=arguments("spectrum"),
        fit=arguments("fit", s=st.integers(1, 64), theta=st.floats(0, 1)),
    ),
    track=arguments("track"),
)
DISPLAYS = st.builds(
    Display,
    start=st.none() | REALS,
    pages=st.sampled_from(PAGE_LENGTHS),
    montage=st.sampled_from([None, *MONTAGES]),
    channel_set=st.integers(0, 9),
    gain=st.integers(-MOST_GAIN, MOST_GAIN),
    rebuilt=st.none() | st.booleans(),
    marked=NAMES,
    marked_for=st.just("") | NAME,
    cursor=st.none() | REALS,
)
VIEWS = st.builds(
    Viewpoint,
    **dict.fromkeys(("focus", "zoom", "rows", "times"), RANGES),
    component=st.integers(1, 8),
    channel=st.just("") | NAME,
    display=DISPLAYS,
    spectra=NAMES,
    moment=st.none() | st.builds(Moment, REALS, REALS, st.booleans()),
    cursor=st.none() | REALS,
)
RECORDS = st.builds(
    Choices,
    ANALYSES,
    VIEWS,
    other=st.none() | ANALYSES,
    lesson=st.sampled_from([None, *LESSONS]),
    tab=st.sampled_from(TABS),
    part=st.sampled_from(list(PARTS)),
    threshold=st.floats(0, 1),
    topic=st.integers(0, 9),
    **dict.fromkeys(("matched", "linked", "relative", "all_channels"), st.booleans()),
)


@settings(max_examples=60)
@given(RECORDS)
def test_any_record_comes_back_from_its_link(choices):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(FitState, "follow", lambda *_: None)  # nothing need be fitted
        sender, visitor = (Workspace(lambda *_: None) for _ in range(2))
        sender.start(choices)
        open_query(visitor, parse_qs(to_query(sender)[1:]))
    assert visitor.error is None
    assert replace(visitor.choices, group=None) == choices


def test_a_link_reproduces_the_view(main, workspace, loop, follow_link):
    workspace.set_arguments(
        "main", "prepare", bad_channels=[], reject=["flat"], highpass=None, detrend=True
    )
    workspace.set_arguments("main", "spectrum", method="dpss", n_tapers=7)
    workspace.set_arguments("main", "fit", start="lowest", truncation="unweighted")
    loop.settle(workspace)
    for name, value in {"s": 4, "eta": 31, "theta": 0.35}.items():
        workspace.move("main", name, value)
    workspace.focus_on((0.1, 0.2))
    workspace.update(tab="Signals", part="phase", matched=False)
    loop.settle(workspace)

    assert main.result.method.items() >= {("start", "lowest"), ("truncation", "unweighted")}
    visitor = follow_link(workspace)
    xr.testing.assert_identical(visitor.main.result.fit, main.result.fit)
    choices = visitor.choices
    assert (choices.tab, choices.part, choices.matched) == ("Signals", "phase", False)
    assert visitor.view.focus == (0.1, 0.2)


def test_a_link_holds_each_tabs_own_controls(eeg, workspace, loop, follow_link):
    viewer, band = workspace.state(SignalsState), eeg.result.bands[-1]
    workspace.focus_on((band.peak, band.peak))
    workspace.state(TimeState).enter(fields_of("track")[0], "8")
    viewer.turn(2)
    workspace.update(threshold=0.85, tab="Signals")
    loop.settle(workspace)

    visitor = follow_link(workspace)
    assert visitor.choices.threshold == 0.85
    chosen = visitor.main.result.band_at(visitor.view.focus)
    assert (chosen.label, chosen.limits, chosen.row.name) == (
        band.label,
        band.limits,
        band.row.name,
    )
    pages = visitor.state(SignalsState)
    loop.settle(visitor)
    assert pages.shown.page.window == viewer.shown.page.window == (20, 30)
    timeline = visitor.state(TimeState)
    visitor.update(tab="Time")
    loop.settle(visitor)
    assert timeline.tracked.picture.view.window == 8


def test_a_users_file_leaves_no_trace_in_the_url(workspace, loop, table):
    workspace.open_files("main", [table()])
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
        "lesson=99",
        "cursor=nan",
        "moment=3",
        "traces.gain=999",
        "group.s=0",
        "other.example=rest.edf",
    ],
)
def test_a_bad_link_opens_the_default_and_says_so(workspace, query):
    open_query(workspace, parse_qs(query))
    assert "The link cannot be used" in workspace.error.message
    assert workspace.choices.main.recipe.origin == EXAMPLES["eeg"]
    assert not workspace.choices.main.recipe.prepare
