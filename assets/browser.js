// Handles the cookie, the history, the undo keys and empty uploads. It draws nothing.
const MONTH = 30 * 24 * 3600 // seconds; the server forgets sooner
const TRAVEL = 5000 // milliseconds that the server is given to follow Back or Forward

export function render({model}) {
  for (const serve of [storeKey, keepAddress, sendUndo, nameEmptyFiles]) serve(model)
  const tell = () => dispatchEvent(new CustomEvent("lspca-open", {detail: model.is_open}))
  model.on("is_open", tell)
  tell()
}

// Store the key that identifies this browser to the server.
function storeKey(model) {
  const secure = location.protocol === "https:" ? "; Secure" : ""
  const store = (name, value, seconds) => {
    document.cookie = `${name}=${value}; Max-Age=${seconds}; Path=/; SameSite=Lax${secure}`
  }
  const tab = `${model.cookie}-tab`
  store(model.cookie, model.key, MONTH)
  store(tab, "", 0)
  if (document.cookie.includes(model.key)) model.send_msg("stored")

  // A reload sends this cookie, which tells the server which tab is reloading.
  const nameTab = () => store(tab, `${model.key}.${model.number}`, 10)
  addEventListener("beforeunload", nameTab)
  model.on("forgotten", () => {
    removeEventListener("beforeunload", nameTab)
    if (document.cookie.includes(model.key)) store(model.cookie, "", 0)
    const theme = new URLSearchParams(location.search).get("theme")
    location.replace(location.pathname + (theme === "dark" ? "?theme=dark" : ""))
  })
}

// Only another tab or recording adds to the history, and Back then returns to it.
function keepAddress(model) {
  let isFirst = true, retry, wentAt = -Infinity
  const write = () => {
    const [query, stop] = model.address, isThere = history.state?.stop === stop
    if (!stop) return
    clearTimeout(retry)
    if (isThere) wentAt = -Infinity
    // Just after Back, the server may still send the previous stop.
    if (performance.now() - wentAt > TRAVEL) {
      try {
        history[isFirst || isThere ? "replaceState" : "pushState"]({stop}, "", location.pathname + query)
      } catch {}  // browsers refuse many changes in a row, some of them silently
    }
    isFirst = false
    if (location.search !== query) retry = setTimeout(write, 1000)
  }
  model.on("address", write)
  write()
  addEventListener("popstate", ({state}) => {
    if (!state?.stop) return
    wentAt = performance.now()
    model.send_msg(`stop:${state.stop}`)
  })
}

function sendUndo(model) {
  addEventListener("keydown", (event) => {
    const key = event.key?.toLowerCase(), [target] = event.composedPath()
    if (!(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key)) return
    if (target.matches?.("textarea, input[type=text]")) return  // text has its own undo
    event.preventDefault()
    model.send_msg(key === "y" || event.shiftKey ? "redo" : "undo")
  })
}

// An upload sends nothing of an empty file, not even its name.
function nameEmptyFiles(model) {
  for (const kind of ["input", "drop"]) {
    addEventListener(kind, (event) => {
      const files = [...(event.dataTransfer ?? event.composedPath()[0]).files ?? []]
      const names = files.filter((file) => !file.size).map((file) => file.name.replaceAll(":", "_"))
      if (files.length) model.send_msg(["empty", ...names].join(":"))
    }, {capture: true})
  }
}
