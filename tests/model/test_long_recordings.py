"""A long recording stays on disk, and gives what it would give in memory."""

import errno
import tempfile

import mne
import numpy as np
import pytest
import xarray as xr

import lspca
from benchmarks.recordings import write_simulated_edf
from lspca.clinical.reviewing import review_recording
from lspca.model.workflow import analyse, prepared_from
from lspca.recordings.reading import read_spooled

FIT = {"fit": {"background": "aperiodic"}}


@pytest.fixture(scope="module")
def edf(tmp_path_factory):
    rhythms = [{"frequency": 10, "place": "O2", "size": 8}]
    path = tmp_path_factory.mktemp("long") / "long.edf"
    return write_simulated_edf(path, seconds=240, realistic=True, channels=19, rhythms=rhythms)


@pytest.fixture
def as_if_long(monkeypatch):
    for module in ("recordings.reading", "preparing.pieces"):
        monkeypatch.setattr(f"lspca.{module}.HELD_VALUES", 0)
        monkeypatch.setattr(f"lspca.{module}.PIECE_VALUES", 19 * 7001)
    monkeypatch.setattr("lspca.clinical.reviewing.WHOLE_VALUES", 0)
    monkeypatch.setattr("lspca.recordings.recording._AT_ONCE", 1000)


def test_reading_in_pieces_keeps_samples_sensors_and_gaps(as_if_long, tmp_path):
    info = mne.create_info(["O1", "O2", "ECG"], 100, ["eeg", "eeg", "ecg"])
    raw = mne.io.RawArray(1e-5 * np.random.default_rng(0).standard_normal((3, 150_000)), info)
    raw.set_annotations(mne.Annotations([10], [0], ["boundary"])).save(tmp_path / "a_raw.fif")
    spooled = read_spooled(tmp_path / "a_raw.fif", {"tmin": 1})
    assert {"run", "aside ECG"} <= set(spooled.coords)
    assert spooled.identical(lspca.read(tmp_path / "a_raw.fif", tmin=1))
    assert not spooled.values.flags.owndata


@pytest.mark.parametrize("prepare", [{}, {"reject_spans": [[50, 58]], "reference": "bipolar"}])
def test_a_fit_in_pieces_has_the_bands_and_powers_of_the_whole(edf, as_if_long, prepare):
    whole = lspca.fit(lspca.prepare(lspca.read(edf), **prepare), d=2, s=8, theta=0.6, **FIT["fit"])
    pieced = analyse(edf, FIT | {"prepare": prepare}).fit
    assert any("prepared in 5 pieces" in notice for notice in pieced.attrs["notices"])
    np.testing.assert_allclose(pieced["channel_power"], whole["channel_power"], rtol=1e-4)
    assert pieced.attrs["prepared"]["rejected"] == whole.attrs["prepared"]["rejected"]
    assert pieced.attrs["settings"] == whole.attrs["settings"]
    assert lspca.bands(pieced)["channels"].tolist() == lspca.bands(whole)["channels"].tolist()


def test_a_share_of_the_segments_finds_the_same_rhythm(edf, monkeypatch):
    (whole,) = lspca.bands(analyse(edf, FIT).fit).itertuples()
    monkeypatch.setattr("lspca.spectra.segments._MOST_COEFFICIENTS", 80_000)
    (thinned,) = lspca.bands(analyse(edf, FIT).fit).itertuples()
    assert (thinned.kind, thinned.channels[0]) == (whole.kind, whole.channels[0])
    assert thinned.peak == pytest.approx(whole.peak, abs=0.2)


def test_a_review_and_sources_work_on_disk(edf, as_if_long):
    assert "posterior rhythm" in set(
        lspca.review(review_recording(read_spooled(edf, {})))["finding"]
    )
    assert lspca.sources(prepared_from(edf, {}), 8, 13)["trusted"][0]


def test_leaving_out_everything_is_explained(edf, as_if_long):
    with pytest.raises(lspca.InputError, match=r"Nothing of the recording is left.* 240 s long"):
        analyse(edf, {"prepare": {"reject_spans": [[0, 240]]}})


def test_a_full_temporary_disk_is_named(edf, as_if_long, monkeypatch):
    def full():
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    with pytest.raises(lspca.InputError, match=r"no space left on device.*TMPDIR"):
        analyse(edf)


@pytest.fixture(scope="module")
def annotated(edf):
    notes = [{"onset": at, "duration": 20.0, "description": "closed"} for at in (10.0, 160.0)]
    return lspca.read(edf).assign_attrs(annotations=notes)


@pytest.mark.parametrize("asked", [{"tmin": 108, "tmax": 111}, {"span": "closed"}])
def test_a_short_part_is_prepared_as_in_a_short_file(annotated, as_if_long, monkeypatch, asked):
    monkeypatch.setattr("lspca.preparing.pieces.HELD_VALUES", annotated.size // 4)
    part, whole = prepared_from(annotated, {"prepare": asked}), lspca.prepare(annotated, **asked)
    xr.testing.assert_allclose(part, whole)
    assert part.attrs["prepared"] == whole.attrs["prepared"]
    assert part.attrs["notices"] == whole.attrs["notices"]


def test_a_time_beyond_the_end_is_refused_with_the_whole_length(edf, as_if_long):
    with pytest.raises(lspca.InputError, match="within 0 to 240 s"):
        prepared_from(edf, {"prepare": {"tmin": 1000}})


def test_the_notices_tell_time_not_asked_for_from_time_rejected(annotated, as_if_long):
    asked = {"span": "closed", "tmin": 5, "reject_spans": [[12, 14], [170, 173]]}
    said = " ".join(prepared_from(annotated, {"prepare": asked}).attrs["notices"])
    assert 'Only the spans annotated "closed"' in said
    assert "Only the time from 5 s is used. Left out: rejected by hand (5 s)." in said
    assert "outside" not in said


def test_a_rejected_span_that_covers_whole_pieces_is_listed_whole(edf, as_if_long):
    prepared = prepared_from(edf, {"prepare": {"reject_spans": [[20, 200]]}}).attrs["prepared"]
    assert prepared["rejected"] == [{"start": 20, "stop": 200, "reason": "rejected by hand"}]


@pytest.mark.parametrize("value", [0, np.nan])
def test_an_electrode_that_fails_away_from_the_middle_is_named(annotated, as_if_long, value):
    x = annotated.copy()
    x.loc[:70, "F3"] = value
    assert "but still used: F3." in prepared_from(x, {}).attrs["notices"][-1]


def test_a_long_table_loses_the_trend_of_the_whole(as_if_long):
    table = np.random.default_rng(0).standard_normal((200_000, 3))
    table += np.linspace(0, 6, len(table))[:, None]
    assert prepared_from(table, {}).attrs["prepared"]["detrend"]
