// Stores the key by which the server knows this browser again. It draws nothing.
const MONTH = 30 * 24 * 3600 // seconds; the server forgets sooner

export function render({model}) {
  const secure = location.protocol === "https:" ? "; Secure" : ""
  const store = (name, value, seconds) => {
    document.cookie = `${name}=${value}; Max-Age=${seconds}; Path=/; SameSite=Lax${secure}`
  }
  const tab = `${model.cookie}-tab`
  store(model.cookie, model.key, MONTH)
  store(tab, "", 0)
  if (document.cookie.includes(model.key)) model.send_msg("stored")

  // A reload's request follows this at once, and so tells which of several tabs is asking.
  const nameTab = () => store(tab, `${model.key}.${model.number}`, 10)
  addEventListener("beforeunload", nameTab)
  model.on("forgotten", () => {
    removeEventListener("beforeunload", nameTab)
    if (document.cookie.includes(model.key)) store(model.cookie, "", 0)
    const theme = new URLSearchParams(location.search).get("theme")
    location.replace(location.pathname + (theme === "dark" ? "?theme=dark" : ""))
  })
}
