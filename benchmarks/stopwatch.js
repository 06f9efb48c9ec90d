// Times one key press: when the server's answer arrives, and when the heatmap and the last plot
// have been painted.
window.timeNextKey = (status) => new Promise((resolve) => {
  const QUIET = 200 // milliseconds without a paint; plots out of sight follow later than this
  const root = status.getRootNode(), selector = `.${status.classList[0]}`
  const text = () => root.querySelector(selector).textContent
  const socket = window.lastSocket
  const plot = Bokeh.require("models/plots/plot_canvas").PlotView.prototype, paint = plot._actual_paint
  const before = text(), times = {}, frames = []
  let timer = null

  const onMessage = ({data}) => frames.push([performance.now(), data.byteLength ?? data.length])
  const finish = () => {
    plot._actual_paint = paint
    observer.disconnect()
    socket.removeEventListener("message", onMessage)
    const answer = frames.filter(([time]) => time <= times.painted)
    const [arrived] = answer.reduce((a, b) => (b[1] > a[1] ? b : a))
    const bytes = answer.reduce((sum, [, size]) => sum + size, 0)
    const since = (time) => time - times.key
    resolve({total: since(times.painted), heatmap: since(times.heatmap), server: since(arrived), bytes})
  }
  // A task queued from an animation frame runs once that frame is on screen.
  const changed = () => requestAnimationFrame(() => setTimeout(() => {
    if (text() === before) return
    times.painted = performance.now()
    clearTimeout(timer)
    timer = setTimeout(finish, QUIET)
  }))
  const observer = new MutationObserver(changed)
  observer.observe(root, {childList: true, subtree: true, characterData: true})
  plot._actual_paint = function() {
    paint.call(this)
    if (this.model.name === "lspca-loadings") setTimeout(() => { times.heatmap ??= performance.now() })
    changed()
  }
  socket.addEventListener("message", onMessage)
  addEventListener("keydown", (event) => { times.key = event.timeStamp }, {once: true, capture: true})
})

// Playwright's own wait for a selector looks only twice a second.
window.whenPainted = (selectors) => new Promise((resolve) => {
  const find = (node, selector) => {
    if (node.matches?.(selector)) return node
    for (const child of [node.shadowRoot ?? [], ...node.children].flat()) {
      const found = find(child, selector)
      if (found) return found
    }
  }
  const looking = setInterval(() => {
    const found = selectors.split(" ").reduce((node, each) => node && find(node, each), document)
    if (!(found?.offsetWidth && found.checkVisibility({visibilityProperty: true}))) return
    clearInterval(looking)
    requestAnimationFrame(() => setTimeout(resolve))
  }, 20)
})

const send = WebSocket.prototype.send
WebSocket.prototype.send = function(data) {
  window.lastSocket = this
  send.call(this, data)
}
