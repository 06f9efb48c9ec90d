import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import lspca
from lspca.recordings.files import file_states, group_files, recordings_among
from tests.recordings.writing import (
    NAMES,
    VALUES,
    bearings,
    names,
    notes,
    run_lengths,
    said,
    write_brainvision,
)

STEPS = np.rint(VALUES * 100)
IN_ROWS = {"MULTIPLEXED": "VECTORIZED\nDataPoints=256"}


def written(folder, samples, changes, **options):
    """A recording in steps of 0.01 µV, with each key of `changes` replaced in its header."""
    header = write_brainvision(folder, **options)
    text = header.read_text("cp1252").replace(",,1,", ",,0.01,")
    for old, new in changes.items():
        text = text.replace(old, new)
    header.write_text(text, "cp1252")
    header.with_suffix(".eeg").write_bytes(samples)
    return header


def as_text(rows, mark="."):
    return "\r\n".join(" ".join(map(str, row)) for row in rows).replace(".", mark).encode()


def text_infos(more):
    return {"=BINARY": "=ASCII", "[Binary Infos]": f"[ASCII Infos]\n{more}"}


@pytest.mark.parametrize(
    ("samples", "changes"),
    [
        (STEPS.astype(">i4").tobytes(), {"IEEE_FLOAT_32": "INT_32\nUseBigEndianOrder=YES"}),
        (STEPS.astype("<f4").tobytes(), {"FLOAT_32": "FLOAT_32\nUseBigEndianOrder=YES"}),
        (bytes(6) + STEPS.astype("<i2").tobytes(), {"IEEE_FLOAT_32": "INT_16\nDataOffset=6"}),
        (STEPS.astype("<f4").tobytes("F") + bytes(40), IN_ROWS),
        (STEPS.astype("<f4").tobytes(), {"0.01,µV": "0.00001,mV", "Common Infos": "Common infos"}),
        (as_text([NAMES, *STEPS], ","), text_infos("DecimalSymbol=,\nSkipLines=1")),
        (as_text(np.column_stack([NAMES, STEPS.T])), text_infos("SkipColumns=1") | IN_ROWS),
    ],
    ids=range(7),
)
def test_every_layout_gives_the_values(tmp_path, samples, changes):
    x = lspca.read(written(tmp_path, samples, changes))
    assert names(x) == NAMES
    assert_allclose(x, VALUES, atol=1e-9)


@pytest.mark.parametrize(
    ("samples", "changes", "cause"),
    [
        (STEPS.astype("<f4").tobytes("F")[:-64], IN_ROWS, "cut short"),
        (as_text(STEPS.T)[:-50], text_infos("") | IN_ROWS, "cut short"),
        (bytes(4096), {"=BINARY": "=BINARY\nDataType=FREQUENCYDOMAIN_COMPLEX"}, "spectrum"),
        (bytes(4096), {"IEEE_FLOAT_32": "INT_24"}, "unknown type"),
    ],
    ids=range(4),
)
def test_what_cannot_be_read_is_named(tmp_path, samples, changes, cause):
    with pytest.raises(lspca.InputError, match=cause):
        lspca.read(written(tmp_path, samples, changes))


def test_a_cut_file_in_the_usual_order_gives_what_is_there(tmp_path):
    changes = {"MULTIPLEXED": "MULTIPLEXED\nDataPoints=256\nSegmentDataPoints=100"}
    x = lspca.read(written(tmp_path, STEPS.astype("<f4").tobytes()[:-70], changes))
    assert_allclose(x, VALUES[:251], atol=1e-9)
    assert ("cut short" in said(x), run_lengths(x)) == (True, [100, 100, 51])


def test_repeated_names_and_missing_positions(tmp_path):
    header = write_brainvision(tmp_path, labels=["S1", "S1", "Pz", "Lamp"])
    with header.open("a") as file:
        file.write("[Coordinates]\nCh1=1,90,90\nCh2=1,-45,0\nCh3=0,0,0\nCh4=0,0,0\n")
    x = lspca.read(header)
    assert names(x) == ["S1", "S1 (2)", "Pz"]
    assert_allclose(bearings(x), [0, 270, np.nan])


def test_a_real_file_is_read_as_mne_reads_it(shared):
    path = shared / "brainvision/asalab_export_bv.vhdr"
    raw, x = mne.io.read_raw_brainvision(path, verbose="error"), lspca.read(path, channels="all")
    assert_allclose(x, raw.get_data().T * 1e6, rtol=1e-6)
    theirs = [(round(one["onset"] * 512), one["description"]) for one in raw.annotations]
    assert [(first, text) for first, _, text in notes(x)] == theirs


@pytest.mark.parametrize("key", ["ChannelOffset", "SegmentHeaderSize"])
def test_a_layout_that_is_not_followed_is_refused(tmp_path, key):
    samples = STEPS.astype("<f4").tobytes()
    assert lspca.read(written(tmp_path, samples, {"_32": f"_32\n{key}=0"})).shape == VALUES.shape
    with pytest.raises(lspca.InputError, match=key):
        lspca.read(written(tmp_path, samples, {"_32": f"_32\n{key}=16"}))


def test_the_named_data_file_is_read_grouped_and_watched(tmp_path):
    header = write_brainvision(tmp_path, data="export7.eeg")
    named = header.with_suffix(".eeg").rename(tmp_path / "export7.eeg")
    assert [len(group) for group in group_files(tmp_path.iterdir())] == [3]
    assert_allclose(lspca.read(named), VALUES, atol=1e-4)
    states = file_states([header])
    named.write_bytes(named.read_bytes() * 2)
    assert file_states([header]) != states
    (VALUES + 1).astype("<f4").tofile(tmp_path / "rest.eeg")
    x = lspca.read(header)
    assert (len(x), "not rest.eeg" in said(x)) == (2 * len(VALUES), True)


def test_a_copied_header_does_not_read_another_persons_files(tmp_path):
    write_brainvision(tmp_path, markers=["Comment,hers,9,1,0"])
    header = write_brainvision(tmp_path, "other", markers=["Comment,his,9,1,0"])
    (VALUES + 1).astype("<f4").tofile(header.with_suffix(".eeg"))
    x = lspca.read(header)
    assert_allclose(x, VALUES + 1, atol=1e-4)
    assert (notes(x), "not rest.vmrk" in said(x)) == ([(8, 1, "Comment/his")], True)


def test_a_named_data_file_is_no_recording_of_its_own(tmp_path):
    header = write_brainvision(tmp_path, data="samples.txt")
    header.with_suffix(".eeg").rename(tmp_path / "samples.txt")
    assert recordings_among(list(tmp_path.iterdir())) == [header]


def test_the_recorders_table_of_filters_is_read(tmp_path):
    header = write_brainvision(tmp_path)
    table = (
        "[Comment]\n"
        "#     Name      Phys. Chn.    Resolution / Unit   Low Cutoff [s]   High Cutoff [Hz]   "
        "Notch [Hz]\n1     Fp1         1                0.1 µV             0.1        30   Off\n"
    )
    header.write_text(header.read_text("cp1252") + table, "cp1252")
    assert lspca.read(header).attrs["stated_band"] == pytest.approx([1.59, 30], abs=0.01)
