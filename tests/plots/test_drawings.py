from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lspca
from lspca.plots.axes import channel_regions
from lspca.plots.heads import row_drawing
from lspca.plots.heatmap import HeatmapAxes, loadings_drawing
from lspca.plots.layers import MAX_COLUMNS, envelope
from lspca.plots.maps import (
    NOT_KEPT,
    Band,
    component_maps,
    maps_drawing,
    matched_bands,
    ranked_bands,
    shared_tops,
    slow_drawing,
)
from lspca.plots.spectral import frequency_stability_drawing
from lspca.plots.trace_pages import traces_drawing
from lspca.recordings.electrodes.projection import flat_positions
from lspca.summaries.band_table import row_power
from lspca.summaries.fit_overview import overview

ALPHA = Band("Alpha", (9, 11))


@pytest.fixture(scope="module")
def spec():
    return lspca.spectrum(lspca.prepare(lspca.simulate_eeg(seconds=30)))


@pytest.fixture(scope="module")
def fit(spec):
    return lspca.fit(spec, d=2, s=8, eta=100, theta=0.6)


def pixels_at(drawing, positions):
    """The percentages that are painted at places on the first head; NaN where nothing is."""
    image, x, y, dw, dh = (each[0] for each in drawing.layers["colours"].columns.values())
    columns, rows = ((positions - [x, y]) / [dw, dh] * image.shape[::-1]).astype(int).T
    return np.where(image[rows, columns] < 0, np.nan, image[rows, columns])


def component_row(fit, band):
    return row_drawing(fit, component_maps([fit], band)[0], "lspca")


def component_tops(fits, band):
    return [each.limits[1] for each in component_maps(fits, band)[-1]]


def unveiled(drawing):
    veil = drawing.layers["not_kept"]
    return veil.columns["image"][0][0] <= veil.scale.limits[0]


def test_a_band_one_frequency_wide_stays_visible(fit):
    assert fit.sizes["frequency"] > 4 * MAX_COLUMNS
    narrow = lspca.reselect(fit, 1).copy(deep=True)
    narrow["loadings"].values[~narrow["selected"].values] = 0
    drawing = loadings_drawing(narrow)
    image = drawing.layers["loadings"].columns["image"][0]
    assert image.shape[1] == MAX_COLUMNS
    assert np.nanmax(image) == pytest.approx(float(abs(narrow["loadings"]).max()))
    (clear,) = np.flatnonzero(unveiled(drawing))
    assert np.nanmax(image[:, clear]) == np.nanmax(image)


@pytest.mark.parametrize(
    ("part", "take"), [("real", np.real), ("imaginary", np.imag), ("phase", np.angle)]
)
def test_zoomed_in_each_cell_is_one_loading_and_zeros_are_empty(fit, part, take):
    drawing = loadings_drawing(fit, part, window=(9, 11))
    columns, names = drawing.layers["loadings"].columns, np.array(drawing.y.names)
    cells = fit["loadings"].sel(
        frequency=slice(columns["x"][0], columns["x"][0] + columns["dw"][0])
    )
    expected = cells.sel(channel=names[names != ""][:64]).values.T.reshape(128, -1)
    np.testing.assert_allclose(
        columns["image"][0][names != ""], np.where(expected == 0, np.nan, take(expected)), atol=1e-6
    )


def test_no_power_is_painted_on_a_channel_without_a_loading(fit):
    painted = pixels_at(maps_drawing(fit, [ALPHA, ALPHA, ALPHA]), flat_positions(fit))
    power = lspca.band_power(fit, *ALPHA.limits).values
    assert painted.size > np.isnan(painted).sum() > 40
    np.testing.assert_allclose(
        painted, np.where(power, 100 * power / power.max(), np.nan), atol=2.5
    )


def test_left_is_on_the_left_and_the_back_is_below(fit):
    places = np.array([[-0.6, 0], [0.6, 0], [0, -0.8], [0, 0.8]])
    for band, place in ((Band("Theta", (5, 6.5)), 0), (ALPHA, 2)):
        every = lspca.reselect(fit, fit.sizes["frequency"])
        assert np.nanargmax(pixels_at(maps_drawing(every, [band]), places)) == place


def test_matched_maps_share_their_scale(fit):
    weaker = fit.assign(eigenvalues=fit["eigenvalues"] / 4)
    peaks = [
        np.nanmax(pixels_at(maps_drawing(weaker, [ALPHA], tops=tops), flat_positions(fit)))
        for tops in ([], shared_tops([(weaker, [ALPHA]), (fit, [ALPHA])]))
    ]
    assert peaks == pytest.approx([100, 25], rel=0.05)


def test_outside_the_kept_bands_a_map_shows_the_measured_power(fit):
    layers = maps_drawing(fit, [Band("", (20, 30))]).layers
    measured = fit["channel_power"].sel(frequency=slice(20, 30)).sum("frequency")
    np.testing.assert_allclose(layers["electrodes"].columns["value"], measured * fit.frequency_step)
    assert layers["captions"].columns["text"][0] == NOT_KEPT


def test_without_positions_there_are_bars():
    fit = lspca.fit(lspca.simulate(p=8, n=256, c=1), s=5, eta=50, theta=0.6)
    bars = maps_drawing(fit, [Band("Signal", (0.06, 0.24))]).layers["bars"].columns
    np.testing.assert_allclose(bars["value"], lspca.band_power(fit, 0.06, 0.24))


def test_no_trace_is_drawn_across_a_gap():
    x = lspca.simulate(p=5, n=256).isel(time=np.r_[0:100, 150:256])
    drawn = traces_drawing(x).layers["signals"].columns["x"]
    assert np.nanmax(np.diff(drawn)) == 1


@given(length=st.integers(1, 20_000), seed=st.integers(0, 99))
def test_thinning_keeps_the_extremes(length, seed):
    y = np.random.default_rng(seed).standard_normal(length)
    x, thinned = envelope(np.arange(length), y, most=100)
    assert len(thinned) <= 200
    assert (thinned.min(), thinned.max()) == (y.min(), y.max())
    np.testing.assert_array_equal(y[x], thinned)


@pytest.mark.parametrize("bad", [[], ["C3"]])
def test_bipolar_results_are_drawn_on_the_head_with_what_was_left_out(bad):
    x = lspca.prepare(lspca.simulate_eeg(seconds=20), reference="bipolar", bad_channels=bad)
    fit = lspca.fit(x, s=4, theta=0.6, background="aperiodic")
    layers = maps_drawing(fit, ranked_bands(overview(fit))[:1]).layers
    dots, crosses = layers["electrodes"].columns, layers["dropped"].columns
    assert dots["name"][dots["value"].argmax()].endswith(("-O1", "-O2"))
    assert dots["y"][dots["value"].argmax()] < -0.5
    assert crosses["text"] == ["×", "C3"][: 2 * len(bad)]
    assert all(-0.6 < at < -0.25 for at in crosses["x"])


def test_bands_side_by_side_are_paired_once_and_otherwise_borrowed(fit):
    row = overview(fit).lines[0].row

    def band(low, high, kind="rhythm"):
        return Band(f"{low}", (low, high), row._replace(peak=(low + high) / 2, kind=kind))

    ours, theirs = [band(8, 13), band(12, 13), band(20, 25)], [band(9, 11), band(21, 24, "muscle")]
    left, right = matched_bands([ours, theirs])
    assert [each.label for each in left] == ["8", "12", "", "20"]
    assert [each.label for each in right] == ["9", "", "21", ""]
    assert [each.is_kept_by(fit) for each in right] == [True, False, True, False]


def test_a_widespread_rhythm_is_called_so_on_its_map():
    rhythm = {"frequency": 6, "size": 10, "place": "widespread"}
    x = lspca.simulate_eeg(seconds=60, realistic=True, channels=19, rhythms=[rhythm])
    fit = lspca.fit(lspca.prepare(x, reference=None), s=4, theta=0.6, background="aperiodic")
    captions = maps_drawing(fit, ranked_bands(overview(fit))).layers["captions"]
    assert captions.columns["text"][0].startswith("Widespread")


def test_one_component_is_its_block_of_the_stack_and_a_missing_one_is_empty(fit):
    stack = loadings_drawing(fit)
    blocks = stack.layers["loadings"].columns["image"][0][np.array(stack.y.names) != ""]
    second, third = (loadings_drawing(fit, component=j) for j in (1, 2))
    np.testing.assert_array_equal(second.layers["loadings"].columns["image"][0], blocks[64:])
    assert np.isnan(third.layers["loadings"].columns["image"][0]).all()
    assert (second.y, list(second.layers)) == (third.y, list(third.layers))


def test_each_side_is_dimmed_where_it_keeps_nothing(spec, fit):
    for estimate in (fit, lspca.classical(spec, d=2, eta=30)):
        axes = HeatmapAxes.of(estimate)._replace(columns=10**6)
        clear = unveiled(loadings_drawing(estimate, component=0, axes=axes))
        np.testing.assert_array_equal(clear, estimate["selected"])


def test_many_rows_are_labelled_by_region_in_every_component(fit):
    columns = loadings_drawing(fit).y.columns
    labelled = [pair for pair in zip(columns["label"], columns["name"], strict=True) if pair[0]]
    assert [label for label, _ in labelled] == ["Frontal", "Central", "Parietal", "Occipital"] * 2
    assert labelled[:4] == labelled[4:]
    regions = channel_regions(fit)
    assert [regions[name] for name in ("Fz", "Cz", "Pz", "Oz")] == [it for it, _ in labelled[:4]]


def test_fits_with_other_channels_get_the_same_rows(fit):
    few = fit.isel(channel=slice(0, None, 4))
    axes = HeatmapAxes.of(few, fit)
    assert loadings_drawing(few, axes=axes).y == loadings_drawing(fit, axes=axes).y


@pytest.mark.parametrize(("p", "step"), [(24, 1), (50, 3)])
def test_without_positions_each_component_names_the_same_rows(p, step):
    fit = lspca.fit(lspca.simulate(p=p, n=256, c=1), d=2, s=5, eta=50, theta=0.6)
    named = [label for label in loadings_drawing(fit).y.labels if label]
    assert named == fit["channel"].values[::step].tolist() * 2


@pytest.mark.parametrize("background", ["flat", "aperiodic"])
def test_the_components_maps_add_up_to_the_bands_power(spec, background):
    fit = lspca.fit(spec, d=3, s=8, eta=100, theta=0.6, background=background)
    band = ranked_bands(overview(fit))[0]
    tops = component_tops([fit], band)
    drawing = component_row(fit, band)
    amplitudes = drawing.layers["electrodes"].columns["value"].reshape(3, -1)
    np.testing.assert_allclose((amplitudes**2).sum(axis=0), row_power(fit, band.row), rtol=1e-6)
    assert drawing.layers["titles"].columns["text"] == [f"Component {j}" for j in (1, 2, 3)]
    assert band.row.channels[0] in drawing.layers["captions"].columns["text"][0]
    assert len(drawing.layers["kept"].columns["x"]) == np.count_nonzero(amplitudes)
    assert np.isnan(pixels_at(drawing, flat_positions(fit))[amplitudes[0] == 0]).all()
    assert all(top / 1.7 < peak <= top for peak, top in zip(amplitudes.max(1), tops, strict=True))


def test_the_components_scales_are_round_and_hold_both_sides(spec, fit):
    tops = component_tops([fit, lspca.classical(spec, d=6)], ALPHA)
    assert len(tops) == 4
    assert {f"{top:e}"[:4] for top in tops} <= {"1.00", "1.50", "2.00", "3.00", "5.00", "7.00"}
    assert np.all(np.array(tops[:2]) >= component_tops([fit], ALPHA))


def test_maps_are_equal_only_if_their_values_are(fit):
    (first, _), (again, _) = component_maps([fit, fit], ALPHA)
    assert first == again != replace(first, values=first.values / 2)


def test_a_range_that_is_not_kept_has_one_map_in_the_same_figure(fit):
    kept, other = (component_row(fit, band) for band in (ALPHA, Band("", (20, 30))))
    assert other.layers["titles"].columns["text"] == ["As measured"]
    assert other.height == kept.height == 165
    assert [(name, each.kind, each.size) for name, each in other.layers.items()] == [
        (name, each.kind, each.size) for name, each in kept.layers.items()
    ]


def test_titles_over_bars_fit_a_narrow_column_and_no_axis_says_power():
    fit = lspca.fit(lspca.simulate(p=8, n=256, c=1), d=2, s=5, eta=50, theta=0.6)
    band, other = Band("", (0.0612, 0.2375)), Band("", (0.3051, 0.4012))
    low = component_row(fit, band)
    assert low.height == 165
    for drawing in (low, maps_drawing(fit, [band, other]), slow_drawing(fit)):
        lines = "\n".join(drawing.layers["titles"].columns["text"]).splitlines()
        assert max(map(len, lines)) <= 52
        assert drawing.y.label == ""


def test_a_headsets_map_has_no_hole(shared):
    x = lspca.prepare(lspca.read(shared / "tables/eeg-eye-state.csv", sfreq=128))
    drawing = maps_drawing(lspca.classical(x), [ALPHA])
    places = np.stack(np.meshgrid(*[np.linspace(-0.65, 0.65, 30)] * 2), -1).reshape(-1, 2)
    assert np.isfinite(pixels_at(drawing, places)).all()


def test_stability_shades_artefacts_grey(spec, fit):
    row = overview(fit).lines[0].row
    bands = [Band("", (9, 11), row._replace(kind="rhythm"))]
    bands.append(Band("", (30, 40), row._replace(kind="muscle")))
    found = lspca.stability(spec, fit, n_resamples=2)
    layers = frequency_stability_drawing(found, fit, bands).layers
    assert layers["bands"].columns["left"] == pytest.approx([9], abs=0.1)
    assert layers["artefacts"].columns["left"] == pytest.approx([30], abs=0.1)
    assert layers["artefacts"].colour == "faint"
