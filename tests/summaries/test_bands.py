import numpy as np
import pytest

from lspca.common.errors import InputError
from lspca.model.bands import band_slices
from lspca.summaries.band_table import band_power, bands
from tests.summaries.by_hand import ALPHA, DELTA, STEP, make_fit


def test_a_row_holds_the_extent_name_channels_power_and_share():
    delta, alpha = bands(make_fit([ALPHA, DELTA, (10, 10, 20.0, ALPHA[3])])).to_dict("records")
    assert dict(list(alpha.items())[:7]) == {
        "fmin": 9.0,
        "fmax": 11.0,
        "peak": 10.0,
        "name": "alpha",
        "channels": ["O2", "O1"],
        "power": (8 * 10 + 20) * STEP,
        "share": 0.5,
    }
    assert (delta["name"], delta["channels"]) == ("delta", ["Cz"])


def test_an_empty_table_has_the_same_columns_and_types():
    empty = bands(make_fit())
    assert empty.empty
    assert empty.dtypes.equals(bands(make_fit([ALPHA])).dtypes)


@pytest.mark.parametrize(
    ("marks", "smoothing", "expected"),
    [
        ("xx.xx", 4, [(0, 5)]),
        ("xx..xx", 4, [(0, 2), (4, 6)]),
        ("xx..xx", 4.1, [(0, 6)]),
        (".xxx.x", 0, [(1, 4), (5, 6)]),
        ("....", 4, []),
    ],
)
def test_runs_are_joined_across_gaps_under_half_the_smoothing(marks, smoothing, expected):
    spans = band_slices(np.array([mark == "x" for mark in marks]), smoothing)
    assert [(span.start, span.stop) for span in spans] == expected


@pytest.mark.parametrize(
    ("fmin", "fmax", "name"),
    [
        (1, 3, "delta"),
        (4, 6, "theta"),
        (8, 11, "alpha"),
        (18, 22, "beta"),
        (38, 42, "gamma"),
        (49.5, 50.5, "mains"),
        (59.5, 60.25, "mains"),
        (40, 60, "gamma"),
    ],
)
def test_a_band_is_named_by_its_peak(fmin, fmax, name):
    assert bands(make_fit([(fmin, fmax, 1.0, {"Cz": 1})]))["name"].tolist() == [name]


def test_a_wide_band_is_named_by_its_peak_too():
    fit = make_fit([(1, 14, 0.01, {"Cz": 1}), ALPHA])
    assert bands(fit)["name"].tolist() == ["alpha"]


@pytest.mark.parametrize("attrs", [{"is_eeg": False}, {"frequency_units": "cycles/sample"}])
def test_only_eeg_in_hertz_has_rhythm_names(attrs):
    assert bands(make_fit([ALPHA], **attrs))["name"].tolist() == [""]


def test_a_band_without_power_has_no_channels_and_no_nan():
    (row,) = bands(make_fit([(9, 11, 0.0, {"Cz": 1})])).to_dict("records")
    assert (row["channels"], row["power"], row["share"], row["name"]) == ([], 0, 0, "alpha")


def test_band_power_splits_the_band_by_squared_loading():
    power = band_power(make_fit([ALPHA]), 9, 11)
    np.testing.assert_allclose(power, np.array([0, 0, 9 / 25, 16 / 25]) * 9 * 10 * STEP)
    assert power.attrs["units"] == "µV²"


def test_band_power_counts_unselected_frequencies_and_forgives_rounded_edges():
    fit = make_fit([ALPHA])
    fit["selected"][:] = False
    assert band_power(fit, 9 + 1e-6, 11 - 1e-6).sum() == pytest.approx(9 * 10 * STEP)


@pytest.mark.parametrize(("fmin", "fmax"), [(70, 80), (11, 9), (9.1, 9.2), (np.nan, 9)])
def test_a_range_without_frequencies_is_refused(fmin, fmax):
    with pytest.raises(InputError, match=r"no frequency .* between 0.25 and 64 Hz"):
        band_power(make_fit([ALPHA]), fmin, fmax)


@pytest.mark.parametrize("summary", [bands, lambda result: band_power(result, 9, 11)])
def test_what_is_not_a_fit_is_refused(summary):
    for mistake in (make_fit().drop_vars("loadings"), np.zeros((9, 2))):
        with pytest.raises(InputError, match="Expected a fit"):
            summary(mistake)
