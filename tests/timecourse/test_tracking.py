import numpy as np
import pytest
import xarray as xr

import lspca
from benchmarks.episodes import subspace_errors
from lspca.timecourse.classical import classical_power
from lspca.timecourse.view import TrackView
from tests.timecourse.conftest import simulated

SLIDERS = {"d": 2, "s": 5, "theta": 0.6}


@pytest.mark.parametrize("rule", ["flat", "aperiodic"])
@pytest.mark.parametrize("is_spectrum", [False, True])
def test_one_window_gives_the_loadings_of_fit(rule, is_spectrum):
    x = lspca.prepare(simulated(20, rhythms=[{"frequency": 10}]))
    data = lspca.spectrum(x, bandwidth=1) if is_spectrum else x
    moment = lspca.fit_at(lspca.track(data, **SLIDERS, window=20, background=rule), time=3)
    whole = lspca.fit(data, **SLIDERS, eta=5, background=rule)
    for name in ("loadings", "eigenvalues"):
        xr.testing.assert_allclose(moment[name], whole[name], atol=1e-10)


def test_a_window_has_the_spectrum_of_its_own_samples(with_burst, tracked):
    moment = lspca.fit_at(tracked, time=50)
    spec = lspca.spectrum(with_burst.sel(time=slice(48, 51.999)), n_tapers=3)
    spec = spec.sel(frequency=moment["frequency"])
    np.testing.assert_allclose(moment["channel_power"], spec["channel_power"], rtol=1e-3)
    np.testing.assert_allclose(moment["scree"], spec["scree"][:, :2], rtol=1e-3)
    along = moment["loadings"].values.conj().swapaxes(1, 2) @ spec["factor"].values
    np.testing.assert_allclose(moment["eigenvalues"], (np.abs(along) ** 2).sum(axis=2), rtol=1e-3)


def test_a_moment_is_an_ordinary_fit(tracked, tmp_path):
    during, after = (lspca.fit_at(tracked, time=time) for time in (55, 100))
    loadings = during["loadings"].values
    np.testing.assert_allclose(
        loadings.conj().swapaxes(1, 2) @ loadings, [np.eye(2)] * 89, atol=1e-10
    )
    assert (loadings != 0).any(axis=2).sum(axis=1).max() == 8
    (band,) = lspca.bands(during).itertuples()
    assert (band.kind, band.channels[0]) == ("rhythm", "T8")
    assert band.peak == pytest.approx(6, abs=0.5)
    assert lspca.bands(after).empty
    assert lspca.reselect(after, 7)["selected"].sum() == 7
    lspca.save(during, tmp_path / "moment.nc")
    xr.testing.assert_identical(lspca.load(tmp_path / "moment.nc"), during)


def test_eta_and_the_papers_rule_select_by_power(with_burst):
    moment = lspca.fit_at(lspca.track(with_burst[:2560], eta=4, background="flat", tau=0), time=9)
    captured = moment["eigenvalues"].sum("component").values
    assert set(np.flatnonzero(moment["selected"])) == set(np.argsort(captured)[-4:])


def test_no_window_crosses_a_rejected_span():
    x = lspca.prepare(simulated(60), reject_spans=[[21, 40], [42, 43]])
    tracked = lspca.track(x, tau=0)
    starts = tracked["time"].values - 2
    assert starts.tolist() == [*range(0, 17, 2), *range(43, 56, 2)]
    assert "The windows use 95% of the samples" in tracked.attrs["notices"][-1]
    with pytest.raises(lspca.InputError, match=r"gap or a rejected span.* up to 20 or from 43 s"):
        lspca.fit_at(tracked, time=30)


def test_smoothing_over_time_lowers_the_error_for_a_source_that_moves():
    smoothed, unsmoothed, each_fitted, classical = subspace_errors(seed=1)
    assert smoothed < 0.9 * min(unsmoothed, each_fitted)
    assert smoothed < classical / 2


def test_a_change_of_channels_breaks_through_at_once():
    random = np.random.default_rng(0)
    samples, source = random.normal(size=(4096, 12)), 3 * random.normal(size=(4096, 1))
    samples[:2048, :3] += source[:2048]
    samples[2048:, 6:9] += source[2048:]
    tracked = lspca.track(samples, d=1, s=3, window=256, step=256, tau=0.8, background="flat")
    kept = tracked["kept_channels"].values
    assert (kept[:8] == [0, 1, 2]).all()
    assert (kept[8:] == [6, 7, 8]).all()


def test_the_classical_side_is_the_track_without_sparsity(with_burst):
    x = with_burst.sel(time=slice(30, 60))
    view = TrackView(lspca.track(x, d=1, s=19, theta=0, tau=0))
    band = view.band(5, 7)
    theirs, ours = classical_power(x, view, band), view.captured(band)
    assert np.median(np.abs(theirs - ours).max(axis=1) / ours.max(axis=1)) < 0.01


def test_offsets_silence_and_few_channels_do_no_harm():
    samples = np.random.default_rng(0).normal(size=(2000, 3))
    samples[:, 1], samples[:1200, 2] = 0, 0
    plain, shifted = lspca.track(samples), lspca.track(samples + 1e9)
    assert (plain.attrs["s"], plain.attrs["window"]) == (3, 125)
    np.testing.assert_allclose(
        shifted["channel_power"], plain["channel_power"], rtol=1e-3, atol=1e-6
    )
    assert np.isfinite(plain["kept_loadings"]).all()
    assert np.isfinite(lspca.episodes(plain)["height"]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 121}, "longer than the recording. Choose a `window` from 0.125 to 120 s"),
        ({"window": 0.01}, "too short"),
        ({"window": -1}, "window must be"),
        ({"step": 5}, "Choose a `step` from 0.25 to 4 s"),
        ({"s": 20}, "from 2 to 19"),
        ({"tau": 2}, "tau must be"),
        ({"eta": 10_000}, "eta must be"),
    ],
)
def test_bad_options_say_what_can_be_chosen(with_burst, options, message):
    with pytest.raises(lspca.InputError, match=message):
        lspca.track(with_burst, **options)


def test_bad_data_and_times_are_refused(with_burst, tracked):
    with pytest.raises(lspca.InputError, match="missing"):
        lspca.track(with_burst.where(with_burst["time"] != 5))
    with pytest.raises(lspca.InputError, match="too extreme"):
        lspca.track(with_burst.values * 1e22)
    with pytest.raises(lspca.InputError, match=r"Pass the result of lspca\.track"):
        lspca.episodes(with_burst)
    for time in (-5, 500, "noon"):
        with pytest.raises(lspca.InputError, match="from 0 to 120 s"):
            lspca.fit_at(tracked, time=time)
