import pandas as pd
from playwright.sync_api import expect

import lspca


def test_groups_are_compared_reassigned_refitted_and_opened_by_their_dots(visit, tmp_path):
    page = visit("?example=paper&p=12&n=256&c=1&d=1&s=5&eta=50&theta=0.6&tab=Learn")
    page.button("The patients differ").click()
    findings = page.page.locator(".group-findings")
    expect(findings).to_contain_text("higher in patients at C3")
    expect(page.page.locator(".header .source")).to_have_text("Simulated groups")
    page.picture("group")

    page.press("control-s", "ArrowLeft")
    page.shows("ŝ = 7")
    page.button("Assign by hand").click()
    page.button("patient 01: neither").click()
    page.until("group-dots", "renderers.find((r) => r.name == 'people_a').data_source.length == 11")
    page.button("Pair them").click()
    expect(page.page.locator(".couples")).to_contain_text("control 01 has no partner")
    expect(page.page.locator(".couples")).to_contain_text("patient 02 with control 02")
    page.button("Do not pair them").click()
    expect(findings).to_contain_text("higher in patients at C3")
    expect(page.page.locator(".couples")).to_have_count(0)
    saved = page.download("Group (NetCDF)", tmp_path)
    page.page.reload()
    page.says("patients (11) against controls (12)")
    page.shows("ŝ = 7")
    expect(findings).to_contain_text("higher in patients at C3")

    page.upload(saved)
    expect(findings).to_contain_text("This is a saved group")
    dots = [page.column("group-dots", "people_a", each) for each in ("y", "x", "name")]
    y, x, name = max(zip(*dots, strict=True))  # it lies under the toolbar's strip
    low, high = (page.figure("group-dots", f"y_range.{end}") for end in ("start", "end"))
    page.page.mouse.click(*page.point_at("group-dots", float(x), (high - y) / (high - low)))
    expect(page.page.locator(".header .source")).to_have_text(name)
    expect(page.page.get_by_role("tab", selected=True)).to_have_text("Explore")


def test_a_table_gives_a_design_that_is_warned_of_adjusted_and_downloaded(visit, tmp_path):
    rows = ["participant_id\tgroup\tage\tsite"]
    for n in range(12):
        rows.append(f"sub-{n}\t{'xy'[n % 2]}\t{20 + n * n % 17}\t{'uv'[n % 2 if n else 1]}")
        for run in (1, 2):
            x = lspca.simulate(p=8, n=256, c=1, seed=2 * n + run)
            x.to_pandas().to_csv(tmp_path / f"sub-{n}_run-{run}.csv", index=False)
    (tmp_path / "participants.tsv").write_text("\n".join(rows))
    page = visit("?example=paper&p=12&n=256&c=1&d=1&s=5&eta=50&theta=0.6&tab=Group")
    page.upload(*sorted(tmp_path.glob("*.?sv")), button="open-group")
    page.says("x (6) against y (6)")
    expect(page.page.locator(".header .source")).to_have_text("12 people")
    warning = page.page.locator(".group-findings .banner", has_text="site")
    expect(warning).to_contain_text("can fake an effect")

    page.pick("Compare by", "age")
    page.says("age, as an amount, in 12 people")
    page.page.locator(".group-adjust [role=combobox]").click()
    page.page.get_by_role("option", name="site").click()
    page.page.mouse.click(5, 400)  # beside the list, which closes it
    expect(page.page.get_by_role("option")).to_have_count(0)
    page.says("adjusted for site")
    page.says("Smallest p")
    page.picture("group-design")
    people = pd.read_csv(page.download("People (CSV)", tmp_path))
    assert people["n_runs"].tolist() == [2] * 12
