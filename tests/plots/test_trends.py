import holoviews as hv
import numpy as np
import pytest

from lspca.clinical.view import ReviewView
from lspca.plots.overlay import to_holoviews
from lspca.plots.trends import trend_drawings, trend_sheets
from tests.results.by_hand import make_review


def drawn(review, **options):
    return trend_drawings(ReviewView(review), **options)


def test_the_hemispheres_share_a_scale_and_all_share_the_time_axis():
    drawings = drawn(make_review(), cursor=12.0)
    assert list(drawings) == ["left", "right", "amplitude", "slow_over_fast"]
    assert drawings["left"].layers["power"].scale == drawings["right"].layers["power"].scale
    assert {each.x.limits for each in drawings.values()} == {(0, 120)}
    assert all(each.layers["cursor"].columns["x"][0] == 12 for each in drawings.values())
    amplitude = drawings["amplitude"]
    assert amplitude.y.log
    assert [amplitude.layers[side].colour for side in ("left", "right")] == ["left", "right"]
    assert (
        amplitude.layers["right"].columns["y"].max()
        > 100
        > amplitude.layers["left"].columns["y"].max()
    )


@pytest.mark.parametrize("zoom", [None, (60.0, 80.0)])
def test_one_loud_step_of_many_is_drawn_at_its_time_and_frequency(zoom):
    columns = drawn(make_review(steps=1500), zoom=zoom)["right"].layers["power"].columns
    cells, x, y, dw, dh = (columns[name][0] for name in ("image", "x", "y", "dw", "dh"))
    row, column = np.unravel_index(cells.argmax(), cells.shape)
    assert cells.max() == pytest.approx(40)
    assert y + (row + 0.5) * dh / len(cells) == pytest.approx(6)
    assert x + (column + 0.5) * dw / cells.shape[1] == pytest.approx(70, abs=0.3)


def test_events_and_patterns_are_marked_on_their_own_side_and_the_background_is_not():
    drawings = drawn(make_review())
    starts = {
        name: [each.layers[tier].columns["left"] for tier in ("event", "pattern")]
        for name, each in drawings.items()
    }
    assert (starts["left"], starts["right"]) == ([[], [10]], [[61.5], []])
    assert starts["amplitude"] == [[61.5], [10]]
    assert drawings["left"].layers["notes"].columns["text"] == ["rhythmic delta"]


def test_a_hemisphere_without_electrodes_a_single_step_and_no_places_are_drawn():
    half = make_review(steps=1)
    for name in ("spectrogram", "trend_amplitude", "slow_over_fast"):
        half[name][0] = np.nan
    assert drawn(half)["left"].title.endswith("(no electrodes)")
    assert drawn(half)["left"].layers["notes"].columns["text"] == []
    unplaced = make_review([], hemispheres=["all"])
    assert list(drawn(unplaced)) == ["all", "amplitude", "slow_over_fast"]
    for review in (half, unplaced):
        (sheet,) = trend_sheets(ReviewView(review))
        assert sheet.png().startswith(b"\x89PNG")
    for drawing in drawn(half).values():
        assert hv.render(to_holoviews(drawing), backend="bokeh").select_one({"name": "cursor"})
