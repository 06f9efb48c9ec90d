"""What the page shows while it waits, which a browser passes through too quickly to look at."""

from lspca_dashboard.state.data import Recipe
from lspca_dashboard.state.sources import Example
from lspca_dashboard.views.curves import Curves
from lspca_dashboard.views.parts import Fragment, InSight
from lspca_dashboard.views.signals import Signals

OTHER = Recipe(Example("paper", {"p": 8, "n": 256, "c": 1, "seed": 1}))


def visible(part, kind):
    own = [part] if isinstance(part, kind) else []
    inner = [found for each in getattr(part, "objects", []) for found in visible(each, kind)]
    return own + inner if part.visible else []


def plots(view):
    panes = (each for each in visible(view.layout, object) if hasattr(each, "object"))
    return {name for pane in panes for name in pane.object.css_classes}


def text(view):
    return "".join(each.markup for each in visible(view.layout, Fragment))


def test_the_curves_of_another_recording_are_never_shown(study, workspace, loop):
    curves = Curves(workspace)
    curves.draw()
    loop.until(lambda: len(plots(curves)) == 4)
    study.open(OTHER)
    loop.until(lambda: study.result.recipe is OTHER)
    curves.draw()
    assert not plots(curves)
    loop.until(lambda: "curve-d" in plots(curves))


def test_signals_says_that_it_is_drawing_until_it_has_this_recordings_traces(
    study, workspace, loop
):
    signals, workspace.tab = Signals(workspace), "Signals"
    signals.draw()
    for _ in range(2):
        assert (plots(signals), "<progress" in text(signals)) == (set(), True)
        loop.until(lambda: workspace.viewer.shown)
        assert {"traces", "spectra"} <= plots(signals)
        assert "<progress" not in text(signals)
        study.open(OTHER)
        loop.until(lambda: not study.loading)


def test_plots_out_of_sight_wait_until_they_are_seen():
    soon, drawn = [], []
    sight = InSight(lambda callback, delay=0.0: None if delay else soon.append(callback))
    sight.draw(lambda: drawn.append("passed over"))
    sight.draw(lambda: drawn.append("newest"))
    assert (drawn, sight.behind) == ([], True)
    sight.seen = True
    soon.pop()()
    sight.draw(lambda: drawn.append("at once"))
    assert (drawn, sight.behind) == (["newest", "at once"], False)
