// Panel gives each widget a copy of its properties, and writes the copy back after drawing it. By
// then the server may have sent a newer value, which the old one replaces as if the user chose it.
// This has the widgets read and set the properties themselves.
function useProperty(React, data, name) {
  const [subscribe, set] = React.useMemo(() => {
    const {change} = data.properties[name]
    const subscribe = (notify) => {
      change.connect(notify)
      return () => change.disconnect(notify)
    }
    const set = (next) => data.setv({[name]: typeof next === "function" ? next(data[name]) : next})
    return [subscribe, set]
  }, [data, name])
  return [React.useSyncExternalStore(subscribe, () => data[name]), set]
}

const component = Bokeh.Panel?.ReactComponent?.prototype
const code = component?._render_code
if (code) {
  const hook = 'const propPath = prop.split(".")'
  const special = "[...target.model.events, ...target.model.children]"
  const ours = `if (prop in data_model.properties && !${special}.includes(prop))
    return (${useProperty})(React, data_model, prop);`
  component._render_code = function () {
    return code.call(this).replace(hook, ours + hook)
  }
}
