import json
import subprocess
import sys

from bokeh.document import Document
from bokeh.models import LinearAxis, Plot
from bokeh.themes import Theme
from lspca_dashboard.hosting.patches import remember_defaults

# In a process of its own, as remembering cannot be undone.
BEFORE_AND_AFTER = """
import json, re
from bokeh.core.json_encoder import serialize_json
from bokeh.core.serialization import Serializer
from bokeh.plotting import figure
from lspca_dashboard.hosting.patches import remember_defaults

def spelled():
    plot = figure(tools="hover,box_zoom,box_select")
    plot.line([1, 2], [3, 4])
    plot.text([1], [2], ["a"])
    models = [each.properties_with_values(include_undefined=True) for each in plot.references()]
    sent = serialize_json(Serializer(deferred=False).encode(plot))
    return [anonymous(sent), *sorted(map(anonymous, models))]

anonymous = lambda value: re.sub(r"p\\d{4,}|0x\\w+", "", str(value))
before = spelled()
remember_defaults()
print(json.dumps([before, spelled(), spelled()]))
"""


def test_a_figure_has_the_same_values_as_with_plain_bokeh():
    printed = subprocess.check_output([sys.executable, "-c", BEFORE_AND_AFTER])
    before, learning, remembering = json.loads(printed)
    assert len(before) > 30
    assert before == learning == remembering


def test_models_share_no_container_and_still_report_changes_to_one():
    remember_defaults()
    first, second, third = Plot(), Plot(), Plot()
    changes = []
    second.on_change("tags", lambda attr, old, new: changes.append(list(new)))
    second.tags.append("mine")
    assert (first.tags, second.tags, third.tags, Plot().tags) == ([], ["mine"], [], [])
    assert changes == [["mine"]]


def test_a_theme_applies_to_its_own_document_alone():
    remember_defaults()
    usual = LinearAxis().axis_line_width
    themed = LinearAxis()
    document = Document(theme=Theme(json={"attrs": {"Axis": {"axis_line_width": usual + 5}}}))
    document.add_root(themed)
    assert (themed.axis_line_width, LinearAxis().axis_line_width) == (usual + 5, usual)
