"""Where in a recording a band is strongest."""

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from lspca.common import RecordingView
from lspca.kernels import chunks
from lspca.recordings import contiguous_runs
from lspca.traces.page import Span

_BLOCKS_A_PAGE = 5
_BLOCKS_TOGETHER = 5  # half-overlapping, so 6 s of EEG: a rhythm lasts, and a pop does not


def strongest_time(prepared: xr.DataArray, band: Span, channels: list[str], page: float) -> float:
    """The time around which these channels' amplitude in the band most exceeds that beside it.

    A glitch or a jaw's clench raises all frequencies alike, and so does not win.
    """
    view, runs = RecordingView(prepared), contiguous_runs(prepared)
    columns = [view.channels.tolist().index(name) for name in channels]
    longest = max(run.stop - run.start for run in runs)
    length = min(max(round(page * view.rate / _BLOCKS_A_PAGE), 8), longest)
    frequencies, taper = fft.rfftfreq(length, 1 / view.rate), np.hanning(length)
    low, high = band[0] - frequencies[1] / 2, band[1] + frequencies[1] / 2
    inside = (frequencies >= low) & (frequencies <= high)
    away = np.maximum(low - frequencies, frequencies - high) / frequencies[1]
    beside = (away > 1) & (away <= 7) & (frequencies > 0)  # past what the taper smears
    flanks = [
        side for side in (beside & (frequencies < low), beside & (frequencies > high)) if side.any()
    ]

    times, excess = [], []
    for run in (run for run in runs if run.stop - run.start >= length):
        blocks = sliding_window_view(view.samples[run], length, axis=0)[:: length // 2]
        times.append(view.times[run][length // 2 :: length // 2][: len(blocks)])
        for part in chunks(len(blocks), length * view.n_channels):
            size = np.abs(fft.rfft(blocks[part][:, columns] * taper)) ** 2
            level = [np.sqrt(size[..., bins].mean(axis=(1, 2))) for bins in (inside, *flanks)]
            around = np.prod(level[1:], axis=0) ** (1 / len(flanks)) if flanks else 0
            excess.append(level[0] - around)
    centres, found = np.concatenate(times), np.concatenate(excess)
    together = np.hanning(_BLOCKS_TOGETHER + 2)[1:-1]
    lasting = np.convolve(found, together)[_BLOCKS_TOGETHER // 2 :][: len(found)]
    return float(centres[lasting.argmax()])
