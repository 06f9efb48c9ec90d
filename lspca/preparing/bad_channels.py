"""Find bad channels: missing, flat or railed inputs, and noisy electrodes.

Noisy electrodes are found from the spectra of short windows spread over the recording. The same
spectra show mains hum.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from lspca.common import (
    INTRACRANIAL,
    BoolArray,
    ComplexArray,
    FloatArray,
    InputError,
    IntArray,
    listed,
)
from lspca.kernels import chunks, in_parallel
from lspca.preparing.cleaning import columns_of
from lspca.preparing.draft import Draft
from lspca.preparing.rejection import glitch_mask

MAX_ROWS = 4000  # enough to estimate a proportion to within a few hundredths
MAX_MISSING = 0.5  # above this share, drop the channel and not the times
MAX_STILL = 0.5  # the share of time that an electrode may be constant, in excess of the others
ROUNDING = 1e-13  # smaller relative changes are rounding errors
MAX_CLIPPED = 0.25  # the share of time that an electrode may stay at its highest or lowest value
# A channel is railed if its range is below this fraction of its offset. That is 16 steps of a
# 24-bit converter, and a tenth of the quietest EEG.
RAIL_NOISE = 2e-6

ZERO = 1.0  # µV; a file's converter may have no step at exactly 0
NEAR_REFERENCE = 0.7  # the most power around a reference, over that around the median electrode
QUIETEST = 0.6  # the same off the midline, over that around the quietest electrode
MIDLINE = 0.01  # metres to each side
AVERAGED = 0.05  # less power in the mean of all shows an average reference, whose vertex is quiet

WINDOW_SECONDS = 2.0
WINDOW_WITHOUT_RATE = 256  # samples; one or two seconds at the usual rates of EEG
MAX_SAMPLED_VALUES = 10_000_000  # bounds the time that a long recording takes
EEG_RANGE = (1.0, 45.0)  # Hz: above sweat and drift, below the mains

MIN_TO_PREDICT = 8  # fewer electrodes lie too far apart to predict each other
# Under an average reference, all other channels together predict any channel exactly. So only a few
# predictors are used.
N_PREDICTORS = 6
# An electrode is bad if its unpredicted power exceeds both BAD_RATIO times the median unpredicted
# power and BAD_POWER times the median total power. It would then dominate a component.
BAD_RATIO, BAD_POWER = 10.0, 2.0
MAX_BAD_SHARE = 0.2  # if more look bad, the median is unreliable and the user decides

# A suspect is kept as a focal source if its neighbours explain FOCAL_SHARE of it, and two of them
# carry at least FOCAL_COPY of its amplitude. On 19 channels, a shallow dipole gives at least 0.5
# and 0.1.
N_NEIGHBOURS, FOCAL_SHARE, FOCAL_COPY = 5, 1 / 3, 0.05
RIDGE = 0.01  # relative to the mean power; average-referenced channels are linearly dependent

MAINS = (50.0, 60.0)
HUM_RATIO = 10.0  # power at the mains frequency over the power a few Hz to each side


@dataclass(frozen=True)
class WindowSpectra:
    """Each channel's power (frequency, channel), and their covariance within the EEG's range.

    The covariance is complex, so that a channel can be predicted from a delayed copy of it.
    """

    power: FloatArray
    frequency: FloatArray | None  # in Hz, if the rate is known
    covariance: ComplexArray


def drop_dead_channels(draft: Draft) -> None:
    """Drop missing, flat and railed channels.

    This comes before channels are compared with each other, because most of them may be dead.
    """
    samples, columns, rows = draft.recording.samples, draft.columns, np.flatnonzero(draft.keep)
    now, then = sampled_rows(draft, columns)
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
    # Only for EEG: other series, such as an interest rate, may stay constant for long. Rows in
    # which no channel changes are padding, and do not count.
    if draft.recording.is_eeg and (live := moves.any(axis=1)).any():
        rests = (np.isfinite(now + then) & ~moves)[live]
        railed = _is_railed(now[live], rests) & ~flat
        if (peers := ~(missing | flat | railed)).any():
            still = rests.mean(axis=0)
            flat |= peers & (still > np.quantile(still[peers], 0.25) + MAX_STILL)
    if (zero := _zero_reference(draft, now, then, flat, missing | railed)) is not None:
        draft.zero_reference, flat[zero] = columns[zero], False
    draft.drop(np.compress(missing, columns).tolist(), "mostly missing")
    if draft.options.rejects("flat"):
        draft.drop(np.compress(flat, columns).tolist(), "flat")
        explained = ", railed at the end of the amplifier's range"
        draft.drop(np.compress(railed, columns).tolist(), "railed", explained)
    draft.require_channels(len(draft.columns))


def sampled_rows(
    draft: Draft, columns: list[int], lags: tuple[int, ...] = (0, 1)
) -> list[FloatArray]:
    """Some of the kept samples (row, channel), and those that follow them by each of the `lags`."""
    samples, rows = draft.recording.samples, np.flatnonzero(draft.keep)
    # At random, because a regular step could coincide with periodic missing values.
    n = len(rows) - max(lags)
    picks = np.random.default_rng(0).choice(n, min(n, MAX_ROWS), False)
    near = samples[rows[picks[:, None] + lags]]  # together, since they share lines of the cache
    return list(_finite(columns_of(near, columns)).swapaxes(0, 1))


def _zero_reference(
    draft: Draft, now: FloatArray, then: FloatArray, flat: BoolArray, faulty: BoolArray
) -> int | None:
    """The flat electrode that is the reference: it is zero, and its neighbours are small."""
    xyz = draft.positions[draft.columns]
    is_placed = np.isfinite(xyz[:, 0]) & (draft.recording.kinds[draft.columns] == "eeg")
    zeros = np.flatnonzero(flat & is_placed & (np.abs(now) <= ZERO).all(axis=0))
    live = np.flatnonzero(is_placed & ~flat & ~faulty)
    if not (draft.recording.is_eeg and zeros.size and len(live) >= MIN_TO_PREDICT):
        return None
    steps = np.nan_to_num(then - now)[:, live]  # free of offsets and drift
    distances = np.linalg.norm(xyz[:, None] - xyz[live], axis=2)
    distances[live, np.arange(len(live))] = np.inf
    around = np.array(
        [np.median(steps[:, near].mean(axis=1) ** 2) for near in distances.argsort()[:, :4]]
    )
    usual, best = np.median(around[live]), int(zeros[around[zeros].argmin()])
    is_averaged = np.median(steps.mean(axis=1) ** 2) < AVERAGED * usual
    # A reference is seldom off the midline, so there it has to be the quietest place of all.
    most = NEAR_REFERENCE * usual if abs(xyz[best, 0]) < MIDLINE else QUIETEST * around[live].min()
    return best if around[best] < most and not is_averaged else None


def _is_railed(values: FloatArray, rests: BoolArray) -> BoolArray:
    highest, lowest = np.fmax.reduce(values), np.fmin.reduce(values)
    clipped = (rests & ((values == highest) | (values == lowest))).mean(axis=0)
    return (clipped > MAX_CLIPPED) | (highest - lowest < RAIL_NOISE * np.abs(highest))


def _finite(values: FloatArray) -> FloatArray:
    return (
        np.where(is_infinite, np.nan, values) if (is_infinite := np.isinf(values)).any() else values
    )


def check_electrodes(draft: Draft) -> None:
    """Leave out bad scalp electrodes, and look for mains hum in the others."""
    recording, options = draft.recording, draft.options
    electrodes = draft.of_kind("eeg", *INTRACRANIAL)
    # In intracranial data, a large signal on one contact is no fault. Nor is it in a Laplacian.
    seeks_bad = options.bad_channels == "auto" and not (
        recording.is_intracranial or recording.is_laplacian
    )
    seeks_hum = options.notch == "auto" and not recording.mains
    pieces = draft.pieces(draft.keep & ~glitch_mask(draft))
    if not (recording.is_eeg and electrodes and pieces.size and (seeks_bad or seeks_hum)):
        return
    spectra = sample_spectra(recording.samples, electrodes, pieces, recording.sfreq)
    suspects = [] if recording.is_intracranial else find_suspects(spectra.covariance)
    draft.mains = find_mains(spectra, ignore=suspects)
    if not seeks_bad:
        return
    others, xyz = np.delete(np.arange(len(electrodes)), suspects), draft.positions[electrodes]
    focal = [i for i in suspects if is_focal(spectra.covariance.real, xyz, i, others)]
    noisy = [electrodes[i] for i in suspects if i not in focal]
    most = max(2, int(MAX_BAD_SHARE * len(draft.columns)))
    bad = [column for column in noisy if column not in draft.reference][:most]
    draft.outcome["bad_channels"] += draft.names(bad)
    explained = " as bad electrodes, with large signals that no other channel shares"
    draft.drop(bad, "bad electrode", explained)
    if spared := draft.names([column for column in noisy if column not in bad]):
        draft.notices.append(
            f"Kept, although they look bad too, so check their traces: {listed(spared)}."
        )
    if fields := draft.names([electrodes[i] for i in focal]):
        draft.notices.append(
            f"Kept as focal activity, a large signal that the neighbours share: {listed(fields)}."
        )


def window_starts(pieces: IntArray, length: int) -> IntArray:
    """The first samples of half-overlapping windows, none of which crosses a gap."""
    return np.concatenate([np.arange(a, b - length + 1, length // 2) for a, b in pieces])


def windows_of(
    samples: FloatArray, columns: list[int], starts: IntArray, length: int
) -> FloatArray:
    """A copy (window, channel, time), which is quick whichever way the samples lie in memory."""
    return sliding_window_view(samples, length, axis=0)[starts[:, None], columns]


def sample_spectra(
    samples: FloatArray, columns: list[int], pieces: IntArray, sfreq: float | None
) -> WindowSpectra:
    """Average over half-overlapping windows, none of which crosses a gap."""
    wanted = round(WINDOW_SECONDS * sfreq) if sfreq else WINDOW_WITHOUT_RATE
    length, p = max(2, min(wanted, int(np.diff(pieces).max()))), len(columns)
    starts = window_starts(pieces, length)
    starts = starts[:: 1 + starts.size * length * p // MAX_SAMPLED_VALUES]
    bins = np.arange(length // 2 + 1.0)
    frequency = bins * sfreq / length if sfreq else None
    in_range = bins >= 2 if frequency is None else np.clip(frequency, *EEG_RANGE) == frequency
    taper, line = np.hanning(length), np.linalg.qr(np.vander(np.arange(length), 2))[0]

    def measure(part: slice) -> tuple[FloatArray, ComplexArray]:
        windows = windows_of(samples, columns, starts[part], length).reshape(-1, length)
        windows -= (windows @ line) @ line.T
        windows *= taper
        coefficients = fft.rfft(windows).reshape(-1, p, len(bins))
        parts = coefficients.view(np.float64)
        squares = np.einsum("wcf,wcf->cf", parts, parts).T
        # As real numbers the product is symmetric, which halves the work.
        z = np.ascontiguousarray(coefficients.swapaxes(1, 2)[:, in_range]).view(np.float64)
        pairs = (z.reshape(-1, 2 * p).T @ z.reshape(-1, 2 * p)).view(complex)
        return squares[::2] + squares[1::2], pairs[::2] - 1j * pairs[1::2]

    power, covariance = np.zeros((len(bins), p)), np.zeros((p, p), dtype=complex)
    windows = list(chunks(len(starts), 2 * length * samples.shape[1]))
    for group in chunks(len(windows), p * (p + len(bins)) // 4):  # bounds the memory in use
        for own, shared in in_parallel(measure, windows[group]):
            power += own
            covariance += shared
    return WindowSpectra(power, frequency, covariance)


def find_suspects(covariance: ComplexArray) -> list[int]:
    """Pick the channels that have much power which no others predict.

    The worst comes first. Amplitude alone is no guide: blinks and alpha are large too, but
    neighbouring channels share them.
    """
    if (p := len(covariance)) < MIN_TO_PREDICT:
        return []
    left = unpredicted_power(covariance, np.arange(p), ~np.eye(p, dtype=bool))
    limit = max(BAD_RATIO * np.median(left), BAD_POWER * np.median(covariance.diagonal().real))
    return [int(i) for i in np.argsort(-left, kind="stable") if left[i] > limit]


def unpredicted_power(
    covariance: ComplexArray, targets: IntArray, allowed: BoolArray
) -> FloatArray:
    """Regress each target on those of its `allowed` channels that help most, added one by one."""
    power, rows = covariance.diagonal().real, np.arange(len(targets))
    own, shared = np.tile(power, (len(targets), 1)), covariance[targets]
    factor: list[ComplexArray] = []  # each target's Cholesky factor, pivoted on its best predictor
    for _ in range(min(N_PREDICTORS, len(power) // 3)):
        usable = allowed & (own > 1e-10 * power)  # otherwise only rounding error is left
        spread = np.where(usable, own, np.inf)
        best = np.argmax(np.abs(shared) ** 2 / spread, axis=1)
        row = covariance[best] - sum(each[rows, best, None].conj() * each for each in factor)
        row /= np.sqrt(spread[rows, best, None])
        own, shared = own - np.abs(row) ** 2, shared - row[rows, targets, None].conj() * row
        factor.append(row)
    return own[rows, targets]


def is_focal(covariance: FloatArray, positions: FloatArray, suspect: int, others: IntArray) -> bool:
    """Say whether the neighbours carry a weaker copy of a suspect's signal, as of any real source.

    The distant electrodes are regressed out first. This removes blinks, alpha and the reference,
    which even a faulty electrode shares with its neighbours.
    """
    distance = np.linalg.norm(positions[others] - positions[suspect], axis=1)
    count = min(N_NEIGHBOURS, len(others) // 2, np.isfinite(distance).sum())
    if count < 2:
        return False
    near, far = np.split(others[np.argsort(distance)], [count])
    against_far = np.eye(len(covariance))
    against_far[:, far] -= 1 / len(far)
    whole, local = against_far @ covariance @ against_far.T, np.array([suspect, *near])
    among_far, across = whole[np.ix_(far, far)], whole[np.ix_(far, local)]
    ridge = RIDGE * among_far.diagonal().mean() * np.eye(len(far))
    rest = whole[np.ix_(local, local)] - across.T @ np.linalg.lstsq(among_far + ridge, across)[0]
    copies = rest[0, 1:] / rest[0, 0]
    explained = copies @ np.linalg.lstsq(rest[1:, 1:], rest[0, 1:])[0]
    return bool(explained > FOCAL_SHARE and np.sort(copies)[-2] > FOCAL_COPY)


def find_mains(spectra: WindowSpectra, ignore: list[int]) -> float | None:
    """Name the mains frequency if its hum stands out in the channels other than `ignore`."""
    if spectra.frequency is None:
        return None
    power = np.delete(spectra.power, ignore, axis=1).sum(axis=1)
    heights = {}
    for mains in MAINS:
        offset = np.abs(spectra.frequency - mains)
        peak, sides = power[offset <= 0.5], power[(offset >= 2) & (offset <= 5)]
        below_nyquist = mains < spectra.frequency[-1] - 1
        if below_nyquist and peak.size and sides.size and peak.max() > HUM_RATIO * np.median(sides):
            heights[mains] = peak.max()
    return max(heights, key=heights.__getitem__, default=None)
