"""Bad electrodes and mains hum, found from short windows spread over the recording."""

from dataclasses import dataclass

import numpy as np

from lspca.common.aliases import ComplexArray, FloatArray
from lspca.preparing.filtering import remove_line

WINDOW_SECONDS = 2.0
WINDOW_WITHOUT_RATE = 256  # samples; one or two seconds at the usual rates of EEG
MAX_SAMPLED_VALUES = 10_000_000  # bounds the time and memory that a long recording takes
EEG_RANGE = (1.0, 45.0)  # Hz: above sweat and drift, below the mains

MIN_CHANNELS = 8  # fewer lie too far apart to predict each other
# Few enough that they cannot undo an average reference, under which each channel is minus the sum
# of all the others.
N_PREDICTORS = 6
# A bad electrode's unpredicted power is this many times the median electrode's, and this many
# times the median electrode's whole power, so that it would lead a component.
BAD_RATIO, BAD_POWER = 10.0, 2.0

MAINS = (50.0, 60.0)
HUM_RATIO = 10.0  # power at the mains frequency over the power a few Hz to each side


@dataclass(frozen=True)
class Windows:
    """Fourier coefficients of shape (window, frequency, channel); frequencies in Hz if known."""

    coefficients: ComplexArray
    frequency: FloatArray | None


def sample_windows(
    values: FloatArray, columns: list[int], pieces: list[slice], sfreq: float | None
) -> Windows:
    """Transform half-overlapping windows, none of which crosses a gap."""
    wanted = round(WINDOW_SECONDS * sfreq) if sfreq else WINDOW_WITHOUT_RATE
    length = max(2, min(wanted, max(piece.stop - piece.start for piece in pieces)))
    starts = np.concatenate(
        [np.arange(piece.start, piece.stop - length + 1, length // 2) for piece in pieces]
    )
    starts = starts[:: 1 + starts.size * length * len(columns) // MAX_SAMPLED_VALUES]
    taper = np.hanning(length)[:, None]
    coefficients = np.empty((starts.size, length // 2 + 1, len(columns)), dtype=np.complex128)
    for i, start in enumerate(starts):
        window = remove_line(values[start : start + length, columns])
        coefficients[i] = np.fft.rfft(taper * window, axis=0)
    return Windows(coefficients, np.arange(length // 2 + 1.0) * sfreq / length if sfreq else None)


def find_bad_electrodes(found: Windows) -> list[int]:
    """Pick the channels that have much power which no others predict.

    The worst comes first. Size alone does not tell: blinks and alpha are large too, but
    neighbours share them.
    """
    p = found.coefficients.shape[2]
    if p < MIN_CHANNELS:
        return []
    if found.frequency is None:
        in_range = np.arange(found.coefficients.shape[1]) >= 2
    else:
        in_range = (found.frequency >= EEG_RANGE[0]) & (found.frequency <= EEG_RANGE[1])
    z = found.coefficients[:, in_range].reshape(-1, p)
    covariance = z.conj().T @ z  # complex, so that a delayed copy also predicts
    unpredicted = _unpredicted_power(covariance, min(N_PREDICTORS, p // 3))
    power = covariance.diagonal().real
    limit = max(BAD_RATIO * np.median(unpredicted), BAD_POWER * np.median(power))
    return [int(i) for i in np.argsort(-unpredicted, kind="stable") if unpredicted[i] > limit]


def _unpredicted_power(covariance: ComplexArray, n_predictors: int) -> FloatArray:
    """Regress each channel on the others that help it most, added one by one."""
    power = covariance.diagonal().real
    left = np.empty_like(power)
    for target in range(power.size):
        # The rows of a Cholesky factor, pivoted on the best predictor at each step.
        factor = np.zeros((n_predictors, power.size), dtype=np.complex128)
        for step in range(n_predictors):
            own = power - (np.abs(factor) ** 2).sum(axis=0)
            shared = covariance[target] - factor[:, target].conj() @ factor
            usable = own > 1e-10 * power  # else it is spent, and only rounding error is left
            usable[target] = False
            if not usable.any():
                break
            best = np.flatnonzero(usable)[np.argmax(np.abs(shared[usable]) ** 2 / own[usable])]
            factor[step] = (covariance[best] - factor[:, best].conj() @ factor) / np.sqrt(own[best])
        left[target] = power[target] - (np.abs(factor[:, target]) ** 2).sum()
    return left


def find_mains(found: Windows, ignore: list[int]) -> float | None:
    """Name the mains frequency if its hum stands out in the channels other than `ignore`."""
    if found.frequency is None:
        return None
    power = np.delete((np.abs(found.coefficients) ** 2).mean(axis=0), ignore, axis=1).sum(axis=1)
    heights = {}
    for mains in MAINS:
        offset = np.abs(found.frequency - mains)
        peak, sides = power[offset <= 0.5], power[(offset >= 2) & (offset <= 5)]
        below_nyquist = mains < found.frequency[-1] - 1
        if below_nyquist and peak.size and sides.size and peak.max() > HUM_RATIO * np.median(sides):
            heights[mains] = peak.max()
    return max(heights, key=heights.__getitem__, default=None)
