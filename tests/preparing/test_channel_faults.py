"""Channels that are zero, identical, derived already, or bad for part of the time."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import lspca
from tests.preparing.signals import names, notices, realistic


@pytest.fixture
def x():
    return realistic(channels=19)


def dropped(prepared):
    return {each["name"]: each["reason"] for each in prepared.attrs["prepared"]["dropped"]}


def as_raw(x):
    info = mne.create_info(names(x), x.attrs["sfreq"], "eeg")
    return mne.io.RawArray(x.values.T * 1e-6, info, verbose="error")


@pytest.mark.parametrize("reference", ["Cz", "Fz", "Pz"])
def test_a_reference_of_zeros_returns_with_the_average(x, reference):
    recorded = x.copy(data=x.values - x.sel(channel=[reference]).values)
    assert_allclose(lspca.prepare(recorded), lspca.prepare(x), atol=1e-6)
    assert dropped(lspca.prepare(recorded, reference=None)) == {reference: "the reference"}


@pytest.mark.parametrize("dead", ["Cz", "O1", "F7"])
def test_another_channel_of_zeros_is_flat(x, dead):
    recorded = x.copy(data=x.values - x.sel(channel=["T8"]).values).drop_sel(channel="T8")
    recorded.loc[:, dead] = 0
    assert dropped(lspca.prepare(recorded)) == {dead: "flat"}


def test_identical_channels_get_no_new_reference(x):
    same = x.copy(data=np.tile(x.values[:, :1], 19) + np.arange(19))
    assert "identical" in notices(lspca.prepare(same))
    for reference in ("average", "bipolar", ["Cz"]):
        with pytest.raises(lspca.InputError, match="identical"):
            lspca.prepare(same, reference=reference)


@pytest.mark.parametrize(("seconds", "share", "is_kept"), [(2, 0.95, True), (25, 1, False)])
def test_a_bad_span_costs_its_time_or_else_its_channel(x, seconds, share, is_kept):
    raw = as_raw(x).set_annotations(mne.Annotations(5, seconds, "BAD_pop", ch_names=[["T7"]]))
    prepared = lspca.prepare(raw)
    assert prepared.attrs["prepared"]["share_used"] == pytest.approx(share)
    assert ("T7" in names(prepared), "T7" in notices(prepared)) == (is_kept, True)
    assert len(lspca.prepare(raw, bad_channels=["T7"])) == len(x)


def test_drop_outs_and_clipping_are_named_and_cost_no_time(x):
    for plain in (x, (x / 8).round().assign_attrs(x.attrs)):
        assert not any(word in notices(lspca.prepare(plain)) for word in ("Clipped", "Drop-outs"))
    x[np.arange(len(x)) % 400 < 50, 3] = 0
    x[:, 7] = x[:, 7].clip(max=float(x[:, 7].quantile(0.97)))
    prepared = lspca.prepare(x)
    assert prepared.shape == x.shape
    assert f"false frequencies: {names(x)[7]} (3." in notices(prepared)
    assert f"lower its power: {names(x)[3]} (1" in notices(prepared)


def test_a_quiet_channel_has_no_drop_outs(shared):
    assert "Drop-outs" not in notices(lspca.prepare(lspca.read(shared / "pairs/S021_open.edf")))


def test_a_laplacian_by_mne_is_eeg_and_keeps_its_reference(x):
    raw = as_raw(x).set_montage("easycap-M1")
    csd = mne.preprocessing.compute_current_source_density(raw, verbose="error")
    prepared = lspca.prepare(csd, highpass=None, notch=None, detrend=False)
    assert (prepared.attrs["is_eeg"], prepared.attrs["units"]) == (True, "µV/cm²")
    assert_allclose(prepared.diff("time"), np.diff(csd.get_data()).T * 100, atol=1e-9)
    with pytest.raises(lspca.InputError, match="surface Laplacian"):
        lspca.prepare(csd, reference="laplacian")
