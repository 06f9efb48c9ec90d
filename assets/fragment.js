// Shows markup from the server without making Bokeh lay out every plot again, as Panel's panes do.
export function render({model, el}) {
  const box = document.createElement("div")
  const draw = () => {
    const focused = box.getRootNode().activeElement?.dataset.action
    box.innerHTML = model.markup
    for (const button of box.querySelectorAll("button")) {
      if (button.dataset.action === focused) button.focus({preventScroll: true})
    }
  }
  box.addEventListener("click", (event) => {
    const action = event.target.closest("[data-action]")?.dataset.action
    if (action) model.send_msg(action)
  })
  model.on("markup", draw)
  model.on("msg:custom", (block) => el.scrollIntoView({block}))
  draw()
  return box
}
