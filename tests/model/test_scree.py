"""The number of components that the scree suggests. The rates are measured in the benchmark."""

import numpy as np
import pytest

import lspca
from benchmarks.criteria import components
from lspca.model.criteria import suggested_d


@pytest.mark.parametrize("p", [8, 64])
@pytest.mark.parametrize("c", [1, 3])
def test_the_papers_simulation_has_one_component(p, c):
    assert suggested_d(lspca.spectrum(lspca.simulate(p=p, c=c))) == 1


@pytest.mark.parametrize("powers", [(60, 30), (60, 60), (60, 45, 30), (200, 100, 50)])
def test_clear_components_are_counted(powers):
    assert suggested_d(lspca.spectrum(components(*powers).draw(1024, 0))) == len(powers)


@pytest.mark.parametrize("p", [2, 4, 16, 64])
@pytest.mark.parametrize("n_tapers", [1, 4, 10, 40])
def test_white_noise_has_no_elbow(p, n_tapers):
    x = np.random.default_rng(0).standard_normal((1024, p))
    assert suggested_d(lspca.spectrum(x, n_tapers=n_tapers)) == 1


@pytest.mark.parametrize("d", [1, 4, 14])
def test_a_fits_settings_do_not_matter(d):
    spec = lspca.spectrum(components(60, 30).draw(512, 0), n_tapers=12)
    assert suggested_d(lspca.fit(spec, d=d, s=d + 1, eta=d, theta=d / 20)) == suggested_d(spec) == 2


@pytest.mark.parametrize("name", ["S001R02", "Subject00_1"])
def test_real_eeg_has_a_few(shared, name):
    x = lspca.prepare(lspca.read(shared / "edf" / f"{name}.edf"))
    assert 1 <= suggested_d(lspca.spectrum(x)) <= 4
