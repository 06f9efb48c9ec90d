"""From the options of `track` to its windows."""

from collections.abc import Sequence
from math import ceil

from lspca.common import MIN_SAMPLES, InputError, Tracking, View, whole_number
from lspca.kernels import bins_between
from lspca.spectra import DEFAULT_TAPERS, EEG_BANDWIDTH
from lspca.timecourse.windows import Windows

EEG_WINDOW = 4.0  # seconds: with three tapers it tells rhythms 1 Hz apart
FEWEST_TAPERS = 3  # with fewer, a window's second component would be all the rest of it
_PARTS, _SHORTEST = 16, 64  # other series get this many windows, of at least so many samples
_SAMPLES_PER_TAPER = 32  # leaves at least 16 resolution cells
_MOST_OVERLAPPED = 900  # windows, an hour of EEG; past it, overlap would double a long wait


def plan_windows(
    view: View, runs: Sequence[int], limits: tuple[float, float], options: Tracking
) -> Windows:
    """Choose the windows for unbroken `runs` of so many samples, and a range of frequencies."""
    rate, unit = view.rate, "s" if view.sfreq else "samples"
    is_eeg, longest = bool(view.is_eeg and view.sfreq), max(runs)
    automatic = EEG_WINDOW * rate if is_eeg else max(_SHORTEST, sum(runs) // _PARTS)
    length = round(min(options.window * rate, 2**62) if options.window else min(automatic, longest))
    subject = "the recording" if len(runs) == 1 else "the longest stretch between gaps"
    if longest < MIN_SAMPLES:
        raise InputError(
            f"A window needs {MIN_SAMPLES} samples, and {subject} has {longest}. Give more data."
        )
    if not MIN_SAMPLES <= length <= longest:
        raise InputError(
            f"The window of {length / rate:g} {unit} is "
            f"{f'longer than {subject}' if length > longest else 'too short'}. "
            f"Choose a `window` from {MIN_SAMPLES / rate:g} to {longest / rate:g} {unit}."
        )
    hop = length if sum(runs) > _MOST_OVERLAPPED * length else length // 2
    if options.step:
        hop = round(min(options.step * rate, 2**62))
        if not length // 16 <= hop <= length:
            raise InputError(
                f"A step of {options.step:g} {unit} does not suit a window of {length / rate:g}. "
                f"Choose a `step` from {length // 16 / rate:g} to {length / rate:g} {unit}."
            )
    n_tapers = _count_tapers(options, length, rate if is_eeg else None)
    every = (n_tapers + 1) // 2  # two frequencies to a resolution cell
    fine = bins_between(limits[0] / rate, limits[1] / rate, length)
    bins = range(every * ceil(fine.start / every), fine.stop, every)
    if not bins:
        raise InputError(
            f"A window of {length / rate:g} {unit} has no frequency from {limits[0]:g} to "
            f"{limits[1]:g}. Choose a longer `window` or a wider range."
        )
    return Windows(length, hop, n_tapers, bins, rate)


def _count_tapers(options: Tracking, length: int, eeg_rate: float | None) -> int:
    if options.n_tapers:
        return whole_number("n_tapers", options.n_tapers, 1, length // 4, "a quarter of a window")
    if eeg_rate:
        wanted = round(EEG_BANDWIDTH / eeg_rate * length - 1)
    else:
        wanted = length // _SAMPLES_PER_TAPER
    return max(FEWEST_TAPERS, min(wanted, DEFAULT_TAPERS))
