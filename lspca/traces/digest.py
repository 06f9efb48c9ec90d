"""Statistics of a whole recording, which the trace viewer computes once for all pages."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import count, pairwise

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from lspca.common import FloatArray, IntArray, RecordingView
from lspca.kernels import chunks
from lspca.recordings import contiguous_runs
from lspca.traces.page import Page, Span, Stretch

_EEG_SECONDS = 10.0  # a page of a clinical EEG
_OTHER_SAMPLES = 400
_STEPS = (1, 1.5, 2, 3, 5, 7)  # of sensitivity, in each power of ten
_SPREADS_A_ROW = 4.0  # standard deviations; usual waves then just reach their neighbours'
_OVERVIEW_BARS = 400
_EXCERPTS = 24  # stretches from which a recording's usual size is judged


def round_sensitivity(value: float, steps: int = 0) -> float:
    """The first round sensitivity that is at least `value`, moved by some steps."""
    decade = int(np.floor(np.log10(value)))
    rung = np.searchsorted(_STEPS, value / 10.0**decade * (1 - 1e-9)) + steps
    return float(f"{_STEPS[rung % len(_STEPS)]}e{decade + rung // len(_STEPS)}")


def steps_to_fit(page: Page) -> int:
    """By how many steps the gain must fall for every trace to stay on the page."""
    needed = page.sensitivity * max(page.overshoot().values(), default=1.0)
    return next(steps for steps in count() if round_sensitivity(page.sensitivity, steps) >= needed)


class Stretches:
    """Spans in order of their start. Their ends are arrays, as a file may have thousands."""

    def __init__(self, stretches: Iterable[Stretch]) -> None:
        self.all = sorted(stretches)
        self._starts, self._stops = np.array([each[:2] for each in self.all]).reshape(-1, 2).T

    def within(self, start: float, stop: float) -> list[Stretch]:
        reach = (self._stops > start) | (self._starts >= start)
        return [self.all[index] for index in np.flatnonzero(reach & (self._starts < stop))]


class Digest:
    """A recording's extent in time. Statistics that need a full pass are computed on first use."""

    def __init__(self, recording: xr.DataArray) -> None:
        self.view = view = RecordingView(recording)
        self.times, self.step = view.times, 1 / view.rate
        self.whole: Span = float(self.times[0]), float(self.times[-1] + self.step)
        self.is_timed_eeg = bool(view.is_eeg and view.sfreq)
        self.usual_page = _EEG_SECONDS if self.is_timed_eeg else _OTHER_SAMPLES * self.step

    def between(self, start: float, stop: float) -> slice:
        """The samples of a span. Half a step early, so that rounding moves no edge by a sample."""
        return slice(*np.searchsorted(self.times, np.array([start, stop]) - self.step / 2).tolist())

    @cached_property
    def firsts(self) -> IntArray:
        """The first sample of each unbroken run."""
        return np.array([run.start for run in contiguous_runs(self.view.data)])

    @cached_property
    def runs(self) -> FloatArray:
        """The start and stop (run, 2) of each, in file time."""
        lasts = np.append(self.firsts[1:], len(self.times)) - 1
        return np.column_stack([self.times[self.firsts], self.times[lasts] + self.step])

    @cached_property
    def gaps(self) -> Stretches:
        between = zip(self.runs[:-1, 1].tolist(), self.runs[1:, 0].tolist(), strict=True)
        return Stretches(Stretch(a, b, "Not recorded") for a, b in between if b - a > self.step / 2)

    @cached_property
    def annotations(self) -> Stretches:
        return Stretches(
            Stretch(note["onset"], note["onset"] + note["duration"], note["description"])
            for note in self.view.annotations
        )

    @cached_property
    def sensitivity(self) -> float:
        """The sensitivity at which a typical channel fills its row, ignoring common-mode EEG."""
        excerpts = self._excerpts(self.view.samples)
        if self.view.is_eeg and self.view.n_channels > 4:
            excerpts = (each - np.median(each, axis=1, keepdims=True) for each in excerpts)
        spreads = _usual([each.std(axis=0) for each in excerpts])
        return round_sensitivity(
            _SPREADS_A_ROW * np.quantile(spreads, 0.5 if self.view.is_eeg else 0.9)
        )

    @cached_property
    def own_sensitivities(self) -> dict[str, float]:
        """For each channel and sensor, the sensitivity at which it stays within its row."""
        columns: list[np.ndarray] = [
            self.view.samples,
            *(each.values[:, None] for each in self.view.aside),
        ]
        names = [*self.view.channels.tolist(), *(each.name for each in self.view.aside)]
        extents = [_usual([np.ptp(each, axis=0) for each in self._excerpts(c)]) for c in columns]
        return dict(zip(names, map(round_sensitivity, 0.7 * np.concatenate(extents)), strict=True))

    @cached_property
    def amplitude(self) -> tuple[FloatArray, FloatArray]:
        """The edges of the overview's bars, and in each the median channel's amplitude.

        It is measured a tenth of a page at a time, so that drift counts for little.
        """
        block = max(2, round(self.usual_page / self.step / 10)) if self.is_timed_eeg else 4
        bars = min(_OVERVIEW_BARS, max(1, len(self.times) // block))
        edges = np.linspace(*self.whole, bars + 1)
        found = np.full((bars, self.view.n_channels), np.nan)
        for bar, span in zip(found, pairwise(edges), strict=True):
            samples = self.view.samples[self.between(*span)]
            if length := min(block, len(samples)):
                blocks = samples[: len(samples) // length * length].reshape(-1, length, len(bar))
                bar[:] = _finite(blocks).std(axis=1).mean(axis=0)
        return edges, np.median(found / _usual(found), axis=1)

    def _excerpts(self, samples: np.ndarray) -> Iterator[FloatArray]:
        length = round(self.usual_page / self.step / (5 if self.is_timed_eeg else 1))
        for first in np.unique(
            np.linspace(0, max(len(samples) - length, 0), _EXCERPTS).astype(int)
        ):
            excerpt = _finite(samples[first : first + length].astype(float))
            if self.view.is_eeg and len(excerpt) > 1:  # drift is filtered away before it is drawn
                ramp = np.linspace(-1, 1, len(excerpt))
                excerpt = excerpt - np.outer(ramp, ramp @ excerpt / (ramp @ ramp))
            yield excerpt - excerpt.mean(axis=0)


def _finite(samples: FloatArray) -> FloatArray:
    """Replace missing samples by the mean along the second last axis."""
    known = np.isfinite(samples)
    if known.all():
        return samples
    total = np.where(known, samples, 0).sum(axis=-2, keepdims=True)
    return np.where(known, samples, total / np.maximum(known.sum(axis=-2, keepdims=True), 1))


def _usual(sizes: Iterable[FloatArray]) -> FloatArray:
    """Each column's median nonzero size. A dead column gets the median of the others."""
    usual = np.array(
        [np.median(c[c > 1e-12]) if (c > 1e-12).any() else 0 for c in np.array(list(sizes)).T]
    )
    return np.where(usual > 0, usual, np.median(usual[usual > 0]) if usual.any() else 1.0)


_BLOCKS_A_PAGE = 5
_BLOCKS_TOGETHER = 5  # half-overlapping, so 6 s of EEG: a rhythm lasts, and a pop does not


def strongest_time(prepared: xr.DataArray, band: Span, channels: list[str], page: float) -> float:
    """The time around which these channels' amplitude in the band most exceeds that beside it.

    A glitch or a jaw's clench raises all frequencies alike, and so does not win.
    """
    view, runs = RecordingView(prepared), contiguous_runs(prepared)
    columns = [view.channels.tolist().index(name) for name in channels]
    longest = max(run.stop - run.start for run in runs)
    length = min(max(round(page * view.rate / _BLOCKS_A_PAGE), 8), longest)
    frequencies, taper = fft.rfftfreq(length, 1 / view.rate), np.hanning(length)
    low, high = band[0] - frequencies[1] / 2, band[1] + frequencies[1] / 2
    inside = (frequencies >= low) & (frequencies <= high)
    away = np.maximum(low - frequencies, frequencies - high) / frequencies[1]
    beside = (away > 1) & (away <= 7) & (frequencies > 0)  # past what the taper smears
    flanks = [
        side for side in (beside & (frequencies < low), beside & (frequencies > high)) if side.any()
    ]

    times, excess = [], []
    for run in (run for run in runs if run.stop - run.start >= length):
        blocks = sliding_window_view(view.samples[run], length, axis=0)[:: length // 2]
        times.append(view.times[run][length // 2 :: length // 2][: len(blocks)])
        for part in chunks(len(blocks), length * view.n_channels):
            size = np.abs(fft.rfft(blocks[part][:, columns] * taper)) ** 2
            level = [np.sqrt(size[..., bins].mean(axis=(1, 2))) for bins in (inside, *flanks)]
            around = np.prod(level[1:], axis=0) ** (1 / len(flanks)) if flanks else 0
            excess.append(level[0] - around)
    centres, found = np.concatenate(times), np.concatenate(excess)
    together = np.hanning(_BLOCKS_TOGETHER + 2)[1:-1]
    lasting = np.convolve(found, together)[_BLOCKS_TOGETHER // 2 :][: len(found)]
    return float(centres[lasting.argmax()])
