import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

import lspca
from lspca.common.errors import InputError
from lspca.group.comparison import comparison_of
from lspca.group.view import GroupView
from lspca.plots.dots import people_drawing, person_at
from lspca.plots.groups import closest_topics, differences_drawing, group_spectra_drawing
from lspca.simulation.population import Population
from lspca.summaries.groups import topics
from tests.group.people import spectra

STRONG = Population(seconds=20, channels=19, size=8)
AGES = [31, 58, 44, 62, 25, 49, 37, 55, 28, 66, 41, 52]
TABLE = pd.DataFrame(
    {
        "two": ["<b>ill"] * 6 + ["well"] * 6,
        "three": ["a"] * 4 + ["b"] * 4 + ["c"] * 4,
        "dose": [9.5, 8, 10, 11, 9, 12, 1, 2, 0.5, 3, 1.5, 2.5],
        "age": AGES,
        "who": [*"pqrstu"] * 2,
        "arm": [*"xxxyyy"] * 2,
    }
)
DESIGNS = {
    "two": {"by": "two"},
    "adjusted": {"by": "two", "adjust": ["age"]},
    "paired": {"by": "two", "person": "who"},
    "three": {"by": "three"},
    "number": {"by": "dose", "adjust": ["age"]},
    "interaction": {"by": ["two", "arm"], "person": "who"},
    "slopes": {"by": ["age", "arm"]},
}


@cache
def study(design):
    people = spectra(range(6), STRONG) + spectra(range(6, 12))
    return lspca.fit_study(people, TABLE, **DESIGNS[design], s=4, theta=0.6, permutations=200)


def first_row(design):
    view = GroupView(study(design))
    found = [each for each in topics(view, lspca.bands(view.data)) if each.difference]
    return view, view.levels, (found or closest_topics(view))[0]


def measured(topic, measure, values):
    row = topic.difference._replace(part=measure, measure=measure, values=list(values))
    return topic._replace(part=measure, difference=row)


def dots_of(drawing):
    own = (each.columns for each in drawing.layers.values() if each.kind == "points")
    return pd.concat(map(pd.DataFrame, own)).set_index("name")


def ends(layer):
    """The (x, y) at the start and the end of each stroke."""
    points = np.column_stack([layer.columns["x"], layer.columns["y"]])
    stops = np.flatnonzero(np.isnan(points[:, 0]))
    return points[np.r_[0, stops[:-1] + 1]], points[stops - 1]


@pytest.mark.parametrize("design", DESIGNS)
def test_the_dots_are_the_tested_values_and_the_model_has_the_rows_difference(design):
    view, levels, topic = first_row(design)
    row, drawing = topic.difference, people_drawing(view, levels, topic)
    scaled = np.log if row.measure.endswith(("height", "background")) else np.asarray
    dots = dots_of(drawing).reindex(map(str, view.names))
    np.testing.assert_allclose(scaled(dots["y"]), row.values)
    strokes = [ends(each) for name, each in drawing.layers.items() if name.startswith("model")]
    starts, stops = map(np.vstack, zip(*strokes, strict=True))
    drawn = scaled(starts[:, 1])
    if design in ("number", "slopes"):
        drawn = (scaled(stops[:, 1]) - drawn) / (stops[:, 0] - starts[:, 0])
    weights = {1: [1], 2: [1, -1], 4: [1, -1, -1, 1]}[len(drawn)]
    assert drawn @ weights == pytest.approx(row.difference)
    joins = np.isnan(drawing.layers["pairs"].columns["x"]).sum()
    assert joins == 6 * ("person" in DESIGNS[design])
    assert ("the dots are not adjusted" in drawing.key) == ("adjust" in DESIGNS[design])


@pytest.mark.parametrize("design", ["paired", "number"])
def test_negative_values_are_drawn_and_clicked_and_missing_ones_left_out(design):
    view, levels, topic = first_row(design)
    topic = measured(topic, "exponent", [np.nan, *np.linspace(-2, 1, 11)])
    drawing = people_drawing(view, levels, topic)
    dots = dots_of(drawing)
    assert (len(dots), drawing.y.label) == (11, "Aperiodic exponent")
    assert drawing.y.limits[0] < -2 < 1 < drawing.y.limits[1]
    assert person_at(view, levels, topic, *dots.loc["1"]) == "1"
    assert person_at(view, levels, topic, dots.loc["1", "x"], 9) is None


@pytest.mark.parametrize(
    ("design", "names"),
    [
        ("paired", ["<b>ill (6)", "well (6)"]),
        ("three", ["a (4)", "b (4)", "c (4)"]),
        ("number", ["dose > 3 (6)", "dose ≤ 3 (6)"]),
        ("interaction", ["x, <b>ill (3)", "- - x, well (3)", "y, <b>ill (3)", "- - y, well (3)"]),
    ],
)
def test_the_spectra_are_named_with_their_people(design, names):
    view = GroupView(study(design))
    layers = group_spectra_drawing(view, view.levels, None).layers.values()
    assert [each.columns["text"][0] for each in layers if each.kind == "labels"] == names


def test_a_map_marks_the_rows_channels_and_paints_only_what_channels_have():
    view, levels, topic = first_row("two")
    layers = differences_drawing(view, levels, [topic]).layers
    electrodes = pd.DataFrame(layers["electrodes"].columns)
    marked = electrodes.merge(pd.DataFrame(layers["marked"].columns))
    assert set(marked["name"]) == set(topic.channels) >= {"C3"}
    assert electrodes.set_index("name")["value"].idxmax() == "C3"
    layers = differences_drawing(view, levels, [measured(topic, "frequency", AGES)]).layers
    assert layers["colours"].columns["image"][0].max() < 0
    assert len(layers["marked"].columns["x"]) == len(topic.channels)


def test_a_study_is_saved_and_exported(tmp_path):
    lspca.save(study("adjusted"), tmp_path / "study.nc")
    loaded = lspca.load(tmp_path / "study.nc")
    assert loaded.identical(study("adjusted"))
    for what, name in {"effects": "e.csv", "people": "p.tsv", "settings": "s.json"}.items():
        lspca.export(loaded, tmp_path / name, what)
    effects = lspca.effects(loaded)["effect"].tolist()
    assert effects
    assert pd.read_csv(tmp_path / "e.csv")["effect"].tolist() == pytest.approx(effects)
    assert pd.read_csv(tmp_path / "p.tsv", sep="\t")["age"].tolist() == AGES
    assert json.loads((tmp_path / "s.json").read_bytes())["compare_groups"]["permutations"] == 200
    with pytest.raises(InputError, match=f"row must be from 0 to {len(effects) - 1}"):
        lspca.plots.effect(loaded, 99)


def test_a_report_without_a_difference_draws_the_closest_test(tmp_path):
    comparison = comparison_of(GroupView(study("interaction")))
    assert not comparison.differences
    lspca.report(study("interaction"), tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text("utf-8")
    assert "<h1>two × arm, 12 recordings</h1>" in text
    assert "<h2>Smallest p (no finding): " in text
    assert "<li>Too few people" in text
    assert "Where they differ" not in text
    assert "<b>" not in text
