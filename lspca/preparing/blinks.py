"""Remove blinks. MNE finds them, and a spatial filter subtracts their pattern."""

from dataclasses import replace

import numpy as np

from lspca.common import FloatArray, InputError, IntArray, counted, listed
from lspca.kernels import chunks
from lspca.preparing.draft import Draft
from lspca.preparing.locations import montage_positions
from lspca.preparing.rejection import MAD_TO_SD

FOREHEAD = 0.75  # how far towards the nose, in head radii, a channel must lie to see blinks best
MIN_SFREQ = 32.0  # MNE looks for blinks at 1 to 10 Hz
MNE_FILTER_SECONDS = 10.0  # rounded up to a power of two; a shorter trace is padded
BLINK_SIZE = 4.0  # a blink's peak, in robust standard deviations of the forehead at 1 to 10 Hz
MIN_BLINKS = 3  # fewer blinks do not give a reliable pattern
HALF_WIDTH = 0.3  # seconds
RIDGE = 1e-3  # relative to the mean power; stops the filter from amplifying noise


def remove_blinks(draft: Draft) -> None:
    """Subtract the blinks' pattern, with a minimum-variance filter to estimate its amplitude.

    Projecting the pattern out would also take whatever else overlaps it, and move some of a
    posterior rhythm to the forehead.
    """
    draft.outcome["remove_blinks"] = False
    if not draft.options.remove_blinks:
        return
    cleaned, frontal = draft.cleaned, _frontal_channels(draft)
    reach = round(HALF_WIDTH * draft.recording.rate)
    peaks = _find_blinks(cleaned[frontal].mean(axis=0), draft.recording.rate)
    peaks = peaks[(peaks >= reach) & (peaks < cleaned.shape[1] - reach)]
    around = peaks[:, None] + np.arange(-reach, reach + 1)
    pattern = _pattern(cleaned, around) if len(peaks) >= MIN_BLINKS else None
    if pattern is None or _forwardness(draft)[np.abs(pattern).argmax()] <= FOREHEAD:
        draft.notices.append("No blinks were found, so none are removed.")
        return
    between = np.ones(cleaned.shape[1], dtype=bool)
    between[around] = False
    blocks = (cleaned[:, part][:, between[part]] for part in chunks(*cleaned.T.shape))
    covariance = sum(np.cov(block) * block.shape[1] for block in blocks if block.shape[1] > 1)
    ridge = RIDGE * np.trace(covariance) / len(pattern) * np.eye(len(pattern))
    weights = np.linalg.solve(covariance + ridge, pattern)
    removal = np.eye(len(pattern)) - np.outer(pattern, weights / (weights @ pattern))
    for part in chunks(*cleaned.T.shape):
        cleaned[:, part] = removal @ cleaned[:, part]

    montage = draft.montage
    combined = removal if montage.weights is None else removal @ montage.weights
    draft.cleaning = replace(draft.cleaning, montage=replace(montage, weights=combined))
    draft.outcome["remove_blinks"] = True
    names = draft.names([montage.coords_from[i] for i in frontal])
    draft.notices.append(
        f"The pattern of {counted(len(peaks), 'blink')}, found at {listed(names)}, is removed. "
        "Slow activity of the forehead that looks like it goes too."
    )


def _forwardness(draft: Draft) -> FloatArray:
    xyz = montage_positions(draft)
    return np.nan_to_num(xyz[:, 1] / np.linalg.norm(xyz, axis=1), nan=-1)


def _frontal_channels(draft: Draft) -> list[int]:
    recording, forward = draft.recording, _forwardness(draft)
    frontal = [i for i in np.argsort(-forward)[:3].tolist() if forward[i] > FOREHEAD]
    if not frontal or recording.rate < MIN_SFREQ or recording.is_intracranial:
        raise InputError(
            f"Finding blinks needs scalp EEG of at least {MIN_SFREQ:g} Hz with an electrode on the "
            f"forehead, such as Fp1 or AF7, which {draft.title} lacks. Switch `remove_blinks` off."
        )
    return frontal


def _find_blinks(trace: FloatArray, sfreq: float) -> IntArray:
    import mne

    if not np.ptp(trace):  # MNE fails on a constant
        return np.empty(0, dtype=np.intp)
    n = len(trace)
    padded = np.pad(trace, (0, round(2 * MNE_FILTER_SECONDS * sfreq)), mode="reflect")
    with mne.use_log_level("error"):
        slow = mne.filter.filter_data(padded, sfreq, 1, 10)
        raw = mne.io.RawArray(padded[None], mne.create_info(["eyes"], sfreq, "eog"))
        size = BLINK_SIZE * MAD_TO_SD * np.median(np.abs(slow[:n]))
        peaks = mne.preprocessing.find_eog_events(raw, thresh=size)[:, 0].astype(np.intp)
    return peaks[(peaks < n) & (np.abs(slow[peaks]) > size)]  # MNE's threshold is peak to peak


def _pattern(cleaned: FloatArray, around: IntArray) -> FloatArray:
    """The main pattern of the average blink."""
    average = np.stack([cleaned[:, times].mean(axis=1) for times in around.T], axis=1)
    average -= average.mean(axis=1, keepdims=True)
    return np.linalg.svd(average, full_matrices=False)[0][:, 0]
