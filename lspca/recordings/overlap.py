"""Join epochs that overlap, so that no sample counts twice.

Files seldom say where their epochs lay, so the overlap is found in the samples.
"""

from itertools import pairwise

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from lspca.common import FloatArray, RecordingView
from lspca.recordings.recording import contiguous_runs

REPEATS = (
    "Epochs overlap but are out of order, so samples count twice and p-values are far too small. "
    "Sort the epochs by time, or use the continuous recording."
)
_MOST_COMPARED, _COURSE = 100_000, 64  # samples
_DIGIT = 0.002  # of the usual second difference; noise decides it, and rounding does not
_MOST_COPIES = 16  # silence has more
_CHANNELS, _TRIED = 9, 16  # if none of these neighbours overlaps, the rest are not searched
_LEAST_SHARE, _FEWEST = 0.1, 16  # of an epoch, and samples; a shorter overlap does no harm
_MISMATCH = 0.1  # of that at any other lag; a steady wave matches at many
_STRICTER = 1e6  # for whole epochs, in which a stimulus's artefact repeats


def without_overlap(x: xr.DataArray) -> xr.DataArray:
    """Continue each epoch with what is new in the next, and warn of the repeats that remain."""
    runs = contiguous_runs(x) if "run" in x.coords and not RecordingView(x).prepared else []
    if len(runs) < 3 or len({run.stop - run.start for run in runs[1:-1]}) > 1:
        return x
    view = RecordingView(_joined(x, runs))
    if REPEATS in view.notices or _repeated_share(view.samples[:_MOST_COMPARED]) < _LEAST_SHARE:
        return view.data
    return view.data.assign_attrs(notices=[*view.notices, REPEATS])


def _repeated_share(samples: FloatArray) -> float:
    """The share of the samples that repeat earlier ones, judged by runs of one low-order bit."""
    bends = np.nan_to_num(np.diff(samples[:, samples.shape[1] // 2], 2))
    if len(bends) < _COURSE or not bends.any():
        return 0.0
    is_odd = np.rint(bends / (_DIGIT * np.abs(bends).mean())) % 2 == 1
    courses = np.packbits(sliding_window_view(is_odd, _COURSE), axis=1).view(np.uint64)
    counts = np.unique(courses, return_counts=True)[1]
    return float(np.sum(counts[counts <= _MOST_COPIES] - 1) / len(courses))


def _joined(x: xr.DataArray, runs: list[slice]) -> xr.DataArray:
    view = RecordingView(x)
    few = view.samples[:, :: 1 + (view.n_channels - 1) // _CHANNELS]
    pairs = [(few[a], few[b]) for a, b in pairwise(runs)]
    if not any(_n_shared(*pair) for pair in pairs[:: 1 + len(pairs) // _TRIED]):
        return x
    shared = np.array([0, *(_n_shared(*pair) for pair in pairs)])
    values, times, labels = view.samples.copy(), view.times.copy(), x["run"].values.copy()
    starts, is_new = np.array([run.start for run in runs]), np.ones(len(x), dtype=bool)
    for i in np.flatnonzero(shared):
        run, last, same = runs[i], starts[i] - 1, starts[i] + shared[i] - 1
        values[run] += np.nan_to_num(values[last] - values[same])  # each has its own baseline
        times[run] += times[last] - times[same]
        labels[run], is_new[run.start : same + 1] = labels[last], False

    def moved(onset: float) -> float:
        first = starts[max(0, view.times[starts].searchsorted(onset + 0.5 / view.rate) - 1)]
        return float(onset + times[first] - view.times[first])

    notice = (
        f"Epochs that overlap are joined ({np.count_nonzero(shared)} of {len(runs)}), so that no "
        f"sample counts twice. That leaves {is_new.mean():.0%} of the samples."
    )
    joined = x.copy(data=values).assign_coords(time=times, run=("time", labels))[is_new]
    return joined.assign_attrs(
        notices=[*view.notices, notice],
        annotations=[note | {"onset": moved(note["onset"])} for note in view.annotations],
    )


def _n_shared(earlier: FloatArray, later: FloatArray) -> int:
    """How many samples at the end of one epoch begin the next."""
    n = min(len(earlier), len(later)) - 2
    if n < 2 * _FEWEST:
        return 0
    # Second differences are the same whatever baseline or trend was removed.
    a, b = (np.nan_to_num(np.diff(each, 2, axis=0)) for each in (earlier[-n - 2 :], later[: n + 2]))
    cross = fft.irfft(fft.rfft(a[::-1], 2 * n, axis=0) * fft.rfft(b, 2 * n, axis=0), axis=0)[:n]
    ends, begins = (np.sqrt(np.cumsum(each**2, axis=0)) for each in (a[::-1], b))
    least = 1e-6 * ends[-1] * begins[-1] + 1e-300  # silence would match by rounding
    # The median, because a cleaning program may have interpolated a channel in only one of them.
    mismatch = 1 - np.median(cross / (ends * begins).clip(least), axis=1)
    mismatch[: max(_FEWEST, int(_LEAST_SHARE * n)) - 3] = 1
    mismatch[-n // 32 :] = np.minimum(1, _STRICTER * np.abs(mismatch[-n // 32 :]))
    best = int(mismatch.argmin())
    others = mismatch[np.abs(np.arange(n) - best) > n / 32]
    return (best + 3) * bool(mismatch[best] + 1e-9 < _MISMATCH * min(1, others.min()))
