import edfio
import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lspca
from lspca.recordings import contents
from lspca.recordings.objects import as_recording
from lspca.recordings.reading import open_recording
from tests.recordings.writing import (
    NAMES,
    SFREQ,
    VALUES,
    edf_signal,
    mne_raw,
    names,
    notes,
    run_lengths,
    simulated,
    table_lines,
    write_brainvision,
    write_edf,
    write_lines,
)


def line(n=256, rest=0, **spans):
    """A trigger line; `at40=(3, 7)` holds 7 for 3 samples from sample 40."""
    values = np.full(n, rest, float if isinstance(rest, int) else object)
    for at, (length, value) in spans.items():
        values[int(at[2:]) :][:length] = value
    return values


@pytest.mark.parametrize(
    ("column", "values", "expected"),
    [
        ("Marker", line(at40=(1, 2), at90=(3, 11)), [(40, 1, "2"), (90, 3, "11")]),
        ("Trigger", line(rest=255, at40=(2, 4)), [(40, 2, "4")]),
        ("Contrast", line(at70=(1, 0.25)), [(70, 1, "0.25")]),
        ("class", line(at100=(156, 1)), [(0, 100, "0"), (100, 156, "1")]),
        ("event", line(rest="", at201=(1, "blink")), [(201, 1, "blink")]),
        ("label", line(rest="open", at60=(196, "shut")), [(0, 60, "open"), (60, 196, "shut")]),
        ("Trigger", simulated(p=1)[:, 0], []),
    ],
)
def test_a_column_of_markers(tmp_path, column, values, expected):
    frame = pd.DataFrame(VALUES, columns=NAMES).assign(**{column: values})
    frame.to_csv(tmp_path / "a.csv", index=False)
    for x in (lspca.read(tmp_path / "a.csv", sfreq=50), as_recording(frame)):
        assert (names(x), notes(x)) == (NAMES, expected)


def test_an_event_on_a_row_of_its_own_keeps_its_time_after_a_gap(tmp_path):
    seconds = (np.arange(256) + 100 * (np.arange(256) >= 50)) / SFREQ
    lines = [f"{row}," for row in table_lines(time=seconds)]
    lines[0] += "Elements"
    lines.insert(81, f"{seconds[80]},,,,,jaw_clench")
    assert notes(lspca.read(write_lines(tmp_path, lines))) == [(180, 0, "jaw_clench")]


@pytest.mark.parametrize(("rate", "expected"), [(32, (40, 4, "6")), (512, (2, 1, "6"))])
def test_a_trigger_line_at_another_rate(tmp_path, rate, expected):
    trigger = edf_signal("Trigger", line(2 * rate, at10=(1, 6)), rate, "")
    assert notes(lspca.read(write_edf(tmp_path, extra=[trigger]))) == [expected]


def test_biosemi_status_gives_triggers_and_pauses(tmp_path):
    status = 0x98FF00 - 2**24 + line(at30=(5, 12)) + line(at0=(64, 2**16), at128=(64, 2**16))
    signals = [edfio.BdfSignal(VALUES[:, i], SFREQ, label=name) for i, name in enumerate(NAMES)]
    bits = edfio.BdfSignal(status, SFREQ, label="Status", physical_range=(-(2**23), 2**23 - 1))
    edfio.Bdf([*signals, bits]).write(tmp_path / "a.bdf")
    x = lspca.read(tmp_path / "a.bdf")
    assert (notes(x), run_lengths(x)) == ([(30, 5, str(0xFF00 + 12))], [128, 128])


@pytest.mark.parametrize("suffix", [".edf", ".set", "_raw.fif"])
def test_recordings_that_mne_joined_stay_apart_in_any_format(tmp_path, suffix):
    raw = mne.concatenate_raws([mne_raw(VALUES[:77]), mne_raw(VALUES[77:])], verbose="error")
    path = tmp_path / f"joined{suffix}"
    (raw.save if "fif" in suffix else raw.export)(path, verbose="error")
    assert run_lengths(lspca.read(path)) == [77, 179]


def test_so_do_they_in_brainvision(tmp_path):
    header = write_brainvision(tmp_path, markers=["Comment,EDGE boundary,78,1,0"])
    assert run_lengths(lspca.read(header)) == [77, 179]


def test_a_fif_takes_the_events_beside_it(tmp_path):
    mne_raw().crop(tmin=0.5).save(path := tmp_path / "a_raw.fif", verbose="error")
    mne.write_events(events := tmp_path / "a_raw-eve.fif", np.array([[100, 0, 4], [150, 0, 32]]))
    for given in (path, [events, path], events):
        assert notes(lspca.read(given)) == [(36, 0, "4"), (86, 0, "32")]


@pytest.mark.parametrize("is_table", [False, True])
def test_pieces_are_slices_of_the_whole(tmp_path, monkeypatch, is_table):
    values, trigger = simulated(1280) / 1e6, line(1280, at300=(400, 9))
    if is_table:
        seconds = (np.arange(1280) + 50 * (np.arange(1280) >= 640)) / SFREQ
        frame = pd.DataFrame(values, columns=NAMES).assign(time=seconds, ECG=values[:, 0])
        frame.assign(Trigger=trigger).to_csv(path := tmp_path / "a.csv", index=False)
    else:
        extra = [edf_signal("ECG", values[::2, 0], 64), edf_signal("Trigger", trigger)]
        join = edfio.EdfAnnotation(5, 0, "EDGE boundary")
        path = write_edf(tmp_path, values=values, unit="", extra=extra, annotations=[join])
    whole = lspca.read(path, tmin=1)
    monkeypatch.setattr(contents, "block_rows", lambda _: 100)
    monkeypatch.setenv("LSPCA_MAX_VALUES", "3000")
    with open_recording(path, tmin=1) as stored:
        assert (stored.n_samples, stored.runs) == (1152, [slice(0, 512), slice(512, 1152)])
        for start, stop in ((700, 1152), (0, 1), (333, 777)):
            xr.testing.assert_identical(stored.piece(start, stop), whole[start:stop])
        with pytest.raises(ZeroDivisionError), open_recording(path):
            raise ZeroDivisionError


@pytest.mark.parametrize("codes", [(1, 3, 201), (4, 12, 20)])
def test_a_code_is_neither_scaled_nor_masked(tmp_path, codes):
    stored = line(at0=(90, codes[0]), at90=(90, codes[1]), at180=(76, codes[2]))
    signals = [edfio.BdfSignal(VALUES[:, i], SFREQ, label=name) for i, name in enumerate(NAMES)]
    status = edfio.BdfSignal.from_digital(
        stored.astype(np.int32), SFREQ, label="Status", physical_range=(-262144, 262143)
    )
    edfio.Bdf([*signals, status]).write(tmp_path / "a.bdf")
    assert [text for *_, text in notes(lspca.read(tmp_path / "a.bdf"))] == list(map(str, codes))


@pytest.mark.parametrize(
    ("make", "limits"),
    [(edfio.EdfSignal, (0, 255)), (edfio.EdfSignal.from_digital, (-25_000, 25_000))],
)
def test_an_edf_line_gives_its_codes_whether_it_is_scaled_or_not(tmp_path, make, limits):
    values = line(at10=(5, 1), at90=(5, 200)).astype(float if limits[0] == 0 else np.int16)
    trigger = make(values, SFREQ, label="Trigger", physical_range=limits)
    assert notes(lspca.read(write_edf(tmp_path, extra=[trigger]))) == [(10, 5, "1"), (90, 5, "200")]


@pytest.mark.parametrize(
    "text", ["Boundary crossing", "boundary of the maze", "New segment of film"]
)
def test_free_text_makes_no_gap(tmp_path, text):
    x = lspca.read(write_edf(tmp_path, annotations=[edfio.EdfAnnotation(1, None, text)]))
    assert (notes(x), run_lengths(x)) == ([(128, 0, text)], [256])
