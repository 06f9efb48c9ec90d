import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import lspca
from lspca.group import members
from tests.group.people import recording, spectra

SETTINGS = {"d": 2, "s": 5, "theta": 0.6}


@pytest.fixture(scope="module")
def group():
    return lspca.fit_group(dict(zip("ABCDEF", spectra(range(6)), strict=True)), **SETTINGS)


def kept(fit):
    return (fit["loadings"] != 0).any("component")


@pytest.mark.parametrize("background", ["flat", "aperiodic"])
def test_a_group_of_one_is_a_single_fit(background):
    alone = lspca.fit(recording(0), **SETTINGS, background=background)
    group = lspca.fit_group([recording(0)], **SETTINGS, background=background)
    own = lspca.fit_at(group, person=0)
    xr.testing.assert_allclose(own, alone, atol=1e-9)
    assert own.attrs == alone.attrs
    pd.testing.assert_frame_equal(lspca.bands(group).iloc[:, :-2], lspca.bands(alone))


def test_a_group_of_one_is_tuned_as_a_single_fit():
    x = lspca.simulate(p=8, n=256, c=1)
    assert (
        lspca.fit_group([x], background="flat").attrs["settings"] == lspca.fit(x).attrs["settings"]
    )


def test_tuning_a_group_finds_the_five_channels():
    group = lspca.fit_group([lspca.simulate(p=10, n=512, c=1, seed=n) for n in range(3)], theta=0.6)
    assert group.attrs["s"] == 5
    assert "median" in group.attrs["notices"][-1]


def test_people_find_together_the_channels_that_none_finds_alone():
    people = [lspca.simulate(c=6, seed=seed) for seed in range(20)]
    options = {"s": 5, "eta": 205, "theta": 0.6, "background": "flat"}
    alone, joint = (
        lspca.fit(people[0], **options),
        lspca.fit_at(lspca.fit_group(people, **options), person=0),
    )
    in_band = lspca.truth(joint)["selected"].values
    assert kept(alone)[in_band, :5].mean() < 0.7
    assert kept(joint)[in_band, :5].mean() > 0.95


def test_everybody_has_the_same_channels_and_their_own_orthonormal_loadings(group):
    a, b = (lspca.fit_at(group, person=name) for name in "AB")
    assert kept(a).equals(kept(b))
    assert (kept(a).sum("channel") == 5).all()
    loadings, factor = b["loadings"].values, spectra([1])[0]["factor"].values
    assert_allclose(np.linalg.norm(loadings, axis=1), 1)
    captured = (np.abs(loadings.conj().swapaxes(1, 2) @ factor) ** 2).sum(axis=2)
    assert_allclose(b["eigenvalues"], captured)


@pytest.mark.parametrize("background", ["flat", "aperiodic"])
def test_amplitude_and_channel_order_give_nobody_more_say(background):
    people = [recording(seed) for seed in range(3)]
    loud = [people[0], (1000 * people[1]).assign_attrs(people[1].attrs)[:, ::-1], people[2]]
    one, other = (
        lspca.fit_group(each, **SETTINGS, eta=40, background=background) for each in (people, loud)
    )
    assert_allclose(one["loadings"], other["loadings"], atol=1e-6)
    assert one["selected"].equals(other["selected"])


def test_bands_count_the_people_and_give_their_own_peaks(group):
    table = lspca.bands(group)
    (alpha,) = table[table["name"] == "alpha"].itertuples()
    planted = [recording(seed).attrs["truth"]["rhythms"][0]["frequency"] for seed in range(6)]
    assert alpha.n_people == 6
    assert list(alpha.person_peaks) == list("ABCDEF")
    assert_allclose(list(alpha.person_peaks.values()), planted, atol=0.6)
    assert alpha.peak_low < np.mean(planted) < alpha.peak_high
    assert alpha.channels[0] in ("O1", "O2", "Pz")


def test_a_rhythm_too_weak_for_most_alone_is_still_shared():
    table = lspca.bands(lspca.fit_group(spectra(range(20)), **SETTINGS))
    (beta,) = table[table["name"] == "beta"].itertuples()
    assert (round(beta.peak), beta.channels[0]) == (20, "C3")
    assert beta.n_people < 10


def test_other_rates_lengths_and_electrodes_come_to_one_grid():
    alpha = {
        "rhythms": [{"frequency": 10, "place": "O1", "size": 20}],
        "realistic": True,
        "channels": 19,
    }
    people = {
        "plain": lspca.prepare(lspca.simulate_eeg(seconds=20, seed=1, **alpha)),
        "fast": lspca.prepare(lspca.simulate_eeg(seconds=31, sfreq=200, seed=2, **alpha)),
        "bare": lspca.prepare(lspca.simulate_eeg(seconds=25, seed=3, **alpha), bad_channels=["O1"]),
    }
    group = lspca.fit_group(people, **SETTINGS)
    (band,) = lspca.bands(group).itertuples()
    assert (band.channels[0], band.n_people) == ("O1", 3)
    assert "O1" not in lspca.fit_at(group, person="bare")["channel"]
    notices = " ".join(group.attrs["notices"])
    assert all(text in notices for text in ("200 Hz for fast", "one grid", "bare (O1)"))


def test_many_recordings_are_thinned_and_keep_their_peaks(group, monkeypatch):
    monkeypatch.setattr(members, "FACTOR_BYTES", 2**22)
    thin = lspca.fit_group([recording(seed) for seed in range(6)], **SETTINGS)
    assert thin.sizes["frequency"] <= group.sizes["frequency"] / 3
    peaks = (lspca.bands(each)["person_peaks"][0].values() for each in (thin, group))
    assert_allclose(*map(list, peaks))


def test_a_group_is_saved_whole(group, tmp_path):
    lspca.save(group, tmp_path / "group.nc")
    again = lspca.load(tmp_path / "group.nc")
    assert again.identical(group)
    assert lspca.fit_at(again, person="C").identical(lspca.fit_at(group, person="C"))
    lspca.save(lspca.fit_at(again, person="C"), tmp_path / "one.nc")
    with pytest.raises(lspca.InputError, match="person_peaks is missing"):
        lspca.save(group.drop_vars("person_peaks"), tmp_path / "part.nc")


def test_errors_name_the_person(group):
    x = recording(0)
    renamed = x.assign_coords(channel=[f"E{n}" for n in range(19)])
    for people, message in [
        ({"A": x, "B": recording(1), "odd": renamed}, "common to odd and the rest"),
        ({"A": x, "short": x[:5]}, "In short: .* too short"),
        ([x, x.values], "No sampling rate is known for person 1"),
        ([], "nobody"),
        (x, "list of recordings"),
    ]:
        with pytest.raises(lspca.InputError, match=message):
            lspca.fit_group(people, **SETTINGS)
    with pytest.raises(lspca.InputError, match="one of A, B, C, D, E and F, but it is 'G'"):
        lspca.fit_at(group, person="G")
    with pytest.raises(lspca.InputError, match="no time"):
        lspca.fit_at(group, time=3)
    with pytest.raises(lspca.InputError, match="holds no fits"):
        lspca.fit_at(lspca.fit_at(group, person="A"), person="A")
