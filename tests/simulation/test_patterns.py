import json

import numpy as np
import pytest
import xarray as xr
from scipy.signal import find_peaks, periodogram

import lspca
from lspca.recordings.electrodes.bipolar import chains
from lspca.simulation.ground_truth import planted_shares
from lspca.simulation.patterns import KINDS


def simulated(*patterns, **options):
    return lspca.simulate_eeg(**{"realistic": True, "channels": 19, **options}, patterns=patterns)


def added(**pattern):
    x = simulated(pattern)
    return x - simulated(), x.truth["patterns"][0]


def bipolar(x):
    """The longitudinal derivations, as (derivation, time)."""
    pairs = (pair for chain in chains("longitudinal", x["channel"].values) for pair in chain)
    return np.array([x.sel(channel=a).values - x.sel(channel=b).values for a, b in pairs])


def voltage(x, start, stop, seconds=1.0):
    """The median range in a stretch of `seconds`, on the strongest derivation."""
    part, length = bipolar(x)[:, round(start * 128) : round(stop * 128)], round(128 * seconds)
    pieces = part[:, : part.shape[1] // length * length].reshape(len(part), -1, length)
    return np.median(np.ptp(pieces, axis=2), axis=1).max()


def peak(series):
    frequency, power = periodogram(series, 128)
    return frequency[power.argmax()]


def test_the_settings_repeat_every_kind_and_the_truth_is_json():
    x = simulated(*({"kind": kind} for kind in KINDS), seconds=10)
    attrs = json.loads(json.dumps(x.attrs, allow_nan=False))
    xr.testing.assert_identical(x, lspca.simulate_eeg(**attrs["settings"]["simulate_eeg"]))
    assert [each["kind"] for each in attrs["truth"]["patterns"]] == list(KINDS)
    assert all(kind in x.notices[0] for kind in KINDS)
    assert len(planted_shares(x.truth)) == 3


def test_a_pattern_changes_nothing_outside_its_time():
    others = {"rhythms": [{"frequency": 10}], "blinks": 10, "heart": 60}
    patterns = ({"kind": kind, "start": 20, "stop": 40} for kind in KINDS)
    changed = (simulated(*patterns, **others) != simulated(**others)).any("channel")
    assert changed["time"][changed].values[[0, -1]] == pytest.approx([20, 40], abs=0.01)


def test_discharges_are_sharp_and_negative_with_intervals_that_vary():
    waves, truth = added(kind="periodic discharges", place="P8", frequency=0.8, amplitude=150)
    trace = -waves.sel(channel=truth["channels"][0]).values
    at, found = find_peaks(trace, height=0.4 * trace.max(), width=0)
    assert truth["channels"][0] == "P8"
    assert at / 128 == pytest.approx(truth["times"], abs=0.02)
    assert np.median(found["widths"]) / 128 < 0.1
    assert np.mean(np.abs(trace) < 0.05 * trace.max()) > 0.5
    assert np.mean(intervals := np.diff(at) / 128) == pytest.approx(1.25, rel=0.05)
    assert 0.03 < intervals.std() / intervals.mean() < 0.15
    assert voltage(waves, 0, 60, 1.25) == pytest.approx(150, rel=0.1)


def test_generalized_delta_is_symmetric_and_frontal():
    waves, truth = added(kind="rhythmic delta", frequency=1.5)
    field = truth["pattern"]
    assert peak(waves.sel(channel="Fz")) == pytest.approx(1.5, abs=0.1)
    assert voltage(waves, 0, 60, 0.75) == pytest.approx(100, rel=0.1)
    assert [field["F3"], field["T7"]] == pytest.approx([field["F4"], field["T8"]], rel=0.1)
    assert field["Fz"] > field["Cz"] > field["Pz"] > field["O1"]


def test_an_evolving_rhythm_grows_slows_and_moves():
    waves, truth = added(kind="evolving rhythm", start=10, place="T8", move_to="T7")
    early, late = waves.sel(time=slice(10, 15)), waves.sel(time=slice(45, 50))
    assert (truth["stop"], truth["end"]["channels"][0]) == (50, "T7")
    assert [each.std("time").idxmax().item() for each in (early, late)] == ["T8", "T7"]
    rates = peak(early.sel(channel="T8")), peak(late.sel(channel="T7"))
    assert rates == pytest.approx((6.8, 4), abs=0.3)
    assert voltage(waves, 10, 13) < 0.5 * voltage(waves, 45, 50)


def test_suppression_is_flat_between_large_bursts():
    x = simulated({"kind": "suppression"})
    bursts = np.array(x.truth["patterns"][0]["bursts"])
    assert len(bursts) == pytest.approx(9, abs=2)
    assert max(voltage(x, *gap) for gap in bursts.ravel()[1:-1].reshape(-1, 2)) < 10
    assert min(voltage(x, *burst, seconds=0.5) for burst in bursts[:-1]) > 50


def test_low_voltage_spares_discharges():
    low, discharges = {"kind": "low voltage"}, {"kind": "periodic discharges"}
    assert voltage(simulated(low), 0, 60) == pytest.approx(15)
    assert voltage(simulated(discharges, low), 0, 60) > 100


def test_diffuse_slowing_is_slow_and_everywhere():
    waves, _ = added(kind="diffuse slowing", amplitude=60)
    frequency, power = periodogram(bipolar(waves), 128)
    assert voltage(waves, 0, 60) == pytest.approx(60)
    assert power[:, frequency < 8].sum() > 0.9 * power.sum()
    assert power.sum(axis=1).min() > 0.1 * power.sum(axis=1).max()


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ({}, "kind must be 'periodic discharges'"),
        ("suppression", "as a dictionary"),
        ({"kind": "low voltage", "place": "T7"}, "has no 'place'"),
        ({"kind": "rhythmic delta", "amplitude": -1}, "amplitude"),
        ({"kind": "rhythmic delta", "place": "Q9"}, "no electrode 'Q9'"),
        ({"kind": "evolving rhythm", "drift_to": 90}, "does not fit"),
        ({"kind": "evolving rhythm", "start": 70}, "holds no samples"),
        ({"kind": "suppression", "frequency": 2}, "bursts a second"),
    ],
)
def test_a_bad_pattern_is_explained(pattern, message):
    with pytest.raises(lspca.InputError, match=message):
        simulated(pattern, seconds=4)
