"""Deciding which channels and samples to use, before any value is changed."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from lspca.common.aliases import BoolArray
from lspca.common.errors import InputError
from lspca.common.stages import Preparation
from lspca.common.wording import counted, listed
from lspca.preparing import rejection
from lspca.preparing.faults import find_bad_electrodes, find_mains, sample_windows
from lspca.preparing.selection import choose_span, find_channels

MIN_CHANNELS = 2
MAX_BAD_SHARE = 0.2  # when more look bad, the typical electrode is no yardstick; the user decides
MIN_SAMPLES = 16  # eight frequencies; no spectrum can be smoothed over fewer


@dataclass(frozen=True)
class Screening:
    """What is fit to analyse. Channels are column numbers of the recording."""

    columns: list[int]
    named_reference: list[int]
    keep: BoolArray
    pieces: list[slice]
    bad_channels: list[str]
    mains: float | None
    share_used: float
    notices: list[str]


def screen(recording: xr.DataArray, options: Preparation) -> Screening:
    """Choose the channels and samples that hold signal."""
    names, sfreq = recording["channel"].values, recording.attrs["sfreq"]
    asked, notices = choose_span(recording, options.span)
    _require_samples(recording, asked, [])
    columns, bad, channel_notices = _choose_channels(recording, options, asked)
    notices += channel_notices
    reference = _named_reference(recording, options, bad)

    used = list(dict.fromkeys([*columns, *reference]))
    empty = rejection.reject_empty_samples(recording, used, asked, options)
    _require_samples(recording, empty.keep, list(empty.notices))
    jumps = rejection.find_jumps(recording, used, empty.keep) if options.rejects("glitches") else {}
    kept = rejection.reject_spikes(empty, list(jumps.values()), sfreq)

    mains = None
    if recording.attrs["is_eeg"] and "auto" in (options.bad_channels, options.notch):
        _require_samples(recording, kept.keep, list(kept.notices))
        noisy, mains = _inspect_electrodes(recording, columns, kept.keep)
        if options.bad_channels == "auto":
            suspects = [column for column in noisy if column not in reference]
            most = max(2, int(MAX_BAD_SHARE * len(columns)))
            broken = suspects[:most]
            spared = [column for column in noisy if column not in broken]
            notices += _electrode_notices(list(names[broken]), list(names[spared]))
            bad += broken
            columns = [column for column in columns if column not in broken]
            # A bad electrode's spikes go with it, and cost the others nothing.
            own = [at for column, at in jumps.items() if column not in broken]
            kept = rejection.reject_spikes(empty, own, sfreq)

    kept = rejection.reject_scraps(recording, kept)
    _require_samples(recording, kept.keep, list(kept.notices))
    share = float(kept.keep.sum() / asked.sum())
    notices += kept.notices
    if share < 1:
        notices.append(f"{min(share, 0.999):.1%} of the data is used.")
    pieces = rejection.pieces(recording, kept.keep)
    bad_names = [str(name) for name in names[bad]]
    return Screening(columns, reference, kept.keep, pieces, bad_names, mains, share, notices)


def _inspect_electrodes(
    recording: xr.DataArray, columns: list[int], keep: BoolArray
) -> tuple[list[int], float | None]:
    """Give the electrodes that look bad, worst first, and the frequency of any mains hum."""
    scalp = [column for column in columns if recording["kind"].values[column] == "eeg"]
    found = sample_windows(
        recording.values, scalp, rejection.pieces(recording, keep), recording.attrs["sfreq"]
    )
    noisy = find_bad_electrodes(found)
    return [scalp[i] for i in noisy], find_mains(found, ignore=noisy)


def _electrode_notices(broken: list[str], spared: list[str]) -> list[str]:
    sentences = (
        ("Left out as bad electrodes, with large signals that no other channel shares", broken),
        ("Kept, although they look bad too, so check their traces", spared),
    )
    return [f"{sentence}: {listed(names)}." for sentence, names in sentences if names]


def _choose_channels(
    recording: xr.DataArray, options: Preparation, asked: BoolArray
) -> tuple[list[int], list[int], list[str]]:
    """Give the chosen channels that are alive, those named as bad, and the notices."""
    names = recording["channel"].values
    columns, notices = list(range(names.size)), []
    if options.channels is not None:
        columns = find_channels(recording, options.channels, "channels")
        if len(columns) < names.size:
            notices.append(f"{len(columns)} of the {names.size} channels were chosen.")
    require_channels(recording, columns, [])

    if options.bad_channels == "auto":
        marked = np.isin(names, recording.attrs.get("marked_bad", []))
        bad, why = np.flatnonzero(marked).tolist(), "marked as bad in the file"
    else:
        bad, why = find_channels(recording, options.bad_channels, "bad_channels"), "named as bad"
    missing, flat = rejection.dead_channels(recording, columns, asked)
    if len(missing) + len(flat) == len(columns):
        raise InputError(
            f"Every channel of {_title(recording)} is constant or empty, so there is nothing to "
            "analyse. Check that the right file, channels and time were chosen."
        )
    bad = [column for column in bad if column in columns]
    reasons = {why: bad, "mostly missing": missing, "flat": flat if options.rejects("flat") else []}
    for reason, dropped in reasons.items():
        if dropped := [column for column in dropped if column in columns]:
            notices.append(f"Left out, {reason}: {listed(names[dropped])}.")
            columns = [column for column in columns if column not in dropped]
    require_channels(recording, columns, notices)
    return columns, bad, notices


def _named_reference(recording: xr.DataArray, options: Preparation, bad: list[int]) -> list[int]:
    if not isinstance(options.reference, list):
        return []
    reference = find_channels(recording, options.reference, "reference")
    if unfit := [column for column in reference if column in bad]:
        raise InputError(
            f"The reference includes {listed(recording['channel'].values[unfit])}, marked as bad. "
            "Choose another reference, or change `bad_channels`."
        )
    return reference


def require_channels(recording: xr.DataArray, columns: list[int], why: list[str]) -> None:
    if len(columns) < MIN_CHANNELS:
        raise InputError(
            f"Components need at least {MIN_CHANNELS} channels, and {_title(recording)} has "
            f"{len(columns)} to use{_because(why)}. Choose more channels or another recording."
        )


def _require_samples(recording: xr.DataArray, keep: BoolArray, why: list[str]) -> None:
    lengths = [piece.stop - piece.start for piece in rejection.pieces(recording, keep)]
    if (longest := max(lengths, default=0)) < MIN_SAMPLES:
        raise InputError(
            f"The longest unbroken stretch of {_title(recording)} is too short, at "
            f"{counted(longest, 'sample')}{_because(why)}. Choose a time or channels with at "
            f"least {MIN_SAMPLES} good samples in a row."
        )


def _title(recording: xr.DataArray) -> str:
    return recording.attrs["source"] or "the recording"


def _because(notices: list[str]) -> str:
    return "".join(f"; {notice[0].lower()}{notice[1:-1]}" for notice in notices)
