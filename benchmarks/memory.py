"""The peak memory of the commands and the page on long simulated recordings, on Linux."""

import os
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from playwright.sync_api import sync_playwright

from benchmarks.harness import launch_chromium, served
from benchmarks.overnight import CHANNELS, write_night
from benchmarks.tables import markdown_table

CASES = {(8, 500): ("fit", "page"), (24, 256): ("fit", "track")}  # by hours and rate
GB, _PATIENCE = 1e9, 900_000


def command(name: str, recording: Path) -> int:
    """Run a command with its report, and give its peak memory in bytes."""
    out = recording.with_suffix(f".{name}")
    line = [sys.executable, "-m", "lspca", name, str(recording), "--out", str(out), "--report"]
    run = subprocess.Popen(line, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(run.pid, 0)
    assert status == 0, f"lspca {name} failed"
    return 1024 * usage.ru_maxrss


def page(recording: Path) -> int:
    """Open a recording, wait for its tuning and sources, and look at its traces and episodes."""
    with served(recording) as server, sync_playwright() as playwright:
        tab = launch_chromium(playwright).new_page(viewport={"width": 1440, "height": 900})
        tab.set_default_timeout(_PATIENCE)
        tab.goto(server.url)
        tab.wait_for_selector(".curve-theta canvas")
        tab.get_by_text("looking…").wait_for(state="detached")
        tab.get_by_role("tab", name="Review").click()
        tab.wait_for_selector(".traces canvas")
        tab.get_by_role("tab", name="Time").click()
        tab.wait_for_selector(".episodes button", state="attached")
        status = Path(f"/proc/{server.pid}/status").read_text()
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", status)[0])


def main() -> None:
    rows = []
    with TemporaryDirectory() as folder:
        for (hours, sfreq), names in CASES.items():
            recording = write_night(Path(folder, f"{hours}.edf"), hours, sfreq)
            samples = 8 * 3600 * hours * sfreq * CHANNELS
            for name in names:
                start = perf_counter()
                peak = page(recording) if name == "page" else command(name, recording)
                sizes = f"{perf_counter() - start:.0f} s", f"{peak / GB:.2f} GB", peak / samples
                rows.append([name, f"{hours} h at {sfreq} Hz", *sizes])
    print(markdown_table(["Work", "Recording", "Time", "Peak memory", "× the samples"], rows))


if __name__ == "__main__":
    main()
