import numpy as np
import pytest
import xarray as xr

import lspca
from benchmarks.episodes import ALPHA, ARTEFACTS, rhythms_of
from lspca.summaries.episode_sentences import describe_change, describe_episodes
from tests.timecourse.conftest import BURST, simulated

FIXED = ["start", "stop", "fmin", "fmax", "peak", "channels", "height", "kind", "p_value"]


def rhythms(seconds=120, prepare=None, **contents):
    return rhythms_of(lspca.prepare(simulated(seconds, **contents), **prepare or {}))


def test_a_burst_is_one_row_with_its_time_frequency_and_place(tracked):
    table = lspca.episodes(tracked)
    assert list(table.columns[:9]) == FIXED
    (row,) = table.itertuples()
    assert (row.start, row.stop) == pytest.approx((40, 70), abs=3)
    assert row.fmin < 5.5 < row.peak < 6.5 < row.fmax
    assert (row.kind, row.name, row.channels[0], row.moved_to) == ("rhythm", "theta", "T8", [])
    assert 10 < row.height < 30
    assert row.p_value < 1e-9
    assert describe_episodes(tracked)[0].startswith(f"A rhythmic episode at {row.start:.0f}–")
    assert "changes over time: theta" in describe_change(tracked)


def test_noise_gives_an_empty_table_with_all_columns():
    tracked = lspca.track(lspca.prepare(simulated(60)), tau=0)
    assert lspca.episodes(tracked).empty
    assert list(lspca.episodes(tracked).columns[:9]) == FIXED
    assert describe_episodes(tracked) == ["No rhythmic episode stands out from the background."]


def test_blinks_and_muscle_are_listed_but_are_no_rhythm():
    table = lspca.episodes(lspca.track(lspca.prepare(simulated(**ARTEFACTS)), tau=0))
    assert set(table["kind"]) == {"eyes", "muscle"}


def test_a_rhythm_that_is_always_there_is_one_episode_across_periods():
    tracked = lspca.track(lspca.prepare(simulated(1000, rhythms=[ALPHA])), d=1, s=2, tau=0)
    (row,) = lspca.episodes(tracked).itertuples()
    assert tracked.sizes["period"] == 2
    assert (row.start, row.stop, row.channels[0]) == (0, 1000, "O2")
    assert describe_change(tracked) == ""


def test_a_drift_and_a_move_stay_one_episode_and_are_told():
    moving = BURST | {"stop": 100, "size": 40, "frequency": 8, "drift_to": 5, "move_to": "F7"}
    (row,) = rhythms(rhythms=[moving]).itertuples()
    assert (row.course[0], row.course[-1]) == pytest.approx((8, 5), abs=0.6)
    assert (row.moved_from[0], row.moved_to[0]) == ("T8", "F7")
    assert row.moved_at == pytest.approx(70, abs=6)


def test_a_marked_change_of_height_ends_an_episode():
    weak, strong = ALPHA | {"size": 4}, ALPHA | {"size": 40, "start": 60}
    before, after = rhythms(rhythms=[weak, strong]).itertuples()
    assert before.stop == after.start == pytest.approx(60, abs=4)
    assert after.height > 3 * before.height


def test_a_burst_on_other_channels_shows_beside_a_rhythm_of_its_frequency():
    table = rhythms(rhythms=[ALPHA, BURST | {"frequency": 10, "place": "F7"}])
    assert [each[0] for each in table["channels"]] == ["O2", "F7"]


def test_an_episode_bridges_a_glitch_but_claims_nothing_of_a_long_gap():
    table = rhythms(rhythms=[ALPHA], prepare={"reject_spans": [[20, 21], [60, 90]]})
    np.testing.assert_allclose(table[["start", "stop"]], [[0, 60], [90, 120]], atol=2)


def test_the_seizure_is_found_followed_and_told_from_its_muscle(shared):
    tracked = lspca.track(lspca.prepare(lspca.read(shared / "edf/seizure.edf")))
    table = lspca.episodes(tracked)
    found = table[table["kind"] == "rhythm"]
    main = found.loc[found["height"].idxmax()]
    assert 345 <= main["start"] <= 375
    assert 405 <= main["stop"] <= 450
    assert 3 <= main["fmin"] < main["fmax"] <= 8
    assert found[found["start"] < 345]["height"].max() < main["height"] / 10
    late = found[found["stop"] > 360]
    assert late["harmonic_of"].isna().sum() <= 4
    assert late["peak"].max() < 15
    assert main["moved_from"][0] in ("F8", "T8")
    assert main["moved_to"][0] in ("F7", "P7", "T7")
    for time, peak, channels in ((375, 7, ("F8", "T8")), (400, 4.5, ("F7", "P7", "T7"))):
        bands = lspca.bands(lspca.fit_at(tracked, time=time))
        (band,) = bands[bands["peak"].between(3, 8) & (bands["kind"] == "rhythm")].itertuples()
        assert band.peak == pytest.approx(peak, abs=0.6)
        assert band.channels[0] in channels
    muscle = table[table["kind"] == "muscle"]
    assert ((muscle["start"] <= 365) & (muscle["stop"] >= 475)).any()


def test_posterior_alpha_starts_where_the_eyes_close(shared):
    opened, closed = (lspca.read(shared / f"edf/S001R0{run}.edf") for run in "12")
    joined = xr.concat([opened, closed.assign_coords(time=closed["time"] + 61)], "time")
    table = rhythms_of(lspca.prepare(joined))
    (alpha,) = table[table["peak"].between(8, 11)].itertuples()
    assert alpha.start == pytest.approx(61, abs=4)
    assert alpha.stop > 117
    assert alpha.channels[0] in ("PO8", "O1", "O2", "Oz")


@pytest.mark.parametrize("name", ["S001R02", "S002R02", "Subject00_1"])
def test_resting_alpha_is_there_throughout(shared, name):
    x = lspca.prepare(lspca.read(shared / f"edf/{name}.edf"))
    table = rhythms_of(x)
    alpha = table.loc[table["height"].idxmax()]
    assert alpha["name"] == "alpha"
    assert alpha["stop"] - alpha["start"] > x["time"][-1] - 4
    assert table["peak"].min() > 3


def test_a_slow_line_on_one_electrode_is_not_passed_off_as_slowing(shared):
    tracked = lspca.track(lspca.prepare(lspca.read(shared / "edf/Subject00_1.edf")))
    (doubted,) = (said for said in describe_episodes(tracked) if "perhaps an artefact" in said)
    assert doubted.startswith("Delta")
    assert "Cz (one electrode" in doubted


def test_a_sliced_track_lists_the_episodes_of_what_is_left(tracked, tmp_path):
    before, during = (tracked.isel(window=part) for part in (slice(15), slice(25, None)))
    assert lspca.episodes(before).empty
    lspca.save(during, tmp_path / "part.nc")
    (row,) = lspca.episodes(lspca.load(tmp_path / "part.nc")).itertuples()
    assert (row.start, row.stop) == pytest.approx((50, 70), abs=2)


def test_a_track_without_episodes_is_saved_and_loaded(tmp_path):
    tracked = lspca.track(simulated(20), d=1, s=2, tau=0)
    lspca.save(tracked, tmp_path / "none.nc")
    assert tracked.sizes["episode"] == 0
    assert lspca.load(tmp_path / "none.nc").identical(tracked)


def test_episodes_outside_the_windows_are_refused(tracked, tmp_path):
    with pytest.raises(lspca.InputError, match="episodes lie in windows that it does not have"):
        lspca.save(tracked.assign(episode_first=tracked["episode_first"] + 99), tmp_path / "t.nc")
