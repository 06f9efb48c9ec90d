"""Choose a spectrum's segments and tapers, and apply the same ones to other samples."""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np
import xarray as xr

from lspca.common import (
    MIN_SAMPLES,
    ComplexArray,
    FloatArray,
    InputError,
    SpectrumView,
    View,
    whole_number,
)
from lspca.kernels import (
    MIN_SEGMENT,
    Plan,
    bins_between,
    make_plan,
    part_length,
    periodogram,
    run_lengths,
    tapered_coefficients,
)
from lspca.recordings import contiguous_runs

MAX_FREQUENCIES = 2048  # more than a screen has pixels, and few enough for a refit to feel instant
DEFAULT_TAPERS = 10  # as in the authors' analyses
EEG_BANDWIDTH = 0.5  # Hz; well under the width of the customary rhythms
_MIN_SHARE_USED = 0.8  # of the samples; segments are shortened until this much is used
# The spectrum may take this much more memory than the samples, or its grid is made coarser.
FACTOR_BYTES = 2**28
_MOST_COEFFICIENTS = 12_000_000  # four hours of 19 channels, or one of 64
_FEWEST_FREQUENCIES = 64  # the coarsest grid that still separates the bands


@dataclass(frozen=True)
class Resolution:
    """Checked arguments of `spectrum`: frequencies in cycles per sample, `length` in samples."""

    low: float
    high: float
    n_tapers: int | None
    bandwidth: float | None
    length: int | None


def plan_segments(x: xr.DataArray, wanted: Resolution, *, dense: bool) -> tuple[Plan, list[str]]:
    """Choose segments and tapers, with notices. A `dense` estimator forms the p × p matrices."""
    runs = contiguous_runs(x)
    longest, p = int(run_lengths(runs).max()), x.sizes["channel"]
    _check_length(longest, len(runs), wanted.length)

    def plan_for(length: int, smoothing_length: int) -> Plan:
        bins = bins_between(wanted.low, wanted.high, length)
        return make_plan(runs, length, _count_tapers(x, wanted, length, smoothing_length), bins)

    def too_large(plan: Plan) -> bool:
        columns = p if dense else min(p, plan.n_columns)
        return 16 * len(plan.bins) * p * columns > FACTOR_BYTES + x.nbytes

    notices = []
    unbroken = _longest_segment(x.sizes["time"], wanted)
    plan = plan_for(wanted.length or _longest_segment(longest, wanted), unbroken)
    # Shorten the segments if most of the samples lie in runs that are too short for them.
    for length in sorted(set(run_lengths(runs).tolist()), reverse=True):
        if (
            wanted.length
            or length < MIN_SAMPLES
            or plan.n_samples >= _MIN_SHARE_USED * x.sizes["time"]
        ):
            break
        if length < plan.length:
            longest, plan = length, plan_for(length, unbroken)
    while wanted.length is None and too_large(plan) and len(plan.bins) > _FEWEST_FREQUENCIES:
        plan = plan_for(longest // ceil(1.25 * (longest // plan.length)), unbroken)
        notices = [
            f"To keep the spectrum of {p} channels within memory, it has {len(plan.bins)} "
            "frequencies. Choose fewer channels or a narrower range for a finer grid."
        ]
    if plan.n_samples < 0.995 * x.sizes["time"]:
        notices.append(
            f"The spectrum uses {plan.n_samples:,} of {x.sizes['time']:,} samples; the rest lie in "
            "stretches too short for its frequency resolution."
        )
    return plan, notices


def coefficients_of(spec: SpectrumView) -> ComplexArray:
    """The untapered Fourier coefficients (frequency, channel, column), scaled like the factor."""
    return periodogram(spec.samples, _plan_of(spec)) / np.sqrt(spec.rate)


def segment_coefficients(spec: SpectrumView, samples: FloatArray) -> ComplexArray:
    """The coefficients (frequency, segment, channel) of `samples`, in the spectrum's segments.

    Of a long recording only every second segment is taken, or fewer still.
    """
    plan = _plan_of(spec)
    every = ceil(len(plan.segments) * len(plan.bins) * spec.n_channels / _MOST_COEFFICIENTS)
    return tapered_coefficients(samples, replace(plan, segments=plan.segments[::every]), spec.rate)


def runs_of(spec: SpectrumView) -> list[slice]:
    """The stretches of samples between gaps."""
    return contiguous_runs(spec.data["samples"].assign_attrs(sfreq=spec.sfreq))


def bins_of(spec: SpectrumView, length: int) -> range:
    """The Fourier frequencies of `length` samples that lie in the spectrum's range."""
    low, high = spec.frequencies[[0, -1]] / spec.rate
    return bins_between(low, high, length)


def _check_length(longest: int, n_runs: int, length: int | None) -> None:
    subject = "The recording" if n_runs == 1 else "The longest stretch between gaps"
    if longest < MIN_SAMPLES:
        raise InputError(
            f"{subject} is too short: it has {longest} samples, and a spectrum needs at least "
            f"{MIN_SAMPLES}. Give more data, with time along the first axis."
        )
    if length is not None and not MIN_SEGMENT <= length <= longest:
        raise InputError(
            f"segment comes to {length} samples, but it must have from {MIN_SEGMENT} to {longest} "
            f"({subject.lower()}). Give another length in seconds, or leave it out."
        )


def _longest_segment(n: int, wanted: Resolution) -> int:
    """The length of the fewest equal parts of n samples whose grid is small enough."""
    parts = max(1, int(n * (wanted.high - wanted.low)) // (MAX_FREQUENCIES + 2))
    while len(bins_between(wanted.low, wanted.high, n // parts)) > MAX_FREQUENCIES:
        parts += 1
    return part_length(n, parts)


def _count_tapers(x: xr.DataArray, wanted: Resolution, length: int, unbroken: int) -> int:
    """The number of tapers for a segment of `length`; `unbroken` is its length without gaps."""
    most = length // 2
    if wanted.n_tapers is not None:
        return whole_number("n_tapers", wanted.n_tapers, 1, most, "half a segment's samples")
    view = View(x)
    rate = view.rate
    if wanted.bandwidth is not None:
        count = round(wanted.bandwidth * length - 1)
        if not 1 <= count <= most:
            raise InputError(
                f"bandwidth is {wanted.bandwidth * rate:g}, but segments of {length} samples "
                f"allow from {2 * rate / length:.3g} to {(most + 1) * rate / length:.3g}. "
                "Give a value in that range, or leave it out."
            )
        return count
    if view.is_eeg and view.prepared and view.sfreq:
        count = round(EEG_BANDWIDTH / rate * length - 1)
    else:
        count = min(DEFAULT_TAPERS, round(DEFAULT_TAPERS * length / unbroken))
    enough = ceil(DEFAULT_TAPERS / (x.sizes["time"] // length))
    return min(max(count, enough), max(1, length // 4))


def _plan_of(spec: SpectrumView) -> Plan:
    """The segments that the spectrum was estimated from."""
    length = spec.segment_length
    return make_plan(runs_of(spec), length, spec.n_tapers, bins_of(spec, length))
