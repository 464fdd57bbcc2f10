"""Other people's work on the labelling page, second questions, and settling conflicts."""

from playwright.sync_api import expect

from tests.browser.holding import HeldRequest
from tests.browser.labeller import poll_now

ANN, BOB = ({"headers": {"X-Annotator": name}} for name in ("ann", "bob"))


def test_the_work_of_others_arrives_and_leaves_the_question_alone(page, server, label, three_blobs):
    desk = label(three_blobs, classes=["a"])
    row = desk.row
    desk.field.fill("half typed")
    server.answer(desk.session, (row + 1) % 300, "new", **ANN)
    server.answer(desk.session, (row + 2) % 300, "a", **BOB)
    poll_now(page)
    expect(page.locator("#answered")).to_have_text("2")
    expect(page.locator("#annotators span")).to_have_text(["ann 1", "bob 1"])
    expect(page.locator(".choice bdi")).to_have_text(["a", "new"])
    assert (desk.row, desk.field.input_value()) == (row, "half typed")
    desk.field.fill("")
    desk.field.blur()
    desk.press("2")
    assert desk.saved()[row] == "new"


def test_a_second_question_is_blind_and_its_conflict_can_be_settled(page, server, label, three_blobs):
    desk = label(three_blobs, classes=["a", "b", "c"], overlap=1)
    row = desk.row
    server.answer(desk.session, row, "a", **ANN)
    page.reload()
    desk.wait()
    assert desk.row == row
    expect(page.locator(".present, #accept, .choice[aria-current]")).to_have_count(0)
    expect(page.locator(".side-map [data-map]")).to_be_hidden()
    desk.press("2")
    expect(page.locator(".side-map [data-map]")).to_be_visible()

    script = HeldRequest(page, "**/js/team.js")
    page.get_by_role("link", name="Settings").click()
    page.get_by_role("link", name="Team").click()
    page.get_by_role("button", name=f"Settle row {row} as a").click()
    script.release()  # the click came before its script
    expect(page.locator("#open-tab")).to_have_text("Open 0")
    assert desk.saved() == {row: "a"}
    page.locator("#settled-tab").click()
    page.get_by_role("button", name=f"Reopen row {row}").click()
    expect(page.locator("#open-tab")).to_have_text("Open 1")
    page.locator("#open-tab").click()
    page.get_by_label(f"Another class for row {row}").fill("c")
    page.keyboard.press("Enter")
    expect(page.locator("#open-tab")).to_have_text("Open 0")
    assert desk.saved() == {row: "c"}
