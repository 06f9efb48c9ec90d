"""Neuroscan, GDF, XDF and Micromed, written byte by byte."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lspca
from lspca.recordings import files
from tests.recordings.writing import NAMES, SFREQ, VALUES, names, notes, patch, run_lengths

STEPS = np.rint(VALUES * 100)


def write_neuroscan(path, dtype, stated, offset=0, labels=NAMES):
    start, samples = 900 + 75 * 4, (STEPS + offset).astype(dtype).tobytes()
    header = bytearray(start)
    header[:11] = b"Version 3.0"
    for at, form, value in ((370, "H", 4), (376, "H", SFREQ), (864, "i", stated)):
        struct.pack_into(f"<{form}", header, at, value)
    struct.pack_into("<i", header, 886, start + len(samples))
    for k, name in enumerate(labels):
        at = 900 + 75 * k
        struct.pack_into("10s", header, at, name.encode())
        struct.pack_into("<2f", header, at + 19, 10 + 90 * (k % 2), 10 + 40 * k)
        struct.pack_into("<f8xf", header, at + 59, 2.048, 1)
    path.write_bytes(header + samples + struct.pack("<B2i", 2, 0, 0))
    return path


@pytest.mark.parametrize(("dtype", "offset"), [("<i2", 0), ("<i4", 0), ("<i4", 700_000)])
@pytest.mark.parametrize("stated", [256, 0, -732, 9])
def test_neuroscan_of_either_width_whatever_its_header_counts(tmp_path, dtype, offset, stated):
    x = lspca.read(write_neuroscan(tmp_path / "a.cnt", dtype, stated, offset))
    assert_allclose(x, VALUES + offset / 100, atol=1e-3)
    assert np.isnan(x["x"]).all()


def test_neuroscan_is_told_by_its_content_and_named_when_cut(tmp_path):
    labels = ["FCC3h", *NAMES[1:]]
    x = lspca.read(path := write_neuroscan(tmp_path / "a.dat", "<i2", 256, labels=labels))
    assert (names(x), x.attrs["marked_bad"]) == (labels, [])
    path.write_bytes(path.read_bytes()[:-500])
    with pytest.raises(lspca.InputError, match=r"cut short.*Neuroscan"):
        lspca.read(path)


@pytest.mark.parametrize(("unit", "size"), [(b"\xb5V", 1), (b"uV", 1), (b"mV", 1e3), (b"", 1)])
def test_gdf_in_the_unit_that_it_states(tmp_path, unit, size):
    def each(form, value):
        return struct.pack(f"<{form}", value) * 4

    header = b"GDF 1.25" + b"X X".ljust(160) + b"2011030412000000"
    header += struct.pack("<q44xq3I", 5 * 256, 1, 2, 1, 4)
    header += b"".join(name.encode().ljust(16) for name in NAMES) + b" " * 320 + unit.ljust(8) * 4
    header += each("d", -200 / size) + each("d", 200 / size) + each("q", -20000) + each("q", 20000)
    header += b" " * 320 + each("I", 256) + each("I", 3) + bytes(128)
    events = struct.pack("<BHxI2I2H", 1, SFREQ, 2, 41, 101, 769, 32766)
    (tmp_path / "a.GDF").write_bytes(header + STEPS.astype("<i2").tobytes("F") + events)
    x = lspca.read(tmp_path / "a.GDF")
    assert_allclose(x, VALUES, atol=1e-6)
    assert (run_lengths(x), notes(x)) == ([100, 156], [(40, 1, "769")])


def xdf_stream(number, name, kind, rate, times, rows, described=""):
    def chunk(tag, body):
        return b"\x04" + struct.pack("<IHI", len(body) + 6, tag, number) + body

    is_text = isinstance(rows[0], str)
    info = (
        f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate>"
        f"<channel_count>{1 if is_text else len(rows[0])}</channel_count><channel_format>"
        f"{'string' if is_text else 'double64'}</channel_format><desc>{described}</desc></info>"
    )
    samples = b"\x04" + struct.pack("<I", len(rows))
    for time, row in zip(times, rows, strict=True):
        samples += b"\x08" + struct.pack("<d", time)
        samples += bytes([1, len(row.encode())]) + row.encode() if is_text else row.tobytes()
    return chunk(2, info.encode()) + chunk(3, samples) + chunk(6, b"<info/>")


def test_xdf_gives_the_eeg_with_its_gap_and_markers(tmp_path):
    times = 80 + (np.arange(256) + 64 * (np.arange(256) >= 100)) / SFREQ
    described = "".join(
        f"<channel><label>{name}</label><unit>millivolts</unit><type>{kind}</type></channel>"
        for name, kind in zip(NAMES, ["EOG", "EEG", "EEG", "EEG"], strict=True)
    )
    path = tmp_path / "a.xdf"
    path.write_bytes(
        b"XDF:"
        + xdf_stream(1, "gaze", "Gaze", SFREQ, times, np.tile(-VALUES, 3))
        + xdf_stream(
            2, "amp", "EEG", SFREQ, times, VALUES / 1e3, f"<channels>{described}</channels>"
        )
        + xdf_stream(3, "cues", "Markers", 0, [3, times[30], times[200]], ["early", "go", "zurück"])
    )
    x = lspca.read(path)
    assert (names(x), x.attrs["sfreq"], run_lengths(x)) == (NAMES[1:], SFREQ, [100, 156])
    assert_allclose(x, VALUES[:, 1:])
    assert notes(x) == [(30, 0, "go"), (264, 0, "zurück")]
    assert lspca.read(path, variable="gaze").shape == (256, 12)


def write_micromed(path):
    header = bytearray(4096)
    header[:30] = b"* MICROMED  Brain-Quick file *"
    header[128:131], header[175] = bytes([9, 6, 115]), 4
    struct.pack_into("<I4H", header, 138, len(header), 4, 8, SFREQ, 2)
    used = {"ORDER": (640, 8), "LABCOD": (1024, 512), "NOTE": (2048, 44), "TRONCA": (2560, 24)}
    zones = ["ORDER", "LABCOD", "NOTE", "FLAGS", "TRONCA", "IMPED_B", "IMPED_E", "MONTAGE"]
    zones += ["COMPRESS", "AVERAGE", "HISTORY", "DVIDEO", "EVENT A", "EVENT B", "TRIGGER"]
    for k, zone in enumerate(zones):
        place = used.get(zone, (3072, 12))
        struct.pack_into("<8s2I", header, 176 + 16 * k, f"{zone:8}".encode(), *place)
    struct.pack_into("<4H", header, 640, 3, 2, 1, 0)
    for k, name in enumerate(reversed(NAMES)):
        scale = (0, 39999, 20000, -200, 200)
        struct.pack_into("<6s6s5ih8xH", header, 1026 + 128 * k, name.encode(), b"G2", *scale, 0, 1)
    struct.pack_into("<I40s", header, 2048, 150, b"eyes shut")
    struct.pack_into("<4I", header, 2560, 1000, 0, 1356, 100)  # real and stored sample, twice
    path.write_bytes(header + (STEPS + 20000).astype("<u2").tobytes())
    return path


def test_micromed_with_its_segments_and_notes(tmp_path, monkeypatch):
    x = lspca.read(path := write_micromed(tmp_path / "EEG_12.TRC"))
    assert (names(x), run_lengths(x), notes(x)) == (NAMES, [100, 156], [(406, 0, "eyes shut")])
    assert_allclose(x, VALUES, atol=1e-9)
    monkeypatch.setattr(files, "find_spec", lambda _: None)
    with pytest.raises(lspca.InputError, match=r"Micromed.*pip install neo"):
        lspca.read(path)


@pytest.mark.parametrize("has_blocks", [False, True])
def test_neuroscan_blocks_are_believed_only_if_the_samples_have_them(tmp_path, has_blocks):
    path = write_neuroscan(tmp_path / "a.cnt", "<i2", 256)
    smooth = np.rint(VALUES.cumsum(axis=0)) + 1000 * np.arange(4)
    stored = smooth.reshape(-1, 8, 4).swapaxes(1, 2) if has_blocks else smooth
    patch(path, 900 + 75 * 4, stored.astype("<i2").tobytes())
    patch(path, 894, struct.pack("<i", 16))
    assert_allclose(lspca.read(path), smooth / 100, atol=1e-4)
