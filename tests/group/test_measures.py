"""Frequency and coherence are told as such, and power is not told as either."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import fft

import lspca
from lspca.group.view import GroupView
from lspca.summaries.groups import describe_group
from tests.group.people import USUAL, recording, spectra


def with_alpha_at(hz, seed):
    rhythms = [{"frequency": hz, "place": "O1", "size": 8, "width": 1.5}]
    x = lspca.simulate_eeg(seconds=20, seed=seed, realistic=True, channels=19, rhythms=rhythms)
    return lspca.prepare(x)


@cache
def scrambled(seed):
    x = recording(seed)
    terms, hz = fft.rfft(x.values, axis=0), fft.rfftfreq(len(x), 1 / x.attrs["sfreq"])
    turns = np.random.default_rng(seed).random(terms.shape) * (abs(hz - 10) < 4)[:, None]
    return lspca.spectrum(x.copy(data=fft.irfft(terms * np.exp(2j * np.pi * turns), axis=0)))


def test_slower_alpha_is_one_row_of_frequency():
    own = np.linspace(9.5, 10.5, 8)
    a = [with_alpha_at(hz - 1.5, seed) for seed, hz in enumerate(own)]
    b = [with_alpha_at(hz, seed) for seed, hz in enumerate(own, start=8)]
    study = lspca.fit_study(a + b, pd.DataFrame({"group": ["ill"] * 8 + ["well"] * 8}))
    (found,) = lspca.effects(study).itertuples()
    assert (found.part, found.higher) == ("frequency", "well")
    assert found.effect_high < 0
    assert found.difference == pytest.approx(-1.5, abs=0.25)
    assert "slower in ill" in describe_group(GroupView(study), lspca.bands(study))[0]
    measured = lspca.people(study)["peak_alpha_frequency"]
    assert measured.tolist() == pytest.approx([*own - 1.5, *own], abs=0.5)


def test_scrambled_phases_are_one_row_of_coherence_that_depends_on_s():
    people = [*map(scrambled, range(10)), *spectra(range(10, 20))]
    table = pd.DataFrame({"group": ["a"] * 10 + ["b"] * 10})
    (few,), (many,) = (
        lspca.effects(lspca.fit_study(people, table, s=s)).itertuples() for s in (3, 8)
    )
    assert (few.part, many.part) == ("coherence", "coherence")
    assert many.difference < few.difference < -0.1


@pytest.mark.parametrize("change", [{"size": 8}, {"blinks": 20}, {"slowing_at": "T7"}])
def test_more_power_of_any_kind_is_no_coherence(change):
    table = lspca.compare_groups(
        spectra(range(20, 30), replace(USUAL, **change)), spectra(range(10))
    )
    assert len(table)
    assert not {"coherence", "frequency"} & set(table["part"])


def test_a_short_recording_is_no_more_coherent():
    long = [recording(seed, replace(USUAL, seconds=60)) for seed in range(10)]
    table = lspca.compare_groups([x[:1280] for x in long], long, paired=True)
    assert "coherence" not in set(table["part"])
