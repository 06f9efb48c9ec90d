import numpy as np
import pytest

import lspca
from lspca.plots.trace_pages import page_drawing
from lspca.preparing.cleaning import Filters
from lspca.traces.pager import Display
from tests.traces.signals import RATE, Pages, eeg


def test_it_opens_on_ten_seconds_of_the_double_banana_with_its_chains_grouped():
    pages = Pages(eeg())
    page = pages()
    assert (page.window, page.grid, page.units) == ((0, 10), 1, "µV")
    assert list(pages.traces())[:5] == ["Fp1-F7", "F7-T7", "T7-P7", "P7-O1", "Fp2-F8"]
    sides = (["left"] * 4 + ["right"] * 4) * 2
    assert [trace.kind for trace in page.traces] == [*sides, "signals", "signals"]
    assert np.flatnonzero(np.diff(page.baselines) > 1).tolist() == [3, 7, 11, 15]
    across = pages.traces(montage="transverse")
    kinds = [across[name].kind for name in ("F3-Fz", "Fp1-Fp2", "Fz-F4")]
    assert kinds == ["left", "signals", "right"]


def test_each_montage_draws_what_its_name_says():
    x = eeg(mains=50)
    pages, filtered = Pages(x, notch=50, bad_channels=["C4"]), x.copy()
    Filters(RATE, 1.0, 50.0, False).apply(filtered.values.T)
    on_page = filtered.isel(time=slice(10 * RATE, 20 * RATE))
    o1, p7 = on_page.sel(channel="O1"), on_page.sel(channel="P7")
    average = o1 - on_page.drop_sel(channel="C4").mean("channel")
    for montage, name, expected in [
        ("longitudinal", "P7-O1", p7 - o1),
        ("transverse", "P7-O1", p7 - o1),
        ("recorded", "O1", o1),
        ("average", "O1", average),
        ("analysed", "O1", average),
    ]:
        drawn = pages.traces(start=10, montage=montage)[name]
        np.testing.assert_allclose(drawn.values, expected, atol=0.05)


@pytest.mark.parametrize(
    ("name", "montage", "units"),
    [
        ("tables/macrodata.csv", "analysed", "SD"),
        ("fif/preproc_S1.fif", "longitudinal", "µV"),
        ("edf/chb01_01_sample.edf", "recorded", "µV"),
        ("bdf/biosemi_64.bdf", "longitudinal", "µV"),
        ("tables/muse_lsl.csv", "recorded", "µV"),
    ],
)
def test_other_kinds_of_recording_are_drawn_in_every_montage(shared, name, montage, units):
    pages = Pages(lspca.read(shared / name))
    page, pager = pages(), pages.pager
    assert (pager.resolved(Display()).montage, page.units) == (montage, units)
    assert page.negative_up == (units == "µV")
    assert len(page.breaks) == (9 if "fif" in name else 0)
    assert ("average" in pager.montages) == ("chb" not in name and "macro" not in name)
    for each in pager.montages:
        for number in range(len(pager.sets(each))):
            page = pages(montage=each, channel_set=number)
            assert page_drawing(page).x.limits[0] == page.window[0]
        page = pages(montage=each)
        drawn = [page.swing(t, t.values) for t in page.traces if t.kind != "rejected"]
        assert 0.03 < np.median(np.nanstd(drawn, axis=1)) < 1
