"""How two fits differ."""

import numpy as np
import xarray as xr

from lspca.common import RHYTHMS, ComplexArray, FitView, InputError, IntArray, listed, rounded
from lspca.summaries.band_table import band_rows
from lspca.summaries.phrases import whole_range

# Loadings have unit length, so a smaller singular value on the shared channels is rounding error.
RANK_TOLERANCE = 1e-6
_LARGER = 1.5  # an amplitude ratio; two separate minutes of one person differ by less


def subspace_distance(a: xr.Dataset, b: xr.Dataset) -> xr.DataArray:
    """Measure ‖Π − Π′‖_F between the components of two fits, at each frequency.

    Only what the fits share is compared: channels by name, the leading components up to the smaller
    d, and the overlapping range on the coarser grid.

    Parameters
    ----------
    a, b
        Results of `fit`, `classical`, `truth` or `load`. Both have a sampling rate, or neither.

    Returns
    -------
    xarray.DataArray
        Of shape (frequency): 0 for the same patterns, √(2d) for patterns with nothing in common,
        and NaN where neither fit has a loading on a shared channel. The attrs `channels` and `d`
        say what was compared.

    Examples
    --------
    >>> import lspca
    >>> x = lspca.simulate(p=8, n=256, c=1)
    >>> distance = lspca.subspace_distance(lspca.fit(x, s=5, theta=0.6), lspca.classical(x))
    >>> distance.sel(frequency=slice(0.1, 0.2)).mean().item() < 0.3
    True
    """
    first, second = FitView(a), FitView(b)
    in_a, in_b, frequencies = _shared_frequencies(first, second)
    channels = _shared_channels(a, b)
    d = min(a.sizes["component"], b.sizes["component"])
    u, v = _basis(a, in_a, channels, d), _basis(b, in_b, channels, d)
    ranks = _squared_norm(u) + _squared_norm(v)
    squared = ranks - 2 * _squared_norm(u.conj().transpose(0, 2, 1) @ v)
    return xr.DataArray(
        np.where(ranks > 0, np.sqrt(squared.clip(min=0)), np.nan),
        dims="frequency",
        coords={"frequency": frequencies},
        name="subspace_distance",
        attrs={"channels": channels, "d": d, "frequency_units": first.frequency_units},
    )


def error_in_band(fit: xr.Dataset, truth: xr.Dataset) -> float:
    """Average a fit's distance from a simulation's `truth` over the true band; NaN without one."""
    inside = subspace_distance(fit, truth).values[FitView(truth).selected]
    return float(inside.mean()) if inside.size else np.nan


def describe_difference(a: xr.Dataset, b: xr.Dataset, names: tuple[str, str]) -> str:
    """Say which rhythms are larger in one of two EEG fits, or only there; empty for other data.

    `names` are what to call the two. A rhythm outside either fit's range is not mentioned.
    """
    if not (FitView(a).has_rhythms and FitView(b).has_rhythms):
        return ""
    first, second = _rhythms(a, within=b), _rhythms(b, within=a)
    units, sentences = f" {FitView(a).units}".rstrip(), []
    alike = first.keys() & second.keys()
    for name in sorted(alike, key=RHYTHMS.index):
        (low, _), (high, where) = sorted(zip((first[name], second[name]), names, strict=True))
        if high >= _LARGER * low and FitView(a).units == FitView(b).units:
            alike.remove(name)
            sizes = f"{rounded(high, 2)} against {rounded(low, 2)}{units}"
            sentences.append(f"{name.capitalize()} is larger in {where}: {sizes}.")
    groups = {
        f"only in {names[1]}": second.keys() - first.keys(),
        f"only in {names[0]}": first.keys() - second.keys(),
        "in both": alike,
    }
    sentences += [
        f"{listed(name for name in RHYTHMS if name in found).capitalize()} "
        f"{'stands' if len(found) == 1 else 'stand'} out {where}."
        for where, found in groups.items()
        if found
    ]
    return " ".join(sentences) or "No rhythm stands out in either, in the range that they share."


def _rhythms(fit: xr.Dataset, within: xr.Dataset) -> dict[str, float]:
    """The largest rhythm amplitude for each band name, inside the frequency range of `within`."""
    low, high = FitView(within).frequencies[[0, -1]]
    rows = (row for row in band_rows(fit) if row.is_peak and not row.is_artefact)
    rising = sorted(rows, key=lambda row: row.amplitude)
    return {row.name: row.amplitude for row in rising if low <= row.peak <= high}


def _shared_channels(a: xr.Dataset, b: xr.Dataset) -> list[str]:
    shared = a.indexes["channel"].intersection(b.indexes["channel"], sort=False).tolist()
    if len(shared) < 2:
        raise InputError(
            f"The two fits share {'only one channel name' if shared else 'no channel names'}: one "
            f"has {listed(a['channel'].values, 4)}, and the other "
            f"{listed(b['channel'].values, 4)}. "
            "Compare recordings with at least two in common."
        )
    return shared


def _shared_frequencies(a: FitView, b: FitView) -> tuple[IntArray, IntArray, np.ndarray]:
    """Pair each frequency of the coarser grid with the nearest of the finer one."""
    if a.frequency_units != b.frequency_units:
        raise InputError(
            f"One fit is in {a.frequency_units} and the other in "
            f"{b.frequency_units}. Give the sampling rate of both recordings."
        )
    coarse, fine = sorted([a, b], key=lambda fit: -fit.step)
    grid = coarse.data.indexes["frequency"]
    nearest = fine.data.indexes["frequency"].get_indexer(
        grid, method="nearest", tolerance=0.51 * fine.step
    )
    kept = np.flatnonzero(nearest >= 0)
    if not kept.size:
        first, second = (whole_range(fit.data) for fit in (a, b))
        raise InputError(
            f"The two fits share no frequency: one covers {first} and the other {second}. "
            "Analyse both over the same range."
        )
    in_a, in_b = (kept, nearest[kept]) if coarse is a else (nearest[kept], kept)
    return in_a, in_b, grid.to_numpy()[kept]


def _basis(fit: xr.Dataset, frequencies: IntArray, channels: list[str], d: int) -> ComplexArray:
    """Span the loadings on `channels` by orthonormal columns, with zero columns for lost rank."""
    rows = fit.indexes["channel"].get_indexer(channels)
    loadings = FitView(fit).loadings[frequencies, :, :d][:, rows]
    if len(channels) == fit.sizes["channel"]:
        return loadings
    directions, lengths, _ = np.linalg.svd(loadings, full_matrices=False)
    return directions * (lengths > RANK_TOLERANCE)[:, None, :]


def _squared_norm(matrices: ComplexArray) -> np.ndarray:
    return (matrices.real**2 + matrices.imag**2).sum(axis=(1, 2))
