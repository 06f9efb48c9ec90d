// Tells the server whether any of the layout that holds this component is on screen,
// and tells screen readers while that layout waits to be drawn.
export function render({model, view}) {
  const observer = new IntersectionObserver((entries) => {
    model.seen = entries.at(-1).isIntersecting
  })
  observer.observe(view.parent.el)
  const mark = () => { view.parent.el.ariaBusy = model.behind }
  mark()
  model.on("behind", mark)
  model.on("remove", () => observer.disconnect())
}
