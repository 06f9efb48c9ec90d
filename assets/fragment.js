// Shows markup from the server without making Bokeh lay out every plot again, as Panel's panes do.
export function render({model, el}) {
  const box = document.createElement("div")
  const draw = () => {
    const focused = box.getRootNode().activeElement?.dataset.action
    const isUnfolded = box.querySelector("details")?.open
    box.innerHTML = model.markup
    if (isUnfolded !== undefined) box.querySelector("details")?.toggleAttribute("open", isUnfolded)
    for (const button of focused ? box.querySelectorAll("button") : []) {
      if (button.dataset.action === focused) button.focus({preventScroll: true})
    }
  }
  // Several times, as the plots around it may still be taking their places. The user can stop it.
  const reveal = () => {
    const timers = Array.from({length: model.scrolls}, (_, count) => setTimeout(() => {
      if (model.reveals) el.scrollIntoView({block: "nearest"})
    }, 700 * count))
    for (const type of ["wheel", "pointerdown", "keydown"]) {
      addEventListener(type, () => timers.slice(1).forEach(clearTimeout), {capture: true, once: true})
    }
  }
  box.addEventListener("click", (event) => {
    const action = event.target.closest("[data-action]")?.dataset.action
    if (action) model.send_msg(action)
  })
  model.on("markup", draw)
  model.on("reveals", reveal)
  draw()
  if (model.reveals) reveal()
  return box
}
