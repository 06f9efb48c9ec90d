import numpy as np
import pytest

from lspca.summaries.band_coherence import coherence
from tests.summaries.by_hand import ALPHA, make_fit


def test_one_steady_pattern_is_fully_coherent_and_silent_channels_are_zero():
    expected = np.zeros((4, 4))
    expected[2:, 2:] = 1
    np.testing.assert_allclose(coherence(make_fit([ALPHA]), 9, 11), expected)


def test_opposite_phases_within_the_band_cancel():
    fit = make_fit([(9, 9.75, 1.0, {"O1": 1, "O2": 1}), (10, 10.75, 1.0, {"O1": 1, "O2": -1})])
    assert coherence(fit, 9, 11).sel(channel="O1", other_channel="O2") == pytest.approx(0)


def test_it_is_the_papers_formula():
    rng = np.random.default_rng(0)
    fit = make_fit(d=2)
    fit["loadings"][:] = np.linalg.qr(rng.normal(size=(256, 4, 2, 2)) @ [1, 1j])[0]
    fit["eigenvalues"][:] = rng.random((256, 2))
    band = fit.sel(frequency=slice(8, 12))
    pairs = zip(band["loadings"].values, band["eigenvalues"].values, strict=True)
    f = sum(u @ np.diag(values) @ u.conj().T for u, values in pairs)
    power = np.diag(f).real
    np.testing.assert_allclose(coherence(fit, 8, 12), abs(f) / np.sqrt(np.outer(power, power)))
