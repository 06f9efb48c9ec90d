"""The least that a Panel page can take to answer: one slider and one label."""

import panel as pn
import panel_material_ui as pmui

if pn.state.served:
    slider = pmui.IntSlider(label="Slider", end=100, css_classes=["control-s"])
    label = pn.pane.HTML(pn.bind('<span class="fit-status">d = {}</span>'.format, slider))
    pmui.Page(main=[slider, label]).servable()
