import numpy as np
import pytest

import lspca
from lspca.model.criteria import suggested_d
from lspca.model.tuning import information_criteria
from lspca.plots.tuning_curves import (
    criteria_drawing,
    scree_drawing,
    theta_at,
    theta_places,
    validation_drawing,
)


@pytest.fixture(scope="module")
def spec():
    return lspca.spectrum(lspca.prepare(lspca.simulate_eeg(seconds=20)))


@pytest.fixture(scope="module")
def tuning():
    return lspca.tune(lspca.simulate(p=8, n=256, c=1))


def place(drawing, name):
    return drawing.layers[name].columns["x"][0]


def test_the_scree_marks_a_suggestion_that_is_not_the_slider(spec):
    fit = lspca.fit(spec, d=7, s=8, eta=20, theta=0.6)
    drawing = scree_drawing(fit)
    assert place(drawing, "current") == 7 != place(drawing, "suggested") == suggested_d(fit)


@pytest.mark.parametrize("background", ["flat", "aperiodic"])
def test_each_rule_has_named_criteria_with_a_visible_minimum(spec, background):
    criteria = information_criteria(lspca.fit(spec, s=4, theta=0.6, background=background))
    drawing = criteria_drawing(criteria, 30)
    assert place(drawing, "minimum") == criteria["bic"].idxmin()
    assert (place(drawing, "current"), place(drawing, "suggested")) == (30, criteria.attrs["eta"])
    texts = [each.columns["text"] for each in drawing.layers.values() if each.kind == "labels"]
    assert texts == [["AIC"], ["AICc"], ["BIC"]]
    bic = drawing.layers["bic"].columns
    assert bic["x"][np.nanargmin(bic["y"])] == place(drawing, "minimum")
    assert min(bic["y"][[0, -1]]) > 0.2 * drawing.y.limits[1]
    assert criteria_drawing(criteria, 0).x == drawing.x


def test_an_old_tuning_with_only_the_evidence_is_drawn(spec):
    criteria = information_criteria(lspca.fit(spec, s=4, theta=0.6, background="aperiodic"))
    assert "evidence" in criteria_drawing(criteria[["evidence"]]).layers


def test_thetas_curve_shows_where_it_pools(tuning):
    strong = tuning.isel(theta=slice(4)).assign_coords(theta=[0.6, 0.95, 0.96, 0.99])
    layers = validation_drawing(strong, "theta", 0.6).layers
    tried = layers["tried"].columns
    assert layers["pooled"].columns["left"] == [tried["x"][1]]
    assert ["pooled" in text for text in tried["text"]] == [False, False, True, True]


@pytest.mark.parametrize("theta", [0, 0.35, 0.95, 1])
def test_theta_has_one_place_on_an_axis_that_stays(tuning, theta):
    drawing = validation_drawing(tuning, "theta", theta)
    assert drawing.x == validation_drawing(tuning, "theta").x
    assert place(drawing, "current") == np.interp(theta, *theta_places(tuning))
    assert theta_at(tuning, place(drawing, "current"), 0.05) == theta
