"""The sources of one band, each with its pattern, spectrum, envelope and trust."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy import fft

from lspca.common import (
    BORDERS_HZ,
    BoolArray,
    ComplexArray,
    FloatArray,
    GridView,
    InputError,
    IntArray,
    RecordingView,
    after_stage,
    inherited,
    listed,
    positive_number,
    rhythm_at,
    whole_number,
)
from lspca.detection import RHYTHM, Finding, peaks_of
from lspca.kernels import chunks, single_threaded_blas
from lspca.model.separation import (
    BAND_BINS,
    FLANK_BINS,
    Separation,
    heights,
    repeatability,
    separate,
)
from lspca.model.source_names import is_source_of, may_be_artefact, source_kind, source_name
from lspca.model.sources_view import SourcesView
from lspca.recordings import as_recording, contiguous_runs, is_bad
from lspca.spectra import check_samples, frequency_range, spectrum

LEAST_HEIGHT = 2.0  # of a source's peak over the valleys beside it
LEAST_AGREEMENT = 0.7  # the whole's pattern then has a cosine of 0.9 with the true one
_EEG_SECONDS = 2.0  # of a window; other data get `BAND_BINS` frequencies in the band
_LEAST_WINDOWS, _MOST_WINDOWS = 8, 600  # for the separation; envelopes cover all
_AROUND_HZ = 1.5  # from a peak to the valleys beside it
_INSIDE = 0.75  # the middle of a window that must lie in a condition; it has 98% of the weight
_MOST_CONDITIONS = 20  # more are a log of events


class _Windows(NamedTuple):
    """Half-overlapping sine windows of a recording, over a band and its flanks."""

    starts: IntArray
    length: int
    bins: slice
    band: slice  # among the bins

    def coefficients(
        self, view: RecordingView, starts: IntArray, filters: FloatArray | None = None
    ) -> Iterator[ComplexArray]:
        """(window, frequency, channel or filter) in parts. Their squared moduli are densities."""
        taper = np.sin(np.pi * np.arange(self.length) / self.length)[:, None]
        taper = taper * np.sqrt(2 / (view.rate * (taper**2).sum()))
        for some in chunks(len(starts), self.length * view.n_channels):
            pieces = view.samples[starts[some, None] + np.arange(self.length)]
            pieces = pieces if filters is None else pieces @ filters.T
            pieces = pieces - pieces.mean(axis=1, keepdims=True)
            yield fft.rfft(pieces * taper, axis=1)[:, self.bins].copy()


@single_threaded_blas()
def sources(
    recording: Any, fmin: float, fmax: float, s: int = 8, *, sfreq: float | None = None
) -> xr.Dataset:
    """Tell apart the rhythms that share a band, such as occipital alpha and the two mu rhythms.

    Principal components are orthogonal, and so mix sources. These are separated by how each waxes
    and wanes. Only a source that is `trusted` came back in both halves of the recording.

    Parameters
    ----------
    recording
        As for `spectrum`. Prepare EEG first.
    fmin, fmax
        The band, in Hz or without a rate in cycles per sample.
    s
        The number of channels in a sparse pattern.
    sfreq
        Samples per second, for data that does not state it.

    Returns
    -------
    xarray.Dataset
        Along `source`, the strongest first; it is empty if the band holds no peak. Sizes are those
        on the source's strongest channel.

        ======================= ==============================================================
        pattern, sparse_pattern its field on all channels and on `s`, with 1 at the strongest
        filter                  the weights that give its signal: `recording @ found["filter"]`
        artefact                empty for a rhythm; otherwise its kind, as in `bands`
        power                   its spectrum, over the band and its flanks
        peak, amplitude, name   its top frequency, its RMS in the band, and such as "left mu"
        agreement               the cosine between the halves' patterns
        peak_repeats            whether each half's filter finds the peak in the other half
        trusted                 whether it does, and the agreement is at least 0.7
        envelope                its power in the band at each `moment`
        condition_power         the mean of that within each kind of annotation
        ======================= ==============================================================

    Examples
    --------
    >>> import lspca
    >>> planted = [(10, "Oz"), (11, "C3")]
    >>> rhythms = [{"frequency": hz, "place": at, "size": 10} for hz, at in planted]
    >>> x = lspca.prepare(lspca.simulate_eeg(realistic=True, rhythms=rhythms))
    >>> found = lspca.sources(x, 8, 13)
    >>> sorted(found["name"][found["trusted"]].values.tolist())
    ['left mu', 'occipital alpha']
    """
    x = as_recording(recording, sfreq)
    check_samples(x)
    view = RecordingView(x)
    fmin, fmax = positive_number("fmin", fmin, or_zero=True), positive_number("fmax", fmax)
    s = min(whole_number("s", s, 1), view.n_channels)
    windows, fmax = _windows(x, fmin, fmax), min(fmax, view.rate / 2)
    band, step = windows.band, view.rate / windows.length
    some = windows.starts[:: -(-len(windows.starts) // _MOST_WINDOWS)]
    coefficients = np.concatenate(list(windows.coefficients(view, some)))
    found = separate(coefficients, band)
    agreement, held = repeatability(found, coefficients, band)

    leads = np.take_along_axis(found.patterns, abs(found.patterns).argmax(axis=1)[:, None], 1)
    found = Separation(found.filters * leads, found.patterns / leads)
    powers = (
        np.abs(each) ** 2 for each in windows.coefficients(view, windows.starts, found.filters)
    )
    sums, in_band = zip(
        *((each.sum(axis=0), each[:, band].sum(axis=1)) for each in powers), strict=True
    )
    spectra, envelopes = (
        np.sum(sums, axis=0) / len(windows.starts),
        np.concatenate(in_band).T * step,
    )
    frequencies = step * np.arange(windows.bins.start, windows.bins.stop)
    peaks = _peaks(spectra, frequencies, band)
    order = np.argsort(-envelopes.mean(axis=1), kind="stable")
    # A top at the band's edge may be the flank of a peak outside it.
    is_peak = np.abs(peaks - (fmin + fmax) / 2) <= (fmax - fmin + step) / 2
    is_peak &= heights(spectra, band) >= LEAST_HEIGHT
    repeats, findings = held >= LEAST_HEIGHT, cache(partial(_findings, x, frequencies[-1]))
    # The slowest rhythms have no valley below them, but the detector knows them by their waves.
    slowest = min(fmax, frequencies[0] + _AROUND_HZ)
    for rhythm in findings() if view.is_eeg and view.sfreq and fmin < slowest else []:
        if fmin <= rhythm.frequency <= slowest and _is_own_rhythm(rhythm):
            alike = (n for n in order if abs(peaks[n] - rhythm.frequency) <= 2 * step)
            for n in [n for n in alike if is_source_of(found.patterns[n], rhythm)][:1]:
                is_peak[n], repeats[n], peaks[n] = True, True, rhythm.frequency
    moments = view.times[windows.starts + windows.length // 2]
    conditions, notices = _conditions(view, moments, 1 / step)
    means = [envelopes[:, each].mean(axis=1) for each in conditions.values()]
    ranks = (-abs(found.patterns)).argsort(axis=1, kind="stable").argsort(axis=1)
    on_channels = ("source", "channel")
    result = xr.Dataset(
        {
            "pattern": (on_channels, found.patterns),
            "sparse_pattern": (on_channels, np.where(ranks < s, found.patterns, 0)),
            "filter": (on_channels, found.filters),
            "power": (("source", "frequency"), spectra.T),
            "envelope": (("source", "moment"), envelopes),
            "condition_power": (
                ("source", "condition"),
                np.reshape(means, (len(means), len(leads))).T,
            ),
            "peak": ("source", peaks),
            "amplitude": ("source", np.sqrt(envelopes.mean(axis=1))),
            "agreement": ("source", agreement),
            "peak_repeats": ("source", repeats),
            "trusted": ("source", (agreement >= LEAST_AGREEMENT) & repeats),
        },
        {
            **x.isel(time=0, drop=True).coords.variables,
            "frequency": frequencies,
            "moment": moments.astype(float),
            "condition": np.array(list(conditions), dtype=str),
        },
        after_stage(inherited(x.attrs), "sources", {"fmin": fmin, "fmax": fmax, "s": s}, notices)
        | ({"prepared": view.prepared} if view.prepared else {})
        | {"fmin": fmin, "fmax": fmax, "frequency_step": step, "bandwidth": 2 * step}
        | {"frequency_units": "Hz" if view.sfreq else "cycles/sample"},
    )
    return _named(result.isel(source=order[is_peak[order]]), findings)


def band_of_sources(low: float, high: float, peak: float, view: GridView) -> tuple[float, float]:
    """The band to separate around a peak. A weaker source may lie just beside a narrow one."""
    if not view.has_rhythms:
        return max(0, min(low, peak - view.bandwidth)), max(high, peak + view.bandwidth)
    edges = [low, high, peak - _AROUND_HZ, peak + _AROUND_HZ]
    edges += BORDERS_HZ[1:3] * (rhythm_at(peak) == "alpha")
    first, last = view.frequencies[[0, -1]]
    return round(2 * max(min(edges), first)) / 2, round(2 * min(max(edges), last)) / 2


def _is_own_rhythm(finding: Finding) -> bool:
    return not finding.is_artefact and bool(np.isnan(finding.harmonic_of))


def _findings(x: xr.DataArray, highest: float) -> Sequence[Finding]:
    """The detector knows the artefacts, but takes longer than all the rest."""
    prepared = RecordingView(x).prepared
    top = max(highest, prepared.get("fmax") or 0) if prepared else None
    return peaks_of(GridView(spectrum(x, fmax=top)))


def _named(found: xr.Dataset, findings: Callable[[], Sequence[Finding]]) -> xr.Dataset:
    """Add kinds and names."""
    view = SourcesView(found)
    own, kinds = list(zip(view.patterns, view.peaks, strict=True)), [RHYTHM] * len(view.peaks)
    if view.has_rhythms and any(map(may_be_artefact, view.peaks)):
        kinds = [source_kind(*each, findings(), view) for each in own]
    names = [source_name(*each, kind, view) for each, kind in zip(own, kinds, strict=True)]
    texts = {"artefact": ["" if each == RHYTHM else each for each in kinds], "name": names}
    return found.assign({key: ("source", np.array(each, dtype=str)) for key, each in texts.items()})


def _windows(x: xr.DataArray, fmin: float, fmax: float) -> _Windows:
    view = RecordingView(x)
    frequency_range({"fmin": fmin, "fmax": fmax}, view)  # refuses a range that is none
    low, high = frequency_range({"fmin": None, "fmax": None}, view)
    seconds = _EEG_SECONDS if view.is_eeg and view.sfreq else BAND_BINS / (fmax - fmin)
    length = max(4, round(seconds * view.rate))
    # Short epochs and short recordings get windows of half the length.
    if len(starts := _starts(x, length)) < max(_LEAST_WINDOWS, len(x) / length / 2):
        starts = _starts(x, length := length // 2)
    grid = fft.rfftfreq(length, 1 / view.rate)
    usable = np.flatnonzero((grid >= min(low, fmin)) & (grid <= max(high, fmax)) & (grid > 0))
    usable = usable[view.pass_band.passes(grid[usable])]
    reach = (fmax - fmin + grid[1]) / 2  # a band narrower than a bin still gets one
    inside = usable[np.abs(grid[usable] - (fmin + fmax) / 2) <= reach]
    if not 0 < len(inside) < len(usable):
        raise InputError(
            f"Sources are told from the frequencies beside their band, but {fmin:g} to {fmax:g} "
            f"{'leaves none' if len(inside) else 'was filtered out'}. Choose a band around a peak."
        )
    if len(starts) < _LEAST_WINDOWS:
        raise InputError(
            f"The recording is too short to separate sources: it holds {len(starts)} windows of "
            f"{length:,} samples, and {_LEAST_WINDOWS} are needed. Give more, in longer pieces."
        )
    first, last = max(usable[0], inside[0] - FLANK_BINS), min(usable[-1], inside[-1] + FLANK_BINS)
    band = slice(inside[0] - first, inside[-1] + 1 - first)
    return _Windows(starts, length, slice(first, last + 1), band)


def _starts(x: xr.DataArray, length: int) -> IntArray:
    steps = (np.arange(run.start, run.stop - length + 1, length // 2) for run in contiguous_runs(x))
    return np.concatenate(list(steps))


def _peaks(spectra: FloatArray, frequencies: FloatArray, band: slice) -> FloatArray:
    """The centre of gravity of each spectrum's top in the band and two bins on each side."""
    away = np.arange(len(spectra))[:, None] - band.start - spectra[band].argmax(axis=0)
    weights = spectra**2 * (np.abs(away) <= 2)
    return frequencies @ weights / weights.sum(axis=0)


def _conditions(
    view: RecordingView, moments: FloatArray, length: float
) -> tuple[dict[str, BoolArray], list[str]]:
    """The windows within each kind of annotation, and a notice of the kinds that have none."""
    found: dict[str, BoolArray] = {}
    reach = _INSIDE * length / 2
    for note in view.annotations:
        if note["duration"] and not is_bad(note):  # an instant is no condition
            after = moments - note["onset"]
            inside = (after >= reach) & (after <= note["duration"] - reach)
            found[note["description"]] = found.get(note["description"], False) | inside
    longest = sorted(found, key=lambda name: -found[name].sum())[:_MOST_CONDITIONS]
    kept = {name: found[name] for name in longest if found[name].any()}
    notice = (
        f"No power is given for {listed(name for name in found if name not in kept)}. A condition "
        f"must hold a window of {length:.3g} {'s' if view.sfreq else 'samples'}, and only the "
        f"{_MOST_CONDITIONS} longest are kept."
    )
    return kept, [notice] * (len(kept) < len(found))
