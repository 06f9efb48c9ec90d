import json
import tracemalloc

import numpy as np
import pytest
import xarray as xr

import lspca
from lspca.common.stages import Preparation
from lspca.preparing.pipeline import plan_and_prepare
from tests.preparing.signals import ALL_OFF, eeg, names, noise, notices, realistic


def test_with_every_step_off_the_samples_are_unchanged():
    x = eeg() + 500
    x.attrs = eeg().attrs
    y = lspca.prepare(x, **ALL_OFF)
    np.testing.assert_array_equal(y, x)
    assert y.attrs["notices"] == x.attrs["notices"]


def test_the_input_is_not_changed():
    x = eeg()
    x[5, 3] = np.nan
    before = x.copy(deep=True)
    lspca.prepare(x, standardize=True)
    xr.testing.assert_identical(x, before)


def test_the_recorded_settings_repeat_the_result_through_json():
    x = eeg()
    y = lspca.prepare(
        x,
        channels=np.array(names(x)[:20]),
        tmax=np.int64(20),
        notch=np.float32(50),
        reference=("Fz",),
        detrend=np.True_,
        reject=("flat",),
        positions={"Fp1": np.array([-0.03, 0.08, 0.0])},
    )
    settings = json.loads(json.dumps(y.attrs["settings"]["prepare"]))
    xr.testing.assert_identical(lspca.prepare(x, **settings), y)
    assert json.loads(json.dumps(y.attrs["prepared"])) == y.attrs["prepared"]


@pytest.mark.parametrize("c", [0.1, 1, 3])
def test_the_papers_simulation_passes_through_unchanged(c):
    x = lspca.simulate(c=c, seed=4)
    y = lspca.prepare(x)
    np.testing.assert_array_equal(y, x)
    assert y.attrs["notices"] == x.attrs["notices"]


@pytest.mark.parametrize("c", [1, 3])
def test_so_do_its_bare_values(c):
    values = lspca.simulate(c=c, seed=5).values
    np.testing.assert_array_equal(lspca.prepare(values), values)


def test_rescaling_and_reordering_change_nothing_else():
    x = eeg()
    x[:, 7] += 80 * np.random.default_rng(0).standard_normal(len(x))
    other = x.copy(data=x.values * 1e-6)[:, ::-1]
    np.testing.assert_allclose(lspca.prepare(other)[:, ::-1] * 1e6, lspca.prepare(x), atol=1e-8)


def test_preparing_twice_is_mentioned():
    assert "prepared twice" in notices(lspca.prepare(lspca.prepare(eeg())))


def test_memory_stays_near_one_copy_of_the_samples():
    x = noise(400_000, 32, sfreq=250, is_eeg=True, units="µV")
    lspca.prepare(x[:2000])
    tracemalloc.start()
    lspca.prepare(x)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1.3 * x.nbytes


def test_pieces_prepared_with_one_plan_join_up_to_the_whole():
    x = realistic(seconds=90, channels=19, mains=50, blinks=15)
    x[:2000, 8] += 300 * np.random.default_rng(0).standard_normal(2000)
    x[9000, 3] = 50_000
    options = Preparation(reject_spans=[[80, 90]], remove_blinks=True, standardize=True)
    plan, whole = plan_and_prepare(x, options)
    piece = plan.prepare(x.loc[45 - plan.margin : 75 + plan.margin])[0]
    assert piece.attrs["prepared"]["bad_channels"] == ["C3"]
    assert [span["reason"] for span in piece.attrs["prepared"]["rejected"]][:1] == ["glitch"]
    # The line that is removed before filtering depends on the piece, and shows only at a gap.
    np.testing.assert_allclose(piece.loc[45:60], whole.loc[45:60], atol=1e-8)
    xr.testing.assert_allclose(piece.loc[45:75], whole.loc[45:75], atol=0.05)
    assert plan.prepare(x.loc[82:88])[0] is None


def test_progress_rises_to_one_and_can_cancel():
    shares = []
    lspca.prepare(eeg(), progress=lambda share, doing: shares.append(share))
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)

    def cancel(share, doing):
        if share > 0.5:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        lspca.prepare(eeg(), progress=cancel)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"highpass": -1}, "highpass must be a frequency"),
        ({"highpass": True}, "highpass must be a frequency"),
        ({"highpass": 64}, "below 64 Hz"),
        ({"notch": 70}, "below 64 Hz"),
        ({"fmin": "low"}, "fmin must be"),
        ({"fmax": float("nan")}, "fmax must be"),
        ({"fmin": 30, "fmax": 20}, "`fmin` below `fmax`"),
        ({"tmin": "0:30"}, "tmin must be"),
        ({"tmin": 40}, "within 0 to 30 s"),
        ({"tmin": 20, "tmax": 10}, "`tmin` below `tmax`"),
        ({"tmax": 0.05}, "too short"),
        ({"span": "eyes closed"}, "no annotation 'eyes closed'"),
        ({"channels": ["Oz", "Qz"]}, "`channels` names Qz"),
        ({"channels": ["Oz"], "reference": "average"}, "minus itself is zero"),
        ({"channels": []}, "No channel"),
        ({"channels": 3}, "list of names"),
        ({"channels": ["Cz"], "reference": "Cz"}, "No channel"),
        ({"bad_channels": ["Qz"]}, "`bad_channels` names Qz"),
        ({"reference": "mean"}, "`reference` names mean"),
        ({"reference": "Cz", "bad_channels": ["Cz"]}, "marked as bad"),
        ({"reject": ["blinks"]}, "flat, padding, glitches and annotated"),
        ({"detrend": "yes"}, "detrend must be"),
        ({"positions": "mycap"}, "no cap called"),
        ({"positions": {"Cz": [0, 1]}}, "three numbers"),
        ({"positions": {"Q1": [0, 0, 1]}}, "No channel"),
    ],
)
def test_a_bad_argument_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(lspca.InputError, match=cause):
        lspca.prepare(eeg(), **arguments)


@pytest.mark.parametrize("value", [0.0, 7.5, np.nan])
def test_a_recording_without_signal_is_refused(value):
    with pytest.raises(lspca.InputError, match="constant or empty"):
        lspca.prepare(noise().copy(data=np.full((1000, 4), value)))
