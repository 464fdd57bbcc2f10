"""The Label page's one path, from the first question to "done"."""

import pytest
from playwright.sync_api import expect

from tests.browser.test_check import shown
from tests.browser.test_every_page import grave_violations
from tests.harness import blobs, npy

ROWS = 1500  # with far fewer, checking them all is cheaper than an audit
CLASSES = ["a", "b", "c"]


def screen_of(desk):
    desk.wait()
    return desk.question.get_attribute("data-screen")


def follow(desk, until):
    """Does what the page proposes, truthfully."""
    while (screen := screen_of(desk)) != until:
        if screen == "question":
            desk.press(str(desk.row % 3 + 1))
            continue
        assert screen in ("screenful", "proof")
        if screen == "screenful":
            shown(desk.page)
        desk.page.keyboard.press("Enter")


@pytest.fixture
def taught(label, server):
    """Every label is right, and the plan asks for the audit. The session has no target."""
    desk = label(server.upload("many.npy", npy(blobs(ROWS)[0])), classes=CLASSES)
    server.label(desk.session, CLASSES * ROWS, 55)
    desk.page.reload()
    follow(desk, until="proof")
    return desk


def test_pressing_what_is_proposed_leads_to_done(page, server, taught):
    assert server.session(taught.session)["accuracy_target"] is None
    assert grave_violations(page) == []
    page.keyboard.press("Enter")
    expect(page.locator("#step-change")).to_contain_text("It ends by itself")
    assert server.session(taught.session)["accuracy_target"] == 0.95

    page.get_by_role("link", name="Questions").click()  # pauses the audit
    expect(page.locator("#accept")).to_be_visible()
    page.get_by_role("link", name="As LAND suggests").click()
    expect(page.locator("#prove")).to_be_visible()
    follow(taught, until="question")
    while server.api.get(f"/sessions/{taught.session}/plan").json()["effort_left"] > 5:
        server.label(taught.session, CLASSES * ROWS, 4)
    page.reload()
    follow(taught, until="done")
    plan = server.api.get(f"/sessions/{taught.session}/plan").json()
    assert (plan["step"], plan["proof"]["audit"]) == ("done", 1)
    expect(page.locator("#proven")).to_have_text(plan["proof"]["statement"])
    expect(page.locator("#saved")).to_contain_text(f"{1 - plan['effort_spent'] / ROWS:.0%} less")
    assert grave_violations(page) == []
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the report").click()
    assert download.value.suggested_filename.endswith("report.html")

    page.get_by_role("button", name="Target 95%").click()
    page.get_by_label("Target accuracy").fill("99.5")
    with page.expect_navigation():
        page.get_by_role("button", name="Set the aim").click()
    assert server.session(taught.session)["accuracy_target"] == 0.995
    assert screen_of(taught) != "done"


def test_keys_meant_for_a_question_do_not_land_on_the_next_screen(page, server, label, three_blobs):
    desk = label(three_blobs, classes=CLASSES)
    server.label(desk.session, CLASSES * 100, 6)
    page.goto(f"/sessions/{desk.session}?step=check")
    rows = shown(page)
    page.keyboard.press("Enter")
    expect(page.locator("#answered")).to_have_text(str(6 + len(rows)))
    page.get_by_role("link", name="As LAND suggests").click()
    expect(desk.question).to_have_attribute("data-screen", "question")
    desk.wait()
    page.keyboard.press("ArrowLeft")  # brings the screenful back
    for key in ["1", "2", "Space", "Enter", "a", "3", "Enter", "ArrowLeft", "1", "2"]:
        page.wait_for_timeout(100)
        page.keyboard.press(key)
    expect(page.locator("#step-change")).to_contain_text("Now screenfuls")
    expect(page.locator("#step-change")).to_be_visible()
    assert (shown(page), len(desk.saved())) == (rows, 6)
    expect(page.locator("[name=odd]:checked")).to_have_count(0)
    expect(desk.field).to_have_value("")


def test_ten_long_names_have_whole_buttons(page, label, three_blobs):
    page.set_viewport_size({"width": 1440, "height": 900})
    label(three_blobs, classes=[f"a class with a name that is rather long, number {n}" for n in range(10)])
    expect(page.locator(".choice").last).to_be_in_viewport(ratio=1)
