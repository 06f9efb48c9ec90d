import numpy as np
import pytest
from bokeh.core.property.vectorization import Field
from bokeh.document import Document
from bokeh.models import ColumnDataSource
from lspca_dashboard.parts.figures import empty_figure, send_tiles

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


def joined(source, layer):
    """Put the tiles where they say that they lie."""
    whole, x, y, width, height = (each[0] for each in layer.columns.values())
    cells = np.full_like(whole, -1)
    for tile, left, bottom, _, _ in zip(*source.data.values(), strict=True):
        row = round((bottom - y) / height * len(whole))
        column = round((left - x) / width * whole.shape[1])
        cells[row : row + len(tile), column : column + tile.shape[1]] = tile
    return cells


def test_tiles_make_up_the_image_and_only_those_that_changed_are_sent():
    fit = lspca.fit(lspca.simulate_eeg(seconds=10), s=4, eta=300, theta=0.6)
    source = ColumnDataSource({name: [] for name in ("image", "x", "y", "dw", "dh")})
    document, sent = Document(), []
    document.add_root(source)
    document.on_change(lambda event: sent.append(event))
    for last in ((20, 22), (2, 3)):
        bands = [Band("", limits) for limits in ((9, 11), (5, 7), last)]
        layer = maps_drawing(fit, bands).layers["colours"]
        send_tiles(source, layer)
        np.testing.assert_array_equal(joined(source, layer), layer.columns["image"][0])
    assert sum(tile.size for tile in source.data["image"]) < layer.columns["image"][0].size / 2
    assert len(sent) == 2
    assert len(sent[1].patches["image"]) == 1
