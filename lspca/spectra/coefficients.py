"""A spectrum's own samples again, as Fourier coefficients on its grid."""

import numpy as np

from lspca.common import ComplexArray, FloatArray, SpectrumView
from lspca.kernels import Plan, bins_between, make_plan, periodogram, tapered_coefficients
from lspca.recordings import contiguous_runs


def coefficients_of(spec: SpectrumView) -> ComplexArray:
    """The plain coefficients (frequency, channel, column), scaled like the factor."""
    return periodogram(spec.samples, plan_of(spec)) / np.sqrt(spec.rate)


def segment_coefficients(spec: SpectrumView, samples: FloatArray) -> ComplexArray:
    """The coefficients (frequency, segment, channel) of `samples` at the spectrum's own times."""
    return tapered_coefficients(samples, plan_of(spec), spec.rate)


def plan_of(spec: SpectrumView) -> Plan:
    """The segments that the spectrum was estimated from."""
    length = spec.segment_length
    return make_plan(runs_of(spec), length, spec.n_tapers, bins_of(spec, length))


def runs_of(spec: SpectrumView) -> list[slice]:
    """The stretches of samples between gaps."""
    return contiguous_runs(spec.data["samples"].assign_attrs(sfreq=spec.sfreq))


def bins_of(spec: SpectrumView, length: int) -> range:
    """The Fourier frequencies of `length` samples that lie in the spectrum's range."""
    low, high = spec.frequencies[[0, -1]] / spec.rate
    return bins_between(low, high, length)
