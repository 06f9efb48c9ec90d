import numpy as np
import pytest
from numpy.testing import assert_allclose

from lspca.common.errors import InputError
from lspca.model.fitting import classical
from lspca.model.true_components import truth
from lspca.simulation.paper import simulate
from lspca.spectra.estimating import spectrum


def test_the_seed_and_settings_repeat_the_recording():
    x = simulate(7, 100, 2, seed=4)
    assert x.shape == (100, 7)
    assert simulate(**x.attrs["settings"]["simulate"]).identical(x)
    assert not np.allclose(simulate(7, 100, 2, seed=5), x)


def test_a_long_recording_converges_to_the_truth():
    estimate = classical(spectrum(simulate(7, 2**17, c=1), segment=1024, n_tapers=3))
    population = truth(estimate)
    assert (population.attrs["s"], population.attrs["eta"]) == (5, 205)
    inner = {"frequency": slice(0.055, 0.24)}
    ratio = estimate["channel_power"] / population["channel_power"]
    assert_allclose(ratio.sel(inner).mean("frequency"), 1, atol=0.03)
    overlap = abs((estimate["loadings"].conj() * population["loadings"]).sum("channel"))
    assert overlap.sel(inner).min() > 0.98
    assert not population["loadings"][~population["selected"]].any()


def test_the_spectra_match_those_of_the_authors_simulation(shared):
    theirs = spectrum(np.load(shared / "paper" / "D.npz")["x"], fmin=0.06, fmax=0.23)
    ours = truth(classical(spectrum(simulate(c=1), fmin=0.06, fmax=0.23)))
    ratio = (theirs["channel_power"] / ours["channel_power"]).mean("frequency").values
    assert_allclose(ratio[:5], ratio[:5].mean(), rtol=0.25)  # whatever their c was
    assert ratio[5:].mean() == pytest.approx(1, abs=0.03)


def test_the_truth_follows_the_channels_of_the_fit():
    x = simulate(20, 128)
    whole, part = truth(classical(x)), truth(classical(x[:, [9, 4, 3, 2, 1, 0]]))
    assert_allclose(part["loadings"], whole["loadings"].sel(channel=part["channel"]), atol=1e-9)


@pytest.mark.parametrize("arguments", [{"p": 4}, {"n": 3}, {"c": 0}, {"seed": -1}])
def test_bad_arguments_are_named(arguments):
    with pytest.raises(InputError, match=f"^{next(iter(arguments))} must be"):
        simulate(**arguments)


def test_only_a_simulation_has_a_truth():
    with pytest.raises(InputError, match="known only"):
        truth(classical(simulate(6, 64).values))
