"""The spectral matrices of a recording, held as factors."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from lspca.common import (
    ComplexArray,
    Estimation,
    FloatArray,
    InputError,
    Progress,
    RecordingView,
    SpectrumView,
    View,
    after_stage,
    inherited,
    takes,
    ticking,
    whole_number,
)
from lspca.kernels import (
    Tick,
    chunks,
    estimate,
    in_parallel,
    lag_window,
    single_threaded_blas,
    squared_norm,
)
from lspca.recordings import as_recording, contiguous_runs
from lspca.spectra.scree import finish_screes, lazy_scree
from lspca.spectra.segments import DEFAULT_TAPERS, Resolution, plan_segments
from lspca.spectra.supplied import factor_supplied, looks_like_matrices

_METHOD = Estimation.declared()["method"]
METHODS = (*_METHOD.choices.values(), *_METHOD.also)
SCREE_RANKS = 10
# The sweep squares powers and their rounding errors, which must stay in floating point's range.
_AMPLITUDES = (1e-35, 1e35)


@takes(Estimation)
@single_threaded_blas()
def spectrum(x: Any, options: Estimation, *, progress: Progress | None = None) -> xr.Dataset:
    """Estimate the spectral matrix f at each frequency. Only each segment's mean is removed.

    Parameters
    ----------
    x
        A recording, an array or DataFrame of shape (time, channel), or an MNE Raw or Epochs.
        For `method="matrices"`, Hermitian matrices of shape (frequency, channel, channel);
        `n_tapers` is then the number of independent estimates that each one averages.
    options
    progress
        As for `fit`.

    Returns
    -------
    xarray.Dataset
        `factor` J (frequency, channel, column), where f = JJ† is a one-sided density in unit²/Hz;
        its diagonal, `channel_power`; its largest eigenvalues, `scree` (frequency, rank), which
        are computed when they are read; and the `samples` (time, channel), which tuning needs.

    Examples
    --------
    >>> import lspca
    >>> spec = lspca.spectrum(lspca.simulate_eeg(seconds=10), bandwidth=1, fmax=40)
    >>> spec["channel_power"].shape
    (400, 64)
    """
    settings, sfreq = options.values(), options.sfreq
    frequencies = settings.pop("frequencies")
    method = settings["method"] = "matrices" if looks_like_matrices(x) else options.method
    for name in ("max_lag", "sfreq"):
        if settings[name] is None:
            del settings[name]
    _check_combination(settings, frequencies)
    tick = ticking(progress, "Estimating the spectrum")
    tick(0)
    finish_screes()
    if method == "matrices":
        return _from_matrices(x, frequencies, settings, tick)
    return _from_recording(as_recording(x, sfreq), settings, tick)


def as_spectrum(data: Any, sfreq: float | None, progress: Progress | None = None) -> xr.Dataset:
    """Return `data` if it is a spectrum. Otherwise estimate its spectrum with the defaults."""
    if not isinstance(data, xr.Dataset):
        return spectrum(data, sfreq=sfreq, progress=progress)
    if "factor" not in data:
        raise InputError(
            "This Dataset is not a spectrum: it has no `factor`. Give a recording, or the result "
            "of lspca.spectrum."
        )
    if sfreq is not None and sfreq != (own := SpectrumView(data).sfreq):
        raise InputError(
            f"sfreq is {sfreq!r}, but this spectrum was estimated with {own}. "
            "Give sfreq to lspca.spectrum instead."
        )
    order = ("frequency", "time", "channel")
    for variable in data.variables.values():
        leading = tuple(dim for dim in order if dim in variable.dims)
        if variable.dims[: len(leading)] != leading:
            return data.transpose(*order, ..., missing_dims="ignore")
    return data  # even a transpose that changes nothing would add 5% to a refit


def check_finite(x: xr.DataArray) -> None:
    """Refuse a recording with a missing or infinite sample."""
    for part in chunks(len(x), x.shape[1]):
        if not (finite := np.isfinite(x.values[part])).all():
            sample, channel = np.argwhere(~finite)[0]
            raise InputError(
                f"Channel {x['channel'].values[channel]} has a missing (NaN) or infinite value at "
                f"sample {part.start + sample}. Leave such samples out with lspca.prepare."
            )


def _check_combination(settings: dict[str, Any], frequencies: ArrayLike | None) -> None:
    given = [name for name in ("n_tapers", "bandwidth", "max_lag") if settings.get(name)]
    if len(given) > 1:
        raise InputError(f"{given[0]} and {given[1]} both set the smoothing. Give only one.")
    if "max_lag" in given and settings["method"] != "lag":
        raise InputError('max_lag belongs to the lag window. Add method="lag", or leave it out.')
    if settings["method"] != "matrices" and frequencies is not None:
        raise InputError("frequencies describes supplied matrices. For samples give fmin and fmax.")
    if settings["method"] == "matrices" and (settings["bandwidth"] or settings["segment"]):
        raise InputError("Supplied matrices are not smoothed. Leave out bandwidth and segment.")


def check_samples(x: xr.DataArray) -> None:
    """Refuse a recording that is empty, constant or not finite."""
    n, p = x.shape
    if p == 0:
        raise InputError("The recording has no channels. Give a column for each.")
    if n == 0:
        raise InputError("The recording is empty: it has no samples. Give a longer one.")
    with np.errstate(invalid="ignore"):
        amplitude = np.max([np.ptp(x.values[run], axis=0) for run in contiguous_runs(x)])
    if not np.isfinite(amplitude):
        check_finite(x)
    if amplitude:
        _check_amplitude(amplitude)
    elif n > 1:
        raise InputError("Every channel is constant, so there is no spectrum. Check the recording.")


def _check_amplitude(amplitude: float) -> None:
    if not _AMPLITUDES[0] < amplitude < _AMPLITUDES[1]:
        raise InputError(
            f"The signal's amplitude is about {amplitude:.0e}, too extreme to compute with. "
            "Change its unit."
        )


def frequency_range(settings: dict[str, Any], view: View) -> tuple[float, float]:
    """The range asked for, in the recording's own unit of frequency."""
    nyquist, prepared = view.rate / 2, view.prepared
    low = (prepared.get("fmin") or 0.0) if settings["fmin"] is None else settings["fmin"]
    high = min(settings["fmax"] or prepared.get("fmax") or nyquist, nyquist)
    if low >= high:
        raise InputError(
            f"fmin ({low:g}) must be below fmax ({high:g} {_unit(view)}; the sampling rate allows "
            f"up to {nyquist:g}). Choose another range{'' if view.sfreq else ' or give sfreq'}."
        )
    return low, high


def _unit(view: View) -> str:
    return "Hz" if view.sfreq else "cycles/sample"


def _no_frequencies(low: float, high: float, step: float) -> InputError:
    return InputError(
        f"No frequency lies between fmin ({low:g}) and fmax ({high:g}), as the grid's step is "
        f"{step:.3g}. Widen the range, or give a longer recording."
    )


def _from_recording(x: xr.DataArray, settings: dict[str, Any], tick: Tick) -> xr.Dataset:
    check_samples(x)
    view = RecordingView(x)
    rate, method = view.rate, settings["method"]
    low, high = frequency_range(settings, view)
    wanted = Resolution(
        low=low / rate,
        high=high / rate,
        n_tapers=settings["n_tapers"],
        bandwidth=settings["bandwidth"] and settings["bandwidth"] / rate,
        length=settings["segment"] and round(min(settings["segment"] * rate, 2**62)),
    )
    plan, notices = plan_segments(x, wanted, dense=method == "lag")
    step, n_tapers, n_columns = rate / plan.length, plan.n_tapers, plan.n_columns
    if not plan.bins:
        raise _no_frequencies(low, high, step)
    if "max_lag" in settings:
        max_lag = whole_number("max_lag", settings["max_lag"], 1, plan.length - 1, "one segment")
        factor = lag_window(x.values, plan, max_lag, tick, rate)
        n_tapers, n_columns = (
            max(1, round(n / (2 * max_lag + 1))) for n in (plan.length, plan.n_samples)
        )
    else:
        factor = estimate(x.values, plan, method, tick, rate)
    attrs = {
        **after_stage(inherited(x.attrs), "spectrum", settings, notices),
        **({"prepared": view.prepared} if view.prepared else {}),
        "frequency_step": step,
        "n_samples": plan.n_samples,
        "n_segments": len(plan.segments),
        "n_tapers": n_tapers,
        "n_columns": n_columns,
    }
    grid = np.array(plan.bins) * rate / plan.length
    samples = {"samples": xr.Variable(x.dims, x.values)}
    return _label(factor, grid, x, samples, attrs)


def _from_matrices(
    matrices: Any, frequencies: ArrayLike | None, settings: dict[str, Any], tick: Tick
) -> xr.Dataset:
    supplied = factor_supplied(matrices, frequencies, settings.get("sfreq"), tick)
    template, grid = supplied.template, supplied.frequencies
    low, high = settings["fmin"] or 0.0, settings["fmax"] or np.inf
    inside = (grid >= low) & (grid <= high)
    if not inside.any():
        raise _no_frequencies(low, high, supplied.step)
    notices = supplied.notices
    if settings["n_tapers"] is None:
        notices.append(
            f"Each supplied matrix is taken to average {DEFAULT_TAPERS} independent estimates. "
            "If not, give n_tapers: the automatic choice of frequencies depends on it."
        )
    n_tapers = settings["n_tapers"] or DEFAULT_TAPERS
    if frequencies is not None:
        settings = {**settings, "frequencies": grid.tolist()}
    rate = View(template).rate
    attrs = {
        **after_stage(inherited(template.attrs), "spectrum", settings, notices),
        "frequency_step": supplied.step,
        "n_samples": max(2 * len(grid), round(rate / supplied.step)),
        "n_segments": 1,
        "n_tapers": n_tapers,
        "n_columns": n_tapers,
    }
    factor = supplied.factor if inside.all() else supplied.factor[inside]
    return _label(factor, grid[inside], template.isel(time=0, drop=True), {}, attrs)


def _label(
    factor: ComplexArray,
    frequencies: FloatArray,
    source: xr.DataArray,
    variables: dict[str, xr.Variable],
    attrs: dict[str, Any],
) -> xr.Dataset:
    parts = (factor[part] for part in chunks(len(factor), factor[0].size // 4))
    power = np.concatenate(in_parallel(squared_norm, parts))
    if not power.any():
        raise InputError(
            "There is no power at any frequency in the range. Check the data, or widen the range."
        )
    _check_amplitude(np.sqrt(power.max()))
    ranks = min(SCREE_RANKS, factor.shape[1])
    return xr.Dataset(
        {
            "factor": (("frequency", "channel", "column"), factor),
            "channel_power": (("frequency", "channel"), power),
            "scree": lazy_scree(factor, ranks),
            **variables,
        },
        coords={
            **source.coords.variables,
            "frequency": frequencies,
            "rank": np.arange(1, ranks + 1),
        },
        attrs={
            **attrs,
            "frequency_units": _unit(View(source)),
            "bandwidth": (attrs["n_tapers"] + 1) * attrs["frequency_step"],
            "method": attrs["settings"]["spectrum"]["method"],
        },
    )
