"""Steady devices whose samples a computer stamps as they arrive, and their counters."""

import numpy as np
import pandas as pd
import pytest

import lspca
from lspca.recordings.objects import as_recording
from tests.recordings.writing import NAMES, run_lengths, simulated


def in_packets(seconds, rng):
    """Twelve at a time over a radio that now and then stalls; spaced evenly within a packet."""
    ends = seconds[11::12]
    arrival = np.ceil((ends + rng.exponential(0.008, ends.size)) / 0.0225) * 0.0225
    arrival[100:] = np.maximum(arrival[100:], arrival[100] + 0.4)
    return seconds + np.repeat(np.maximum.accumulate(arrival) - ends, 12)


def in_bursts(seconds, rng):
    polls = np.ceil(seconds / 0.37)
    return polls * 0.37 + (np.arange(seconds.size) - np.searchsorted(polls, polls)) * 1.3e-5


def in_chunks(seconds, rng):
    return seconds + np.repeat(rng.normal(0, 0.004, seconds.size // 60), 60)


def with_slips(seconds, rng):
    """Now and then one packet is stamped far too late."""
    return in_packets(seconds, rng) + 0.7 * (np.arange(seconds.size) // 12 % 70 == 35)


def in_ticks(seconds, rng):
    return np.ceil(seconds * 64) / 64


def table(stamps=None, sfreq=None, **columns):
    if stamps is not None:
        columns["timestamp"] = 1.6e9 + stamps
    n = len(next(iter(columns.values())))
    return as_recording(pd.DataFrame(simulated(n), columns=NAMES).assign(**columns), sfreq)


@pytest.mark.parametrize("stamped", [in_packets, in_bursts, in_chunks, with_slips, in_ticks])
@pytest.mark.parametrize("rate", [200, 250, 256, 500])
@pytest.mark.parametrize("lost", [0, 804])
def test_an_unsteady_clock_shows_the_rate_and_only_real_gaps(stamped, rate, lost):
    numbers = np.arange(9000) + lost * (np.arange(9000) >= 5400)
    x = table(stamped(numbers / (rate * 1.0014), np.random.default_rng(rate)))
    assert (x.attrs["sfreq"], run_lengths(x)) == (rate, [5400, 3600] if lost else [9000])
    assert abs(x["time"].values[-1] - numbers[-1] / rate) < 0.4


@pytest.mark.parametrize("lost", [1, 37, 512, 700])
def test_the_counter_says_exactly_what_a_burst_hides(lost):
    numbers = np.arange(6000) + lost * (np.arange(6000) >= 2222)
    x = table(in_bursts(numbers / 250, None), counter=numbers % 256, index=np.arange(6000))
    assert (x.attrs["sfreq"], run_lengths(x)) == (250, [2222, 3778])
    assert x["time"].values[-1] == numbers[-1] / 250


def test_a_slow_computer_is_seen_through_by_the_counter_or_the_stated_rate():
    numbers = np.arange(3000)
    stamps = numbers // 25 * 0.1 + numbers % 25 * 0.002
    counted = table(stamps, counter=numbers % 256)
    for x in (counted, table(stamps, sfreq=250)):
        assert (x.attrs["sfreq"], run_lengths(x)) == (250, [3000])


def test_a_counter_of_packets_with_a_leap_in_every_round():
    counter = np.tile([0, *np.repeat(np.arange(101, 201), 2)], 10)
    assert run_lengths(table(counter=counter)) == [2010]
    assert run_lengths(table(counter=np.delete(counter, range(503, 509)))) == [503, 1501]


def test_row_numbers_that_start_again_are_a_join():
    assert run_lengths(table(index=np.r_[:700, :450])) == [700, 450]


def test_pauses_between_trials_are_not_taken_for_bursts():
    numbers = np.arange(3000) + 1250 * (np.arange(3000) // 250)
    x = table(numbers / 250)
    assert (x.attrs["sfreq"], run_lengths(x)) == (250, [250] * 12)


def test_seconds_and_their_milliseconds_in_two_columns(tmp_path):
    whole, part = divmod((np.arange(2000) + 640 * (np.arange(2000) >= 900)) * 1000 // 256, 1000)
    columns = {"TIME_STAMP_s": 75 + whole, "TIME_STAMP_ms": part}
    pd.DataFrame(simulated(2000), columns=NAMES).assign(**columns).to_csv(tmp_path / "a.csv")
    x = lspca.read(tmp_path / "a.csv")
    assert (x.attrs["sfreq"], run_lengths(x)) == (256, [900, 1100])
