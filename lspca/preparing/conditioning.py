"""Deciding on the filters, the scaling and the frequency range."""

from dataclasses import dataclass

import xarray as xr

from lspca.common.errors import InputError
from lspca.common.stages import Preparation
from lspca.preparing.faults import EEG_RANGE
from lspca.preparing.filtering import Filters
from lspca.preparing.scaling import has_mixed_scales, has_trend
from lspca.preparing.screening import Screening


@dataclass(frozen=True)
class Conditioning:
    """What "auto" came to for one recording, and the notices that say so."""

    filters: Filters
    standardize: bool
    fmin: float | None
    fmax: float | None
    notices: list[str]


def choose_conditioning(
    recording: xr.DataArray, screening: Screening, options: Preparation
) -> Conditioning:
    """Settle each choice from what the recording is."""
    filters, notices = _choose_filters(recording, screening, options)
    standardize = options.standardize is True or (
        options.standardize == "auto"
        and not recording.attrs["is_eeg"]
        and has_mixed_scales(recording, screening.columns, screening.keep)
    )
    if standardize:
        why = ", because their scales differ widely" if options.standardize == "auto" else ""
        notices.append(f"The channels are standardised to a variance of 1{why}.")
    fmin, fmax = _choose_range(recording, options)
    if fmin or fmax:
        sfreq = recording.attrs["sfreq"]
        edges = f"{fmin or 0:g} to {fmax or (sfreq or 1) / 2:g} {_unit(sfreq)}"
        notices.append(f"Frequencies from {edges} are analysed.")
    return Conditioning(filters, standardize, fmin, fmax, notices)


def _has_eeg_defaults(recording: xr.DataArray) -> bool:
    return recording.attrs["is_eeg"] and (recording.attrs["sfreq"] or 0) > 2 * EEG_RANGE[0]


def _choose_filters(
    recording: xr.DataArray, screening: Screening, options: Preparation
) -> tuple[Filters, list[str]]:
    sfreq, is_eeg = recording.attrs["sfreq"], recording.attrs["is_eeg"]
    rate, unit = sfreq or 1.0, _unit(sfreq)
    usual = EEG_RANGE[0] if _has_eeg_defaults(recording) else None
    highpass = usual if options.highpass == "auto" else options.highpass
    notch = screening.mains if options.notch == "auto" else options.notch
    _require_below_nyquist("highpass", highpass, sfreq)
    _require_below_nyquist("notch", notch, sfreq)

    notices = []
    lengths = [piece.stop - piece.start for piece in screening.pieces]
    trial = Filters(rate, highpass, notch, detrend=False)
    too_short = sum(not trial.can_highpass(length) for length in lengths)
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
    elif options.detrend == "auto" and is_eeg:
        detrend = options.highpass == "auto"
        why = ", because a high-pass filter needs the sampling rate" if sfreq is None else ""
    elif options.detrend == "auto":
        detrend = has_trend(recording, screening.columns, screening.pieces)
        why = ", because trends would hide the cycles"
    if detrend:
        notices.append(f"A straight line is removed from each channel{why}.")
    if notch:
        notices.append(f"Hum at {notch:g} {unit} and its multiples is removed by a notch filter.")
    return Filters(rate, highpass, notch, detrend), notices


def _choose_range(
    recording: xr.DataArray, options: Preparation
) -> tuple[float | None, float | None]:
    sfreq, eeg = recording.attrs["sfreq"], _has_eeg_defaults(recording)
    lowest, highest = EEG_RANGE if eeg else (None, None)
    if isinstance(options.highpass, float):
        lowest = options.highpass
    fmin = lowest if options.fmin == "auto" else options.fmin
    fmax = highest if options.fmax == "auto" else options.fmax
    _require_below_nyquist("fmin", fmin, sfreq)
    if fmin and fmax and fmin >= fmax:
        raise InputError(
            f"The frequency range runs from {fmin:g} to {fmax:g} {_unit(sfreq)}. "
            "Choose `fmin` below `fmax`."
        )
    return fmin, fmax and min(fmax, (sfreq or 1.0) / 2)


def _require_below_nyquist(name: str, frequency: float | None, sfreq: float | None) -> None:
    nyquist = (sfreq or 1.0) / 2
    if frequency and frequency >= nyquist:
        remedy = "Choose a lower one." if sfreq else "Give the sampling rate to work in Hz."
        raise InputError(
            f"{name} is {frequency:g}, but the recording holds only frequencies below "
            f"{nyquist:g} {_unit(sfreq)}. {remedy}"
        )


def _unit(sfreq: float | None) -> str:
    return "Hz" if sfreq else "cycles per sample"
