import mne
import numpy as np
import pytest

import lspca
from lspca.recordings.electrodes.positions import cap_names, cap_positions, read_positions
from lspca.recordings.electrodes.projection import MAX_RADIUS, flat_positions, order_by_region
from tests.preparing.signals import eeg, names, noise, notices


def cap(channels):
    return noise(600, len(channels), names=channels, sfreq=128, is_eeg=True)


def flat(x):
    return dict(zip(names(x), flat_positions(x), strict=True))


@pytest.mark.parametrize("others", [[], ["Fp1", "F3", "C4", "P4", "O2", "Pz", "T9", "Iz"]])
def test_the_head_is_seen_from_above_with_the_nose_up(others):
    at = flat(cap(["Cz", "Fpz", "Oz", "T7", "T8", *others]))
    ideal = {"Cz": (0, 0), "Fpz": (0, 0.85), "Oz": (0, -0.85), "T7": (-0.9, 0), "T8": (0.9, 0)}
    for name, point in ideal.items():
        np.testing.assert_allclose(at[name], point, atol=0.15)


@pytest.mark.parametrize("few", [["O1", "O2"], ["TP9", "AF7", "AF8", "TP10"], ["C3", "Cz", "C4"]])
def test_a_few_electrodes_lie_where_they_do_in_a_whole_cap(few):
    whole = flat(cap(list(dict.fromkeys([*few, *names(eeg())]))))
    for name, point in flat(cap(few)).items():
        np.testing.assert_allclose(point, whole[name], atol=0.1)


def test_the_layout_does_not_depend_on_the_origin():
    x = eeg()
    moved = x.assign_coords(y=x["y"] + 0.015, z=x["z"] + 0.04)
    np.testing.assert_allclose(flat_positions(moved), flat_positions(x), atol=0.05)


def test_channels_run_front_to_back_and_left_to_right_with_unplaced_ones_last():
    ordered = ["Fp1", "Fp2", "F7", "Fz", "F8", "T7", "Cz", "T8", "P7", "P4", "O1", "O2", "Aux"]
    x = cap(ordered[::-1])
    assert x["channel"].values[order_by_region(x)].tolist() == ordered


def test_other_series_have_no_positions_whatever_their_names():
    x = noise(names=["O2", "C3", "F1", "P4"])
    assert np.isnan(flat_positions(x)).all()
    assert order_by_region(x).tolist() == [0, 1, 2, 3]


def test_positions_can_be_switched_off():
    assert np.isnan(flat_positions(lspca.prepare(eeg(), positions=None))).all()


@pytest.mark.parametrize("name", cap_names())
def test_every_cap_fits_on_the_map(name):
    xyz = np.array(list(cap_positions(name).values()))
    x = noise(20, len(xyz)).assign_coords({a: ("channel", xyz[:, i]) for i, a in enumerate("xyz")})
    at = flat_positions(x)
    assert np.hypot(*at.T).max() <= MAX_RADIUS + 1e-9
    assert (np.ptp(at, axis=0) > 1).all()


def test_lettered_banks_are_placed_only_by_a_named_cap():
    x = cap([f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)])
    assert "No channel has a known position" in notices(lspca.prepare(x))
    np.testing.assert_allclose(flat(lspca.prepare(x, positions="BioSemi128"))["A1"], 0, atol=0.05)
    small = lspca.prepare(x[:, :64], positions="biosemi64")
    assert small["x"].sel(channel="B16") == cap_positions("biosemi64")["Cz"][0]
    assert small["y"].sel(channel="A1") == cap_positions("biosemi64")["Fp1"][1]


@pytest.mark.parametrize("spelling", ["E{}", "EEG {:03}", "{}"])
def test_numbered_electrodes_are_placed_by_an_egi_cap(spelling):
    x = lspca.prepare(cap([spelling.format(n) for n in (17, 75)]), positions="GSN-HydroCel-128")
    front, back = x["y"].values
    assert front > 0.08
    assert back < -0.08


POINTS = {"FP1": (-30, 90, 10), "T3": (-95, 0, 0), "Cz": (0, 0, 95), "O2": (30, -90, 10)}


@pytest.mark.parametrize(
    ("file", "header", "row"),
    [
        ("electrodes.tsv", "name\tx\ty\tz\ttype\nEOG\tn/a\tn/a\tn/a\tcup\n", "{}\t{}\t{}\t{}\tcup"),
        ("plain.csv", "", "{},{},{},{}"),
        ("excel.csv", "\ufeffZ;Label;X;Y\n", "{3},0;{0};{1},0;{2},0"),
        ("spaces.txt", "", "{}  {} {} {}"),
        ("titled.csv", "sep=;\nCap 3, measured\n\nname;x (mm);y (mm);z (mm)\n", "{};{};{};{}"),
        ("digitised.sfp", "", "{} {} {} {}"),
    ],
)
def test_a_positions_file_in_any_spelling(tmp_path, file, header, row):
    rows = [row.format(name, *xyz) for name, xyz in POINTS.items()]
    (tmp_path / file).write_text(header + "\n".join(rows), encoding="utf-8")
    x = lspca.prepare(cap(["Fp1", "T7", "Cz", "O2", "Pz"]), positions=tmp_path / file)
    xyz = np.column_stack([x[axis] for axis in "xyz"])
    np.testing.assert_allclose(xyz[:4], np.array(list(POINTS.values())) / 1000, atol=0.002)
    assert "without a position on the scalp maps: Pz" in notices(x)
    assert set(x.attrs["settings"]["prepare"]["positions"]) == set(POINTS)


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_a_positions_table_in_another_encoding(tmp_path, encoding):
    (tmp_path / "cap.txt").write_text("name\tx\ty\tz\nCôté\t–95\t0\t0\n", encoding=encoding)
    assert read_positions(tmp_path / "cap.txt") == {"Côté": pytest.approx([-0.095, 0, 0])}


def test_landmarks_turn_a_digitised_head_to_face_forward(tmp_path):
    nose_along_x = "FidNz 9 0 0\nFidT9 0 8 0\nFidT10 0 -8 0\nFpz 9 0 3\nT7 0 9 3\n"
    (tmp_path / "head.sfp").write_text(nose_along_x)
    with mne.use_log_level("error"):
        found = read_positions(tmp_path / "head.sfp")
    assert found["Fpz"][1] > 0.08
    assert found["T7"][0] < -0.08


@pytest.mark.parametrize(
    ("file", "content"),
    [("a.csv", b""), ("a.csv", b"a,b\n1,2"), ("a.elc", b"\xff\x00"), ("a.doc", b"Cz 0 0 1")],
)
def test_an_unreadable_positions_file_is_refused(tmp_path, file, content):
    (tmp_path / file).write_bytes(content)
    with pytest.raises(lspca.InputError, match=f"No electrode positions could be read from {file}"):
        read_positions(tmp_path / file)
