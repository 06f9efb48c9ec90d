"""Inputs that hold no signal: mostly missing, flat, or railed at the amplifier's limit."""

import numpy as np

from lspca.common import BoolArray, FloatArray, InputError
from lspca.preparing.cleaning import columns_of
from lspca.preparing.draft import Draft

MAX_ROWS = 4000  # enough to know a share to within a few hundredths
MAX_MISSING = 0.5  # a channel that lacks more is dropped, rather than those times in all channels
MAX_STILL = 0.5  # the share of its time that an electrode may rest for longer than the others
ROUNDING = 1e-13  # relative changes below this are arithmetic, not signal
MAX_CLIPPED = (
    0.25  # the share of its time that an electrode may rest at its highest or lowest value
)
RAIL_NOISE = 2e-6  # of the offset: 16 steps of a 24-bit converter, and a tenth of the quietest EEG


def drop_dead_channels(draft: Draft) -> None:
    """Find them before channels are compared, since the dead may well outnumber the live."""
    samples, columns, rows = draft.recording.samples, draft.columns, np.flatnonzero(draft.keep)
    # At random, so that no pattern of missing values can fall in step with the choice.
    picks = np.random.default_rng(0).choice(len(rows) - 1, min(len(rows) - 1, MAX_ROWS), False)
    now, then = (_finite(columns_of(samples[rows[picks + lag]], columns)) for lag in (0, 1))
    present = np.isfinite(now).sum(axis=0)
    missing = present < max((1 - MAX_MISSING) * present.max(), 1)
    moves = np.abs(then - now) > ROUNDING * np.abs(now)
    flat, railed = np.zeros((2, len(columns)), dtype=bool)
    for i in np.flatnonzero(~moves.any(axis=0) & ~missing):
        series = _finite(samples[rows, columns[i]])
        flat[i] = np.nanmax(series) - np.nanmin(series) <= ROUNDING * np.nanmax(np.abs(series))
    if (missing | flat).all():
        raise InputError(
            f"Every channel of {draft.title} is constant or empty, so there is nothing to "
            "analyse. Check that the right file, channels and time were chosen."
        )
    # Other series, such as an interest rate, may rest for long. Padding is no channel's fault.
    if draft.recording.is_eeg and (live := moves.any(axis=1)).any():
        rests = (np.isfinite(now + then) & ~moves)[live]
        railed = _is_railed(now[live], rests) & ~flat
        if (peers := ~(missing | flat | railed)).any():
            still = rests.mean(axis=0)
            flat |= peers & (still > np.quantile(still[peers], 0.25) + MAX_STILL)
    draft.drop(np.compress(missing, columns).tolist(), "mostly missing")
    if draft.options.rejects("flat"):
        draft.drop(np.compress(flat, columns).tolist(), "flat")
        explained = ", railed at the end of the amplifier's range"
        draft.drop(np.compress(railed, columns).tolist(), "railed", explained)
    draft.require_channels(len(draft.columns))


def _is_railed(values: FloatArray, rests: BoolArray) -> BoolArray:
    highest, lowest = np.fmax.reduce(values), np.fmin.reduce(values)
    clipped = (rests & ((values == highest) | (values == lowest))).mean(axis=0)
    return (clipped > MAX_CLIPPED) | (highest - lowest < RAIL_NOISE * np.abs(highest))


def _finite(values: FloatArray) -> FloatArray:
    return np.where(np.isinf(values), np.nan, values)
