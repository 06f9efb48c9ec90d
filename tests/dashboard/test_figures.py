import pytest
from bokeh.core.property.vectorization import Field
from lspca_dashboard.parts.figures import empty_figure

import lspca
from lspca.plots.coherence_plots import links_drawing
from lspca.plots.heatmap import loadings_drawing
from lspca.plots.maps import Band, maps_drawing
from lspca.plots.spectral import power_drawing, spectra_drawing


@pytest.fixture(scope="module")
def drawings():
    x = lspca.prepare(lspca.simulate_eeg(seconds=10), channels=["Fz", "C5", "Cz", "O1", "Oz", "O2"])
    fit = lspca.fit(x, s=3, theta=0.6, background="aperiodic")
    return [
        loadings_drawing(fit),
        links_drawing(fit, lspca.coherence(fit, 9, 11)),
        maps_drawing(fit, [Band("", (9, 11))]),
        power_drawing(fit, []),
        spectra_drawing(fit, ["Oz"]),
    ]


def test_copies_share_no_model_and_hold_no_data(drawings):
    for drawing in drawings:
        one, other = empty_figure(drawing), empty_figure(drawing)
        assert not {m.id for m in one.references()} & {m.id for m in other.references()}
        assert len(one.references()) == len(other.references()) > 20
        sources = [m.data for m in one.references() if hasattr(m, "column_names")]
        assert not any(len(column) for data in sources for column in data.values())


def test_every_column_that_a_glyph_reads_is_in_its_layer(drawings):
    for drawing in drawings:
        figure = empty_figure(drawing)
        for name, layer in drawing.layers.items():
            specs = figure.select_one({"name": name}).glyph.properties_with_values().values()
            read = {spec.field for spec in specs if isinstance(spec, Field)}
            assert set() < read <= layer.columns.keys(), name
