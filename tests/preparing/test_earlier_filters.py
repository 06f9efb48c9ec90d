"""A filter that a recording has been through is found, and makes no rhythm and no difference."""

import numpy as np
import pytest
from scipy import signal

import lspca
from lspca.common.views import View
from lspca.plots.heatmap import loadings_drawing
from lspca.plots.over_time import TrackPicture, excess_drawing
from lspca.plots.spectral import power_drawing, spectra_drawing
from lspca.timecourse.view import TrackView
from tests.group.people import USUAL
from tests.preparing.signals import notices, realistic

ALPHA = {"frequency": 10, "width": 1, "size": 10, "place": "O1"}


def plain(*rhythms, seed=5, **more):
    return realistic(60, seed, channels=19, sfreq=200, rhythms=rhythms, **more)


def filtered(x, edges, kind="band", order=4):
    sos = signal.butter(order, edges, kind, fs=x.attrs["sfreq"], output="sos")
    return x.copy(data=signal.sosfiltfilt(sos, x.values, axis=0))


def fitted(x):
    return lspca.fit(lspca.prepare(x), s=2, theta=0, background="aperiodic")


def peaks(fit):
    return lspca.bands(fit).query("p_value < 0.05")["peak"].round().tolist()


def stop_bands(x):
    return View(lspca.prepare(x)).pass_band.stop_bands


@pytest.mark.parametrize(
    ("edges", "kind", "stopped"),
    [
        (3, "high", [1.5]),
        ([6, 28], "band", [4, 35]),
        (18, "low", [24, 40]),
        ([22, 27], "stop", [24.5]),
    ],
)
def test_a_filter_is_found_and_changes_nothing_inside_it(edges, kind, stopped):
    before, after = (fitted(x) for x in (plain(ALPHA), filtered(plain(ALPHA), edges, kind)))
    assert peaks(after) == peaks(before) == [10]
    assert not View(after).pass_band.passes(np.array(stopped)).any()
    assert "filtered before" in notices(after)
    heights = [lspca.bands(fit)["height"].max() for fit in (before, after)]
    assert heights[1] == pytest.approx(heights[0], rel=0.4)
    exponents = [lspca.background(fit)["exponent"].median() for fit in (before, after)]
    assert exponents[1] == pytest.approx(exponents[0], abs=0.3)


@pytest.mark.parametrize("channels", [["O1"], ["O1", "O2", "Cz", "T7"]])
def test_few_channels_show_a_filter_and_their_rhythm_is_not_one(channels):
    x = plain(ALPHA | {"size": 60}).sel(channel=channels)
    assert not stop_bands(x)
    assert stop_bands(filtered(x, 4, "high"))[0][1] == pytest.approx(4, abs=1)


@pytest.mark.parametrize("edges", [[8, 13], [30, 45]])
def test_a_narrow_or_high_pass_band_is_found_and_is_no_rhythm(edges):
    fit = fitted(filtered(plain(), edges))
    assert View(fit).pass_band.passes(np.array([4, np.mean(edges), 60])).tolist() == [0, 1, 0]
    assert not peaks(fit)


def test_a_range_inside_a_stop_band_has_no_exponent():
    x = lspca.prepare(filtered(plain(), 20, "low"), fmin=35, fmax=60)
    fit = lspca.fit(x, s=2, theta=0, background="aperiodic")
    assert "anywhere from 35 to 60 Hz" in notices(fit)
    assert lspca.background(fit)["exponent"].isna().all()


def test_generalized_rhythmic_delta_is_no_high_pass():
    places = ("Fz", "Cz", "Pz", "T7", "T8")
    x = plain(*({"frequency": 2.5, "width": 0.4, "size": 40, "place": at} for at in places))
    assert not stop_bands(x)


def test_a_header_is_believed_only_if_the_samples_agree():
    x = plain().assign_attrs(stated_band=[None, 20.0])
    assert not stop_bands(x)
    assert stop_bands(filtered(x, 20, "low", order=1))[0][0] <= 20


def test_a_track_has_no_episode_at_the_corner_and_the_plots_are_grey_there():
    x = lspca.prepare(filtered(plain(), [4, 30]))
    tracked, fit = lspca.track(x), lspca.fit(x, s=2, theta=0, background="aperiodic")
    assert lspca.episodes(tracked).empty
    ((_, low), (high, _)) = View(x).pass_band.stop_bands
    assert (4 < low < 5, 28.5 < high < 31) == (True, True)
    for drawing in (power_drawing(fit, []), spectra_drawing(fit), loadings_drawing(fit)):
        grey = drawing.layers["stopped"].columns
        assert [grey["right"][0], grey["left"][1]] == [low, high]
    grey = excess_drawing(TrackPicture.finished(TrackView(tracked))).layers["stopped"].columns
    assert [grey["top"][0], grey["bottom"][1]] == [low, high]


def test_the_pass_band_is_saved(tmp_path):
    lspca.save(fit := fitted(filtered(plain(ALPHA), [4, 30])), tmp_path / "fit.nc")
    assert lspca.load(tmp_path / "fit.nc").identical(fit)


def test_groups_are_compared_where_all_filters_agree():
    people = [USUAL.person(seed) for seed in range(8)]
    low_passed = [filtered(x, 25, "low") for x in people]
    table = lspca.compare_groups(*([lspca.prepare(x) for x in g] for g in (people, low_passed)))
    assert table.empty
    assert "filtered differently" in notices(table)


def test_volunteers_with_one_filter_are_not_told_that_theirs_differ(shared):
    files = (
        shared / f"pairs/S0{n}_{eyes}.edf" for n in (10, 11, 12) for eyes in ("open", "closed")
    )
    people = [lspca.prepare(filtered(lspca.read(path), [4, 30])) for path in files]
    assert "differently" not in notices(lspca.fit_group(people, s=2, theta=0))


def test_a_review_does_not_judge_what_was_filtered_out():
    table = lspca.review(filtered(plain(ALPHA | {"size": 30, "frequency": 10.5}), [4, 30]))
    assert table["finding"].tolist()[-1] == "posterior rhythm"
    (unjudged,) = [text for text in table.attrs["scope"] if "filters" in text]
    assert "rhythmic delta" in unjudged
    assert not {"low voltage", "diffuse slowing", "suppression"} & set(table["finding"])


def test_alpha_of_a_volunteer_keeps_its_height_and_exponent(shared):
    x = lspca.read(shared / "edf/S001R02.edf", tmax=60)
    before, after = fitted(x), fitted(filtered(x, [2, 45]))
    assert min(peaks(after)) > 5
    heights = [lspca.bands(fit)["height"].max() for fit in (before, after)]
    assert heights[1] == pytest.approx(heights[0], rel=0.2)
    exponents = [lspca.background(fit)["exponent"].median() for fit in (before, after)]
    assert exponents[1] == pytest.approx(exponents[0], abs=0.2)
