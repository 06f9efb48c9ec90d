"""`lspca`, whose first track stays unfinished until it is cancelled, as a long one would."""

import sys
import time

from lspca_dashboard.tabs.time.state import Request

from lspca.cli import main
from lspca.timecourse import periods

carry_out = Request.carry_out


def carry_out_in_part(request, progress, preview):
    Request.carry_out = carry_out

    def show_and_wait(so_far):
        preview(so_far)
        while True:
            progress(0.1, "")  # raises once the work is cancelled
            time.sleep(0.05)

    return carry_out(request, progress, show_and_wait)


if __name__ == "__main__":
    periods.PERIOD_WINDOWS, Request.carry_out = 10, carry_out_in_part
    sys.exit(main(sys.argv[1:]))
