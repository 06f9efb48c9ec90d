"""Each test follows the text of its lesson, claim by claim."""

import numpy as np
import pytest
from lspca_dashboard.state.lessons import LESSONS

import lspca
from lspca.model.tuning import information_criteria
from lspca.model.workflow import analyse
from lspca.recordings.electrodes.layout import flat_positions
from lspca.summaries.comparison import error_in_band

COMPONENT, MANY_CHANNELS, SPARSITY, SMOOTHING, SELECTION = LESSONS
SIMULATORS = {"paper": lspca.simulate, "eeg": lspca.simulate_eeg}


def play(scene, **changes):
    recording = SIMULATORS[scene.example](**scene.simulation)
    return analyse(recording, {"fit": {**scene.fit, **changes}})


def in_band(fit):
    return fit.isel(frequency=lspca.truth(fit)["selected"].values)


def error(fit):
    return error_in_band(fit, lspca.truth(fit))


def weights(fit):
    """The squared loadings (frequency, channel) in the true band; channels 0 to 4 are signal."""
    return np.abs(in_band(fit)["loadings"].values[..., 0]) ** 2


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.title)
def test_a_lesson_is_short_and_sets_every_slider(lesson):
    assert len(lesson.text.split()) < 100
    assert "simulated" in lesson.text
    assert lesson.look_at in ("maps", "loadings", "curves")
    assert len(lesson.scenes) in (1, 2)
    assert all(scene.fit.keys() == {"d", "s", "eta", "theta"} for scene in lesson.scenes)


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
