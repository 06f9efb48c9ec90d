from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lspca
from tests.group.people import USUAL, recording, spectra

COLUMNS = "fmin fmax peak channels effect effect_low effect_high part p_value".split()  # noqa: SIM905
MORE_BETA = replace(USUAL, shift=6)


def tilted(spec, exponent):
    gain = (spec["frequency"] / 45) ** -exponent
    return spec.assign(
        factor=spec["factor"] * gain**0.5, channel_power=spec["channel_power"] * gain
    )


@pytest.mark.parametrize("background", ["aperiodic", "flat"])
def test_a_stronger_source_is_a_difference_of_rhythm_at_its_place(background):
    a, b = spectra(range(20, 30), MORE_BETA), spectra(range(10))
    table = lspca.compare_groups(a, b, background=background)
    (found,) = table.itertuples()
    assert table.columns[:9].tolist() == COLUMNS
    assert (found.part, found.channels[0], found.higher) == ("rhythm", "C3", "a")
    assert 17 < found.fmin < 20 < found.fmax < 23
    assert 0 < found.effect_low < found.effect < found.effect_high
    assert lspca.compare_groups(b, a, background=background)["effect"][0] == pytest.approx(
        -found.effect
    )


def test_a_steeper_background_is_no_difference_of_rhythm():
    table = lspca.compare_groups(
        [tilted(each, 1) for each in spectra(range(10))], spectra(range(10, 20))
    )
    assert table["part"].tolist() == ["background", "exponent"]
    assert table["fmin"][0] == pytest.approx(1)
    assert (table["effect"] > 1).all()
    assert table["difference"][1] == pytest.approx(1, abs=0.15)


def test_one_population_seldom_differs_from_itself():
    pool, random = spectra(range(20)), np.random.default_rng(0)
    found = 0
    for run in range(40):
        people = [pool[n] for n in random.permutation(20)]
        found += len(lspca.compare_groups(people[:6], people[6:], permutations=100, seed=run)) > 0
    assert found <= 5


def test_missing_electrodes_are_no_difference_even_between_the_same_recordings():
    whole = spectra(range(8))
    bare = spectra(range(4), lacking=("O1", "O2")) + spectra(range(4, 8), lacking=("O1",))
    table = lspca.compare_groups(bare, whole, paired=True)
    assert table.empty
    assert table.columns[:9].tolist() == COLUMNS
    assert "average of 17 channels" in table.attrs["notices"][-2]
    assert table.attrs["notices"][-1].endswith("too few people have them: O1 and O2.")


def test_a_silent_channel_is_a_missing_one():
    noise = np.random.default_rng(0).standard_normal((12, 512, 4))
    noise[:6, :, 1] = 7
    table = lspca.compare_groups(noise[:6], noise[6:])
    assert table.empty
    assert table.attrs["notices"][-1].endswith("too few people have them: ch2.")


def test_a_shorter_recording_is_no_difference():
    long = [recording(seed, replace(USUAL, seconds=60)) for seed in range(10)]
    assert lspca.compare_groups([x[:1600] for x in long], long, paired=True).empty


def test_pairs_are_matched_by_name_and_a_seed_repeats():
    a = dict(zip("ABCDEFGH", spectra(range(20, 28), MORE_BETA), strict=True))
    b = dict(zip("ABCDEFGH", spectra(range(20, 28)), strict=True))
    table = lspca.compare_groups(a, b, paired=True)
    assert table["p_value"].tolist() == [2 / 256]
    pd.testing.assert_frame_equal(table, lspca.compare_groups(a, dict(reversed(b.items())), True))


def test_too_few_for_any_finding_are_told_so():
    table = lspca.compare_groups(spectra(range(3)), spectra(range(3, 6)))
    assert table.attrs["notices"][-1] == (
        "Too few people: with 3 in each group, no p under 0.05 is possible (the least is 0.1). "
        "At least 4 in each are needed."
    )


def test_errors_name_the_people():
    people = dict(zip("ABCDEFG", spectra(range(7)), strict=True))

    def some(names):
        return {name: people[name] for name in names}

    for a, b, paired, message in [
        (some("AB"), some("CDE"), False, "group a has only A and B"),
        (some("ABC"), some("CDE"), False, "Both groups have C"),
        (some("ABC"), some("ABD"), True, r"C \(only in a\) and D \(only in b\)"),
        (spectra(range(3)), spectra(range(4)), True, "no partner for person 3 of b"),
        (spectra(range(3)), spectra(range(2, 5)), False, "as person 2 of a and as person 0 of b"),
    ]:
        with pytest.raises(lspca.InputError, match=message):
            lspca.compare_groups(a, b, paired=paired)
