"""Start the server and Chromium, for the browser tests and the page's benchmarks."""

import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def launch_chromium(playwright):
    """Chromium from PATH if there is one, else Playwright's own."""
    found = shutil.which("chromium") or shutil.which("chromium-browser")
    return playwright.chromium.launch(executable_path=found, args=QUIET)
