from lspca.summaries.band_sentences import band_label
from lspca.summaries.band_table import bands, by_power
from lspca.summaries.fit_overview import overview
from tests.summaries.by_hand import ALPHA, DELTA, make_fit


def describe(fit):
    return " ".join(overview(fit).of_bands)


def test_the_strongest_band_comes_first():
    assert describe(make_fit([DELTA, ALPHA])) == (
        "Alpha, 9.0–11.0 Hz, strongest at O2 and O1. Delta, 1.0–2.0 Hz, strongest at Cz."
    )


def test_no_band_is_said_plainly():
    assert describe(make_fit()).startswith("No band stands out")


def test_keeping_nearly_everything_is_not_passed_off_as_a_rhythm():
    assert describe(make_fit([(1, 60, 1.0, {"Cz": 1})])).startswith("Most frequencies are kept")


def test_many_bands_keep_it_short_and_name_each_rhythm_once():
    scraps = [(f, f + 0.5, 2.0, {"Cz": 1}) for f in range(14, 45, 2)]
    text = describe(make_fit([ALPHA, DELTA, *scraps]))
    assert text.startswith("Alpha")
    assert text.count("Beta") == 1
    assert text.endswith("Plus 15 lesser bands.")
    assert len(text) < 160


def test_a_negligible_band_is_only_counted():
    text = describe(make_fit([ALPHA, (20, 20, 0.1, {"Cz": 1})]))
    assert text == "Alpha, 9.0–11.0 Hz, strongest at O2 and O1. Plus 1 lesser band."


def test_blinks_are_flagged_and_do_not_hide_a_weaker_rhythm():
    assert describe(make_fit([ALPHA, (1, 2, 1e4, {"Fp1": 1})])) == (
        "Delta, 1.0–2.0 Hz, strongest at Fp1 (probably blinks or eye movements). "
        "Alpha, 9.0–11.0 Hz, strongest at O2 and O1."
    )


def test_a_band_of_several_rhythms_says_where_it_peaks():
    assert describe(make_fit([(1, 14, 0.01, {"Cz": 1}), ALPHA])).startswith(
        "Alpha at 9.0 Hz, in 1.0–14.0 Hz, strongest at O2"
    )


def test_a_channel_with_next_to_no_power_is_not_called_strongest():
    fit = make_fit([(9, 11, 1.0, {"O1": 1, "Cz": 0.05})])
    assert describe(fit) == "Alpha, 9.0–11.0 Hz, strongest at O1."


def test_mains_does_not_push_a_rhythm_aside():
    text = describe(make_fit([ALPHA, (49.5, 50.5, 1e5, {"Cz": 1})]))
    assert text.startswith("Alpha")
    assert "Mains, 49.5–50.5 Hz, strongest at Cz." in text


def test_other_data_get_no_rhythm_names_and_enough_digits():
    fit = make_fit(
        [(0.05, 0.25, 1.0, {"Cz": 1})],
        step=0.001,
        top=0.5,
        bandwidth=0.011,
        is_eeg=False,
        frequency_units="cycles/sample",
    )
    assert describe(fit) == "A band at 0.050–0.250 cycles/sample, strongest at Cz."


def test_a_label_gives_the_name_and_the_range():
    fit = make_fit([ALPHA])
    assert band_label(by_power(bands(fit))[0], fit) == "Alpha, 9.0–11.0 Hz"
