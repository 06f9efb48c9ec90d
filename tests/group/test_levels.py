"""A group's background is linear in log power, so recording length cannot fake a difference."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import lspca
from lspca.group.fitting import roster_of
from lspca.group.levels import levels_of

SFREQ, N_PEOPLE, N_CHANNELS = 100, 40, 8
SHORT, LONG = slice(0, N_PEOPLE), slice(N_PEOPLE, None)


def person(seed, seconds):
    """Red noise with a low, broad rhythm at 10 Hz, independent on every channel."""
    noise, drive = np.random.default_rng(seed).normal(size=(2, seconds * SFREQ, N_CHANNELS))
    rhythm = signal.lfilter(*signal.iirpeak(10, 3, fs=SFREQ), drive, axis=0)
    x = signal.lfilter([1], [1, -0.8], noise, axis=0) + 2 * rhythm
    return lspca.spectrum(x, sfreq=SFREQ, bandwidth=1, fmin=1, fmax=40)


@pytest.fixture(scope="module")
def levels():
    people = {seed: person(seed, 8 if seed < N_PEOPLE else 120) for seed in range(2 * N_PEOPLE)}
    return levels_of(roster_of(people, None, False))


@pytest.mark.parametrize("part", ["background", "excess"])
def test_short_and_long_recordings_have_the_same_expected_levels(levels, part):
    """The largest gap is 0.02 to 0.03 in log power, which is sampling error.

    Fitting each person's own background under their peaks gives 0.24 at the rhythm.
    """
    assert levels.typical_excess[levels.between(9, 11)].mean() > 0.5
    values = getattr(levels, part).mean(axis=2)
    assert np.abs(values[SHORT].mean(axis=0) - values[LONG].mean(axis=0)).max() < 0.05


def test_a_persons_background_is_linear_in_their_log_power(levels):
    def response(change):
        total = levels.total.copy()
        total[0] += change
        total[1] -= change  # so the group's mean stays the same
        return replace(levels, total=total).background[0] - levels.background[0]

    noise = np.random.default_rng(0).normal(size=levels.total.shape[1:])
    peak = 3 * np.exp(-((levels.cells[:, None] - 20) ** 2))
    np.testing.assert_allclose(
        response(2 * noise - 3 * peak), 2 * response(noise) - 3 * response(peak), atol=1e-9
    )
    np.testing.assert_allclose(response(0.7), 0.7)
