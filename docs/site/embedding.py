"""HoloViews plots in the gallery's pages."""

import textwrap
from typing import Any

import holoviews as hv
from bokeh.embed import components


def holoviews_plot(block: Any, state: dict[str, Any], settings: Any) -> str:
    """Embed the plot that ends an example's block, as a notebook would show it."""
    plot = state["example_globals"].get("___")  # the value of the last expression
    if not isinstance(plot, hv.core.Dimensioned):
        return ""
    state["example_globals"]["___"] = None  # shown once, and not as text too
    script, place = components(hv.render(plot, backend="bokeh"))
    html = f'<div style="overflow-x: auto; background: white">{place}</div>\n{script}'
    return f"\n.. raw:: html\n\n{textwrap.indent(html, '    ')}\n"
