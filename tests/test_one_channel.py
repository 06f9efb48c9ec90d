"""A recording of one channel goes through every stage."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lspca
from lspca.cli import main

ALPHA = {"frequency": 10, "place": "O2", "size": 10}
BURST = {"frequency": 5, "place": "O2", "size": 40, "start": 30, "stop": 45}


@pytest.fixture(scope="module")
def pair():
    rhythms = [ALPHA, BURST]
    return lspca.simulate_eeg(seconds=90, realistic=True, channels=["O2", "Cz"], rhythms=rhythms)


@pytest.fixture(scope="module")
def x(pair):
    return lspca.prepare(pair, channels=["O2"])


def test_data_of_one_dimension_are_one_channel(pair):
    series = pair.sel(channel="O2")
    expected = lspca.spectrum(pair.sel(channel=["O2"]))
    xr.testing.assert_equal(lspca.spectrum(series), expected)
    for data in (series.values, pd.Series(series.values), xr.DataArray(series.values)):
        power = lspca.spectrum(data, sfreq=128)["channel_power"]
        np.testing.assert_allclose(power, expected["channel_power"])


@pytest.mark.parametrize("background", ["flat", "aperiodic"])
def test_the_one_component_is_the_spectrum(x, background, tmp_path):
    fit = lspca.fit(x, background=background)
    assert (fit.attrs["d"], fit.attrs["s"]) == (1, 1)
    for each in (fit, lspca.classical(x, background=background)):
        np.testing.assert_allclose(np.abs(each["loadings"]), 1)
        np.testing.assert_allclose(each["eigenvalues"], each["channel_power"], rtol=1e-6)
    lspca.save(fit, tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(lspca.bands(lspca.load(tmp_path / "fit.nc")), lspca.bands(fit))


def test_its_rhythms_and_episodes_are_found(x):
    bands = lspca.bands(lspca.fit(x, background="aperiodic"))
    assert bands["peak"].tolist() == pytest.approx([5, 10], abs=0.5)
    (burst,) = lspca.episodes(lspca.track(x)).query("peak < 8").itertuples()
    assert (burst.start, burst.stop) == pytest.approx((30, 45), abs=3)
    assert (burst.channels, burst.kind) == (["O2"], "rhythm")


def test_the_last_good_channel_is_analysed_as_recorded(pair, x):
    left = lspca.prepare(pair.where(pair["channel"] == "O2", 0.0))
    np.testing.assert_allclose(left, x)
    assert "Left out, flat: Cz." in left.attrs["notices"]


@pytest.mark.parametrize(("command", "table"), [("fit", "bands"), ("track", "episodes")])
def test_the_commands_take_it(pair, tmp_path, command, table):
    pair.sel(channel="O2").to_series().rename("O2").to_csv(path := tmp_path / "one.csv")
    assert not main([command, str(path), "--out", str(tmp_path / "out"), "--report"])
    assert set(pd.read_csv(tmp_path / "out" / f"{table}.csv")["channels"]) == {"O2"}
