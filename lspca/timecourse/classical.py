"""The classical estimate in each window, for comparison with a track."""

import numpy as np
import xarray as xr

from lspca.common import FloatArray, RecordingView
from lspca.kernels import Tick, no_tick, powers_along, principal_axes, single_threaded_blas
from lspca.timecourse.periods import emphasis_of
from lspca.timecourse.tracking import ordered_runs, pieces_of
from lspca.timecourse.view import TrackView
from lspca.timecourse.windows import Windows, in_groups, window_factors

_GROUP = 64  # windows at a time


@single_threaded_blas()
def classical_power(
    x: xr.DataArray, view: TrackView, band: slice, tick: Tick = no_tick
) -> FloatArray:
    """As `TrackView.captured`, but with the leading eigenvectors on all channels.

    A track does not store them, because of their size. They are computed from its recording `x`.
    """
    length, hop = (round(each * view.rate) for each in (view.window, view.hop))
    numbers = np.rint(view.frequencies * view.window).astype(int)
    stride = max(1, round(view.step * view.window))
    bins = range(numbers[band][0], numbers[band][-1] + 1, stride)
    windows = Windows(length, hop, view.n_tapers, bins, view.rate, view.pass_band)
    found, done = np.zeros((len(view.times), view.n_channels)), 0
    runs = pieces_of(RecordingView(x), ordered_runs(x))
    for _, factor in in_groups(window_factors(runs, windows), _GROUP):
        rows = slice(done, done := done + len(factor))
        gains = emphasis_of(
            view.channel_power[rows], view.background(rows), view.rule, view.n_tapers
        )[0][:, band]
        cells = factor.reshape(-1, *factor.shape[2:]).astype(complex)
        axes, _ = principal_axes(cells, view.d, gains.reshape(len(cells), -1))
        axes, powers = powers_along(cells, axes)
        by_channel = np.einsum("njc,nj->nc", np.abs(axes) ** 2, powers)
        found[rows] = by_channel.reshape(gains.shape).sum(axis=1) * view.step
        tick(done / len(found))
    return found
