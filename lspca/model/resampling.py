"""Stability: how often each frequency and channel is kept when half of the recording is left out.

Half of the blocks are drawn without replacement, and the others are set to zero. No samples are
joined across a gap, and every refit has the same frequency grid as the fit. Drawing with
replacement would repeat blocks, and a repeated block looks like coherence.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy.ndimage import uniform_filter1d

from lspca.common import BoolArray, FitView, FloatArray, InputError, Progress, whole_number
from lspca.model import fitting
from lspca.model.bands import band_power_values
from lspca.model.rules import find_bands
from lspca.recordings import as_recording, contiguous_runs, make_recording
from lspca.spectra import spectrum

# 16 blocks have 12,870 halves. More would be shorter, and their edges would blur the spectrum.
N_BLOCKS = 16
MIN_BLOCK_SAMPLES = 4
# A sudden edge would leak a strong rhythm into every frequency, so blocks fade over this share.
FADE = 0.25


def stability(
    x: xr.Dataset | xr.DataArray,
    fit: xr.Dataset,
    *,
    n_resamples: int = 40,
    seed: int = 0,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Refit on random halves of a recording's blocks, and count how often each choice repeats.

    Parameters
    ----------
    x
        The prepared recording that was fitted, or its spectrum.
    fit
        Its fit. Every refit has the same d, s, η and θ.
    n_resamples
        The number of refits. Each costs one spectrum and one fit.
    seed
        Draws the halves.
    progress
        As for `fit`.

    Returns
    -------
    xarray.Dataset
        Shares of the refits, from 0 to 1, which are not p-values:

        - `frequency_stability` (frequency): the frequency was selected.
        - `channel_stability` (channel): the channel was among the s strongest of one of the fit's
          bands; the highest share over those bands.
        - `stability` (frequency, channel): the frequency was selected, with a loading on the
          channel.

    Examples
    --------
    >>> import lspca
    >>> x = lspca.simulate(p=8, n=512, c=1)
    >>> found = lspca.stability(x, lspca.fit(x, s=5, eta=100, theta=0.6), n_resamples=5)
    >>> found["channel_stability"].values.tolist()
    [1.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0]
    """
    n_resamples, seed = whole_number("n_resamples", n_resamples, 1), whole_number("seed", seed, 0)
    view = FitView(fit)
    _check(view)
    recording = _samples(x, fit)
    runs, rng = contiguous_runs(recording), np.random.default_rng(seed)
    ranges = np.array([view.frequencies[band.members[[0, -1]]] for band in find_bands(view)])
    selected = np.zeros(fit.sizes["frequency"])
    loaded = np.zeros((fit.sizes["frequency"], fit.sizes["channel"]))
    strongest = np.zeros((len(ranges), fit.sizes["channel"]))
    # With η = 0 no refit could select anything.
    for done in range(n_resamples if view.eta else 0):
        report = _refit_progress(progress, done, n_resamples)
        refit = _refit(random_half(recording, runs, rng), fit, report)
        selected += refit["selected"].values
        loaded += refit["loadings"].values.any(axis=2) & refit["selected"].values[:, None]
        strongest += _strongest_channels(refit, ranges)
    if progress:
        progress(1.0, "Done")
    return xr.Dataset(
        {
            "frequency_stability": ("frequency", selected / n_resamples),
            "channel_stability": ("channel", strongest.max(axis=0, initial=0) / n_resamples),
            "stability": (("frequency", "channel"), loaded / n_resamples),
        },
        coords=fit["channel_power"].coords,
        attrs={
            **view.values,
            "frequency_units": view.frequency_units,
            "n_resamples": n_resamples,
            "seed": seed,
        },
    )


def random_half(
    recording: xr.DataArray, runs: Sequence[slice], rng: np.random.Generator
) -> xr.DataArray:
    """Silence a random half of the blocks. Each of the `runs` is centred and faded by itself."""
    n = recording.sizes["time"]
    is_drawn = rng.permutation(N_BLOCKS) < N_BLOCKS // 2
    gate = is_drawn[np.arange(n) * N_BLOCKS // n].astype(float)
    width = 2 * int(FADE * n / N_BLOCKS / 4) + 1
    half = np.empty(recording.shape)
    for run in runs:
        samples = recording.values[run]
        np.subtract(samples, samples.mean(axis=0), out=half[run])
        half[run] *= _faded(gate[run], width)[:, None]
    return recording.copy(deep=False, data=half)


def _faded(gate: FloatArray, width: int) -> FloatArray:
    """Two running means make an S-shaped ramp, at a cost that does not grow with its width."""
    return uniform_filter1d(uniform_filter1d(gate, width), width)


def _refit_progress(progress: Progress | None, done: int, total: int) -> Progress | None:
    """Report from inside a refit too, so that one on a long recording can be cancelled."""
    if progress is None:
        return None
    return lambda *_: progress(done / total, f"Refit {done + 1} of {total}")


def _refit(half: xr.DataArray, fit: xr.Dataset, progress: Progress | None) -> xr.Dataset:
    settings = FitView(fit).settings
    spec = spectrum(half, **settings["spectrum"], progress=progress)
    if not all(spec.indexes[dim].equals(fit.indexes[dim]) for dim in ("frequency", "channel")):
        raise InputError(
            "The recording gives other channels or frequencies than the fit has. "
            "Pass the prepared recording, or the spectrum, that the fit was made from."
        )
    # Only the selection and the loadings are used, so no peak has to be classified or stored.
    return fitting.fit(spec.assign_attrs(is_eeg=False), **settings["fit"], progress=progress)


def _strongest_channels(refit: xr.Dataset, ranges: FloatArray) -> BoolArray:
    """Mark, for each range, the s channels with most power at its selected frequencies."""
    kept = refit.assign(eigenvalues=refit["eigenvalues"] * refit["selected"])
    marks = np.zeros((len(ranges), refit.sizes["channel"]), dtype=bool)
    for row, (fmin, fmax) in zip(marks, ranges, strict=True):
        power = band_power_values(kept, fmin, fmax)
        top = np.argsort(-power, kind="stable")[: FitView(refit).s]
        row[top] = power[top] > 0
    return marks


def _samples(x: xr.Dataset | xr.DataArray, fit: xr.Dataset) -> xr.DataArray:
    if isinstance(x, xr.Dataset) and "samples" not in x:
        raise InputError(
            "Stability needs the samples, and this holds none. Pass the prepared recording, or a "
            "spectrum computed from it, and then the fit."
        )
    if isinstance(x, xr.Dataset):
        # Restore the attributes that a spectrum drops, or `as_recording` treats it as raw input.
        x = x["samples"].assign_attrs(make_recording(np.empty((0, 0))).attrs | x.attrs)
    recording = as_recording(x, FitView(fit).sfreq)
    if recording.sizes["time"] < N_BLOCKS * MIN_BLOCK_SAMPLES:
        raise InputError(
            f"The recording has {recording.sizes['time']} samples, too few to cut into blocks. "
            f"Stability needs at least {N_BLOCKS * MIN_BLOCK_SAMPLES}."
        )
    return recording


def _check(view: FitView) -> None:
    if view.estimate != "lspca" or view.method == "matrices":
        raise InputError(
            "Stability is measured for a sparse fit to a recording. Pass the result of lspca.fit."
        )
