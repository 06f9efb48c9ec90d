"""A review takes recordings as they come, and says what it could not judge."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lspca
from benchmarks.recordings import write_simulated_edf
from lspca.clinical.reviewing import review_file, review_recording
from lspca.clinical.view import ReviewView
from lspca.recordings.electrodes.bipolar import chains
from lspca.recordings.recording import make_recording
from tests.clinical.reading import ALPHA, PATTERNS, only, simulated

LEFT = {"kind": "periodic discharges", "place": "T7"}


@pytest.fixture(scope="module")
def x():
    return simulated(LEFT, seconds=20)


def essence(recording):
    row = only(recording, *PATTERNS)
    return row.finding, row.side, round(row.peak, 1)


FOUND = ("periodic discharges", "left", 1.0)


def test_the_columns_are_those_promised_even_without_a_row(x):
    columns = ["finding", "start", "stop", "peak", "side", "channels", "amplitude", "sentence"]
    assert list(lspca.review(x))[:8] == columns
    empty = lspca.review(
        simulated(
            seconds=10, rhythms=[{"frequency": 20, "place": "widespread"}], mains=50, seed=1
        ).sel(channel=["Fp1", "Fp2"])
    )
    assert empty.empty
    assert list(empty)[:8] == columns


def test_a_bipolar_recording_gives_the_same_finding_under_its_own_names(x):
    pairs = [pair for chain in chains("longitudinal", x["channel"].values) for pair in chain]
    samples = np.column_stack([x.sel(channel=a) - x.sel(channel=b) for a, b in pairs])
    names = ["-".join(pair) for pair in pairs]
    bipolar = make_recording(samples, names, sfreq=128, units="µV", is_eeg=True)
    assert essence(bipolar) == FOUND
    assert "T7" in only(bipolar, *PATTERNS).channels[0].split("-")


@pytest.mark.parametrize("missing", [["O1", "O2"], ["Fp1", "Fp2"], ["Fz", "Cz", "Pz", "P4"]])
def test_it_does_without_missing_electrodes(x, missing):
    assert essence(x.drop_sel(channel=missing)) == FOUND


def test_a_side_is_unclear_if_the_other_one_is_missing(x):
    assert (
        essence(x.drop_sel(channel=["Fp2", "F8", "T8", "P8", "F4", "C4", "P4", "O2"]))[1]
        == "unclear"
    )


def test_a_cap_with_other_names_is_read_by_its_positions():
    dense = simulated(LEFT, seconds=20, channels=64)
    assert essence(dense.assign_coords(channel=[f"E{i}" for i in range(64)])) == FOUND


@pytest.mark.parametrize("sfreq", [50, 173.61, 1000])
def test_the_sampling_rate_does_not_matter(sfreq):
    assert essence(simulated(LEFT, seconds=20, sfreq=sfreq)) == FOUND


@given(st.floats(-2e5, 2e5), st.integers(0, 18), st.floats(0, 8e4))
def test_neither_an_offset_nor_the_reference_nor_the_start_matters(x, offset, reference, start):
    moved = x.copy(data=x.values - x.values[:, [reference]] + offset * np.linspace(-1, 1, 19))
    moved = moved.assign_coords(time=x["time"] + start)
    # The reference itself is then flat, and is left out.
    row = only(moved, *PATTERNS)
    assert row.side in ("left", "unclear")
    assert (row.peak, row.start - start) == pytest.approx((1, 0.5), abs=0.6)


def test_an_mne_raw_is_reviewed(x):
    info = mne.create_info(x["channel"].values.tolist(), 128, "eeg")
    assert essence(mne.io.RawArray(x.values.T * 1e-6, info, verbose=False)) == FOUND


def test_nothing_is_claimed_of_a_gap():
    gapped = simulated(LEFT, seconds=80)
    gapped[20 * 128 : 60 * 128] = np.nan
    view = ReviewView(review_recording(gapped))
    spans = sorted((row.start, row.stop) for row in view.rows if row.finding in PATTERNS)
    np.testing.assert_allclose(spans, [(0, 20), (60, 80)], atol=1.5)
    assert np.isnan(view.amplitude[:, (view.times > 22) & (view.times < 58)]).all()


def test_what_could_not_be_judged_is_not_said_to_be_absent():
    absent, *unjudged, never = lspca.review(simulated(seconds=8).sel(channel=["C3"])).attrs["scope"]
    for name in ("evolving rhythm", "focal slowing", "posterior rhythm", "suppression"):
        assert name not in absent
        assert name in " ".join(unjudged)
    assert "single spikes, sleep stages" in never


def test_neither_a_wrong_unit_nor_interference_passes_for_a_finding_or_its_absence(x):
    table = lspca.review(x.copy(data=x.values * 1e-6))
    assert table["finding"][0] == FOUND[0]
    assert "without a plausible unit: suppression and low voltage" in " ".join(table.attrs["scope"])
    hum = np.outer(np.sin(2 * np.pi * 20 * x["time"].values), 300 * (np.arange(19) % 4))
    assert lspca.review(x.copy(data=x.values + hum)).attrs["scope"][0].startswith("Not judged")


def test_traces_that_are_flat_for_a_while_are_no_event():
    x = simulated(seconds=90)
    x[2000:7000, :9] = 0
    assert "evolving rhythm" not in set(lspca.review(x)["finding"])


def test_a_long_file_read_in_pieces_gives_the_review_of_the_whole(tmp_path, monkeypatch):
    wave = {"kind": "rhythmic delta", "start": 50, "stop": 110}
    contents = {"realistic": True, "channels": 19, "patterns": [wave], "rhythms": ALPHA}
    path = write_simulated_edf(tmp_path / "long.edf", seconds=200, sfreq=250, **contents)
    whole = ReviewView(review_file(path)).table
    monkeypatch.setattr("lspca.clinical.reviewing.WHOLE_VALUES", 1)
    monkeypatch.setattr("lspca.preparing.pieces.PIECE_VALUES", 19 * 9001)
    columns = ["finding", "start", "stop", "peak", "side"]
    pieces = ReviewView(review_file(path)).table
    pd.testing.assert_frame_equal(pieces[columns], whole[columns], atol=0.1)


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda x: x[:640], "needs 8 s"),
        (lambda x: x.assign_coords(run=("time", np.arange(len(x)) // 256)), "needs 8 s"),
        (lspca.spectrum, "needs the samples"),
        (lambda x: x.values, "not known to be EEG"),
        (lambda x: x.assign_attrs(sfreq=None), "rate"),
        (lambda x: x.assign_coords(kind=("channel", ["seeg"] * 19)), "intracranial"),
    ],
)
def test_what_cannot_be_reviewed_is_refused(x, spoil, said):
    with pytest.raises(lspca.InputError, match=said):
        lspca.review(spoil(x))
