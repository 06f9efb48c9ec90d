"""Any bytes in a table, a header or a sidecar give a recording or an InputError, within bounds."""

import os
import random
import re
import resource
import subprocess
import sys
import warnings
from pathlib import Path

import edfio
import numpy as np
import psutil

import lspca
from tests.recordings.writing import (
    NAMES,
    VALUES,
    table_lines,
    write_bids,
    write_brainvision,
    write_edf,
    write_lines,
)

ROUNDS = 60
# Processor time, so that a busy machine changes nothing. A sound run takes a tenth of each.
MOST_SECONDS, MOST_MORE_BYTES = 200, 1 << 30
TOKENS = [
    *(b"", b" ", b"\n", b"\t", b",", b";", b'"', b"\0", b"\xff\xfe", b"[" * 2000, b"=", b"#"),
    *(b"0", b"-1", b"1e308", b"1e-320", b"nan", b"inf", b"99999999", b"9" * 400, b"12:61:00"),
]


def damaged(data, rng):
    if rng.random() < 0.05:
        return rng.randbytes(rng.randrange(2000))
    for _ in range(rng.choice([1, 1, 2, 8])):
        words = list(re.finditer(rb"[\w.+-]+", data[:1800]))
        start = rng.randrange(min(len(data), 1800) + 1)
        stop = start + rng.choice([0, 1, 8, 200, len(data)])
        if words and rng.random() < 0.7:
            start, stop = rng.choice(words).span()
        new = rng.choice([*TOKENS, rng.randbytes(3), data[start:stop] * 3])
        if rng.random() < 0.4:  # in place, so that fields of a fixed width stay where they are
            new, stop = new[:8], start + len(new[:8])
        data = data[:start] + new + data[stop:]
    return data


def targets(folder):
    """Pairs of a recording and the file of it to damage."""
    ticks = np.arange(len(VALUES))
    leading = {"index": ticks % 64, "timestamp": 1.7e9 + ticks // 8 / 16, "Marker": ticks // 99}
    clock = [f"2024-03-01 10:00:{tick / 128:06.3f}" for tick in ticks]
    tables = [
        write_lines(folder, ["%Sample Rate = 128 Hz", *table_lines(**leading)], "a.csv"),
        write_lines(folder, table_lines(VALUES[:40], separator=";", time=clock), "b.csv"),
        write_lines(folder, table_lines(VALUES[:60].T, None, "\t", name=NAMES), "c.tsv"),
        write_edf(folder, annotations=[edfio.EdfAnnotation(1, 0.5, "boundary")]),
    ]
    header = write_brainvision(folder, markers=["Stimulus,S 1,50,1,0"])
    with header.open("a") as file:
        file.write("[Coordinates]\nCh1=1,-90,-72\nCh2=1,0,0\n")
    sidecars = {
        "_channels.tsv": "name\ttype\tunits\tstatus\na\tEOG\tuV\tgood\nb\tEEG\tmV\tbad\n",
        "_events.tsv": "onset\tduration\ttrial_type\n0.5\t1\trest\n1.5\t0\tboundary\n",
        "_eeg.json": '{"PowerLineFrequency": 50}',
        "_electrodes.tsv": "name\tx\ty\tz\nb\t0\t80\t30\nc\t80\t0\t30\nd\t0\t-80\t30\n",
        "_coordsystem.json": '{"EEGCoordinateSystem": "CTF", "AnatomicalLandmarkCoordinates":'
        ' {"NAS": [9, 0, 0], "LPA": [0, 8, 0], "RPA": [0, -8, 0]}}',
    }
    bids = write_bids(folder, sidecars, list("abcd"))
    return [
        *((path, path) for path in (*tables, header)),
        (header, header.with_suffix(".vmrk")),
        *((bids, path) for path in sorted(bids.parent.iterdir()) if path != bids),
    ]


def fuzz(folder, seed, rounds):
    rng, outcomes = random.Random(seed), {"read": 0, "refused": 0}
    pairs = targets(folder)
    for recording, _ in pairs:
        lspca.read(recording)
    most = psutil.Process().memory_info().vms + MOST_MORE_BYTES
    resource.setrlimit(resource.RLIMIT_AS, (most, most))
    resource.setrlimit(resource.RLIMIT_CPU, (MOST_SECONDS, MOST_SECONDS))
    for recording, file in pairs:
        whole = file.read_bytes()
        for _ in range(rounds):
            file.write_bytes(damaged(whole, rng))
            try:
                x = lspca.read(recording)
            except lspca.InputError as error:
                # A sidecar may leave no channel to read, but never makes the recording "damaged".
                is_blamed = error.__cause__ and file.stem.startswith("sub-")
                if is_blamed or isinstance(error.__cause__, MemoryError):
                    raise
                outcomes["refused"] += 1
            else:
                assert np.isfinite(x["time"]).all()
                assert (np.diff(x["time"]) > 0).all()
                assert not np.isinf(x).any()
                outcomes["read"] += 1
        file.write_bytes(whole)
    return outcomes


def test_damaged_files_are_read_or_refused(tmp_path):
    command = [sys.executable, "-m", "tests.recordings.test_fuzz", tmp_path, "0", str(ROUNDS)]
    root, threads = Path(__file__).parents[2], {"OPENBLAS_NUM_THREADS": "1"}
    run = subprocess.run(
        command, capture_output=True, text=True, cwd=root, env=os.environ | threads
    )
    assert run.returncode == 0, run.stderr
    assert min(map(int, run.stdout.split())) > ROUNDS


if __name__ == "__main__":  # in a process of its own, which the limits may end
    warnings.simplefilter("ignore")
    print(*fuzz(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])).values())
