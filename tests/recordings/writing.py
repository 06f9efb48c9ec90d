"""Small simulated recordings, and ways to write them."""

import edfio
import mne
import numpy as np

from lspca.recordings.recording import contiguous_runs

NAMES = ["Fp1", "Cz", "O1", "T7"]
SFREQ = 128


def simulated(n=256, p=4, seed=0):
    """Values in µV with two decimals, so that text holds them exactly."""
    return np.round(np.random.default_rng(seed).normal(0, 30, (n, p)), 2)


VALUES = simulated()


def names(recording):
    return recording["channel"].values.tolist()


def said(recording):
    return " ".join(recording.attrs["notices"])


def run_lengths(recording):
    return [run.stop - run.start for run in contiguous_runs(recording)]


def table_lines(values=VALUES, header=NAMES, separator=",", **leading):
    """A header and rows; each keyword is a column in front of the values."""
    rows = [[*leading, *header]] if header else []
    for i, row in enumerate(values):
        rows.append([*(str(column[i]) for column in leading.values()), *map("{:.2f}".format, row)])
    return [separator.join(row) for row in rows]


def write_lines(folder, lines, name="table.csv", end="\n"):
    path = folder / name
    path.write_text("\n".join(lines) + end, encoding="utf-8")
    return path


def edf_signal(label, values, sfreq=SFREQ, unit="uV"):
    return edfio.EdfSignal(np.asarray(values), sfreq, label=label, physical_dimension=unit)


def write_edf(folder, labels=NAMES, values=VALUES, *, unit="uV", extra=(), **options):
    signals = [edf_signal(label, values[:, i], unit=unit) for i, label in enumerate(labels)]
    path = folder / "recording.edf"
    edfio.Edf([*signals, *extra], **options).write(path)
    return path


def patch(path, offset, data):
    content = bytearray(path.read_bytes())
    content[offset : offset + len(data)] = data
    path.write_bytes(content)


def write_brainvision(folder, stem="rest", data="rest.eeg", markers=(), labels=NAMES):
    channels = "\n".join(f"Ch{i}={name},,1,µV" for i, name in enumerate(labels, start=1))
    header = folder / f"{stem}.vhdr"
    header.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
        f"DataFile={data}\nMarkerFile=rest.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels={len(labels)}\nSamplingInterval={1e6 / SFREQ}\n"
        f"[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n{channels}\n",
        encoding="cp1252",
    )
    entries = ["New Segment,,1,1,0", *markers]
    header.with_suffix(".vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\n[Marker Infos]\n"
        + "".join(f"Mk{i}={entry}\n" for i, entry in enumerate(entries, start=1)),
        encoding="cp1252",
    )
    VALUES.astype("<f4").tofile(header.with_suffix(".eeg"))
    return header


def mne_raw(values=VALUES, labels=NAMES, types="eeg"):
    info = mne.create_info(labels, SFREQ, types)
    return mne.io.RawArray(values.T * 1e-6, info, verbose="error")


def notes(recording):
    """The annotations as (first sample, samples, text)."""
    rate = recording.attrs["sfreq"] or 1
    return [
        (round(note["onset"] * rate), round(note["duration"] * rate), note["description"])
        for note in recording.attrs["annotations"]
    ]


def bearings(recording):
    """Each electrode's direction from the vertex, in degrees clockwise from the nose."""
    return np.degrees(np.arctan2(recording["x"], recording["y"])).round().values % 360


def write_persyst(folder, comments=""):
    channels = "".join(f"{name}-Ref={i}\n" for i, name in enumerate(NAMES, start=1))
    (folder / "rest.lay").write_text(
        f"[FileInfo]\nFile=old.dat\nFileType=Interleaved\nSamplingRate={SFREQ}\nHeaderLength=0\n"
        f"Calibration=0.01\nWaveformCount=4\nDataType=0\n[ChannelMap]\n{channels}"
        "[Patient]\nFirst=A\nLast=B\nSex=m\nHand=r\nBirthDate=01/02/90\nTestDate=01/02/2020\n"
        f"TestTime=10:00:00\n[Comments]\n{comments}",
        encoding="cp1252",
    )
    np.rint(VALUES * 100).astype("<i2").tofile(folder / "rest.dat")
    return folder / "rest.lay"


def write_bids(root, sidecars, labels=NAMES, **options):
    """One recording in a data set; `sidecars` maps paths, or ends of its own name, to text."""
    folder = root / "sub-07/ses-b/eeg"
    folder.mkdir(parents=True, exist_ok=True)
    (root / "dataset_description.json").write_text("{}")
    stem = "sub-07_ses-b_task-nap"
    for name, text in sidecars.items():
        path = folder / f"{stem}{name}" if name.startswith("_") else root / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return write_edf(folder, labels, **options).replace(folder / f"{stem}_eeg.edf")
