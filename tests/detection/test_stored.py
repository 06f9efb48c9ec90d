"""Stored findings are used only while they belong to the result's arrays."""

import pytest
import xarray as xr

import lspca

ALPHA = {"frequency": 10, "size": 20, "place": "O2"}


def eeg(seconds, *rhythms):
    x = lspca.simulate_eeg(seconds=seconds, realistic=True, channels=19, rhythms=[ALPHA, *rhythms])
    return lspca.prepare(x, fmin=5)


@pytest.fixture(scope="module")
def flat():
    return lspca.fit(eeg(30), d=1, s=3, theta=0, eta=20)


def alpha(fit):
    (row,) = lspca.bands(fit).query("9 < peak < 11").itertuples()
    assert row.p_value < 0.05
    return row.amplitude


def test_a_changed_fit_under_the_papers_rule_is_searched_again(flat):
    scaled = flat.assign(channel_power=100 * flat["channel_power"])
    assert alpha(scaled) == pytest.approx(10 * alpha(flat), rel=0.2)


def test_joined_fits_keep_their_peaks(flat):
    added = [name for name in flat if name.startswith(("finding_", "peak_kind", "significant"))]
    joined = xr.concat([flat.drop_vars(added), flat], "run")
    assert alpha(joined.isel(run=1)) == alpha(flat)
    for other in (joined.isel(run=0), joined.mean("run", keep_attrs=True)):
        assert alpha(other) == pytest.approx(alpha(flat), rel=0.2)


def test_changed_and_joined_tracks_are_searched_again():
    beta = {"frequency": 20, "size": 30, "place": "C3"}
    one, two = (lspca.track(x, d=1, s=3, tau=0) for x in (eeg(60), eeg(60, beta)))
    joined = xr.concat([one, two], "run", join="outer")
    assert [len(lspca.episodes(joined.isel(run=run))) for run in (0, 1)] == [1, 2]
    assert lspca.episodes(one.assign(background=100 * one["background"])).empty
    one["channel_power"][:8] = one["background"][0].values
    assert lspca.episodes(one)["start"].tolist() == [pytest.approx(17, abs=2)]
