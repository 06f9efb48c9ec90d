import numpy as np
import pytest

from lspca.traces.digest import round_sensitivity
from tests.traces.signals import RATE, Pages, eeg


def test_a_page_reads_no_samples_but_those_around_it():
    pages = Pages(eeg(seconds=120, rhythms=[{"frequency": 10, "size": 30, "place": "O2"}]))
    before = pages(start=55, rebuilt=True)
    for recording in (pages.pager.raw, pages.pager.prepared):
        recording.values[abs(recording["time"].values - 60) > 11] = 1e9
    after = pages(start=55, rebuilt=True, gain=1)
    assert any(trace.rebuilt is not None for trace in before.traces)
    for old, new in zip(before.traces, after.traces, strict=True):
        np.testing.assert_array_equal(new.values, old.values)
        np.testing.assert_array_equal(new.rebuilt, old.rebuilt)


@pytest.mark.parametrize(
    ("reference", "rebuilt_in"),
    [
        ("average", "longitudinal transverse average analysed"),
        (None, "longitudinal transverse recorded analysed"),
        ("bipolar", "longitudinal analysed"),
        ("laplacian", "analysed"),
    ],
)
def test_the_reconstruction_lies_only_over_traces_of_its_own_reference(reference, rebuilt_in):
    pages = Pages(eeg(rhythms=[{"frequency": 10, "size": 30, "place": "O2"}]), reference=reference)
    for montage in pages.pager.montages:
        page = pages(montage=montage, rebuilt=True)
        pairs = [(t.values, t.rebuilt) for t in page.traces if t.rebuilt is not None]
        assert bool(pairs) == (montage in rebuilt_in.split())
        assert not pairs or min((a - b).std() / a.std() for a, b in pairs) < 0.8
    assert page.units == ("µV/cm²" if reference == "laplacian" else "µV")


def test_missing_samples_and_glitches_disturb_nothing_around_them():
    x = eeg()
    x.values[3 * RATE : 4 * RATE, 0] = np.nan
    x.values[7 * RATE, 1] = 700_000
    page = Pages(x, bad_channels=[])(montage="average")
    assert [span.text for span in page.left_out] == ["Rejected: missing values", "Rejected: glitch"]
    assert sum(np.isnan(trace.values).sum() for trace in page.traces) == RATE
    away = abs(page.times - 7) > 0.1
    assert max(np.nanmax(abs(trace.values[away])) for trace in page.traces) < 300
    assert not page.overshoot()


def test_the_gain_moves_in_round_steps():
    assert [round_sensitivity(50, step) for step in range(-3, 4)] == [15, 20, 30, 50, 70, 100, 150]
    assert (round_sensitivity(71), round_sensitivity(100), round_sensitivity(0.0031)) == (
        100,
        100,
        0.005,
    )
