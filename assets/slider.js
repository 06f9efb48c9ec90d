// Runs when a slider's value changes, so that what needs no refit follows without the server.
// `name` is the slider's CSS class. A layer that follows the slider has it as its first tag.
const slider = cb_obj, value = slider.value

for (const layer of slider.document?.all_models ?? []) {
  const [follows, values, places] = layer.tags
  if (follows !== name) continue
  if (layer.glyph.color_mapper) {  // the ranks of the frequencies, of which the first η are not dimmed
    layer.glyph.color_mapper.setv({low: value - 1, high: value}, {sync: false})
    continue
  }
  let x = value
  if (values) {  // an axis that is not to scale
    const at = Math.max(values.findIndex((each) => each >= value - 1e-9), 1)
    const share = (value - values[at - 1]) / (values[at] - values[at - 1])
    x = places[at - 1] + share * (places[at] - places[at - 1])
  }
  const {data_source: source} = layer
  source.setv({data: {...source.data, x: [x, x, NaN]}}, {sync: false})
}

// Report the value once the slider rests. The user may have moved it during a server update.
clearTimeout(slider.resting)
slider.resting = setTimeout(() => { slider.shown = slider.value }, 300)
