// Says when the server is out of reach, and loads the page again once it is back. Bokeh's own
// reconnecting gives up after a minute, and cannot mend a page whose session has ended.
const BEAT = 2000 // milliseconds between checks
const QUIET = 3, SILENT = 10 // beats without a message: before asking for one, and before saying so
const LOST = "The connection to the server is lost. This page reconnects by itself when it is back."
const REFUSED = "The server refused this page's connection. If a reload does not help, ask for it " +
  `to be started with --allow-origin ${location.host}.`
const UNOPENED = "The page has not opened."
const PATIENCE = 30000, TRIES = 3 // milliseconds for a page to open, and how often it is loaded anew
const SLOW = "The server is not answering. Still trying…"

const banner = document.createElement("div")
banner.className = "connection"
banner.setAttribute("role", "alert")
banner.style.cssText = `position: fixed; inset: 0 0 auto; z-index: 10000; padding: 14px 24px;
  background: #b3261e; color: #fff; font: 700 15px/20px Helvetica, Arial, sans-serif;
  text-align: center`
const say = (text) => {
  banner.textContent = text
  document.body.append(banner)
}
const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds))

// If the page does not open for any reason, show a message and reload it.
let unopened, isOpen = false
function tried(count) {  // the window's name outlasts a reload, also where storage is refused
  if (count !== undefined) window.name = count ? `lspca-${count}` : ""
  return Number(window.name.match(/^lspca-(\d)$/)?.[1] ?? 0)
}
function tryAgain(cause) {
  clearTimeout(unopened)
  const tries = tried() + 1
  if (tries > TRIES) return say(`${cause} It was tried ${TRIES} times; reload to try again.`)
  say(`${cause} Trying again…`)
  tried(tries)
  unopened = setTimeout(() => location.reload(), BEAT)
}
function awaitOpening() {
  clearTimeout(unopened)
  if (isOpen) tried(0)
  else unopened = setTimeout(() => tryAgain(UNOPENED), PATIENCE)
}
addEventListener("lspca-open", ({detail}) => {
  if (detail) banner.remove()
  isOpen = detail
  awaitOpening()
})
awaitOpening()

let leftAt = -Infinity
addEventListener("beforeunload", () => { leftAt = performance.now() })

async function reconnect() {
  // Firefox closes the socket as soon as the user sets out for another page.
  if (performance.now() - leftAt < BEAT) await pause(SILENT * BEAT)
  clearTimeout(unopened)
  say(LOST)
  // The page can still be read and scrolled, but takes no change that would be lost.
  document.activeElement?.blur()
  for (const kind of ["mousedown", "pointerdown", "click", "keydown", "beforeinput", "drop"]) {
    addEventListener(kind, (event) => {
      event.stopPropagation()
      if (kind !== "keydown") event.preventDefault()
    }, {capture: true})
  }
  // A static file, as a request for the page would start a session.
  const probe = document.querySelector("script[src*='static/']")?.src ?? location.href
  for (;;) {
    await pause(BEAT)
    const options = {method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(SILENT * BEAT)}
    const answer = document.hidden ? null : await fetch(probe, options).catch(() => null)
    if (answer?.status < 500) return location.reload()
  }
}

function watch(socket) {
  let quiet = 0
  socket.addEventListener("message", () => {
    quiet = 0
    if (banner.textContent === SLOW) banner.remove()
  })
  // A pulled cable does not close the socket. Only an unanswered request reveals it.
  const beating = setInterval(() => {
    if (++quiet === QUIET) {
      const question = [{msgid: "alive", msgtype: "SERVER-INFO-REQ"}, {}, {}]
      for (const part of question) socket.send(JSON.stringify(part))
    }
    if (quiet === SILENT) say(SLOW)
  }, BEAT)
  socket.addEventListener("close", () => {
    clearInterval(beating)
    reconnect()
  })
}

// A link that names a session would put this visitor on a page that its author can join.
const address = new URL(location), asked = address.searchParams
if (asked.has("bokeh-session-id") || asked.has("bokeh-token")) {
  asked.delete("bokeh-session-id")
  asked.delete("bokeh-token")
  window.WebSocket = class extends EventTarget {}
  location.replace(address)
} else {
  window.WebSocket = class extends WebSocket {
    constructor(...given) {
      super(...given)
      const refused = () => tryAgain(REFUSED)
      this.addEventListener("close", refused)
      this.addEventListener("message", () => {
        this.removeEventListener("close", refused)
        watch(this)
      }, {once: true})
    }
  }
}
