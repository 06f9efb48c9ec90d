import numpy as np
from bokeh.document import Document
from bokeh.models import ColumnDataSource
from lspca_dashboard.parts.tiles import send_tiles

import lspca
from lspca.plots.maps import Band, maps_drawing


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
