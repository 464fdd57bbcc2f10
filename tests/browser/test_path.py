"""The Label page's one path, from the first question to "done"."""

import pytest
from playwright.sync_api import expect

from tests.browser.test_check import shown
from tests.browser.test_every_page import grave_violations
from tests.harness import blobs, npy

ROWS = 1500  # with far fewer, checking them all is cheaper than an audit
CLASSES = ["a", "b", "c"]
# From inside the page, so that a busy machine cannot stretch the pauses.
KEEP_PRESSING = """async (keys) => {
    for (const key of keys) {
        document.activeElement.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
        await new Promise((resolve) => setTimeout(resolve, 150));
    }
}"""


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


def teach(desk):
    """Gives enough answers for the plan to move on from single questions."""
    given = [{"row": row, "label": CLASSES[row % 3]} for row in range(120)]
    desk.server.api.post(f"/sessions/{desk.session}/answers", json={"answers": given}).raise_for_status()
    desk.page.reload()


@pytest.fixture(scope="module")
def many(server):
    return server.upload("many.npy", npy(blobs(ROWS)[0]))


def test_pressing_what_is_proposed_leads_to_done(page, server, label, many):
    desk = label(many, classes=CLASSES)
    teach(desk)
    follow(desk, until="proof")
    assert server.session(desk.session)["accuracy_target"] is None
    assert grave_violations(page) == []
    page.keyboard.press("Enter")
    expect(page.locator("#step-change")).to_contain_text("It ends by itself")
    assert server.session(desk.session)["accuracy_target"] == 0.95

    page.get_by_role("link", name="Questions").click()  # pauses the audit
    expect(page.locator("#accept")).to_be_visible()
    page.get_by_role("link", name="Follow the plan").click()
    expect(page.locator("#prove")).to_be_visible()
    follow(desk, until="question")
    while server.api.get(f"/sessions/{desk.session}/plan").json()["effort_left"] > 10:
        server.label(desk.session, CLASSES * ROWS, 9)
    page.reload()
    follow(desk, until="done")
    plan = server.api.get(f"/sessions/{desk.session}/plan").json()
    assert (plan["step"], plan["proof"]["audit"]) == ("done", 1)
    expect(page.locator("#proven")).to_have_text(plan["proof"]["statement"])
    expect(page.locator("#saved")).to_contain_text(f"{1 - plan['effort_spent'] / ROWS:.0%} less")
    assert grave_violations(page) == []
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the report").click()
    assert download.value.suggested_filename.endswith("report.html")

    page.get_by_role("button", name="Target 95%").click()
    page.get_by_label("Target accuracy").fill("99.9")
    with page.expect_navigation():
        page.get_by_role("button", name="Set the aim").click()
    assert server.session(desk.session)["accuracy_target"] == 0.999
    assert screen_of(desk) != "done"


def test_a_target_out_of_reach_offers_a_lower_one(page, server, label, many):
    desk = label(many, classes=CLASSES, accuracy_target=0.9999)
    teach(desk)
    expect(page.locator("#advice")).to_contain_text("99.99% would take nearly as much work")
    lower = server.api.get(f"/sessions/{desk.session}/plan").json()["in_reach"]
    with page.expect_navigation():
        page.get_by_role("button", name=f"Aim for {100 * lower:g}%").click()
    assert server.session(desk.session)["accuracy_target"] == lower


def test_keys_meant_for_a_question_do_not_land_on_the_next_screen(page, server, label, three_blobs):
    desk = label(three_blobs, classes=CLASSES)
    server.label(desk.session, CLASSES * 100, 6)
    page.goto(f"/sessions/{desk.session}?step=check")
    rows = shown(page)
    page.keyboard.press("Enter")
    expect(page.locator("#answered")).to_have_text(str(6 + len(rows)))
    page.get_by_role("link", name="Follow the plan").click()
    expect(desk.question).to_have_attribute("data-screen", "question")
    desk.wait()
    page.evaluate(KEEP_PRESSING, ["ArrowLeft", *"121", "Enter", *"2121", "Enter", "3"])  # ← undoes it
    expect(page.locator("#step-change")).to_contain_text("Now screenfuls")
    expect(page.locator("#step-change")).to_be_visible()
    assert (shown(page), len(desk.saved())) == (rows, 6)
    expect(page.locator("[name=odd]:checked")).to_have_count(0)


def test_ten_long_names_have_whole_buttons(page, label, three_blobs):
    page.set_viewport_size({"width": 1440, "height": 900})
    label(three_blobs, classes=[f"a class with a name that is rather long, number {n}" for n in range(10)])
    expect(page.locator(".choice").last).to_be_in_viewport(ratio=1)
