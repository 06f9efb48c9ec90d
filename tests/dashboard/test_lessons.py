"""Each test follows the text of its lesson, claim by claim."""

import numpy as np
import pytest
import xarray as xr
from lspca_dashboard.state.choices import TABS, Viewpoint
from lspca_dashboard.state.lessons import LESSONS
from lspca_dashboard.tabs.explore.state import SourcesState
from lspca_dashboard.tabs.learn.state import set_scene

import lspca
from lspca.common.views import FitView
from lspca.model.tuning import information_criteria
from lspca.model.workflow import analyse
from lspca.plots.maps import planted_drawing
from lspca.recordings.electrodes.projection import flat_positions
from lspca.simulation.ground_truth import planted_shares
from lspca.summaries.band_table import by_power
from lspca.summaries.comparison import error_in_band

BY_TITLE = {lesson.title: lesson for lesson in LESSONS}
COMPONENT, MANY_CHANNELS, SPARSITY, SMOOTHING, SELECTION = LESSONS[:5]
EYES, DELTA = BY_TITLE["Eyes open and eyes closed"], BY_TITLE["Why raw power says delta"]
REFERENCE = BY_TITLE["The reference changes the map"]
BLINKS = BY_TITLE["Blinks look like slow activity"]
PATTERNS = BY_TITLE["Patterns that an EEG reader looks for"]


def recorded(scene):
    return scene.recipe.origin.load({}, None)


def play(scene, **changes):
    fit = {**scene.recipe.fit, **changes}
    return analyse(recorded(scene), {"prepare": scene.prepare, "fit": fit})


def rhythms(fit):
    """The rows of the rhythms that were found, by name."""
    rows = [row for row in by_power(lspca.bands(fit)) if row.is_peak and not row.is_artefact]
    assert len({row.name for row in rows}) == len(rows)
    return {row.name: row for row in rows}


def power_in(fit, low, high):
    return fit["channel_power"].sel(frequency=slice(low, high)).mean("frequency")


def in_band(fit):
    return fit.isel(frequency=lspca.truth(fit)["selected"].values)


def error(fit):
    return error_in_band(fit, lspca.truth(fit))


def weights(fit):
    """The squared loadings (frequency, channel) in the true band; channels 0 to 4 are signal."""
    return np.abs(in_band(fit)["loadings"].values[..., 0]) ** 2


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.title)
def test_a_lesson_is_short_and_sets_the_sliders(lesson):
    assert len(lesson.text.split()) < 100
    assert "simulated" in lesson.text
    assert lesson.tab in TABS
    assert len(lesson.scenes) in ((5,) if lesson is PATTERNS else (1, 2))
    if lesson.tab == "Explore":
        assert lesson.look_at in ("", "truth", "curves", "sources")
        assert all(scene.fit.keys() - {"eta"} == {"d", "s", "theta"} for scene in lesson.scenes)


def test_a_scene_opens_with_its_preparation_and_rule_and_its_link_repeats_it(
    workspace, loop, follow_link
):
    set_scene(workspace, REFERENCE, REFERENCE.scenes[1])
    shown = loop.settle(workspace).fit
    assert (shown.attrs["prepared"]["reference"], FitView(shown).rule) == (["C3"], "aperiodic")
    visitor = follow_link(workspace)
    xr.testing.assert_equal(visitor.main.result.fit, shown)
    assert visitor.choices.lesson is REFERENCE


def test_a_lesson_inherits_no_zoom_and_nothing_typed(workspace, loop):
    set_scene(workspace, MANY_CHANNELS, MANY_CHANNELS.scenes[0])
    loop.settle(workspace)
    workspace.update_view(zoom=(0.3, 0.4), rows=(8, 12), times=(10, 20), focus=(0.3, 0.35))
    workspace.update_settings("main", track={"window": 64})
    workspace.move("main", "s", 2)
    workspace.update(part="phase")
    set_scene(workspace, MANY_CHANNELS, MANY_CHANNELS.scenes[0])
    choices = workspace.choices
    assert (choices.view, choices.main.track, choices.part) == (Viewpoint(), {}, "modulus")
    assert loop.settle(workspace).values["s"] == 5


def test_three_rhythms_come_apart():
    fit = play(*COMPONENT.scenes).fit
    table = lspca.bands(fit)
    assert table["name"].tolist() == ["delta", "theta", "alpha"]
    place = dict(zip(fit["channel"].values, flat_positions(fit), strict=True))
    delta, theta, alpha = (place[channels[0]] for channels in table["channels"])
    assert delta[1] > 0.4
    assert theta[0] < -0.4
    assert alpha[1] < -0.4


def test_noise_channels_swamp_the_classical_estimate():
    few, many = map(play, MANY_CHANNELS.scenes)
    assert (few.fit.sizes["channel"], many.fit.sizes["channel"]) == (16, 128)
    assert weights(lspca.truth(many.fit))[:, 5:].max() == 0
    assert weights(many.classical).min() > 0
    assert weights(few.classical)[:, 5:].sum(axis=1).mean() == pytest.approx(0.1, abs=0.03)
    assert weights(many.classical)[:, 5:].sum(axis=1).mean() == pytest.approx(0.5, abs=0.05)
    assert 1.7 < error(many.classical) / error(few.classical) < 2
    assert (np.count_nonzero(weights(many.fit), axis=1) == 5).all()
    assert error(few.fit) < error(few.classical)
    assert error(many.fit) < error(many.classical) / 2


def test_too_few_and_too_many_channels_both_cost_accuracy():
    too_few, too_many = (play(scene).fit for scene in SPARSITY.scenes)
    strongest = np.argsort(weights(lspca.truth(too_few)).sum(axis=0))[-2:]
    assert weights(too_few)[:, strongest].sum(axis=1).mean() > 0.99
    assert (np.count_nonzero(weights(too_many)[:, 5:], axis=1) >= 15).all()
    assert error(play(SPARSITY.scenes[0], s=5).fit) < min(error(too_few), error(too_many))


def test_smoothing_steadies_the_channels():
    rough, smooth = (play(scene).fit for scene in SMOOTHING.scenes)
    assert (rough.attrs["theta"], smooth.attrs["theta"]) == (0, 0.6)
    changes = [np.diff(weights(fit) > 0, axis=0).any(axis=1).sum() for fit in (rough, smooth)]
    assert changes[1] < changes[0] / 2
    signal = in_band(lspca.truth(rough))["eigenvalues"].values[:, 0]
    is_weak, has_noise = signal < np.median(signal), weights(rough)[:, 5:].any(axis=1)
    assert has_noise[is_weak].mean() > max(0.5, has_noise[~is_weak].mean())
    assert error(smooth) < error(rough)


def test_bic_finds_the_true_band():
    too_many, chosen = (play(scene).fit for scene in SELECTION.scenes)
    truth = lspca.truth(chosen)["selected"]
    assert (truth.sum(), truth.size, too_many.attrs["eta"]) == (205, 512, 400)
    criteria = information_criteria(too_many)
    assert (criteria["bic"] >= criteria["aicc"]).all()
    assert (criteria["aicc"] >= criteria["aic"]).all()
    blur = chosen.attrs["bandwidth"] / chosen.attrs["frequency_step"]
    assert criteria.attrs["eta"] == pytest.approx(205, abs=blur)
    (band,) = lspca.bands(chosen).itertuples()
    assert (band.fmin, band.fmax) == pytest.approx((0.05, 0.25), abs=0.005)


def test_alpha_comes_with_closed_eyes_and_beta_stays():
    closed, opened = (rhythms(play(scene).fit) for scene in EYES.scenes)
    assert (closed.keys(), opened.keys()) == ({"alpha", "beta"}, {"beta"})
    for row, peak, place in (
        (closed["alpha"], 10, "POz"),
        (closed["beta"], 20, "C3"),
        (opened["beta"], 20, "C3"),
    ):
        assert (row.peak, row.channels[0]) == (pytest.approx(peak, abs=0.5), place)
    captions = planted_drawing(recorded(EYES.scenes[0])).layers["captions"].columns["text"]
    assert [caption.split(", ")[0] for caption in captions[:2]] == ["POz", "C3"]


def test_most_power_says_delta_where_nothing_was_planted():
    flat, above = (play(scene).fit for scene in DELTA.scenes)
    assert min(each["fmin"] for each in recorded(DELTA.scenes[0]).truth["rhythms"]) > 8
    assert power_in(flat, 1.5, 2.5).median() > 5 * power_in(flat, 19, 21).median()
    rows = by_power(lspca.bands(flat))
    assert (rows[0].name, rows[0].is_peak) == ("delta", False)
    assert max(row.fmax for row in rows) < 13
    assert lspca.bands(above)["name"].tolist() == ["alpha", "beta"]


def test_a_rhythm_under_the_reference_shows_everywhere_else():
    average, against_c3 = (rhythms(play(scene).fit) for scene in REFERENCE.scenes)
    assert (average["beta"].channels[0], average["beta"].is_widespread) == ("C3", False)
    assert against_c3["beta"].is_widespread
    x = recorded(REFERENCE.scenes[0])
    place = dict(zip(x["channel"].values, flat_positions(x), strict=True))
    assert np.linalg.norm(place[against_c3["beta"].channels[0]] - place["C3"]) > 0.8
    assert average["alpha"].channels[0] == against_c3["alpha"].channels[0] == "POz"


def test_blinks_take_the_answer_until_they_are_removed():
    x, forehead = recorded(BLINKS.scenes[0]), ["Fp1", "Fp2"]
    times = x.truth["blinks"]["times"]
    assert (len(times), np.diff(times).sum() / 60) == (15, pytest.approx(0.1, abs=0.02))
    heights = [np.ptp(x.sel(time=slice(*span), channel="Fp1").values) for span in times]
    assert np.median(heights) == pytest.approx(150, rel=0.15)
    blinking, clean = (play(scene).fit for scene in BLINKS.scenes)
    (band,) = by_power(lspca.bands(blinking))
    assert (band.fmax < 4, sorted(band.channels[:2])) == (True, forehead)
    assert (power_in(clean, 1, 4) / power_in(blinking, 1, 4)).sel(channel=forehead).max() < 0.2
    left = by_power(lspca.bands(clean))[0]
    assert not left.is_peak
    assert not any(name.startswith(("Fp", "AF")) for name in left.channels[:4])
    for scene in BLINKS.scenes:
        table = lspca.bands(play(scene, background="aperiodic").fit)
        assert table.query("kind == 'rhythm'")["peak"].min() > 8


@pytest.mark.parametrize(
    ("number", "finding", "side", "measures"),
    [
        (0, "periodic discharges", "left", {"peak": pytest.approx(1, abs=0.1)}),
        (1, "rhythmic delta", "both", {"peak": pytest.approx(2, abs=0.2)}),
        (2, "evolving rhythm", "right", {"start": pytest.approx(60, abs=5)}),
        (3, "diffuse slowing", "both", {}),
        (4, "suppression", "both", {"amplitude": pytest.approx(5, abs=5)}),
    ],
)
def test_the_review_opens_with_the_pattern_of_each_scene(number, finding, side, measures):
    x = recorded(PATTERNS.scenes[number])
    first = lspca.review(x).iloc[0]
    assert (first["finding"], first["side"]) == (finding, side)
    assert {name: first[name] for name in measures} == measures


def test_the_traces_open_where_the_rhythm_begins_to_evolve(workspace):
    set_scene(workspace, PATTERNS, scene := PATTERNS.scenes[2])
    (planted,) = recorded(scene).truth["patterns"]
    assert (planted["start"], planted["frequency"], planted["drift_to"]) == (60, 7, 4)
    assert 55 < workspace.view.display.start < 60


def test_components_mix_two_sources_that_the_sources_part(workspace, loop):
    lesson = BY_TITLE["Components are not sources"]
    set_scene(workspace, lesson, *lesson.scenes)
    state = workspace.state(SourcesState)
    result = loop.settle(workspace)
    truth, found, channels = result.data.raw.truth, state.found, result.view.channels
    planted = [(each["frequency"], each["place"]) for each in truth["rhythms"]]
    assert planted == [(10, "P1"), (10.2, "P2")]
    assert rhythms(result.fit).keys() == {"alpha"}

    def unit(rows):
        return rows / np.linalg.norm(rows, axis=1, keepdims=True)

    signed = np.array([list(each["pattern"].values()) for each in truth["rhythms"]])
    left, right = unit(signed - signed.mean(axis=1, keepdims=True))
    assert abs(left @ right) > 0.4
    fields = unit(np.sqrt([share for _, share in planted_shares(truth)]))
    components = np.array([each.values for each in found.components])
    at_both = components[:, np.isin(channels, ["P1", "P2"])]
    assert (at_both.min(axis=1) > 0.8 * components.max(axis=1)).all()
    assert (unit(components) @ fields.T).max() < 0.9
    assert sorted(found.view.channels_of(n)[0] for n in found.trusted) == ["P1", "P2"]
    assert ((unit(abs(found.view.patterns[found.trusted])) @ fields.T).max(axis=0) > 0.97).all()
