import pytest
import xarray as xr

import lspca
from lspca.model.workflow import analyse, opening_settings
from lspca.summaries.comparison import describe_difference
from lspca.summaries.fit_overview import describe


@pytest.fixture(scope="module")
def real(shared):
    names = ("S001R01", "S001R02", "S002R02")
    return {name: analyse(shared / "edf" / f"{name}.edf").fit for name in names}


@pytest.mark.parametrize(
    ("p", "is_eeg", "given", "expected"),
    [
        (64, True, {}, (2, 8, None, 0.6)),
        (4, True, {}, (2, 4, None, 0.6)),
        (64, True, {"d": 10}, (10, 10, None, 0.6)),
        (64, True, {"s": 1}, (1, 1, None, 0.6)),
        (64, True, {"s": None, "eta": 5}, (2, None, 5, 0.6)),
        (64, False, {}, (1, None, None, None)),
    ],
)
def test_opening_settings_fit_the_data_and_what_was_given(p, is_eeg, given, expected):
    spec = xr.Dataset(coords={"channel": range(p)}, attrs={"is_eeg": is_eeg})
    assert opening_settings(spec, given) == dict(
        zip(("d", "s", "eta", "theta"), expected, strict=True)
    )


def test_settings_reach_each_stage_and_progress_only_rises():
    shares = []
    settings = {"prepare": {"tmax": 512}, "spectrum": {"n_tapers": 6}, "fit": {"s": 5, "eta": 9}}
    analysis = analyse(lspca.simulate(p=8), settings, lambda share, _: shares.append(share))
    for fit in (analysis.fit, analysis.classical):
        assert [fit.attrs[name] for name in ("n_samples", "n_tapers", "eta")] == [512, 6, 9]
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(1)


@pytest.mark.parametrize(("name", "peak"), [("S001R02", 10), ("S002R02", 11)])
def test_closed_eyes_lead_with_occipital_alpha(real, name, peak):
    (alpha,) = lspca.bands(real[name]).query("name == 'alpha'").itertuples()
    assert alpha.peak == pytest.approx(peak, abs=0.6)
    assert all(channel.startswith(("O", "PO")) for channel in alpha.channels[:4])
    assert describe(real[name]).startswith("Alpha, ")


def test_alpha_appears_when_the_eyes_close(real):
    eyes_open, eyes_closed = real["S001R01"], real["S001R02"]
    assert "alpha" not in describe(eyes_open).lower()
    assert "blinks" in describe(eyes_open)
    difference = describe_difference(eyes_open, eyes_closed, ("open", "closed"))
    assert difference.startswith("Alpha stands out only in closed.")
    power = [lspca.band_power(fit, 8, 13).sum() for fit in (eyes_open, eyes_closed)]
    assert power[1] > 5 * power[0]


def test_recordings_of_other_rates_and_caps_can_be_compared(real, shared):
    other = analyse(shared / "edf" / "Subject00_1.edf", {"read": {"tmax": 30}}).fit
    distance = lspca.subspace_distance(real["S001R02"], other)
    assert len(distance.attrs["channels"]) == 19
    assert 0 < distance.sel(frequency=10, method="nearest") < 2
