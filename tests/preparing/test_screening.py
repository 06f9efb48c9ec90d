import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lspca
from lspca.recordings.recording import contiguous_runs
from tests.preparing.signals import ALL_OFF, eeg, names, noise, notices, realistic, sine


def kept_samples(prepared):
    return np.round(prepared["time"].values * (prepared.attrs["sfreq"] or 1)).astype(int)


def left_out_samples(x, prepared):
    return np.setdiff1d(np.arange(len(x)), kept_samples(prepared)).tolist()


def annotate(x, *spans):
    x.attrs["annotations"] = [
        {"onset": onset, "duration": duration, "description": text}
        for onset, duration, text in spans
    ]
    return x


def test_channels_are_chosen_in_any_case_and_time_by_range():
    y = lspca.prepare(eeg(), channels=["oz", "Cz", "FP1"], tmin=5, tmax=15)
    assert names(y) == ["Oz", "Cz", "Fp1"]
    assert kept_samples(y).tolist() == list(range(640, 1920))
    assert "5 to 15 s" in notices(y)
    assert y.attrs["prepared"]["share_used"] == 1


def test_a_channel_that_was_not_read_is_explained():
    x = eeg()
    x.attrs["left_out"] = {"M1": "reference"}
    with pytest.raises(lspca.InputError, match="when reading"):
        lspca.prepare(x, reference=["M1"])


def test_every_span_with_the_chosen_annotation_is_used():
    x = annotate(eeg(), (0, 5, "Closed"), (5, 10, "open"), (15, 5, "closed "))
    y = lspca.prepare(x, span="closed")
    assert kept_samples(y).tolist() == [*range(640), *range(1920, 2560)]


def test_several_annotations_and_fixed_times_after_events():
    x = annotate(
        eeg(), (0, 4, "left"), (6, 4, "rest"), (12, 4, "a,b"), (20, 0, "go"), (28, 0, "go")
    )
    y = lspca.prepare(x, span=["LEFT", "a,b"])
    assert kept_samples(y).tolist() == [*range(512), *range(1536, 2048)]
    y = lspca.prepare(x, span="go", after_event=(-1, 3))
    assert kept_samples(y).tolist() == [*range(2432, 2944), *range(3456, 3840)]
    assert y.attrs["prepared"]["rejected"] == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"span": ["left", "right"]}, "no annotation 'right'.* Choose from 'go' and 'left'"),
        ({"after_event": [0, 2]}, "as `span`. Choose from 'go' and 'left'"),
        ({"span": "go"}, "marks moments.*`after_event`"),
        ({"span": "left", "tmin": 10}, 'only the spans annotated "left" are used'),
        ({"reject_spans": [[0, 30]]}, "spans rejected by hand"),
        ({"reject_spans": [[5, 2]]}, "a list of .start, stop."),
        ({"reject_spans": [2, 5]}, "a list of .start, stop."),
    ],
)
def test_a_choice_of_time_that_fails_says_what_there_is(arguments, message):
    with pytest.raises(lspca.InputError, match=message):
        lspca.prepare(annotate(eeg(), (0, 4, "left"), (20, 0, "go")), **arguments)


def test_a_rejected_span_that_misses_the_recording_is_mentioned():
    y = lspca.prepare(eeg(), reject_spans=[[25, 35], [90, 95]])
    assert "outside the time that is used: 90-95." in notices(y)
    assert len(y) == 25 * 128


def test_all_that_was_left_out_is_listed_with_its_reason_and_saved(tmp_path):
    x = annotate(eeg(), (10, 3, "BAD_muscle"))
    x.loc[:, "C4"] += 60 * np.random.default_rng(0).standard_normal(len(x))
    x[2560, 9], x[-128:], x.loc[:, "Cz"] = 50_000, 0, 0
    y = lspca.prepare(x, tmin=1, reject_spans=[(12, 15), (4, 6)])
    lspca.save(lspca.fit(y, 1, 4, 9, 0.6), tmp_path / "fit.nc")
    done = lspca.load(tmp_path / "fit.nc").attrs["prepared"]
    assert [tuple(span.values()) for span in done["rejected"]] == [
        (4, 6, "rejected by hand"),
        (10, 12, "marked as bad"),
        (12, 15, "rejected by hand"),
        (20 - 1 / 128, 20 + 2 / 128, "glitch"),
        (29, 30, "padding"),
    ]
    assert (done["duration"], done["duration_used"]) == (30, 21 - 3 / 128)
    assert done["dropped"] == [
        {"name": name, "reason": why, "position": [x[axis].sel(channel=name) for axis in "xyz"]}
        for name, why in [("Cz", "flat"), ("C4", "bad electrode")]
    ]


@pytest.mark.parametrize("dead", ["flickering", "dithering", "clipping", "resting"])
def test_dead_inputs_are_found_although_they_outnumber_the_live(dead):
    x, rng = noise(6000, 16, sfreq=250, is_eeg=True), np.random.default_rng(0)
    x[:] = 20 * x.values + 150_000
    x[:, 4:] = {
        "flickering": -187_500 + 0.02 * (rng.random((6000, 12)) < 0.05),
        "dithering": 187_500 - 0.02 * rng.integers(0, 6, (6000, 12)),
        "clipping": np.repeat(rng.normal(0, 9000, (600, 12)), 10, axis=0).clip(-4000, 4000),
        "resting": np.where(np.arange(6000)[:, None] < 600, x.values[:, 4:], 0),
    }[dead]
    y = lspca.prepare(x)
    assert (names(y), len(y)) == (names(x)[:4], 6000)
    assert {each["reason"] for each in y.attrs["prepared"]["dropped"]} == {"railed"}


@pytest.mark.parametrize("averaged", [False, True])
def test_a_focal_slow_wave_is_kept_and_a_fault_of_its_size_is_not(averaged):
    clean = realistic(channels=19, blinks=12, seed=3)
    wave = 150 * sine(clean, 2.5)
    field, fault = clean.copy(deep=True), clean.copy(deep=True)
    field.loc[:, ["T7", "F7", "P7", "C3"]] += np.outer(wave, [1, 0.15, 0.15, 0.1])
    fault.loc[:, "T7"] += wave
    for x in [field, fault] * averaged:
        x -= x.mean("channel").values[:, None]
    assert "neighbours share: T7" in notices(lspca.prepare(field))
    assert lspca.prepare(field).sizes["channel"] == 19
    assert lspca.prepare(fault).attrs["prepared"]["bad_channels"] == ["T7"]


def test_intracranial_contacts_get_no_scalp_rules_but_lose_their_hum():
    x = noise(4000, 20, names=[f"C{k}" for k in range(1, 21)], sfreq=256, is_eeg=True)
    x = x.assign_coords(kind=("channel", ["seeg"] * 20))
    x += 3 * sine(x, 60)[:, None]
    x[:, 4] += 30 * sine(x, 17)
    y = lspca.prepare(x)
    done = y.attrs["prepared"]
    assert (done["dropped"], done["reference"], done["notch"]) == ([], None, 60)
    assert np.isnan(y["x"]).all()


def test_spans_marked_bad_are_left_out_unless_asked_for():
    x = annotate(eeg(), (10, 3, "BAD_muscle"), (20, 5, "T0"))
    y = lspca.prepare(x)
    assert left_out_samples(x, y) == list(range(1280, 1664))
    assert "samples (90.0%) are kept" in notices(y)
    assert len(lspca.prepare(x, reject=["flat", "padding", "spikes"])) == len(x)


def test_padding_at_both_ends_and_a_dropout_are_left_out():
    x = eeg()
    x[:20], x[2000:2100], x[-50:] = 0, 3.0, x[-50].values
    assert left_out_samples(x, lspca.prepare(x)) == [
        *range(20),
        *range(2000, 2100),
        *range(3790, 3840),
    ]
    assert left_out_samples(x, lspca.prepare(x, reject=["flat"])) == list(range(2000, 2100))
    assert len(lspca.prepare(x, reject=None)) == len(x)


@pytest.mark.parametrize("gap", [np.nan, np.inf])
def test_missing_values_cost_their_times_and_an_empty_channel_only_itself(gap):
    x = eeg()
    x[1000:1200, 3], x[100:, 5] = gap, gap
    y = lspca.prepare(x, reject=None)
    assert left_out_samples(x, y) == list(range(1000, 1200))
    assert set(names(x)) - set(names(y)) == {names(x)[5]}
    assert np.isfinite(y).all()


def test_scraps_between_gaps_are_left_out():
    x = eeg()
    x[[1000, 1020]] = np.nan
    assert left_out_samples(x, lspca.prepare(x)) == list(range(1000, 1021))


def test_flat_channels_are_left_out_even_if_they_lived_for_a_while():
    x = eeg()
    x.loc[:, "Cz"] = 187_500.0
    x.loc[5:, "Pz"] = 0.0
    y = lspca.prepare(x)
    assert "flat: Cz and Pz" in notices(y)
    assert y.shape == (len(x), 62)
    assert "Cz" in names(lspca.prepare(x, reject=None))


@pytest.mark.parametrize("width", [1, 5])
def test_a_glitch_is_left_out_before_a_filter_spreads_it(width):
    x = eeg()
    x[2000 : 2000 + width, 9] += 50_000
    y = lspca.prepare(x)
    assert left_out_samples(x, y) == list(range(1999, 2001 + width))
    assert y.sizes["channel"] == 64
    assert np.abs(y).max() < 200
    assert "1 glitch" in notices(y)


def test_blinks_and_epileptic_spikes_are_signal():
    x = eeg()
    time = x["time"].values[:, None]

    def field(channel):
        return np.exp(-((x.y - x.y.sel(channel=channel)).values ** 2) / 0.003)

    x += 400 * np.exp(-(((time % 4 - 2) / 0.1) ** 2)) * field("Fpz")
    x += 300 * np.exp(-(((time % 5 - 1) / 0.015) ** 2)) * field("Cz")
    assert lspca.prepare(x).shape == x.shape


def test_counts_that_are_mostly_zero_are_not_glitches():
    counts = np.random.default_rng(0).poisson(0.3, (500, 12)).astype(float)
    np.testing.assert_array_equal(lspca.prepare(counts), counts)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("averaged", [False, True])
def test_bad_electrodes_are_found_and_do_not_reach_the_others(seed, averaged):
    clean, rng = eeg(seed=seed), np.random.default_rng(seed)
    x = clean.copy(deep=True)
    x.loc[:, "C4"] += 40 * rng.standard_normal(len(x))
    x.loc[10:14, "T7"] += 200 * sine(x.loc[10:14], 2)
    if averaged:
        x -= x.mean("channel").values[:, None]
    y = lspca.prepare(x)
    assert set(y.attrs["prepared"]["bad_channels"]) == {"C4", "T7"}
    np.testing.assert_allclose(y, lspca.prepare(clean, bad_channels=["C4", "T7"]), atol=1e-9)
    assert lspca.prepare(x, bad_channels=[]).sizes["channel"] == 64


def test_a_bad_electrodes_glitches_cost_the_others_nothing():
    x = eeg()
    x.loc[:, "C4"] += 60 * np.random.default_rng(0).standard_normal(len(x))
    x.loc[[5.0, 12.0], "C4"] = 90_000
    assert lspca.prepare(x).shape == (len(x), 63)


def test_a_strong_rhythm_on_two_channels_with_a_delay_is_no_bad_electrode():
    x = noise(4000, 16, sfreq=128, is_eeg=True)
    x[:, 0] += 10 * sine(x, 10)
    x[:, 1] += 10 * np.roll(sine(x, 10), 3)
    assert lspca.prepare(x).attrs["prepared"]["bad_channels"] == []


def test_channels_that_the_file_marks_bad_are_left_out_unless_overruled():
    x = eeg()
    x.attrs["marked_bad"] = ["Oz"]
    assert "Oz" not in names(lspca.prepare(x))
    assert "Oz" in names(lspca.prepare(x, bad_channels=["Cz"]))


@given(st.lists(st.tuples(st.integers(0, 1999), st.integers(1, 60)), max_size=8), st.booleans())
def test_any_pattern_of_gaps_gives_finite_samples_at_their_own_times(gaps, is_eeg):
    x = noise(2000, 9, sfreq=100, is_eeg=is_eeg)
    for start, length in gaps:
        x[start : start + length, start % 9] = np.nan
    y = lspca.prepare(x)
    assert np.isfinite(y).all()
    assert y.attrs["prepared"]["share_used"] == len(y) / len(x)
    assert all(run.stop - run.start >= 16 for run in contiguous_runs(y))
    plain = lspca.prepare(x, **ALL_OFF)
    np.testing.assert_array_equal(plain, x.sel(time=plain["time"]))
