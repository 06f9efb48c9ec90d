"""The steps that choose and apply the filters, the scaling and the frequency range."""

from dataclasses import replace

import numpy as np

from lspca.common import InputError, RecordingView, sub_progress, ticking
from lspca.preparing.bad_channels import EEG_RANGE
from lspca.preparing.cleaning import Cleaning, Filters, remove_lines
from lspca.preparing.draft import Draft

TREND_SHARE = 0.5  # detrend if a linear trend explains more of a channel's variance than this
SCALE_RATIO = 50.0  # standard deviations further apart than this are unlikely to share a unit

SCREENING_SHARE = 0.3  # the progress bar's share for the steps before filtering


def choose_filters(draft: Draft) -> None:
    """Choose the high-pass, the notch and detrending to suit the recording."""
    recording, options, notices = draft.recording, draft.options, draft.notices
    usual = EEG_RANGE[0] if _has_eeg_defaults(recording) else None
    highpass = usual if options.highpass == "auto" else options.highpass
    notch = _mains(draft) if options.notch == "auto" else options.notch
    _require_below_nyquist("highpass", highpass, recording)
    _require_below_nyquist("notch", notch, recording)

    unit, lengths = _unit(recording), np.diff(draft.pieces())
    too_short = int((lengths < Filters(recording.rate, highpass, notch, False).n_taps).sum())
    detrend, why = options.detrend is True, ""
    if highpass and too_short == len(lengths):
        what = "recording is" if len(lengths) == 1 else "unbroken pieces are"
        notices.append(f"The {what} too short for the {highpass:g} {unit} high-pass filter.")
        highpass, detrend, why = None, options.detrend is not False, " instead"
    elif highpass:
        notices.append(f"Drift below {highpass:g} {unit} is removed by a high-pass filter.")
        if too_short:
            notices.append(
                f"Pieces too short for that filter ({too_short} of {len(lengths)}) have a "
                "straight line removed instead."
            )
    elif options.detrend == "auto" and recording.is_eeg:
        detrend = options.highpass == "auto"
        why = "" if recording.sfreq else ", because a high-pass filter needs the sampling rate"
    elif options.detrend == "auto":
        detrend, why = _has_trend(draft), ", because trends would hide the cycles"
    if detrend:
        notices.append(f"A straight line is removed from each channel{why}.")
    if notch:
        notices.append(f"Hum at {notch:g} {unit} and its multiples is removed by a notch filter.")
    draft.cleaning = Cleaning(draft.montage, Filters(recording.rate, highpass, notch, detrend))
    draft.outcome.update({"highpass": highpass, "notch": notch, "detrend": detrend})


def _mains(draft: Draft) -> float | None:
    """The stated mains frequency if it is below Nyquist; if none is stated, the detected one."""
    recording, stated = draft.recording, draft.recording.mains
    if stated and recording.is_eeg:
        return stated if stated < recording.rate / 2 - 1 else None
    return draft.mains


def _has_trend(draft: Draft) -> bool:
    """Whether the pieces' linear trends explain most of any channel's variance."""
    pieces = draft.pieces()
    for column in draft.columns:
        parts = [draft.recording.samples[start:stop, column] for start, stop in pieces]
        whole = sum(part.var() * part.size for part in parts)
        left = sum((remove_lines(np.array([part])) ** 2).sum() for part in parts)
        if left < (1 - TREND_SHARE) * whole:
            return True
    return False


def choose_range(draft: Draft) -> None:
    """Choose the frequencies that the spectrum will cover."""
    recording, options = draft.recording, draft.options
    lowest, highest = EEG_RANGE if _has_eeg_defaults(recording) else (None, None)
    if isinstance(options.highpass, float):
        lowest = options.highpass
    fmin = lowest if options.fmin == "auto" else options.fmin
    fmax = highest if options.fmax == "auto" else options.fmax
    _require_below_nyquist("fmin", fmin, recording)
    if fmin and fmax and fmin >= fmax:
        raise InputError(
            f"The frequency range runs from {fmin:g} to {fmax:g} {_unit(recording)}. "
            "Choose `fmin` below `fmax`."
        )
    fmax = fmax and min(fmax, recording.rate / 2)
    draft.outcome.update({"fmin": fmin, "fmax": fmax})
    if fmin or fmax:
        edges = f"{fmin or 0:g} to {fmax or recording.rate / 2:g} {_unit(recording)}"
        draft.notices.append(f"Frequencies from {edges} are analysed.")


def clean(draft: Draft) -> None:
    """Re-reference and filter the samples. This is the only step that copies them."""
    tick = ticking(sub_progress(draft.report, SCREENING_SHARE, 1), "Filtering")
    draft.cleaned = draft.cleaning.apply(draft.recording.samples, draft.pieces(), tick)


def standardize(draft: Draft) -> None:
    """Give each channel a variance of 1, if asked or if they seem to be in different units."""
    is_automatic = draft.options.standardize == "auto"
    wanted = _has_mixed_scales(draft) if is_automatic else bool(draft.options.standardize)
    draft.outcome["standardize"] = wanted
    if wanted:
        scale = np.array([series.std() or 1.0 for series in draft.cleaned])
        draft.cleaning = replace(draft.cleaning, mean_and_scale=(draft.cleaned.mean(axis=1), scale))
        draft.cleaning.standardize(draft.cleaned)
        why = ", because their scales differ widely" * is_automatic
        draft.notices.append(f"The channels are standardised to a variance of 1{why}.")


def _has_mixed_scales(draft: Draft) -> bool:
    recording = draft.recording
    if recording.is_eeg or recording.units or "simulate" in recording.settings:
        return False
    spread = np.array([recording.samples[:, column][draft.keep].std() for column in draft.columns])
    return bool(spread.max() > SCALE_RATIO * spread[spread > 0].min(initial=np.inf))


def _has_eeg_defaults(recording: RecordingView) -> bool:
    return recording.is_eeg and recording.rate > 2 * EEG_RANGE[0]


def _require_below_nyquist(name: str, frequency: float | None, recording: RecordingView) -> None:
    if frequency and frequency >= recording.rate / 2:
        remedy = "Choose a lower one" if recording.sfreq else "Give the sampling rate to work in Hz"
        raise InputError(
            f"`{name}` is {frequency:g}, but the recording holds only frequencies below "
            f"{recording.rate / 2:g} {_unit(recording)}. {remedy}."
        )


def _unit(recording: RecordingView) -> str:
    return "Hz" if recording.sfreq else "cycles per sample"
