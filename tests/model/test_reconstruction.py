import numpy as np
import pytest
from numpy.testing import assert_allclose

from lspca.common.errors import InputError
from lspca.model.fitting import classical, fit, reselect
from lspca.model.reconstruction import principal_series, reconstruct
from lspca.model.true_components import truth
from lspca.recordings.recording import make_recording
from lspca.simulation.paper import simulate
from lspca.spectra.estimating import spectrum
from tests.kernels.samples import mixed


@pytest.fixture(scope="module")
def x():
    return make_recording(mixed(8192, 5) + 7, sfreq=100)


@pytest.mark.parametrize("d", [1, 2, 3])
def test_the_error_is_the_integral_of_the_other_eigenvalues(x, d):
    result = classical(spectrum(x, n_tapers=60), d)
    error = ((x - x.mean("time") - reconstruct(x, result)) ** 2).sum("channel").mean()
    assert_allclose(error, result["scree"][:, d:].sum() * result.frequency_step, rtol=0.02)


def test_the_population_filter_reaches_the_population_error():
    x = simulate(8, 2**16, c=1)
    population = truth(classical(x))
    left = population["channel_power"].sum() - population["eigenvalues"][population.selected].sum()
    error = ((x - reconstruct(x, population)) ** 2).sum("channel").mean()
    assert_allclose(error, left * population.frequency_step, rtol=0.02)


def test_principal_series_are_uncorrelated_and_have_the_eigenvalues_power(x):
    result = classical(spectrum(x, n_tapers=60), 2)
    series = principal_series(x, result)
    assert series.dims == ("time", "component")
    power = result["eigenvalues"].sum("frequency") * result.frequency_step
    assert_allclose(series.var("time"), power, rtol=0.02)
    assert abs(np.corrcoef(series.T)[0, 1]) < 0.02


def test_all_components_return_each_run_without_its_mean(x):
    epochs = x[:600].assign_coords(run=("time", np.arange(600) // 200))
    blocks = epochs.values.reshape(3, 200, 5)
    centred = (blocks - blocks.mean(axis=1, keepdims=True)).reshape(600, 5)
    assert_allclose(reconstruct(epochs, classical(epochs, 5)), centred, atol=1e-10)


def test_only_the_selection_or_the_range_passes():
    x = simulate(12, 512)
    result = fit(x, 1, 5, 40, 0.6)
    power = np.abs(np.fft.rfft(reconstruct(x, result), axis=0)[1:]) > 1e-9
    assert (power == (result["loadings"][..., 0] != 0) & result["selected"]).all()
    nothing = reselect(result, 0)
    assert not reconstruct(x, nothing).any()
    ranged = np.abs(np.fft.rfft(reconstruct(x, nothing, fmin=0.125, fmax=0.25), axis=0))
    assert np.flatnonzero(ranged.sum(axis=1) > 1e-9).tolist() == list(range(64, 129))


def test_channels_are_matched_by_name_and_an_array_takes_the_fits_rate(x):
    result = classical(x[:500])
    assert reconstruct(x[:500, ::-1], result).equals(reconstruct(x[:500], result))
    assert_allclose(reconstruct(x.values[:500], result), reconstruct(x[:500], result))


def test_a_recording_that_does_not_match_is_refused(x):
    result = classical(x[:500])
    with pytest.raises(InputError, match="lacks 1 of the fit's channels, such as ch5"):
        reconstruct(x[:, :4], result)
    with pytest.raises(InputError, match="sampled at 50 Hz"):
        principal_series(make_recording(x.values, sfreq=50), result)
    with pytest.raises(InputError, match="no frequency"):
        reconstruct(x, result, fmin=60)
