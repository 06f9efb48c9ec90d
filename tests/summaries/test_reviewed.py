"""A review's findings come before a fit's, and nothing reassures in front of them."""

from functools import cache

import lspca
from lspca.summaries.fit_overview import describe, overview
from tests.summaries.by_hand import make_fit, make_review

ALPHA = {"frequency": 10, "width": 1.5, "size": 12, "place": "O2"}
DELTA = ("rhythmic delta", "pattern", 3.0, ["T7"])
SLOWING = ("focal slowing", "background", float("nan"), ["T7"])
POSTERIOR = ("posterior rhythm", "ordinary", 10.0, ["O2"])


@cache
def fitted(*, has_rhythms):
    delta = {"frequency": 3, "width": 0.3, "size": 40, "place": "T7"}
    rhythms = [ALPHA, delta] * has_rhythms
    x = lspca.simulate_eeg(realistic=True, channels=19, seconds=40, rhythms=rhythms)
    return lspca.fit(lspca.prepare(x), d=1, s=4, theta=0, background="aperiodic")


def test_patterns_come_first_then_the_background_then_rhythms_then_the_scope():
    found = overview(fitted(has_rhythms=True), make_review(DELTA, SLOWING, POSTERIOR))
    pattern, slowing, rhythm, scope = found.sentences
    assert (pattern, slowing, scope) == ("rhythmic delta.", "focal slowing.", "The scope.")
    assert rhythm.startswith("Alpha at")
    assert found.facts[0] == "posterior rhythm."


def test_a_patterns_own_peak_is_listed_under_it_and_gets_no_sentence():
    fit = fitted(has_rhythms=True)
    assert "Delta at" in describe(fit)
    first, second = overview(fit, make_review(DELTA)).lines
    assert (first.row.name, first.pattern, second.pattern) == ("delta", "rhythmic delta", "")
    assert first.cells[0].endswith("; goes with the rhythmic delta")


def test_an_event_takes_a_peak_in_its_range_only_in_its_own_place():
    for channel, is_named in ("F7", True), ("O2", False):
        review = make_review(("evolving rhythm", "event", 9.0, [channel]))
        assert ("Alpha at" in describe(fitted(has_rhythms=True), review)) == is_named


def test_slow_power_is_not_blamed_on_the_eyes_under_a_lasting_pattern_there():
    fit = make_fit([(1, 2, 1e4, {"Fp1": 1})], n_samples=128 * 60)
    review = make_review(("rhythmic delta", "pattern", 1.5, ["Fp1"]))
    assert overview(fit, review).lines[0].label == "Delta, 1.0–2.0 Hz"
    assert "blinks" not in describe(fit, review)
    assert "blinks" in describe(fit.assign_attrs(n_samples=128 * 600), review)


def test_that_no_rhythm_stands_out_is_never_said_beside_a_finding():
    fit, nothing = fitted(has_rhythms=False), "No rhythm stands out from the background."
    assert describe(fit, make_review(SLOWING)) == "focal slowing. The scope."
    assert describe(fit, make_review(POSTERIOR)) == f"{nothing} The scope."
    assert describe(fit) == f"{nothing} Slowing and faint patterns were not looked for."


def test_other_data_than_eeg_have_no_scope():
    assert overview(lspca.fit(lspca.simulate(p=8, n=256), s=5, eta=50, theta=0)).scope == []
