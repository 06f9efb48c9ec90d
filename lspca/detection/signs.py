"""The signs by which a candidate is classified. Each is measured when it is first asked for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lspca.common import ComplexArray, FloatArray
from lspca.detection.finding import Candidate
from lspca.detection.spatial import burstiness, repetition
from lspca.detection.spectrogram import Spectrogram
from lspca.detection.thresholds import KIND


@dataclass(frozen=True)
class Signs:
    """What a recording shows of one candidate. A sign that cannot be measured is None."""

    candidate: Candidate
    spectrogram: Spectrogram
    hum: float | None = None  # the mains frequency, if the recording shows it

    @cached_property
    def lead(self) -> int:
        """The channel with the most power."""
        return int(self.candidate.power.argmax())

    @property
    def place(self) -> FloatArray:
        """The x and y of that channel on the flat map."""
        return self.spectrogram.places[self.lead]

    @cached_property
    def weights(self) -> FloatArray:
        """(channel) for a mean over the channels that have the candidate."""
        squares = self.candidate.power**2
        return squares / (squares.sum() or 1.0)

    @cached_property
    def fast_noise(self) -> float:
        """Its channels' power above the beta band, in multiples of the quieter channels'."""
        if (band := self.spectrogram.fast_band) is None:
            return 0.0
        windows = self.candidate.course.windows
        height = self.spectrogram.ratio[windows, band].mean(axis=0)
        fast = np.median(height * self.spectrogram.background(windows)[band], axis=0)
        return float(self.weights @ fast / np.quantile(fast, 0.25))

    @cached_property
    def fast_height(self) -> FloatArray | None:
        """(channel) the usual height above the beta band, while a peak lasts."""
        if (band := self.spectrogram.fast_band) is None or not self.candidate.is_peak:
            return None
        return np.median(self.spectrogram.ratio[self.candidate.course.windows, band], axis=(0, 1))

    @cached_property
    def source(self) -> ComplexArray | None:
        """The Fourier coefficients (frequency, segment) of its source, at all frequencies."""
        if (beamformer := self.spectrogram.beamformer) is None:
            return None
        away = np.abs(self.spectrogram.frequencies - self.candidate.frequency)
        return beamformer.source(away <= self.candidate.width / 2, self.lead)

    @cached_property
    def burstiness(self) -> float | None:
        """1 for a steady source, and about n for one that is there an n-th of the time."""
        own = self.candidate
        if self.source is not None:
            return burstiness(self.source)
        if not (self.spectrogram.is_sliding and own.is_peak):
            return None
        if own.frequency >= KIND.eyes_below_hz:
            return float(own.base[self.lead])  # bursts spread over the flanks too
        # Blinks lift the background of slow waves, so there only a tall, narrow peak is telling.
        return 1.0 if self.is_tall_and_narrow else None

    @property
    def is_tall_and_narrow(self) -> bool:
        is_narrow = self.candidate.width <= KIND.steady_cells * self.spectrogram.view.bandwidth
        return bool(is_narrow and self.candidate.rise[self.lead] >= KIND.steady_rise)

    @property
    def is_bursty(self) -> bool:
        return self.burstiness is not None and self.burstiness >= KIND.bursts

    @cached_property
    def beat(self) -> tuple[float, float] | None:
        """The period at which its source's power best repeats, and the correlation there."""
        if self.source is None:
            return None
        periods = KIND.shortest_period, KIND.beat_seconds[1]
        return repetition(self.source, self.spectrogram.step, periods)
