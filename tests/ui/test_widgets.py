from playwright.sync_api import expect

from tests.ui.test_explore import SMALL

# The second value lands just after the first is drawn, as the server's can on a slow machine.
_TWO_QUICK_VALUES = """async (button) => {
    const {data} = [...Bokeh.documents[0].all_models].find((m) => m.data?.label === "Bands (CSV)")
    const seen = []
    data.properties.loading.change.connect(() => seen.push(data.loading))
    const observer = new MutationObserver(() => {
        observer.disconnect()
        data.loading = false
    })
    observer.observe(button, {attributes: true})
    const pause = () => new Promise((resolve) => setTimeout(resolve, 300))
    await pause()
    data.loading = true
    while (seen.length < 2) await pause()
    await pause()
    return seen
}"""


def test_a_widget_never_sends_an_old_value_back(visit):
    page = visit(SMALL + "&tab=Export")
    button = page.button("Bands (CSV)")
    assert button.evaluate(_TWO_QUICK_VALUES) == [True, False]
    expect(button).to_be_enabled()


def test_a_list_opens_by_each_usual_key(visit):
    page = visit(SMALL + "&tab=Learn")
    for key in ("Enter", "Space", "ArrowDown"):
        page.key_in(page.page.get_by_role("combobox", name="Recording"), key)
        expect(page.page.locator("[role=listbox]:focus-within")).to_be_visible()
        page.page.keyboard.press("Escape")
        expect(page.page.locator("[role=listbox]")).to_have_count(0)
