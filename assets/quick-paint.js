// At every stroke and label, Bokeh asks the browser whether a CSS variable overrides the style.
// That is nearly half of a repaint, and this page sets no such variable.
const visuals = Bokeh.require("core/visuals/visual").VisualProperties?.prototype
if (visuals?._get_css_value) visuals._get_css_value = () => ""
