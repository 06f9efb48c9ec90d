"""`track`: components in sliding windows."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from lspca.common import (
    Fitting,
    InputError,
    Progress,
    RecordingView,
    SpectrumView,
    Tracking,
    View,
    after_stage,
    inherited,
    takes,
    whole_number,
)
from lspca.detection import Finding, background_of, patterns_of, peaks_of
from lspca.kernels import leading_eigenvalues, single_threaded_blas
from lspca.model import EEG_OPENING, RULES, sweep_by
from lspca.preparing import Run
from lspca.recordings import WHOLE_VALUES, as_recording, contiguous_runs
from lspca.spectra import as_spectrum, check_samples, frequency_range, spectrum
from lspca.timecourse.episodes import with_episodes
from lspca.timecourse.periods import Period, Periods, period_factors, swept_periods
from lspca.timecourse.sliding import as_sparse
from lspca.timecourse.windows import Factors, Windows, plan_windows

_PIECE_VALUES = 2**21  # the most values that are copied at a time from a recording in memory
_CELL = ("window", "frequency")

# Called after each period with a function that gives the result so far.
Preview = Callable[[Callable[[], xr.Dataset]], None]


@takes(Tracking)
def track(data: Any, options: Tracking, *, progress: Progress | None = None) -> xr.Dataset:
    """Fit sliding windows, to see when each rhythm comes and goes and where it moves.

    No window crosses a gap or a rejected span. One window over the whole recording gives the
    loadings of `fit`. Like `fit`, this prepares nothing; `track_file` does.

    Parameters
    ----------
    data
        As for `fit`. Of a spectrum, the samples and the range of frequencies are used.
    options
    progress
        As for `fit`.

    Returns
    -------
    xarray.Dataset
        For `episodes`, `fit_at` and `save`. `time` (window) is the middle of each window. It has
        `channel_power` (window, frequency, channel) and `eigenvalues` (window, frequency,
        component), in unit²/Hz; the loadings' s rows that are not zero, `kept_loadings` (window,
        frequency, row, component), with their channels' numbers in `kept_channels`; `background`
        (period, frequency, channel); its episodes, in the variables that begin with `episode_`; and
        attrs `d`, `s`, `theta`, `tau`, `window` and `step`.

    Examples
    --------
    >>> import lspca
    >>> x = lspca.prepare(lspca.simulate_eeg(seconds=30))
    >>> tracked = lspca.track(x, d=2, s=8, theta=0.6, window=4.0)
    >>> tracked["kept_loadings"].shape
    (14, 89, 8, 2)
    """
    return track_recording(data, options, progress)


@single_threaded_blas()
def track_recording(
    data: Any,
    options: Tracking,
    progress: Progress | None = None,
    preview: Preview | None = None,
    whole: xr.Dataset | None = None,
) -> xr.Dataset:
    """`track`, with a `preview` of partial results. `whole` is the spectrum, if it is at hand."""
    spec = as_spectrum(data, options.sfreq) if isinstance(data, xr.Dataset) else None
    x = as_recording(data, options.sfreq) if spec is None else _recording_of(SpectrumView(spec))
    check_samples(x)
    asked = {"fmin": None, "fmax": None} if spec is None else View(spec).settings["spectrum"]
    view, runs = RecordingView(x), ordered_runs(x)
    lengths = [run.stop - run.start for run in runs]
    windows = plan_windows(view, lengths, frequency_range(asked, view), options)
    count = sum(map(windows.count_in, lengths))
    options = resolve_options(options, view, windows, is_single=count == 1)
    notices = coverage_notices(sum(n for n in lengths if n >= windows.length) / sum(lengths))
    if count == 1:
        first = next(run.start for run in runs if run.stop - run.start >= windows.length)
        if spec is None or windows.length < len(x):
            limits: dict[str, Any] = {name: asked[name] for name in ("fmin", "fmax")}
            spec = spectrum(x[first : first + windows.length], n_tapers=options.n_tapers, **limits)
        tracked = _of_one_window(
            SpectrumView(spec), x, view.times[first], windows, options, notices
        )
    else:
        groups = period_factors(pieces_of(view, runs), windows)
        periods = sweep_all(groups, count, x, windows, options, progress, preview)
        tracked = label_track(x, periods, windows, options, notices)
    return with_episodes(
        tracked, whole_findings(x, spec if whole is None else whole), patterns_of(x)
    )


def whole_findings(x: xr.DataArray, spec: xr.Dataset | None = None) -> Sequence[Finding]:
    """The findings of a whole EEG recording, with which its episodes must agree.

    Without its spectrum `spec`, only the middle of a long recording is used.
    """
    view = RecordingView(x)
    if not (view.is_eeg and view.sfreq):
        return []
    spare = max(0, len(x) - WHOLE_VALUES // view.n_channels) // 2
    try:
        return peaks_of(SpectrumView(spectrum(x[spare : len(x) - spare]) if spec is None else spec))
    except InputError:  # the middle is silent, or all its stretches are too short
        return []


def resolve_options(
    options: Tracking, view: View, windows: Windows, *, is_single: bool = False
) -> Tracking:
    """Check the options against a recording, and fill in the automatic ones, except τ."""
    p = view.n_channels
    # The default d must not refuse a recording of one channel.
    d = min(options.d, p) if options.d == Tracking().d else options.d
    d = whole_number("d", d, 1, p, "the number of channels")
    s = min(p, max(d, EEG_OPENING["s"] or d)) if options.s is None else options.s
    if options.eta is not None:
        most = windows.length // 2 if is_single else len(windows.bins)
        whole_number("eta", options.eta, 0, most, "the number of frequencies in a window")
    chosen: dict[str, Any] = {
        "d": d,
        "s": whole_number("s", s, d, p, "from d to the number of channels"),
        "theta": EEG_OPENING["theta"] if options.theta is None else options.theta,
        "window": windows.length / windows.rate,
        "step": windows.hop / windows.rate,
    }
    return Tracking(**options.values() | chosen)


def ordered_runs(x: xr.DataArray) -> list[slice]:
    """The stretches between gaps, in time order. Samples that epochs share are used once."""
    view, runs, reached = RecordingView(x), [], -np.inf
    times = view.times
    for run in sorted(contiguous_runs(x), key=lambda run: times[run.start]):
        first = run.start + int(np.searchsorted(times[run], reached + 0.5 / view.rate))
        if first < run.stop:
            runs.append(slice(first, run.stop))
            reached = times[run.stop - 1]
    return runs


def pieces_of(view: RecordingView, runs: Iterable[slice]) -> Iterator[Run]:
    """The samples of some runs, in pieces that are quick to copy."""
    size, times, samples = max(1, _PIECE_VALUES // view.n_channels), view.times, view.samples
    for run in runs:
        for first in range(run.start, run.stop, size):
            piece = samples[first : min(first + size, run.stop)]
            yield Run(times[first], piece, first > run.start)


def sweep_all(
    groups: Iterable[Factors],
    expected: int,
    head: xr.DataArray,
    windows: Windows,
    options: Tracking,
    progress: Progress | None,
    preview: Preview | None = None,
) -> Periods:
    """Sweep about `expected` windows, reporting after each period."""
    report = progress or (lambda share, doing: None)
    report(0.0, "Following the rhythms over time")
    periods = Periods(on_disk=expected * len(windows.bins) * head.sizes["channel"] > WHOLE_VALUES)
    for period in swept_periods(groups, windows, options):
        periods.add(period)
        done = periods.n_windows
        if preview and done < expected:
            preview(lambda: label_track(head, periods, windows, options, []))
        report(min(1.0, done / expected), "Following the rhythms over time")
    return periods


def coverage_notices(share: float) -> list[str]:
    """A notice if the windows leave out a notable share of the samples."""
    rest = "the rest lie in stretches between gaps that are shorter than a window"
    return [f"The windows use {share:.0%} of the samples; {rest}."] * (share < 0.98)


def label_track(
    head: xr.DataArray,
    periods: Periods,
    windows: Windows,
    options: Tracking,
    notices: list[str],
) -> xr.Dataset:
    """Join periods into a result with the channels and attributes of the recording `head`."""
    step = windows.rate / windows.length
    grid = {
        "frequency_step": step * windows.bins.step,
        "frequency_units": "Hz" if View(head).sfreq else "cycles/sample",
        "bandwidth": (windows.n_tapers + 1) * step,
        "method": "sine",
        "n_samples": windows.length,
        "n_segments": 1,
        "n_tapers": windows.n_tapers,
        "n_columns": windows.n_tapers,
    }
    frequencies = np.array(windows.bins) * windows.rate / windows.length
    return _labelled(head, periods, frequencies, grid, options, notices)


def _labelled(
    head: xr.DataArray,
    periods: Periods,
    frequencies: np.ndarray,
    grid: Mapping[str, Any],
    options: Tracking,
    notices: list[str],
) -> xr.Dataset:
    def joined(name: str, *dims: str) -> xr.Variable:
        return xr.Variable(dims, periods.joined(name))

    power = joined("channel_power", *_CELL, "channel")
    if not power.values.any():
        raise InputError("There is no power at any frequency in the range. Check the data.")
    settings = options.values() | {"tau": periods.tau}
    prepared = View(head).prepared
    return xr.Dataset(
        {
            "channel_power": power,
            "eigenvalues": joined("eigenvalues", *_CELL, "component"),
            "scree": joined("scree", *_CELL, "component"),
            "kept_channels": joined("kept_channels", *_CELL, "row"),
            "kept_loadings": joined("kept_loadings", *_CELL, "row", "component"),
            "background": (("period", "frequency", "channel"), periods.backgrounds),
        },
        coords={
            **{name: each.variable for name, each in head["channel"].coords.items()},
            "time": joined("time", "window"),
            "period": periods.middles,
            "frequency": frequencies,
            "component": np.arange(1, options.d + 1),
        },
        attrs={
            **after_stage(inherited(head.attrs), "track", settings, notices),
            **({"prepared": prepared} if prepared else {}),
            **grid,
            **{name: settings[name] for name in ("d", "s", "theta", "tau", "window", "step")},
        },
    )


def _of_one_window(
    spec: SpectrumView,
    x: xr.DataArray,
    start: float,
    windows: Windows,
    options: Tracking,
    notices: list[str],
) -> xr.Dataset:
    """Track a single window, with the same spectrum and ranking as `fit`."""
    assert options.s is not None
    assert options.theta is not None
    power, ranking = spec.channel_power, RULES[options.background].rank(spec)
    loadings, eigenvalues = sweep_by(
        Fitting(d=options.d), ranking, spec.factor, power, spec.n_samples, options.s, options.theta
    )
    period = Period(
        np.array([start + windows.length / windows.rate / 2]),
        power[None],
        leading_eigenvalues(spec.factor, options.d)[None],
        eigenvalues[None],
        *as_sparse(loadings[None], options.s),
        background_of(spec),
        options.tau or 0.0,
    )
    grid = {name: each for name, each in spec.data.attrs.items() if name not in inherited(x.attrs)}
    periods = Periods()
    periods.add(period)
    return _labelled(x, periods, spec.frequencies, grid, options, notices)


def _recording_of(spec: SpectrumView) -> xr.DataArray:
    if not spec.has_samples:
        raise InputError("Supplied matrices have no course in time. Give the recording's samples.")
    attrs = {**inherited(spec.data.attrs), "prepared": spec.prepared}
    attrs["settings"] = {key: each for key, each in spec.settings.items() if key != "spectrum"}
    return spec.data["samples"].assign_attrs(attrs)
