"""`lspca`, whose first track stays unfinished until it is cancelled, as a long one would."""

import sys
import time

from lspca_dashboard.tabs.time.state import TrackRequest

from lspca.cli import main
from lspca.timecourse import periods

run = TrackRequest.run


def run_in_part(request, progress, preview):
    TrackRequest.run = run

    def show_and_wait(so_far):
        preview(so_far)
        while True:
            progress(0.1, "")  # raises once the work is cancelled
            time.sleep(0.05)

    return run(request, progress, show_and_wait)


if __name__ == "__main__":
    periods.PERIOD_WINDOWS, TrackRequest.run = 10, run_in_part
    sys.exit(main(sys.argv[1:]))
