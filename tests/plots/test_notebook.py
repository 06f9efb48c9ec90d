import holoviews as hv
import numpy as np
import pandas as pd
import panel as pn
import pytest
from bokeh.models import LogScale, Plot

import lspca
from lspca import plots

hv.extension("bokeh")


@pytest.fixture(scope="module")
def results():
    x = lspca.prepare(lspca.simulate_eeg(seconds=10), channels=["Fz", "C5", "Cz", "O1", "Oz", "O2"])
    spec = lspca.spectrum(x)
    fit = lspca.fit(spec, d=2, s=3, eta=30, theta=0.6)
    tracked = lspca.track(x)
    people = [lspca.simulate(p=6, n=256, seed=seed) for seed in range(8)]
    ages = pd.DataFrame({"age": range(20, 60, 5)})
    return {
        "effect": (lspca.fit_study(people, ages, by="age", s=3, theta=0.6, permutations=100),),
        "episodes": (tracked,),
        "sources": (lspca.sources(x, 8, 13),),
        "channels_over_time": (tracked, 9, 11),
        "loadings": (fit, "phase"),
        "power": (fit,),
        "scalp_maps": (fit,),
        "ranked_channels": (fit, 9, 11),
        "channel_loading": (fit, "Oz"),
        "spectra": (spec,),
        "traces": (x, lspca.reconstruct(x, fit)),
        "coherence_matrix": (fit, 9, 11),
        "coherence_links": (fit, 9, 11),
        "distance": (fit, lspca.classical(spec, d=2)),
        "scree": (fit,),
        "information_criteria": (fit,),
        "cross_validation": (lspca.tune(spec), "theta"),
        "stability": (fit, lspca.stability(spec, fit, n_resamples=4)),
    }


@pytest.mark.parametrize("name", plots.__all__)
def test_every_plot_renders_with_data(results, name):
    plot = getattr(plots, name)(*results[name])
    assert isinstance(plot, hv.Overlay | hv.Layout)
    # A notebook shows a HoloViews object through this pane.
    models = pn.pane.HoloViews(plot).get_root().references()
    sources = [model.data_source for model in models if hasattr(model, "glyph") and model.name]
    assert any(len(column) for source in sources for column in source.data.values())


def figures_of(plot):
    return list(hv.render(plot, backend="bokeh").select({"type": Plot}))


@pytest.mark.parametrize("name", plots.__all__)
def test_options_reach_the_figure(results, name, caplog):
    plot = getattr(plots, name)(*results[name])
    options = hv.opts.Overlay(
        title="Mine", xlim=(2, 3), ylim=(1, 4), xlabel="Across", ylabel="Up", width=300, height=222
    )
    is_layout = isinstance(plot, hv.Layout)
    figures = figures_of(plot.opts(options) if is_layout else plot.opts(**options.kwargs))
    for figure in figures:
        assert (figure.title.text, figure.width, figure.height) == ("Mine", 300, 222)
        assert (figure.x_range.start, figure.x_range.end) == (2, 3)
        assert sorted([figure.y_range.start, figure.y_range.end]) == [1, 4]
        assert [(a.axis_label, a.visible) for a in figure.axis] == [("Across", 1), ("Up", 1)]
    assert figures
    assert not caplog.records  # HoloViews only logs a hook or an option that failed


@pytest.mark.parametrize("name", plots.__all__)
def test_a_plot_keeps_its_frame_beside_and_under_another(results, name):
    def frames(plot):
        ranges = [(f, f.x_range, f.y_range) for f in figures_of(plot)]
        return {
            repr([f.height, f.xaxis.axis_label, x.start, x.end, y.start, y.end])
            for f, x, y in ranges
        }

    plot, mark = getattr(plots, name)(*results[name]), hv.Points([(1.0, 1.0)], ["x", "y"])
    alone = frames(plot)
    assert frames(plot + plots.scree(results["scree"][0])) >= alone
    assert frames(plot * mark) == alone
    drawn = [r.data_source.data for r in figures_of(plot * mark)[0].renderers if not r.name]
    assert [(list(data["x"]), list(data["y"])) for data in drawn] == [([1], [1])]


def test_ticks_styles_and_slices_are_the_users(results):
    fit = results["power"][0]
    (figure,) = figures_of(plots.loadings(fit).opts(xticks=[5, 10], xformatter="%.1f", logx=True))
    assert (figure.xaxis[0].ticker.ticks, figure.xaxis[0].formatter.format) == ([5, 10], "%.1f")
    assert isinstance(figure.x_scale, LogScale)
    assert figure.y_range.start > figure.y_range.end
    (figure,) = figures_of(plots.power(fit).opts(hv.opts.Curve(color="red")).select(x=(8, 12)))
    curve = figure.select_one({"name": "power"})
    assert curve.glyph.line_color == "red"
    assert 8 <= min(curve.data_source.data["x"]) < max(curve.data_source.data["x"]) < 12


def test_each_bar_is_labelled_once(results):
    (figure,) = figures_of(plots.ranked_channels(*results["ranked_channels"]))
    ticker = figure.xaxis[0].ticker
    assert (ticker.min_interval, ticker.num_minor_ticks) == (1, 0)
    assert ticker.desired_num_ticks >= 24
    (figure,) = figures_of(plots.power(*results["power"]).opts(xticks=4))
    assert figure.xaxis[0].ticker.desired_num_ticks == 4


def test_two_plots_overlaid_share_axes_that_hold_both(results):
    fit, classical = results["distance"]
    (figure,) = figures_of(plots.power(fit) * plots.power(classical))
    assert len(list(figure.select({"name": "power"}))) == 2
    assert figure.y_range.end > classical["eigenvalues"].sum("component").max()


def test_axes_are_found_by_name(results):
    fit = results["power"][0]
    turned = fit.transpose("component", "channel", "rank", "frequency")
    for draw in (plots.loadings, lambda each: plots.scalp_maps(each, 9, 11)):
        np.testing.assert_array_equal(draw(turned).get(0).data, draw(fit).get(0).data)


def test_the_holoviews_image_holds_the_loadings(results):
    fit = results["power"][0]
    image = plots.loadings(fit).get(0)
    assert np.nanmax(image.dimension_values("z")) == pytest.approx(
        float(abs(fit["loadings"]).max())
    )


def test_bad_arguments_are_named(results):
    fit = results["power"][0]
    with pytest.raises(lspca.InputError, match="modulus"):
        plots.loadings(fit, "size")
    with pytest.raises(lspca.InputError, match="T7"):
        plots.channel_loading(fit, "T7")
    with pytest.raises(lspca.InputError, match="fmin=90"):
        plots.scalp_maps(fit, 90, 95)
