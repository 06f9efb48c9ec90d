from playwright.sync_api import expect


def test_a_cohort_is_compared_regrouped_refitted_and_opened_by_its_dots(visit, tmp_path):
    page = visit("?example=paper&p=12&n=256&c=1&d=1&s=5&eta=50&theta=0.6&tab=Learn")
    page.button("The patients differ").click()
    findings = page.page.locator(".group-findings")
    expect(findings).to_contain_text("higher in patients at C3")
    expect(page.page.locator(".header .source")).to_have_text("Simulated cohort")
    page.picture("group")

    page.press("control-s", "ArrowLeft")
    page.shows("ŝ = 7")
    page.button("Assign by hand").click()
    page.button("patient 01: neither").click()
    page.until("group-dots", "renderers.find((r) => r.name == 'people_a').data_source.length == 11")
    saved = page.download("Group (NetCDF)", tmp_path)
    page.page.reload()
    page.says("patients (11) against controls (12)")
    page.shows("ŝ = 7")
    expect(findings).to_contain_text("higher in patients at C3")

    page.upload(saved)
    expect(findings).to_contain_text("This is a saved group")
    x, y, name = (page.column("group-dots", "people_b", each)[0] for each in ("x", "y", "name"))
    low, high = (page.figure("group-dots", f"y_range.{end}") for end in ("start", "end"))
    page.page.mouse.click(*page.point_at("group-dots", float(x), (high - y) / (high - low)))
    expect(page.page.locator(".header .source")).to_have_text(name)
    expect(page.page.get_by_role("tab", selected=True)).to_have_text("Explore")
