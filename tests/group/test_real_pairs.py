"""The right answers for twelve people with their eyes closed and open."""

import pandas as pd
import pytest

import lspca
from lspca.group.members import condensed


@pytest.fixture(scope="module")
def eyes(shared):
    listed = pd.read_csv(shared / "pairs/recordings.csv")
    return {
        state: {
            row.person: condensed(
                lspca.spectrum(lspca.prepare(lspca.read(shared / "pairs" / row.file)))
            )
            for row in rows.itertuples()
        }
        for state, rows in listed.groupby("eyes")
    }


def test_closing_the_eyes_brings_alpha_and_ends_the_blinks(eyes):
    alpha, slow = list(lspca.compare_groups(eyes["closed"], eyes["open"], True).itertuples())[:2]
    assert 8 <= alpha.fmin < alpha.fmax <= 13
    assert set(alpha.channels[:4]) == {"PO8", "O2", "O1", "Oz"}
    assert (alpha.part, alpha.effect > 1, alpha.ratio > 4) == ("rhythm", True, True)
    assert slow.peak < 3
    assert set(slow.channels[:3]) == {"Fp1", "Fpz", "Fp2"}
    assert (slow.part, slow.effect < -1) == ("background", True)
    assert slow.ratio == pytest.approx(1 / 8, rel=0.25)
    assert (alpha.kind, slow.kind) == ("rhythm", "eyes")


def test_each_person_has_one_alpha_frequency_in_each_condition(eyes):
    spectra = [each for own in eyes.values() for each in own.values()]
    table = pd.DataFrame([(state, who) for state in eyes for who in eyes[state]])
    study = lspca.fit_study(spectra, table.set_axis(["eyes", "person"], axis=1), by="eyes")
    assert lspca.effects(study)["kind"].tolist() == ["rhythm", "eyes"]
    alpha = lspca.people(study).pivot_table("peak_alpha_frequency", "person", "eyes")
    assert alpha["closed"].between(8.5, 12.5).tolist() == [True] * 12
    assert alpha["open"].dropna().between(6.5, 14).all()


def test_everybody_has_their_own_posterior_alpha(eyes):
    table = lspca.bands(lspca.fit_group(eyes["closed"], d=2, s=8, theta=0.6))
    (alpha,) = table[table["name"] == "alpha"].itertuples()
    assert alpha.n_people == 12
    assert all(8 <= peak <= 13 for peak in alpha.person_peaks.values())
    assert {"O1", "O2"} <= set(alpha.channels[:5])
