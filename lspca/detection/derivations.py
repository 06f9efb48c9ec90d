"""The traces that a reader looks at: the longitudinal bipolar chains, at one sampling rate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy import fft, signal

from lspca.common import BoolArray, FloatArray, IntArray, RecordingView, View
from lspca.detection.observation import BOTH, LEFT, RIGHT, UNCLEAR
from lspca.detection.thresholds import HEAD
from lspca.recordings import (
    CHAINS,
    chains,
    contiguous_runs,
    flat_positions,
    is_bipolar,
    make_recording,
)

RATE = 64  # Hz; enough for sharp waves, and for the lower edge of muscle
_SITES = sorted({name for chain in CHAINS["longitudinal"] for name in chain.split()})
_AT_ONCE = 2**17  # samples that are resampled together


@dataclass(frozen=True, eq=False)
class Derivations:
    """`weights` (derivation, channel) make the traces, which lie at `places` on the flat map."""

    weights: FloatArray
    places: FloatArray
    pairs: Sequence[Sequence[str]] = ()  # each one's two electrodes, if they are bipolar

    @classmethod
    def of(cls, view: View) -> "Derivations":
        """The chains that a recording's channels allow, or else the channels as they are."""
        names, places = view.channels.tolist(), flat_positions(view.data)
        own = np.eye(len(names))
        recorded = [i for i, name in enumerate(names) if is_bipolar(name) and "(" not in name]
        if 2 * len(recorded) > len(names):
            standard = {"-".join(pair) for pair in _pairs(_SITES)}
            along = [i for i in recorded if names[i] in standard]
            used = along if 2 * len(along) >= len(recorded) else recorded
            return cls(own[used], places[used], [names[i].split("-") for i in used])
        at = {} if view.is_intracranial else _at_sites(names, places)
        if len(pairs := _pairs(list(at))) < HEAD.fewest_pairs:
            return cls(own, places)
        ends = np.array([[at[a], at[b]] for a, b in pairs])
        return cls(own[ends[:, 0]] - own[ends[:, 1]], places[ends].mean(axis=1), pairs)

    @property
    def is_bipolar(self) -> bool:
        return bool(self.pairs)

    def __len__(self) -> int:
        return len(self.weights)

    @cached_property
    def over_eyes(self) -> BoolArray:
        """The derivations from the frontal poles, or without them the most frontal ones."""
        forward = self.places[:, 1]
        front = np.nan_to_num(forward).max() - HEAD.mirrored
        return forward >= np.clip(front, HEAD.frontal, HEAD.over_eyes)

    @property
    def at_front(self) -> BoolArray:
        return self.places[:, 1] >= HEAD.frontal

    @property
    def at_back(self) -> BoolArray:
        return self.places[:, 1] <= HEAD.back

    @cached_property
    def behind_eyes(self) -> BoolArray:
        """The derivations that blinks disturb less; all of them, if there are none."""
        return ~self.over_eyes | self.over_eyes.all()

    @cached_property
    def hemispheres(self) -> dict[str, BoolArray]:
        across = self.places[:, 0]
        return {LEFT: across < -HEAD.midline, RIGHT: across > HEAD.midline}

    @cached_property
    def mirrored(self) -> tuple[IntArray, IntArray]:
        """The derivations on the left that have a partner on the right, and those partners."""
        left, right = map(np.flatnonzero, self.hemispheres.values())
        if not (left.size and right.size):
            return left[:0], right[:0]
        apart = np.linalg.norm(self.places[left, None] * [-1, 1] - self.places[right], axis=2)
        has_partner = apart.min(axis=1) <= HEAD.mirrored
        return left[has_partner], right[apart.argmin(axis=1)][has_partner]

    def balance(self, power: FloatArray) -> float:
        """(L − R) / (L + R) on each side's strongest derivations; NaN without partners."""
        left, right = (np.sort(power[side])[-HEAD.strongest :].sum() for side in self.mirrored)
        return float((left - right) / (left + right)) if left + right > 0 else np.nan

    def side_of(self, power: FloatArray, least: float, otherwise: str = BOTH) -> str:
        """The side whose `balance` exceeds `least`."""
        balance = self.balance(power)
        side = LEFT if balance > least else RIGHT if balance < -least else otherwise
        if power[np.logical_or(*self.hemispheres.values())].sum() < power.sum() / 2:
            side = otherwise  # it lies on the midline
        # The strongest derivation may have lost its partner, and so have had no say.
        lead = power.argmax()
        is_unheard = any(
            among[lead] and lead not in paired and name != side
            for (name, among), paired in zip(self.hemispheres.items(), self.mirrored, strict=True)
        )
        return UNCLEAR if np.isnan(balance) or is_unheard else side

    def is_ocular(self, waves: FloatArray) -> bool:
        """Whether `waves` (derivation, time) have the field of blinks or of glances."""
        power, (left, right) = np.mean(waves**2, axis=1), self.mirrored
        if not self.over_eyes.any():
            return False
        if self.over_eyes.all():
            return True  # nothing here could tell the brain from the eyes
        sides = [power[self.over_eyes & among] for among in self.hemispheres.values()]
        weaker, stronger = np.sort([each.mean() if each.size else np.nan for each in sides])
        if weaker < HEAD.both_eyes * stronger:
            return False
        # A blink makes the frontal poles positive.
        front = waves[self.over_eyes].mean(axis=0)
        is_positive = front.max() >= -HEAD.overshoot * front.min()
        ratio = power[self.over_eyes].mean() / (power[~self.over_eyes].mean() or np.inf)
        if ratio >= HEAD.blink[0 if is_positive else 1]:
            return True
        frontal = self.at_front
        a, b = waves[left[frontal[left]]], waves[right[frontal[left]]]
        is_apart = 2 * np.sum(a * b) < HEAD.glance * np.sum(a * a + b * b)
        return bool(is_apart and frontal[power.argmax()])

    def field_of(self, waves: FloatArray) -> float:
        """The share of a wave's map that no single electrode explains; 1 if that is unknown."""
        if not self.is_bipolar:
            return 1.0
        ends = np.array(self.pairs)
        signs = 1.0 * (ends[:, :1] == np.unique(ends)) - (ends[:, 1:] == np.unique(ends))
        pattern = np.linalg.eigh(waves @ waves.T)[1][:, -1]
        return float(1 - np.max((pattern @ signs) ** 2 / np.sum(signs**2, axis=0)))

    def on_channels(self, power: FloatArray) -> FloatArray:
        """Give each channel the mean power of the derivations that it is part of."""
        shares = np.abs(self.weights)
        return power @ shares / shares.sum(axis=0).clip(1)


def _pairs(electrodes: Sequence[str]) -> list[tuple[str, str]]:
    return [pair for chain in chains("longitudinal", electrodes) for pair in chain]


@cache
def _site_places() -> FloatArray:
    return flat_positions(make_recording(np.empty((0, len(_SITES))), _SITES, is_eeg=True))


def _at_sites(names: list[str], places: FloatArray) -> dict[str, int]:
    """The channel at each site of the 10-20 system: the one of that name, or one close by."""
    found, is_free = {}, ~np.isin(names, _SITES)
    for site, place in zip(_SITES, _site_places(), strict=True):
        apart = np.nan_to_num(np.linalg.norm(places - place, axis=1), nan=np.inf)
        if site in names:
            found[site] = names.index(site)
        elif (apart := np.where(is_free, apart, np.inf)).min() <= HEAD.stand_in:
            found[site] = int(apart.argmin())
            is_free[found[site]] = False
    return found


def band_passed(samples: FloatArray, low: float, high: float, order: int = 2) -> FloatArray:
    """Filter windows along their last axis. The slope below `low` has this `order`."""
    fade, gain = _filter(samples.shape[-1], low, high, order)
    return fft.irfft(fft.rfft(samples * fade) * gain, len(fade))


@lru_cache(maxsize=32)
def _filter(n: int, low: float, high: float, order: int) -> tuple[Any, Any]:
    frequencies = fft.rfftfreq(n, 1 / RATE)
    rising = (frequencies / low) ** order
    gain = rising / np.sqrt((1 + rising**2) * (1 + (frequencies / high) ** 6))
    return signal.windows.tukey(n, RATE / 2 / n).astype(np.float32), gain.astype(np.float32)


def densities(samples: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The frequencies and spectra (window, frequency, derivation) of `Windows.samples`."""
    n = samples.shape[-1]
    taper = signal.windows.hann(n, sym=False).astype(samples.dtype)
    coefficients = fft.rfft(samples * (taper * np.sqrt(2 / RATE / (taper @ taper))))
    return fft.rfftfreq(n, 1 / RATE), (coefficients.real**2 + coefficients.imag**2).swapaxes(1, 2)


def peak_to_trough(power: float) -> float:
    """The swing of a sine wave with this mean square."""
    return float(np.sqrt(8 * power))


class Stretch(NamedTuple):
    """Unbroken samples (trace, time) at `RATE`. An ECG, if there is one, is the last trace."""

    start: float
    samples: FloatArray


class Windows(NamedTuple):
    """Some windows of one length."""

    starts: FloatArray
    samples: FloatArray  # (window, derivation, time)
    ecg: FloatArray  # (window, 0 or 1, time)


class Traces:
    """The derivations of a prepared recording, which may be added piece by piece."""

    def __init__(self, head: xr.DataArray) -> None:
        view = RecordingView(head)
        self.derivations, self._units = Derivations.of(view), view.units
        self._rate, self.pass_band = view.rate, view.pass_band
        self._ratio = Fraction(RATE / view.rate).limit_denominator(2000).as_integer_ratio()
        self._parts: list[tuple[float, list[FloatArray]]] = []
        self._reached, self._offset, self._is_open = -np.inf, np.empty(0), False

    @classmethod
    def of(cls, x: xr.DataArray) -> "Traces":
        traces = cls(x)
        traces.add(x)
        return traces

    def add(self, piece: xr.DataArray) -> None:
        """Append samples. Those that epochs share, or that go back in time, are left out."""
        view = RecordingView(piece)
        times, ecg = view.times, [each.values for each in view.aside if each.kind == "ecg"][:1]
        for run in sorted(contiguous_runs(piece), key=lambda run: times[run.start]):
            skipped = int(np.searchsorted(times[run], self._reached - 0.5 / self._rate))
            if run.start:  # epochs may follow each other in time, and still not join
                self._is_open = False
            for first in range(run.start + skipped, run.stop, _AT_ONCE):
                part = slice(first, min(first + _AT_ONCE, run.stop))
                self._append(times[first], view.samples[part].T, [each[part] for each in ecg])

    def _append(self, start: float, samples: FloatArray, ecg: list[Any]) -> None:
        if not self._is_open or abs(start - self._reached) > 0.5 / self._rate:
            self._is_open = True
            self._parts.append((float(start), []))
            self._offset = samples[:, :1].copy()  # the resampler would ring with a large one
        rows = (self.derivations.weights @ (samples - self._offset)).astype(np.float32)
        rows = np.vstack([rows, *(np.nan_to_num(each - each[0]) for each in ecg)]) if ecg else rows
        self._reached = start + rows.shape[1] / self._rate
        begun, parts = self._parts[-1]
        wanted = int((self._reached - begun) * RATE + 1e-6) - sum(each.shape[1] for each in parts)
        parts.append(signal.resample_poly(rows, *self._ratio, axis=1, padtype="edge")[:, :wanted])

    @cached_property
    def stretches(self) -> list[Stretch]:
        """Nothing can be added once these have been asked for."""
        parts, self._parts = self._parts, []
        return [Stretch(start, np.hstack(each)) for start, each in parts]

    @cached_property
    def in_microvolts(self) -> bool:
        """False also if the values cannot be µV, as when a file states the wrong unit."""
        steps = [
            np.diff(each.samples[: len(self.derivations), : 600 * RATE])
            for each in self.stretches[:9]
        ]
        size = np.median(np.abs(np.hstack(steps)).mean(axis=1)) if steps else 0
        return self._units == "µV" and bool(HEAD.plausible[0] <= size <= HEAD.plausible[1])

    @property
    def longest(self) -> float:
        """The seconds of the longest stretch."""
        return max((each.samples.shape[1] for each in self.stretches), default=0) / RATE

    @property
    def duration(self) -> float:
        return sum(each.samples.shape[1] for each in self.stretches) / RATE

    def windows(
        self, seconds: float, hop: float, batch: float, shared: float = 0.0
    ) -> Iterator[Windows]:
        """Windows at most `hop` apart, in batches of about `batch` seconds.

        Batches overlap by `shared` seconds. Windows reach both ends of every stretch that is
        long enough, and cross no gap.
        """
        length, places = round(seconds * RATE), []
        for stretch in self.stretches:
            if (spare := stretch.samples.shape[1] - length) >= 0:
                firsts = np.linspace(0, spare, 1 + int(np.ceil((spare - 1) / hop / RATE)))
                places += [(stretch, first) for first in np.rint(firsts).astype(int).tolist()]
        count, p = max(1, round(len(places) * hop / batch)), len(self.derivations)
        for own in np.array_split(np.arange(len(places)), count) if places else ():
            chosen = places[max(0, own[0] - round(shared / hop)) : own[-1] + 1]
            cut = np.stack([each.samples[:, first : first + length] for each, first in chosen])
            cut -= cut.mean(axis=2, keepdims=True)
            starts = np.array([each.start + first / RATE for each, first in chosen])
            yield Windows(starts, cut[:, :p], cut[:, p:])
