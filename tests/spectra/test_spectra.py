import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from lspca.common.errors import InputError
from lspca.recordings.recording import make_recording
from lspca.spectra import segments
from lspca.spectra.estimating import spectrum
from tests.kernels.samples import mixed, outer, random_factor, white


def with_runs(lengths, p=3):
    """White noise in runs whose offsets would swamp any segment that crossed a gap."""
    run = np.repeat(np.arange(len(lengths)), lengths)
    x = make_recording(white(len(run), p) + 1000 * run[:, None], sfreq=100)
    return x.assign_coords(run=("time", run))


def variance(spec):
    return spec["channel_power"].sum("frequency").values * spec.attrs["frequency_step"]


@pytest.mark.parametrize(("p", "columns"), [(8, 5), (3, 3)])
def test_sine_tapers_follow_the_formula(p, columns):
    x, t = mixed(101, p), np.arange(1, 102)
    tapers = np.sqrt(2 / 102) * np.sin(np.pi * np.outer(t, np.arange(1, 6)) / 102)
    z = np.fft.fft((x - x.mean(axis=0))[:, :, None] * tapers[:, None], axis=0)[1:51]
    expected = outer(z) * 2 / (5 * 50)
    spec = spectrum(x, sfreq=50, n_tapers=5)
    assert spec["factor"].shape == (50, p, columns)
    assert_allclose(outer(spec["factor"]), expected, atol=1e-11)
    assert_allclose(spec["scree"], np.linalg.eigvalsh(expected)[:, ::-1], atol=1e-11)
    assert_allclose(spec["frequency"], np.arange(1, 51) * 50 / 101)


def test_lag_window_follows_the_formula():
    x = mixed(200, 4)
    x -= x.mean(axis=0)
    lags = {t: x[t:].T @ x[: 200 - t] / 200 for t in range(8)}
    lags |= {-t: matrix.T for t, matrix in lags.items()}
    grid = np.arange(1, 101)[:, None, None] / 200
    f = 2 * sum(matrix * np.exp(-2j * np.pi * grid * t) for t, matrix in lags.items())
    values, vectors = np.linalg.eigh(f)
    clipped = outer(vectors * np.sqrt(values.clip(0))[:, None])
    assert_allclose(outer(spectrum(x, method="lag", max_lag=7)["factor"]), clipped, atol=1e-9)


@pytest.mark.parametrize("method", ["sine", "dpss", "lag"])
@pytest.mark.parametrize(("n", "segment"), [(3001, None), (9000, None), (5000, 1.5)])
def test_each_channel_sums_to_its_variance(method, n, segment):
    x = mixed(n, 4) + 50
    spec = spectrum(x, sfreq=200, method=method, segment=segment)
    assert_allclose(variance(spec), x.var(axis=0), rtol=0.04)


@pytest.mark.parametrize("method", ["sine", "dpss", "lag"])
def test_a_delay_is_a_falling_phase(method):
    source = white(2002, 1)[:, 0]
    spec = spectrum(np.stack([source[2:], source[:-2]], axis=1), method=method)
    turned = outer(spec["factor"])[:, 1, 0] * np.exp(4j * np.pi * spec["frequency"].values)
    assert np.median(np.abs(np.angle(turned))) < 0.05


def test_long_recordings_use_the_fewest_segments():
    assert spectrum(white(4096, 2)).attrs["n_segments"] == 1
    spec = spectrum(white(30000, 2), sfreq=100, fmin=5, fmax=25)
    assert (spec.attrs["n_segments"], spec.sizes["frequency"]) == (3, 2001)
    assert_allclose(spec["frequency"][[0, -1]], [5, 25])


def test_many_segments_get_a_length_that_suits_the_fft():
    spec = spectrum(white(25 * 4001, 2))  # 4,001 is prime
    assert spec.attrs["frequency_step"] == 1 / 4000
    assert spec.attrs["notices"] == spectrum(white(100, 2)).attrs["notices"]


def test_prepared_eeg_has_its_own_range_and_smoothing():
    x = make_recording(white(6000, 3), sfreq=100, is_eeg=True)
    x.attrs["prepared"] = {"fmin": 1.0, "fmax": 30.0}
    spec = spectrum(x)
    assert_allclose([*spec["frequency"][[0, -1]], spec.attrs["bandwidth"]], [1, 30, 0.5])
    assert spectrum(x[:400]).attrs["n_tapers"] == 10
    assert spectrum(x, bandwidth=2).attrs["bandwidth"] == pytest.approx(2)


def test_unequal_runs_lose_nothing_and_no_segment_crosses_a_gap():
    spec = spectrum(with_runs([3000, 1100, 2400, 700]))
    assert (spec.attrs["n_samples"], spec.attrs["notices"]) == (7200, [])
    assert_allclose(variance(spec), 1, rtol=0.07)


def test_a_notice_says_how_much_of_a_broken_recording_was_used():
    (notice,) = spectrum(with_runs([900] + [10] * 10)).attrs["notices"]
    assert "900 of 1,000 samples" in notice


def test_one_long_run_among_many_short_ones_does_not_crowd_them_out():
    assert spectrum(with_runs([3000] + [200] * 60)).attrs["n_samples"] == 15000


def test_short_epochs_keep_their_resolution():
    spec = spectrum(with_runs([100] * 40))
    assert (spec.attrs["n_tapers"], spec.attrs["n_segments"]) == (1, 40)


def test_a_large_spectrum_gets_a_coarser_grid_at_the_same_smoothing(monkeypatch):
    x = white(4000, 40)
    monkeypatch.setattr(segments, "FACTOR_BYTES", 2**22)
    spec = spectrum(x)
    assert spec["factor"].nbytes <= 2**22 + x.nbytes
    assert spec.attrs["n_columns"] >= 10
    assert "within memory" in spec.attrs["notices"][0]


def test_the_samples_are_shared_and_the_settings_repeat_the_result():
    x = make_recording(mixed(500, 3), sfreq=10)
    spec = spectrum(x, bandwidth=0.3, fmax=4, method="dpss")
    assert np.shares_memory(spec["samples"].values, x.values)
    assert spectrum(x, **spec.attrs["settings"]["spectrum"]).identical(spec)


def test_supplied_matrices_keep_their_values_and_labels():
    f = outer(random_factor(0, 5, 3, 2))
    labelled = xr.DataArray(f, coords={"f": [2, 4, 6, 8, 10], "a": list("ABC"), "b": list("ABC")})
    spec = spectrum(labelled, sfreq=50, n_tapers=2, fmin=4)
    assert_allclose(outer(spec["factor"]), f[1:], atol=1e-12)
    assert spec["channel"].values.tolist() == list("ABC")
    assert (spec.attrs["frequency_step"], spec.attrs["notices"]) == (2, [])


def test_negative_eigenvalues_are_clipped_with_a_notice():
    spec = spectrum([np.diag([2.0, -1.0])] * 4, method="matrices", n_tapers=5)
    assert_allclose(spec["channel_power"], [[2, 0]] * 4)
    assert "negative eigenvalues" in spec.attrs["notices"][0]


NOISE, MATRICES = white(100, 3), outer(random_factor(0, 4, 3, 3))


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (np.where(np.arange(300).reshape(100, 3) == 22, np.nan, NOISE), {}, "ch2.*sample 7"),
        (np.full((100, 3), 0.1), {}, "constant"),
        (NOISE[:9], {}, "too short"),
        (NOISE[:, :0], {}, "no channels"),
        (NOISE * 1e200, {}, "too extreme"),
        (NOISE * 1e-200, {}, "too extreme"),
        (with_runs([50, 50]).round(-3) + 0.1, {}, "constant"),
        (NOISE, {"method": "welch"}, "'sine', 'dpss', 'lag' or 'matrices'"),
        (NOISE, {"n_tapers": 2.5}, "n_tapers must be a whole number"),
        (NOISE, {"n_tapers": 80}, "from 1 to 50"),
        (NOISE, {"n_tapers": 3, "bandwidth": 0.1}, "only one"),
        (NOISE, {"bandwidth": 0.001}, "bandwidth is 0.001"),
        (NOISE, {"sfreq": -1}, "sfreq must be"),
        (NOISE, {"segment": 500}, "segment comes to 500"),
        (NOISE, {"segment": 0.1}, "segment comes to 0"),
        (NOISE, {"fmin": 8, "fmax": 12}, "give sfreq"),
        (NOISE, {"fmin": 0.101, "fmax": 0.102}, "No frequency lies"),
        (NOISE, {"max_lag": 3}, "lag window"),
        (NOISE, {"frequencies": [1]}, "supplied matrices"),
        (NOISE, {"method": "matrices"}, "have shape"),
        (random_factor(0, 4, 3, 3), {}, "not Hermitian"),
        (MATRICES * np.nan, {}, "NaN"),
        (MATRICES * 0, {}, "no power"),
        (MATRICES * 1e240, {}, "too extreme"),
        (MATRICES, {"frequencies": [0.1, 0.2, 0.3, 0.5]}, "even steps"),
        (MATRICES, {"frequencies": [1, 2, 3, 4]}, "sfreq"),
    ],
)
def test_bad_input_is_named(data, arguments, message):
    with pytest.raises(InputError, match=message):
        spectrum(data, **arguments)
