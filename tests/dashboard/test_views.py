"""What the page shows while it waits, which a browser passes through too quickly to look at."""

from lspca_dashboard.parts.layout import Fragment, WhenVisible
from lspca_dashboard.state.choices import Choices, Settings
from lspca_dashboard.state.origins import Example
from lspca_dashboard.state.recipes import Recipe
from lspca_dashboard.tabs.explore.curves import Curves
from lspca_dashboard.tabs.signals.state import SignalsState
from lspca_dashboard.tabs.signals.view import Signals

OTHER = Settings(Recipe(Example("paper", {"p": 8, "n": 256, "c": 1, "seed": 1})))


def visible(part, kind):
    own = [part] if isinstance(part, kind) else []
    inner = [found for each in getattr(part, "objects", []) for found in visible(each, kind)]
    return own + inner if part.visible else []


def plots(view):
    panes = (each for each in visible(view.layout, object) if hasattr(each, "object"))
    return {name for pane in panes for name in pane.object.css_classes}


def text(view):
    return "".join(each.markup for each in visible(view.layout, Fragment))


def keep_drawn(workspace, draw):
    """As the page does for the tab in view."""
    draw()
    workspace.param.watch(lambda _event: workspace.is_switching or draw(), "changed")


def test_the_curves_of_another_recording_are_never_shown(main, workspace, loop):
    curves = Curves(workspace)
    keep_drawn(workspace, lambda: curves.draw(main.result))
    loop.settle(workspace)
    assert plots(curves) >= {"curve-d", "curve-eta", "curve-s", "curve-theta"}
    workspace.start(Choices(OTHER))
    loop.until(lambda: not workspace.is_switching)
    assert not plots(curves)
    loop.settle(workspace)
    assert "curve-d" in plots(curves)


def test_signals_says_that_it_is_drawing_until_it_has_this_recordings_traces(main, workspace, loop):
    workspace.update(tab="Signals")
    signals = Signals(workspace)
    keep_drawn(workspace, signals.draw)
    for _ in range(2):
        assert (plots(signals), "<progress" in text(signals)) == (set(), True)
        loop.until(lambda: workspace.state(SignalsState).shown)
        assert {"traces", "spectra"} <= plots(signals)
        assert "<progress" not in text(signals)
        workspace.start(Choices(OTHER, tab="Signals"))
        loop.until(lambda: not workspace.is_switching)


def test_plots_out_of_sight_wait_until_they_are_seen():
    soon, drawn = [], []
    sight = WhenVisible(lambda callback, delay=0.0: None if delay else soon.append(callback))
    sight.draw(1, lambda: drawn.append("passed over"))
    sight.draw(2, lambda: drawn.append("newest"))
    assert drawn == []
    sight.seen = True
    soon.pop()()
    assert drawn == ["newest"]
    sight.draw(3, lambda: drawn.append("at once"))
    sight.draw(3, lambda: drawn.append("unchanged"))
    assert drawn == ["newest", "at once"]
