// The lists of panel-material-ui open on a click alone, so the usual keys click them.
document.addEventListener("keydown", (event) => {
  const [list] = event.composedPath()
  if (!list.matches?.('.MuiSelect-select[aria-expanded="false"]')) return
  if (["Enter", "ArrowDown", "ArrowUp"].includes(event.key)) list.click()
  // Released over an open list, the space bar would choose an item and close it again.
  if (event.key === " " && !event.repeat) {
    list.addEventListener("keyup", ({key}) => key === " " && list.click(), {once: true})
  }
})
