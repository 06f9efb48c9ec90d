import mne
import numpy as np
import pytest

import lspca
from lspca.recordings.electrodes.positions import read_positions
from tests.preparing.signals import notices
from tests.recordings.electrodes.test_positions import cap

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
