import holoviews as hv
import numpy as np
import panel as pn
import pytest

import lspca
from lspca import plots


@pytest.fixture(scope="module")
def results():
    x = lspca.prepare(lspca.simulate_eeg(seconds=10), channels=["Fz", "C5", "Cz", "O1", "Oz", "O2"])
    spec = lspca.spectrum(x)
    fit = lspca.fit(spec, d=2, s=3, eta=30, theta=0.6)
    return {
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
