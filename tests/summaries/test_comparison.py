import numpy as np
import pytest

from lspca.common.errors import InputError
from lspca.summaries.comparison import describe_difference, error_in_band, subspace_distance
from tests.summaries.by_hand import ALPHA, DELTA, make_fit


def random_fit(seed, d=2, **options):
    fit = make_fit(d=d, **options)
    noise = np.random.default_rng(seed).normal(size=(*fit["loadings"].shape, 2)) @ [1, 1j]
    fit["loadings"][:] = np.linalg.qr(noise)[0]
    return fit


def projections(loadings):
    return loadings @ np.linalg.pinv(loadings)


def test_it_is_the_norm_of_the_difference_of_projections():
    a, b = random_fit(0), random_fit(1)
    difference = projections(a["loadings"].values) - projections(b["loadings"].values)
    np.testing.assert_allclose(subspace_distance(a, b), np.linalg.norm(difference, axis=(1, 2)))


def test_phases_and_the_order_of_channels_do_not_count():
    a = random_fit(0)
    b = a.assign(loadings=a["loadings"] * 1j).isel(channel=[2, 0, 3, 1])
    np.testing.assert_allclose(subspace_distance(a, b), 0, atol=1e-6)


def test_only_shared_channels_are_compared():
    a, b = random_fit(0), random_fit(1, channels=["O2", "Pz", "Cz", "O1", "T7"])
    shared = ["Cz", "O1", "O2"]
    first, second = (projections(fit["loadings"].sel(channel=shared).values) for fit in (a, b))
    distance = subspace_distance(a, b)
    assert distance.attrs["channels"] == shared
    np.testing.assert_allclose(distance, np.linalg.norm(first - second, axis=(1, 2)))


def test_other_rates_lengths_and_d_meet_on_the_coarser_grid():
    a, b = make_fit([ALPHA], d=2), make_fit([ALPHA], step=0.1, top=30)
    distance = subspace_distance(a, b)
    np.testing.assert_array_equal(distance["frequency"], np.arange(1, 121) * 0.25)
    np.testing.assert_allclose(distance, 0, atol=1e-6)
    assert distance.attrs["d"] == 1
    assert distance.equals(subspace_distance(b, a))


def test_it_is_undefined_where_neither_loads_on_a_shared_channel():
    distance = subspace_distance(make_fit([ALPHA]), make_fit([ALPHA], channels=["Pz", "O1", "O2"]))
    assert np.isnan(distance.sel(frequency=20))
    assert distance.sel(frequency=10) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (make_fit(channels=["a", "b"]), "share no channel names"),
        (make_fit(channels=["a", "Cz"]), "only one channel name"),
        (make_fit(frequency_units="cycles/sample"), "Give the sampling rate"),
        (make_fit(top=128).sel(frequency=slice(70, None)), "share no frequency"),
    ],
)
def test_fits_with_nothing_in_common_are_refused(other, message):
    with pytest.raises(InputError, match=message):
        subspace_distance(make_fit(), other)


def test_the_error_counts_only_the_true_band():
    fit = make_fit([(9, 11, 1.0, {"Cz": 1})])
    assert error_in_band(fit, make_fit([ALPHA])) == pytest.approx(np.sqrt(2))
    assert np.isnan(error_in_band(fit, make_fit()))


def test_the_difference_is_put_in_words():
    text = describe_difference(make_fit([DELTA]), make_fit([DELTA, ALPHA]), ("open", "closed"))
    assert text == "Alpha stands out only in closed. Delta stands out in both."


def test_a_rhythm_that_the_other_fit_does_not_cover_is_no_difference():
    text = describe_difference(make_fit([DELTA], top=7), make_fit([DELTA, ALPHA]), ("a", "b"))
    assert text == "Delta stands out in both."
