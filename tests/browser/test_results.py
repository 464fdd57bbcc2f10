from playwright.sync_api import expect

from tests.browser.axe import violations
from tests.browser.labeller import Labeller
from tests.server.test_groups import ODD, ROLES, survey

CLASSES = ["<i>a", "b", "c"]


def test_from_no_audit_to_certified_rows_and_a_report(page, server, three_blobs):
    session = server.start_session(three_blobs, classes=CLASSES)
    server.label(session, CLASSES * 100, 6)
    page.goto(f"/sessions/{session}/results")
    page.get_by_label("Random rows").fill("20")
    page.get_by_label("of each class").fill("0")
    page.keyboard.press("Enter")
    expect(page.locator("#audit-banner")).to_contain_text("Audit: 1 of 20")
    server.label(session, CLASSES * 100, 19)
    page.reload()
    labeller = Labeller(page, server, session)
    labeller.press(str((labeller.row + 1) % 3 + 1))
    page.locator("#audit-banner").get_by_role("link", name="See its 1 miss").click()
    expect(page.locator("#claim")).to_have_attribute("data-status", "sample_too_small")
    page.get_by_label("Target accuracy").fill("60")
    page.keyboard.press("Enter")
    expect(page.locator("#claim")).to_contain_text("at least 60% right")
    expect(page.locator("#shares")).to_contain_text("<i>a")
    expect(page.locator("#misses li")).to_have_count(1)
    page.emulate_media(color_scheme="dark")
    page.set_viewport_size({"width": 390, "height": 768})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert [found["id"] for found in violations(page)] == []
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the report").click()
    assert "at least 60%" in download.value.path().read_text(encoding="utf-8")


def test_undoing_correcting_and_merging_never_flatter_the_results(page, server, three_blobs):
    session = server.start_session(three_blobs, classes=CLASSES)
    server.label(session, CLASSES * 100, 6)
    server.api.post(f"/sessions/{session}/audits", json={"size": 10}).raise_for_status()
    server.label(session, CLASSES * 100, 9)
    page.goto(f"/sessions/{session}")
    labeller = Labeller(page, server, session)
    missed = labeller.row
    labeller.press(str((missed + 1) % 3 + 1))
    expect(page.locator("#audit-banner")).to_contain_text("An estimated 90%")
    labeller.press("ArrowLeft")
    expect(page.locator("#audit-result")).to_contain_text("Audit 1 is withdrawn")
    labeller.press(str(missed % 3 + 1))
    expect(page.locator("#audit-banner")).to_contain_text("An estimated 90%")
    page.locator("#audit-banner").get_by_role("link", name="See its 1 miss").click()
    expect(page.locator("#counted")).to_contain_text("9 of 10 random rows")
    expect(page.locator("#mended")).to_contain_text("10 of 10 are right (100.0%). That figure is not blind")

    server.api.post(f"/sessions/{session}/audits", json={"size": 10}).raise_for_status()
    server.label(session, CLASSES * 100, 1)
    server.api.post(f"/sessions/{session}/audits/2/end").raise_for_status()
    ids = [each["id"] for each in server.api.get(f"/sessions/{session}/classes").json()]
    kept, gone = ids[missed % 3], ids[(missed + 1) % 3]
    server.api.put(f"/sessions/{session}/classes/{gone}/merge", json={"into": kept}).raise_for_status()
    page.goto(f"/sessions/{session}/results")
    expect(page.locator("#counted")).to_contain_text("Audit 1 found 10 of 10")
    expect(page.locator("#amended")).to_contain_text("was merged into")
    expect(page.locator("#amended")).to_contain_text("When it ended, the audit had 9 of 10 right")
    assert [found["id"] for found in violations(page)] == []
    page.get_by_role("link", name="Audit 2").click()
    expect(page.locator("#counted")).to_contain_text("1 of 1 random row")
    expect(page.locator("#not-current")).to_be_visible()


def test_from_a_column_to_an_audited_chart_by_group(page, server):
    session = server.start_session(server.upload("survey.csv", survey(), ROLES), classes=CLASSES)
    server.label(session, CLASSES * 100, 6)
    page.goto(f"/sessions/{session}/results")
    page.get_by_label("Group by").select_option("region")
    form = page.locator("#audit-groups")
    form.get_by_label("Random rows").fill("5")
    form.get_by_label("of each group").fill("5")
    page.keyboard.press("Enter")
    expect(page.locator("#audit-banner")).to_contain_text("Audit: 1 of")
    server.label(session, CLASSES * 100, server.api.get(f"/sessions/{session}/audits/1").json()["size"])
    page.goto(f"/sessions/{session}/results")
    expect(page.locator("#too-small")).to_contain_text("“north”, “south”")
    page.locator("#group-chart").evaluate("chart => chart.decode()")
    page.get_by_text("The figures, with their 95% intervals").click()
    expect(page.locator("#group-shares")).to_contain_text(ODD)
    page.set_viewport_size({"width": 390, "height": 768})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert [found["id"] for found in violations(page)] == []
    with page.expect_download() as download:
        page.locator("#groups").get_by_role("link", name="Table as CSV").click()
    assert download.value.suggested_filename == "survey-shares-by-region.csv"
