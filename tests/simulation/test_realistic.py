import json

import numpy as np
import pytest
import xarray as xr
from scipy.signal import welch

import lspca
from benchmarks.simulator import figures
from lspca.simulation.ground_truth import planted_shares
from lspca.simulation.planting import pattern, plant

EVERYTHING = {
    "rhythms": [{"frequency": np.float32(10), "start": 1, "drift_to": 8, "move_to": "T3"}],
    "slowing": ({"place": "F7"},),
    **{"blinks": 15, "muscle": 6, "heart": 70, "mains": 50, "lowpass": 40},
}


def simulated(**options):
    return lspca.simulate_eeg(**{"realistic": True, "channels": 19, **options})


def added(**options):
    """What the options add to the same background, with their truth."""
    x = simulated(**options)
    shared = {key: options[key] for key in ("seconds", "seed", "sfreq") if key in options}
    return x - simulated(**shared), x.attrs["truth"]


def density(x, low, high):
    """The mean spectrum of each channel in a band, on the average reference."""
    sfreq = 1 / np.median(np.diff(x["time"]))
    f, power = welch((x - x.mean("channel")).values, sfreq, nperseg=round(8 * sfreq), axis=0)
    return xr.DataArray(power[(f >= low) & (f <= high)].mean(0), {"channel": x["channel"].values})


def strongest(values):
    return values.idxmax("channel").item()


def test_settings_and_truth_are_json_and_the_settings_repeat_it():
    x = simulated(seconds=5, **EVERYTHING, channels=("T3", "cz", "O1", "Fp2"))
    assert x["channel"].values.tolist() == ["T7", "Cz", "O1", "Fp2"]
    attrs = json.loads(json.dumps(x.attrs, allow_nan=False))
    xr.testing.assert_identical(x, lspca.simulate_eeg(**attrs["settings"]["simulate_eeg"]))
    assert attrs == x.attrs
    assert "from 1 to 5 s, drifting to 8 Hz, later under T3; slowing under F7" in x.notices[0]


@pytest.mark.parametrize("seed", range(3))
def test_the_background_falls_everywhere_at_a_rate_that_differs_by_region(seed):
    x = simulated(seed=seed, seconds=120)
    power = np.array([density(x, low, 2 * low) for low in (1, 3, 8, 20)])
    assert (np.diff(power, axis=0) < 0).all()
    assert np.ptp(np.log(power[1] / power[3])) > 0.4
    assert "no rhythm" in x.notices[0]


def test_the_background_is_as_large_and_as_shared_as_real_eeg(shared):
    paths = sorted(shared.glob("pairs/*_open.edf"))  # the twelve of docs/simulation.md
    real = np.array([figures(lspca.read(path)) for path in paths])
    ours = np.median([figures(simulated(channels=64, seed=seed)) for seed in range(3)], axis=0)
    assert (real.min(axis=0) < ours).all()
    assert (ours < real.max(axis=0)).all()


def test_the_lowpass_halves_the_power_at_its_edge():
    ratio = [
        (density(simulated(lowpass=30), f - 1, f + 1) / density(simulated(), f - 1, f + 1)).mean()
        for f in (10, 30, 60)
    ]
    assert ratio == pytest.approx([1, 0.5, 0], abs=0.02)


@pytest.mark.parametrize("place", ["O2", "random"])
def test_a_rhythm_has_its_size_width_and_pattern(place):
    rhythm = {"frequency": 12, "width": 2, "size": 5, "place": place}
    alone, truth = added(seconds=600, sfreq=64, rhythms=[rhythm])
    (planted,) = truth["rhythms"]
    top, peak = planted["channels"][0], density(alone, 11.8, 12.2)
    assert top == strongest(peak)
    assert place in (top, "random")
    local = density(simulated(seconds=600, sfreq=64), 11, 13)
    assert (peak / local).sel(channel=top) == pytest.approx(5, rel=0.15)
    assert (density(alone, 12.8, 13.2) / peak).sel(channel=top) == pytest.approx(0.5, rel=0.2)
    assert (planted["fmin"], planted["fmax"]) == (11, 13)
    averaged = alone - alone.mean("channel")
    assert averaged.sel(channel=top).std() == pytest.approx(planted["amplitude"], rel=0.03)
    direction = np.linalg.svd(averaged.values[:500], full_matrices=False)[2][0]
    assert abs(direction @ pattern(planted, list(planted["pattern"]))) == pytest.approx(1)


def test_a_tangential_dipole_has_two_poles_and_a_widespread_rhythm_none():
    rhythms = [{"frequency": 9, "place": "C3", "orientation": "tangential"}]
    rhythms += [{"frequency": 3, "place": "widespread"}]
    tangential, widespread = (r["pattern"] for r in simulated(rhythms=rhythms).truth["rhythms"])
    assert abs(tangential["C3"]) < 1e-6
    assert tangential["Cz"] * tangential["T7"] < -0.3
    assert min(widespread.values()) > 0.6


def test_a_line_starts_stops_drifts_and_moves():
    line = {"frequency": 7, "width": 0, "place": "T8", "start": 10, "stop": 50}
    alone, truth = added(rhythms=[line | {"drift_to": 5, "move_to": "P7"}])
    (planted,), names = truth["rhythms"], alone.channel.values
    assert not alone.sel(time=slice(0, 10)).any()
    assert not alone.sel(time=slice(50, 60)).any()
    ends = ((10, 6.8, "T8", planted), (42, 5.2, "P7", planted["end"]))
    for start, frequency, place, topography in ends:
        part = alone.sel(time=slice(start, start + 8))
        near = density(part, frequency - 0.3, frequency + 0.3)
        assert strongest(near) == place == alone.channel[pattern(topography, names).argmax()]
        assert near.max() > 100 * density(part, 5.8, 6.2).max()
    assert (planted["fmin"], planted["fmax"], planted["end"]["channels"][0]) == (5, 7, "P7")


def test_slowing_has_its_size_and_no_peak():
    alone, _ = added(seconds=300, slowing=[{"place": "T7", "size": 3}])
    ratio = density(alone, 1, 4) / density(simulated(seconds=300), 1, 4)
    assert ratio.sel(channel="T7") == pytest.approx(3, rel=0.15)
    assert (np.diff([density(alone, f, f + 1).max() for f in range(1, 9)]) < 0).all()


def test_each_artefact_is_where_and_when_its_truth_says():
    eyes, truth = added(blinks=12)
    assert len(truth["blinks"]["times"]) == 12
    blink = eyes.sel(time=slice(*truth["blinks"]["times"][0])).max("time")
    assert strongest(blink) in ("Fp1", "Fp2")
    assert blink.max() > 60 > 5 * blink.sel(channel="O1")

    muscle, truth = added(muscle=1)
    assert muscle.sel(time=slice(*truth["muscle"]["times"][0])).var() > 10 * muscle.var()
    assert strongest(density(muscle, 30, 45)) in ("T7", "T8", "O1", "O2", "P7", "P8", "F7", "F8")
    assert density(muscle, 30, 45).max() > 20 * density(muscle, 2, 8).max()

    heart, truth = added(heart=70)
    assert len(truth["heart"]["beats"]) == pytest.approx(70, abs=2)
    assert heart.sel(channel="T7").sel(time=truth["heart"]["beats"], method="nearest").min() > 6

    hum, truth = added(mains=60, sfreq=100)
    assert truth["mains"]["frequencies"] == [40]
    assert density(hum, 39.8, 40.2).max() > 1000 * density(hum, 20, 38).max()


def test_planting_keeps_the_reference_the_gaps_and_the_original():
    x = lspca.prepare(simulated()).drop_isel(time=range(2000, 3000))
    before = x.copy()
    planted, truth = plant(x, seed=1, frequency=20.25, width=0, place="C4")
    xr.testing.assert_identical(x, before)
    line = planted - x
    assert np.abs(line.sum("channel")).max() < 1e-9
    # Its phase runs on through the gap.
    phasor = (line.sel(channel="C4") * np.exp(2j * np.pi * 20.25 * x["time"])).mean()
    assert np.sqrt(2) * abs(phasor) == pytest.approx(truth["amplitude"], rel=0.01)
    assert pattern(truth, ["C4", "Pz", "T7"]).sum() == pytest.approx(0)
    with pytest.raises(lspca.InputError, match="no position for ch1"):
        plant(lspca.simulate(p=5), frequency=0.1)
    with pytest.raises(lspca.InputError, match="differences between electrodes"):
        plant(x[:, :2].assign_coords(channel=["Fp1-F7", "F7-T7"]), frequency=10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"realistic": False, "blinks": 5}, "channels and blinks. Add realistic=True"),
        ({"channels": 32}, "64, 19 or a list"),
        ({"channels": ["Cz", "nose"]}, "known for nose"),
        ({"channels": ["T3", "T7"]}, "T7 more than once"),
        ({"blinks": True}, "blinks .a minute"),
        ({"heart": 1e9}, "at most 300"),
        ({"rhythms": {"frequency": 10}}, "list of dictionaries"),
        ({"rhythms": [10]}, "as a dictionary"),
        ({"rhythms": [{}]}, "a frequency"),
        ({"rhythms": [{"freq": 10}]}, "no 'freq'"),
        ({"rhythms": [{"frequency": 70}]}, "between 0 and 64 Hz"),
        ({"rhythms": [{"frequency": 10, "place": "nose"}]}, "no electrode 'nose'"),
        ({"rhythms": [{"frequency": 10, "start": 9}]}, "between 0 and 4 s"),
        ({"slowing": [{"frequency": 2}]}, "no 'frequency'"),
    ],
)
def test_impossible_options_are_refused(options, message):
    with pytest.raises(lspca.InputError, match=message):
        simulated(seconds=4, **options)


def test_the_maps_of_the_truth_peak_where_each_source_is():
    moving = {"frequency": 6, "place": "T8", "move_to": "P3"}
    widespread = {"frequency": 3, "place": "widespread"}
    x = simulated(seconds=4, rhythms=[moving, widespread], slowing=[{"place": "F7"}], blinks=9)
    shares = dict(planted_shares(x.truth))
    assert shares.pop("Rhythm at 3 Hz").min() > 0.4
    peaks = {title: x.channel.values[share == 1].item() for title, share in shares.items()}
    assert peaks.pop("Blinks") in ("Fp1", "Fp2")
    assert peaks == {"Slowing": "F7", "Rhythm at 6 Hz": "T8", "Rhythm at 6 Hz, later": "P3"}
