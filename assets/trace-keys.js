// Sends the trace viewer's keys while it is on screen, unless they belong to what has the focus.
const KEYS = {
  ArrowLeft: "turn:-1", ArrowRight: "turn:1", PageUp: "turn:-1", PageDown: "turn:1",
  ArrowUp: "gain:1", ArrowDown: "gain:-1", "+": "gain:1", "=": "gain:1", "-": "gain:-1",
  Home: "first", End: "last", r: "rebuilt", Delete: "reject", Escape: "cancel",
}
const SHIFTED = {
  ArrowLeft: "turn:-0.1", ArrowRight: "turn:0.1", ArrowUp: "scroll:-1", ArrowDown: "scroll:1",
  "+": "gain:1", R: "rebuilt",
}
const FIELDS = "input, textarea, select, [contenteditable], [role=slider], [role=combobox]," +
  "[role=listbox], [role=menu], [role=dialog]"
const LEAST_IN_VIEW = 200 // pixels; scrolled further away, the arrows scroll the page again

function focused() {
  let element = document.activeElement
  while (element?.shadowRoot?.activeElement) element = element.shadowRoot.activeElement
  return element
}

export function render({model, el}) {
  const viewer = () => {
    let host = el
    while (host && !host.classList?.contains("trace-viewer")) host = host.parentNode ?? host.host
    return host
  }
  // A clicked tab keeps the focus. Leave it the arrow keys only if it was reached by keyboard.
  let byKeyboard = focused()?.matches(":focus-visible")
  const onPointer = (event) => {
    byKeyboard = false
    // A plot takes no focus, so a slider would keep the keys after a click on the traces.
    if (event.composedPath().includes(viewer())) focused()?.blur()
  }
  const onKey = (event) => {
    if (event.key === "Tab") byKeyboard = true
    const path = event.composedPath(), box = viewer()?.getBoundingClientRect()
    const within = (selector) => path.some((each) => each.matches?.(selector))
    if (!box?.height || box.bottom < LEAST_IN_VIEW || event.altKey) return
    if (within(FIELDS) || (byKeyboard && within("[role=tab]"))) return
    const action = (event.shiftKey ? SHIFTED : KEYS)[event.key]
    if (!action || event.ctrlKey || event.metaKey) return
    event.preventDefault()
    event.stopPropagation()
    model.send_msg(action)
  }
  const stop = new AbortController(), options = {capture: true, signal: stop.signal}
  addEventListener("pointerdown", onPointer, options)
  addEventListener("keydown", onKey, options)
  model.on("remove", () => stop.abort())
}
