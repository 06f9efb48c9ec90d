"""What is said of a recording agrees with its maps, its counts and itself."""

from functools import cache

import pytest

import lspca
from lspca.summaries.band_sentences import leading_bands, words
from lspca.summaries.band_table import band_rows, row_power
from lspca.summaries.fit_overview import describe, extent, overview, sparsity_cost

CLIPS = [
    *(f"patients/icu_{kind}" for kind in ("lrda1", "lrda2", "lrda4", "grda2", "lpd1", "other3")),
    *(f"patients/seizure_{who}" for who in ("PN00-2", "PN11-1")),
    *("edf/S001R01", "edf/S001R02", "edf/Subject00_1", "pairs/S021_open"),
]


def fit_of(x, s=8):
    return lspca.fit(lspca.prepare(x), d=2, s=s, theta=0.6, background="aperiodic")


@cache
def fitted(path):
    return fit_of(lspca.read(path))


@pytest.mark.parametrize("name", CLIPS)
def test_the_words_agree_with_the_map_and_with_each_other(shared, name):
    fit = fitted(shared / f"{name}.edf")
    for row in leading_bands(fit, band_rows(fit)):
        power, place = row_power(fit, row), words(row, fit).place
        first = fit["channel"].values[power.argmax()]
        assert place.rpartition(" at ")[2].startswith(first)
        if place.startswith("widespread, most"):
            assert (power >= power.max() / 4).sum() >= 5


def test_a_spot_that_the_average_reference_leaves_is_called_that(shared):
    said = " ".join(x.cells[0] for x in overview(fitted(shared / "patients/icu_lrda1.edf")).lines)
    assert "widespread or from the reference (the map shows what is left, at Cz and O2)" in said
    assert "alike" not in said


@pytest.mark.parametrize("name", ["icu_lrda1", "icu_grda1", "icu_lpd1"])
def test_a_few_microvolts_of_beta_or_gamma_are_only_in_the_table(shared, name):
    fit = fitted(shared / f"patients/{name}.edf")
    assert any(line.row.peak > 13 for line in overview(fit).lines)
    assert not {"Beta", "Gamma"} & set(describe(fit).split())


def test_simulated_alpha_at_pz_is_placed_there():
    alpha = {"frequency": 10, "width": 1.5, "size": 12, "place": "POz"}
    found = overview(fit_of(lspca.simulate_eeg(realistic=True, channels=19, rhythms=[alpha]), s=5))
    assert "strongest at Pz" in found.sentences[0]
    assert found.sentences[0].endswith("p < 0.001.")


@pytest.mark.parametrize(
    ("sfreq", "said"),
    [(None, "13,167 of 13,366 samples were analysed"), (128, "103 s (98.5%) was analysed")],
)
def test_the_counts_of_samples_add_up(shared, sfreq, said):
    fit = fit_of(lspca.read(shared / "tables/eeg-eye-state.csv", sfreq=sfreq))
    notices = " ".join(fit.notices)
    assert said in extent(fit)
    assert "13,354 of 13,366 samples (99.9%) are kept" in notices
    assert f"uses {fit.n_samples:,} of 13,354 samples; the rest lie in stretches" in notices


def test_the_cost_of_sparsity_is_the_share_in_the_table(shared):
    fit = fitted(shared / "edf/S001R02.edf")
    for line in overview(fit).lines:
        said = sparsity_cost(fit, line.row.fmin, line.row.fmax, line.label)
        assert said.startswith(f"They hold {line.row.share:.0%} of the classical power in ")
    assert sparsity_cost(fit, 8, 12, "Alpha, 8–12 Hz").endswith(" in alpha.")
    assert sparsity_cost(fit, 40, 44, "").endswith(" in 40.0–44.0 Hz.")
    assert sparsity_cost(fit, 70, 75, "") == "No frequency in this range was analysed."
