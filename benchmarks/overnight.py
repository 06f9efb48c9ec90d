"""From an overnight EDF to its episodes, against MNE's reading and SciPy's spectrogram."""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter, process_time
from typing import Any

from benchmarks.tables import markdown_table

SFREQ, CHANNELS, PART_SECONDS = 256, 19, 720
_HEADER_RECORDS = slice(236, 244)


def write_night(path: Path, hours: float, sfreq: int = SFREQ) -> Path:
    """Join simulated parts, each with alpha, an episode, blinks and muscle, record by record."""
    from benchmarks.recordings import write_simulated_edf

    alpha = {"frequency": 10, "size": 8, "place": "O2", "stop": 400}
    episode = {"frequency": 7, "drift_to": 5, "size": 20, "place": "T8", "start": 500, "stop": 540}
    contents = {"rhythms": [alpha, episode], "blinks": 6, "muscle": 3, "channels": CHANNELS}
    part = write_simulated_edf(path, seconds=PART_SECONDS, sfreq=sfreq, realistic=True, **contents)
    written, count = part.read_bytes(), round(hours * 3600 / PART_SECONDS)
    header = bytearray(written[: 256 * (CHANNELS + 1)])
    header[_HEADER_RECORDS] = f"{int(header[_HEADER_RECORDS]) * count:<8}".encode()
    with path.open("wb") as file:
        file.writelines([header, *[written[len(header) :]] * count])
    return path


def ours(path: str, tmax: float | None = None) -> Any:
    """Track a file, and find its episodes."""
    import lspca

    tracked = lspca.track_file(path, read={"tmax": tmax})
    lspca.episodes(tracked)
    return tracked


def theirs(path: str, tmax: float | None = None) -> None:
    """Read with MNE, and take SciPy's spectrogram of each channel in windows of 4 s."""
    import mne
    from scipy.signal import spectrogram

    raw = mne.io.read_raw_edf(path, verbose="error").crop(tmax=tmax).load_data(verbose="error")
    for number in range(CHANNELS):
        spectrogram(raw.get_data(number)[0], SFREQ, nperseg=4 * SFREQ)


def measure(name: str, path: str) -> None:
    """Print one run's seconds, CPU seconds and peak megabytes. Imports are not timed.

    The memory includes saving the result and writing its report, as `lspca track --report` does.
    """
    work = {"ours": ours, "theirs": theirs}[name]
    work(path, tmax=60)
    wall, cpu = perf_counter(), process_time()
    tracked = work(path)
    times = [perf_counter() - wall, process_time() - cpu]
    if tracked is not None:
        import lspca

        lspca.save(tracked, f"{path}.nc")
        lspca.report(tracked, f"{path}.html")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([*times, peak / (1e6 if sys.platform == "darwin" else 1e3)]))


def apart(name: str, path: Path) -> list[float]:
    """Measure in a new process, whose memory is its own."""
    code = f"from benchmarks.overnight import measure; measure({name!r}, {str(path)!r})"
    return json.loads(subprocess.check_output([sys.executable, "-c", code]))


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8)
    hours = parser.parse_args().hours
    with tempfile.TemporaryDirectory() as folder:
        tenth = apart("ours", write_night(Path(folder, "tenth.edf"), hours / 10))
        night = write_night(Path(folder, "night.edf"), hours)
        baseline, whole = apart("theirs", night), apart("ours", night)
    rows: list[list[object]] = [
        [name, other[0], whole[0] / other[0], whole[1] / other[1], target]
        for name, other, target in (
            ("MNE's reading and SciPy's spectrogram", baseline, "≤ 3"),
            ("A tenth of the length", tenth, "≤ 11"),
        )
    ]
    print(f"{hours:g} h: {whole[0]:.1f} s, {whole[2]:.0f} MB (target: 1,000)\n")
    print(markdown_table(["Against", "Its seconds", "Ratio", "In CPU time", "Target"], rows))


if __name__ == "__main__":
    main()
