"""Short recordings, and their pages as the trace viewer cuts them."""

import numpy as np

import lspca
from lspca.traces.pager import Display, PageCutter, Pager

RATE = 128


def eeg(seconds=40, channels=19, **more):
    return lspca.simulate_eeg(
        seconds=seconds, sfreq=RATE, realistic=True, channels=channels, **more
    )


def wave(x, frequency, size, start=0, stop=np.inf):
    time = x["time"].values
    return size * np.sin(2 * np.pi * frequency * time) * ((time >= start) & (time < stop))


class Pages:
    """Call it with the fields of a `Display`."""

    def __init__(self, raw, **prepare):
        self.pager = Pager(raw, lspca.prepare(raw, **prepare))
        rule = "aperiodic" if raw.attrs.get("is_eeg") else "flat"
        self.fit = lspca.fit(self.pager.prepared, d=1, s=4, theta=0.6, background=rule)

    def __call__(self, **display):
        return PageCutter(self.pager, self.pager.resolved(Display(**display))).page(self.fit, None)

    def traces(self, **display):
        return {trace.name: trace for trace in self(**display).traces}
