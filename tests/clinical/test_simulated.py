"""Each finding is planted in simulated EEG and found, and its imitations are not."""

import numpy as np
import pytest
from scipy import signal

import lspca
from lspca.clinical.reviewing import review_recording
from lspca.clinical.view import ReviewView
from tests.clinical.reading import ALPHA, PATTERNS, only, rows, simulated

EVENT = {"kind": "evolving rhythm", "frequency": 7, "drift_to": 3.5, "start": 60, "stop": 100}


@pytest.mark.parametrize(
    ("kind", "rate", "place", "side"),
    [
        ("periodic discharges", 0.6, "P4", "right"),
        ("periodic discharges", 1.8, "widespread", "both"),
        ("rhythmic delta", 0.6, "widespread", "both"),
        ("rhythmic delta", 3.2, "T7", "left"),
    ],
)
def test_a_pattern_has_its_rate_side_channels_and_times(kind, rate, place, side):
    wave = {"kind": kind, "frequency": rate, "place": place, "start": 20, "stop": 50}
    x = simulated(wave, seconds=70, blinks=10)
    view = ReviewView(review_recording(x))
    row = view.rows[0]
    assert [each.finding for each in view.rows if each.finding in PATTERNS] == [kind]
    assert (row.finding, row.side) == (kind, side)
    assert row.peak == pytest.approx(rate, rel=0.12)
    assert (row.start, row.stop) == pytest.approx((20, 50), abs=6)
    assert row.amplitude == pytest.approx(110, rel=0.35)
    assert side == "both" or row.channels[0] == place
    assert len(view.waves(0)) == pytest.approx(rate * (row.stop - row.start), rel=0.25)


def test_the_marked_waves_are_the_discharges():
    x = simulated({"kind": "periodic discharges"})
    waves = ReviewView(review_recording(x)).waves(0)
    planted = x.attrs["truth"]["patterns"][0]["times"]
    assert np.abs(waves[:, None] - planted).min(axis=1).max() < 0.12


def test_a_pattern_that_changes_sides_is_not_called_bilateral():
    left = {"kind": "periodic discharges", "place": "T7", "stop": 130}
    x = simulated(left, left | {"place": "T8", "start": 130, "stop": None}, seconds=260)
    assert rows(x, *PATTERNS).sort_values("start")["side"].tolist() == ["left", "right"]


@pytest.mark.parametrize(("place", "side"), [("T7", "left"), ("F8", "right"), ("Cz", "unclear")])
def test_an_evolving_rhythm_is_one_event(place, side):
    table = lspca.review(simulated(EVENT | {"place": place}, seconds=130, rhythms=ALPHA, blinks=12))
    assert table["finding"].tolist() == ["evolving rhythm", "posterior rhythm"]
    event = table.iloc[0]
    assert (event["start"], event["stop"]) == pytest.approx((60, 100), abs=6)
    assert (event["side"], event["peak"]) == (side, pytest.approx(7, abs=0.7))
    assert " → " in event["sentence"]


def test_the_side_of_an_event_is_that_of_its_onset():
    row = only(simulated(EVENT | {"place": "T8", "move_to": "T7"}, seconds=130), EVENT["kind"])
    assert row.side == "right"


def test_a_steady_burst_does_not_evolve_and_closing_the_eyes_is_no_event():
    timed = {"start": 60, "stop": 100}
    theta = simulated(seconds=130, rhythms=[{"frequency": 5.5, "size": 40, "place": "T7"} | timed])
    assert lspca.review(theta)["finding"][0] == "passing rhythm"
    for frequency in (6.5, 10):  # a child's, and an adult's
        alpha = [each | timed | {"frequency": frequency, "size": 40} for each in ALPHA]
        assert rows(simulated(seconds=130, rhythms=alpha), EVENT["kind"], "passing rhythm").empty


@pytest.mark.parametrize("kind", ["diffuse slowing", "suppression", "low voltage"])
def test_the_background_is_described(kind):
    assert only(simulated({"kind": kind}, rhythms=ALPHA), kind).side == "both"


def test_focal_slowing_has_a_side_and_a_gap_in_the_skull_is_none():
    row = only(simulated(seconds=60, slowing=[{"place": "T7", "size": 10}]), "focal slowing")
    assert (row.side, row.channels[0]) == ("left", "T7")
    x = simulated(seconds=60, rhythms=ALPHA)
    x.loc[:, ["C3", "T7", "P3"]] *= 2.5
    assert rows(x, "focal slowing").empty


def test_only_a_marked_asymmetry_is_named():
    even = lspca.review(simulated(seconds=60, rhythms=ALPHA))
    assert even[["finding", "side"]].values.tolist() == [["posterior rhythm", "both"]]
    assert even["peak"][0] == pytest.approx(10, abs=0.3)
    assert only(simulated(seconds=60, rhythms=ALPHA[1:]), "asymmetry").side == "left"


@pytest.mark.parametrize("contents", [{"blinks": 70}, {"muscle": 60}, {"heart": 65}, {"mains": 50}])
def test_an_artefact_is_no_pattern(contents):
    table = lspca.review(simulated(seconds=60, rhythms=ALPHA, **contents))
    assert table["finding"].tolist() == ["posterior rhythm"]


def test_regular_blinks_and_roving_eyes_are_no_pattern():
    x = simulated(seconds=40, rhythms=ALPHA, blinks=1)
    blink = np.array(list(x.attrs["truth"]["blinks"]["pattern"].values()))
    lids = 200 * np.exp(-0.5 * ((x["time"].values % 1 - 0.5) / 0.06) ** 2)
    assert rows(x + np.outer(lids, blink), *PATTERNS).empty
    glance = {"F7": -1, "F8": 1, "Fp1": -0.4, "Fp2": 0.4, "T7": -0.3, "T8": 0.3}
    field = [glance.get(name, 0) for name in x["channel"].values]
    assert rows(x + np.outer(80 * np.sin(5 * x["time"].values), field), *PATTERNS).empty


def test_waves_that_follow_the_ecg_are_the_hearts():
    x = simulated({"kind": "periodic discharges", "frequency": 1.2})
    times, planted = x["time"].values, np.array(x.attrs["truth"]["patterns"][0]["times"])

    def with_ecg(beats):
        ecg = 900 * np.exp(-0.5 * ((times[:, None] - beats) / 0.012) ** 2).sum(axis=1)
        return x.assign_coords({"aside ECG": ("time", ecg, {"kind": "ecg", "units": "µV"})})

    assert rows(with_ecg(planted), *PATTERNS).empty
    assert len(rows(with_ecg(np.arange(0, 30, 0.7)), *PATTERNS)) == 1


def test_the_corner_of_a_high_pass_filter_is_no_rhythm():
    x = simulated({"kind": "diffuse slowing"}, seconds=60)
    steep = signal.butter(4, 2, "highpass", fs=x.attrs["sfreq"], output="sos")
    assert rows(x.copy(data=signal.sosfiltfilt(steep, x.values, axis=0)), *PATTERNS).empty


def with_field(x, series, place):
    """Add a series with the field of a pattern at `place`."""
    model = simulated({"kind": "rhythmic delta", "place": place}, seconds=10)
    field = np.array(list(model.attrs["truth"]["patterns"][0]["pattern"].values()))
    return x + np.outer(series, field / np.abs(field).max())


@pytest.mark.parametrize("rate", [2.5, 3, 4])
def test_spike_and_wave_is_no_rhythmic_delta(rate):
    x = simulated(rhythms=ALPHA)
    cycle = x["time"].values * rate % 1
    spike = np.exp(-0.5 * ((cycle - 0.15) / rate / 0.012) ** 2)
    wave = np.exp(-0.5 * ((cycle - 0.6) / 0.15) ** 2)
    row = only(with_field(x, -250 * (spike + 0.8 * wave), "widespread"), *PATTERNS)
    assert (row.finding, row.peak) == ("periodic discharges", pytest.approx(rate, abs=0.25))


@pytest.mark.parametrize(("frequency", "rates"), [(4, [4]), (5, []), (6, [])])
def test_delta_ends_at_4_hz_and_theta_has_no_slower_rate(frequency, rates):
    x = simulated(rhythms=ALPHA)
    x = with_field(x, 70 * np.sin(2 * np.pi * frequency * x["time"].values), "T8")
    assert rows(x, *PATTERNS)["peak"].tolist() == pytest.approx(rates, abs=0.25)


@pytest.mark.parametrize("seed", range(3))
def test_irregular_delta_without_theta_is_slowing_and_no_clear_rhythm(seed):
    x = simulated(seconds=60, rhythms=ALPHA, seed=seed)
    band = signal.butter(2, (0.5, 3), "bandpass", fs=x.attrs["sfreq"], output="sos")
    noise = signal.sosfiltfilt(band, np.random.default_rng(seed).normal(size=len(x)))
    x = with_field(x, 80 * noise / noise.std(), "T7")
    assert rows(x, *PATTERNS)["sentence"].str.startswith("Possibly").all()
    assert only(x, "focal slowing").side == "left"


def test_a_drift_within_alpha_is_an_event_and_one_sided_alpha_that_comes_and_goes_is_none():
    drifting = EVENT | {"frequency": 10, "drift_to": 7.8, "place": "T7"}
    assert only(simulated(drifting, seconds=130), EVENT["kind"]).side == "left"
    mu = {"frequency": 10, "width": 1.5, "size": 30, "place": "C3"}
    bursts = [mu | {"start": start, "stop": start + 25} for start in range(40, 400, 60)]
    assert rows(simulated(seconds=420, rhythms=bursts), EVENT["kind"], "passing rhythm").empty


def test_the_waves_of_an_event_are_marked():
    view = ReviewView(review_recording(simulated(EVENT, seconds=130)))
    assert 1 / np.median(np.diff(view.waves(0))) == pytest.approx(5.2, abs=1)


def test_a_run_of_blinks_is_no_event():
    x = simulated(seconds=130, rhythms=ALPHA, blinks=1)
    blink = np.array(list(x.attrs["truth"]["blinks"]["pattern"].values()))
    times = x["time"].values
    lids = 150 * np.exp(-0.5 * ((times % 0.5 - 0.25) / 0.06) ** 2) * (abs(times - 80) < 15)
    assert rows(x + np.outer(lids, blink), EVENT["kind"], "passing rhythm", *PATTERNS).empty
