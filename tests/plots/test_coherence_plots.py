from itertools import combinations

import numpy as np
import pytest

import lspca
from lspca.plots.coherence_plots import links_drawing, matrix_drawings


@pytest.fixture(scope="module")
def simulated():
    return lspca.spectrum(lspca.simulate(p=64, n=1024, c=3, seed=0))


def test_the_threshold_decides_which_links_are_drawn(shared):
    fit = lspca.classical(lspca.prepare(lspca.read(shared / "edf/S001R02.edf")), d=2)
    matrix = lspca.coherence(fit, 8, 12)
    for threshold in (0.95, 0.8, 0.5):
        layers = links_drawing(fit, matrix, threshold).layers
        drawn = sum(len(layers[name].columns["value"]) for name in ("links", "others"))
        assert drawn == (np.triu(matrix.values, 1) >= threshold).sum() > 150
        assert len(layers["links"].columns["value"]) <= 4 * 64
    assert "O1 and Oz" in layers["links"].columns["name"]


def test_equal_links_are_not_all_bold(simulated):
    fit = lspca.classical(simulated)
    ones = lspca.coherence(fit, 0.1, 0.2).copy(data=np.ones((64, 64)))
    assert len(links_drawing(fit, ones).layers["links"].columns["value"]) <= 4 * 64


def test_names_on_the_ring_do_not_overlap(simulated):
    fit = lspca.classical(simulated)
    names = links_drawing(fit, lspca.coherence(fit, 0.1, 0.2), 0).layers["names"].columns
    pixels = 146 * np.c_[names["x"], names["y"]]  # 380 of them span 2.6 radii
    assert len(pixels) > 55
    for a, b in combinations(pixels, 2):
        assert abs(a[0] - b[0]) > 20 or abs(a[1] - b[1]) > 11


def test_coherences_near_one_are_spread_over_one_scale(simulated):
    fits = lspca.fit(simulated, s=5, eta=180, theta=0.98), lspca.classical(simulated)
    matrices = [lspca.coherence(fit, 0.06, 0.14) for fit in fits]
    layers = [drawing.layers["coherence"] for drawing in matrix_drawings(matrices)]
    limits = layers[0].scale.limits
    lowest = np.nanmin([layer.columns["image"] for layer in layers])
    assert 0.5 <= limits[0] <= lowest < (limits[0] + 1) / 2
    assert [layer.scale.limits for layer in layers] == [limits] * 2
