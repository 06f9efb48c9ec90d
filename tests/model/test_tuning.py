import numpy as np
import pytest
from numpy.testing import assert_allclose

from lspca.model.fitting import fit
from lspca.model.tuning import AT_LOWEST, NO_BAND, information_criteria, tune
from lspca.recordings.recording import make_recording
from lspca.simulation.paper import simulate
from lspca.spectra.estimating import spectrum
from tests.kernels.samples import mixed, white


@pytest.fixture(scope="module")
def spec():
    return spectrum(simulate(16, 512))


def test_the_choices_are_the_curves_minima_and_fit_makes_the_same(spec):
    tuned, result = tune(spec), fit(spec)
    for name, curve in (("eta", "bic"), ("s", "cv_s"), ("theta", "cv_theta")):
        assert tuned.attrs[name] == tuned[curve].idxmin().item() == result.attrs[name]
    assert_allclose(information_criteria(result)["bic"], tuned["bic"])
    eta = tuned["eta"].values
    assert_allclose(tuned["aicc"] - tuned["aic"], 2 * eta * (eta + 1) / (511 - eta), atol=1e-9)


def test_given_values_stay_fixed_and_still_get_curves(spec):
    tuned = tune(spec, 2, s=3, eta=7, theta=0.25)
    assert tuned.attrs == {"d": 2, "s": 3, "eta": 7, "theta": 0.25, "notices": []}
    assert all(np.isfinite(tuned[name]).all() for name in ("bic", "cv_s", "mahalanobis_theta"))


@pytest.mark.parametrize("criterion", ["isotropic", "full"])
def test_scale_rate_and_channel_order_do_not_change_the_choices(criterion):
    x = simulate(8, 256, c=1).values
    expected = tune(x, criterion=criterion).attrs
    assert expected["eta"] > 0
    assert tune(x[:, ::-1] * 1e-12, criterion=criterion).attrs == expected
    assert tune(x * 1e12, sfreq=250, criterion=criterion).attrs == expected


def test_the_papers_criterion_goes_by_the_mahalanobis_distance():
    tuned = tune(simulate(8, 512), criterion="full")
    assert tuned.attrs["s"] == tuned["mahalanobis_s"].idxmin().item()
    assert tuned.attrs["eta"] == tuned["bic"].idxmin().item()


def test_no_band_is_said_in_words():
    assert tune(white(512, 8)).attrs["notices"] == [NO_BAND]


@pytest.mark.parametrize(
    ("gains", "words"),
    [(np.ones(24), "20, is the largest"), (np.ones(6), "all of them"), (np.eye(9)[0], "smallest")],
)
def test_the_end_of_the_grid_is_said_in_words(gains, words):
    source = simulate(5, 512, c=1).values[:, :1]
    notices = fit(white(512, len(gains)) + source * gains).attrs["notices"]
    assert any("number of channels" in each and words in each for each in notices)


def test_a_band_at_the_lowest_frequency_is_flagged():
    drift = white(1024, 1, seed=1).cumsum(axis=0)
    assert AT_LOWEST in fit(white(1024, 6) + drift, 1, 6, None, 0.6).attrs["notices"]


@pytest.mark.parametrize(
    "arguments",
    [{"segment": 128}, {"method": "dpss"}, {"method": "lag"}, {"n_tapers": 3}, {"fmax": 0.4}],
)
def test_every_kind_of_spectrum_can_be_tuned(arguments):
    assert tune(spectrum(simulate(12, 1024), **arguments)).attrs["s"] == 5


def test_a_range_narrower_than_a_blocks_step_can_be_tuned():
    narrow = spectrum(simulate(12, 1024, c=1), fmin=81 / 1024, fmax=83 / 1024)
    assert tune(narrow, eta=3).attrs["s"] == 5


@pytest.mark.parametrize(
    "lengths", [[16], [17], [40] * 3, [300, 20, 20], [16] * 30, [3] * 50 + [60]]
)
def test_short_and_broken_recordings_give_finite_curves(lengths):
    run = np.repeat(np.arange(len(lengths)), lengths)
    tuned = tune(make_recording(mixed(len(run), 3)).assign_coords(run=("time", run)))
    assert all(np.isfinite(tuned[name]).all() for name in tuned)


def test_progress_rises_to_one_and_can_cancel():
    x, shares = simulate(8, 256), []
    tune(x, progress=lambda share, _: shares.append(share))
    assert len(shares) > 50
    assert (shares[0], shares[-1]) == (0, 1)
    assert (np.diff(shares) > -1e-12).all()

    def cancel(share, _):
        if share > 0.4:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        tune(x, progress=cancel)
