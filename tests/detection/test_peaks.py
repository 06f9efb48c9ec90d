import numpy as np
import pytest

from lspca.detection.finding import is_part_of
from lspca.detection.peak_map import PeakMap, measures_of
from lspca.detection.peaks import find_peaks
from lspca.detection.periodogram import Periodogram


def peaks_in(grid, *humps, seed=0):
    """Find peaks in noise with humps (frequency, width, height, channel), from 8 segments."""
    height = np.ones((grid.n_frequencies, grid.n_channels))
    for frequency, width, size, channel in humps:
        height[:, channel] += size * np.exp2(-((2 * (grid.frequencies - frequency) / width) ** 2))
    parts = np.random.default_rng(seed).normal(size=(2, len(height), 8, grid.n_channels))
    coefficients = (parts[0] + 1j * parts[1]) * np.sqrt(height / 2)[:, None]
    return find_peaks(Periodogram(grid, height, np.ones_like(height), coefficients))


def test_noise_has_no_peak(grid):
    assert peaks_in(grid) == []


def test_a_peak_is_measured(grid):
    (peak,) = peaks_in(grid, (10, 2, 20, 3))
    assert peak.interval[0] <= 10 <= peak.interval[1]
    assert (peak.width, peak.height) == pytest.approx((2, 21), rel=0.25)
    assert peak.amplitude == pytest.approx(np.sqrt(20 * 2 * 1.064), rel=0.15)  # a Gaussian's area
    assert np.flatnonzero(peak.significant).tolist() == [3]
    assert not peak.is_line


def test_a_line_is_told_from_a_hump(grid):
    (line,) = peaks_in(grid, (30, 0.01, 300, 5))
    assert line.is_line
    assert line.frequency == pytest.approx(30, abs=grid.step)


def test_two_sources_in_one_band_are_two_peaks(grid):
    found = peaks_in(grid, (10, 1, 20, 3), (11, 1, 20, 12))
    assert [(round(each.frequency), each.power.argmax()) for each in found] == [(10, 3), (11, 12)]


@pytest.mark.parametrize(
    ("frequency", "channel", "stands_alone", "is_part"),
    [
        (10.5, "O1", True, True),
        (10.5, "C3", True, False),
        (10.5, "C3", False, True),
        (14, "O1", False, False),
    ],
)
def test_the_joining_rule(candidate, frequency, channel, stands_alone, is_part):
    own = candidate(frequency, channel, stands_alone=stands_alone)
    assert is_part_of(own, candidate(10, "O1", "O2"), 0.5) == is_part


def test_a_finding_comes_back_from_a_fits_variables_with_its_whole_kind(grid, candidate):
    finding = candidate(10.0, "O1", size=9, kind="electrode pop", interval=(9.8, 10.1))
    found = PeakMap.empty(grid.channel_power)
    found.put(np.arange(170, 190), finding)
    (again,) = PeakMap.stored(found.variables(grid)).findings(grid)
    assert again.kind == "electrode pop"
    assert measures_of(again) == pytest.approx(measures_of(finding), nan_ok=True)
    np.testing.assert_array_equal(again.significant, finding.significant)
