// Tells the server whether the layout that holds this component is on screen, more than its edge.
export function render({model, view}) {
  const observer = new IntersectionObserver((entries) => {
    model.seen = entries.at(-1).intersectionRect.height > 60
  }, {threshold: Array.from({length: 101}, (_, percent) => percent / 100)})
  observer.observe(view.parent.el)
  model.on("remove", () => observer.disconnect())
}
